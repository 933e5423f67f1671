"""Interleaved timing, so that a machine's moods affect every contender alike."""

import statistics
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TypeVar

Name = TypeVar("Name", bound=Hashable)

# Does some work, and says how many units of it that was.
Work = Callable[[], int]


def interleave(
    contenders: Mapping[Name, Work], rounds: int, warm_up: bool = True
) -> dict[Name, list[float]]:
    """Seconds a unit in each round, by default after a round that only warms up."""
    times: dict[Name, list[float]] = {name: [] for name in contenders}
    for _ in range(warm_up + rounds):
        for name, work in contenders.items():
            start = time.perf_counter()
            units = work()
            times[name].append((time.perf_counter() - start) / units)
    return {name: each[warm_up:] for name, each in times.items()}


def ratio(numerators: Sequence[float], denominators: Sequence[float]) -> str:
    """The median of the rounds' ratios, and their range."""
    ratios = [a / b for a, b in zip(numerators, denominators, strict=True)]
    places = 0 if min(ratios) >= 10 else 1 if min(ratios) >= 2 else 2
    middle, low, high = (f"{f(ratios):,.{places}f}" for f in (statistics.median, min, max))
    return f"{middle}× ({low}–{high})"


def duration(times: Sequence[float]) -> str:
    seconds = statistics.median(times)
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |")
    print(flush=True)
