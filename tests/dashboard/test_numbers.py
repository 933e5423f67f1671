"""Rounding, checked in exact decimals."""

from decimal import Decimal
from fractions import Fraction

import pytest

_CALL = """async ([name, cases]) => {
    const numbers = await import('./dashboard/numbers.js');
    return cases.map((each) => numbers[name](...each));
}"""


def exact(text):
    return Fraction(text.replace("−", "-"))


@pytest.fixture
def call(tab):
    tab.open()
    return lambda name, cases: tab.page.evaluate(_CALL, [name, cases])


def test_figures_read_as_a_physicist_writes_them(call):
    cases = {
        (0.93712, 0.0287): "0.937 ± 0.029",
        (-0.0004, 0.12): "0.00 ± 0.12",
        (0.99999, 0.000012): "0.999990 ± 0.000012",
        (0.9999999, 0): "0.9999999 ± 0",
        (-2.5, None): "−2.5 ± unknown",
        (123456.0, 2345.0): "1.235e+5 ± 2.3e+3",
        (3.21e-12, 4.5e-13): "3.21e-12 ± 4.5e-13",
        (None, None): None,
    }
    assert call("withError", [list(each) for each in cases]) == list(cases.values())
    assert call("percent", [[0.95], [0.99999], [0.57]]) == ["95%", "99.999%", "57%"]
    assert call("about", [[0.9], [0.99996], [1 / 3]]) == ["0.9", "≈ 1", "≈ 0.3333"]


def test_rounding_never_flatters(call, rng):
    values = rng.normal(size=300) * 10.0 ** rng.integers(-20, 20, 300)
    errors = abs(values) * 10 ** rng.uniform(-17, 2, 300)
    pairs = zip(values.tolist(), errors.tolist(), strict=True)
    estimates = [{"value": v, "std_error": e, "interval": [v - 2 * e, v + 2 * e]} for v, e in pairs]
    for each, text in zip(estimates, call("intervalText", [[e] for e in estimates]), strict=True):
        low, high = map(exact, text.split(" to "))
        true_low, true_high = (Fraction(Decimal(repr(end))) for end in each["interval"])
        assert 0 <= true_low - low <= each["std_error"] / 9, (each, text)
        assert 0 <= high - true_high <= each["std_error"] / 9, (each, text)

    thresholds = [1 / 3, 0.5, *rng.random(8).tolist()]
    close = [(t + s * 10.0**-p, t) for t in thresholds for s in (-1, 0, 1) for p in range(3, 17)]
    cases = [[{"lower_bound": b, "std_error": 0.1, "gme": {"threshold": t}}] for b, t in close]
    for (bound, threshold), shown in zip(close, call("boundTexts", cases), strict=True):
        assert exact(shown["bound"]) <= exact(repr(bound))
        assert (exact(shown["bound"]) > exact(shown["threshold"])) == (bound > threshold)
