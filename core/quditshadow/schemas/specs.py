"""Specifications of a job and of its parts other than states."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from quditshadow.limits import LIMITS
from quditshadow.schemas.base import (
    WHOLE,
    Count,
    Dimension,
    Flag,
    Index,
    Metadata,
    Name,
    Power,
    Probability,
    Seed,
    Specification,
    Variant,
    integer_rules,
)
from quditshadow.schemas.observables import Observable
from quditshadow.schemas.states import State


class Noise(Specification):
    """Applied to the prepared state, before the measurement."""

    depolarizing: Probability = Field(0.0, description="The p of (1 - p)·ρ + p·1/D.")
    local_depolarizing: Probability = Field(0.0, description="The same channel on each qudit.")


def _count_or_list(value: Any) -> str:
    return "<list>" if isinstance(value, list | tuple) else "<count>"


TGates = Annotated[
    Annotated[Index, Tag("<count>")] | Annotated[list[Power], Field(fail_fast=True), Tag("<list>")],
    Discriminator(_count_or_list),
]

SamplerVersion = Annotated[
    int,
    integer_rules(1, 1),
    Field(description="The version of the map from the seed to settings."),
    WHOLE,
]


class GlobalEnsemble(Specification):
    """A random Clifford on all qudits, then T and F on each of the first k."""

    type: Literal["global"] = "global"
    t_gates: TGates = Field(0, description="k, or k cubic coefficients, none a multiple of d.")
    circuits: Literal["compact", "full"] = "compact"
    sampler: SamplerVersion = 1


Design = Literal["random", "exhaustive", "chosen"]


class LocalEnsemble(Variant):
    """A basis for each qudit. Basis a < d is measured by S(-a) then F, and basis d as it stands."""

    type: Literal["local"] = "local"
    design: Design = Field(
        "random", description="Datasets may be `exhaustive`, and supplied ones also `chosen`."
    )
    sampler: SamplerVersion = 1


def _type_by_default(default: str) -> BeforeValidator:
    return BeforeValidator(
        lambda value: {"type": default, **value} if isinstance(value, dict) else value
    )


Ensemble = Annotated[
    GlobalEnsemble | LocalEnsemble, Field(discriminator="type"), _type_by_default("global")
]


class Mean(Specification):
    """The mean over settings."""

    type: Literal["mean"] = "mean"


class MedianOfMeans(Variant):
    """The median of group means. The i-th of N settings is in group ⌊i·groups/N⌋."""

    type: Literal["median_of_means"] = "median_of_means"
    groups: Count = 10


class Matched(Variant):
    """For local data: each Weyl term is averaged over the settings that fit it."""

    type: Literal["matched"] = "matched"


Estimator = Annotated[
    Mean | MedianOfMeans | Matched, Field(discriminator="type"), _type_by_default("mean")
]


class JobSpec(Specification):
    """What every job has."""

    kind: str
    name: Name | None = None
    metadata: Metadata = Field(default_factory=dict, description="Kept with the job, unread.")
    observables: list[Observable] = Field(
        min_length=1, max_length=LIMITS.max_observables, fail_fast=True
    )
    estimator: Estimator = Mean()
    confidence: float = Field(0.95, strict=True, gt=0, lt=1, allow_inf_nan=False)


class SimulateSpec(JobSpec):
    """Measure a simulated state in random settings, and estimate observables from the outcomes."""

    kind: Literal["simulate"] = "simulate"
    d: Dimension
    n: Count = Field(description="The number of qudits.")
    state: State
    noise: Noise = Noise()
    ensemble: Ensemble = GlobalEnsemble()
    settings: Count = Field(description="The number of random measurement settings.")
    shots_per_setting: Count = 1
    seed: Seed | None = Field(None, description="Drawn and reported if left out.")
    store: Flag = Field(False, description="Keep the shots as a dataset. Only a service can.")


Range = Annotated[list[Annotated[Index, Field(le=2**53)]], Field(min_length=2, max_length=2)]
Matrix = Annotated[list[Annotated[list[Probability], Field(fail_fast=True)]], Field(fail_fast=True)]


class EstimateSpec(JobSpec):
    """Estimate observables from a dataset's shots."""

    kind: Literal["estimate"] = "estimate"
    dataset: Name | None = Field(None, description="Its id. The library takes the data instead.")
    batches: Annotated[list[Range], Field(max_length=LIMITS.max_ranges, fail_fast=True)] | None = (
        Field(None, description="Half-open ranges, in order. The default is all there are now.")
    )
    follow: Flag = Field(
        False, description="Read on past the last range, until a seal or a cancel."
    )
    lost: Literal["zero", "discard"] = Field("zero", description="What a lost shot scores.")
    design: Design | None = Field(None, description="Overrides a local dataset's design.")
    readout: list[Matrix] = Field(
        default_factory=list, fail_fast=True, description="For each qudit, matrix[read][true]."
    )
