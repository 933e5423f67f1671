"""The client, and the routes that belong to neither jobs nor datasets."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, Self

from quditshadow.client.address import find_key, find_url
from quditshadow.client.datasets import DatasetRoutes
from quditshadow.client.errors import ServiceError
from quditshadow.client.jobs import JobRoutes
from quditshadow.client.routes import JSON, Id, as_json, fields_of, id_of, read_object
from quditshadow.client.transport import Request, Transport
from quditshadow.errors import SpecError, shown
from quditshadow.schemas import Key, KeyPage, KeySpec, NewKey, Prediction, PredictionSpec


class Client(JobRoutes, DatasetRoutes):
    """The HTTP API, as methods. Each takes a job, dataset or key as the object or as its id.

    `url` defaults to QUDITSHADOW_URL, and then to http://127.0.0.1:8000. `key` defaults to
    QUDITSHADOW_API_KEY, and for a server on this machine to the key that it saved.

    A request waits `timeout` seconds for an answer, and is tried again for `retry_for` seconds.
    Records and arrays of more than about `part_bytes` go as several batches. Bad input raises
    SpecError, and any other refusal ServiceError. Threads may share a client.
    """

    def __init__(
        self,
        url: str | None = None,
        key: str | None = None,
        *,
        timeout: float = 120,
        retry_for: float = 120,
        part_bytes: int = 16 * 2**20,
    ) -> None:
        _check_number("timeout", timeout, 0.001, 10**6)
        _check_number("retry_for", retry_for, 0, math.inf)
        _check_number("part_bytes", part_bytes, 1, 2**40)
        address = find_url(url)
        self._transport = Transport(address, find_key(key, address), timeout, retry_for)
        self._part_bytes = int(part_bytes)

    def predict(self, spec: Mapping[str, Any] | PredictionSpec) -> Prediction:
        """`quditshadow.predict`, on the server."""
        body = as_json(fields_of(spec))
        return self._ask(Prediction, Request("POST", "/v1/predictions", body=body, headers=JSON))

    def create_key(self, spec: Mapping[str, Any] | KeySpec) -> NewKey:
        """Its secret is shown this once. A second try would make a second key, so none is made."""
        body = as_json(fields_of(spec))
        request = Request("POST", "/v1/keys", body=body, headers=JSON, is_repeatable=False)
        try:
            return self._ask(NewKey, request)
        except ServiceError as error:
            if error.status is not None and error.status < 500:
                raise
            detail = f"{error.detail} If the list of keys shows that this one was made, revoke it."
            raise ServiceError(detail, error.code, error.status) from None

    def api_keys(self) -> Iterator[Key]:
        """Newest first, without their secrets."""
        return self._items(KeyPage, "/v1/keys")

    def revoke_key(self, key: Id) -> None:
        self._delete(f"/v1/keys/{id_of(key, 'key')}")

    def limits(self) -> dict[str, Any]:
        """The most that one request may ask for."""
        return self._transport.send(Request("GET", "/v1/limits"), read_object)

    def health(self) -> dict[str, Any]:
        """The server's `status` and `version`."""
        return self._transport.send(Request("GET", "/healthz"), read_object)

    def close(self) -> None:
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Client({self._transport.url!r})"


def _check_number(name: str, value: object, least: float, most: float) -> None:
    if not isinstance(value, int | float) or not least <= value <= most:
        raise SpecError(f"Give a number from {least:g} to {most:g}, not {shown(value)}.", name)
