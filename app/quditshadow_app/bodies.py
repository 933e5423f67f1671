"""Request bodies. Routes read them themselves, so nothing is read before the key is checked."""

import hashlib
import json
from typing import Annotated, Any

from fastapi import Header, Request

from quditshadow.errors import shown
from quditshadow.formats.decoding import gunzip, load_json
from quditshadow.limits import LIMITS
from quditshadow_app.problems import Refusal
from quditshadow_store.idempotency import Idempotency

JSON = "application/json"

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        pattern=r"^[ -~]+$",
        max_length=255,
        description="With the same key and request, a retry gets the first answer.",
    ),
]


async def read_body(request: Request, most: int | None = None) -> bytes:
    """As it was sent, which may be gzipped."""
    _check_wrapping(request)
    _check_size(int(request.headers.get("content-length", 0)), most)
    pieces, size = [], 0
    async for piece in request.stream():
        pieces.append(piece)
        _check_size(size := size + len(piece), most)
    if not size:
        detail = "The body is empty. With curl, send a file as --data-binary @FILE."
        raise Refusal(400, "unparsable", detail)
    return b"".join(pieces)


def _check_wrapping(request: Request) -> None:
    """A file's reader would take the wrapping for shots."""
    encoding = request.headers.get("content-encoding", "").strip().lower()
    if encoding not in ("", "identity", "gzip", "x-gzip"):
        detail = f"The Content-Encoding is gzip or none, not {shown(encoding)}. Use gzip."
        raise Refusal(415, "unsupported_media_type", detail, {"Accept-Encoding": "gzip"})
    if media_type(request).startswith("multipart/"):
        detail = (
            "Send the file itself as the body, not in a form: --data-binary @FILE with curl, "
            "data= with requests, or content= with httpx."
        )
        raise Refusal(415, "unsupported_media_type", detail)


def _check_size(size: int, routes_own: int | None) -> None:
    most = routes_own or LIMITS.max_body_bytes
    if size > most:
        limit = "for this route" if routes_own else "(max_body_bytes)"
        detail = f"The body is over the limit of {most:,} bytes {limit}."
        raise Refusal(413, "body_too_large", f"{detail} Send less at a time.")


def media_type(request: Request) -> str:
    return request.headers.get("content-type", JSON).partition(";")[0].strip().lower()


def json_request(
    request: Request, project: str, key: str | None, body: bytes
) -> tuple[Any, Idempotency | None]:
    """The parsed body, and what marks a retry. Spacing and the order of fields do not count."""
    if media_type(request) != JSON:
        detail = f"Send 'Content-Type: {JSON}', not {shown(media_type(request))}."
        raise Refusal(415, "unsupported_media_type", detail)
    data = load_json(gunzip(body))
    canonical = b"" if key is None else json.dumps(data, sort_keys=True).encode()
    return data, idempotency(request, project, key, canonical)


def idempotency(request: Request, project: str, key: str | None, body: bytes) -> Idempotency | None:
    if key is None:
        return None
    digest = hashlib.sha256(json.dumps(sorted(request.query_params.multi_items())).encode())
    digest.update(body)
    return Idempotency(project, request.url.path, key, digest.hexdigest())
