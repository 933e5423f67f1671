"""What an experiment will cost, before it is run."""

from typing import Literal

from pydantic import Field

from quditshadow.schemas.base import Count, Dimension, Response, Specification
from quditshadow.schemas.observables import Observable
from quditshadow.schemas.results import ResultWarning
from quditshadow.schemas.specs import Ensemble, GlobalEnsemble, Noise
from quditshadow.schemas.states import State


class PredictionSpec(Specification):
    """An observable, an ensemble, and if it is known, the state."""

    d: Dimension
    n: Count = Field(description="The number of qudits.")
    ensemble: Ensemble = GlobalEnsemble()
    observable: Observable
    state: State | None = Field(None, description="Without it, the worst state is assumed.")
    noise: Noise = Noise()
    confidence: float = Field(0.95, strict=True, gt=0, lt=1, allow_inf_nan=False)
    precision: float = Field(
        0.01, strict=True, gt=0, allow_inf_nan=False, description="The interval's half-width."
    )


class Prediction(Response):
    """For the observable's traceless part, at one shot a setting."""

    variance: float | None = Field(description="Exact, for this state and noise.")
    shadow_norm_squared: float | None = Field(description="Exact, for the worst state.")
    bound: float | None = Field(description="A bound on the variance, from the paper's theorems.")
    based_on: Literal["variance", "shadow_norm_squared", "bound"] | None = Field(
        description="The first of these that is known. Its value is v."
    )
    settings_needed: int | None = Field(description="⌈z²·v/precision²⌉.")
    settings_to_certify: int | None = Field(
        description="Where a typical run's `lower_bound` passes the GME threshold. About half of "
        "all runs take longer."
    )
    best_t_gates: list[int] | None = Field(
        description="The best cubic coefficients for this k. Null for a local ensemble."
    )
    two_qudit_gates: float = Field(description="The mean for one setting.")
    warnings: list[ResultWarning]
