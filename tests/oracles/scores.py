"""Observables and snapshots as dense matrices. This never imports the library."""

import functools
import itertools
import re

import numpy as np

from tests.oracles import dense


def spin(name, d):
    s = (d - 1) / 2
    m = s - np.arange(d)
    up = np.zeros((d, d), complex)
    for level in range(1, d):
        up[level - 1, level] = np.sqrt(s * (s + 1) - m[level] * (m[level] + 1))
    return {"Sx": (up + up.T) / 2, "Sy": (up - up.T) / 2j, "Sz": np.diag(m + 0j)}[name]


def on_sites(matrix, sites, d, n):
    return dense.apply_matrix(matrix, list(sites), np.eye(d**n, dtype=complex), d, n)


def product(text, d, n):
    matrix = np.eye(d**n, dtype=complex)
    for word in text.split():
        if found := re.fullmatch(r"(S[xyz])(\d+)(?:\^(\d+))?", word):
            factor = np.linalg.matrix_power(spin(found[1], d), int(found[3] or 1))
            matrix = matrix @ on_sites(factor, [int(found[2])], d, n)
        else:
            matrix = matrix @ dense.product(word, d, n)
    return matrix


def operator(terms, d, n):
    def matrix_of(term):
        if "product" in term:
            return product(term["product"], d, n)
        return on_sites(np.array(term["matrix"]), term["sites"], d, n)

    return sum(term.get("coefficient", 1) * matrix_of(term) for term in terms)


def aklt_energy(n):
    """The sum over bonds of the projector on total spin 2."""
    totals = [product(f"{s}0", 3, 2) + product(f"{s}1", 3, 2) for s in ("Sx", "Sy", "Sz")]
    values, vectors = np.linalg.eigh(sum(total @ total for total in totals))
    quintet = vectors[:, np.isclose(values, 6)]
    return sum(on_sites(quintet @ quintet.conj().T, [j, j + 1], 3, n) for j in range(n - 1))


def basis(a, d):
    if a == d:
        return np.eye(d, dtype=complex)
    return dense.gate_matrix("F", 1, d) @ dense.gate_matrix("S", -int(a), d)


def all_bases(d, n):
    return np.array(list(itertools.product(range(d + 1), repeat=n)), np.uint8)


def one_qudit_snapshots(u, confusion=None):
    """One for each reading."""
    d = len(u)
    true = np.array([(d + 1) * np.outer(row.conj(), row) - np.eye(d) for row in u])
    return true if confusion is None else np.einsum("tb,tij->bij", np.linalg.inv(confusion), true)


def local_snapshots(unitaries, confusions=None):
    """One for each outcome, in order."""
    confusions = [None] * len(unitaries) if confusions is None else confusions
    return functools.reduce(np.kron, map(one_qudit_snapshots, unitaries, confusions))


def global_snapshots(u):
    return (len(u) + 1) * np.einsum("bi,bj->bij", u.conj(), u) - np.eye(len(u))


def traces(observable, snapshots):
    return np.einsum("ij,bji->b", observable, snapshots)


def reduced(matrix, sites, d, n):
    order = [*sites, *(q for q in range(n) if q not in sites)]
    moved = matrix.reshape([d] * 2 * n).transpose(*order, *(n + q for q in order))
    return dense.partial_trace(moved.reshape(matrix.shape), range(len(sites), n), d, n)


def local_effects(unitaries, confusions=None):
    """The POVM element of each reading."""
    u = functools.reduce(np.kron, unitaries)
    true = np.einsum("bi,bj->bij", u.conj(), u)
    if confusions is None:
        return true
    return np.einsum("bt,tij->bij", functools.reduce(np.kron, confusions), true)


def moments(effects, scores, settings):
    """The operators whose means in a state are the score's mean and its mean square."""
    first, second = (np.tensordot(each, effects, 1) for each in (scores, np.abs(scores) ** 2))
    return first / settings, second / settings


def largest_variance(first, second, states):
    means = np.einsum("si,ij,sj->s", states.conj(), first, states)
    squares = np.einsum("si,ij,sj->s", states.conj(), second, states).real
    return (squares - np.abs(means) ** 2).max()


def mps_vector(tensors):
    vector = functools.reduce(lambda left, right: np.tensordot(left, right, 1), tensors).ravel()
    return vector / np.linalg.norm(vector)
