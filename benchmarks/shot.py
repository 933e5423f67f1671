"""The time of a whole shot against Stim's, and memory against the number of settings."""

import subprocess
import sys
from typing import Any

from benchmarks import stim_peer
from benchmarks.timing import Work, duration, interleave, print_table, ratio
from quditshadow import simulate

_PEAK_MEMORY = """
import resource, quditshadow
quditshadow.simulate({spec})
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def ghz_job(d: int, k: int, settings: int) -> dict[str, Any]:
    state, ensemble, observables = {"type": "ghz"}, {"t_gates": k}, [{"type": "fidelity"}]
    parts = {"state": state, "ensemble": ensemble, "observables": observables}
    return {"d": d, "n": 100, "settings": settings, **parts}


def our_shots(spec: dict[str, Any]) -> Work:
    return lambda: simulate(spec).shots


def speed() -> None:
    cases = [(d, k) for d in (2, 3, 5, 7) for k in (0, 1, 2)]
    contenders: dict[object, Work] = {
        "random": stim_peer.random_tableau_shots(100, 200),
        "compact": stim_peer.compact_circuit_shots(100, 200),
        **{case: our_shots(ghz_job(*case, 30_000)) for case in cases},
    }
    times = interleave(contenders, rounds=5)
    print(f"Stim: {duration(times['random'])}; on compact circuits: {duration(times['compact'])}\n")
    peers = times["random"], times["compact"]
    rows = [[*c, duration(times[c]), *(ratio(peer, times[c]) for peer in peers)] for c in cases]
    print_table(["d", "k", "A shot", "Against Stim", "Against Stim on compact circuits"], rows)


def memory() -> None:
    rows = []
    for settings in (10**4, 10**5, 10**6, 3 * 10**6):
        code = _PEAK_MEMORY.format(spec=ghz_job(3, 1, settings))
        peak = int(subprocess.check_output([sys.executable, "-c", code]))
        rows.append(
            [f"{settings:,}", f"{peak / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MB"]
        )
    print_table(["Settings", "Peak memory"], rows)


if __name__ == "__main__":
    memory()  # first, since a child's peak starts from its parent's size
    speed()
