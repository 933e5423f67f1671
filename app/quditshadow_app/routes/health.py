"""Probes, which need no key."""

from typing import Literal

from fastapi import APIRouter

from quditshadow import __version__
from quditshadow.schemas.base import Response

router = APIRouter(tags=["service"])


class Health(Response):
    status: Literal["ok"] = "ok"
    version: str = __version__


@router.get("/healthz")
async def health() -> Health:
    """The process is up. This does not ask the database."""
    return Health()
