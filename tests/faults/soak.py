"""Kill the service's processes under load, and list what was lost.

python -m tests.faults.soak [--kills 200] [--seed N] [--mode embedded|scaled-out]
"""

import argparse
import collections
import random
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import sqlalchemy as sa

from quditshadow_store import tables
from tests.faults.stage import Embedded, ScaledOut
from tests.faults.workload import KINDS, Client, Round

_MODES = {"embedded": Embedded, "scaled-out": ScaledOut}


@dataclass
class Report:
    faults: collections.Counter = field(default_factory=collections.Counter)
    rounds: list = field(default_factory=list)
    retries: int = 0
    losses: list = field(default_factory=list)

    def __str__(self):
        faults = ", ".join(f"{name} {count}" for name, count in sorted(self.faults.items()))
        jobs = sum(len(each.jobs) for each in self.rounds)
        batches = sum(len(each.receipts) for each in self.rounds)
        work = f"{jobs} jobs, {batches} answered batches, {self.retries} requests sent again"
        return "\n  ".join([faults, work, f"lost or damaged: {len(self.losses)}", *self.losses])


def soak(stage, kills, seed):
    """The seed fixes the faults, their order and the pauses between them."""
    report = Report()
    with Client(stage) as client:
        undisturbed = {kind: Round(kind).play(client) for kind in KINDS}
        for each in undisturbed.values():
            for job_id in each.jobs:
                client.wait_for(job_id)
                assert client.ask("GET", f"/v1/jobs/{job_id}")["status"] == "completed"
        expected = {kind: each.outcome(client) for kind, each in undisturbed.items()}
        _harm_under_load(stage, kills, random.Random(seed), report)
        if stage.is_abandoned:
            return report
        for each in [*undisturbed.values(), *report.rounds]:
            report.losses += _differences(each, client, expected[each.kind])
    report.losses += _miscounts(stage, [*undisturbed.values(), *report.rounds]) + stage.damage()
    return report


def _harm_under_load(stage, kills, rng, report):
    finished = threading.Event()
    with ThreadPoolExecutor(len(KINDS)) as pool:
        for kind in KINDS:
            pool.submit(_keep_playing, stage, kind, finished, report)
        try:
            for fault in _faults(stage, kills, rng):
                stage.moves_on()
                time.sleep(rng.uniform(0, 0.5))
                getattr(stage, fault)(rng)
                report.faults[fault] += 1
                if report.faults.total() % 10 == 0:
                    print(f"  {report.faults.total()} faults so far", file=sys.stderr)
        except AssertionError as error:
            report.losses.append(f"the service did not recover: {error}")
            stage.is_abandoned = True
        except KeyboardInterrupt:
            stage.is_abandoned = True
            raise
        finally:
            finished.set()


def _faults(stage, kills, rng):
    """Every kind comes once before any comes again."""
    while kills > 0:
        faults = [*stage.kills[:kills], *stage.freezes]
        yield from rng.sample(faults, len(faults))
        kills -= len(stage.kills)


def _keep_playing(stage, kind, finished, report):
    with Client(stage) as client:
        try:
            while not finished.is_set():
                report.rounds.append(current := Round(kind))
                for job_id in current.play(client).jobs:
                    client.wait_for(job_id)
        except Exception as error:
            report.losses.append(f"{kind}: {error!r}")
        report.retries += client.retries


def _differences(played, client, expected):
    name = f"{played.kind} with jobs {played.jobs} and dataset {played.dataset}"
    try:
        found = played.outcome(client)
    except AssertionError as error:
        return [f"{name}: {error}"]
    return [
        f"{name}: {part} {found.get(part)!s:.200} in place of {expected[part]:.200}"
        for part in expected
        if found.get(part) != expected[part]
    ]


def _miscounts(stage, rounds):
    """A retry that made a second job or dataset, or partial work that outlived its job."""
    expected = {
        tables.jobs: sum(len(each.jobs) for each in rounds),
        tables.datasets: sum(each.dataset is not None for each in rounds),
    } | dict.fromkeys((tables.chunks, tables.job_tallies, tables.followed_blocks), 0)
    return [
        f"{table.name} has {found} rows in place of {count}"
        for table, count in expected.items()
        if (found := stage.rows(sa.select(sa.func.count()).select_from(table))[0][0]) != count
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=200, help="a quarter are in embedded mode")
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    parser.add_argument("--mode", choices=_MODES, help="run only that mode's share of the kills")
    arguments, is_lossy = parser.parse_args(), False
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped
    shares = {
        "embedded": arguments.kills // 4,
        "scaled-out": arguments.kills - arguments.kills // 4,
    }
    for mode in [arguments.mode] if arguments.mode else _MODES:
        print(f"{mode}: {shares[mode]} kills, with --seed {arguments.seed}", flush=True)
        began = time.monotonic()
        with _MODES[mode]() as stage:
            report = soak(stage, shares[mode], arguments.seed)
        print(f"  {report}\n  took {time.monotonic() - began:.0f} s", flush=True)
        is_lossy |= bool(report.losses)
    return int(is_lossy)


if __name__ == "__main__":
    sys.exit(main())
