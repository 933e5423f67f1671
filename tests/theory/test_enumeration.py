"""Exact values against a list of every state that the ensemble measures."""

import numpy as np
import pytest

from quditshadow import theory
from tests.oracles import chains, dense, orbits, scores

GLOBAL = [
    (2, 1, ()),
    (2, 2, (1,)),
    (2, 3, ()),
    (3, 1, (1,)),
    (3, 2, ()),
    (3, 2, (1,)),
    (5, 1, ()),
    (5, 1, (2,)),
    (5, 2, ()),
    (7, 1, (1,)),
    (7, 1, (2,)),
    (7, 1, (3,)),
]


def exactly(value):
    return pytest.approx(value, rel=1e-10, abs=1e-12)


def random_matrix(rng, side):
    return rng.normal(size=(side, side, 2)) @ [1, 1j]


@pytest.mark.parametrize(("d", "n", "t_gates"), [*GLOBAL, (2, 3, None), (3, 2, None), (5, 1, None)])
def test_dense_observables(rng, d, n, t_gates):
    ensemble = {"local": True} if t_gates is None else {"t_gates": t_gates}
    for m in {1, n}:
        matrix, vector = random_matrix(rng, d**m), chains.random_vector(rng, d, n)
        whole, rho = scores.on_sites(matrix, range(m), d, n), np.outer(vector, vector.conj())
        norm = theory.matrix_norm_squared(matrix, d, n, **ensemble)
        assert norm == exactly(orbits.norm_squared(whole, d, n, t_gates))
        noise = {"depolarizing": 0.1, "local_depolarizing": 0.2}
        reduced = scores.reduced(rho, range(m), d, n)
        expected = orbits.variance(whole, dense.depolarize(rho, 0.1, 0.2, d, n), d, n, t_gates)
        assert theory.matrix_variance(matrix, reduced, d, n, **ensemble, **noise) == exactly(
            expected
        )


@pytest.mark.parametrize(("d", "n", "t_gates"), GLOBAL)
def test_stabilizer_projectors(rng, d, n, t_gates):
    vector = chains.random_vector(rng, d, n)
    rho = dense.depolarize(np.outer(vector, vector.conj()), 0.3, 0, d, n)
    for log_rank in range(n):
        code = dense.code_projector([dense.product(f"X{q}", d, n) for q in range(log_rank, n)], d)
        norm = theory.projector_norm_squared(d, n, t_gates, log_rank=log_rank)
        assert norm == exactly(orbits.norm_squared(code, d, n, t_gates))
        weight = np.vdot(vector, code @ vector).real
        variance = theory.projector_variance(
            d, n, t_gates, log_rank=log_rank, weight=weight, depolarizing=0.3
        )
        assert variance == exactly(orbits.variance(code, rho, d, n, t_gates))


@pytest.mark.parametrize(("d", "n", "t_gates"), GLOBAL)
def test_magic_states(d, n, t_gates):
    for magic in ([], [1], [d - 1], [3 if d == 7 else 1], [1, d - 1][:n]):
        circuit = "; ".join(f"F {q}; T({c}) {q}" for q, c in enumerate(magic))
        target = dense.density(circuit + "; CX 0 1" * (n > 1), d, n)
        norm = theory.fidelity_norm_squared(d, n, t_gates, magic=magic)
        assert norm == exactly(orbits.norm_squared(target, d, n, t_gates))
        variance = theory.fidelity_variance(d, n, t_gates, magic=magic, depolarizing=0.2)
        rho = dense.depolarize(target, 0.2, 0, d, n)
        assert variance == exactly(orbits.variance(target, rho, d, n, t_gates))
        assert theory.depolarized_fidelity(d, n, 0.2) == exactly(np.trace(rho @ target).real)


@pytest.mark.parametrize(("n", "everywhere", "each"), [(2, 0, 0), (3, 0, 0), (3, 0.2, 0.1)])
def test_the_aklt_energy(n, everywhere, each):
    vector = chains.vector_of(chains.aklt_tensors(n))
    rho = dense.depolarize(np.outer(vector, vector.conj()), everywhere, each, 3, n)
    variance = theory.aklt_energy_variance(n, depolarizing=everywhere, local_depolarizing=each)
    assert variance == exactly(orbits.variance(scores.aklt_energy(n), rho, 3, n))


def test_a_stack_gives_each_matrix_its_own_value(rng):
    stack = rng.normal(size=(3, 100, 9, 9))
    norms = theory.matrix_norm_squared(stack, 3, t_gates=1)
    assert norms.shape == (3, 100)
    assert norms[2, 99] == exactly(orbits.norm_squared(stack[2, 99], 3, 2, (1,)))


def test_a_variance_of_zero_stays_zero_on_many_qudits():
    """Sz scores 0 on its middle level in every setting, and rounding must not be scaled by D."""
    assert theory.matrix_variance(scores.spin("Sz", 3), [0, 1, 0], 3, n=100) == exactly(0)
