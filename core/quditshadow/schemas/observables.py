"""Specifications of observables."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Discriminator, Field, Tag

from quditshadow.limits import LIMITS
from quditshadow.schemas.base import Index, Name, Specification, Text, Variant
from quditshadow.schemas.numbers import Complex, ComplexMatrix
from quditshadow.schemas.states import Generators, State


def _distinct(sites: list[int]) -> list[int]:
    if len(set(sites)) < len(sites):
        raise ValueError("Name each qudit once")
    return sites


Sites = Annotated[
    list[Index],
    Field(min_length=1, max_length=LIMITS.max_n, fail_fast=True),
    AfterValidator(_distinct),
]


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


class ProductTerm(Specification):
    """A coefficient times a product of one-qudit operators."""

    product: Text = Field(
        description="Such as `X0 Z3^2`, `Sz0 Sz4` or `I`. Factors multiply in the order written."
    )
    coefficient: Complex = 1.0


class MatrixTerm(Specification):
    """A coefficient times a matrix on some qudits."""

    sites: Sites = Field(description="The first is the most significant.")
    matrix: ComplexMatrix = Field(description="By rows.")
    coefficient: Complex = 1.0


def _product_or_matrix(value: Any) -> str:
    if isinstance(value, dict) and "product" not in value:
        return "<matrix>" if "sites" in value or "matrix" in value else "<product>"
    return "<matrix>" if isinstance(value, MatrixTerm) else "<product>"


OperatorTerm = Annotated[
    Annotated[ProductTerm, Tag("<product>")] | Annotated[MatrixTerm, Tag("<matrix>")],
    Discriminator(_product_or_matrix),
]


class Operator(_Observable):
    """The mean of a sum of terms. It need not be Hermitian."""

    type: Literal["operator"] = "operator"
    terms: list[OperatorTerm] = Field(min_length=1, max_length=LIMITS.max_terms, fail_fast=True)


class AkltEnergy(_Observable):
    """Σ_j [S_j·S_(j+1) + (S_j·S_(j+1))²/3 + 2/3] / 2 on an open chain of qutrits."""

    type: Literal["aklt_energy"] = "aklt_energy"


class Purity(_Observable):
    """tr(ρ²) for the state of some qudits, and its second Rényi entropy."""

    type: Literal["purity"] = "purity"
    sites: Sites
    method: Literal["auto", "across_settings", "within_settings"] = Field(
        "auto", description="Whether pairs of shots come from different settings or from one."
    )


LinearObservable = Fidelity | Projector | Operator | AkltEnergy
Observable = Annotated[LinearObservable | Purity, Field(discriminator="type")]
