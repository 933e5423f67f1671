"""Requests that work as they stand, for the greeting and the API docs."""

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
