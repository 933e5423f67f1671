"""/v1/jobs"""

import math
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, cast

import httpx

from quditshadow.client.errors import JobFailed
from quditshadow.client.files import FilePath, download
from quditshadow.client.progress import progress_bar
from quditshadow.client.routes import Id, Routes, fields_of, id_of, read_as, read_object
from quditshadow.client.transport import Request
from quditshadow.errors import SpecError, shown
from quditshadow.schemas import (
    EstimateSpec,
    History,
    Job,
    JobPage,
    JobStatus,
    JobSummary,
    Result,
    SimulateSpec,
    StudyResult,
    StudySpec,
)

Fields = Mapping[str, Any]

_LONGEST_POLL = 25.0  # proxies tend to hang up after 30 or 60 seconds
_BETWEEN_POLLS = 0.2


class JobRoutes(Routes):
    def submit(
        self,
        spec: Fields | SimulateSpec | EstimateSpec | StudySpec,
        *,
        idempotency_key: str | None = None,
    ) -> Job:
        """Queue a job. Without `kind`, a `base` means a study, and a `dataset` an estimate."""
        fields = fields_of(spec)
        kind = "study" if "base" in fields else "estimate" if "dataset" in fields else "simulate"
        if fields.get("dataset") is not None:
            fields["dataset"] = id_of(fields["dataset"], "dataset")
        return self._create(Job, "/v1/jobs", {"kind": kind} | fields, idempotency_key)

    def wait(self, job: Id, *, timeout: float | None = None, progress: bool | None = None) -> Job:
        """The completed job. Raises JobFailed, or TimeoutError while the job goes on."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        with progress_bar(progress, unit=" settings") as bar:
            for latest in self._watch(job, deadline, every_change=not bar.disable):
                bar.total, bar.n = latest.progress.total, latest.progress.done
                bar.set_description_str(latest.status, refresh=False)
                bar.set_postfix_str(_first_estimate(latest))
        if latest.finished_at is None:
            raise TimeoutError(f"Job {latest.id} is still {latest.status} after {timeout:g} s.")
        if latest.status != "completed":
            raise JobFailed(latest)
        return latest

    def _watch(self, job: Id, deadline: float, every_change: bool) -> Iterator[Job]:
        headers: dict[str, str] = {}

        def take(answer: httpx.Response) -> Job:
            if answer.status_code == 304:
                return latest
            found = read_as(Job, answer)
            if every_change and "ETag" in answer.headers:
                headers["If-None-Match"] = answer.headers["ETag"]
            return found

        latest: Job = self._transport.send(Request("GET", _path(job)), take)
        yield latest
        while latest.finished_at is None and (left := deadline - time.monotonic()) > 0:
            started = time.monotonic()
            query = {"wait": min(left, _LONGEST_POLL, self._transport.timeout / 2)}
            latest = self._transport.send(Request("GET", _path(job), query, None, headers), take)
            yield latest
            if latest.finished_at is None:
                time.sleep(max(min(started + _BETWEEN_POLLS, deadline) - time.monotonic(), 0))

    def simulate(self, spec: Fields | SimulateSpec, *, progress: bool | None = None) -> Result:
        """Submit and wait: `quditshadow.simulate`, on the server."""
        return cast(Result, self._run("simulate", fields_of(spec), progress))

    def estimate(
        self, spec: Fields | EstimateSpec, dataset: Id, *, progress: bool | None = None
    ) -> Result:
        """Submit and wait: `quditshadow.estimate`, on one of the server's datasets."""
        return cast(Result, self._run("estimate", fields_of(spec) | {"dataset": dataset}, progress))

    def study(self, spec: Fields | StudySpec, *, progress: bool | None = None) -> StudyResult:
        """Submit and wait: `quditshadow.study`, on the server."""
        return cast(StudyResult, self._run("study", fields_of(spec), progress))

    def _run(self, kind: str, fields: dict[str, Any], progress: bool | None) -> object:
        if fields.setdefault("kind", kind) != kind:
            detail = f"This method runs {kind} jobs, not {shown(fields['kind'])}. Use `submit`."
            raise SpecError(detail, "kind")
        job = self.submit(fields)
        try:
            return self.wait(job, progress=progress).result
        except KeyboardInterrupt as interruption:
            interruption.add_note(f"Job {job.id} goes on until it ends or is cancelled.")
            raise

    def job(self, job: Id) -> Job:
        """As it stands now, with its result so far."""
        return self._ask(Job, Request("GET", _path(job)))

    def jobs(
        self,
        *,
        status: JobStatus | None = None,
        kind: str | None = None,
        name: str | None = None,
        dataset: Id | None = None,
    ) -> Iterator[JobSummary]:
        """Newest first. Pages are fetched as they are needed."""
        source = None if dataset is None else id_of(dataset, "dataset")
        return self._items(JobPage, "/v1/jobs", status=status, kind=kind, name=name, dataset=source)

    def history(self, job: Id) -> History:
        """The estimates at a series of sample sizes."""
        return self._ask(History, Request("GET", f"{_path(job)}/history"))

    def result(self, job: Id) -> Result | StudyResult:
        """The result so far. It does not wait."""

        def take(answer: httpx.Response) -> Result | StudyResult:
            is_study = "points" in read_object(answer)
            return read_as(StudyResult, answer) if is_study else read_as(Result, answer)

        return self._transport.send(Request("GET", f"{_path(job)}/result"), take)

    def download_result(self, job: Id, path: FilePath, format: str | None = None) -> Path:
        """Save the result as `json` or `csv`, by default as the path ends."""
        return download(self._transport, f"{_path(job)}/result", path, format)

    def cancel(self, job: Id) -> Job:
        """Stop a job, and keep its result so far."""
        return self._ask(Job, Request("POST", f"{_path(job)}/cancel"))

    def delete_job(self, job: Id) -> None:
        self._delete(_path(job))


def _path(job: Id) -> str:
    return f"/v1/jobs/{id_of(job, 'job')}"


def _first_estimate(job: Job) -> str:
    return str(job.result.estimates[0]) if isinstance(job.result, Result) else ""
