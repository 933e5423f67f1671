"""State vectors and matrices, straight from the definitions. This never imports the library."""

import functools
import re

import numpy as np

TWO_QUDIT = ("CX", "CZ", "SWAP")


def omega(d):
    return np.exp(2j * np.pi / d)


def gate_matrix(name, a, d):
    b = np.arange(d)
    if name == "F":
        return np.linalg.matrix_power(omega(d) ** np.outer(b, b) / np.sqrt(d), a % 4)
    if name == "X":
        return np.eye(d)[:, (b + a) % d]
    if name == "MUL":
        return np.eye(d)[:, a * b % d]
    if name == "Z":
        return np.diag(omega(d) ** (a * b))
    if name == "S":
        return np.diag(1j ** (a * b) if d == 2 else omega(d) ** (a * b * b * pow(2, -1, d) % d))
    if name == "T":
        m = {2: 8, 3: 9}.get(d, d)
        return np.diag(np.exp(2j * np.pi * (a * b**3 % m) / m))
    c, t = np.divmod(np.arange(d * d), d)
    if name == "CX":
        return np.eye(d * d)[:, c * d + (t + a * c) % d]
    if name == "CZ":
        return np.diag(omega(d) ** (a * c * t % d))
    assert name == "SWAP"
    return np.linalg.matrix_power(np.eye(d * d)[:, t * d + c], a % 2)


def gates_of(text):
    for statement in re.split(r"[;\n]", re.sub(r"#.*", "", text)):
        if statement.strip():
            name, a, rest = re.fullmatch(r"\s*(\w+)(?:\((-?\d+)\))?(.*)", statement).groups()
            qudits, size = [int(q) for q in rest.split()], 2 if name in TWO_QUDIT else 1
            for i in range(0, len(qudits), size):
                yield name, int(a or 1), qudits[i : i + size]


def apply_matrix(matrix, qudits, columns, d, n):
    """Qudit 0 is the most significant."""
    tensor = np.moveaxis(columns.reshape([d] * n + [-1]), qudits, range(len(qudits)))
    moved = (matrix @ tensor.reshape(len(matrix), -1)).reshape(tensor.shape)
    return np.moveaxis(moved, range(len(qudits)), qudits).reshape(columns.shape)


def run(text, columns, d, n):
    for name, a, qudits in gates_of(text):
        columns = apply_matrix(gate_matrix(name, a, d), qudits, columns, d, n)
    return columns


def unitary(text, d, n):
    return run(text, np.eye(d**n, dtype=complex), d, n)


def state(text, d, n):
    return run(text, np.eye(d**n, 1, dtype=complex), d, n)[:, 0]


def density(text, d, n):
    vector = state(text, d, n)
    return np.outer(vector, vector.conj())


def weyl(z, x, d):
    """⊗ Z^z X^x."""
    factors = (gate_matrix("Z", a, d) @ gate_matrix("X", b, d) for a, b in zip(z, x, strict=True))
    return functools.reduce(np.kron, factors)


def paper_weyl(u, d):
    """W_u for u = (z, x) and odd d."""
    z, x = np.split(np.asarray(u), 2)
    return omega(d) ** (-int(z @ x) * pow(2, -1, d) % d) * weyl(z, x, d)


def product(text, d, n):
    """A product such as 'X0 Z3^2', multiplied in the order written."""
    letters = {"X": gate_matrix("X", 1, d), "Z": gate_matrix("Z", 1, d)}
    letters["Y"] = np.array([[0, -1j], [1j, 0]])
    matrix = np.eye(d**n, dtype=complex)
    for letter, qudit, power in reversed(re.findall(r"([XYZ])(\d+)(?:\^(-?\d+))?", text)):
        factor = np.linalg.matrix_power(letters[letter], int(power or 1) % d)
        matrix = apply_matrix(factor, [int(qudit)], matrix, d, n)
    return matrix


def code_projector(generators, d):
    averages = (sum(np.linalg.matrix_power(g, p) for p in range(d)) / d for g in generators)
    return functools.reduce(np.matmul, averages)


def partial_trace(rho, traced, d, n):
    tensor = rho.reshape([d] * 2 * n)
    for qudit in sorted(traced, reverse=True):
        tensor = np.trace(tensor, axis1=qudit, axis2=qudit + tensor.ndim // 2)
    size = d ** (n - len(traced))
    return tensor.reshape(size, size)


def depolarize(rho, everywhere, each, d, n):
    for qudit in range(n):
        rest = partial_trace(rho, [qudit], d, n)
        mixed = np.kron(np.eye(d) / d, rest).reshape([d] * 2 * n)
        mixed = np.moveaxis(mixed, [0, n], [qudit, n + qudit]).reshape(rho.shape)
        rho = (1 - each) * rho + each * mixed
    return (1 - everywhere) * rho + everywhere * np.eye(d**n) / d**n


def diagonal_after(circuit, operator, d, n):
    """⟨b|U·O·U†|b⟩ for every outcome b. For a state these are the Born probabilities."""
    u = unitary(circuit, d, n)
    return np.einsum("bi,ij,bj->b", u, operator, u.conj(), optimize=True).real


def global_scores(circuit, observable, d, n):
    """tr(O·ρ̂) for every outcome b, with ρ̂ = (D + 1)·U†|b⟩⟨b|U - 1."""
    return (d**n + 1) * diagonal_after(circuit, observable, d, n) - np.trace(observable).real


def largest_schmidt_weight(vector, d, n):
    tensor, best = vector.reshape([d] * n), 0.0
    for cut in range(1, 2 ** (n - 1)):
        side = [q for q in range(n) if cut >> q & 1]
        matrix = np.moveaxis(tensor, side, range(len(side))).reshape(d ** len(side), -1)
        best = max(best, np.linalg.norm(matrix, 2) ** 2)
    return best


def all_outcomes(d, n):
    return np.ascontiguousarray(np.indices([d] * n, np.uint8).reshape(n, -1).T)


def outcome_numbers(outcomes, d):
    return outcomes.astype(np.int64) @ d ** np.arange(outcomes.shape[1])[::-1]
