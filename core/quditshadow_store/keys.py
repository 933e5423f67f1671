"""API keys. Only their digests are stored."""

import hashlib
from dataclasses import dataclass
from typing import Literal

import sqlalchemy as sa

from quditshadow_store.database import Database, now, upsert
from quditshadow_store.tables import api_keys, projects

Scope = Literal["read", "upload", "write", "admin"]

DEFAULT_PROJECT = "default"
_ADMIN_KEY_ID = "admin"
_IMPLIED = {"write": {"read", "upload"}, "admin": {"read", "upload", "write"}}


@dataclass(frozen=True)
class Caller:
    project: str
    scopes: frozenset[str]

    def may(self, scope: Scope) -> bool:
        return any(scope == held or scope in _IMPLIED.get(held, ()) for held in self.scopes)


def digest_of(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def set_admin_key(database: Database, key: str) -> None:
    """The first admin key. A new one replaces the old."""
    with database.write() as connection:
        made = {"created_at": now(connection)}
        upsert(connection, projects, [{"name": DEFAULT_PROJECT, **made}])
        row = {"id": _ADMIN_KEY_ID, "project": DEFAULT_PROJECT, "name": "admin", "scopes": "admin"}
        upsert(connection, api_keys, [row | {"digest": digest_of(key), **made}])


_BY_DIGEST = sa.select(api_keys.c.project, api_keys.c.scopes).where(
    api_keys.c.digest == sa.bindparam("digest")
)


def find_caller(database: Database, key: str) -> Caller | None:
    with database.read() as connection:
        row = connection.execute(_BY_DIGEST, {"digest": digest_of(key)}).first()
    return None if row is None else Caller(row.project, frozenset(row.scopes.split()))
