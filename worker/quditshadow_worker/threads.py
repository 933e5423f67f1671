"""Embedded mode: threads in the API's process. The kernels release the GIL."""

import logging
import threading
import time

from quditshadow_store.errors import Unavailable
from quditshadow_worker.worker import Worker, warm_up

logger = logging.getLogger("quditshadow.worker")

_IDLE_SECONDS = 1.0  # between looks for expired leases
_STOP_SECONDS = 5.0


class ThreadRunner:
    def __init__(self, worker: Worker, concurrency: int) -> None:
        self._worker, self._stopping = worker, threading.Event()
        self._alarms = [threading.Event() for _ in range(concurrency)]
        self._threads = [
            threading.Thread(target=self._work, args=(alarm,), name="worker", daemon=True)
            for alarm in self._alarms
        ]

    def start(self) -> None:
        threading.Thread(target=warm_up, name="warm-up", daemon=True).start()
        for thread in self._threads:
            thread.start()

    def wake(self) -> None:
        for alarm in self._alarms:
            alarm.set()

    def stop(self) -> None:
        """A chunk that does not end in time is left, and is run again after the next start."""
        self._stopping.set()
        self.wake()
        deadline = time.monotonic() + _STOP_SECONDS
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def _work(self, alarm: threading.Event) -> None:
        while not self._stopping.is_set():
            if not self._run_one():
                alarm.wait(_IDLE_SECONDS)
                alarm.clear()

    def _run_one(self) -> bool:
        try:
            if claim := self._worker.claim():
                self._worker.run(claim)
        except Unavailable as error:
            logger.warning("The database is unavailable: %s", error)
        except Exception:
            logger.exception("A worker thread could not claim or report a chunk.")
        else:
            return claim is not None
        return False
