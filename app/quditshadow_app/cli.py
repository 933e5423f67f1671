"""The `quditshadow` command. Each command imports what it needs, so that --help is quick."""

import argparse
import logging
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from quditshadow import __version__
from quditshadow_app.config import Config
from quditshadow_store.errors import SetupError, Unavailable

_ENVIRONMENT = """environment:
  QUDITSHADOW_API_KEY       the admin key (default: made at first start, in DIR/api-key)
  QUDITSHADOW_DATABASE_URL  postgresql://user:password@host/name (default: SQLite in DIR)
  QUDITSHADOW_BROKER_URL    redis://host:6379/0, to hand jobs to `quditshadow worker`
"""


def _serve(arguments: argparse.Namespace) -> int:
    from quditshadow_app.server import serve

    config = Config.from_environment(arguments.data_dir)
    serve(config, arguments.host, arguments.port, arguments.concurrency)
    return 0


def _worker(arguments: argparse.Namespace) -> int:
    from quditshadow_app.storage import open_database
    from quditshadow_worker.celery_worker import run_worker

    config = Config.from_environment()
    if config.database_url is None or config.broker_url is None:
        raise SetupError(
            "A worker needs QUDITSHADOW_DATABASE_URL and QUDITSHADOW_BROKER_URL. "
            "Without them, `quditshadow serve` runs jobs itself."
        )
    with open_database(config):
        pass
    return run_worker(config.database_url, config.broker_url, config.lease, arguments.concurrency)


def _migrate(arguments: argparse.Namespace) -> int:
    from quditshadow_app.storage import open_database

    with open_database(Config.from_environment(arguments.data_dir)):
        print("The database is up to date.")
    return 0


def _integer(least: int, most: int) -> Callable[[str], int]:
    def integer(text: str) -> int:
        if not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"give a number from {least} to {most}")
        return int(text)

    return integer


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "quditshadow", description="Classical shadow estimation for qudits."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(
        name: str, run: Callable[[argparse.Namespace], int], purpose: str
    ) -> argparse.ArgumentParser:
        added = commands.add_parser(
            name,
            help=purpose,
            description=purpose,
            epilog=_ENVIRONMENT,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        added.set_defaults(run=run)
        return added

    serve = command("serve", _serve, "serve the HTTP API")
    worker = command("worker", _worker, "run a Celery worker for a scaled-out service")
    migrate = command("migrate", _migrate, "bring the database up to this release's schema")
    serve.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    serve.add_argument(
        "--port", type=_integer(0, 65535), default=8000, help="default: 8000; 0 takes a free one"
    )
    for each in (serve, migrate):
        each.add_argument(
            "--data-dir", type=Path, metavar="DIR", help="default: the user's data folder"
        )
    for each in (serve, worker):
        each.add_argument(
            "--concurrency",
            type=_integer(1, 1024),
            default=_cores(),
            metavar="N",
            help="how many chunks to run at once (default: one for each core)",
        )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    logging.getLogger("quditshadow").setLevel(logging.INFO)
    try:
        return int(arguments.run(arguments))
    except (SetupError, OSError) as error:
        print(f"quditshadow: {error}", file=sys.stderr)
        return 2
    except Unavailable as error:
        print(f"quditshadow: The database is unavailable: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
