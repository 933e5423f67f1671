"""Other tools' files of shots."""

import contextlib
import io
import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quditshadow.descriptions import BASES
from quditshadow.errors import SpecError, inside, shown
from quditshadow.formats.array_shots import read_arrays
from quditshadow.formats.decoding import check_unpacked_size, decode_text, load_json, unparsable
from quditshadow.formats.digits import Alphabet
from quditshadow.formats.numpy_files import NPY, ZIP, load_npy, load_npz
from quditshadow.formats.rows import RowCollector
from quditshadow.formats.supplied import check_kind
from quditshadow.formats.values import as_array, whole_numbers
from quditshadow.layout import Layout
from quditshadow.records import Records

_EIGENVALUES = {"1": 0, "+1": 0, "-1": 1}
_INDEXED_KEY = re.compile(r"[A-Za-z_]*[(\[]?([0-9]{1,9})[)\]]?(?: \(d=[0-9]+\))?")


def read_pennylane(body: bytes, layout: Layout) -> Records:
    return _read_pair(body, layout, "pennylane", ("bits", "recipes"))


def read_mitiq(body: bytes, layout: Layout) -> Records:
    return _read_pair(body, layout, "mitiq", ("bit_strings", "pauli_strings"))


def _read_pair(body: bytes, layout: Layout, tool: str, names: tuple[str, str]) -> Records:
    """Outcomes and then bases: stacked in an .npy file or a JSON list, or else by name."""
    _check_qubits(layout, tool)
    data: Any = load_npz(body) if body.startswith(ZIP) else _array_or_json(body)
    if isinstance(data, dict) and set(data) == set(names):
        data = [data[name] for name in names]
    is_pair = data.shape[:1] == (2,) if isinstance(data, np.ndarray) else isinstance(data, list)
    if not is_pair or len(data) != 2:
        raise SpecError(
            f"A {tool} file holds `{names[0]}` and then `{names[1]}`, each with a row for every "
            f"shot, not {shown(data)}. Save the pair that the tool returns."
        )
    with _renamed(outcomes=names[0], bases=names[1]):
        return read_arrays({"outcomes": data[0], "bases": data[1]}, layout).records()


def read_randommeas(body: bytes, layout: Layout) -> Records:
    _check_qubits(layout, "randommeas")
    arrays, names = load_npz(body), ("measurement_results", "measurement_settings")
    for name in names:
        if name not in arrays:
            raise SpecError("This array is required. Export the shots with their settings.", name)
    with inside(names[0]):
        results = arrays[names[0]]
        results = results if results.dtype == bool else whole_numbers(results)
        values = set(np.unique(results).tolist())
        if not (values <= {0, 1} or values <= {1, 2}):
            raise SpecError(
                f"Results are 1 for the first basis vector, and either 0 or 2 for the second, not "
                f"{shown(sorted(values))}. Export them again."
            )
    with _renamed(outcomes=names[0], unitaries=names[1]):
        given = {"outcomes": results != 1, "unitaries": arrays[names[1]]}
        if results.ndim == 2 and arrays[names[1]].ndim == 3:  # the file of a single setting
            given = {name: array[None] for name, array in given.items()}
        return read_arrays(given, layout).records()


def read_huang(body: bytes, layout: Layout) -> Records:
    _check_qubits(layout, "huang")
    check_kind("bases", layout)
    collector, alphabet = RowCollector(layout), Alphabet.of_bases(2, layout.n)
    for place, (line, text) in enumerate(_lines(decode_text(body))):
        with _at_line(line):
            if place == 0:
                _check_huang_size(text, layout.n)
                continue
            words = text.split()
            if len(words) != 2 * layout.n or not _EIGENVALUES.keys() >= set(words[1::2]):
                raise SpecError(
                    f"A shot is a basis and then 1 or -1 for each of the {layout.n} qubits, as in "
                    f"'Z 1 X -1', not {shown(text)}."
                )
            setting = collector.setting(None, BASES + alphabet.read(words[::2]), line, None)
            collector.add(setting, bytes(_EIGENVALUES[word] for word in words[1::2]), 1)
    return collector.rows().records()


def _check_huang_size(text: str, n: int) -> None:
    if text != str(n):
        raise SpecError(
            f"The first line is the number of qubits, here {n}, not {shown(text)}. Correct it, or "
            "check the dataset's n."
        )


def read_cirq(body: bytes, layout: Layout, setting: str) -> Records:
    data = _array_or_json(body)
    return _one_setting(_cirq_outcomes(data) if isinstance(data, dict) else data, layout, setting)


def _cirq_outcomes(result: dict[str, Any]) -> NDArray[Any]:
    field = "records" if "records" in result else "measurements"
    keys = result.get(field)
    if not isinstance(keys, dict) or not keys:
        raise SpecError("Give one result that has measurements, as cirq.to_json writes it.", field)
    with inside(field):
        arrays = [_cirq_digits(keys[key]) for key in _in_qudit_order(list(keys))]
        if len(arrays) > 1 and {array.shape for array in arrays} != {(len(arrays[0]), 1)}:
            raise _unordered(list(keys))
    return np.hstack(arrays)


