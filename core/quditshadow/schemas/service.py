"""What the service answers."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from quditshadow.schemas.base import Response
from quditshadow.schemas.results import Estimate, Result
from quditshadow.schemas.studies import StudyResult

JobStatus = Literal["queued", "running", "completed", "failed", "cancelled"]


class Progress(Response):
    """Counted in settings."""

    done: int
    total: int


class JobError(Response):
    code: str
    detail: str


class JobSummary(Response):
    id: str
    kind: str
    name: str | None
    metadata: dict[str, Any]
    dataset: str | None = Field(description="The dataset that the job reads or fills.")
    status: JobStatus
    progress: Progress
    created_at: datetime
    updated_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: JobError | None


class Job(JobSummary):
    spec: dict[str, Any] = Field(
        description="The request with its defaults filled in. Posted again, it gives this result."
    )
    result: Result | StudyResult | None = Field(
        description="The result so far. It stays after a cancel."
    )


class JobPage(Response):
    items: list[JobSummary]
    next_cursor: str | None


class HistoryPoint(Response):
    time: datetime
    batch: int | None = None
    settings: int
    shots: int
    estimates: list[Estimate]


class History(Response):
    points: list[HistoryPoint]


class Problem(Response):
    """An error, as RFC 9457 lays it out."""

    type: str = "about:blank"
    title: str
    status: int
    code: str = Field(description="Stable, for programs to test.")
    detail: str = Field(description="The rule, the value and the way out.")
    field: str | None = Field(None, description="A dotted path, such as `observables.0.target`.")
    row: int | None = Field(None, description="A line of an uploaded file, from 1.")
