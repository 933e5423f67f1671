"""Postgres connections that give up on a frozen server.

Its kernel still answers TCP's keepalives, and a deadline would also cut short a long deletion or
migration. So after a silence, a second connection asks whether the server answers at all.
"""

from collections.abc import Callable
from time import monotonic
from typing import Any

import psycopg
from psycopg.abc import RV, PQGen
from psycopg.errors import ConnectionTimeout

_SILENCE_SECONDS = 5.0


def connect(*arguments: Any, **options: Any) -> psycopg.Connection[Any]:
    connection = _Watched.connect(*arguments, **options)
    connection.connect_again = lambda: psycopg.connect(*arguments, **options)
    return connection


class _Watched(psycopg.Connection[Any]):
    connect_again: Callable[[], psycopg.Connection[Any]]

    def wait(self, gen: PQGen[RV], *arguments: Any, **options: Any) -> RV:
        try:
            return super().wait(self._watching(gen), *arguments, **options)
        except ConnectionTimeout:
            self.close()  # so that the pool drops it, and sends no ROLLBACK to wait for
            raise

    def _watching(self, exchange: PQGen[RV]) -> PQGen[RV]:
        """Psycopg resumes this several times a second, with nothing ready if nothing came."""
        try:
            wanted, heard_at = next(exchange), monotonic()
            while True:
                if ready := (yield wanted):
                    heard_at = monotonic()
                elif monotonic() - heard_at > _SILENCE_SECONDS:
                    self._check_server()
                    heard_at = monotonic()
                wanted = exchange.send(ready)
        except StopIteration as end:
            answer: RV = end.value
            return answer

    def _check_server(self) -> None:
        try:
            self.connect_again().close()
        except ConnectionTimeout:
            raise
        except psycopg.OperationalError:
            pass  # a refusal, as for too many connections, is an answer too
