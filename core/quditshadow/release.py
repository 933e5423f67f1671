"""Which code a partial result came from."""

import functools
import hashlib
from pathlib import Path

from quditshadow.version import __version__


@functools.cache
def release() -> str:
    """Changes with the library's source, since two commits can share a version number."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:12]}"
