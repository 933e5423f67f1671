"""Small changes to good input. Most random input would be refused at its first character."""

import math

from hypothesis import strategies as st

# Either small or past every limit, so that a job that takes one still ends soon.
INTEGERS = [-1, 0, 1, 2, 3, 4, 5, 7, 31, 127, 128, 255, 256, 2**31, 2**53, 2**63, 2**64, 10**400]
FLOATS = [
    -0.0,
    5e-324,
    1e-200,
    1e-17,
    0.5,
    1 - 2**-53,
    1.0,
    1e49,
    1e200,
    1.7e308,
    math.inf,
    math.nan,
]
WORDS = [
    *"-+^()#;,.?'\"=@ \t\r\n\0\x1a\x85\xa0\u2028\ufeff\ud800٣²１İßIiwXYZTF0129",
    *["-1", "e9", "9" * 18, "9" * 19, "9" * 5000, "Sx", "MUL(0)", "SWAP", "lost", "0x", "nan"],
]
OTHERS = [None, True, "", [], {}, [[]], [0, 0], [1e308, 1e308], {"type": None}, {"type": []}]

integers, floats = st.sampled_from(INTEGERS), st.sampled_from(FLOATS)
words = st.sampled_from(WORDS) | st.text(max_size=3)
values = st.one_of(integers, floats, words, st.sampled_from(OTHERS))


def pick(draw, options):
    return options[draw(st.integers(0, len(options) - 1))]


def spliced(draw, whole, part):
    start = draw(st.integers(0, len(whole)))
    return whole[:start] + part + whole[start + pick(draw, [0, 1, 1, 2]) :]


def damaged_text(draw, text):
    return spliced(draw, text, draw(words))


def _paths(data, path=()):
    yield path
    if isinstance(data, dict | list):
        # The ends of a long list stand for it, or its entries would crowd out all else.
        steps = data if isinstance(data, dict) else sorted({0, len(data) - 1})[: len(data)]
        for step in steps:
            yield from _paths(data[step], (*path, step))


def _replacement(draw, old):
    """Mostly of the same type, which gets past the schema."""
    if draw(st.integers(0, 4)) == 4 or isinstance(old, bool | None):
        return draw(values)
    if isinstance(old, int):
        return draw(integers | st.sampled_from([old - 1, old + 1]))
    if isinstance(old, float):
        return draw(floats)
    if isinstance(old, str):
        return damaged_text(draw, old)
    if isinstance(old, list):
        return pick(draw, [old[1:], old + old[:1], old[::-1], [old]])
    dropped = pick(draw, [*old, None])
    return {key: value for key, value in old.items() if key != dropped}


def _changed(draw, data, path):
    if not path:
        return _replacement(draw, data)
    copy = data.copy()
    copy[path[0]] = _changed(draw, data[path[0]], path[1:])
    return copy


def damaged_json(draw, data):
    return _changed(draw, data, pick(draw, list(_paths(data))[::-1]))


@st.composite
def damaged(draw, strategy):
    return damaged_json(draw, draw(strategy))
