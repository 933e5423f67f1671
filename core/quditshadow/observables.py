"""From an observable's specification to the projector that the kernels score."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

from quditshadow.errors import inside
from quditshadow.gadgets import GadgetState
from quditshadow.gme import gme_threshold
from quditshadow.schemas.observables import Observable, Projector
from quditshadow.states import Preparation, prepare, stabilizer_group
from quditshadow.variance_bounds import global_projector_bound


@dataclass(frozen=True, eq=False)
class Target:
    """A stabilizer code or a pure Clifford+T state, whose projector is the observable."""

    state: GadgetState
    preparation: Preparation | None = None

    @classmethod
    def of_state(cls, preparation: Preparation) -> "Target":
        return cls(preparation.gadgetized(), preparation)

    @functools.cached_property
    def gme_threshold(self) -> float | None:
        return gme_threshold(self.preparation) if self.preparation else None

    def variance_bound(self, k: int) -> float:
        state = self.state
        return global_projector_bound(state.d, state.rank, state.share, k, not state.coefficients)


def target_of(observable: Observable, default: Target) -> Target:
    d, n = default.state.d, default.state.n
    if isinstance(observable, Projector):
        return Target(GadgetState(stabilizer_group(observable.generators, d, n), ()))
    if observable.target is None:
        return default
    with inside("target"):
        return Target.of_state(prepare(observable.target, d, n))


def names_of(observables: Sequence[Observable]) -> list[str]:
    """An unnamed observable takes its type, with the first of _2, _3… that is free."""
    taken = {observable.name for observable in observables}
    names = []
    for observable in observables:
        name, repeat = observable.name or observable.type, 1
        while observable.name is None and name in taken:
            repeat += 1
            name = f"{observable.type}_{repeat}"
        taken.add(name)
        names.append(name)
    return names
