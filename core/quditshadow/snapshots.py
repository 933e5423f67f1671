"""Global snapshots of Clifford+T states: drawing outcomes, and scoring a projector on them."""

import numpy as np

from quditshadow.gadgets import GadgetState
from quditshadow.kernels.outcomes import Device, new_device
from quditshadow.kernels.rows import Digits, Floats, Integers, field_of
from quditshadow.kernels.shots import run_settings
from quditshadow.kernels.subgroup import new_search
from quditshadow.sampler import Sampler


class Snapshots:
    """One state's working space under one sampler, for one thread.

    Setting indices[i] has the shots from starts[i] to starts[i + 1]. Each shot's score is
    tr(Π·ρ̂), for the projector Π on the state and the shot's snapshot ρ̂.
    """

    def __init__(self, state: GadgetState, sampler: Sampler) -> None:
        generators, k = len(state.generators), len(sampler.t_gates)
        self._state, self._seed = state, sampler.seed
        self._setting = sampler._new_setting()
        self._search = new_search(state.d, state.n, generators, generators + k, state.n)
        self._law = state.new_law(sampler.t_gates)

    def measure(self, indices: Integers, starts: Integers, device: Device) -> tuple[Digits, Floats]:
        """Outcomes of the state on a noisy device, and their scores."""
        outcomes = np.empty((starts[-1], self._state.n), np.uint8)
        return outcomes, self._run(indices, starts, device, True, outcomes)

    def score(self, indices: Integers, starts: Integers, outcomes: Digits) -> Floats:
        """Scores of outcomes whose digits are known to be below d."""
        return self._run(indices, starts, new_device(self._state.n), False, outcomes)

    def _run(
        self, indices: Integers, starts: Integers, device: Device, sample: bool, outcomes: Digits
    ) -> Floats:
        state, excesses = self._state, np.empty(len(outcomes))
        workspace = self._setting, self._search, self._law, device, field_of(state.d)
        run_settings(
            state.group, *workspace, self._seed, indices, starts, sample, outcomes, excesses
        )
        # (D + 1)·⟨Π⟩ - K, arranged so that D is never formed and nothing large cancels.
        with np.errstate(over="ignore"):
            np.multiply(excesses, state.rank + state.share, out=excesses, where=excesses != 0.0)
        return state.share + excesses
