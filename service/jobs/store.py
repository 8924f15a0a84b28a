"""Keeps the background jobs in SQLite or PostgreSQL. Several servers may share this *store*.

A job is a simulation or a table of scenarios, and its *record* is its row as a dict. A table also
has its upload, and its *parts*, which are the results of some of its rows each.

Each server has a *runner*, whose name here is `owner`. It holds a *lease* on each job that it runs,
which lapses unless it is renewed, and another runner may then claim the job. Only a job's present
owner can write its *checkpoints*, which are its status, its progress and what it has found. So no
work is counted twice, and the jobs of a runner that died are taken over.
"""

import io
import secrets
import time
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import sqlalchemy as sql

from service.jobs.database import Database, metadata
from service.jobs.records import NoSuchJobError, Record
from service.models import limits
from service.models.jobs import UNFINISHED, JobKind, JobStatus
from service.models.problems import ProblemError, no_room, problem
from service.runtime.spool import Spool

_LEASE_S = 4.0
# Old jobs are removed a few at a time, so that other writers never wait for long.
_REMOVED_AT_ONCE = 500
_TABLES_REMOVED_AT_ONCE = 2
_PIECE_BYTES = 2**20
_PROBE_BYTES = 8192  # more than a job takes

_SERIAL = sql.BigInteger().with_variant(sql.Integer, "sqlite")
_jobs = sql.Table(
    "jobs",
    metadata,
    sql.Column("number", _SERIAL, primary_key=True),
    sql.Column("id", sql.String, nullable=False, unique=True),
    sql.Column("status", sql.String, nullable=False, index=True),
    sql.Column("request", sql.JSON, nullable=False),
    sql.Column("seed_drawn", sql.Boolean, nullable=False),  # the service chose the request's seed
    sql.Column("idempotency_key", sql.String, unique=True),
    sql.Column("created_at", sql.Double, nullable=False),
    sql.Column("started_at", sql.Double),
    sql.Column("finished_at", sql.Double),
    sql.Column("progress", sql.Double, nullable=False, default=0.0),
    sql.Column("eta_s", sql.Double),
    sql.Column("tally", sql.JSON),  # a simulation's counts and sums so far
    sql.Column("engine", sql.String),  # identifies the code that made the tally or the parts
    sql.Column("result", sql.JSON),
    sql.Column("error", sql.String),
    sql.Column("owner", sql.String),
    sql.Column("lease_until", sql.Double, nullable=False, default=0.0),
    sql.Column("kind", sql.String, nullable=False, server_default=JobKind.SIMULATION.value),
    sqlite_autoincrement=True,
)
# This holds a table's upload in pieces, and its solved parts. Its reply is made from those.
_data = sql.Table(
    "job_data",
    metadata,
    sql.Column("number", _SERIAL, primary_key=True),
    sql.Column("job_id", sql.String, nullable=False, index=True),
    sql.Column("is_part", sql.Boolean, nullable=False),
    sql.Column("content", sql.LargeBinary, nullable=False),
)
_unfinished = _jobs.c.status.in_(UNFINISHED)


class StoredTable(NamedTuple):
    upload: bytes | Path
    parts: list[bytes]


def _records(connection: sql.Connection, query: sql.Executable) -> list[Record]:
    return [dict(row) for row in connection.execute(query).mappings()]


def _one(connection: sql.Connection, job_id: str) -> Record:
    query = _jobs.select().where(_jobs.c.id == job_id)
    found = _records(connection, query) if job_id.isalnum() else []  # PostgreSQL refuses NUL
    if not found:
        raise NoSuchJobError
    return found[0]


def _insert(
    connection: sql.Connection, kind: JobKind, request: Record, seed_drawn: bool, key: str | None
) -> str:
    job_id = secrets.token_hex(12)
    insert = _jobs.insert().values(
        id=job_id,
        kind=kind,
        status=JobStatus.QUEUED,
        request=request,
        seed_drawn=seed_drawn,
        idempotency_key=key,
        created_at=time.time(),
    )
    connection.execute(insert)
    return job_id


def _add_data(
    connection: sql.Connection, job_id: str, is_part: bool, each: Iterable[bytes]
) -> None:
    for content in each:
        connection.execute(
            _data.insert(), {"job_id": job_id, "is_part": is_part, "content": content}
        )


