import time

import psycopg
import pytest
import sqlalchemy as sa

from quditshadow_store import database as module
from quditshadow_store.database import Database
from quditshadow_store.errors import Unavailable


def work_for_a_while(postgres):
    url = f"{postgres.new_database()}?options=-cidle_in_transaction_session_timeout%3D1s"
    database = Database(url)
    try:
        with database.write() as connection:
            connection.execute(sa.select(1))
            time.sleep(1.5)
            return connection.execute(sa.select(2)).scalar()
    finally:
        database.close()


def test_long_work_keeps_its_transaction(postgres, monkeypatch):
    monkeypatch.setattr(module, "_HEARTBEAT_SECONDS", 0.05)
    assert work_for_a_while(postgres) == 2


def test_a_process_that_falls_silent_loses_its_transaction(postgres, monkeypatch):
    monkeypatch.setattr(module, "_HEARTBEAT_SECONDS", 60)
    with pytest.raises(Unavailable):
        work_for_a_while(postgres)


def test_a_failed_heartbeat_is_not_taken_for_a_commit(postgres, monkeypatch):
    monkeypatch.setattr(module, "_HEARTBEAT_SECONDS", 0.05)
    database = Database(postgres.new_database())

    def write():
        with database.write() as connection:
            # As when a beat is cancelled: Postgres aborts the transaction, unknown to its owner.
            with pytest.raises(psycopg.DataError):
                connection.connection.driver_connection.execute("SELECT 1/0")
            time.sleep(0.5)

    with pytest.raises(Unavailable):
        write()
    database.close()
