"""What query strings share."""

from collections import Counter
from typing import Annotated

from fastapi import Request
from pydantic import BaseModel, ConfigDict, Field

from quditshadow.errors import SpecError

Filter = Annotated[str | None, Field(pattern=r"^[^\x00]*$")]


def check_query(request: Request) -> None:
    """FastAPI would ignore all but the last of a repeated parameter, and any on a plain route."""
    for name, count in Counter(name for name, _ in request.query_params.multi_items()).items():
        if not request.scope["route"].dependant.query_params:
            raise SpecError("This route takes no query parameters. Remove this one.", name[:60])
        if count > 1:
            raise SpecError(f"A parameter has one value, not {count}. Give it once.", name[:60])


class StrictQuery(BaseModel):
    """A misspelt parameter is an error, not a filter that quietly matches everything."""

    model_config = ConfigDict(extra="forbid")


class PageQuery(StrictQuery):
    limit: int = Field(50, ge=1, le=1000)
    cursor: str | None = Field(None, description="The previous page's `next_cursor`.")

    def filters(self) -> dict[str, str]:
        return self.model_dump(exclude={"limit", "cursor"}, exclude_none=True)
