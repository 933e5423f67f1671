"""From one observable's summary to its estimate and warnings. See docs/statistics.md."""

import math
from dataclasses import dataclass

from scipy.special import stdtrit

from quditshadow.kernels.rows import Floats
from quditshadow.lower_bound import anytime_lower_bound
from quditshadow.schemas import Estimate, Gme, ResultWarning

_HOPELESS_SHARE_OF_BOUND = 1 / 100
_ROUNDING = 1e-12
_FEWEST_CARRYING_SETTINGS = 5
_UNPHYSICAL_ERRORS = 5


@dataclass(frozen=True)
class Question:
    """What is known of a projector before any data."""

    index: int
    name: str
    variance_bound: float
    rank: float  # no score is below minus this
    gme_threshold: float | None
    confidence: float


@dataclass(frozen=True)
class _Sample:
    count: float
    mean: float
    squares: float
    fourths: float

    @property
    def std_error(self) -> float:
        return math.sqrt(self.squares / (self.count - 1) / self.count)

    def has_spread(self, scale: float) -> bool:
        return math.sqrt(self.squares / self.count) > _ROUNDING * max(abs(self.mean), scale)


class _Answer:
    def __init__(self, question: Question, sample: _Sample) -> None:
        self._question, self._sample = question, sample
        threshold = question.gme_threshold
        gme = None if threshold is None else Gme(threshold=threshold, certified=None)
        self.estimate = Estimate(name=question.name, gme=gme)
        self.warnings: list[ResultWarning] = []

    def _warn(self, code: str, message: str) -> None:
        index = self._question.index
        self.warnings.append(ResultWarning(code=code, message=message, observable=index))

    def is_supported(self) -> bool:
        """The sample variance cannot see rare, large scores, but the proved bound can."""
        sample, bound = self._sample, self._question.variance_bound
        if not math.isfinite(sample.mean + sample.squares):
            self._warn("overflow", "A setting's score is past the float range: no estimate.")
            return False
        if sample.count >= bound:
            return True
        supported = sample.count >= bound * _HOPELESS_SHARE_OF_BOUND and sample.has_spread(
            self._question.rank
        )
        size = f"{bound:.4g}" if math.isfinite(bound) else "more than 1e308"
        verdict = "the error bar may be far too small" if supported else "there is no estimate"
        self._warn(
            "too_few_settings",
            f"One shot's variance may be as large as {size}, and with only {sample.count:.0f} "
            f"settings {verdict}. Take at least as many settings as that variance.",
        )
        return supported

    def add_value(self, median: float | None) -> None:
        sample, estimate = self._sample, self.estimate
        value = estimate.value = sample.mean if median is None else median
        estimate.imag = 0.0
        if sample.count < 2:
            self._warn("too_few_settings", "One setting gives no error bar. Take more.")
            return
        error = sample.std_error * (1.0 if median is None else math.sqrt(math.pi / 2))
        reach = -error * float(stdtrit(sample.count - 1, (1 - self._question.confidence) / 2))
        estimate.std_error, estimate.imag_std_error = error, 0.0
        estimate.interval = [value - reach, value + reach]
        self._check_tails()

    def _check_tails(self) -> None:
        """squares² / fourths counts the settings that the variance comes from."""
        sample, question = self._sample, self._question
        carrying = 0.0
        if sample.has_spread(question.rank) and 0 < sample.fourths < math.inf:
            carrying = sample.squares / sample.fourths * sample.squares
        if question.variance_bound > 0 and carrying < _FEWEST_CARRYING_SETTINGS:
            self._warn(
                "heavy_tails",
                f"About {carrying:.0f} of the {sample.count:.0f} settings carry the variance, so "
                "the error bar is itself uncertain. Take more settings, or for odd d add a T gate. "
                "The lower bound does not depend on the error bar.",
            )

    def add_lower_bound(self) -> None:
        sample, question, estimate = self._sample, self._question, self.estimate
        bound = anytime_lower_bound(
            sample.count, sample.mean, sample.squares, question.rank, question.confidence
        )
        if bound is not None:
            estimate.lower_bound, estimate.lower_bound_kind = bound, "anytime"
        if bound is None or self._is_far_outside():
            self._warn(
                "unphysical",
                f"The mean, {sample.mean:.4g}, is further outside [0, 1] than chance readily "
                "explains, so nothing is certified. Check the data, or take more.",
            )
        elif estimate.gme is not None:
            estimate.gme.certified = bound > estimate.gme.threshold

    def _is_far_outside(self) -> bool:
        sample = self._sample
        # The proved error, since a sample that lacks its rare large scores looks low and tight.
        error = math.sqrt(self._question.variance_bound / sample.count)
        return max(-sample.mean, sample.mean - 1) > _UNPHYSICAL_ERRORS * error + _ROUNDING


def answer(
    question: Question, summary: Floats, median: float | None = None
) -> tuple[Estimate, list[ResultWarning]]:
    """`summary` is the observable's column. A `median` of group means replaces the mean."""
    count, mean, squares, _, fourths = summary.tolist()
    reply = _Answer(question, _Sample(count, mean, squares, fourths))
    if reply.is_supported():
        reply.add_value(median)
        reply.add_lower_bound()
    return reply.estimate, reply.warnings
