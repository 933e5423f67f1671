"""Specifications of observables."""

from typing import Annotated, Literal

from pydantic import Field

from quditshadow.schemas.base import Name, Variant
from quditshadow.schemas.states import Generators, State


class _Observable(Variant):
    name: Name | None = Field(None, description="Defaults to the type, with _2, _3 on repeats.")


class Fidelity(_Observable):
    """⟨ψ|ρ|ψ⟩ for a pure target ψ."""

    type: Literal["fidelity"] = "fidelity"
    target: State | None = Field(None, description="Defaults to the input state without noise.")


class Projector(_Observable):
    """The weight of the state in the code space of the generators."""

    type: Literal["projector"] = "projector"
    generators: Generators


Observable = Annotated[Fidelity | Projector, Field(discriminator="type")]
