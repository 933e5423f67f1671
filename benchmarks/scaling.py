"""A picture of a shot's time against n, d and the number of T gates."""

import statistics
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.engine import GHZ, Case, job, our_shots
from benchmarks.timing import interleave

PICTURE = Path(__file__).parents[1] / "docs" / "scaling.png"


def microseconds(case: Case, n: int) -> float:
    settings = max(10, min(5000, 10**10 // n**3, 5 * 10**6 // case.d**case.k))
    (times,) = interleave({"ours": our_shots(job(case, n, GHZ, settings))}, rounds=3).values()
    return 1e6 * statistics.median(times)


def report() -> None:
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    by_n, by_d, by_k = figure.subplots(1, 3)
    sizes, primes = [10, 30, 100, 128, 130, 300, 1000, 2000], [2, 3, 5, 7, 13, 31, 61, 127]
    for d in (2, 3, 7):
        by_n.loglog(sizes, [microseconds(Case(d, 0), n) for n in sizes], ".-", label=f"d = {d}")
        counts = range({2: 13, 3: 11, 7: 7}[d])
        times = [microseconds(Case(d, k), 100) for k in counts]
        by_k.semilogy(counts, times, ".-", label=f"d = {d}")
    for k in (0, 1, 2):
        by_d.loglog(primes, [microseconds(Case(d, k), 100) for d in primes], ".-", label=f"k = {k}")
    by_n.set(xlabel="n, with no T gate", ylabel="µs a shot")
    by_d.set(xlabel="d, at n = 100")
    by_k.set(xlabel="t + k, at n = 100")
    for axes in figure.axes:
        axes.legend()
        axes.grid(alpha=0.3)
    figure.savefig(PICTURE, dpi=90)
    print(f"Drew docs/{PICTURE.name}.\n")
