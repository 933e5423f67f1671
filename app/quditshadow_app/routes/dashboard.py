"""The dashboard's files, which need no key."""

from fastapi import APIRouter

router = APIRouter(include_in_schema=False)