def _in_qudit_order(keys: list[str]) -> list[str]:
    if len(keys) == 1:
        return keys
    by_qudit = {int(found[1]): key for key in keys if (found := _INDEXED_KEY.fullmatch(key))}
    if sorted(by_qudit) != list(range(len(keys))):
        raise _unordered(keys)
    return [by_qudit[qudit] for qudit in range(len(keys))]


def _unordered(keys: list[str]) -> SpecError:
    return SpecError(
        f"The keys {shown(keys)} do not tell the order of the qudits. Measure them all under one "
        "key, or each under its own: q0, q1…."
    )


def _cirq_digits(packed: Any) -> NDArray[Any]:
    try:
        data, shape, is_binary = (packed[name] for name in ("packed_digits", "shape", "binary"))
        data = bytes.fromhex(data)
        if is_binary:
            check_unpacked_size(8 * len(data))
            size = int(np.prod(shape))
            digits = np.unpackbits(np.frombuffer(data, np.uint8))[:size].reshape(shape)
        else:
            digits = whole_numbers(load_npy(data)).reshape(shape)
    except SpecError:
        raise
    except (LookupError, TypeError, ValueError, OverflowError):
        raise unparsable(
            "These are not Cirq's packed digits. Write them with cirq.to_json."
        ) from None
    if digits.ndim == 3 and digits.shape[1] == 1:
        digits = digits[:, 0]
    if digits.ndim != 2:
        raise SpecError(f"Measure each qudit once in a shot. The shape here is {digits.shape}.")
    return digits


def read_stim(body: bytes, layout: Layout, setting: str) -> Records:
    """An .npy file of samples, packed or not, or Stim's formats 01 and b8."""
    _check_qubits(layout, "stim")
    width = -(-layout.n // 8)
    if body.startswith(NPY):
        samples = load_npy(body)
        if samples.dtype == np.uint8 and samples.shape[1:] == (width,):
            samples = _unpack(samples, layout.n)
    elif _is_text(body):
        samples = _read_01(decode_text(body), layout.n)
    elif len(body) % width:
        raise unparsable(
            f"A b8 file has {width} bytes for each shot of {layout.n} qubits, but this has "
            f"{len(body):,} in all. Check n, or save the samples with numpy.save."
        )
    else:
        samples = _unpack(np.frombuffer(body, np.uint8).reshape(-1, width), layout.n)
    return _one_setting(samples, layout, setting)


def _is_text(body: bytes) -> bool:
    """Unmarked UTF-16 does not count, since packed bits often look like it."""
    encoding = json.detect_encoding(body)
    try:
        text = body.decode("utf-8" if encoding.endswith(("-le", "-be")) else encoding)
    except UnicodeDecodeError:
        return False
    words = text.translate(dict.fromkeys(b"\t\r\n\x1a\xa0"))
    return words.isprintable() and (not body or "0" in words or "1" in words)


def _read_01(text: str, n: int) -> NDArray[Any]:
    alphabet, digits = Alphabet.of_outcomes(2, n), bytearray()
    for line, shot in _lines(text):
        with _at_line(line):
            digits += alphabet.read_text(shot)
    return np.frombuffer(digits, np.uint8).reshape(-1, n)


def _unpack(packed: NDArray[Any], n: int) -> NDArray[Any]:
    check_unpacked_size(8 * packed.size)
    bits = np.unpackbits(packed, axis=1, bitorder="little")
    if bits[:, n:].any():
        raise SpecError(
            f"Packed samples of {n} qubits have no bits set past those, but these do. Check n, "
            "and that the bits are packed little-endian, as Stim packs them."
        )
    return bits[:, :n]


def _one_setting(outcomes: object, layout: Layout, setting: str) -> Records:
    collector = RowCollector(layout)
    collector.setting(setting, None, 0, None)  # an error then names the parameter, with no row
    with inside("outcomes"):
        array = as_array(outcomes)
    return read_arrays({"outcomes": array, "setting": setting}, layout).records()


def _array_or_json(body: bytes) -> Any:
    return load_npy(body) if body.startswith(NPY) else load_json(body)


def _check_qubits(layout: Layout, tool: str) -> None:
    if layout.d != 2:
        raise SpecError(
            f"The {tool} format is for qubits, but this dataset has d = {layout.d}. Use json, csv "
            "or npz.",
            "format",
        )


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """With their numbers, and without blank lines and comments."""
    for line, content in enumerate(io.StringIO(text, newline=None), start=1):
        if content := content.partition("#")[0].strip().strip("\x1a"):
            yield line, content


@contextlib.contextmanager
def _at_line(line: int) -> Iterator[None]:
    try:
        yield
    except SpecError as error:
        raise SpecError(error.detail, None, error.code, line) from None


@contextlib.contextmanager
def _renamed(**names: str) -> Iterator[None]:
    """Errors name the tool's arrays, not ours."""
    try:
        yield
    except SpecError as error:
        first, dot, rest = (error.field or "").partition(".")
        raise SpecError(
            error.detail, names.get(first, first) + dot + rest or None, error.code
        ) from None
