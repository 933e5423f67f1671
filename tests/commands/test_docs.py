"""The examples in the pages on the client and the command line, against a real server."""

import os
import re
import shlex
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (DOCS / page).read_text(), re.M | re.S)


def test_the_client_page(ask, capsys):
    names = {}
    for language, text in blocks("client.md"):
        if language == "python":
            exec(text, names)
        else:
            assert capsys.readouterr().out == text
    (fidelity,) = names["result"].estimates
    assert abs(fidelity.value - 1) < 6 * fidelity.std_error < 0.7  # the example has no seed
    assert names["curve"].settings.iloc[-1] == 1000
    assert Path("export.npz").exists()


def test_the_command_line_page(ask, monkeypatch):
    printed = None
    for language, text in blocks("command-line.md"):
        if language == "csv":
            Path("bell.csv").write_text(text)
        elif language == "text":
            assert printed == text.strip()
        else:
            for line in text.splitlines():
                parts = re.fullmatch(r"(?:(\w+)=\$\()?quditshadow (.*?)(?:\)| > \S+)?", line)
                printed = ask(*shlex.split(os.path.expandvars(parts[2]))).text
                if parts[1]:
                    monkeypatch.setenv(parts[1], printed)
    assert printed.startswith("qs_")
