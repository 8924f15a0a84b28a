"""Gives the store of background jobs its transactions, on SQLite or PostgreSQL.

`service.jobs.store` declares its tables on `metadata`, and writes the queries. This module hides
how the two databases differ, lets only one transaction write at a time, and limits how long any
waits. The first transaction creates the tables, or migrates them from an older *format*, which is
the version of their layout.
"""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import sqlalchemy as sql
from sqlalchemy.exc import SQLAlchemyError

from service.jobs.room import Room
from service.models.problems import ProblemError

FORMAT_VERSION = 2
_TIMEOUT_S = 3
_WRITE_LOCK = 0x5041_4841_5251  # an arbitrary key for PostgreSQL's advisory lock
# These are set in each transaction, since as start-up options they would replace those of the URL.
_TIME_LIMITS = (
    f"SELECT set_config('statement_timeout', '{_TIMEOUT_S}s', true), "
    "set_config('idle_in_transaction_session_timeout', '10s', true)"
)
# PostgreSQL's codes for a statement that ran out of time, was refused a lock, or met a deadlock.
_LOCKED_STATES = ("57014", "55P03", "40P01")

metadata = sql.MetaData()
_format = sql.Table("store_format", metadata, sql.Column("version", sql.Integer, nullable=False))


def _add_tables_as_jobs(connection: sql.Connection) -> int:
    """Migrates format 1 to 2, and returns 2. Both databases undo it whole if it is cut short.

    Format 2 lets a job be a table of scenarios, as well as a simulation.
    """
    kind = "kind VARCHAR NOT NULL DEFAULT 'simulation'"
    connection.exec_driver_sql(f"ALTER TABLE jobs ADD COLUMN {kind}")
    metadata.tables["job_data"].create(connection)
    connection.execute(_format.update().values(version=2))
    return 2


class StoreError(ProblemError):
    """The database could not be reached, or did not do what it was asked.

    `reason` is the cause in one line, and `is_locked` says whether it was a wait that ran out or a
    conflict over a lock. `setting` names the environment variable that the message points to.
    """

    def __init__(self, error: Exception, setting: str) -> None:
        cause = getattr(error, "orig", None) or error
        self.reason = str(getattr(cause, "strerror", None) or cause).strip().partition("\n")[0]
        sqlite_code = getattr(cause, "sqlite_errorcode", None)
        if sqlite_code == sqlite3.SQLITE_IOERR_WRITE:  # SQLite's own words name no cause
            self.reason += ", as when a file is at its size limit or a quota is used up"
        self.is_locked = (
            isinstance(cause, TimeoutError)
            or sqlite_code == sqlite3.SQLITE_BUSY
            or getattr(cause, "sqlstate", None) in _LOCKED_STATES
        )
        detail = f"The job store cannot be used: {self.reason}. Try again, or check {setting}."
        super().__init__("store_unavailable", detail)


class Database:
    def __init__(self, folder: Path, url: str | None = None) -> None:
        """Uses PostgreSQL at `url` if that is given, and otherwise an SQLite file in `folder`."""
        self._folder = None if url else folder.expanduser()
        self._is_open = False
        self._writer = threading.Lock()
        self._room: Room | None = None
        """It guards SQLite's disk space, and is None for PostgreSQL, which looks after its own."""
        if self._folder is not None:
            file = self._folder / "jobs.sqlite3"
            self._room = Room(file)
            self._engine = sql.create_engine(
                sql.URL.create("sqlite", database=str(file)),
                # The driver's own BEGIN is deferred, and upgrading that to a write does not wait.
                connect_args={"timeout": _TIMEOUT_S, "isolation_level": None},
                max_overflow=-1,
            )
            clock = "(julianday('now') - 2440587.5) * 86400"
        else:
            self._engine = sql.create_engine(
                sql.make_url(str(url)).set(drivername="postgresql+psycopg"),
                connect_args={
                    "connect_timeout": _TIMEOUT_S,
                    "tcp_user_timeout": 1000 * _TIMEOUT_S,
                    "keepalives_idle": _TIMEOUT_S,
                    "client_encoding": "utf8",
                },
                # A stricter default would take its snapshot before the write lock is granted.
                isolation_level="READ COMMITTED",
                pool_pre_ping=True,
            )
            clock = "CAST(extract(epoch FROM clock_timestamp()) AS double precision)"
        # This is the database's clock in Unix seconds, on which all servers that share it agree.
        self.now = sql.literal_column(f"({clock})", sql.Double)

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[sql.Connection]:
        """Writers go one at a time. Raises ProblemError if the database cannot be used."""
        try:
            if not self._is_open:
                self._open()
            with self._begin(write=write) as connection:
                yield connection
        except (SQLAlchemyError, OSError) as error:
            setting = "PAHARQ_DATABASE_URL" if self._folder is None else "PAHARQ_DATA_DIR"
            raise StoreError(error, setting) from error

    def check_spare_room(self, connection: sql.Connection) -> None:
        """Fails a transaction whose new job or data leaves other jobs no disk space to go on."""
        if self._room is not None:
            self._room.check_spare(connection)

    @contextmanager
    def _begin(self, *, write: bool) -> Iterator[sql.Connection]:
        with ExitStack() as stack:
            if write:
                # This process's writers queue here, since SQLite polls for its lock, which is
                # unfair. Also, before SQLite 3.51.3, a write can race with another connection
                # that is copying the write-ahead log into the main file.
                if not self._writer.acquire(timeout=_TIMEOUT_S):
                    raise TimeoutError("the database is locked")
                stack.callback(self._writer.release)
            connection = stack.enter_context(self._engine.begin())
            if self._room is None:
                connection.exec_driver_sql(_TIME_LIMITS)
                if write:
                    connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})")
            elif write:
                connection.exec_driver_sql("PRAGMA synchronous = FULL")
                self._room.make(connection)
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                stack.enter_context(self._room.limiting_growth(connection))
            yield connection

    def _open(self) -> None:
        """Creates or migrates the tables. Raises ProblemError if their format is unknown."""
        if self._folder is not None:
            self._folder.mkdir(parents=True, exist_ok=True)
        with self._begin(write=True) as connection:
            if not sql.inspect(connection).has_table(_format.name):
                metadata.create_all(connection)
                connection.execute(_format.insert().values(version=FORMAT_VERSION))
            if (version := connection.scalar(_format.select())) == 1:
                version = _add_tables_as_jobs(connection)
        if version != FORMAT_VERSION:
            detail = f"The job store has format {version}, which this release cannot read. Upgrade."
            raise ProblemError("store_unavailable", detail)
        if self._folder is not None:
            self._use_write_ahead_log()
        self._is_open = True

    def _use_write_ahead_log(self) -> None:
        # SQLite may refuse this switch at once, without waiting, if another process is making it.
        for attempts_left in reversed(range(20)):
            try:
                with self._engine.begin() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                return
            except sql.exc.OperationalError:
                if not attempts_left:
                    raise
                time.sleep(0.02)

    def close(self) -> None:
        self._engine.dispose()
