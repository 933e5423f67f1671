"""What only a real process shows: its imports, terminals, pipes and signals."""

import os
import pty
import signal
import subprocess
import sys
import termios

from tests.servers import KEY, command, environment

HELP = """
import argparse, sys
from quditshadow_app import cli

def walk(parser):
    print(parser.format_help())
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            list(map(walk, action.choices.values()))

walk(cli._parser())
print(*sys.modules, file=sys.stderr)
"""
ENDLESS = ["-d", 3, "-n", 4, "--state", "ghz", "--settings", "1e9"]
HEAVY = {"celery", "fastapi", "httpx", "matplotlib", "numba", "numpy", "pydantic", "sqlalchemy"}


def test_help_imports_nothing_heavy():
    ran = subprocess.run([sys.executable, "-c", HELP], capture_output=True, text=True, check=True)
    assert "usage: quditshadow keys revoke" in ran.stdout
    assert HEAVY.isdisjoint(ran.stderr.split())


def test_a_closed_pipe_is_no_error(embedded):
    reader, writer = os.pipe()
    os.close(reader)
    variables = environment(url=embedded.url, api_key=KEY)
    ran = subprocess.run(
        command("keys", "list"), stdout=writer, stderr=subprocess.PIPE, env=variables
    )
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (141, b"")


def interrupted_on_a_terminal(arguments, **options):
    """Ctrl-C comes once a bar has shown."""
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 120))
    child = subprocess.Popen(
        command(*arguments),
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell may ignore it
        **options,
    )
    os.close(terminal)
    try:
        shown = b""
        while b"%|" not in shown:
            shown += os.read(screen, 4096)
        child.send_signal(signal.SIGINT)
        while b"\n" not in shown:
            shown += os.read(screen, 4096)
        assert (child.communicate(timeout=60)[0], child.returncode) == (b"", 130)
    finally:
        child.kill()
        os.close(screen)
    return shown.decode().strip().rpartition("\r")[2]


def test_a_terminal_shows_progress_and_ctrl_c_ends_a_simulation():
    assert interrupted_on_a_terminal(["simulate", *ENDLESS]) == "quditshadow: Stopped."


def test_ctrl_c_leaves_a_servers_job_running(embedded):
    variables = environment(url=embedded.url, api_key=KEY)
    try:
        submit = ["jobs", "submit", "--wait", "--name", "endless", *ENDLESS]
        last = interrupted_on_a_terminal(submit, env=variables)
    finally:
        (job,) = embedded.client.get("/v1/jobs", params={"name": "endless"}).json()["items"]
        embedded.client.delete(f"/v1/jobs/{job['id']}")
    assert last.endswith(f"quditshadow jobs cancel {job['id']}")
    assert job["finished_at"] is None
