"""Circuits as other tools read them. Each has the same unitary up to a global phase."""

import math
from collections.abc import Iterator
from typing import Literal

from quditshadow.circuit import Circuit, Gate
from quditshadow.errors import SpecError, shown
from quditshadow.gates import t_period
from quditshadow.kernels.gate_codes import NAMES
from quditshadow.schemas import SettingGate

CIRCUIT_FORMATS = ("text", "stim", "qasm", "ditqasm", "gates")

# A qubit's diagonal gate, by its phase in eighths of a turn.
_EIGHTHS = {"T": 1, "S": 2, "Z": 4}
_STIM_PHASES = {2: "S", 4: "Z", 6: "S_DAG"}
_QASM_PHASES = ("", "t", "s", "s t", "z", "z t", "sdg", "tdg")
_DITQASM_NAMES = {"F": "h", "X": "x", "Z": "z", "S": "s", "CX": "csum"}


def format_circuit(
    circuit: Circuit, format: Literal["text", "stim", "qasm", "ditqasm", "gates"]
) -> str | list[SettingGate]:
    """With no measurement."""
    if format == "text":
        return _text(circuit)
    if format == "gates":
        return [SettingGate(gate=name, power=a, qudits=list(on)) for name, a, on in circuit]
    if format not in CIRCUIT_FORMATS:
        raise SpecError(f"Give one of {', '.join(CIRCUIT_FORMATS)}, not {shown(format)}.", "format")
    if format != "ditqasm" and circuit.d != 2:
        raise SpecError(
            f"The {format} format is for qubits, and these qudits have d = {circuit.d}. Use text, "
            "gates or ditqasm.",
            "format",
        )
    lines = {"stim": _stim, "qasm": _qasm, "ditqasm": _ditqasm}[format](circuit)
    return "\n".join(lines) + "\n"


def _text(circuit: Circuit) -> str:
    """As str(circuit), without making an object for each gate."""
    lines = []
    for code, power, first, second in circuit._gates.tolist():
        name = NAMES[code] if power == 1 else f"{NAMES[code]}({power})"
        lines.append(f"{name} {first}" if second < 0 else f"{name} {first} {second}")
    return "\n".join(lines)


def _qubit_gates(circuit: Circuit) -> Iterator[tuple[Gate, int]]:
    """Those that do something, each with its eighths if it is diagonal on one qubit."""
    for gate in circuit:
        eighths = _EIGHTHS.get(gate.gate, 0) * gate.power % 8
        if eighths or (gate.gate not in (*_EIGHTHS, "MUL") and gate.power % 2):
            yield gate, eighths


def _stim(circuit: Circuit) -> Iterator[str]:
    yield f"I {circuit.n - 1}"  # Stim counts qubits up to the highest that it sees
    for gate, eighths in _qubit_gates(circuit):
        if eighths % 2:
            raise SpecError(
                f"Stim has only Clifford gates, and '{gate}' is not one. Use qasm or text.",
                "format",
            )
        name = _STIM_PHASES.get(eighths, "H" if gate.gate == "F" else gate.gate)
        yield f"{name} {' '.join(map(str, gate.qudits))}"


def _qasm(circuit: Circuit) -> Iterator[str]:
    yield from ("OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{circuit.n}];")
    for (name, _, qudits), eighths in _qubit_gates(circuit):
        if eighths:
            yield from (_statement(part, *qudits) for part in _QASM_PHASES[eighths].split())
        elif name == "SWAP":  # the standard qelib1.inc has none
            yield from (_statement("cx", *pair) for pair in (qudits, qudits[::-1], qudits))
        else:
            yield _statement("h" if name == "F" else name.lower(), *qudits)


def _statement(name: str, *qudits: int) -> str:
    return f"{name} {', '.join(f'q[{qudit}]' for qudit in qudits)};"


def _ditqasm(circuit: Circuit) -> Iterator[str]:
    yield "DITQASM 2.0;"
    yield f"qreg q [{circuit.n}][{','.join([str(circuit.d)] * circuit.n)}];"
    for gate in circuit:
        yield from _ditqasm_gate(gate, circuit.d)


def _ditqasm_gate(gate: Gate, d: int) -> Iterator[str]:
    """Clifford gates are made of those with no parameters, the only ones that MQT 0.5 loads."""
    name, power, qudits = gate
    if name in _DITQASM_NAMES:
        yield from [_statement(_DITQASM_NAMES[name], *qudits)] * power
        if name == "S" and d > 2:  # its s is ω^(b(b+1)/2), which is S·Z(1/2)
            yield from [_statement("z", *qudits)] * (-power * pow(2, -1, d) % d)
    elif name == "T" and power % d:
        yield from _ditqasm_phases(phase_turns(name, power, d), qudits[0])
    elif power and (name, power) != ("MUL", 1):
        for part in _decomposed(gate, d):
            yield from _ditqasm_gate(part, d)


def _ditqasm_phases(turns: list[float], qudit: int) -> Iterator[str]:
    # MQT 0.5 loads any virtrz as the identity, in silence. An empty rxy makes it fail instead.
    yield _statement("rxy (0, 1, 0.0, 0.0)", qudit)
    for level, turn in enumerate(turns):
        if turn:  # virtrz(φ) multiplies its level by exp(-iφ)
            yield _statement(f"virtrz ({level}, {2 * math.pi * (1 - turn)!r})", qudit)


def _decomposed(gate: Gate, d: int) -> list[Gate]:
    name, power, qudits = gate
    if name == "T":  # only d = 2 and d = 3 have Clifford powers other than 0
        return [Gate("S" if d == 2 else "Z", power // d, qudits)]
    if name == "CZ":
        return [Gate("F", 3, qudits[1:]), Gate("CX", power, qudits), Gate("F", 1, qudits[1:])]
    if name == "SWAP":  # three sums take (a, b) to (-b, a), and F² negates
        add = Gate("CX", 1, qudits)
        return [add, Gate("CX", d - 1, qudits[::-1]), add, Gate("F", 2, qudits[:1])]
    # MUL is diagonal in SL(2, d), and so a product of three shears and rotations.
    shears = (power, pow(power, -1, d), power)
    return [part for a in shears for part in (Gate("S", a, qudits), Gate("F", 1, qudits))]


def phase_turns(name: str, power: int, d: int) -> list[float]:
    """The phase that Z, S or T gives each level, as a fraction of a turn."""
    if name == "Z":
        return [power * level % d / d for level in range(d)]
    if name == "T":
        return [power * level**3 % t_period(d) / t_period(d) for level in range(d)]
    if d == 2:
        return [0, power % 4 / 4]
    return [power * level**2 * pow(2, -1, d) % d / d for level in range(d)]
