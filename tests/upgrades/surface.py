"""The public surface as sets of lines, so that what has gone away is a set difference."""

import argparse
import inspect
import re

from pydantic import BaseModel

import quditshadow
from quditshadow_app import cli


def _parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}({parameter.name})"
        if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}({parameter.name}) is argument {place}"
        if parameter.default is parameter.empty and "VAR" not in parameter.kind.name:
            yield f"{name}({parameter.name}) is required"


def _names(name, thing):
    yield name
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        yield from _parameters(name, thing)
    elif inspect.isclass(thing):
        is_model = issubclass(thing, BaseModel)
        yield from (f"{name}.{field}" for field in (thing.model_fields if is_model else ()))
        ours = [each for each in thing.__mro__ if each.__module__.startswith("quditshadow")]
        inherited = dir(BaseModel) if is_model else ()
        for member in {member for each in ours for member in vars(each)} - set(inherited):
            found = getattr(thing, member, None)
            if member[0] != "_" or (member.endswith("__") and inspect.isfunction(found)):
                yield from _names(f"{name}.{member}", found)


def _flags(name, parser):
    yield name
    for action in parser._actions:
        yield from (f"{name} {flag}" for flag in action.option_strings)
        if isinstance(action, argparse._SubParsersAction):
            for command, each in action.choices.items():
                yield from _flags(f"{name} {command}", each)


def library_and_commands():
    lines = set(_flags("$ quditshadow", cli._parser()))
    for module in (quditshadow, quditshadow.schemas, quditshadow.theory):
        for name in module.__all__:
            lines.update(_names(f"{module.__name__}.{name}", getattr(module, name)))
    return lines


def _fields(document, name, schema, is_request, above=()):
    """By their place in the JSON, since the schemas' own names may change."""
    if reference := schema.get("$ref"):
        if reference not in above:
            found = document["components"]["schemas"][reference.rpartition("/")[2]]
            yield from _fields(document, name, found, is_request, (*above, reference))
        return
    properties = schema.get("properties", {})
    if tag := properties.get("type", properties.get("kind", {})).get("const"):
        name = f"{name}<{tag}>"
    yield from (f"{name} = {value}" for value in schema.get("enum", ()))
    yield from (f"{name}.{field}" for field in properties)
    yield from (f"{name}.{each} is required" for each in schema.get("required", ()) if is_request)
    inner = [(f"{name}.{field}", each) for field, each in properties.items()]
    inner += [(name, each) for each in (*schema.get("anyOf", ()), *schema.get("oneOf", ()))]
    for place, each in [*inner, (f"{name}[]", schema.get("items"))]:
        if isinstance(each, dict):
            yield from _fields(document, place, each, is_request, above)


def routes(document):
    lines = set()
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            route = f"{method.upper()} {path}"
            for parameter in operation.get("parameters", ()):
                name = f"{route} {parameter['in']} {parameter['name']}"
                lines.update([name, *_fields(document, name, parameter["schema"], True)])
                lines.update([f"{name} is required"] * parameter.get("required", False))
            bodies = {"request": operation.get("requestBody", {}), **operation["responses"]}
            for part, body in bodies.items():
                lines.add(f"{route} {part}")
                for media, content in body.get("content", {}).items():
                    name, schema = f"{route} {part} {media}", content.get("schema", {})
                    lines.update([name, *_fields(document, name, schema, part == "request")])
    return lines


def breaks(released, current):
    """What is gone, and what is newly required of something that was there."""
    gone = {line for line in released - current if not line.endswith(" is required")}
    owners = {re.sub(r"[.( ][^.( ]*$", "", line) for line in released} | released
    demanded = {
        line
        for line in current - released
        if re.sub(r"[.( ][^.( ]* is required$", "", line) in owners
    }
    return sorted(gone | demanded)
