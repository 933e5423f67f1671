"""A `simulate` job in four steps: plan the chunks, run one, merge, finish."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from quditshadow import cost, moments
from quditshadow.checks import check_d, check_n, check_seed, check_t_layer
from quditshadow.errors import SpecError, inside
from quditshadow.estimates import Question
from quditshadow.gadgets import check_t_cost
from quditshadow.kernels.outcomes import new_device
from quditshadow.kernels.rows import Floats
from quditshadow.limits import check_limit
from quditshadow.observables import Target, names_of, target_of
from quditshadow.sampler import Sampler
from quditshadow.schedule import Schedule
from quditshadow.schemas import (
    ClusterState,
    Fidelity,
    MedianOfMeans,
    Projector,
    Result,
    SimulateSpec,
)
from quditshadow.schemas.parsing import parse
from quditshadow.schemas.states import State
from quditshadow.snapshots import Snapshots
from quditshadow.states import grid_shape, prepare
from quditshadow.tally import Tally
from quditshadow.version import __version__


def simulate(spec: Mapping[str, Any] | SimulateSpec) -> Result:
    """Run a `simulate` job here, with the numbers that a server gives. Raises SpecError.

    >>> spec = {"d": 3, "n": 20, "state": {"type": "ghz"}, "ensemble": {"t_gates": 1},
    ...         "observables": [{"type": "fidelity"}], "settings": 2000, "seed": 7}
    >>> simulate(spec).estimates[0].gme.certified
    True
    """
    # Through a dict, since a model can be made or copied without being validated.
    data = spec.model_dump(warnings=False) if isinstance(spec, SimulateSpec) else spec
    plan, tally = Simulation(parse(SimulateSpec, data)), Tally.empty()
    for chunk in range(plan.schedule.chunks):
        tally = plan.merge(tally, plan.run(chunk))
    return plan.finish(tally, plan.schedule.total)


class Simulation:
    """The plan. Making one checks the whole specification, and threads may share it."""

    def __init__(self, spec: SimulateSpec) -> None:
        _check_sizes(spec)
        with inside("ensemble"):
            t_layer = check_t_layer(spec.ensemble.t_gates, spec.d, spec.n)
        with inside("state"):
            prepared = Target.of_state(prepare(spec.state, spec.d, spec.n))
        self._targets = []
        for i, observable in enumerate(spec.observables):
            with inside("observables", i):
                self._targets.append(target_of(observable, prepared))
        # Each distinct state costs an elimination in every setting. The input's comes first.
        distinct = {target.state.key(): target.state for target in (prepared, *self._targets)}
        self._states = list(distinct.values())
        self._state_of = [list(distinct).index(target.state.key()) for target in self._targets]
        with inside("ensemble", "t_gates"):
            check_t_cost(
                spec.d, max(len(state.coefficients) for state in self._states), len(t_layer)
            )
        self.spec = _with_defaults(spec)
        self._sampler = Sampler(
            spec.d, spec.n, t_gates=t_layer, circuits=spec.ensemble.circuits, seed=self.spec.seed
        )
        self._groups = spec.estimator.groups if isinstance(spec.estimator, MedianOfMeans) else None
        self.schedule = self._make_schedule()
        self._questions = self._make_questions()

    def _make_schedule(self) -> Schedule:
        spec = self.spec
        seconds = cost.seconds_per_setting(self._states, self._sampler, spec.shots_per_setting)
        way_out = "Use fewer T gates, shots or targets."
        what = "The estimated time of one setting, in seconds,"
        check_limit(
            int(seconds), "max_core_seconds_per_setting", what, way_out, "shots_per_setting"
        )
        way_out = "Use fewer settings, or split the job over several seeds."
        what = "The job's estimated time, in seconds on one core,"
        check_limit(
            math.ceil(seconds * spec.settings), "max_core_seconds", what, way_out, "settings"
        )
        size = cost.chunk_size(seconds, spec.n, spec.shots_per_setting, len(self._targets))
        return Schedule.of(spec.settings, size, self._groups or 1, len(self._targets))

    def scores(self, start: int, stop: int) -> Floats:
        """Each observable's mean score in each of these settings."""
        spec, shots = self.spec, self.spec.shots_per_setting
        indices, starts = np.arange(start, stop), np.arange(stop - start + 1) * shots
        device = new_device(spec.n, spec.noise.depolarizing, spec.noise.local_depolarizing)
        outcomes, own = Snapshots(self._states[0], self._sampler).measure(indices, starts, device)
        others = (
            Snapshots(state, self._sampler).score(indices, starts, outcomes)
            for state in self._states[1:]
        )
        means = [each.reshape(-1, shots).mean(axis=1) for each in itertools.chain([own], others)]
        return np.array([means[state] for state in self._state_of])

    def run(self, chunk: int) -> Floats:
        """The summaries of one chunk's blocks."""
        edges = self.schedule.block_edges(chunk)
        scores = self.scores(edges[0], edges[-1])
        blocks = np.split(scores, np.array(edges[1:-1], np.int64) - edges[0], axis=1)
        return np.array([moments.summarise(block) for block in blocks])

    def merge(self, tally: Tally, summaries: Floats) -> Tally:
        """Chunks are merged in order, so the result does not depend on who ran which."""
        return tally.extended(summaries, self.schedule)

    def reportable(self, tally: Tally) -> int:
        """How many settings the estimate so far covers. Groups are known only at checkpoints."""
        if self._groups is None:
            return tally.settings
        return max((c for c in self.schedule.checkpoints if c <= tally.settings), default=0)

    def finish(self, tally: Tally, settings: int) -> Result:
        """The result of the first settings, up to a checkpoint or to what is `reportable`."""
        estimates, warnings = tally.answers(self._questions, settings, self._groups)
        return Result(
            settings=settings,
            shots=settings * self.spec.shots_per_setting,
            version=__version__,
            seed=self.spec.seed,
            warnings=warnings,
            estimates=estimates,
        )

    def _make_questions(self) -> list[Question]:
        k, names = len(self._sampler.t_gates), names_of(self.spec.observables)
        return [
            Question(
                index=i,
                name=names[i],
                variance_bound=target.variance_bound(k),
                rank=target.state.rank,
                gme_threshold=target.gme_threshold,
                confidence=self.spec.confidence,
            )
            for i, target in enumerate(self._targets)
        ]


