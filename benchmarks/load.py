"""200 pollers, 50 long polls and 10 instruments at once. Any error or loss is a failure."""

import collections
import contextlib
import http.client
import io
import itertools
import json
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from benchmarks.service import service
from benchmarks.timing import duration, print_table
from tests.faults.workload import batch
from tests.servers import KEY, Api, Postgres

POLLERS, LONG_POLLS, INSTRUMENTS = 200, 50, 10
_DATASETS = 5  # so that two instruments share each
_QUESTION = {"kind": "estimate", "observables": [{"type": "fidelity", "target": {"type": "ghz"}}]}


@dataclass
class Load:
    """Every caller has its own connection, and asks again as soon as it is answered."""

    api: Api
    until: float
    times: dict[str, list[float]] = field(default_factory=lambda: collections.defaultdict(list))

    def _connect(self) -> contextlib.closing[http.client.HTTPConnection]:
        port = self.api.client.base_url.port
        return contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=90))

    def _ask(
        self, kind: str, connection: Any, path: str, headers: dict[str, str], body: Any = None
    ) -> tuple[Any, str]:
        headers = {"Authorization": f"Bearer {KEY}", "Content-Type": "application/json", **headers}
        began, content = time.perf_counter(), body and json.dumps(body).encode()
        connection.request("POST" if body else "GET", path, content, headers)
        text = (answer := connection.getresponse()).read()
        self.times[kind].append(time.perf_counter() - began)
        assert answer.status in (200, 201, 304), (kind, answer.status, text)
        return json.loads(text or "null"), answer.getheader("ETag")

    def poll(self, job_id: str, wait: int) -> None:
        kind, headers, shots = "long poll" if wait else "poll", {}, 0
        with self._connect() as connection:
            while time.monotonic() < self.until:
                job, etag = self._ask(kind, connection, f"/v1/jobs/{job_id}?wait={wait}", headers)
                headers = {"If-None-Match": etag} if wait else {}
                if job and job["result"]:
                    assert job["result"]["shots"] >= shots, "A result went backwards."
                    shots = job["result"]["shots"]

    def measure(self, dataset_id: str, instrument: int) -> dict[int, int]:
        """What it sent, by the number that its receipt gave."""
        sent, path = {}, f"/v1/datasets/{dataset_id}/shots"
        with self._connect() as connection:
            for number in itertools.count(instrument, INSTRUMENTS):
                key = {"Idempotency-Key": str(number)}
                sent[self._ask("upload", connection, path, key, batch(number))[0]["batch"]] = number
                if time.monotonic() >= self.until:
                    break
        return sent


def run(api: Api, seconds: float) -> dict[str, list[float]]:
    """The seconds that each answer took, by kind."""
    datasets = [api.dataset(d=3, n=4, seed=1) for _ in range(_DATASETS)]
    jobs = [api.submit(_QUESTION | {"dataset": each, "follow": True}) for each in datasets]
    load = Load(api, time.monotonic() + seconds)
    with ThreadPoolExecutor(POLLERS + LONG_POLLS + INSTRUMENTS) as pool:
        senders = [
            pool.submit(load.measure, datasets[i % _DATASETS], i) for i in range(INSTRUMENTS)
        ]
        waits = enumerate([2] * LONG_POLLS + [0] * POLLERS)
        for poller in [pool.submit(load.poll, jobs[i % _DATASETS], wait) for i, wait in waits]:
            poller.result()
    for i, (dataset_id, job_id) in enumerate(zip(datasets, jobs, strict=True)):
        sent = sorted(pair for sender in senders[i::_DATASETS] for pair in sender.result().items())
        _check_nothing_is_lost(api, dataset_id, job_id, sent)
    return load.times


def _check_nothing_is_lost(
    api: Api, dataset_id: str, job_id: str, sent: list[tuple[int, int]]
) -> None:
    totals = api.client.post(f"/v1/datasets/{dataset_id}/seal").raise_for_status().json()
    assert [place for place, _ in sent] == list(range(totals["batches"]))
    expected = collections.Counter(
        (place, record["setting"], *outcome)
        for place, number in sent
        for record in batch(number)["records"]
        for outcome in record["outcomes"]
    )
    stored, found = np.load(io.BytesIO(api.export(dataset_id, "npz"))), collections.Counter()
    rows = np.column_stack([stored["batch"], stored["setting"], stored["outcomes"]]).tolist()
    for row, count in zip(rows, stored.get("count", [1] * len(rows)), strict=True):
        found[tuple(row)] += count
    assert found == expected, "The stored shots are not those that were sent."
    assert api.ended(job_id)["result"] == api.result(_QUESTION | {"dataset": dataset_id})


def report() -> None:
    rows = []
    with Postgres() as postgres:
        for mode, database in (("Embedded", None), ("Celery", postgres)):
            with service(database, 2) as api:
                for kind, times in sorted(run(api, 60).items()):
                    rows.append(
                        [mode, kind, f"{len(times):,}", *map(duration, (times, [max(times)]))]
                    )
    print_table(["For a minute, with no error or loss", "", "Answers", "Median", "Slowest"], rows)
