import uuid


def problem(answer, status, code=None):
    assert answer.status_code == status, answer.text
    assert answer.headers["content-type"] == "application/problem+json"
    body = answer.json()
    assert body["status"] == status
    assert code in (None, body["code"])
    return body


def make_key(api, scopes="write", project=None, **options):
    """In a new project, unless one is named."""
    spec = {"name": "a test", "project": project or uuid.uuid4().hex, "scopes": scopes.split()}
    return api.client.post("/v1/keys", json=spec, **options).raise_for_status().json()


def bearing(key):
    return {"Authorization": f"Bearer {key['key']}"}


def new_key(api, scopes="write", project=None):
    """The headers of a request with a new key."""
    return bearing(make_key(api, scopes, project))
