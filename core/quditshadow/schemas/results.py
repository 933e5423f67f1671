"""What a job finds. docs/statistics.md defines each figure."""

from typing import Any, Literal

from pydantic import Field

from quditshadow.schemas.base import Response


class Gme(Response):
    """The test for genuine multipartite entanglement."""

    threshold: float = Field(description="No biseparable state has a higher fidelity.")
    certified: bool | None = Field(description="Whether `lower_bound` exceeds the threshold.")


class Renyi2(Response):
    """-log₂ of a purity, with no bias correction."""

    value: float | None = None
    std_error: float | None = None
    interval: list[float | None] | None = Field(None, min_length=2, max_length=2)


def _only_if_relevant(description: str) -> Any:
    return Field(None, description=description, exclude_if=lambda value: value is None)


class Estimate(Response):
    """One observable. Values are never clipped, and what the data cannot tell is null."""

    name: str
    value: float | None = None
    std_error: float | None = None
    interval: list[float] | None = Field(None, min_length=2, max_length=2)
    imag: float | None = None
    imag_std_error: float | None = None
    lower_bound: float | None = Field(None, description="One-sided, at the job's confidence.")
    lower_bound_kind: Literal["anytime", "fixed_sample"] | None = None
    gme: Gme | None = Field(None, description="Null where no threshold below 1 is proved.")
    method: str | None = _only_if_relevant("The estimator that a purity used.")
    renyi2: Renyi2 | None = _only_if_relevant("A purity's entropy, in bits.")
    uncorrected: float | None = _only_if_relevant("The value without the `readout` correction.")
    uncorrected_std_error: float | None = _only_if_relevant("Its standard error.")


class ResultWarning(Response):
    code: str
    message: str
    observable: int | None = Field(None, description="The index of the estimate concerned.")


class Result(Response):
    """`estimates[i]` answers `observables[i]`."""

    settings: int
    shots: int
    lost: int = 0
    dataset: str | None = None
    batches: list[list[int]] | None = None
    version: str
    seed: int | None = Field(None, description="A simulation's seed, whether given or drawn.")
    warnings: list[ResultWarning]
    estimates: list[Estimate]
