import json
from pathlib import Path

import quditshadow
from tests.client.helpers import JOB, closed_port
from tests.commands.test_local import BELL
from tests.servers import KEY


def test_jobs(ask):
    Path("job.json").write_text(json.dumps(JOB))
    expected = quditshadow.simulate(JOB)
    job = ask("jobs", "submit", "job.json", "--name", "by hand").text
    assert ask("jobs", "wait", job).text.endswith(str(expected))
    assert ask("jobs", "show", job, "--json").json["result"] == expected.to_dict()
    assert ask("jobs", "history", job, "--json").json["points"][-1]["settings"] == 300
    assert ask("jobs", "download", job, "result.json").status == 0
    assert json.loads(Path("result.json").read_text()) == expected.to_dict()
    again = ask("jobs", "submit", "job.json", "--name", "by hand", "--store", "--wait", "--json")
    assert ask("datasets", "show", again.json["dataset"], "--json").json["shots"] == 300
    newest = ask("jobs", "list", "--name", "by hand", "--limit", 1)
    assert (again.json["id"] in newest.text, job in newest.text) == (True, False)
    assert "There are more" in newest.err
    assert ask("jobs", "delete", job).status == 0
    assert len(ask("jobs", "list", "--name", "by hand", "--json").json) == 1
    assert ask("jobs", "show", job).status == 2


def test_a_job_that_does_not_complete_exits_with_1(ask):
    dataset = ask("datasets", "create", "-d", 3, "-n", 2).text
    job = ask("datasets", "estimate", dataset, "--target", "ghz", "--follow").text
    late = ask("jobs", "wait", job, "--timeout", 0)
    assert (late.status, "is still" in late.err) == (1, True)
    assert "cancelled" in ask("jobs", "cancel", job).text
    ended = ask("jobs", "wait", job, "--json")
    assert (ended.status, json.loads(ended.out)["status"]) == (1, "cancelled")


def test_datasets(ask):
    declared = ("-d", 2, "-n", 2, "--source", "supplied", "--design", "chosen", "--name", "bell")
    dataset = ask("datasets", "create", *declared).text
    Path("bell.csv").write_text(BELL)
    upload = ("datasets", "upload", dataset, "--idempotency-key", "k", "--metadata", '{"run": 7}')
    told = "Stored batch 0. The dataset has 300 shots in 3 settings."
    assert ask(*upload, "bell.csv").text == told
    assert ask(*upload, "-", "--format", "csv", stdin=BELL.encode()).text == told
    assert ask("datasets", "batches", dataset, "--json").json[0]["metadata"] == {"run": 7}
    assert "300" in ask("datasets", "batches", dataset).text
    assert dataset in ask("datasets", "list", "--name", "bell").text
    refused = ask("datasets", "upload", dataset, "-", "--format=csv", stdin=b"bases,outcome\nXX,2")
    assert (refused.status, "row 2" in refused.err) == (2, True)
    there = ask("datasets", "estimate", dataset, "--target", "ghz", "--json").json["result"]
    assert ask("datasets", "download", dataset, "export.npz").status == 0
    here = ask("estimate", "export.npz", "--target", "ghz", "--json").json
    assert here["estimates"] == there["estimates"]
    assert ask("datasets", "download", dataset, ".", "--format", "csv").status == 2
    assert ask("datasets", "seal", dataset, "--json").json["sealed"]
    assert ask("datasets", "upload", dataset, "bell.csv").status == 2
    assert ask("datasets", "delete", dataset).status == 0
    assert ask("datasets", "list", "--name", "bell").text == "(none)"


def test_settings_are_the_samplers(ask):
    dataset = ask("datasets", "create", "-d", 3, "-n", 2, "--t-gates", 1, "--seed", 4).text
    page = ("datasets", "settings", dataset, "--start", 7, "--count", 1)
    (setting,) = ask(*page, "--json").json["settings"]
    assert setting["circuit"] == str(quditshadow.Sampler(3, 2, t_gates=1, seed=4).circuit(7))
    assert ask(*page).text == f"setting 7:\n{setting['circuit']}".strip()
    assert '"gate": "T"' in ask(*page, "--format", "gates").text


def test_keys(ask, monkeypatch):
    secret = ask("keys", "create", "screen", "--scope", "read", "--project", "optics").text
    (key,) = (each for each in ask("keys", "list", "--json").json if each["name"] == "screen")
    assert (key["project"], key["scopes"]) == ("optics", ["read"])
    assert secret not in ask("keys", "list").text
    Path("elsewhere").mkdir()
    Path("elsewhere/api-key").write_text(secret)
    monkeypatch.delenv("QUDITSHADOW_API_KEY")
    assert ask("jobs", "list").status == 2
    assert ask("jobs", "list", "--data-dir", "elsewhere").text == "(none)"
    assert ask("keys", "list", "--data-dir", "elsewhere").status == 2
    monkeypatch.setenv("QUDITSHADOW_API_KEY", KEY)
    assert ask("keys", "revoke", key["id"]).status == 0
    monkeypatch.setenv("QUDITSHADOW_API_KEY", secret)
    assert ask("jobs", "list").status == 2


def test_an_absent_server_exits_with_1(ask):
    with closed_port() as url:
        ran = ask("jobs", "list", "--url", url)
    assert (ran.status, f"No answer from {url}" in ran.err) == (1, True)
