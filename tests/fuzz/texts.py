"""Circuits and products, spelt in every way that the manual allows."""

from hypothesis import strategies as st

from tests.fuzz.damage import pick

ONE_QUDIT, TWO_QUDIT = ["F", "X", "Z", "S", "MUL"], ["CX", "CZ", "SWAP"]


def sites(draw, n, count):
    free = list(range(n))
    return [free.pop(draw(st.integers(0, len(free) - 1))) for _ in range(min(count, n))]


def gates(draw, d, n, most_t=2):
    """Each is (name, power, qudits)."""
    names = draw(st.lists(st.sampled_from(ONE_QUDIT + TWO_QUDIT * (n > 1)), max_size=6))
    for _ in range(draw(st.integers(0, most_t))):
        names.insert(draw(st.integers(0, len(names))), "T")
    found = []
    for name in names:
        power = draw(st.integers(1, d - 1)) + d * draw(st.integers(-2, 2))
        found.append((name, power, sites(draw, n, 1 + (name in TWO_QUDIT))))
    return found


def spelt(draw, gates):
    form = pick(draw, ["{}({}) {}", "{}({:+d}) {}", " {} ( {} )\t{} "])
    case = pick(draw, [str.upper, str.lower])
    gap = pick(draw, ["; ", "\n", "\r\n", ";;", " # T 0; F 9\n"])
    return gap.join(form.format(case(g), a, " ".join(map(str, q))) for g, a, q in gates)


def circuit(draw, d, n, most_t=2):
    return spelt(draw, gates(draw, d, n, most_t))


def factors(draw, d, n, spins=False):
    """Each is (letter, qudit, power)."""
    letters = ["X", "Z"] + ["Y"] * (d == 2) + ["Sx", "Sy", "Sz"] * spins
    powers = st.integers(0 if spins else -d, 2 * d)
    factor = st.tuples(st.sampled_from(letters), st.integers(0, n - 1), powers)
    return draw(st.lists(factor, max_size=3))


def product(factors):
    return " ".join(f"{letter}{qudit}^{power}" for letter, qudit, power in factors) or "I"
