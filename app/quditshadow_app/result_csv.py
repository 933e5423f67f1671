"""A result as a table."""

import csv
import io
import json
import re
from collections import defaultdict
from collections.abc import Iterator

from quditshadow.schemas import Estimate, Result, StudyResult

# A spreadsheet that splits at semicolons or tabs ignores our quotes, and starts a cell there too.
_POSSIBLE_CELL = re.compile(r"[^;\t\r\n]+")
_FORMULA = re.compile(r'[\s"\ufeff]*[-=+@－＝＋＠]')
_LONGEST_CELL = 1_000


def result_as_csv(result: Result | StudyResult) -> str:
    if isinstance(result, StudyResult):
        rows = list(_study_rows(result))
    else:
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


def _study_rows(result: StudyResult) -> Iterator[dict[str, object]]:
    paths = dict.fromkeys(path for point in result.points for path in point.parameters)
    codes = defaultdict[object, list[str]](list)
    for warning in result.warnings:
        codes[warning.point, warning.observable].append(warning.code)
    for index, point in enumerate(result.points):
        varied = {_column(path): _cell(point.parameters.get(path)) for path in paths}
        for i, estimate in enumerate(point.estimates):
            named = {"name": _as_text(estimate.name), "exact": estimate.exact}
            warnings = " ".join(codes[index, i] + codes[None, None])
            last = {"repeats": point.repeats, "seed": point.seed, "warnings": warnings}
            for size in estimate.by_size:
                yield {"point": index, **varied, **named, **size.to_dict(), **last}


def _column(path: str) -> str:
    """A job's field may have the name of one of the table's own columns."""
    return f"parameters.{path}" if path in ("name", "settings", "seed") else _as_text(path)


def _cell(value: object) -> object:
    if value is None:
        return ""
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    text = text if isinstance(value, int | float) else _as_text(text)
    # It is repeated on each of the point's rows, and `point` leads to the whole.
    return text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}…"


def _as_text(name: str) -> str:
    """The quote keeps a spreadsheet from running a name as a formula."""
    return _POSSIBLE_CELL.sub(lambda part: "'" * bool(_FORMULA.match(part[0])) + part[0], name)
