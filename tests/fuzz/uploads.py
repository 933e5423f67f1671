"""Datasets, and files of known shots for them in every format."""

import gzip
import json
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from tests.formats.helpers import LOST, npy, npz, random_unitaries
from tests.fuzz import specs, texts
from tests.fuzz.damage import damaged_json, damaged_text, pick, spliced

LOCAL = {"type": "local"}
DTYPES = ["?", "i1", ">i2", "u8", "f2", "f8", "g", "c16", "U2", "S2"]


class File(NamedTuple):
    dataset: dict
    format: str
    content: object  # text, JSON, or arrays by name
    outcomes: np.ndarray
    setting: str | None = None

    def body(self):
        if isinstance(self.content, bytes):
            return self.content
        if isinstance(self.content, str):
            return self.content.encode(errors="surrogatepass")
        if self.format in ("npz", "randommeas"):
            return npz(**self.content)
        if isinstance(self.content, np.ndarray):
            return npy(self.content)
        return json.dumps(self.content).encode()


def _descriptions(draw, dataset, rows):
    """For each row, what names or describes its setting."""
    d, n, rng = dataset["d"], dataset["n"], specs.generator(draw)
    if dataset["source"] == "planned":
        return {"setting": rng.integers(pick(draw, [d, 10**9]), size=rows)}
    labels = specs.some_of(draw, setting=np.array([f"run_{i}" for i in range(rows)]))
    if dataset["ensemble"] != LOCAL:
        identity = np.array([np.eye(2 * n, dtype=int)] * rows)
        return labels | {"symplectic": identity, "shift": rng.integers(d, size=(rows, 2 * n))}
    if draw(st.integers(0, 2)):
        return labels | {"bases": rng.integers(d + 1, size=(rows, n))}
    return labels | {"unitaries": random_unitaries(rng, rows, n, d, d)}


def _digits(row, d):
    return (" " if d > 9 else "").join("?" if digit == LOST else str(digit) for digit in row)


def _records(draw, dataset, arrays):
    d, n, records = dataset["d"], dataset["n"], []
    for row, outcome in enumerate(arrays["outcomes"].tolist()):
        record = {name: array[row].tolist() for name, array in arrays.items()}
        if "unitaries" in record:
            matrices = arrays["unitaries"][row]
            record["unitaries"] = np.stack([matrices.real, matrices.imag], axis=-1).tolist()
        if "shift" in record and draw(st.booleans()):
            del record["shift"], record["symplectic"]
            layer = "\nT 0; F 0" * dataset["ensemble"]["t_gates"]
            record["circuit"] = texts.circuit(draw, d, n, most_t=0) + layer
        del record["outcomes"]
        text = _digits(outcome, d)
        shots = [{"outcomes": [outcome]}, {"outcomes": [text]}, {"counts": {text: 1}, "lost": 0}]
        records.append(record | pick(draw, shots))
    header = specs.some_of(draw, taken_at="2025-03-01T14:30:00+01:00", metadata={"run": [7]})
    return header | {"records": records}


def _csv(draw, dataset, arrays):
    d, n, columns = dataset["d"], dataset["n"], {}
    if "setting" in arrays:
        columns["setting"] = list(map(str, arrays["setting"]))
    if "bases" in arrays:
        columns["bases"] = [_digits(row, d) for row in arrays["bases"]]
    if draw(st.booleans()):
        columns["outcome"] = [_digits(row, d) for row in arrays["outcomes"]]
    else:
        for qudit in range(n):
            columns[f"q{qudit}"] = [_digits([digit], d) for digit in arrays["outcomes"][:, qudit]]
    columns |= specs.some_of(draw, count=["1"] * len(arrays["outcomes"]))
    separator, ending = pick(draw, ",;\t"), pick(draw, ["\n", "\r\n", "\r"])
    return ending.join(map(separator.join, [columns, *zip(*columns.values(), strict=True)]))


def datasets(draw):
    d, n = pick(draw, specs.SYSTEMS)
    ensemble = pick(draw, [LOCAL, LOCAL, *({"type": "global", "t_gates": k} for k in (0, 1))])
    source = pick(draw, [{"source": "supplied"}, {"source": "planned", "seed": 7}])
    return {"d": d, "n": n, "ensemble": ensemble, **source}


