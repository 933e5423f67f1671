"""Roughly what a simulation costs. It sizes chunks and refuses hopeless jobs.

The figures are nanoseconds on a recent core. They are constants, never timed at run time, so that
the specification alone decides how a job is cut up.
"""

from collections.abc import Sequence

from quditshadow.gadgets import GadgetState
from quditshadow.kernels.rows import padded
from quditshadow.kernels.simd import LANES
from quditshadow.sampler import Sampler


def seconds_per_setting(states: Sequence[GadgetState], sampler: Sampler, shots: int) -> float:
    return sum(_nanoseconds(state, sampler, shots) for state in states) * 1e-9


def _nanoseconds(state: GadgetState, sampler: Sampler, shots: int) -> int:
    n, sites = state.n, len(state.coefficients) + len(sampler.t_gates)
    terms: int = state.d**sites
    drawing = 2000 + n * n // 4 * (4 if sampler.circuits == "full" else 1)
    eliminating = len(state.generators) ** 2 * padded(n) // LANES * 3 // 4
    conjugating = (sites + 1) * (500 + n * n // 16)
    tabulating = terms * (8 + 4 * sites)
    return drawing + eliminating + conjugating + tabulating + shots * (200 + 2 * n + 3 * terms)
