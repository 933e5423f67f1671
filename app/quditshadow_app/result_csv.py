"""A result as a table."""

import csv
import io

from quditshadow.schemas import Estimate, Result

_FORMULA_STARTS = ("=", "+", "-", "@")


def result_as_csv(result: Result) -> str:
    rows = [_row(result, i, estimate) for i, estimate in enumerate(result.estimates)]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _row(result: Result, index: int, estimate: Estimate) -> dict[str, object]:
    low, high = estimate.interval or (None, None)
    certified = estimate.gme and estimate.gme.certified
    codes = (w.code for w in result.warnings if w.observable in (index, None))
    return {
        "name": _as_text(estimate.name),
        "value": estimate.value,
        "std_error": estimate.std_error,
        "interval_low": low,
        "interval_high": high,
        "imag": estimate.imag,
        "imag_std_error": estimate.imag_std_error,
        "lower_bound": estimate.lower_bound,
        "lower_bound_kind": estimate.lower_bound_kind,
        "gme_threshold": estimate.gme and estimate.gme.threshold,
        "gme_certified": None if certified is None else str(certified).lower(),
        "method": estimate.method,
        "renyi2": estimate.renyi2 and estimate.renyi2.value,
        "renyi2_std_error": estimate.renyi2 and estimate.renyi2.std_error,
        "uncorrected": estimate.uncorrected,
        "uncorrected_std_error": estimate.uncorrected_std_error,
        "settings": result.settings,
        "shots": result.shots,
        "warnings": " ".join(codes),
    }


def _as_text(name: str) -> str:
    """The quote keeps a spreadsheet from running a name as a formula."""
    return f"'{name}" if name.lstrip().startswith(_FORMULA_STARTS) else name
