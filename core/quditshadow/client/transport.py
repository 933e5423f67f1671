"""Requests that survive a lost answer or a restart, and take effect once."""

import contextlib
import email.utils
import itertools
import random
import re
import time
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import httpx

from quditshadow.client.address import is_loopback
from quditshadow.client.errors import ServiceError, refusal
from quditshadow.errors import SpecError, shown
from quditshadow.version import __version__

Answer = TypeVar("Answer")

_NOT_RUN = (429, 503)
_GATEWAY_FAILED = (502, 504)
_NOT_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.2, 10.0
_CONNECT_SECONDS = 10.0
_SECONDS_TO_FIND_SERVER = 1.0  # one that has never answered is more likely absent than restarting


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    query: Mapping[str, Any] = field(default_factory=dict)
    body: bytes | None = None
    headers: Mapping[str, str] = field(default_factory=dict)
    is_repeatable: bool = True


def idempotency_key(given: str | None) -> str:
    if given is None:
        return uuid.uuid4().hex
    if not isinstance(given, str) or not re.fullmatch(r"[!-~]([ -~]{0,198}[!-~])?", given):
        raise SpecError(f"Give 1 to 200 ASCII characters, not {shown(given)}.", "idempotency_key")
    return given


class Transport:
    def __init__(self, url: httpx.URL, key: str, timeout: float, retry_for: float) -> None:
        self.url, self.timeout, self._retry_for = str(url).rstrip("/"), timeout, retry_for
        self._has_answered = False
        self._http = httpx.Client(
            base_url=url,
            headers={"Authorization": f"Bearer {key}", "User-Agent": f"quditshadow/{__version__}"},
            timeout=httpx.Timeout(timeout, connect=min(timeout, _CONNECT_SECONDS)),
            trust_env=not is_loopback(url),  # a proxy would see the key, and has another loopback
        )

    def close(self) -> None:
        self._http.close()

    def send(self, request: Request, take: Callable[[httpx.Response], Answer]) -> Answer:
        """`take` reads a good answer. If that breaks off, it is called again with a new one."""
        may_have_run, first_failure = False, None
        for attempt in itertools.count():
            asked = 0.0
            try:
                with self._stream(request) as answer:
                    self._has_answered, status = True, answer.status_code
                    is_deleted = may_have_run and (request.method, status) == ("DELETE", 404)
                    if answer.is_success or status == 304 or is_deleted:
                        return take(answer)
                    failure, asked = refusal(answer), _retry_after(answer)
                if status not in _NOT_RUN + _GATEWAY_FAILED:
                    break
                may_have_run |= status in _GATEWAY_FAILED
            except httpx.RequestError as error:
                failure = self._unreachable(error)
                may_have_run |= not isinstance(error, _NOT_SENT)
            first_failure = first_failure or time.monotonic()
            pause = max(asked, _backoff(attempt))
            is_late = time.monotonic() + pause > first_failure + self._patience(may_have_run)
            if is_late or (may_have_run and not request.is_repeatable):
                break
            time.sleep(pause)
        raise failure

    def _stream(self, request: Request) -> contextlib.AbstractContextManager[httpx.Response]:
        query = {name: value for name, value in request.query.items() if value is not None}
        try:
            url = httpx.URL(request.path, params=query)
        except (httpx.InvalidURL, UnicodeError) as error:
            raise SpecError(f"A parameter is too long, or is not valid Unicode: {error}.") from None
        return self._http.stream(request.method, url, content=request.body, headers=request.headers)

    def _patience(self, may_have_run: bool) -> float:
        if self._has_answered or may_have_run:
            return self._retry_for
        return min(self._retry_for, _SECONDS_TO_FIND_SERVER)

    def _unreachable(self, error: httpx.RequestError) -> ServiceError:
        reason = str(error).rstrip(".") or type(error).__name__
        detail = f"No answer from {self.url} ({reason}). Check that the server is running there."
        return ServiceError(detail, "unreachable")


def _backoff(attempt: int) -> float:
    """Jitter keeps instruments from coming back all at once. It leaves the user's seed alone."""
    longest = min(_FIRST_PAUSE * 2.0 ** min(attempt, 16), _LONGEST_PAUSE)
    return random.SystemRandom().uniform(longest / 2, longest)


def _retry_after(answer: httpx.Response) -> float:
    text = answer.headers.get("Retry-After", "0")
    if text.isascii() and text.isdigit():
        return float(text)
    try:
        return float(email.utils.parsedate_to_datetime(text).timestamp()) - time.time()
    except ValueError:
        return 0.0
