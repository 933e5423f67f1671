import sys

import numpy as np

SIGMAS = 4.5


def command(folder, *options):
    return [sys.executable, "-m", "quditshadow_app", "paper", "--out", str(folder), *options]


def read(folder, label, **wanted):
    rows = np.genfromtxt(folder / f"{label}.csv", delimiter=",", names=True, dtype=None)
    return where(rows, **wanted)


def where(rows, **wanted):
    for column, value in wanted.items():
        rows = rows[rows[column] == value]
    assert len(rows), wanted
    return rows
