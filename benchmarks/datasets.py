"""Uploading, storing, following and exporting shots of 100 qutrits, on real servers."""

import contextlib
import io
import re
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import sqlalchemy as sa

from benchmarks.timing import Work, duration, interleave, print_table, ratio
from quditshadow_store.database import Database
from tests.servers import Api, Postgres

N, BATCH, BLOB = 100, 100_000, 4_000_000
DATASET = {"d": 3, "n": N, "ensemble": {"t_gates": 1}}
GHZ = [{"type": "fidelity", "target": {"type": "ghz"}}]


def npz(start: int, count: int) -> bytes:
    outcomes = np.random.default_rng(start).integers(3, size=(count, N), dtype=np.uint8)
    file = io.BytesIO()
    np.savez(file, outcomes=outcomes, setting=np.arange(start, start + count))
    return file.getvalue()


@contextlib.contextmanager
def service(postgres: Postgres | None) -> Iterator[tuple[Api, str]]:
    """Threads run the jobs in both cases, so that one process's memory tells the whole story."""
    with tempfile.TemporaryDirectory() as folder:
        url = postgres.new_database() if postgres else None
        with Api(folder, database_url=url) as api:
            yield api, url or f"sqlite:///{folder}/quditshadow.db"


def fill(api: Api, files: list[bytes]) -> str:
    dataset_id: str = api.dataset(**DATASET)
    for file in files:
        api.upload(dataset_id, content=file, params={"format": "npz"})
    return dataset_id


def bare_inserts(url: str, files: list[bytes]) -> Work:
    """The same bytes as blobs, in a durable transaction for each file."""
    database = Database(url)
    table = sa.Table("bare", sa.MetaData(), sa.Column("data", sa.LargeBinary))
    with database.write() as connection:
        table.create(connection)
        if not database.is_sqlite:
            connection.execute(sa.text("ALTER TABLE bare ALTER data SET STORAGE EXTERNAL"))

    def work() -> int:
        for file in files:
            with database.write() as connection:
                blobs = [{"data": file[at : at + BLOB]} for at in range(0, len(file), BLOB)]
                connection.execute(sa.insert(table), blobs)
        return 1

    return work


def size_on_disk(url: str) -> int:
    query = "SELECT pg_database_size(current_database())"
    if url.startswith("sqlite"):
        query = "SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()"
    with Database(url).read() as connection:
        return int(connection.execute(sa.text(query)).scalar_one())


def uploading(postgres: Postgres | None, files: list[bytes]) -> list[object]:
    with service(postgres) as (api, url), tempfile.TemporaryDirectory() as folder:
        empty = size_on_disk(url)
        fill(api, files)
        stored = (size_on_disk(url) - empty) / (len(files) * BATCH * N)
        bare = postgres.new_database() if postgres else f"sqlite:///{folder}/bare.db"
        contenders = {"ours": lambda: bool(fill(api, files)), "bare": bare_inserts(bare, files)}
        times = interleave(contenders, rounds=5)
    return [duration(times["ours"]), ratio(times["ours"], times["bare"]), f"{stored:.2f}"]


def peak(api: Api) -> str:
    """Since the last call. This needs Linux."""
    process = Path(f"/proc/{api.child.pid}")
    found: Any = re.search(r"VmHWM:\s*(\d+)", (process / "status").read_text())
    (process / "clear_refs").write_text("5")
    return f"{int(found[1]) / 1024:.0f} MB"


def follow_times(api: Api, dataset_id: str, shots: int) -> list[float]:
    """From sending 1,000 more shots to seeing them in the estimate."""
    job_id = api.submit(
        {"kind": "estimate", "dataset": dataset_id, "observables": GHZ, "follow": True}
    )
    api.under_way(job_id, shots - 1)
    times = []
    for start in range(shots, shots + 16_000, 1000):
        file, began = npz(start, 1000), time.perf_counter()
        api.upload(dataset_id, content=file, params={"format": "npz"})
        while api.job(job_id, wait=0.005)["progress"]["done"] <= start:
            pass
        times.append(time.perf_counter() - began)
    return times


def growing(postgres: Postgres | None, files: list[bytes]) -> list[object]:
    with service(postgres) as (api, _):
        api.result({"kind": "estimate", "dataset": fill(api, [npz(0, 9)]), "observables": GHZ})
        peak(api)
        dataset_id = fill(api, files)
        row = [peak(api)]
        api.result({"kind": "estimate", "dataset": dataset_id, "observables": GHZ})
        row.append(peak(api))
        api.export(dataset_id, "npz")
        return [*row, peak(api), duration(follow_times(api, dataset_id, len(files) * BATCH))]


def report() -> None:
    files = [npz(start, BATCH) for start in range(0, 10**6, BATCH)]
    with Postgres() as postgres:
        databases = {"SQLite": None, "Postgres": postgres}
        rows = [[name, *uploading(server, files)] for name, server in databases.items()]
        print_table(["Database", "10^6 shots", "Against bare inserts", "Bytes a qudit"], rows)
        rows = [
            [name, f"{count * BATCH:,}", *growing(server, files[:count])]
            for name, server in databases.items()
            for count in (1, 10)
        ]
        print_table(["Database", "Shots", "Upload", "Estimate", "Export", "A followed batch"], rows)
