"""An upload in parts means what it means whole. The library, which never splits, is the judge."""

import re

import numpy as np
import pytest
from scipy.stats import unitary_group

from quditshadow import Client, Shadows, SpecError, estimate
from tests.client.helpers import PLANNED, QUESTION, SUPPLIED
from tests.servers import KEY

EXHAUSTIVE = PLANNED | {"ensemble": {"type": "local", "design": "exhaustive"}}


@pytest.fixture
def small(embedded):
    with Client(embedded.url, KEY, part_bytes=400) as client:
        yield client


def assert_same(client, dataset, whole):
    found, expected = client.estimate(QUESTION, dataset), estimate(QUESTION, whole)
    assert client.dataset(dataset).batches > 1
    for total in ("settings", "shots", "lost"):
        assert getattr(found, total) == getattr(expected, total)
    for figure in ("value", "std_error"):
        first, second = (getattr(each.estimates[0], figure) for each in (found, expected))
        assert first == (second and pytest.approx(second, rel=1e-9))


def array_cases(rng):
    bases, counts = rng.integers(3, size=(300, 2)), rng.integers(4, size=300)
    shots, runs = rng.integers(2, size=(300, 2)), rng.integers(2, size=(3, 300, 2))
    spellings = ["XZ", "x z", "0,2", "YY", "11"]
    unitaries = unitary_group.rvs(2, size=6, random_state=rng).reshape(3, 2, 2, 2)
    counted = {"outcomes": shots, "count": counts}
    return {
        "planned": (PLANNED, {"outcomes": shots, "setting": counts}),
        "one planned": (PLANNED, {"outcomes": shots, "setting": 4}),
        "exhaustive": (EXHAUSTIVE, counted | {"bases": bases}),
        "a setting a shot": (SUPPLIED, {"outcomes": shots, "bases": bases}),
        "counted": (SUPPLIED, counted | {"bases": bases}),
        "zeros": (SUPPLIED, {"outcomes": shots, "bases": bases, "count": np.arange(300) // 200}),
        "spelt": (SUPPLIED, counted | {"bases": rng.choice(spellings, 300)}),
        "labelled": (SUPPLIED, {"outcomes": shots, "setting": counts, "bases": bases[counts]}),
        "short runs": (SUPPLIED, {"outcomes": runs.reshape(30, 30, 2), "bases": bases[:30]}),
        "long runs": (SUPPLIED, {"outcomes": runs, "bases": [[0, 1], [0, 1], [2, 2]]}),
        "counted runs": (PLANNED, {"outcomes": runs, "setting": [5, 1, 5], "count": runs[..., 0]}),
        "unitaries": (
            SUPPLIED,
            {"outcomes": shots[:12], "unitaries": unitaries[counts[:12] % 3], "count": [2] * 12},
        ),
    }


@pytest.mark.parametrize("case", array_cases(np.random.default_rng(0)))
def test_arrays(small, rng, case):
    spec, arrays = array_cases(rng)[case]
    dataset, whole = small.create_dataset(spec), Shadows(**spec)
    for _ in range(2):  # the second upload's settings are not the first's
        small.upload_arrays(dataset, **arrays)
        whole.add_arrays(**arrays)
    assert small.dataset(dataset).batches > 2
    assert_same(small, dataset, whole)


def test_supplied_records(small, rng):
    def shots(count):
        return rng.integers(2, size=(count, 2))

    records = [
        {"setting": "described later", "outcomes": shots(50)},
        {"setting": "empty at first", "bases": "ZZ", "counts": {"00": 0}},
        {"bases": "XX", "outcomes": shots(200), "counts": {"00": 5, "1?": 2}, "lost": 3},
        {"bases": "XX", "outcomes": shots(50).tolist()},
        {"continues": True, "outcomes": shots(150)},
        {"setting": "described later", "bases": [1, 1], "outcomes": shots(50)},
        {"setting": "empty at first", "counts": {"11": 4}},
    ]
    dataset, whole = small.create_dataset(SUPPLIED), Shadows(**SUPPLIED)
    assert small.upload(dataset, records).settings == 4
    whole.add({"records": records})
    assert_same(small, dataset, whole)


@pytest.mark.parametrize(("spec", "name"), [(PLANNED, "setting"), (EXHAUSTIVE, "bases")])
def test_planned_records(small, rng, spec, name):
    names = {"setting": range(9), "bases": np.ndindex(3, 3)}[name]
    records = [{name: each, "outcomes": rng.integers(2, size=(70, 2))} for each in names]
    dataset, whole = small.create_dataset(spec), Shadows(**spec)
    small.upload(dataset, records)
    whole.add({"records": records})
    assert_same(small, dataset, whole)


def test_a_late_mistake_is_located_and_what_was_stored_is_told(small):
    outcomes = np.zeros((3, 500, 2), int)
    outcomes[1, 450, 1] = 7
    records = [{"setting": i, "outcomes": run} for i, run in enumerate(outcomes)]
    first, second = small.create_dataset(PLANNED), small.create_dataset(PLANNED)
    with pytest.raises(SpecError, match=r"^outcomes\.1\.450\.1: ") as caught:
        small.upload_arrays(first, outcomes, setting=[0, 1, 2])
    assert "batches 0, 1, 2, 3, 4: outcomes[:1] and outcomes[1, :400]." in caught.value.detail
    assert small.dataset(first).shots == 900
    with pytest.raises(SpecError, match=r"^records\.1\.outcomes\.450\.1: ") as caught:
        small.upload(second, records)
    told = re.search(r"records\[:1\] and the first (\d+) rows of records\[1\]", str(caught.value))
    assert small.dataset(second).shots == 500 + int(told[1])


def test_arrays_of_unequal_length_store_nothing(small):
    dataset = small.create_dataset(PLANNED)
    with pytest.raises(SpecError, match=r"^setting: .*\(400,\), not \(401,\)"):
        small.upload_arrays(dataset, np.zeros((400, 2), int), setting=np.zeros(401, int))
    assert small.dataset(dataset).shots == 0
