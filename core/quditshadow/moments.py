"""Summaries of blocks of settings, and the one merge behind chunks, resuming and progress.

A summary has a column for each observable, and these rows: the number of settings, their mean,
and the sums of the second, third and fourth powers of their deviations from it. Unlike raw power
sums, these do not cancel.
"""

import io

import numpy as np

from quditshadow.kernels.rows import Floats

COUNT, MEAN, SQUARES, CUBES, FOURTHS = range(5)


@np.errstate(over="ignore", invalid="ignore")
def summarise(values: Floats) -> Floats:
    """`values` has a row for each observable and a column for each setting."""
    mean = values.mean(axis=1)
    deviations = values - mean[:, None]
    squares = deviations * deviations
    sums = (power.sum(axis=1) for power in (squares, squares * deviations, squares * squares))
    return np.array([np.full(len(values), values.shape[1]), mean, *sums])


@np.errstate(over="ignore", invalid="ignore")
def merge(left: Floats, right: Floats) -> Floats:
    count = left[COUNT] + right[COUNT]
    mean = left[MEAN] + (right[MEAN] - left[MEAN]) * (right[COUNT] / count)
    return np.array([count, mean, *(_about(left, mean) + _about(right, mean))])


def _about(summary: Floats, centre: Floats) -> Floats:
    """The three sums, taken about another centre."""
    count, mean, squares, cubes, fourths = summary
    shift = mean - centre
    return np.array(
        [
            squares + shift * shift * count,
            cubes + shift * (3 * squares + shift * shift * count),
            fourths + shift * (4 * cubes + shift * (6 * squares + shift * shift * count)),
        ]
    )


def to_bytes(summaries: Floats) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, summaries, allow_pickle=False)
    return buffer.getvalue()


def from_bytes(data: bytes) -> Floats:
    summaries: Floats = np.load(io.BytesIO(data), allow_pickle=False)
    return summaries
