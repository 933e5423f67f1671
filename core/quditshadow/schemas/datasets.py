"""Datasets: what a lab declares, and what the service keeps count of."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from quditshadow.schemas.base import Count, Dimension, Metadata, Name, Response, Seed, Specification
from quditshadow.schemas.specs import Ensemble, GlobalEnsemble

Source = Literal["planned", "supplied"]


class DatasetSpec(Specification):
    """What is measured, and who chooses the settings."""

    name: Name | None = None
    metadata: Metadata = Field(default_factory=dict, description="Kept with the dataset, unread.")
    d: Dimension
    n: Count = Field(description="The number of qudits.")
    ensemble: Ensemble = GlobalEnsemble()
    source: Source = Field(
        "planned", description="`planned` settings come from the seed. A lab describes its own."
    )
    seed: Seed | None = Field(None, description="Drawn and reported if planned and left out.")


class Totals(Response):
    settings: int = Field(description="Distinct settings that have shots.")
    shots: int = Field(description="Every shot received, lost ones included.")
    lost: int
    batches: int
    next_setting: int = Field(description="One past the highest setting that has shots.")
    sealed: bool


class Dataset(Totals):
    id: str
    name: str | None
    metadata: dict[str, Any]
    d: int
    n: int
    ensemble: dict[str, Any]
    source: Source
    seed: int | None
    created_at: datetime


class DatasetPage(Response):
    items: list[Dataset]
    next_cursor: str | None


class Receipt(Totals):
    """The answer to an upload: the batch's number, and the dataset's totals with it."""

    batch: int


class Batch(Response):
    """One upload. The counts are its own."""

    batch: int
    settings: int
    shots: int
    lost: int
    taken_at: datetime | None
    created_at: datetime | None = None
    metadata: dict[str, Any]


class BatchPage(Response):
    items: list[Batch]
    next_cursor: str | None


class SettingGate(Response):
    gate: str
    power: int
    qudits: list[int]


class Setting(Response):
    """Every gate between preparing the state and measuring it."""

    index: int
    circuit: str | list[SettingGate]
    bases: list[int] | None = Field(
        None, description="For local settings.", exclude_if=lambda bases: bases is None
    )


class SettingPage(Response):
    settings: list[Setting]
