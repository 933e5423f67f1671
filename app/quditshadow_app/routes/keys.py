"""/v1/keys"""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from quditshadow.schemas import KeyPage, KeySpec, NewKey
from quditshadow.schemas.parsing import parse
from quditshadow_app.bodies import json_request, read_body
from quditshadow_app.openapi import json_body, problems
from quditshadow_app.problems import Refusal
from quditshadow_app.queries import PageQuery
from quditshadow_app.service import Access, Admin
from quditshadow_store import keys

router = APIRouter(prefix="/keys", tags=["keys"])

_EXAMPLE = {"name": "ion trap", "project": "my-lab", "scopes": ["upload"]}


@router.post(
    "",
    status_code=201,
    responses=problems(400, 413, 415),
    openapi_extra=json_body(KeySpec, _EXAMPLE),
)
async def create_key(access: Admin, request: Request, response: Response) -> NewKey:
    """The secret is in this answer and nowhere else, so a retry makes another key."""
    response.headers["Cache-Control"] = "no-store"
    return await run_in_threadpool(_create, access, request, await read_body(request))


def _create(access: Access, request: Request, body: bytes) -> NewKey:
    spec = parse(KeySpec, json_request(request, access.project, None, body)[0])
    project = spec.project or access.project
    if not keys.manages(access.project, project):
        detail = f"Only an admin of project '{keys.DEFAULT_PROJECT}' makes other projects' keys."
        raise Refusal(403, "forbidden", detail)
    return keys.create(access.database, project, spec)


@router.get("")
def list_keys(access: Admin, query: Annotated[PageQuery, Query()]) -> KeyPage:
    """Newest first. An admin of project `default` sees every project's."""
    return keys.list_page(access.database, access.project, query.limit, query.cursor)


@router.delete("/{key_id}", status_code=204, responses=problems(404, 409))
def revoke_key(access: Admin, key_id: str) -> None:
    """The key stops working at once. What it made stays in its project."""
    keys.revoke(access.database, access.project, key_id)
