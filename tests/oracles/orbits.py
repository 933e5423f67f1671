"""A shot's moments, by listing every state that an ensemble measures. Never imports the library."""

import functools
import itertools

import numpy as np

from tests.oracles import dense, scores


def _key(vector):
    first = vector[np.argmax(np.abs(vector) > 1e-6)]
    return np.rint((vector * abs(first) / first).view(float) * np.pi**8).astype(int).tobytes()


@functools.cache
def measured_states(d, n, t_gates):
    """The Clifford orbit of what the T and F layers turn into |0…0⟩, as rows."""
    layer = "; ".join(f"T({c}) {q}; F {q}" for q, c in enumerate(t_gates))
    start = dense.unitary(layer, d, n)[0].conj()
    texts = ["F 0", "S 0", "Z 0"]
    texts += [f"{gate} 0 {q}" for q in range(1, n) for gate in ("CX", "SWAP")]
    gates = [dense.unitary(text, d, n) for text in texts]
    found, fresh = {_key(start): start}, [start]
    while fresh:
        images = {_key(v): v for gate in gates for v in np.array(fresh) @ gate.T}
        fresh = [vector for key, vector in images.items() if key not in found]
        found |= images
    return np.array(list(found.values()))


def mean_square_operator(observable, d, n, t_gates=None):
    """For the traceless part. With no `t_gates`, the ensemble is local."""
    size = d**n
    rest = observable - np.trace(observable) / size * np.eye(size)
    if t_gates is None:
        each = itertools.product([scores.basis(a, d) for a in range(d + 1)], repeat=n)
        total = 0
        for unitaries in each:
            values = scores.traces(rest, scores.local_snapshots(unitaries))
            total += scores.moments(scores.local_effects(unitaries), values, (d + 1) ** n)[1]
        return total
    kets = measured_states(d, n, tuple(t_gates))
    values = (size + 1) * ((kets.conj() @ rest) * kets).sum(axis=1)
    return size * (kets.T * np.abs(values) ** 2) @ kets.conj() / len(kets)


def norm_squared(observable, d, n, t_gates=None):
    return np.linalg.eigvalsh(mean_square_operator(observable, d, n, t_gates))[-1]


def variance(observable, rho, d, n, t_gates=None):
    mean = np.trace(rho @ observable) - np.trace(observable) / d**n
    return np.trace(rho @ mean_square_operator(observable, d, n, t_gates)).real - abs(mean) ** 2
