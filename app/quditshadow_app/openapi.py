"""The OpenAPI document, with the bodies and errors that FastAPI cannot see for itself."""

from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from quditshadow.schemas import Problem
from quditshadow_app.problems import MEDIA_TYPE

_REFERENCE = "#/components/schemas/{model}"
_MEANINGS = {
    400: "The body cannot be parsed.",
    401: "The key is missing or unknown.",
    403: "The key lacks the scope.",
    404: "There is no such thing in the key's project.",
    409: "The present state rules this out.",
    413: "The body is too large.",
    415: "The body's type or encoding is not accepted.",
    422: "A rule or a limit is broken.",
    429: "The key is over a limit. Try again after `Retry-After` seconds.",
    503: "The database is down or busy. Try again after `Retry-After` seconds.",
}
_body_models: list[type[BaseModel]] = []


def _schema_of(model: type[BaseModel]) -> dict[str, Any]:
    return {"schema": {"$ref": _REFERENCE.format(model=model.__name__)}}


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    content = {MEDIA_TYPE: _schema_of(Problem)}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def header(name: str, description: str) -> dict[str, Any]:
    """For an entry of a route's `responses`."""
    return {"headers": {name: {"description": description, "schema": {"type": "string"}}}}


def json_body(
    model: type[BaseModel], example: object, others: Mapping[str, object] | None = None
) -> dict[str, Any]:
    """A route's `openapi_extra`, for a body that it reads itself."""
    _body_models.append(model)
    content = {"application/json": _schema_of(model) | {"example": example}, **(others or {})}
    return {"requestBody": {"required": True, "content": content}}


def complete_document(app: FastAPI) -> None:
    generate = app.openapi

    def document() -> dict[str, Any]:
        if app.openapi_schema is None:
            models = [(model, "validation") for model in (*_body_models, Problem)]
            _, extra = models_json_schema(models, ref_template=_REFERENCE)  # type: ignore[arg-type]
            generate()["components"]["schemas"].update(extra["$defs"])
        return generate()

    app.openapi = document  # type: ignore[method-assign]
