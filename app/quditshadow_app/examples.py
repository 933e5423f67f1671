"""Requests that work as they stand, for the greeting and the API docs."""

from typing import Any

MAIN_JOB = {
    "kind": "simulate",
    "d": 3,
    "n": 100,
    "state": {"type": "ghz"},
    "noise": {"depolarizing": 0.1},
    "ensemble": {"type": "global", "t_gates": 1},
    "observables": [{"type": "fidelity"}],
    "settings": 5000,
    "seed": 7,
}

STUDY: dict[str, Any] = {
    "kind": "study",
    "base": {"n": 10, "state": {"type": "ghz"}, "observables": [{"type": "fidelity"}], "seed": 7},
    "vary": {"d": [3, 5], "ensemble.t_gates": [0, 1, 2]},
    "repeats": 20,
    "sample_sizes": [100, 300, 1000],
}

DATASET = {"name": "ghz", "d": 3, "n": 3, "ensemble": {"type": "global", "t_gates": 1}}

SHOTS = {
    "records": [
        {"setting": 0, "outcomes": [[0, 1, 2], [0, 1, 1]], "lost": 1},
        {"setting": 1, "counts": {"012": 7, "210": 3}},
    ]
}

SHOTS_AS_CSV = "setting,outcome,count\n0,012,1\n1,012,7\n1,210,3\n"
