"""Projects, keys, jobs and datasets."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

TIME = sa.DateTime(timezone=True)


def required(name: str, *details: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, *details, nullable=False, **options)


def job_key() -> sa.Column[Any]:
    return required("job", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)


def dataset_key() -> sa.Column[Any]:
    parent = sa.ForeignKey("datasets.id", ondelete="CASCADE")
    return required("dataset", sa.Text, parent, primary_key=True)


def upgrade() -> None:
    create_projects()
    create_jobs()
    create_datasets()
    create_idempotency_keys()
    create_work_done()


def create_projects() -> None:
    op.create_table(
        "projects", required("name", sa.Text, primary_key=True), required("created_at", TIME)
    )
    op.create_table(
        "api_keys",
        required("id", sa.Text, primary_key=True),
        required("project", sa.Text, sa.ForeignKey("projects.name")),
        required("name", sa.Text),
        required("digest", sa.Text, unique=True),
        required("scopes", sa.Text),
        required("created_at", TIME),
    )


def create_jobs() -> None:
    op.create_table(
        "jobs",
        required("id", sa.Text, primary_key=True),
        required("project", sa.Text, sa.ForeignKey("projects.name")),
        required("kind", sa.Text),
        sa.Column("name", sa.Text),
        sa.Column("dataset", sa.Text, index=True),
        sa.Column("submitted_by", sa.Text),
        required("follows", sa.Boolean),
        required("status", sa.Text),
        required("revision", sa.BigInteger),
        required("done", sa.BigInteger),
        required("total", sa.BigInteger),
        required("created_at", TIME),
        required("updated_at", TIME),
        sa.Column("started_at", TIME),
        sa.Column("finished_at", TIME),
        sa.Column("error_code", sa.Text),
        sa.Column("error_detail", sa.Text),
        required("release", sa.Text),
        required("chunks", sa.BigInteger),
        required("chunks_begun", sa.BigInteger),
        required("chunks_merged", sa.BigInteger),
        sa.Column("last_claimed_at", TIME),
        sa.Column("result", sa.Text),
    )
    op.create_index("jobs_by_age", "jobs", ["project", "created_at", "id"])
    op.create_index("jobs_by_status", "jobs", ["status"])
    op.create_table(
        "job_specs", job_key(), required("metadata", sa.Text), required("spec", sa.Text)
    )
    op.create_table("job_tallies", job_key(), required("tally", sa.LargeBinary))
    op.create_table(
        "chunks",
        job_key(),
        required("number", sa.BigInteger, primary_key=True),
        required("attempt", sa.Integer),
        required("excused", sa.Integer),
        sa.Column("leased_until", TIME),
        sa.Column("summary", sa.LargeBinary),
    )
    op.create_table(
        "history_points",
        job_key(),
        required("shots", sa.BigInteger, primary_key=True),
        required("settings", sa.BigInteger),
        sa.Column("batch", sa.BigInteger),
        required("time", TIME),
        required("estimates", sa.Text),
    )
    op.create_table(
        "followed_blocks",
        job_key(),
        required("block", sa.BigInteger, primary_key=True),
        required("summary", sa.LargeBinary),
        required("state", sa.LargeBinary),
    )


def create_datasets() -> None:
    op.create_table(
        "datasets",
        required("id", sa.Text, primary_key=True),
        required("project", sa.Text, sa.ForeignKey("projects.name")),
        sa.Column("name", sa.Text),
        required("block_size", sa.Integer),
        *(required(name, sa.BigInteger) for name in ("settings", "shots", "lost", "batches")),
        required("next_setting", sa.BigInteger),
        required("sealed", sa.Boolean),
        required("is_simulated", sa.Boolean),
        required("created_at", TIME),
        required("spec", sa.Text),
    )
    op.create_index("datasets_by_age", "datasets", ["project", "created_at", "id"])
    op.create_table(
        "batches",
        dataset_key(),
        required("batch", sa.BigInteger, primary_key=True),
        *(required(name, sa.BigInteger) for name in ("settings", "row_count", "shots", "lost")),
        sa.Column("taken_at", TIME),
        required("created_at", TIME),
        required("metadata", sa.Text),
    )
    op.create_table(
        "pieces",
        dataset_key(),
        required("block", sa.BigInteger, primary_key=True),
        required("batch", sa.BigInteger, primary_key=True),
        required("part", sa.Integer, primary_key=True),
        required("offsets", sa.LargeBinary),
        required("data", sa.LargeBinary),
    )
    op.create_index("pieces_by_batch", "pieces", ["dataset", "batch", "part"])
    op.create_table(
        "seen_settings",
        dataset_key(),
        required("block", sa.BigInteger, primary_key=True),
        required("bits", sa.LargeBinary),
    )
    op.create_table(
        "labels",
        dataset_key(),
        required("label", sa.Text, primary_key=True),
        required("number", sa.BigInteger),
        required("description", sa.LargeBinary),
    )
    if op.get_bind().dialect.name == "postgresql":
        # Random digits do not compress, and trying makes writes many times slower.
        blobs = {"pieces": "data", "chunks": "summary", "followed_blocks": "state"}
        for table, column in blobs.items():
            op.execute(f"ALTER TABLE {table} ALTER COLUMN {column} SET STORAGE EXTERNAL")


def create_work_done() -> None:
    op.create_table(
        "work_done",
        required("shard", sa.Integer, primary_key=True),
        required("bound_ms", sa.BigInteger, primary_key=True),
        required("chunks", sa.BigInteger),
        required("seconds", sa.Double),
        required("shots", sa.Double),
    )


def create_idempotency_keys() -> None:
    op.create_table(
        "idempotency_keys",
        required("project", sa.Text, sa.ForeignKey("projects.name"), primary_key=True),
        required("path", sa.Text, primary_key=True),
        required("key", sa.Text, primary_key=True),
        required("request_digest", sa.Text),
        sa.Column("job", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), index=True),
        sa.Column("dataset", sa.Text, sa.ForeignKey("datasets.id", ondelete="CASCADE"), index=True),
        required("answer", sa.Text),
    )
