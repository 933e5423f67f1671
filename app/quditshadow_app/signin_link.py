"""The token in the link that `serve` prints. That output may be a log, so it is never a key."""

import secrets
import threading
import time
from collections.abc import Callable

from quditshadow.schemas import NewKey

MINUTES_VALID = 30


class SigninLink:
    def __init__(self) -> None:
        self.token = secrets.token_urlsafe(24)
        self._expires_at = time.monotonic() + 60 * MINUTES_VALID
        self._is_spent = False
        self._lock = threading.Lock()

    def redeem(self, token: str, make_key: Callable[[], NewKey]) -> NewKey | None:
        """Works once. If the key cannot be made, the link stays good."""
        if not secrets.compare_digest(token.encode(), self.token.encode()):
            return None
        with self._lock:
            if self._is_spent or time.monotonic() > self._expires_at:
                return None
            key, self._is_spent = make_key(), True
        return key
