"""Alembic revisions: the only source of the schema. A released revision never changes."""
