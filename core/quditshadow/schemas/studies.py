"""A grid of simulations, each repeated. docs/studies.md defines each figure."""

import json
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Discriminator, Field, Tag

from quditshadow.limits import LIMITS
from quditshadow.schemas.base import Count, Metadata, Name, Response, Specification
from quditshadow.schemas.results import ResultWarning


def _json_form(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump(warnings=False)
    if isinstance(value, complex):
        return [value.real, value.imag]
    return list(value) if isinstance(value, range) else value.tolist()


def _as_json(value: Any) -> Any:
    """Python may give models, ranges, complex numbers and NumPy's arrays."""
    try:
        text = json.dumps(value, default=_json_form, allow_nan=False, ensure_ascii=False)
        return json.loads(text.encode())
    except (AttributeError, TypeError, ValueError, RecursionError):
        raise ValueError("Give only JSON values, with finite numbers and valid Unicode") from None


def _grid_or_list(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<grid>"


Vary = Annotated[
    Annotated[dict[Name, Annotated[list[Any], Field(min_length=1)]], Tag("<grid>")]
    | Annotated[list[dict[Name, Any]], Field(min_length=1, fail_fast=True), Tag("<list>")],
    Discriminator(_grid_or_list),
    BeforeValidator(_as_json),
]
Sizes = Annotated[
    list[Count], Field(min_length=1, max_length=LIMITS.max_sample_sizes, fail_fast=True)
]


class StudySpec(Specification):
    """Repeat a simulation at each point of a grid, and see how its error falls."""

    kind: Literal["study"] = "study"
    name: Name | None = None
    metadata: Metadata = Field(default_factory=dict, description="Kept with the job, unread.")
    base: Annotated[dict[str, Any], BeforeValidator(_as_json)] = Field(
        description="A simulate job. It may leave out `kind`, whatever `vary` gives, and "
        "`settings` if there are `sample_sizes`."
    )
    vary: Vary = Field(
        default_factory=dict,
        description="Dotted paths into `base`, each with its values: a grid, last key fastest. "
        "Or a list of points, each with one value for each of its paths.",
    )
    repeats: Count = Field(description="The independent runs at each point.")
    sample_sizes: Sizes | None = Field(
        None, description="Prefixes of a run. The default is 10, 20, 50, 100… and `settings`."
    )


class SizeStatistics(Response):
    """Over the runs, of the real part of the estimate from their first `settings` settings."""

    settings: int
    mean: float | None
    std: float | None = Field(description="Of one run's estimate.")
    mse: float | None = Field(description="About `exact`, or else the mean at the largest size.")
    mse_std_error: float | None


class StudyEstimate(Response):
    name: str
    exact: float | None = Field(description="The true value, with noise. Null if not tractable.")
    by_size: list[SizeStatistics]


class StudyPoint(Response):
    parameters: dict[str, Any] = Field(description="What `vary` sets here.")
    seed: int = Field(description="Run r, from 0, is the simulation with this seed plus r.")
    repeats: int = Field(description="The runs that have ended so far.")
    estimates: list[StudyEstimate]


class StudyWarning(ResultWarning):
    point: int | None = Field(None, description="The index of the point concerned.")


class StudyResult(Response):
    """Points that differ only in estimator or observables share their shots."""

    points: list[StudyPoint]
    version: str
    seed: int = Field(description="The seed of `base`, whether given or drawn.")
    warnings: list[StudyWarning]
