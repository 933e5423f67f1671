"""Runs each case of past_limits.py under caps on CPU time and memory, and prints how it ended."""

import json
import math
import resource
import signal
import sys
import time
from pathlib import Path

from numba.core import event

from quditshadow import SpecError
from tests.fuzz.past_limits import AWKWARD, CASES

SECONDS, BYTES = 10, 400 * 2**20


class OutOfTime(BaseException):
    """No `except Exception` on the way up may take it for bad input."""


def out_of_time(*_):
    raise OutOfTime


def set_limit(kind, soft):
    resource.setrlimit(kind, (soft, resource.getrlimit(kind)[1]))


def cap():
    """The timer names a slow case. The rlimit ends a loop that never returns to Python."""
    size = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    set_limit(resource.RLIMIT_AS, size + BYTES)
    set_limit(resource.RLIMIT_CPU, math.ceil(time.process_time()) + 6 * SECONDS)
    signal.setitimer(signal.ITIMER_PROF, SECONDS)


def uncap():
    signal.setitimer(signal.ITIMER_PROF, 0)
    for kind in (resource.RLIMIT_AS, resource.RLIMIT_CPU):
        set_limit(kind, resource.getrlimit(kind)[1])


class FreeCompilation(event.Listener):
    """A kernel's first use is no part of a request's cost."""

    depth = 0

    def on_start(self, _):
        self.depth += 1
        uncap()

    def on_end(self, _):
        self.depth -= 1
        if not self.depth:
            cap()


def ending_of(request):
    try:
        with event.install_listener("numba:compiler_lock", FreeCompilation()):
            cap()
            request()
    except SpecError as error:
        return {"code": error.code, "detail": error.detail}
    except (Exception, OutOfTime) as error:
        return {"code": type(error).__name__, "detail": str(error)}
    finally:
        uncap()
    return {"code": "accepted", "detail": ""}


if __name__ == "__main__":
    signal.signal(signal.SIGPROF, out_of_time)
    builders = CASES | {name: build for name, (_, build) in AWKWARD.items()}
    for name in sys.argv[1:] or builders:
        request, start = builders[name](), time.process_time()
        ending = ending_of(request) | {"seconds": round(time.process_time() - start, 2)}
        print(json.dumps({"case": name, **ending}), flush=True)
