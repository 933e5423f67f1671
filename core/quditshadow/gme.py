"""The fidelity above which a state is genuinely multipartite entangled."""

from quditshadow.gates import GateArray, is_magic
from quditshadow.groups import is_connected
from quditshadow.kernels.gate_codes import CX, CZ, FIRST_TWO_QUDIT, SWAP, S, T, Z
from quditshadow.states import Preparation

# What a gate on some qudit would have to pass, to reach the circuit's final one-qudit gates.
_NOTHING, _DIAGONAL_GATES, _ANY_GATES = range(3)


def gme_threshold(target: Preparation) -> float | None:
    """The target's largest squared Schmidt coefficient over all cuts, if proved to be below 1.

    A stabilizer state's Schmidt spectra are flat, so a connected one has 1/d: the value across the
    cut round one qudit. One-qudit gates at the end change no spectrum.
    """
    start, gates = target.start, target.gates
    if start.n < 2 or not _t_gates_move_to_the_end(gates, start.d, start.n):
        return None
    return 1 / start.d if is_connected(start.after(gates[~is_magic(gates, start.d)])) else None


def _t_gates_move_to_the_end(gates: GateArray, d: int, n: int) -> bool:
    magic = is_magic(gates, d)
    if not magic.any():
        return True
    ahead = [_NOTHING] * n
    for code, power, first, second in reversed(gates[magic.argmax() :].tolist()):
        if code == T and power % d and ahead[first] == _ANY_GATES:
            return False
        if code == SWAP and power:
            ahead[first], ahead[second] = ahead[second], ahead[first]
        elif code in (CX, CZ):
            ahead[first] = max(ahead[first], _DIAGONAL_GATES)
            ahead[second] = max(ahead[second], _DIAGONAL_GATES if code == CZ else _ANY_GATES)
        elif code < FIRST_TWO_QUDIT and code not in (Z, S, T) and ahead[first] != _NOTHING:
            ahead[first] = _ANY_GATES
    return True
