"""Scaled-out mode: the process that `quditshadow worker` runs."""

import functools
import logging
import os
import socket
from datetime import timedelta

from quditshadow_store.database import Database
from quditshadow_store.errors import Unavailable
from quditshadow_worker.broker import TASK, new_celery, publish_wake_up
from quditshadow_worker.worker import Worker, warm_up

logger = logging.getLogger("quditshadow.worker")


def run_worker(database_url: str, broker_url: str, lease: timedelta, concurrency: int) -> int:
    celery = new_celery(broker_url, for_publishing=False)

    @functools.cache
    def connect() -> tuple[Worker, functools.partial[bool]]:
        """First called after the fork, so children share no connection."""
        publisher = new_celery(broker_url, for_publishing=True)
        return Worker(Database(database_url), lease), functools.partial(publish_wake_up, publisher)

    def run_chunk() -> None:
        worker, wake_another = connect()
        try:
            if claim := worker.claim():
                # Passed on before the chunk is run, one wake-up reaches every idle worker.
                passed_on = worker.has_work() and wake_another()
                worker.run(claim)
                if not passed_on and worker.has_work():
                    wake_another()
        except Unavailable as error:
            logger.warning("The database is unavailable: %s", error)

    celery.task(name=TASK)(run_chunk)
    warm_up()
    logger.info("Running chunks in %d processes.", concurrency)
    process = celery.Worker(
        hostname=f"quditshadow-{os.getpid()}@{socket.gethostname()}",
        concurrency=concurrency,
        loglevel="WARNING",
        quiet=True,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    )
    process.start()
    return int(process.exitcode or 0)
