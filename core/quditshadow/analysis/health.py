"""Signs that data is not what it claims to be: a stuck qudit, or settings that are not random."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from quditshadow.analysis.blocks import Block, Run
from quditshadow.analysis.part import merge
from quditshadow.arrays import Arrays
from quditshadow.kernels.census import count_bases, hash_rows
from quditshadow.kernels.rows import Digits, Integers
from quditshadow.layout import Layout
from quditshadow.schemas import ResultWarning
from quditshadow.settings import GivenCliffords, LocalBases, Settings

_FALSE_ALARM = 1e-6
_EXCESS_OF_REPEATS = 1.5
_QUDITS_NAMED = 10


def summarise(block: Block, layout: Layout, state: Arrays) -> Arrays:
    hashes = state.pop("each_hash", np.zeros(len(block), np.uint64))
    for run, places in block:
        is_new = hashes[places] == 0
        hashes[places] = _hashes(run.shots.settings, len(run.numbers))
        state |= merge(state, _count(run, is_new.astype(np.int64), layout))
    repeats = np.unique(hashes[hashes != 0], return_counts=True)[1]
    pairs = [(repeats * (repeats - 1)).sum() / 2, repeats.sum() * (repeats.sum() - 1) / 2]
    summary = state | {"pairs_sum": np.array(pairs)}
    state["each_hash"] = hashes
    return summary


def _hashes(settings: Settings, count: int) -> np.typing.NDArray[np.uint64]:
    """0 for the kinds of setting whose chance of repeating is unknown, or is our own doing."""
    hashes = np.zeros(count, np.uint64)
    if isinstance(settings, LocalBases):
        hash_rows(settings.bases, hashes)
    elif isinstance(settings, GivenCliffords):
        hash_rows(settings.symplectic.reshape(count, -1), hashes)
    return hashes


def _count(run: Run, is_new: Integers, layout: Layout) -> Arrays:
    outcomes, settings = run.shots.outcomes, run.shots.settings
    lowest, highest = outcomes.min(axis=0, initial=layout.d), outcomes.max(axis=0, initial=0)
    counted: Arrays = {"digit_min": lowest, "digit_max": highest}
    if not isinstance(settings, LocalBases):
        return counted | {"scrambled_sum": np.array([(run.is_first & (run.kept > 0)).sum()])}
    counted["settings_by_basis_sum"] = _by_basis(settings.bases, is_new, layout)
    if (lowest == highest).any():
        counted["shots_by_basis_sum"] = _by_basis(settings.bases, run.kept, layout)
    return counted


def _by_basis(bases: Digits, weights: Integers, layout: Layout) -> Integers:
    counts = np.zeros((layout.n, layout.d + 1), np.int64)
    count_bases(bases, weights, counts)
    return counts


def stuck_qudits(totals: Arrays, layout: Layout, is_random: bool) -> ResultWarning | None:
    """Those that read one digit so often, and in such varied bases, that no state explains it."""
    if "digit_min" not in totals:
        return None
    d, surprise = layout.d, np.zeros(layout.n)
    if (shots := totals.get("shots_by_basis_sum")) is not None:
        # In two unbiased bases, a digit's two probabilities add up to at most 1 + 1/√d.
        pairs = np.minimum(shots.sum(axis=1) - shots.max(axis=1), shots.sum(axis=1) // 2)
        surprise += -2 * pairs * math.log((1 + d**-0.5) / 2)
    if is_random and "scrambled_sum" in totals:
        surprise += totals["scrambled_sum"] * math.log(d)
    is_surprising = surprise > math.log(layout.n * d / _FALSE_ALARM)
    stuck = np.flatnonzero(is_surprising & (totals["digit_min"] == totals["digit_max"]))
    if not stuck.size:
        return None
    message = (
        f"These qudits read the same digit in every basis: {_named(stuck)}. No state does that, "
        "so nothing is certified. Check their detectors."
    )
    return ResultWarning(code="stuck_qudit", message=message)


def signs_of_design(totals: Arrays, layout: Layout) -> Iterator[ResultWarning]:
    """For data that is analysed as a random sample."""
    advice = "Estimates that take them as random can be far off."
    if layout.is_local:
        advice += ' If the bases were picked by hand, use "design": "chosen" or "exhaustive".'
    if (counts := totals.get("settings_by_basis_sum")) is not None:
        settings, chance = counts[0].sum(), 1 / (layout.d + 1)
        tails = np.minimum(
            special.bdtr(counts, settings, chance), special.bdtrc(counts - 1, settings, chance)
        )
        if (skewed := np.flatnonzero(tails.min(axis=1) < _FALSE_ALARM / counts.size)).size:
            message = f"The bases are far from uniform on these qudits: {_named(skewed)}. {advice}"
            yield ResultWarning(code="nonuniform_bases", message=message)
    repeats, pairs = totals.get("pairs_sum", np.zeros(2)).tolist()
    d, n = float(layout.d), layout.n
    expected = pairs * ((d + 1) ** -n if layout.is_local else d ** -(n * (n + 1) / 2))
    if (
        repeats > _EXCESS_OF_REPEATS * expected
        and special.pdtrc(repeats - 1, expected) < _FALSE_ALARM
    ):
        message = (
            "Settings repeat far more often than chance allows. Shots that share a setting need "
            f"one `setting` label, or the error bar is too narrow. {advice}"
        )
        yield ResultWarning(code="repeated_settings", message=message)


def _named(qudits: Integers) -> str:
    more = f" and {qudits.size - _QUDITS_NAMED} more" if qudits.size > _QUDITS_NAMED else ""
    return ", ".join(map(str, qudits[:_QUDITS_NAMED])) + more
