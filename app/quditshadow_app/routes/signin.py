"""/signin, which trades the printed link's token for a key."""

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from quditshadow.formats.decoding import load_json
from quditshadow.schemas import KeySpec, NewKey
from quditshadow.schemas.base import Specification, Text
from quditshadow.schemas.parsing import parse
from quditshadow_app.bodies import read_body
from quditshadow_app.openapi import json_body, problems
from quditshadow_app.problems import Refusal
from quditshadow_app.service import Service
from quditshadow_app.signin_link import MINUTES_VALID
from quditshadow_store import keys

router = APIRouter(tags=["keys"])

_LONGEST_BODY = 1024  # anybody may send one
_BROWSER_KEY = KeySpec(name="dashboard", scopes=["write"])


class Signin(Specification):
    token: Text


@router.post(
    "/signin",
    responses=problems(400, 401, 413, 415, 422, 503),
    openapi_extra=json_body(Signin, {"token": "what follows #signin= in the link"}),
)
async def sign_in(request: Request, response: Response) -> NewKey:
    """Makes a `write` key in project `default`, once for each start of the server."""
    service: Service = request.app.state.service
    token = parse(Signin, load_json(await read_body(request, _LONGEST_BODY))).token
    key = await run_in_threadpool(
        service.signin_link.redeem,
        token,
        lambda: keys.create(service.database, keys.DEFAULT_PROJECT, _BROWSER_KEY),
    )
    if key is None:
        raise Refusal(
            401,
            "unauthorized",
            f"A sign-in link works once, within {MINUTES_VALID} minutes of the server's start. "
            "Sign in with a key, or restart the server for a new link.",
            {"WWW-Authenticate": "Bearer"},
        )
    response.headers["Cache-Control"] = "no-store"
    return key
