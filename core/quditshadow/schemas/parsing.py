"""Validation that ends in one SpecError, in the user's terms."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from quditshadow.errors import SpecError, shown
from quditshadow.limits import check_limit

Parsed = TypeVar("Parsed", bound=BaseModel)

_CONTAINERS = (dict, list, tuple)
_DEFAULT_TYPES = ("global", "mean")
_LIST_LIMITS = {
    "batches": "max_ranges",
    "generators": "max_generators",
    "observables": "max_observables",
    "sample_sizes": "max_sample_sizes",
    "sites": "max_n",
    "terms": "max_terms",
}


def parse(model: type[Parsed], data: object) -> Parsed:
    if isinstance(data, BaseModel):  # a model can be made or copied without being validated
        data = data.model_dump(warnings=False)
    _check_nesting(data)
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        # A misspelt field is also a missing one, and the misspelling is the better news.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise spec_error(error, _path(error["loc"], data)) from None


def _check_nesting(data: object) -> None:
    level, depth = [data], 0
    while level := [item for item in level if isinstance(item, _CONTAINERS)]:
        depth += 1
        check_limit(depth, "max_nesting", "The depth of nesting", "Flatten the metadata.")
        children = (item.values() if isinstance(item, dict) else item for item in level)
        level = [child for group in children for child in group]


def _path(location: Sequence[int | str], data: Any) -> list[str]:
    """Pydantic's location, without the steps that name a union's member."""
    path, may_be_tag = [], False
    for step in location:
        is_object = may_be_tag and isinstance(data, Mapping)
        is_tag = is_object and step in ([data["type"]] if "type" in data else _DEFAULT_TYPES)
        may_be_tag = False
        if is_tag or re.fullmatch("<[a-z]+>", str(step)):
            continue
        path.append(str(step)[:60].encode(errors="replace").decode())
        if path == ["metadata"]:
            break
        try:
            data, may_be_tag = data[step], True
        except (LookupError, TypeError):
            data = None
    return path


def spec_error(error: Mapping[str, Any], path: Sequence[str]) -> SpecError:
    """One of pydantic's errors, with no more of the input than a message can bear."""
    kind, context, value = error["type"], error.get("ctx", {}), error.get("input")
    code = "invalid_spec"
    if kind == "missing":
        detail = "This field is required. Add it."
    elif kind == "extra_forbidden":
        detail = "There is no such field. Check its spelling, or remove it."
    elif kind == "union_tag_not_found":
        path, detail = [*path, "type"], 'Say which kind this is, as in {"type": "ghz"}.'
    elif kind == "union_tag_invalid":
        path = [*path, "type"]
        detail = f"Give one of {context['expected_tags']}, not {shown(context['tag'])}."
    elif kind in ("model_type", "model_attributes_type", "dict_type"):
        detail = f"Give a JSON object, not {shown(value)}."
    elif kind == "too_short":
        detail = f"Give at least {context['min_length']} in this list, not {shown(value)}."
    elif kind == "too_long" and path and path[-1] in _LIST_LIMITS:
        code, limit = (
            "limit_exceeded",
            f"{context['max_length']:,} items ({_LIST_LIMITS[path[-1]]})",
        )
        detail = f"This list is over its limit of {limit}. Shorten it."
    elif kind == "too_long":
        detail = f"Give at most {context['max_length']} in this list, not {shown(value)}."
    elif kind == "value_error":
        detail = f"{context['error']}."
        code = "limit_exceeded" if "(max_metadata_bytes)" in detail else code
    else:
        detail = f"{error['msg'].replace('Input should', 'The value must')}, not {shown(value)}."
    return SpecError(detail, ".".join(path) or None, code)
