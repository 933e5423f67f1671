"""The log of the API and of workers: one line a record, on standard error."""

import contextlib
import json
import logging
import os
import sys
import threading
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from datetime import UTC, datetime
from types import MappingProxyType

from quditshadow_store.errors import SetupError

_context = ContextVar[Mapping[str, object]]("log fields", default=MappingProxyType({}))


@contextlib.contextmanager
def about(**fields: object) -> Iterator[None]:
    """Every record made in this block carries these fields, whichever library makes it."""
    before = _context.set({**_context.get(), **fields})
    try:
        yield
    finally:
        _context.reset(before)


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return json.dumps(self._entry(record), default=str)

    def _entry(self, record: logging.LogRecord) -> dict[str, object]:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **_context.get(),
        }
        if job_id := getattr(record, "job_id", None):
            entry["job_id"] = job_id
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return entry


class _Text(_JsonLines):
    """Only a record starts at the margin, and nothing in one can steer a terminal."""

    def format(self, record: logging.LogRecord) -> str:
        entry = self._entry(record)
        traceback = str(entry.pop("exception", "")).splitlines()
        words = [str(entry.pop(name)) for name in ("time", "level", "logger", "message")]
        line = " ".join([*words, *(f"{name}={value}" for name, value in entry.items())])
        return "\n    ".join(map(_printable, [line, *traceback]))


def _printable(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def configure() -> None:
    formats = {"json": _JsonLines(), "text": _Text()}
    chosen = _choice("LOG_FORMAT", [*formats], "text" if sys.stderr.isatty() else "json")
    level = _choice("LOG_LEVEL", ["debug", "info", "warning", "error"], "info")
    handler = logging.StreamHandler()
    handler.setFormatter(formats[chosen])
    # Other libraries stay at warnings: below that, they print queries, headers and URLs.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("quditshadow").setLevel(level.upper())
    logging.captureWarnings(True)
    threading.excepthook = _log_a_threads_end


def _choice(name: str, choices: list[str], default: str) -> str:
    value = os.environ.get(f"QUDITSHADOW_{name}", "").lower() or default
    if value not in choices:
        raise SetupError(f"QUDITSHADOW_{name} must be one of {', '.join(choices)}, not {value!r}.")
    return value


def _log_a_threads_end(ended: threading.ExceptHookArgs) -> None:
    logging.getLogger("quditshadow").error("A thread crashed.", exc_info=ended.exc_value)
