"""The jobs, in SQLite or PostgreSQL.

A runner holds a lease on each job that it runs, and writes the whole tally under that lease. So a
chunk is never counted twice, and the jobs of a runner that died are taken over once it lapses.
"""

import secrets
import time

import sqlalchemy as sql

from service.jobs.database import Database, metadata
from service.jobs.records import Record
from service.models import limits
from service.models.jobs import UNFINISHED, JobStatus
from service.models.problems import ProblemError, problem

_LEASE_S = 4.0
_REMOVED_AT_ONCE = 500  # so that other writers never wait for long
_PROBE_BYTES = 8192  # more than a job takes

_SERIAL = sql.BigInteger().with_variant(sql.Integer, "sqlite")
_jobs = sql.Table(
    "jobs",
    metadata,
    sql.Column("number", _SERIAL, primary_key=True),
    sql.Column("id", sql.String, nullable=False, unique=True),
    sql.Column("status", sql.String, nullable=False, index=True),
    sql.Column("request", sql.JSON, nullable=False),
    sql.Column("seed_drawn", sql.Boolean, nullable=False),
    sql.Column("idempotency_key", sql.String, unique=True),
    sql.Column("created_at", sql.Double, nullable=False),
    sql.Column("started_at", sql.Double),
    sql.Column("finished_at", sql.Double),
    sql.Column("progress", sql.Double, nullable=False, default=0.0),
    sql.Column("eta_s", sql.Double),
    sql.Column("tally", sql.JSON),
    sql.Column("engine", sql.String),  # what the tally was made with
    sql.Column("result", sql.JSON),
    sql.Column("error", sql.String),
    sql.Column("owner", sql.String),
    sql.Column("lease_until", sql.Double, nullable=False, default=0.0),
    sqlite_autoincrement=True,
)
_unfinished = _jobs.c.status.in_(UNFINISHED)


def _records(connection: sql.Connection, query: sql.Executable) -> list[Record]:
    return [dict(row) for row in connection.execute(query).mappings()]


def _one(connection: sql.Connection, job_id: str) -> Record:
    query = _jobs.select().where(_jobs.c.id == job_id)
    found = _records(connection, query) if job_id.isalnum() else []  # PostgreSQL refuses NUL
    if not found:
        raise ProblemError("not_found", "There is no such job. GET /jobs lists them.")
    return found[0]


def _insert(connection: sql.Connection, request: Record, seed_drawn: bool, key: str | None) -> str:
    job_id = secrets.token_hex(12)
    insert = _jobs.insert().values(
        id=job_id,
        status=JobStatus.QUEUED,
        request=request,
        seed_drawn=seed_drawn,
        idempotency_key=key,
        created_at=time.time(),
    )
    connection.execute(insert)
    return job_id


class JobStore:
    """Every method raises ProblemError if the store cannot be used."""

    def __init__(self, database: Database) -> None:
        self._database, self._connect, self._now = database, database.transaction, database.now

    def add(self, request: Record, seed_drawn: bool, key: str | None) -> Record:
        """Store a new job, or return the one that has this idempotency key."""
        with self._connect(write=True) as connection:
            if key is not None:
                for job in _records(
                    connection, _jobs.select().where(_jobs.c.idempotency_key == key)
                ):
                    own_seed = {"seed": job["request"]["seed"]} if seed_drawn else {}
                    if (job["request"], job["seed_drawn"]) != (request | own_seed, seed_drawn):
                        message = "Was used with another request. Use a new key."
                        raise problem("idempotency_conflict", "Idempotency-Key", message)
                    return job
            count = sql.select(sql.func.count()).where(_unfinished)
            if connection.execute(count).scalar_one() >= limits.MAX_UNFINISHED_JOBS:
                limit = f"{limits.MAX_UNFINISHED_JOBS:,}"
                raise ProblemError(
                    "queue_full", f"{limit} jobs are unfinished. Wait, or cancel some."
                )
            return _one(connection, _insert(connection, request, seed_drawn, key))

    def check_writable(self) -> None:
        """Add a job and take it back, unseen. A locked, full or read-only store can be read."""
        with self._connect(write=True) as connection:
            job_id = _insert(connection, {"probe": " " * _PROBE_BYTES}, False, None)
            connection.execute(_jobs.delete().where(_jobs.c.id == job_id))

    def get(self, job_id: str) -> Record:
        with self._connect() as connection:
            return _one(connection, job_id)

    def page(self, status: str | None, limit: int, before: int | None) -> list[Record]:
        query = _jobs.select().order_by(_jobs.c.number.desc()).limit(limit)
        if status is not None:
            query = query.where(_jobs.c.status == status)
        if before is not None:
            query = query.where(_jobs.c.number < before)
        with self._connect() as connection:
            return _records(connection, query)

    def counts(self) -> dict[str, int]:
        query = sql.select(_jobs.c.status, sql.func.count()).group_by(_jobs.c.status)
        with self._connect() as connection:
            return {row[0]: row[1] for row in connection.execute(query)}

    def cancel(self, job_id: str) -> Record:
        with self._connect(write=True) as connection:
            _one(connection, job_id)
            change = _jobs.update().where(_jobs.c.id == job_id, _unfinished)
            connection.execute(change.values(status=JobStatus.CANCELLED, finished_at=time.time()))
            return _one(connection, job_id)

    def delete(self, job_id: str) -> None:
        with self._connect(write=True) as connection:
            _one(connection, job_id)
            connection.execute(_jobs.delete().where(_jobs.c.id == job_id))

    def remove_some(self, finished_before: float) -> bool:
        """Returns whether there were any such jobs."""
        old = sql.select(_jobs.c.number).where(_jobs.c.finished_at < finished_before)
        with self._connect() as connection:
            numbers = connection.scalars(old.limit(_REMOVED_AT_ONCE)).all()
        if numbers:
            with self._connect(write=True) as connection:
                connection.execute(_jobs.delete().where(_jobs.c.number.in_(numbers)))
        return bool(numbers)

    def claim(self, owner: str, limit: int) -> list[Record]:
        """Take the lease on jobs that nobody runs."""
        free = _jobs.select().where(_unfinished, _jobs.c.lease_until < self._now)
        free = free.order_by(_jobs.c.number).limit(limit)
        with self._connect() as connection:
            if not _records(connection, free):
                return []
        with self._connect(write=True) as connection:
            jobs = _records(connection, free)
            change = _jobs.update().where(_jobs.c.id.in_([job["id"] for job in jobs]))
            connection.execute(change.values(owner=owner, lease_until=self._now + _LEASE_S))
            return jobs

    def save(self, owner: str, changes: dict[str, Record], *, release: bool = False) -> set[str]:
        """Write checkpoints and renew the leases. Returns the jobs that `owner` is still to run."""
        mine = sql.and_(_unfinished, _jobs.c.owner == owner)
        with self._connect(write=True) as connection:
            for job_id, values in changes.items():
                connection.execute(_jobs.update().where(mine, _jobs.c.id == job_id).values(values))
            until = 0.0 if release else self._now + _LEASE_S
            connection.execute(_jobs.update().where(mine).values(lease_until=until))
            return set(connection.scalars(sql.select(_jobs.c.id).where(mine)))

    def close(self) -> None:
        self._database.close()
