import io
import json
import os
import sys
from typing import NamedTuple

import pytest

from quditshadow_app.cli import main
from tests.servers import KEY


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def text(self):
        assert self.status == 0, self.err
        return self.out.strip()

    @property
    def json(self):
        return json.loads(self.text)


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """The command, in this process and in an empty folder. A traceback would be an exception."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QUDITSHADOW_DATA_DIR", os.fspath(tmp_path))

    def run(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as exit:
            status = exit.code
        return Ran(status, *capsys.readouterr())

    return run


@pytest.fixture
def ask(run, embedded, monkeypatch):
    monkeypatch.setenv("QUDITSHADOW_URL", embedded.url)
    monkeypatch.setenv("QUDITSHADOW_API_KEY", KEY)
    return run
