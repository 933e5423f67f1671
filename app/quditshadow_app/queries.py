"""What query strings share."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Filter = Annotated[str | None, Field(pattern=r"^[^\x00]*$")]


class StrictQuery(BaseModel):
    """A misspelt parameter is an error, not a filter that quietly matches everything."""

    model_config = ConfigDict(extra="forbid")


class PageQuery(StrictQuery):
    limit: int = Field(50, ge=1, le=1000)
    cursor: str | None = Field(None, description="The previous page's `next_cursor`.")

    def filters(self) -> dict[str, str]:
        return self.model_dump(exclude={"limit", "cursor"}, exclude_none=True)
