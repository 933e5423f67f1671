"""Probes, which need no key."""

from typing import Literal

from fastapi import APIRouter, Request

from quditshadow import __version__
from quditshadow.schemas.base import Response
from quditshadow_app.openapi import problems
from quditshadow_app.service import Service

router = APIRouter(tags=["service"])


class Health(Response):
    status: Literal["ok"] = "ok"
    version: str = __version__


@router.get("/healthz")
async def health() -> Health:
    """The process is up. This does not ask the database."""
    return Health()


@router.get("/readyz", responses=problems(503))
def readiness(request: Request) -> Health:
    """The database answers. Redis is not asked: without it, jobs only wait."""
    service: Service = request.app.state.service
    service.database.ping()
    return Health()
