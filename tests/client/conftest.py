import pytest

from quditshadow import Client
from tests.client.proxy import Proxy
from tests.servers import KEY


@pytest.fixture
def client(embedded):
    with Client(embedded.url, KEY) as client:
        yield client


@pytest.fixture
def proxy(embedded):
    with Proxy(embedded.url) as proxy:
        yield proxy
