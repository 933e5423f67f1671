"""What the API needs from whatever runs chunks."""

from typing import Protocol


class Runner(Protocol):
    def start(self) -> None: ...

    def wake(self) -> None:
        """There may be work. This never blocks or fails: the database has the job either way."""

    def stop(self) -> None: ...
