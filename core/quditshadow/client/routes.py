"""What all routes share: JSON in, models out, ids and pages."""

import json
import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, Protocol, TypeVar

import httpx
from pydantic import BaseModel

from quditshadow.client.errors import bad_answer
from quditshadow.client.transport import Request, Transport, idempotency_key
from quditshadow.errors import SpecError, shown

Model = TypeVar("Model", bound=BaseModel)

JSON = {"Content-Type": "application/json"}
_PAGE = 200


class HasId(Protocol):
    @property
    def id(self) -> str: ...


Id = str | HasId


def id_of(thing: Id, kind: str) -> str:
    """It goes into a path, where an empty one or a slash would name another route."""
    text = getattr(thing, "id", thing)
    if not isinstance(text, str) or not re.fullmatch(r"[\w-]{1,200}", text, re.ASCII):
        raise SpecError(f"Give a {kind} or its id, not {shown(text)}.", kind)
    return text


def fields_of(spec: object) -> dict[str, Any]:
    if isinstance(spec, BaseModel):
        return spec.model_dump(warnings=False)
    if not isinstance(spec, Mapping):
        raise SpecError(f"Give a dict, or a model from quditshadow.schemas, not {shown(spec)}.")
    return dict(spec)


def as_json(data: object) -> bytes:
    try:
        return json.dumps(data, default=_plain, allow_nan=False, separators=(",", ":")).encode()
    except (TypeError, ValueError, RecursionError) as error:
        raise SpecError(f"This cannot be sent as JSON: {error}.") from None


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel | Mapping):
        return fields_of(value)
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, datetime):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"it holds {shown(value)}")


def read_as(model: type[Model], answer: httpx.Response) -> Model:
    try:
        return model.model_validate_json(answer.read())
    except ValueError:
        raise bad_answer(answer) from None


def read_object(answer: httpx.Response) -> dict[str, Any]:
    try:
        return dict(json.loads(answer.read()))
    except (ValueError, TypeError):
        raise bad_answer(answer) from None


class Routes:
    _transport: Transport

    def _ask(self, model: type[Model], request: Request) -> Model:
        return self._transport.send(request, lambda answer: read_as(model, answer))

    def _create(self, model: type[Model], path: str, spec: object, key: str | None) -> Model:
        headers = JSON | {"Idempotency-Key": idempotency_key(key)}
        return self._ask(model, Request("POST", path, body=as_json(spec), headers=headers))

    def _delete(self, path: str) -> None:
        self._transport.send(Request("DELETE", path), httpx.Response.read)

    def _items(self, model: type[BaseModel], path: str, **filters: object) -> Iterator[Any]:
        query = {**filters, "limit": _PAGE}
        while True:
            page: Any = self._ask(model, Request("GET", path, query))
            yield from page.items
            if page.next_cursor is None:
                return
            query["cursor"] = page.next_cursor
