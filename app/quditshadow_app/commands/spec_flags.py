"""Flags for the common specifications. They add to a JSON file, and win where both speak."""

import argparse
import re
from collections.abc import Callable
from typing import Any

from quditshadow.errors import SpecError
from quditshadow_app.commands.arguments import integer
from quditshadow_app.commands.inputs import parse_object, read_object

Spec = dict[str, Any]

STATES = """a STATE is one of:
  ghz, cluster, aklt                a named state
  'F 0; CX 0 1; T 0'                what a circuit makes of |0...0>
  '{"type": "ghz", "then": "T 0"}'  any state as JSON, or @FILE for a file of it
"""

_FIELDS = "spec."  # the start of a flag's `dest`, whose rest is the path of the field it sets


def add_spec_file(parser: argparse.ArgumentParser, name: str = "spec") -> None:
    parser.add_argument(
        name,
        metavar="SPEC",
        nargs=None if name.startswith("-") else "?",
        help="a JSON specification, or - for standard input; flags override it",
    )


def add_field(parser: argparse.ArgumentParser, flag: str, path: str, help: str, **how: Any) -> None:
    if "choices" not in how and "action" not in how:
        how.setdefault("metavar", path.rpartition(".")[2].upper())
    parser.add_argument(flag, dest=_FIELDS + path, default=None, help=help, **how)


def add_system(parser: argparse.ArgumentParser, ensemble: str = "global") -> None:
    add_field(parser, "-d", "d", "a qudit's dimension, a prime", type=integer(2))
    add_field(parser, "-n", "n", "the number of qudits", type=integer(1))
    kinds, about = ("global", "local"), f"the kind of settings (default: {ensemble})"
    add_field(parser, "--ensemble", "ensemble.type", about, choices=kinds)
    about = "T gates in a global measurement (default: 0)"
    add_field(parser, "--t-gates", "ensemble.t_gates", about, type=integer(0), metavar="K")
    about = "how global settings are drawn (default: compact)"
    add_field(parser, "--circuits", "ensemble.circuits", about, choices=("compact", "full"))


def add_state(parser: argparse.ArgumentParser) -> None:
    add_field(parser, "--state", "state", "the state that is measured", type=_checked(_state))
    for flag, where in (("depolarizing", "the whole state"), ("local-depolarizing", "each qudit")):
        path, about = f"noise.{flag.replace('-', '_')}", f"noise on {where}"
        add_field(parser, f"--{flag}", path, about, type=float, metavar="P")


def add_observables(parser: argparse.ArgumentParser) -> None:
    for flag, read, value, about in (
        ("--target", _fidelity, "STATE", "the fidelity with this state"),
        ("--operator", _operator, "PRODUCT", "the mean of a product, such as 'Z0 Z1'"),
        ("--purity", _purity, "SITES", "the purity of some qudits, such as 0,1"),
    ):
        how = {"action": "append", "type": _checked(read), "metavar": value}
        add_field(parser, flag, "observables", about, **how)
    about = "of intervals and bounds (default: 0.95)"
    add_field(parser, "--confidence", "confidence", about, type=float, metavar="C")


def add_simulation(parser: argparse.ArgumentParser) -> None:
    add_system(parser)
    add_state(parser)
    add_observables(parser)
    add_field(parser, "--settings", "settings", "how many to draw", type=integer(1), metavar="N")
    how: Spec = {"type": integer(1), "metavar": "N"}
    add_field(parser, "--shots-per-setting", "shots_per_setting", "default: 1", **how)
    add_field(parser, "--seed", "seed", "default: drawn, and reported", type=integer(0))


def add_question(parser: argparse.ArgumentParser) -> None:
    """What an `estimate` job asks of its data."""
    add_spec_file(parser, "--spec")
    add_observables(parser)
    add_design(parser, "design")
    about = "a lost shot scores zero (default), or is left out"
    add_field(parser, "--lost", "lost", about, choices=("zero", "discard"))


def add_design(parser: argparse.ArgumentParser, path: str) -> None:
    about = "how local bases were picked: at random, all of them, or by hand"
    add_field(parser, "--design", path, about, choices=("random", "exhaustive", "chosen"))


def flagged(arguments: argparse.Namespace) -> Spec:
    """The fields that flags set, by their dotted paths."""
    given = ((name, value) for name, value in vars(arguments).items() if value is not None)
    return {name.removeprefix(_FIELDS): value for name, value in given if name.startswith(_FIELDS)}


def merged(spec: Spec, fields: Spec) -> Spec:
    spec = dict(spec)
    for path, value in fields.items():
        outer, _, inner = path.partition(".")
        if inner:
            held = spec.get(outer, {})
            is_other_kind = inner == "type" and isinstance(held, dict)
            if is_other_kind and held.get("type", "global") != value:
                held = {}
            spec[outer] = held | {inner: value} if isinstance(held, dict) else held
        else:
            spec[outer] = value
    return spec


def spec_file(arguments: argparse.Namespace) -> Spec:
    return {} if arguments.spec is None else read_object(arguments.spec)


def spec_of(arguments: argparse.Namespace) -> Spec:
    return merged(spec_file(arguments), flagged(arguments))


def require(spec: Spec, **flags: str) -> Spec:
    """Names all that is missing at once, and by its flag."""
    if missing := [flag for field, flag in flags.items() if field not in spec]:
        raise SpecError(f"Give {', '.join(missing)}. There are examples in --help.")
    return spec


def as_simulation(spec: Spec) -> Spec:
    """With no observable, it estimates the fidelity with the noiseless state."""
    require(spec, d="-d", n="-n", state="--state", settings="--settings")
    return spec if "observables" in spec else spec | {"observables": [{"type": "fidelity"}]}


def as_question(spec: Spec) -> Spec:
    return require(spec, observables="what to estimate: --target, --operator, --purity or --spec")


def _checked(read: Callable[[str], Spec]) -> Callable[[str], Spec]:
    """argparse would hide the reason behind "invalid value"."""

    def value(text: str) -> Spec:
        try:
            return read(text)
        except SpecError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return value


def _state(text: str) -> Spec:
    text = text.strip()
    if text.startswith("@"):
        return read_object(text[1:])
    if text.startswith("{"):
        return parse_object(text, "The state")
    if text.lower() in ("ghz", "cluster", "aklt"):
        return {"type": text.lower()}
    if not re.search(r"\s[0-9]", text):
        raise SpecError(f"give ghz, cluster, aklt, a circuit, JSON or @FILE, not {text!r}")
    return {"type": "circuit", "circuit": text}


def _fidelity(text: str) -> Spec:
    return {"type": "fidelity", "target": _state(text)}


def _operator(text: str) -> Spec:
    name = " ".join(text.split())[:200] or None
    return {"type": "operator", "name": name, "terms": [{"product": text}]}


def _purity(text: str) -> Spec:
    sites = text.replace(",", " ").split()
    if not sites or not all(re.fullmatch("[0-9]{1,9}", site) for site in sites):
        raise SpecError(f"give qudits' numbers, such as 0,1, not {text!r}")
    name = f"purity {','.join(sites)}"[:200]
    return {"type": "purity", "name": name, "sites": list(map(int, sites))}
