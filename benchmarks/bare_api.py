"""The yardstick for polling: a FastAPI route that reads one row, and does nothing else."""

import sys

import sqlalchemy as sa
import uvicorn
from fastapi import FastAPI

from quditshadow_store.database import Database
from quditshadow_store.tables import jobs

if __name__ == "__main__":
    app, database = FastAPI(), Database(sys.argv[1])
    query = sa.select(*jobs.c["id", "status"]).where(jobs.c.id == sa.bindparam("wanted"))

    @app.get("/v1/jobs/{job_id}")
    def read(job_id: str) -> dict[str, str]:
        with database.read() as connection:
            return connection.execute(query, {"wanted": job_id}).one()._asdict()

    uvicorn.run(app, port=int(sys.argv[2]), access_log=False)
