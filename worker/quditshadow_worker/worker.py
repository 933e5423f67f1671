"""Running one chunk. Threads and Celery tasks both come here."""

import contextlib
import functools
import logging
import threading
from collections.abc import Iterator, Sequence
from datetime import timedelta

from quditshadow import moments
from quditshadow.errors import SpecError
from quditshadow.release import release
from quditshadow.schemas import SimulateSpec
from quditshadow.simulation import Simulation, simulate
from quditshadow.tally import Tally
from quditshadow_store import claims, progress
from quditshadow_store.claims import Claim
from quditshadow_store.database import Database
from quditshadow_store.errors import NotFound, Unavailable

logger = logging.getLogger("quditshadow.worker")

_PLANS_KEPT = 8
_RENEWALS_PER_LEASE = 3


def warm_up() -> None:
    """Load the kernels, compiling them if need be, so that no job waits for that."""
    observables = [{"type": "fidelity"}]
    simulate({"d": 2, "n": 2, "state": {"type": "ghz"}, "observables": observables, "settings": 9})


class Worker:
    """Threads may share one."""

    def __init__(self, database: Database, lease: timedelta) -> None:
        self._database, self._lease = database, lease
        self._plan = functools.lru_cache(_PLANS_KEPT)(self._load_plan)

    def claim(self) -> Claim | None:
        return claims.claim_next(self._database, self._lease)

    def has_work(self) -> bool:
        return claims.has_work(self._database)

    def run(self, claim: Claim) -> None:
        """Raises only Unavailable. The lease then runs out, and the chunk is claimed again."""
        try:
            with self._renewing(claim):
                self._run(claim)
        except NotFound:
            logger.info("Job %s was deleted.", claim.job)
        except SpecError as error:
            progress.fail(self._database, claim, error.code, str(error))
        except Unavailable:
            raise
        except Exception:
            logger.exception("Job %s, chunk %d, attempt %d", claim.job, claim.chunk, claim.attempt)
            claims.set_lease(self._database, claim, timedelta(0))

    def _run(self, claim: Claim) -> None:
        plan = self._plan(claim.job)
        if claim.release != release():
            logger.info("Job %s starts again: release %s planned it.", claim.job, claim.release)
            progress.start_again(self._database, claim, plan.schedule.total, plan.schedule.chunks)
            return
        summary = moments.to_bytes(plan.run(claim.chunk))
        progress.record(self._database, claim, summary, functools.partial(_advance, plan))

    def _load_plan(self, job_id: str) -> Simulation:
        if (spec := claims.read_spec(self._database, job_id)) is None:
            raise NotFound("job")
        return Simulation(SimulateSpec.model_validate_json(spec))

    @contextlib.contextmanager
    def _renewing(self, claim: Claim) -> Iterator[None]:
        finished = threading.Event()

        def renew() -> None:
            while not finished.wait(self._lease.total_seconds() / _RENEWALS_PER_LEASE):
                with contextlib.suppress(Unavailable):
                    claims.set_lease(self._database, claim, self._lease)

        thread = threading.Thread(target=renew, name="lease", daemon=True)
        thread.start()
        try:
            yield
        finally:
            finished.set()
            thread.join()


def _advance(
    plan: Simulation, stored: bytes | None, summaries: Sequence[bytes]
) -> progress.Advance:
    before = tally = Tally(moments.from_bytes(stored)) if stored else Tally.empty()
    for summary in summaries:
        tally = plan.merge(tally, moments.from_bytes(summary))
    passed = (c for c in plan.schedule.checkpoints if before.settings < c <= tally.settings)
    reportable = plan.reportable(tally)
    return progress.Advance(
        tally=moments.to_bytes(tally.prefixes),
        done=tally.settings,
        result=plan.finish(tally, reportable) if reportable else None,
        history=[plan.finish(tally, checkpoint) for checkpoint in passed],
    )
