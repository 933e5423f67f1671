import pytest

from quditshadow_store.database import Database
from quditshadow_store.keys import set_admin_key
from quditshadow_store.migrate import migrate


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/test.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def database(database_url):
    database = Database(database_url)
    migrate(database)
    set_admin_key(database, "key")
    yield database
    database.close()
