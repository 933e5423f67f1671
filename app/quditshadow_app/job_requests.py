"""The bodies of POST /v1/jobs. They are the library's specifications, with less left optional."""

from typing import Annotated, Any, Literal

from pydantic import Field, RootModel

from quditshadow.errors import SpecError, shown
from quditshadow.schemas import EstimateSpec, SimulateSpec
from quditshadow.schemas.base import Name
from quditshadow.schemas.parsing import parse


class SimulateRequest(SimulateSpec):
    """Measure a simulated state in random settings, and estimate observables from the outcomes."""

    kind: Literal["simulate"] = Field(...)


class EstimateRequest(EstimateSpec):
    """Estimate observables from a dataset's shots."""

    kind: Literal["estimate"] = Field(...)
    dataset: Name = Field(..., description="The dataset's id.")


class JobRequest(RootModel[SimulateRequest | EstimateRequest]):
    root: Annotated[SimulateRequest | EstimateRequest, Field(discriminator="kind")]


def parse_job(data: Any) -> SimulateRequest | EstimateRequest:
    kind = data.get("kind") if isinstance(data, dict) else "simulate"
    if kind not in ("simulate", "estimate"):
        raise SpecError(f"Give 'simulate' or 'estimate', not {shown(kind)}.", "kind")
    return parse(SimulateRequest, data) if kind == "simulate" else parse(EstimateRequest, data)
