"""Specifications that are well formed, and small enough to run."""

import numpy as np
from hypothesis import strategies as st

from tests.fuzz import texts
from tests.fuzz.damage import pick

# 129 qudits cross the width of a vector register, and 127 is the largest digit range.
SYSTEMS = [(3, 3), (2, 1), (2, 2), (2, 5), (3, 1), (3, 2), (3, 4), (5, 2), (7, 3), (13, 1), (11, 2)]
LARGE_SYSTEMS = [(2, 65), (2, 129), (3, 129), (127, 1), (31, 9)]
names = st.text(st.characters(exclude_categories=["Cc", "Cs"]), min_size=1, max_size=5)


def generator(draw):
    """For arrays, which are slow to draw entry by entry."""
    return np.random.default_rng(draw(st.integers(0, 2**32)))


def some_of(draw, **fields):
    return {name: value for name, value in fields.items() if draw(st.booleans())}


def _numbers(draw, *shape):
    shape = pick(draw, [shape, (*shape, 2)])
    return (generator(draw).normal(size=shape) * pick(draw, [1, 1, 1e-30, 1e30])).tolist()


def _generators(draw, d, qudits):
    return [
        {"product": f"{pick(draw, 'XZ')}{qudit}", "phase": draw(st.integers(-d, d))}
        if qudit < 3
        else f"Z{qudit} Z{qudit - 1}^0"
        for qudit in qudits
    ]


def state(draw, d, n):
    kinds = ["ghz", "cluster", "graph", "circuit", "stabilizer"]
    kind = pick(draw, kinds + (["vector", "mps"] + ["aklt"] * (d == 3)) * (d**n < 400))
    found = {"type": kind}
    if kind == "cluster":
        rows = pick(draw, [rows for rows in range(1, 4) if n % rows == 0])
        found |= some_of(draw, rows=rows, periodic=True)
    elif kind == "graph":
        chain = texts.sites(draw, n, 3)
        found["edges"] = [[*chain[i : i + 2], i - 1] for i in range(len(chain) - 1)]
    elif kind == "circuit":
        found["circuit"] = texts.circuit(draw, d, n, most_t=int(d < 31))
    elif kind == "stabilizer":
        found["generators"] = _generators(draw, d, range(n))
    elif kind == "vector":
        found["amplitudes"] = _numbers(draw, d**n)
    elif kind == "mps":
        bonds = [1, *(draw(st.integers(1, 3)) for _ in range(n - 1)), 1]
        found["tensors"] = [_numbers(draw, bonds[i], d, bonds[i + 1]) for i in range(n)]
    if draw(st.booleans()):
        found["then"] = texts.circuit(draw, d, n, most_t=int(d < 11))
    return found


def _term(draw, d, n):
    coefficient = some_of(draw, coefficient=_numbers(draw))
    if d > 13 or draw(st.booleans()):
        return {"product": texts.product(texts.factors(draw, d, n, spins=d < 31)), **coefficient}
    sites = texts.sites(draw, n, draw(st.integers(1, 2 if d < 5 else 1)))
    return {"sites": sites, "matrix": _numbers(draw, *[d ** len(sites)] * 2), **coefficient}


def observable(draw, d, n, has_state=True):
    kind = pick(draw, ["fidelity", "operator", "projector", "purity"] + ["aklt_energy"] * (d == 3))
    found = {"type": kind}
    if kind == "fidelity" and not (has_state and draw(st.booleans())):
        found["target"] = state(draw, d, n)
    elif kind == "operator":
        found["terms"] = [_term(draw, d, n) for _ in range(draw(st.integers(1, 3)))]
    elif kind == "projector":
        found["generators"] = _generators(draw, d, texts.sites(draw, n, draw(st.integers(1, 3))))
    elif kind == "purity":
        found["sites"] = texts.sites(draw, n, draw(st.integers(1, 2 if d < 11 else 1)))
        found["method"] = pick(draw, ["auto", "auto", "across_settings", "within_settings"])
    return found


def ensemble(draw, d, n):
    if draw(st.booleans()):
        return {"type": "local"}
    t_gates = pick(draw, [0, 1, [-1], [1, d + 1][: n if d < 11 else 1]])
    return {"type": "global", "t_gates": t_gates, "circuits": pick(draw, ["compact", "full"])}


def _noise(draw):
    chances = [pick(draw, [0.1, 0.0, 1.0]) for _ in range(2)]
    return some_of(draw, depolarizing=chances[0], local_depolarizing=chances[1])


def _questions(draw, d, n, is_local, has_state):
    observables = [observable(draw, d, n, has_state) for _ in range(draw(st.integers(1, 2)))]
    observables[0] |= some_of(draw, name=draw(names))
    estimators = [{"type": "mean"}, {"type": "median_of_means", "groups": 2}]
    estimator = pick(draw, estimators + [{"type": "matched"}] * is_local)
    return {"observables": observables, **some_of(draw, estimator=estimator, confidence=0.9)}


@st.composite
def simulations(draw, systems=SYSTEMS * 2 + LARGE_SYSTEMS):
    d, n = pick(draw, systems)
    measured = ensemble(draw, d, n)
    return {
        "kind": "simulate",
        "d": d,
        "n": n,
        "state": state(draw, d, n),
        "noise": _noise(draw),
        "ensemble": measured,
        "settings": pick(draw, [9, 2, 1, 40]),
        "shots_per_setting": pick(draw, [2, 1, 5]),
        "seed": draw(st.integers(0, 2**53 - 1)),
        **_questions(draw, d, n, measured["type"] == "local", has_state=True),
    }


def estimate(draw, dataset):
    d, n, is_local = dataset["d"], dataset["n"], dataset["ensemble"]["type"] == "local"
    found = {"kind": "estimate", **_questions(draw, d, n, is_local, has_state=False)}
    found |= some_of(draw, lost="discard", batches=[[0, 1]], follow=True)
    if is_local:
        confusion = (0.9 * np.eye(d) + 0.1 / d).tolist()
        design = pick(draw, ["random", "chosen", "exhaustive"])
        found |= some_of(draw, design=design, readout=[confusion] * n)
    return found


@st.composite
def studies(draw):
    base = draw(simulations(SYSTEMS)) | {"settings": 6}
    d, n = base["d"], base["n"]
    path, values = pick(
        draw,
        [
            ("noise.depolarizing", [0.0, 0.5]),
            ("ensemble", [base["ensemble"], ensemble(draw, d, n)]),
            ("observables.0", [observable(draw, d, n)]),
            ("state.then", [None, "F 0"]),
            ("name", ["=1", "-2"]),
            ("seed", [0, 2**53 - 1]),
        ],
    )
    vary = pick(draw, [{path: values}, [{path: value} for value in values]])
    rest = some_of(draw, vary=vary, sample_sizes=[6, 2])
    return {"kind": "study", "base": base, "repeats": draw(st.integers(1, 3)), **rest}


@st.composite
def predictions(draw):
    d, n = pick(draw, SYSTEMS * 2 + LARGE_SYSTEMS)
    known = {"state": state(draw, d, n), "noise": _noise(draw)} if draw(st.booleans()) else {}
    return {
        "d": d,
        "n": n,
        "ensemble": ensemble(draw, d, n),
        "observable": observable(draw, d, n, has_state=bool(known)),
        **known,
        **some_of(draw, confidence=0.9, precision=0.1),
    }
