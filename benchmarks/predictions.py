"""The time of one prediction, after its first call. The target is 100 ms up to d = 31."""

import functools
from typing import Any

from benchmarks.timing import duration, interleave, print_table
from quditshadow import predict

DIMENSIONS = (2, 3, 7, 13, 31)
ROUNDS = 5


def _operator(*products: str) -> dict[str, Any]:
    return {"observable": {"type": "operator", "terms": [{"product": p} for p in products]}}


LOCAL = {"ensemble": {"type": "local"}}
LOCAL_NOISE = {"noise": {"local_depolarizing": 0.001}}
CHAIN = [f"Z{q} Z{q + 1}^-1" for q in range(99)]
CASES: dict[str, dict[str, Any]] = {
    "GHZ fidelity, 2 T gates": {},
    "The same at n = 2,000": {"n": 2000},
    "The same with local noise": LOCAL_NOISE,
    "T·GHZ fidelity": {"state": {"type": "ghz", "then": "T 0"}},
    "T·GHZ against GHZ": {
        "state": {"type": "ghz", "then": "T 0"},
        "observable": {"type": "fidelity", "target": {"type": "ghz"}},
    },
    "Cluster chain, local noise": {"state": {"type": "cluster"}, **LOCAL_NOISE},
    "Projector of rank d": {"observable": {"type": "projector", "generators": CHAIN}},
    "Sz·Sz": _operator("Sz0 Sz4"),
    "Local: GHZ fidelity": LOCAL,
    "Local: Sz·Sz": LOCAL | _operator("Sz0 Sz4"),
    "Local: 99 Weyl terms": LOCAL | _operator(*CHAIN),
    "Local: AKLT energy": LOCAL
    | {"state": {"type": "aklt"}, "observable": {"type": "aklt_energy"}},
}


def _once(spec: dict[str, Any]) -> int:
    predict(spec)
    return 1


def _cell(d: int, changes: dict[str, Any]) -> str:
    spec = {"d": d, "n": 100, "state": {"type": "ghz"}, "ensemble": {"t_gates": 2}}
    spec |= {"observable": {"type": "fidelity"}, **changes}
    if d != 3 and spec["state"] == {"type": "aklt"}:
        return ""
    times = interleave({d: functools.partial(_once, spec)}, ROUNDS)[d]
    mark = {"variance": "", "shadow_norm_squared": " *"}.get(str(predict(spec).based_on), " †")
    return duration(times) + mark


def report() -> None:
    print("At n = 100, on a GHZ state. * is from the exact shadow norm, and † from the bound.\n")
    rows = [[name, *(_cell(d, changes) for d in DIMENSIONS)] for name, changes in CASES.items()]
    print_table(["Prediction", *(f"d = {d}" for d in DIMENSIONS)], rows)
