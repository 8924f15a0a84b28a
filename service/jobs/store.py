"""The jobs, in SQLite.

A runner holds a lease on each job that it runs, and writes the whole tally under that lease. So a
chunk is never counted twice, and the jobs of a runner that died are taken over once it lapses.
"""

import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sql
from sqlalchemy.exc import SQLAlchemyError

from service import limits
from service.models.jobs import UNFINISHED
from service.problems import ProblemError, problem

FORMAT_VERSION = 1
_LEASE_S = 4.0
_BUSY_TIMEOUT_S = 3.0

Record = dict[str, Any]

_metadata = sql.MetaData()
_format = sql.Table("store_format", _metadata, sql.Column("version", sql.Integer, nullable=False))
_jobs = sql.Table(
    "jobs",
    _metadata,
    sql.Column("number", sql.Integer, primary_key=True),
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
    found = _records(connection, _jobs.select().where(_jobs.c.id == job_id))
    if not found:
        raise ProblemError("not_found", "There is no such job. GET /jobs lists them.")
    return found[0]


class JobStore:
    """Every method raises ProblemError if the store cannot be used."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._is_open = folder.expanduser(), False
        self._engine = sql.create_engine(
            sql.URL.create("sqlite", database=str(self._folder / "jobs.sqlite3")),
            # The driver's own BEGIN is deferred, and upgrading that to a write does not wait.
            connect_args={"timeout": _BUSY_TIMEOUT_S, "isolation_level": None},
            max_overflow=-1,
        )

    @contextmanager
    def _connect(self, *, write: bool = False) -> Iterator[sql.Connection]:
        try:
            if not self._is_open:
                self._open()
            with self._engine.begin() as connection:
                if write:
                    connection.exec_driver_sql("PRAGMA synchronous = FULL")
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                yield connection
        except (SQLAlchemyError, OSError) as error:
            reason = getattr(error, "orig", None) or getattr(error, "strerror", None) or error
            detail = f"The job store cannot be used: {reason}. Try again, or check PAHARQ_DATA_DIR."
            raise ProblemError("store_unavailable", detail) from error

    def _open(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        with self._engine.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            if not sql.inspect(connection).has_table(_format.name):
                _metadata.create_all(connection)
                connection.execute(_format.insert().values(version=FORMAT_VERSION))
            version = connection.scalar(_format.select())
        if version != FORMAT_VERSION:
            detail = f"The job store has format {version}, which this release cannot read. Upgrade."
            raise ProblemError("store_unavailable", detail)
        with self._engine.begin() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        self._is_open = True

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
            job_id = secrets.token_hex(12)
            insert = _jobs.insert().values(
                id=job_id,
                status="queued",
                request=request,
                seed_drawn=seed_drawn,
                idempotency_key=key,
                created_at=time.time(),
            )
            connection.execute(insert)
            return _one(connection, job_id)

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

    def cancel(self, job_id: str) -> Record:
        with self._connect(write=True) as connection:
            change = _jobs.update().where(_jobs.c.id == job_id, _unfinished)
            connection.execute(change.values(status="cancelled", finished_at=time.time()))
            return _one(connection, job_id)

    def delete(self, job_id: str) -> None:
        with self._connect(write=True) as connection:
            _one(connection, job_id)
            connection.execute(_jobs.delete().where(_jobs.c.id == job_id))

    def claim(self, owner: str, limit: int) -> list[Record]:
        """Take the lease on jobs that nobody runs."""
        free = _jobs.select().where(_unfinished, _jobs.c.lease_until < time.time())
        free = free.order_by(_jobs.c.number).limit(limit)
        with self._connect() as connection:
            if not _records(connection, free):
                return []
        with self._connect(write=True) as connection:
            jobs = _records(connection, free)
            change = _jobs.update().where(_jobs.c.id.in_([job["id"] for job in jobs]))
            connection.execute(change.values(owner=owner, lease_until=time.time() + _LEASE_S))
            return jobs

    def save(self, owner: str, changes: dict[str, Record], *, release: bool = False) -> set[str]:
        """Write checkpoints and renew the leases. Returns the jobs that `owner` is still to run."""
        mine = sql.and_(_unfinished, _jobs.c.owner == owner)
        with self._connect(write=True) as connection:
            for job_id, values in changes.items():
                connection.execute(_jobs.update().where(mine, _jobs.c.id == job_id).values(values))
            until = 0.0 if release else time.time() + _LEASE_S
            connection.execute(_jobs.update().where(mine).values(lease_until=until))
            return set(connection.scalars(sql.select(_jobs.c.id).where(mine)))

    def close(self) -> None:
        self._engine.dispose()
