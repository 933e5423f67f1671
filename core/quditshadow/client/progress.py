"""Progress bars."""

import sys
from typing import Any


def progress_bar(wanted: bool | None, **options: Any) -> Any:
    """With `wanted` None, it shows on a terminal and in a notebook. It leaves no line behind."""
    from tqdm import tqdm

    if wanted is None:
        wanted = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(disable=not wanted, leave=False, dynamic_ncols=True, **options)
