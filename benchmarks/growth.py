"""CPU time and peak memory at a usual size and at ten times it, against the work to be done."""

import json
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import quditshadow
from benchmarks.timing import duration, print_table

Task = Callable[[], object]

N, LOCAL = 20, {"type": "local"}
JOB = {"d": 3, "n": N, "state": {"type": "ghz"}, "observables": [{"type": "fidelity"}], "seed": 7}


class Case(NamedTuple):
    name: str
    usual: int
    task: Callable[[int], Task]
    work: int = 10  # how much more there is at ten times the size


def simulation(settings: int = 1000, **changes: Any) -> Task:
    return partial(quditshadow.simulate, JOB | {"settings": settings} | changes)


def gates(count: int) -> Task:
    lines = (f"CX {i % N} {(i + 1 + i // N % (N - 1)) % N}\nF {i % N}" for i in range(count // 2))
    return simulation(10, state={"type": "circuit", "circuit": "\n".join(lines)})


def operator(numbers: range) -> dict[str, Any]:
    """Each number's digits give a product of its own, on four qudits."""
    products = (" ".join(f"Z{5 * k + i // 5**k % 5}" for k in range(4)) for i in numbers)
    terms = zip(products, numbers, strict=True)
    return {
        "type": "operator",
        "terms": [{"product": f"{z} X{i // 625 % N}^{1 + i // (625 * N)}"} for z, i in terms],
    }


def observables(count: int, **changes: Any) -> Task:
    return simulation(observables=[operator(range(i, i + 1)) for i in range(count)], **changes)


def terms(count: int, **changes: Any) -> Task:
    return simulation(observables=[operator(range(count))], **changes)


def shots(count: int) -> list[tuple[int, str, str]]:
    """Ten to a setting, each with its label, bases and outcome."""
    rng = np.random.default_rng(count)
    bases, outcomes = (
        ["".join(map(str, row)) for row in rng.integers(bound, size=(count, N)).tolist()]
        for bound in (4, 3)
    )
    return [(i // 10, bases[i // 10], outcomes[i]) for i in range(count)]


def records(count: int) -> list[dict[str, Any]]:
    return [{"setting": i, "bases": bases, "outcomes": [row]} for i, bases, row in shots(count)]


def csv_upload(count: int) -> Task:
    lines = ["setting,bases,outcome", *(",".join(map(str, shot)) for shot in shots(count))]
    return partial(quditshadow.Shadows.from_file, "\n".join(lines).encode(), "csv", d=3, n=N)


def json_upload(count: int) -> Task:
    body = json.dumps({"records": records(count)}).encode()
    return partial(quditshadow.Shadows.from_file, body, "json", d=3, n=N)


def batches(count: int) -> Task:
    every = records(10 * count)

    def fill_and_estimate() -> object:
        shadows = quditshadow.Shadows(d=3, n=N)
        for start in range(0, len(every), 10):
            shadows.add({"records": every[start : start + 10]})
        return quditshadow.estimate({"observables": [operator(range(10))]}, shadows)

    return fill_and_estimate


MATCHED = {"ensemble": LOCAL, "estimator": {"type": "matched"}}
CASES = [
    Case("Gates in the state's circuit", 10_000, gates),
    Case("Settings", 10_000, simulation),
    Case("Shots in each of 100 settings", 1_000, lambda s: simulation(100, shots_per_setting=s)),
    Case("Observables, global", 20, observables),
    Case("Observables, local", 100, partial(observables, ensemble=LOCAL)),
    Case("Observables, matched", 50, partial(observables, **MATCHED)),
    Case("Terms, global", 1_000, terms),
    Case("Terms, local", 200, partial(terms, ensemble=LOCAL)),
    Case("Terms, matched", 200, partial(terms, **MATCHED)),
    Case("Qudits, global: n³", 100, lambda n: simulation(20, n=n), work=1000),
    Case("Qudits, local: n³", 100, lambda n: simulation(20, n=n, ensemble=LOCAL), work=1000),
    Case("Rows of a CSV upload", 10_000, csv_upload),
    Case("Records of a JSON upload", 5_000, json_upload),
    Case("Batches, added and then read", 100, batches),
]


def seconds(task: Task) -> float:
    start = time.process_time()
    task()
    return time.process_time() - start


def megabytes(task: Task) -> float:
    """What Python and NumPy hold at the peak, beside the input. Kernels allocate nothing."""
    tracemalloc.start()
    try:
        task()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def row(case: Case, rounds: int = 3) -> list[str]:
    tasks = case.task(case.usual), case.task(10 * case.usual)
    tasks[0]()  # loads the kernels
    usual, tenfold = (min(seconds(task) for _ in range(rounds)) for task in tasks)
    small, large = map(megabytes, tasks)
    times = [f"{duration([usual])}, {duration([tenfold])}", f"{tenfold / usual:,.1f}×"]
    sizes = [f"{small:.1f}, {large:.1f}", f"{large / small:,.1f}×"]
    return [case.name, f"{case.usual:,}", f"{case.work:,}×", *times, *sizes]


def report() -> None:
    header = ["Ten times the", "From", "Work", "CPU time", "Growth", "Peak MB", "Growth"]
    print_table(header, [row(case) for case in CASES])
