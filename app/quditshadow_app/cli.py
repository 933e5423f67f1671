"""The `quditshadow` command: its parser, and what each kind of failure prints and exits with."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence

from quditshadow import __version__
from quditshadow.errors import SpecError
from quditshadow_app.commands import service
from quditshadow_store.errors import SetupError, Unavailable

_GROUPS = (service,)

_FAILED, _BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "quditshadow", description="Classical shadow estimation for qudits.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for group in _GROUPS:
        group.add_commands(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    try:
        arguments = _parser().parse_args(argv)
        logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
        logging.getLogger("quditshadow").setLevel(logging.INFO)
        status: int = arguments.run(arguments) or 0
        sys.stdout.flush()
    except BrokenPipeError:  # or else Python would complain as it flushed on the way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except (SpecError, SetupError, OSError) as error:
        return _fail(str(error), _BAD_INPUT)
    except Unavailable as error:
        return _fail(f"The database is unavailable: {error}", _FAILED)
    except KeyboardInterrupt:
        return _INTERRUPTED
    return status


def _fail(message: str, status: int) -> int:
    print(f"quditshadow: {message}", file=sys.stderr)
    return status