def _delete(connection: sql.Connection, job_ids: list[str]) -> None:
    connection.execute(_data.delete().where(_data.c.job_id.in_(job_ids)))
    connection.execute(_jobs.delete().where(_jobs.c.id.in_(job_ids)))


def _is_retry(job: Record, kind: JobKind, request: Record, seed_drawn: bool) -> bool:
    """Whether `request` is the one that made `job`. A seed that the service drew is ignored."""
    if kind == JobKind.TABLE or job["kind"] == JobKind.TABLE:
        return bool(job["request"].get("digest") == request.get("digest"))
    own_seed = {"seed": job["request"]["seed"]} if seed_drawn else {}
    return (job["request"], job["seed_drawn"]) == (request | own_seed, seed_drawn)


class JobStore:
    """Every method raises ProblemError if the store cannot be used."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._connect = database.transaction
        self._now = database.now

    def add(
        self, request: Record, seed_drawn: bool, key: str | None, upload: bytes | Path | None = None
    ) -> Record:
        """Stores a new job, or returns the one that already has the idempotency `key`.

        The job is a table if it has an `upload`. Raises ProblemError if the key was used with
        another request, or if too many jobs are unfinished.
        """
        kind = JobKind.SIMULATION if upload is None else JobKind.TABLE
        with self._connect(write=True) as connection:
            if key is not None:
                for job in _records(
                    connection, _jobs.select().where(_jobs.c.idempotency_key == key)
                ):
                    if not _is_retry(job, kind, request, seed_drawn):
                        message = "Was used with another request. Use a new key."
                        raise problem("idempotency_conflict", "Idempotency-Key", message)
                    return job
            count = sql.select(sql.func.count()).where(_unfinished)
            if connection.execute(count).scalar_one() >= limits.MAX_UNFINISHED_JOBS:
                limit = f"{limits.MAX_UNFINISHED_JOBS:,}"
                raise ProblemError(
                    "queue_full", f"{limit} jobs are unfinished. Wait, or cancel some."
                )
            job_id = _insert(connection, kind, request, seed_drawn, key)
            with (
                upload.open("rb") if isinstance(upload, Path) else io.BytesIO(upload or b"") as file
            ):
                _add_data(connection, job_id, False, iter(lambda: file.read(_PIECE_BYTES), b""))
            self._database.check_spare_room(connection)
            return _one(connection, job_id)

    def check_writable(self) -> None:
        """Adds a job and takes it back, unseen. A read would pass on a locked or full store."""
        with self._connect(write=True) as connection:
            probe = {"probe": " " * _PROBE_BYTES}
            job_id = _insert(connection, JobKind.SIMULATION, probe, False, None)
            self._database.check_spare_room(connection)
            _delete(connection, [job_id])

    def get(self, job_id: str) -> Record:
        with self._connect() as connection:
            return _one(connection, job_id)

    def load(self, job_id: str, path: Path | None) -> StoredTable:
        """A table's upload and its solved parts. A large upload is put at `path`."""
        query = _data.select().where(_data.c.job_id == job_id).order_by(_data.c.number)
        parts: list[bytes] = []
        with self._connect() as connection:
            try:
                with closing(Spool(path)) as spool:
                    for row in connection.execute(query.execution_options(yield_per=4)):
                        (parts.append if row.is_part else spool.write)(row.content)
            except OSError as error:
                raise no_room(error) from None
        return StoredTable(spool.content(), parts)

    def page(
        self, status: str | None, limit: int, before: int | None, kind: str = JobKind.SIMULATION
    ) -> list[Record]:
        """Up to `limit` jobs, newest first, whose serial `number` is below any `before`."""
        query = _jobs.select().where(_jobs.c.kind == kind)
        query = query.order_by(_jobs.c.number.desc()).limit(limit)
        if status is not None:
            query = query.where(_jobs.c.status == status)
        if before is not None:
            query = query.where(_jobs.c.number < before)
        with self._connect() as connection:
            return _records(connection, query)

    def counts(self) -> dict[str, int]:
        """The number of jobs that have each status."""
        query = sql.select(_jobs.c.status, sql.func.count()).group_by(_jobs.c.status)
        with self._connect() as connection:
            return {row[0]: row[1] for row in connection.execute(query)}

    def cancel(self, job_id: str) -> Record:
        """Marks the job as cancelled, unless it has ended. Its runner finds out from `save`."""
        with self._connect(write=True) as connection:
            _one(connection, job_id)
            change = _jobs.update().where(_jobs.c.id == job_id, _unfinished)
            connection.execute(change.values(status=JobStatus.CANCELLED, finished_at=time.time()))
            return _one(connection, job_id)

    def delete(self, job_id: str) -> None:
        with self._connect(write=True) as connection:
            _delete(connection, [_one(connection, job_id)["id"]])

    def remove_some(self, finished_before: float) -> bool:
        """Deletes some of the jobs that ended before that time. Returns whether there were any."""
        old = sql.select(_jobs.c.id, _jobs.c.kind).where(_jobs.c.finished_at < finished_before)
        with self._connect() as connection:
            found = connection.execute(old.limit(_REMOVED_AT_ONCE)).all()
        if found:
            tables = [job.id for job in found if job.kind == JobKind.TABLE]
            others = [job.id for job in found if job.kind != JobKind.TABLE]
            with self._connect(write=True) as connection:
                _delete(connection, others + tables[:_TABLES_REMOVED_AT_ONCE])
        return bool(found)

    def claim(self, owner: str, limit: int) -> list[Record]:
        """Gives `owner` the lease on up to `limit` unfinished jobs that have none, oldest first."""
        free = _jobs.select().where(_unfinished, _jobs.c.lease_until < self._now)
        free = free.order_by(_jobs.c.number).limit(limit)
        # A read comes first, so that an idle runner does not keep taking the write lock.
        with self._connect() as connection:
            if not _records(connection, free):
                return []
        with self._connect(write=True) as connection:
            jobs = _records(connection, free)
            change = _jobs.update().where(_jobs.c.id.in_([job["id"] for job in jobs]))
            connection.execute(change.values(owner=owner, lease_until=self._now + _LEASE_S))
            return jobs

    def save(self, owner: str, changes: dict[str, Record], *, release: bool = False) -> set[str]:
        """Writes the checkpoints in `changes`, by job id, and renews all the leases of `owner`.

        Beside columns, a table's checkpoint has `parts` to add, and `starts_over`, which first
        deletes those that are stored. With `release`, the leases end instead of being renewed.

        Returns the ids of the jobs that `owner` is still to run. A job is absent if it has ended,
        even by this call, was cancelled or deleted, or was claimed by another runner. A checkpoint
        for a job that was already lost in one of those ways is ignored.
        """
        mine = sql.and_(_unfinished, _jobs.c.owner == owner)
        with self._connect(write=True) as connection:
            for job_id, values in changes.items():
                own = {name: value for name, value in values.items() if name in _jobs.c}
                change = _jobs.update().where(mine, _jobs.c.id == job_id).values(own)
                if connection.execute(change).rowcount:
                    if values.get("starts_over"):
                        connection.execute(
                            _data.delete().where(_data.c.job_id == job_id, _data.c.is_part)
                        )
                    if parts := values.get("parts"):
                        _add_data(connection, job_id, True, parts)
                        self._database.check_spare_room(connection)
            until = 0.0 if release else self._now + _LEASE_S
            connection.execute(_jobs.update().where(mine).values(lease_until=until))
            return set(connection.scalars(sql.select(_jobs.c.id).where(mine)))

    def give_up(self, owner: str, job_id: str, error: str) -> None:
        """Fails a job of `owner`, and frees the disk space of its upload and its parts."""
        mine = sql.and_(_unfinished, _jobs.c.owner == owner, _jobs.c.id == job_id)
        ending = {"status": JobStatus.FAILED, "error": error, "finished_at": time.time()}
        with self._connect(write=True) as connection:
            if connection.scalar(sql.select(_jobs.c.id).where(mine)):
                # The data goes first, since the error message may need some of its space.
                connection.execute(_data.delete().where(_data.c.job_id == job_id))
                connection.execute(_jobs.update().where(mine).values(ending))

    def close(self) -> None:
        self._database.close()
