import subprocess

import pytest

from tests.paper.helpers import command


@pytest.fixture(scope="session")
def quick(tmp_path_factory):
    """The folder of one undisturbed quick run."""
    folder = tmp_path_factory.mktemp("paper") / "not" / "there" / "yet"
    done = subprocess.run(command(folder, "--quick"), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Computing" not in done.stderr, "only a terminal gets a progress bar"
    assert "Warning" not in done.stderr
    return folder
