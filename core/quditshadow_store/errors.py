"""What a transaction can refuse."""


class NotFound(Exception):
    """No such thing in the caller's project. Another project's things are not found either."""

    def __init__(self, kind: str) -> None:
        super().__init__(f"This project has no {kind} with that id. It may have been deleted.")


class Conflict(Exception):
    """The request is well formed, but the present state rules it out."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(detail)
        self.code = code


class TooManyJobs(Exception):
    """The caller's key has as many active jobs as it may."""


class Unavailable(Exception):
    """The database cannot be reached or written to just now."""


class SetupError(Exception):
    """Something that whoever starts the service must put right."""
