"""The one error that bad input raises."""

import contextlib
import reprlib
from collections.abc import Iterator


class SpecError(ValueError):
    """Input that breaks a rule.

    `detail` gives the rule, the value and the way out. `field` is the dotted path of the input, or
    `row` the line of a file, from 1. `code` is the one that the HTTP API would give.
    """

    def __init__(
        self,
        detail: str,
        field: str | None = None,
        code: str = "invalid_spec",
        row: int | None = None,
    ) -> None:
        super().__init__(detail, field, code, row)
        self.detail, self.field, self.code, self.row = detail, field, code, row

    def __str__(self) -> str:
        place = self.field if self.row is None else f"row {self.row}"
        return f"{place}: {self.detail}" if place else self.detail


@contextlib.contextmanager
def inside(*path: str | int) -> Iterator[None]:
    """Put a prefix on the field of any SpecError raised in the block."""
    try:
        yield
    except SpecError as error:
        field = ".".join(str(part) for part in (*path, error.field) if part is not None)
        raise SpecError(error.detail, field, error.code, error.row) from None


def shown(value: object) -> str:
    """A user's value, short enough to quote in a message."""
    shortener = reprlib.Repr()
    shortener.maxstring = shortener.maxother = 60
    shortener.maxlevel = 2
    try:
        return shortener.repr(value)
    except ValueError:
        return "a number too long to print"
