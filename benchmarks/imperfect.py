"""The fidelity that a perfect four-qutrit GHZ state reads, when the measurement is imperfect."""

import numpy as np

from benchmarks.timing import print_table
from quditshadow import Sampler, Shadows, estimate
from tests.oracles import dense

D, N, SETTINGS, SHOTS = 3, 4, 3000, 10
GATE_ERROR, MISREADS = 0.03, np.linspace(0.01, 0.08, N)
GHZ = dense.state("F 0; CX 0 1 0 2 0 3", D, N)


def measure(circuit: str, rng: np.random.Generator) -> np.ndarray:
    """A two-qutrit gate may depolarize its pair, and a qutrit may read as another level."""
    states = np.repeat(GHZ[:, None], SHOTS, axis=1)
    for name, power, qudits in dense.gates_of(circuit):
        states = dense.apply_matrix(dense.gate_matrix(name, power, D), qudits, states, D, N)
        for shot in np.flatnonzero(rng.random(SHOTS) < GATE_ERROR * (len(qudits) - 1)):
            error = dense.weyl(*rng.integers(D, size=(2, 2)), D)
            states[:, [shot]] = dense.apply_matrix(error, qudits, states[:, [shot]], D, N)
    drawn = [rng.choice(D**N, p=abs(state) ** 2) for state in states.T]
    misread = (rng.random((SHOTS, N)) < MISREADS) * rng.integers(1, D, size=(SHOTS, N))
    return (dense.all_outcomes(D, N)[drawn] + misread) % D


def report() -> None:
    rng, rows = np.random.default_rng(), []
    for circuits in ("compact", "full"):
        ensemble, seed = {"t_gates": 1, "circuits": circuits}, int(rng.integers(2**53))
        sampler = Sampler(D, N, seed=seed, **ensemble)
        outcomes = [measure(str(sampler.circuit(i)), rng) for i in range(SETTINGS)]
        dataset = {"d": D, "ensemble": ensemble, "seed": seed}
        shadows = Shadows.from_arrays(outcomes, setting=range(SETTINGS), **dataset)
        question = {"observables": [{"type": "fidelity", "target": {"type": "ghz"}}]}
        (fidelity,) = estimate(question, shadows).estimates
        rows.append([circuits, f"{fidelity.value:.2f} ± {fidelity.std_error:.2f}"])
    print_table(["Circuits", "Fidelity read"], rows)