def _check_sizes(spec: SimulateSpec) -> None:
    """What can be refused before anything is built."""
    check_d(spec.d)
    check_n(spec.n)
    way_out = "Use fewer: the error bar shrinks only as their square root."
    check_limit(spec.settings, "max_settings", "The number of settings", way_out, "settings")
    shots, way_out = spec.shots_per_setting, "Take more settings instead."
    check_limit(shots, "max_shots_per_setting", "The number of shots", way_out, "shots_per_setting")
    generators = spec.n + sum(
        len(o.generators) if isinstance(o, Projector) else spec.n * (o.target is not None)
        for o in spec.observables
    )
    what = "The size of the job's states, in generators × qudits,"
    way_out = "Split the observables over jobs with the same seed, which see the same shots."
    check_limit(generators * spec.n, "max_tableau_entries", what, way_out, "observables")
    if isinstance(spec.estimator, MedianOfMeans):
        groups, field = spec.estimator.groups, "estimator.groups"
        check_limit(groups, "max_groups", "The number of groups", "Ten is usual.", field)
        if groups > spec.settings:
            raise SpecError(
                f"Each group needs a setting, but there are {groups} groups and {spec.settings} "
                "settings. Use fewer groups.",
                field,
            )
    if spec.store:
        raise SpecError("This release cannot keep a simulation's shots. Leave it out.", "store")


def _with_defaults(spec: SimulateSpec) -> SimulateSpec:
    def with_grid(state: State | None) -> State | None:
        if not isinstance(state, ClusterState):
            return state
        rows, cols = grid_shape(state, spec.n)
        return state.model_copy(update={"rows": rows, "cols": cols})

    observables = []
    for observable, name in zip(spec.observables, names_of(spec.observables), strict=True):
        target = (
            {"target": with_grid(observable.target)} if isinstance(observable, Fidelity) else {}
        )
        observables.append(observable.model_copy(update={"name": name, **target}))
    filled = {"state": with_grid(spec.state), "observables": observables}
    return spec.model_copy(update={"seed": check_seed(spec.seed), **filled})
