import subprocess
import sys

import pytest

import quditshadow
from quditshadow.schemas import Estimate, Result
from tests.client.helpers import JOB, PREDICTION, STUDY


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.91234, 0.0251, "0.912 ± 0.025"),
        (-0.00001, 0.3, "0.00 ± 0.30"),
        (12345.6, 321.0, "12346 ± 321"),
        (3e40, 2e39, "3e+40 ± 2e+39"),
        (1.0, 0.0, "1 ± 0"),
        (0.5, None, "0.5 ± ?"),
        (None, None, "unknown"),
    ],
)
def test_a_value_has_the_digits_that_its_error_allows(value, error, text):
    assert str(Estimate(name="f", value=value, std_error=error)) == f"f = {text}"


def test_a_result_shows_all_that_it_has_and_rounds_its_bound_down():
    fidelity = {"name": "f", "value": 0.9, "std_error": 0.1, "interval": [0.7, 1.1]}
    fidelity |= {"lower_bound": 0.499, "gme": {"threshold": 0.5, "certified": False}}
    weyl = {"name": "X0", "value": 0.2, "std_error": 0.1, "imag": -0.5, "imag_std_error": 0.2}
    warnings = [{"code": "few", "message": "Take more.", "observable": 1}]
    sizes = {"settings": 1000, "shots": 2000, "lost": 3, "version": "0"}
    result = Result(**sizes, estimates=[fidelity, weyl], warnings=warnings)
    assert str(result).splitlines() == [
        "name  value        imag          interval      lower bound  GME",
        "f     0.90 ± 0.10  -             [0.70, 1.10]  0.49         not certified (threshold 0.5)",
        "X0    0.20 ± 0.10  -0.50 ± 0.20  -             -            -",
        "2,000 shots in 1,000 settings, 3 lost",
        "warning (few, X0): Take more.",
    ]
    frame = result.to_pandas().set_index("name")
    assert (frame.lower_bound["f"], frame.imag["X0"]) == (0.499, -0.5)
    assert frame.warnings.tolist() == ["", "few"]


def test_jobs_and_histories(client):
    queued = client.submit(JOB | {"name": "run 7"})
    assert queued.to_pandas().empty
    job = client.wait(queued)
    heading = f"simulate job {job.id} (run 7): completed, 300 of 300 settings"
    assert str(job) == f"{heading}\n{job.result}"
    assert job.to_pandas().equals(job.result.to_pandas())
    history = client.history(job)
    frame = history.to_pandas()
    assert frame.settings.tolist() == [point.settings for point in history.points]
    assert frame.value.iloc[-1] == job.result.estimates[0].value
    assert len(str(history).splitlines()) == 1 + len(history.points)


def test_studies_and_predictions():
    study = quditshadow.study(STUDY | {"vary": {"d": [2, 3], "settings": [300]}})
    frame = study.to_pandas()
    grid = frame[["d", "parameters.settings", "settings"]].to_numpy().tolist()
    assert grid == [[2, 300, 10], [2, 300, 300], [3, 300, 10], [3, 300, 300]]
    assert frame.mse[3] == study.points[1].estimates[0].by_size[1].mse
    assert f"{frame.mse[3]:.4g}" in str(study).splitlines()[4]
    prediction = quditshadow.predict(PREDICTION)
    assert prediction.to_pandas().settings_needed.tolist() == [prediction.settings_needed]
    lines = [line.split() for line in str(prediction).splitlines()]
    assert ["settings_needed", str(prediction.settings_needed)] in lines


def test_pandas_is_needed_only_on_use():
    code = (
        "import sys; sys.modules['pandas'] = None\n"
        "from quditshadow.schemas import History\n"
        "print(History(points=[])); History(points=[]).to_pandas()"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.stdout == "(none)\n"
    assert run.stderr.endswith("pip install pandas\n")
