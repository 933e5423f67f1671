"""Files that a command reads. `-` is standard input."""

import json
import re
import sys
from pathlib import Path
from typing import Any

from quditshadow.errors import SpecError, shown


def read_bytes(name: str) -> bytes:
    if name != "-":
        return Path(name).read_bytes()
    if sys.stdin is None:
        raise SpecError("Standard input is closed. Name a file instead.")
    return sys.stdin.buffer.read()


def read_object(name: str) -> dict[str, Any]:
    return parse_object(read_bytes(name), "Standard input" if name == "-" else name)


def parse_object(text: bytes | str, source: str) -> dict[str, Any]:
    from quditshadow.formats.decoding import load_json

    try:
        data = load_json(text if isinstance(text, bytes) else text.encode(errors="replace"))
    except SpecError as error:
        raise SpecError(re.sub("^The body", lambda _: source, error.detail)) from None
    if not isinstance(data, dict):
        raise SpecError(f"{source} must be a JSON object, not {shown(json.dumps(data))}.")
    return data


def read_shots(name: str, format: str | None) -> tuple[bytes, str]:
    """The contents, and their format."""
    from quditshadow.client.files import format_of

    body = read_bytes(name)
    try:
        return body, format or format_of(name)
    except SpecError:
        detail = f"The name {name!r} does not end in .csv, .json or .npz. Give --format."
        raise SpecError(detail) from None
