"""An observable's true value on a simulated state, noise included.

Local noise is its own adjoint, and shrinks a Weyl operator by 1 - p for each qudit that it acts on.
`shrink` is that factor everywhere. Each route refuses, by a model of its cost, what would take more
than a few seconds.
"""

import contextlib
import functools
import math

import numpy as np

from quditshadow.dense_states import Mps, Vector
from quditshadow.errors import SpecError
from quditshadow.gadgets import GadgetState
from quditshadow.schemas import Fidelity, Noise, Projector, Purity
from quditshadow.schemas.observables import Observable
from quditshadow.scoring.operators import OperatorSum
from quditshadow.scoring.targets import Target, target_of
from quditshadow.scoring.terms import Term, terms_of
from quditshadow.states import Preparation, Prepared, as_vector
from quditshadow.studies import exact_dense, exact_groups
from quditshadow.studies.exact_groups import Intractable


class Truth:
    def __init__(self, prepared: Prepared, noise: Noise) -> None:
        self._prepared, self._d, self._n = prepared, prepared.d, prepared.n
        self._mixed, self._shrink = noise.depolarizing, 1 - noise.local_depolarizing
        self._own = target_of(Fidelity(), self._d, self._n, prepared)

    @np.errstate(over="ignore", invalid="ignore")
    def value(self, observable: Observable) -> float | None:
        """Its real part, or None if that is not tractable."""
        d, n, weight = self._d, self._n, 1 - self._mixed
        if isinstance(observable, Purity):
            weight, if_mixed = weight**2, float(d) ** -len(observable.sites)
            local = functools.partial(self._purity, observable.sites)
        elif isinstance(observable, Fidelity | Projector):
            target = target_of(observable, d, n, self._prepared)
            is_group = isinstance(target.state, GadgetState)
            if_mixed = float(d) ** ((target.state.entropy if is_group else 0) - n)  # type: ignore[union-attr]
            local = functools.partial(self._weight_in, target)
        else:
            terms = terms_of(observable, d, n)
            if_mixed = math.fsum(_mean_eigenvalue(term).real for term in terms)
            local = functools.partial(self._operator, terms)
        try:
            return weight * local() + (1 - weight) * if_mixed if weight else if_mixed
        except Intractable:
            return None

    @functools.cached_property
    def _dense(self) -> exact_dense.Dense:
        return exact_dense.Dense(_dense_form(self._own))

    def _purity(self, sites: list[int]) -> float:
        if isinstance(state := self._own.state, GadgetState):
            with contextlib.suppress(Intractable):
                return exact_groups.purity(state, self._own.hosts, sites, self._shrink)
        reduced = exact_dense.shrunk(self._dense.reduced(sites), self._d, self._shrink)
        return float((abs(reduced) ** 2).sum())

    def _operator(self, terms: list[Term]) -> float:
        if isinstance(state := self._own.state, GadgetState):
            with contextlib.suppress(Intractable):
                return exact_groups.expectation(state, OperatorSum(terms, self._d), self._shrink)
        return self._dense.expectation(terms, self._shrink)

    def _weight_in(self, target: Target) -> float:
        own, shrink = self._own, self._shrink
        if target.prepared is self._prepared and shrink == 1:
            return 1.0
        if isinstance(own.state, GadgetState) and isinstance(target.state, GadgetState):
            with contextlib.suppress(Intractable):
                hosts = [*own.hosts, *target.hosts]
                return exact_groups.weight(own.state, target.state, hosts, shrink)
        for group, other in ((target, own), (own, target)):
            if isinstance(group.state, GadgetState) and other.prepared is not None:
                with contextlib.suppress(Intractable):
                    chain = exact_dense.as_mps(_dense_form(other))
                    return exact_dense.weight_in_group(chain, group.state, group.hosts, shrink)
        chains = [exact_dense.as_mps(_dense_form(each)) for each in (own, target)]
        return exact_dense.fidelity(chains[0], chains[1], shrink)


def _dense_form(target: Target) -> Vector | Mps:
    if target.prepared is None:
        raise Intractable
    if not isinstance(target.prepared, Preparation):
        return target.prepared
    try:
        return as_vector(target.prepared)
    except SpecError:
        raise Intractable from None


def _mean_eigenvalue(term: Term) -> complex:
    means = (complex(np.trace(block.matrix)) / len(block.matrix) for block in term.blocks)
    return 0j if term.labels else term.coefficient * math.prod(means)
