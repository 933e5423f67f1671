"""Request bodies. Routes read them themselves, so nothing is read before the key is checked."""

import hashlib
import json
from typing import Annotated, Any

from fastapi import Header, Request

from quditshadow.errors import shown
from quditshadow.limits import LIMITS
from quditshadow_app.problems import Refusal
from quditshadow_store.idempotency import Idempotency

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        pattern=r"^[ -~]+$",
        max_length=255,
        description="With the same key and request, a retry gets the first answer.",
    ),
]


async def read_body(request: Request) -> bytes:
    _check_size(int(request.headers.get("content-length", 0)))
    body = bytearray()
    async for piece in request.stream():
        body += piece
        _check_size(len(body))
    return bytes(body)


def _check_size(size: int) -> None:
    if size > LIMITS.max_body_bytes:
        detail = f"The body is over the limit of {LIMITS.max_body_bytes:,} bytes (max_body_bytes)."
        raise Refusal(413, "body_too_large", f"{detail} Send less at a time.")


def parse_json(request: Request, body: bytes) -> Any:
    media_type = request.headers.get("content-type", "application/json").partition(";")[0]
    if media_type.strip().lower() != "application/json":
        detail = f"Send 'Content-Type: application/json', not {shown(media_type)}."
        raise Refusal(415, "unsupported_media_type", detail)
    try:
        return json.loads(body, object_pairs_hook=_without_repeats)
    except ValueError as error:
        raise Refusal(400, "unparsable", f"The body is not valid JSON: {error}.") from None
    except RecursionError:
        raise Refusal(400, "unparsable", "The body nests too deeply. Flatten it.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Python would keep the last value, and drop the first in silence."""
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f"one object has the field {shown(name)} twice")
        fields[name] = value
    return fields


def idempotency(request: Request, project: str, key: str | None, body: bytes) -> Idempotency | None:
    if key is None:
        return None
    digest = hashlib.sha256(json.dumps(sorted(request.query_params.multi_items())).encode())
    digest.update(body)
    return Idempotency(project, request.url.path, key, digest.hexdigest())
