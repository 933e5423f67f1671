"""What the commands that ask a server share."""

import argparse
import functools
import os
from collections.abc import Callable
from typing import TYPE_CHECKING

from quditshadow_app.commands.arguments import Commands, Failure, add_command, integer
from quditshadow_app.commands.output import add_json_flag
from quditshadow_app.commands.service import add_data_dir

if TYPE_CHECKING:
    from quditshadow.client import Client

Ask = Callable[["Client", argparse.Namespace], None]

ENVIRONMENT = """environment:
  QUDITSHADOW_URL      the server (default: http://127.0.0.1:8000)
  QUDITSHADOW_API_KEY  the key (default, for a server on this machine: the one in DIR/api-key)
"""


def add_request(
    commands: Commands, name: str, ask: Ask, purpose: str, example: str, of: str | None = None
) -> argparse.ArgumentParser:
    """`of` is the kind of thing whose id comes first, if any."""
    lines = "".join(f"  {line}\n" for line in example.splitlines())
    run = functools.update_wrapper(functools.partial(_run, ask), ask)
    parser = add_command(commands, name, run, purpose, f"examples:\n{lines}\n{ENVIRONMENT}")
    if of:
        parser.add_argument("id", metavar=of.upper(), help=f"the {of}'s id")
    parser.add_argument("--url", help="the server (default: QUDITSHADOW_URL)")
    add_data_dir(parser)
    add_json_flag(parser)
    return parser


def add_limit(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--limit", type=integer(1), metavar="N", help="list only the newest N")


def _run(ask: Ask, arguments: argparse.Namespace) -> None:
    from quditshadow.client import Client, JobFailed, ServiceError

    if arguments.data_dir is not None:
        os.environ["QUDITSHADOW_DATA_DIR"] = str(arguments.data_dir)
    try:
        with Client(arguments.url) as client:
            ask(client, arguments)
    except (JobFailed, TimeoutError) as error:
        raise Failure(str(error)) from None
    except ServiceError as error:
        is_mistake = error.status in (401, 403, 404, 405, 409) and error.code != "bad_answer"
        raise Failure(str(error), is_bad_input=is_mistake) from None
