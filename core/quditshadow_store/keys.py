"""API keys. Only their digests are stored."""

import hashlib
from dataclasses import dataclass
from typing import Literal

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from quditshadow_store.database import Database, now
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
    insert = sqlite.insert if database.is_sqlite else postgresql.insert
    with database.write() as connection:
        time, digest = now(connection), digest_of(key)
        project = insert(projects).values(name=DEFAULT_PROJECT, created_at=time)
        connection.execute(project.on_conflict_do_nothing())
        row = {"project": DEFAULT_PROJECT, "name": "admin", "scopes": "admin", "created_at": time}
        admin = insert(api_keys).values(id=_ADMIN_KEY_ID, digest=digest, **row)
        connection.execute(admin.on_conflict_do_nothing())
        connection.execute(sa.update(api_keys).filter_by(id=_ADMIN_KEY_ID).values(digest=digest))


_BY_DIGEST = sa.select(api_keys.c.project, api_keys.c.scopes).where(
    api_keys.c.digest == sa.bindparam("digest")
)


def find_caller(database: Database, key: str) -> Caller | None:
    with database.read() as connection:
        row = connection.execute(_BY_DIGEST, {"digest": digest_of(key)}).first()
    return None if row is None else Caller(row.project, frozenset(row.scopes.split()))