@st.composite
def own_files(draw):
    dataset, rows, rng = datasets(draw), pick(draw, [4, 1, 2, 7]), specs.generator(draw)
    outcomes = rng.integers(dataset["d"], size=(rows, dataset["n"]))
    outcomes[rng.random(outcomes.shape) < pick(draw, [0, 0, 0.2])] = LOST
    arrays = {"outcomes": outcomes, **_descriptions(draw, dataset, rows)}
    fits_csv = arrays.keys() <= {"outcomes", "setting", "bases"}
    format = pick(draw, ["json", "npz"] + ["csv", "csv"] * fits_csv)
    if format == "npz":
        content = arrays | specs.some_of(draw, count=np.ones(rows), batch=np.arange(rows) // 2)
    else:
        content = (_csv if format == "csv" else _records)(draw, dataset, arrays)
    return File(dataset, format, content, outcomes)


@st.composite
def peers_files(draw):
    n, rows, rng = pick(draw, [3, 1, 9]), pick(draw, [4, 1, 2]), specs.generator(draw)
    bits, bases = rng.integers(2, size=(rows, n)), rng.integers(3, size=(rows, n))
    strings = [_digits(row, 2) for row in bits]
    paulis = ["".join("XYZ"[basis] for basis in row) for row in bases]
    pairs = list(zip(paulis, strings, strict=True))
    lines = [" ".join(f"{p} {1 - 2 * int(b)}" for p, b in zip(*x, strict=True)) for x in pairs]
    unitaries = random_unitaries(rng, rows, n, 2, 2)
    packed = {"packed_digits": np.packbits(bits).tobytes().hex(), "binary": True, "dtype": "int8"}
    files = [
        (
            "qiskit",
            {"records": [{"bases": p, "counts": {hex(int(s[::-1], 2)): 1}} for p, s in pairs]},
        ),
        ("pennylane", np.array([bits, bases])),
        ("pennylane", {"bits": bits.tolist(), "recipes": bases.tolist()}),
        ("mitiq", [strings, paulis]),
        ("huang", "\n".join([str(n), *lines])),
        (
            "randommeas",
            {"measurement_results": bits[:, None] + 1, "measurement_settings": unitaries},
        ),
        ("cirq", {"records": {"m": packed | {"shape": [rows, 1, n]}}}),
        ("stim", "\n".join(strings) + "\n"),
        ("stim", bits.astype(bool)),
    ]
    format, content = pick(draw, files)
    dataset = {"d": 2, "n": n, "ensemble": LOCAL, "source": "supplied"}
    if format in ("cirq", "stim"):
        return File(dataset | {"source": "planned", "seed": 7}, format, content, bits, "5")
    return File(dataset, format, content, bits)


files = st.one_of(own_files(), own_files(), peers_files())


def _damaged_array(draw, array):
    with np.errstate(all="ignore"):
        one_changed = array.copy()
        value = np.array(pick(draw, [-1, 0, 2, 3, 127, 254, 255, 256, 2**53, 2**63 - 1]))
        one_changed.flat[draw(st.integers(0, array.size - 1))] = value.astype(array.dtype)
        numbers = array.real if array.dtype.kind != "U" else np.zeros(array.shape)
        retyped = numbers.astype(pick(draw, DTYPES))
    reshaped = [array.T, array[0], array[:0], array[1:], array[None], array[..., None]]
    return pick(draw, [one_changed, retyped, np.asarray(pick(draw, reshaped))])


@st.composite
def damaged_files(draw):
    file = draw(files)
    content = file.content
    if draw(st.integers(0, 5)) == 5:
        body = pick(draw, [file.body(), gzip.compress(file.body(), mtime=0)])
        content = spliced(draw, body, draw(st.binary(max_size=2)))
    elif isinstance(content, str):
        content = damaged_text(draw, content)
    elif isinstance(content, np.ndarray):
        content = _damaged_array(draw, content)
    elif file.format in ("npz", "randommeas"):
        name = pick(draw, list(content))
        content = content | {name: _damaged_array(draw, content[name])}
    else:
        content = damaged_json(draw, content)
    return file._replace(content=content)
