import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from tests.servers import environment

ROOT = Path(__file__).parents[2]
FOLDERS = {"core": "", "worker": "", "app": "", "migrations": "quditshadow_migrations/"}
LITTER = shutil.ignore_patterns("__pycache__", "*.egg-info")


def test_the_wheel_holds_every_file_and_migrates(tmp_path):
    source, expected = tmp_path / "source", set()
    for folder, prefix in FOLDERS.items():
        copy = shutil.copytree(ROOT / folder, source / folder, ignore=LITTER)
        expected |= {f"{prefix}{f.relative_to(copy)}" for f in copy.rglob("*") if f.is_file()}
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info" not in name} == expected
        wheel.extractall(tmp_path / "site")
    migrate = [sys.executable, "-m", "quditshadow_app", "migrate", "--data-dir", tmp_path]
    subprocess.run(migrate, cwd=tmp_path / "site", env=environment(), check=True)
    assert (tmp_path / "quditshadow.db").exists()
