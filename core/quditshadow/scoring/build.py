"""From an observable's specification to its scorer."""

from quditshadow.dense_states import Vector
from quditshadow.gadgets import GadgetState
from quditshadow.layout import Layout
from quditshadow.schemas.observables import AkltEnergy, LinearObservable, Operator
from quditshadow.scorer import Scorer
from quditshadow.scoring.global_operator import GlobalOperatorScorer
from quditshadow.scoring.global_projector import GlobalVectorScorer, ProjectorScorer
from quditshadow.scoring.local_operator import LocalOperatorScorer
from quditshadow.scoring.local_projector import LocalGroupScorer, LocalMpsScorer, LocalVectorScorer
from quditshadow.scoring.local_snapshots import LocalSnapshots
from quditshadow.scoring.operators import OperatorSum
from quditshadow.scoring.readout import Readout, check_local
from quditshadow.scoring.targets import Target, target_of
from quditshadow.scoring.terms import terms_of
from quditshadow.states import Prepared


def scorer_for(
    observable: LinearObservable,
    layout: Layout,
    default_target: Prepared | None,
    readout: Readout | None = None,
) -> Scorer:
    """The field of any SpecError is relative to the observable."""
    d, n = layout.d, layout.n
    check_local(readout, layout.is_local)
    if isinstance(observable, (Operator, AkltEnergy)):
        operator = OperatorSum(terms_of(observable, d, n), d)
        if layout.is_local:
            return LocalOperatorScorer(operator, LocalSnapshots(d, readout), layout.is_planned)
        return GlobalOperatorScorer(operator, layout)
    target = target_of(observable, d, n, default_target)
    if layout.is_local:
        return _local_projector(target, LocalSnapshots(d, readout))
    if isinstance(target.state, GadgetState):
        return ProjectorScorer(target, target.state, layout)
    return GlobalVectorScorer(target, target.state, layout)


def _local_projector(target: Target, snapshots: LocalSnapshots) -> Scorer:
    if isinstance(target.state, GadgetState):
        return LocalGroupScorer(target, target.state, snapshots)
    if isinstance(target.state, Vector):
        return LocalVectorScorer(target, target.state, snapshots)
    return LocalMpsScorer(target, target.state, snapshots)
