"""The four kinds of state that every figure for the engine must hold for."""

from typing import Any

import numpy as np

from quditshadow import Sampler


def _random_css(d: int, n: int) -> str:
    """Half its generators are X-type and dense, which is the most work for the engine."""
    half, powers = n // 2, np.random.default_rng(0).integers(d, size=(n, n))
    links = (f"CX({powers[i, j]}) {i} {j}" for i in range(half) for j in range(half, n))
    return "\n".join([f"F {' '.join(map(str, range(half)))}", *links])


def states(d: int, n: int) -> dict[str, dict[str, Any]]:
    scramble = str(Sampler(d, n, seed=0).clifford(0).inverse())
    return {
        "GHZ": {"type": "ghz"},
        "cluster": {"type": "cluster", "rows": 10, "periodic": True},
        "random": {"type": "circuit", "circuit": scramble},
        "CSS": {"type": "circuit", "circuit": _random_css(d, n)},
    }
