"""API keys."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from quditshadow.schemas.base import Name, Response, Specification

Scope = Literal["read", "upload", "write", "admin"]


class KeySpec(Specification):
    """A key sees one project, and does there what its scopes allow."""

    name: Name = Field(description="Who or what will use it.")
    project: Name | None = Field(None, description="Made if it is new. The default is your own.")
    scopes: list[Scope] = Field(min_length=1, max_length=16, fail_fast=True)


class Key(Response):
    id: str
    name: str
    project: str
    scopes: list[str]
    created_at: datetime


class NewKey(Key):
    key: str = Field(description="The secret. It is shown this once.")


class KeyPage(Response):
    items: list[Key]
    next_cursor: str | None
