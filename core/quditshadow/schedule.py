"""Where a run of settings is cut into chunks and blocks. Only the specification decides."""

import bisect
import itertools
import math
from dataclasses import dataclass

_FEWEST_EVEN_POINTS, _MOST_EVEN_POINTS = 20, 200
_EARLY_POINTS = (10, 20, 50)  # times each power of ten, before the evenly spaced ones begin
_MOST_KEPT_VALUES = 20_000


def group_edges(settings: int, groups: int) -> list[int]:
    """The i-th of N settings is in group ⌊i·groups/N⌋."""
    return [-(-group * settings // groups) for group in range(groups + 1)]


@dataclass(frozen=True)
class Schedule:
    """Counts of settings: `checkpoints` are the history's, and `cuts` adds their group edges."""

    total: int
    chunk_size: int
    checkpoints: list[int]
    cuts: list[int]

    @classmethod
    def of(cls, total: int, chunk_size: int, groups: int, observables: int) -> "Schedule":
        points = min(max(total // chunk_size, _FEWEST_EVEN_POINTS), _MOST_EVEN_POINTS)
        even = group_edges(total, points)[1:]
        early = (base * 10**power for power in range(12) for base in _EARLY_POINTS)
        wanted = sorted({*even, *itertools.takewhile(lambda point: point < even[0], early)})
        wanted = [point for point in wanted if point >= groups]
        stride = math.ceil(len(wanted) * groups * observables / _MOST_KEPT_VALUES)
        checkpoints = wanted[::-stride][::-1]
        cuts = {edge for point in checkpoints for edge in group_edges(point, groups)[1:]}
        return cls(total, chunk_size, checkpoints, sorted(cuts))

    @property
    def chunks(self) -> int:
        return -(-self.total // self.chunk_size)

    def block_edges(self, chunk: int) -> list[int]:
        start, stop = chunk * self.chunk_size, min((chunk + 1) * self.chunk_size, self.total)
        within = slice(bisect.bisect_right(self.cuts, start), bisect.bisect_left(self.cuts, stop))
        return [start, *self.cuts[within], stop]

    def is_cut(self, settings: int) -> bool:
        return self.cuts[bisect.bisect_left(self.cuts, settings)] == settings
