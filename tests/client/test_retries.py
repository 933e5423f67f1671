import email.utils
import re
import time

import numpy as np
import pytest

from quditshadow import Client, ServiceError
from quditshadow.client import transport
from tests.client.helpers import JOB, PLANNED, SUPPLIED, closed_port
from tests.servers import KEY


@pytest.fixture
def shaky(proxy, monkeypatch):
    monkeypatch.setattr(transport, "_FIRST_PAUSE", 0.01)
    with Client(proxy.url, KEY) as client:
        yield client


@pytest.mark.parametrize(
    "upload",
    [
        lambda c, d: c.upload(d, iter([{"setting": 0, "outcomes": [[0, 1], [1, 1]]}])),
        lambda c, d: c.upload_arrays(d, [[0, 1], [1, 1]], setting=0),
        lambda c, d: c.upload_file(d, b"setting,outcome\n0,01\n0,11\n", "csv"),
    ],
)
def test_an_upload_whose_answer_was_lost_counts_once(client, proxy, shaky, upload):
    dataset = client.create_dataset(PLANNED)
    proxy.faults = ["drop", "cut", (502, {})]
    assert (upload(shaky, dataset).batch, len(proxy.times)) == (0, 4)
    assert client.dataset(dataset).shots == 2
    assert upload(shaky, dataset).shots == 4


def test_a_job_whose_answers_were_lost_runs_once_and_is_deleted(client, proxy, shaky):
    proxy.faults = ["drop", None, "cut"]
    job = shaky.wait(shaky.submit(JOB | {"name": "lost"}))
    assert [each.id for each in client.jobs(name="lost")] == [job.id]
    proxy.faults = ["drop"]
    shaky.delete_job(job)
    assert list(client.jobs(name="lost")) == []


def test_a_key_whose_answer_was_lost_is_not_made_twice(client, proxy, shaky):
    proxy.faults = [(503, {}), "drop"]
    with pytest.raises(ServiceError, match="revoke it"):
        shaky.create_key({"name": "lost", "scopes": ["read"]})
    assert [key.name for key in client.api_keys()].count("lost") == 1


def test_pauses_double_and_obey_retry_after(proxy, shaky, monkeypatch):
    pauses = []
    monkeypatch.setattr(transport.time, "sleep", pauses.append)
    date = email.utils.formatdate(time.time() + 100, usegmt=True)
    proxy.faults = [*["drop"] * 4, (429, {"Retry-After": 7}), (503, {"Retry-After": date})]
    assert shaky.limits()
    assert all(0.005 * 2**i <= pause <= 0.01 * 2**i for i, pause in enumerate(pauses[:4]))
    assert pauses[4] == 7
    assert 50 < pauses[5] <= 100


@pytest.mark.parametrize(
    "fault", [(503, {"Retry-After": 10**6}), (500, {}), (200, {}), (301, {"Location": "/healthz"})]
)
def test_what_waiting_cannot_mend_fails_at_once(proxy, shaky, fault):
    proxy.then = fault
    with pytest.raises(ServiceError) as caught:
        shaky.limits()
    assert (caught.value.code, caught.value.status, len(proxy.times)) == ("bad_answer", fault[0], 1)


def test_an_absent_server_is_named():
    with closed_port() as url, pytest.raises(ServiceError, match=url) as caught:
        Client(url, KEY).limits()
    assert (caught.value.code, caught.value.status) == ("unreachable", None)


def test_an_upload_that_was_given_up_resumes_under_its_key(client, proxy, rng):
    dataset = client.create_dataset(SUPPLIED)
    arrays = {"outcomes": rng.integers(2, size=(90, 2)), "count": np.ones(90, int)}
    arrays["bases"] = np.resize([[0, 0], [1, 2]], (90, 2))
    proxy.only, proxy.faults = "POST", [None, "drop"]
    impatient = Client(proxy.url, KEY, retry_for=0, part_bytes=150)
    stored = r"as batch 0: outcomes\[:30\]. The next part may or may not"
    with pytest.raises(ServiceError, match=stored) as caught:
        impatient.upload_arrays(dataset, **arrays)
    assert client.dataset(dataset).shots == 60
    key = re.search(r"key '(\w+)'", str(caught.value))[1]
    with pytest.raises(ServiceError, check=lambda error: error.code == "idempotency_conflict"):
        client.upload_arrays(dataset, **arrays, idempotency_key=key)  # in one part
    receipt = impatient.upload_arrays(dataset, **arrays, idempotency_key=key)
    assert (receipt.batches, receipt.shots, receipt.settings) == (3, 90, 2)


def test_a_download_never_leaves_half_a_file(client, embedded, proxy, shaky, tmp_path):
    dataset, file = client.create_dataset(PLANNED), tmp_path / "export.csv"
    client.upload_arrays(dataset, np.zeros((500, 2)), setting=range(500))
    file.write_text("older")
    proxy.faults = ["cut", "cut"]
    with pytest.raises(ServiceError, match="No answer"):
        Client(proxy.url, KEY, retry_for=0).download(dataset, file)
    assert (list(tmp_path.iterdir()), file.read_text()) == ([file], "older")
    assert shaky.download(dataset, file).read_bytes() == embedded.export(dataset.id, "csv")
    assert list(tmp_path.iterdir()) == [file]
