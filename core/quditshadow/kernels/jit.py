"""How kernels are compiled, and where the machine code is cached."""

import contextlib
import functools
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels never allocate, so they can do without Numba's atomic reference counts.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


@functools.cache
def cache_folder() -> Path:
    """Named after all kernel sources, since Numba misses a change in another file's callee."""
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("QUDITSHADOW_CACHE_DIR") or platformdirs.user_cache_dir("quditshadow")
    return Path(root) / f"kernels-{digest.hexdigest()[:16]}"


class _ForgivingCache(FunctionCache):
    """A damaged or full cache costs a compilation, never an error."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def _attach_cache(dispatcher: Any) -> None:
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, str(cache_folder())
    try:
        # Were the folder not there, Numba would fall back to one that can go stale.
        cache_folder().mkdir(parents=True, exist_ok=True)
        if os.access(cache_folder(), os.W_OK):
            dispatcher._cache = _ForgivingCache(dispatcher.py_func)
    except (OSError, RuntimeError):
        pass
    finally:
        config.CACHE_DIR = users_folder


def kernel(function: Function) -> Function:
    """An entry point for Python: serial, cached, and free of the GIL."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    _attach_cache(dispatcher)
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """A function that only compiled code calls."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A helper that is too small to be worth a call."""
    compile_inline = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
    return cast(Function, compile_inline(function))


def view(function: Function) -> Function:
    """A helper that returns part of an array, which without reference counts needs splicing in."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
