"""Matrix product states, straight from the definitions. This never imports the library."""

import functools
import itertools

import numpy as np


def aklt_tensors(n):
    raising, z = np.array([[0, 1], [0, 0]]), np.diag([1, -1])
    levels = [np.sqrt(2 / 3) * raising, -z / np.sqrt(3), -np.sqrt(2 / 3) * raising.T]
    tensors = [np.array(levels).transpose(1, 0, 2)] * n
    tensors[0] = np.einsum("al,lsr->asr", np.ones((1, 2)), tensors[0])
    tensors[-1] = np.einsum("lsr,ra->lsa", tensors[-1], np.ones((2, 1)))
    return tensors


def random_tensors(rng, d, n, bond):
    bonds = [1, *rng.integers(max(bond - 1, 1), bond + 1, size=n - 1), 1]
    shapes = [(left, d, right, 2) for left, right in itertools.pairwise(bonds)]
    return [rng.normal(size=shape) @ [1, 1j] for shape in shapes]


def random_vector(rng, d, n):
    vector = rng.normal(size=(d**n, 2)) @ [1, 1j]
    return vector / np.linalg.norm(vector)


def vector_of(tensors):
    vector = functools.reduce(lambda left, right: np.tensordot(left, right, 1), tensors).ravel()
    return vector / np.linalg.norm(vector)


def basis_circuit(bases, d):
    return "\n".join(f"S({-int(a)}) {i}; F {i}" for i, a in enumerate(bases) if a < d)
