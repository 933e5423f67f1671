"""Any job ends in a sound result or in SpecError."""

import json

import pytest
from hypothesis import strategies as st

import quditshadow
from tests.fuzz import specs, uploads
from tests.fuzz.damage import damaged, damaged_json
from tests.fuzz.effort import explore, or_refused, share


def assert_fit_to_send(result):
    """Pydantic would write a NaN as null, which a client's model then refuses."""
    json.dumps(result.model_dump(), allow_nan=False, ensure_ascii=False).encode()
    assert type(result).model_validate_json(result.model_dump_json()) == result


@st.composite
def estimates(draw, is_damaged):
    file = draw(uploads.files)
    spec = specs.estimate(draw, file.dataset)
    return damaged_json(draw, spec) if is_damaged else spec, file


def estimate(example):
    spec, file = example
    shadows = quditshadow.Shadows(**file.dataset)
    shadows.add(file.body(), file.format, setting=file.setting)
    return quditshadow.estimate(spec, shadows)


KINDS = {
    "simulate": (quditshadow.simulate, specs.simulations(), damaged(specs.simulations()), 60),
    "estimate": (estimate, estimates(is_damaged=False), estimates(is_damaged=True), 60),
    "study": (quditshadow.study, specs.studies(), damaged(specs.studies()), 30),
    "predict": (quditshadow.predict, specs.predictions(), damaged(specs.predictions()), 40),
}


@pytest.mark.parametrize("kind", KINDS)
def test_well_formed_jobs(kind):
    run, good, _, examples = KINDS[kind]
    verdicts = explore(good, or_refused(lambda spec: assert_fit_to_send(run(spec))), examples)
    assert share(verdicts, "accepted") > 0.3


@pytest.mark.parametrize("kind", KINDS)
def test_damaged_jobs(kind):
    run, _, bad, examples = KINDS[kind]
    verdicts = explore(bad, or_refused(lambda spec: assert_fit_to_send(run(spec))), examples)
    assert 0 < share(verdicts, "accepted") < 1
