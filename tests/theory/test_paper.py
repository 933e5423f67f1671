"""The paper's statements and tables, against the exact values."""

import numpy as np
import pytest

from quditshadow import SpecError, theory
from tests.oracles import dense

PRIMES = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31]
VARIANCES = {
    2: [2, 2, 2, 2],
    3: [4, 3.33333, 2.88889, 2.59259],
    5: [8, 4.4, 2.96, 2.384],
    7: [12, 6.33681, 3.89019, 2.82777],
    11: [20, 5.27273, 2.59504, 2.10819],
    13: [24, 4.57541, 2.59281, 2.15571],
}
ROUNDING = 1 + 1e-12


@pytest.mark.parametrize("n", [100, 2000])
def test_variances_on_many_qudits(n):
    for d, row in VARIANCES.items():
        assert [round(theory.fidelity_variance(d, n, k), 5) for k in range(4)] == row
        assert [round(theory.fidelity_variance(d, n, 1, magic=t), 5) for t in range(3)] == row[1:]
    assert round(theory.fidelity_variance(7, n, [2]), 4) == 3.8486
    assert round(theory.fidelity_variance(7, n, [3, 2]), 4) == 2.0097
    assert theory.fidelity_variance(3, 2, 1) == pytest.approx(19 / 9)


def test_the_table_of_primitive_elements():
    found = [theory.primitive_element(d) for d in [*PRIMES[1:], 37, 41, 43, 47]]
    assert found == [2, 2, 3, 2, 2, 3, 2, 5, 2, 3, 2, 6, 3, 5]


@pytest.mark.parametrize(
    ("d", "exponents"),
    [
        (7, [[2], [2, 2], [1, 2]]),
        (13, [[0], [0, 0], [0, 1]]),
        (19, [[2], [2, 2], [0, 2]]),
        (31, [[0], [0, 0], [0, 2]]),
    ],
)
def test_the_table_of_best_t_gates(d, exponents):
    layers = [theory.best_t_gates(d, k, identical=same) for k, same in ((1, 0), (2, 1), (2, 0))]
    assert [[theory.cubic_character(d, c) for c in layer] for layer in layers] == exponents


@pytest.mark.parametrize("d", PRIMES)
def test_theorems_3_and_4(d):
    for n in (1, 2, 5, 50, 2000):
        for log_rank in {0, n // 2, n - 1}:
            ratios = [
                theory.projector_norm_squared(d, n, k, log_rank=log_rank, relative=True)
                for k in range(min(n, 3) + 1)
            ]
            assert ratios[0] == pytest.approx(theory.theorem_3(d, n, log_rank), rel=1e-12)
            for k, ratio in enumerate(ratios[1:], start=1):
                assert 1 <= ratio * ROUNDING <= theory.theorem_4(d, k) * ROUNDING**2


@pytest.mark.parametrize(("d", "n"), [(2, 3), (3, 1), (3, 2), (5, 2), (7, 1), (7, 2)])
def test_the_bounds_on_random_observables(rng, d, n):
    side = d**n
    general = rng.normal(size=(10, side, side, 2)) @ [1, 1j]
    for diagonal, given in ((False, general), (True, general.real * np.eye(side))):
        stack = given - np.einsum("bii,jk->bjk", given, np.eye(side)) / side
        stack /= np.linalg.norm(stack, axis=(1, 2), keepdims=True)
        for matrix, norm in zip(stack, theory.matrix_norm_squared(stack, d), strict=True):
            low, high = theory.theorem_2(d, n, 1, np.linalg.norm(matrix, 2), diagonal=diagonal)
            assert low / ROUNDING <= norm <= high * ROUNDING
        assert theory.matrix_norm_squared(stack, d, t_gates=n).max() <= theory.theorem_4(d, n)
        local = theory.matrix_norm_squared(stack, d, local=True)
        assert local.max() <= theory.theorem_1(d, n) * ROUNDING
    weyl = dense.weyl([1] * n, range(n), d)
    norm = theory.matrix_norm_squared(weyl, d, local=True)
    assert norm == pytest.approx(theory.proposition_1(d, n))


@pytest.mark.parametrize(
    ("name", "arguments", "keywords", "field"),
    [
        ("proposition_1", (4, 1), {}, "d"),
        ("theorem_1", (3, 1, float("nan")), {}, "hs_norm_squared"),
        ("theorem_2", (3, 1, 1, -1), {}, "operator_norm"),
        ("theorem_3", (3, 2, 2), {}, "log_rank"),
        ("theorem_4", (3, 0), {}, "k"),
        ("fidelity_variance", (3, 2, 3), {}, "t_gates"),
        ("fidelity_variance", (3, 2), {"magic": [3]}, "magic.0"),
        ("fidelity_variance", (3, 2), {"depolarizing": 1.5}, "depolarizing"),
        ("fidelity_norm_squared", (31, 9), {"magic": 9}, "magic"),
        ("projector_variance", (3, 2), {"weight": "1"}, "weight"),
        ("matrix_norm_squared", (np.eye(4), 3), {}, "observable"),
        ("matrix_norm_squared", (np.eye(512), 2), {}, "observable"),
        ("matrix_norm_squared", (np.eye(9), 3, 1), {}, "n"),
        ("matrix_norm_squared", (np.eye(3), 3, 1, 1), {"local": True}, "t_gates"),
        ("matrix_variance", (np.eye(2), [1, 1], 2), {}, "state"),
        ("aklt_energy_variance", (1,), {}, "n"),
        ("cubic_character", (7, 14), {}, "coefficient"),
        ("best_t_gates", (7, 50), {}, "k"),
    ],
)
def test_bad_arguments(name, arguments, keywords, field):
    with pytest.raises(SpecError) as caught:
        getattr(theory, name)(*arguments, **keywords)
    assert caught.value.field == field
