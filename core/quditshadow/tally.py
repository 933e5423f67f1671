"""Merging chunks in order, and reading estimates off what has been merged."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quditshadow import moments
from quditshadow.estimates import Question, answer
from quditshadow.kernels.rows import Floats
from quditshadow.moments import COUNT, MEAN
from quditshadow.schedule import Schedule, group_edges
from quditshadow.schemas import Estimate, ResultWarning


@dataclass(frozen=True, eq=False)
class Tally:
    """The summary of all settings up to each cut so far, and last, of all that are merged."""

    prefixes: Floats

    @classmethod
    def empty(cls) -> "Tally":
        return cls(np.zeros((0, 5, 1)))

    @property
    def settings(self) -> int:
        return int(self.prefixes[-1, COUNT, 0]) if len(self.prefixes) else 0

    def extended(self, blocks: Floats, schedule: Schedule) -> "Tally":
        prefixes = list(self.prefixes)
        for block in blocks:
            if not prefixes:
                prefixes.append(block)
            elif schedule.is_cut(int(prefixes[-1][COUNT, 0])):
                prefixes.append(moments.merge(prefixes[-1], block))
            else:
                prefixes[-1] = moments.merge(prefixes[-1], block)
        return Tally(np.array(prefixes))

    def answers(
        self, questions: Sequence[Question], settings: int, groups: int | None
    ) -> tuple[list[Estimate], list[ResultWarning]]:
        """For the first `settings`, by the mean or by the median of this many groups' means."""
        summary = self._at([settings])[0]
        medians = self._medians(settings, groups) if groups else [None] * len(questions)
        pairs = [answer(q, summary[:, q.index], medians[q.index]) for q in questions]
        return [estimate for estimate, _ in pairs], [w for _, found in pairs for w in found]

    def _at(self, counts: Sequence[int]) -> Floats:
        return self.prefixes[np.searchsorted(self.prefixes[:, COUNT, 0], counts)]

    @np.errstate(over="ignore", invalid="ignore")
    def _medians(self, settings: int, groups: int) -> Sequence[float | None]:
        edges = group_edges(settings, groups)
        prefixes = self._at(edges[1:])
        sums = np.diff(prefixes[:, COUNT] * prefixes[:, MEAN], axis=0, prepend=0.0)
        medians: list[float] = np.median(sums / np.diff(edges)[:, None], axis=0).tolist()
        return medians
