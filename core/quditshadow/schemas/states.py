"""Specifications of states."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from quditshadow.limits import LIMITS
from quditshadow.schemas.base import Count, Flag, Power, Specification, Text, Variant
from quditshadow.schemas.numbers import ARRAY, NONEMPTY, ComplexMatrix, ComplexRow


class PhasedProduct(Specification):
    """ω^phase times a product."""

    product: Text
    phase: Power = 0


def _text_or_object(value: Any) -> str:
    return "<object>" if isinstance(value, dict | PhasedProduct) else "<text>"


Generator = Annotated[
    Annotated[Text, Tag("<text>")] | Annotated[PhasedProduct, Tag("<object>")],
    Discriminator(_text_or_object),
]
Generators = Annotated[
    list[Generator],
    Field(
        min_length=1,
        max_length=LIMITS.max_generators,
        fail_fast=True,
        description="Commuting products such as `X0 Z3^2`, each with eigenvalue 1.",
    ),
]
Edge = Annotated[list[Power], Field(min_length=2, max_length=3, fail_fast=True)]


class _State(Variant):
    then: Text | None = Field(None, description="A circuit to apply next. It may hold T gates.")


class GhzState(_State):
    """Σ_b |b…b⟩ / √d."""

    type: Literal["ghz"] = "ghz"


class ClusterState(_State):
    """The graph state of a grid, numbered by rows. With neither size given it is a chain."""

    type: Literal["cluster"] = "cluster"
    rows: Count | None = None
    cols: Count | None = None
    periodic: Flag = False


class GraphState(_State):
    """F on every qudit, then CZ(weight) on each edge."""

    type: Literal["graph"] = "graph"
    edges: list[Edge] = Field(
        fail_fast=True, description="Each is two qudits and perhaps a weight."
    )


class CircuitState(_State):
    """What a circuit makes of |0…0⟩. T gates may stand anywhere."""

    type: Literal["circuit"] = "circuit"
    circuit: Text


class GeneratorState(_State):
    """The state that n independent generators fix."""

    type: Literal["stabilizer"] = "stabilizer"
    generators: Generators


class VectorState(_State):
    """Any pure state of a few qudits. It is rescaled to norm 1."""

    type: Literal["vector"] = "vector"
    amplitudes: ComplexRow = Field(
        description="d^n numbers or [re, im] pairs. Qudit 0 is the most significant."
    )


_Tensor = Annotated[list[ComplexMatrix], NONEMPTY, ARRAY]


class MpsState(_State):
    """A matrix product state on an open chain. It is rescaled to norm 1."""

    type: Literal["mps"] = "mps"
    tensors: Annotated[list[_Tensor], NONEMPTY, ARRAY] = Field(
        description="One for each qudit, as [left][level][right]. The two outer bonds have size 1."
    )


class AkltState(_State):
    """The AKLT state of an open chain of qutrits, with both boundary vectors (1, 1)."""

    type: Literal["aklt"] = "aklt"


State = Annotated[
    GhzState
    | ClusterState
    | GraphState
    | CircuitState
    | GeneratorState
    | VectorState
    | MpsState
    | AkltState,
    Field(discriminator="type"),
]
