import contextlib
import os
import signal
import zlib

import numpy as np
import pytest

from tests.long_tests import is_long
from tests.servers import Api, CeleryWorker, Postgres, Redis


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="also run those of tests/long_tests.py")


def pytest_configure():
    # A shell's background job ignores Ctrl-C, and our children would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(config, items):
    if not config.getoption("long"):
        config.hook.pytest_deselected(items=[item for item in items if is_long(item.nodeid)])
        items[:] = [item for item in items if not is_long(item.nodeid)]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"A skip fails in CI: {report.longrepr}"
    return report


@pytest.fixture
def rng(request):
    """Seeded by the test's own name, so nobody chooses a seed."""
    return np.random.default_rng(zlib.crc32(request.node.name.encode()))


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@contextlib.contextmanager
def _service(folder, postgres=None):
    with contextlib.ExitStack() as stack:
        urls = {}
        if postgres:
            broker = stack.enter_context(Redis())
            urls = {"database_url": postgres.new_database(), "broker_url": broker.url}
            stack.enter_context(CeleryWorker(2, **urls))
        api = stack.enter_context(Api(folder, **urls))
        api.database_url = urls.get("database_url", f"sqlite:///{folder}/quditshadow.db")
        yield api


@pytest.fixture(scope="session")
def embedded(tmp_path_factory):
    with _service(tmp_path_factory.mktemp("embedded")) as api:
        yield api


@pytest.fixture(scope="session")
def scaled_out(tmp_path_factory, postgres):
    with _service(tmp_path_factory.mktemp("scaled_out"), postgres) as api:
        yield api


@pytest.fixture(params=["embedded", "scaled_out"])
def api(request):
    """A running service, in each mode. Tests share it."""
    return request.getfixturevalue(request.param)
