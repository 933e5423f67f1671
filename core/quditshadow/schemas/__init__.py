"""Typed models of every specification and response. They need only pydantic."""

from quditshadow.schemas.results import Estimate, Gme, Result, ResultWarning
from quditshadow.schemas.service import (
    History,
    HistoryPoint,
    Job,
    JobError,
    JobPage,
    JobStatus,
    JobSummary,
    Problem,
    Progress,
)
from quditshadow.schemas.specs import (
    Fidelity,
    GlobalEnsemble,
    Mean,
    MedianOfMeans,
    Noise,
    Projector,
    SimulateSpec,
)
from quditshadow.schemas.states import (
    CircuitState,
    ClusterState,
    GeneratorState,
    GhzState,
    GraphState,
    PhasedProduct,
)

__all__ = [
    "CircuitState",
    "ClusterState",
    "Estimate",
    "Fidelity",
    "GeneratorState",
    "GhzState",
    "GlobalEnsemble",
    "Gme",
    "GraphState",
    "History",
    "HistoryPoint",
    "Job",
    "JobError",
    "JobPage",
    "JobStatus",
    "JobSummary",
    "Mean",
    "MedianOfMeans",
    "Noise",
    "PhasedProduct",
    "Problem",
    "Progress",
    "Projector",
    "Result",
    "ResultWarning",
    "SimulateSpec",
]
