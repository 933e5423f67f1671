"""What the commands' parsers share."""

import argparse
import inspect
import math
from collections.abc import Callable
from typing import TypeAlias

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"
Run = Callable[[argparse.Namespace], int | None]


class Failure(Exception):
    """Ends a command with this message, and exit code 1, or for bad input 2."""

    def __init__(self, message: str, is_bad_input: bool = False) -> None:
        super().__init__(message)
        self.is_bad_input = is_bad_input


def add_command(
    commands: Commands, name: str, run: Run | None, purpose: str, epilog: str = ""
) -> argparse.ArgumentParser:
    """`purpose` is one line for the list of commands. `run`'s docstring adds to it in --help."""
    details = inspect.getdoc(run) if run else None
    parser = commands.add_parser(
        name,
        help=purpose,
        description=f"{purpose[0].upper()}{purpose[1:]}.\n\n{details or ''}".strip(),
        epilog=epilog,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(run=run)
    return parser


def add_group(commands: Commands, name: str, purpose: str, epilog: str = "") -> Commands:
    parser = add_command(commands, name, None, purpose, epilog)
    return parser.add_subparsers(title="commands", metavar="COMMAND", required=True)


def integer(least: int, most: int = 2**53 - 1) -> Callable[[str], int]:
    """It also reads 1e6."""

    def whole_number(text: str) -> int:
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not (number.is_integer() and least <= number <= most):
            bounds = f"from {least} to {most}" if most < 2**53 - 1 else f"from {least} up"
            raise argparse.ArgumentTypeError(f"give a whole number {bounds}, not {text!r}")
        return int(number)

    return whole_number
