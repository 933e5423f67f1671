"""Recording what workers report. A report counts only while its attempt is the current one."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from quditshadow.schemas import Result
from quditshadow_store.claims import Claim
from quditshadow_store.database import Database, now
from quditshadow_store.jobs import ACTIVE, drop_partial_work, end, fresh_plan, revise
from quditshadow_store.tables import chunks, history_points, job_tallies, jobs


@dataclass(frozen=True)
class Advance:
    """A job's state after more chunks have been merged."""

    tally: bytes
    done: int
    result: Result | None
    history: Sequence[Result]


Merge = Callable[[bytes | None, Sequence[bytes]], Advance]


def record(database: Database, claim: Claim, summary: bytes, merge: Merge) -> bool:
    """Store a summary, and merge every chunk that is now next in order. False if it came late."""
    with database.write() as connection:
        job = _lock(connection, claim)
        change = sa.update(chunks).where(claim.chunk_row())
        change = change.values(summary=summary, leased_until=None)
        if job is None or connection.execute(change).rowcount == 0:
            return False
        if claim.chunk == job.chunks_merged:
            _merge_ready(connection, job, merge)
        return True


def fail(database: Database, claim: Claim, code: str, detail: str) -> None:
    with database.write() as connection:
        if _lock(connection, claim):
            end(connection, claim.job, "failed", error_code=code, error_detail=detail)


def start_again(database: Database, claim: Claim, total: int, chunk_count: int) -> None:
    """Plan the job anew under this release. Two releases' summaries must never mix."""
    with database.write() as connection:
        if _lock(connection, claim):
            drop_partial_work(connection, claim.job)
            connection.execute(sa.delete(history_points).filter_by(job=claim.job))
            revise(connection, claim.job, result=None, **fresh_plan(total, chunk_count))


def _lock(connection: sa.Connection, claim: Claim) -> Any:
    query = sa.select(*jobs.c["id", "chunks", "chunks_merged"]).where(jobs.c.status.in_(ACTIVE))
    query = query.filter_by(id=claim.job, release=claim.release)
    return connection.execute(query.with_for_update()).first()


def _merge_ready(connection: sa.Connection, job: Any, merge: Merge) -> None:
    query = sa.select(chunks.c.summary).filter_by(job=job.id).order_by(chunks.c.number)
    begun = connection.execute(query).scalars().all()
    ready = begun[: begun.index(None)] if None in begun else begun
    tally = connection.execute(sa.select(job_tallies.c.tally).filter_by(job=job.id)).scalar()
    advance, merged = merge(tally, ready), job.chunks_merged + len(ready)
    _extend_history(connection, job.id, advance.history)
    result = advance.result and advance.result.model_dump_json()
    if merged == job.chunks:
        end(connection, job.id, "completed", chunks_merged=merged, done=advance.done, result=result)
        return
    revise(connection, job.id, chunks_merged=merged, done=advance.done, result=result)
    connection.execute(sa.delete(chunks).filter_by(job=job.id).where(chunks.c.number < merged))
    connection.execute(sa.delete(job_tallies).filter_by(job=job.id))
    connection.execute(sa.insert(job_tallies), {"job": job.id, "tally": advance.tally})


def _extend_history(connection: sa.Connection, job_id: str, results: Sequence[Result]) -> None:
    if not results:
        return
    time = now(connection)
    rows = [
        {
            "job": job_id,
            "shots": result.shots,
            "settings": result.settings,
            "time": time,
            "estimates": json.dumps([estimate.to_dict() for estimate in result.estimates]),
        }
        for result in results
    ]
    connection.execute(sa.insert(history_points), rows)
