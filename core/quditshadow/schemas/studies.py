"""A grid of simulations, each repeated."""

from typing import Any, Literal

from pydantic import Field

from quditshadow.schemas.base import Count, Metadata, Name, Response, Specification
from quditshadow.schemas.results import ResultWarning


class StudySpec(Specification):
    """Repeat a simulation at each point of a grid, and see how its error falls."""

    kind: Literal["study"] = "study"
    name: Name | None = None
    metadata: Metadata = Field(default_factory=dict, description="Kept with the job, unread.")
    base: dict[str, Any] = Field(description="A simulate job.")
    vary: dict[str, list[Any]] | list[dict[str, Any]] = Field(default_factory=dict)
    repeats: Count
    sample_sizes: list[Count] | None = None


class SizeStatistics(Response):
    settings: int
    mean: float | None
    std: float | None
    mse: float | None
    mse_std_error: float | None


class StudyEstimate(Response):
    name: str
    exact: float | None
    by_size: list[SizeStatistics]


class StudyPoint(Response):
    parameters: dict[str, Any]
    estimates: list[StudyEstimate]


class StudyResult(Response):
    points: list[StudyPoint]
    version: str
    warnings: list[ResultWarning]
