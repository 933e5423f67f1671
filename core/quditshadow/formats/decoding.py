"""From a body's bytes to text and JSON."""

import io
import json
import zlib
from collections.abc import Iterator
from typing import Any

from quditshadow.errors import SpecError, shown
from quditshadow.limits import LIMITS

_GZIP = b"\x1f\x8b\x08"  # with the method, since packed bits can start with the first two
_PIECE = 2**14  # deflate expands at most about a thousandfold, so a piece stays small
_KEPT_UNMEASURED = 2**26  # a larger body is unpacked twice, so that refusing it takes no memory


def unparsable(detail: str, field: str | None = None, row: int | None = None) -> SpecError:
    return SpecError(detail, field, "unparsable", row)


def check_unpacked_size(size: int) -> None:
    if size > LIMITS.max_unzipped_bytes:
        raise SpecError(
            f"The body unpacks to more than the limit of {LIMITS.max_unzipped_bytes:,} bytes "
            "(max_unzipped_bytes). Send it in several batches.",
            code="body_too_large",
        )


def gunzip(body: bytes) -> bytes:
    """Every member of a gzip file, joined. Anything else comes back as it is."""
    if not body.startswith(_GZIP):
        return body
    whole, size = io.BytesIO(), 0
    for piece in _unzipped_pieces(body):
        check_unpacked_size(size := size + len(piece))
        if size <= _KEPT_UNMEASURED:
            whole.write(piece)
    if size > _KEPT_UNMEASURED:
        whole.seek(0)
        whole.writelines(_unzipped_pieces(body))
    return whole.getvalue()


def _unzipped_pieces(body: bytes) -> Iterator[bytes]:
    member = zlib.decompressobj(31)
    for start in range(0, len(body), _PIECE):
        rest = body[start : start + _PIECE]
        while rest := rest.lstrip(b"\0") if member.eof else rest:  # tapes pad with zeros
            member = zlib.decompressobj(31) if member.eof else member
            try:
                yield member.decompress(rest)
            except zlib.error as error:
                raise unparsable(f"The gzip file is damaged ({error}). Send it again.") from None
            rest = member.unused_data
    if not member.eof:
        raise unparsable("The gzip file is cut short. Send all of it.")


def decode_text(body: bytes) -> str:
    """UTF-8, -16 or -32, or else the single bytes that Windows spreadsheets write."""
    encoding = json.detect_encoding(body)
    try:
        return body.decode(encoding)
    except UnicodeDecodeError:
        if encoding == "utf-8":
            return body.decode("cp1252", errors="replace")
        raise unparsable(f"The file is not valid {encoding}. Save it as UTF-8.") from None


def load_json(body: bytes) -> Any:
    if len(body) > LIMITS.max_json_bytes:
        raise SpecError(
            f"The JSON is over the limit of {LIMITS.max_json_bytes:,} bytes (max_json_bytes). "
            "Send shots as .npz, or in several batches.",
            code="body_too_large",
        )
    try:
        data = json.loads(body, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        detail = f"The body is not valid JSON: {error}. Correct it there."
        raise unparsable(detail, row=error.lineno) from None
    except UnicodeDecodeError:
        raise unparsable("The body is not JSON text. Save it as UTF-8.") from None
    except ValueError as error:
        raise unparsable(f"The body is not valid JSON: {str(error).partition(':')[0]}.") from None
    except RecursionError:
        raise _too_deep() from None
    _check_depth(data)
    return data


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Python would keep the last value, and drop the first in silence."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        seen = set()
        for name, _ in pairs:
            if name in seen:
                raise ValueError(f"one object has the field {shown(name)} twice")
            seen.add(name)
    return fields


def _too_deep() -> SpecError:
    return unparsable(
        f"The body nests too deeply, past the limit of {LIMITS.max_nesting} levels (max_nesting). "
        "Flatten it."
    )


def _check_depth(data: Any) -> None:
    """Generous, so that a model's own rule on nesting speaks first and names its limit."""
    containers = {dict, list}
    level = [data] if type(data) in containers else []
    for _ in range(4 * LIMITS.max_nesting):
        groups = (item.values() if type(item) is dict else item for item in level)
        nested = (group for group in groups if not containers.isdisjoint(map(type, group)))
        level = [child for group in nested for child in group if type(child) in containers]
    if level:
        raise _too_deep()
