"""A dense lab, and estimators by their textbook formulas. This never imports the library."""

import functools
import itertools

import numpy as np

from tests.oracles import dense


@functools.cache
def basis_unitary(basis, d):
    return np.eye(d) if basis == d else dense.unitary(f"S({-basis}) 0; F 0", d, 1)


def unitaries_of(bases, d):
    return np.array([[basis_unitary(int(basis), d) for basis in row] for row in bases])


def all_bases(d, n):
    return np.array(list(itertools.product(range(d + 1), repeat=n)))


def random_density(rng, d, n, rank=2):
    factor = rng.normal(size=(d**n, rank)) + 1j * rng.normal(size=(d**n, rank))
    return factor @ factor.conj().T / (abs(factor) ** 2).sum()


def draw(rng, probabilities, shots, d, n):
    probabilities = probabilities.clip(0)
    return dense.all_outcomes(d, n)[rng.choice(d**n, shots, p=probabilities / probabilities.sum())]


def measure(rng, rho, unitaries, shots):
    """Outcomes of shape (settings, shots, n)."""
    n, d = unitaries.shape[1:3]
    wholes = (functools.reduce(np.kron, each) for each in unitaries)
    laws = (((u @ rho) * u.conj()).sum(axis=1).real for u in wholes)
    return np.array([draw(rng, law, shots, d, n) for law in laws])


def snapshot(unitaries, outcome):
    d = len(unitaries[0])
    rows = (u[b] for u, b in zip(unitaries, outcome, strict=True))
    return functools.reduce(np.kron, [(d + 1) * np.outer(r.conj(), r) - np.eye(d) for r in rows])


def snapshots(unitaries, outcomes, sites):
    """Of shape (settings, shots, d^m, d^m)."""
    pairs = zip(unitaries[:, sites], outcomes[:, :, sites], strict=True)
    return np.array([[snapshot(u, shot) for shot in shots] for u, shots in pairs])


def mean_over_pairs(matrices):
    overlaps = np.einsum("sij,tji->st", matrices, matrices).real
    return (overlaps.sum() - overlaps.trace()) / len(matrices) / (len(matrices) - 1)


def hamming_purity(shots, d):
    distances = (shots[:, None] != shots[None]).sum(axis=2)[~np.eye(len(shots), dtype=bool)]
    return d ** shots.shape[1] * ((-float(d)) ** -distances).mean()


def jackknife_error(statistic, units):
    left_out = np.array([statistic(np.delete(units, i, axis=0)) for i in range(len(units))])
    return np.sqrt((len(units) - 1) * left_out.var())
