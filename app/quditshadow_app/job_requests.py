"""The bodies of POST /v1/jobs. They are the library's specifications, with less left optional."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, RootModel

from quditshadow.errors import SpecError, shown
from quditshadow.schemas import EstimateSpec, SimulateSpec, StudySpec
from quditshadow.schemas.base import Name
from quditshadow.schemas.parsing import parse
from quditshadow_app.examples import STUDY


class SimulateRequest(SimulateSpec):
    """Measure a simulated state in random settings, and estimate observables from the outcomes."""

    kind: Literal["simulate"] = Field(...)


class EstimateRequest(EstimateSpec):
    """Estimate observables from a dataset's shots."""

    kind: Literal["estimate"] = Field(...)
    dataset: Name = Field(..., description="The dataset's id.")


class StudyRequest(StudySpec):
    """Repeat a simulation at each point of a grid, and see how its error falls."""

    model_config = ConfigDict(json_schema_extra={"examples": [STUDY]})

    kind: Literal["study"] = Field(...)


AnyRequest = SimulateRequest | EstimateRequest | StudyRequest
_REQUESTS: dict[str, type[AnyRequest]] = {
    "simulate": SimulateRequest,
    "estimate": EstimateRequest,
    "study": StudyRequest,
}


class JobRequest(RootModel[AnyRequest]):
    root: Annotated[AnyRequest, Field(discriminator="kind")]


def parse_job(data: Any) -> AnyRequest:
    kind = data.get("kind") if isinstance(data, dict) else "simulate"
    if not isinstance(kind, str) or kind not in _REQUESTS:
        raise SpecError(f"Give 'simulate', 'estimate' or 'study', not {shown(kind)}.", "kind")
    return parse(_REQUESTS[kind], data)
