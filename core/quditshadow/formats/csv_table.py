"""A CSV file as people save it: any common separator, a title, blank rows and extra columns."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from quditshadow.errors import SpecError, shown
from quditshadow.formats.decoding import unparsable

_SEPARATORS = ",;\t|"
_MOST_TITLE_LINES = 100
_LOOKALIKES = str.maketrans("\xa0\u202f０１２３４５６７８９", "  0123456789")
_QUDIT = re.compile(r"q(?:u[bd]it)?0*(\d{1,9})", re.ASCII)
_NAMES = {
    **dict.fromkeys(("setting", "settings"), "setting"),
    **dict.fromkeys(("bases", "basis"), "bases"),
    **dict.fromkeys(("outcome", "outcomes"), "outcome"),
    **dict.fromkeys(("count", "counts"), "count"),
    "lost": "lost",
}
# Passed over as extra columns, these would lose the rows' weights, or split their settings.
_NEAR_MISSES = {
    "count": (
        r"(n|num|number|numberof|total|shot|outcome)?(shots|counts?)(\W.*)?|freq.*|weights?|prob.*"
        r"|occurrences?|multiplicity|repetitions|hits|tally",
        "how often each row came up. If so, give whole numbers and",
    ),
    "setting": (
        r"settings?(id|idx|index|label|name|no|nr|num|number)?(\W.*)?",
        "which rows share a setting. If so,",
    ),
}

Row = tuple[int, list[str]]  # the line that it starts on, and its cells


class Table(NamedTuple):
    line: int  # the header's
    columns: dict[str, int]
    rows: Iterator[Row]


def read_table(text: str) -> Table:
    lines = io.StringIO(text if text.isascii() else text.translate(_LOOKALIKES), newline="")
    for line, content in enumerate(itertools.islice(lines, _MOST_TITLE_LINES), start=1):
        for separator in _SEPARATORS:
            header = _header(content, separator)
            if header:
                columns = _columns(header, line)
                used = max(columns.values()) + 1
                return Table(line, columns, _rows(lines, separator, line, header, used))
    raise unparsable(
        "No row names the columns. Start with a header that has `setting` or `bases`, and "
        f"`outcome` or `q0`, `q1`…, not {shown(text[:80])}.",
        row=1,
    )


def _name(cell: str) -> str:
    name = re.sub(r"[\s_#\ufeff]", "", cell).lower()
    qudit = _QUDIT.fullmatch(name)
    return f"q{qudit[1]}" if qudit else _NAMES.get(name, name)


def _header(content: str, separator: str) -> list[str] | None:
    try:
        cells = next(csv.reader([content], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return None
    names = [_name(cell) for cell in cells]
    has_shots = not {"outcome", "lost", "q0", "q1"}.isdisjoint(names)
    return names if has_shots and not {"setting", "bases"}.isdisjoint(names) else None


def _columns(header: list[str], line: int) -> dict[str, int]:
    columns, names = dict[str, int](), set(header)
    for place, name in enumerate(header):
        if name in columns:
            raise SpecError(f"Two columns are called `{name}`. Remove or rename one.", row=line)
        if name in _NAMES.values() or _QUDIT.fullmatch(name):
            columns[name] = place
        else:
            _check_extra(name, names, line)
    return columns


def _check_extra(name: str, names: set[str], line: int) -> None:
    for missed, (pattern, meaning) in _NEAR_MISSES.items():
        if missed not in names and re.fullmatch(pattern, name):
            detail = f"The column {shown(name)} may say {meaning} call it `{missed}`."
            raise SpecError(f"{detail} If not, remove it.", row=line)


def _rows(
    lines: Iterator[str], separator: str, before: int, header: list[str], used: int
) -> Iterator[Row]:
    """A short row is filled up to the `used` columns."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line, width = before + 1, len(header)
    try:
        for raw in reader:
            cells = list(map(str.strip, raw))
            if any(cells[width:]):
                raise SpecError(
                    f"The header has {width} columns and this row has {len(cells)}. Put quotes "
                    f"around a cell that holds {separator!r}.",
                    row=line,
                )
            if _is_data(cells, header):
                yield line, cells + [""] * (used - len(cells))
            line = before + reader.line_num + 1
    except csv.Error as error:
        raise unparsable(f"This is not CSV: {error}. Check its quotes.", row=line) from None


def _is_data(cells: list[str], header: list[str]) -> bool:
    """Not blank, not a comment, and not the header of a second file that was joined on."""
    if not any(cells[1:]):
        return bool(cells) and cells[0][:1] not in ("", "#", "\x1a")
    return cells[0].isdigit() or _name(cells[0]) != header[0] or list(map(_name, cells)) != header
