import uuid
from datetime import UTC, datetime

import sqlalchemy as sa

from quditshadow_store import tables
from quditshadow_store.database import Database
from quditshadow_store.keys import digest_of


def problem(answer, status, code=None):
    assert answer.status_code == status, answer.text
    assert answer.headers["content-type"] == "application/problem+json"
    body = answer.json()
    assert body["status"] == status
    assert code in (None, body["code"])
    return body


def new_key(api, scopes="write", project=None):
    """Headers for a new key, in a new project unless one is named."""
    key, made = uuid.uuid4().hex, {"created_at": datetime.now(UTC)}
    database = Database(api.database_url)
    with database.write() as connection:
        if project is None:
            connection.execute(sa.insert(tables.projects), {"name": key, **made})
        row = {"id": key, "name": key, "digest": digest_of(key), "scopes": scopes, **made}
        connection.execute(sa.insert(tables.api_keys), row | {"project": project or key})
    database.close()
    return {"Authorization": f"Bearer {key}"}
