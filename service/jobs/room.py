"""Keeps SQLite writable on a disk that is nearly full, or under a limit on the size of files.

SQLite commits to its write-ahead log, and copies that into the main file later. A commit that the
main file has no room for would stay in the log for ever, and once the log is full too, not even a
deletion could be written. So such a write is refused before it commits.

*Room* is the number of bytes by which the main file can still grow. `service.jobs.database` calls
`Room.make` before each write to the store of background jobs, and writes within `limiting_growth`.
"""

import errno
import math
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import sqlalchemy as sql

# With less room than this, the log is kept small. Left alone, it grows to 4 MiB and one write more.
_TIGHT_BYTES = 2**24
# The log is then cut back to this size, which is enough to keep jobs claimed, end and delete them.
_KEPT_LOG_BYTES = 2**18
# New jobs and data must leave this much, which holds the progress of some fifty simulations.
_SPARE_BYTES = 2**17
# So much of a write may stay in SQLite's cache, and reach the log only as it commits.
_CACHE_BYTES = 2**21


def _pragma(connection: sql.Connection, name: str) -> int:
    return int(connection.exec_driver_sql(f"PRAGMA {name}").scalar_one())


def _bytes_of(connection: sql.Connection, count_of_pages: str) -> int:
    """The size of the pages that the pragma named `count_of_pages` counts."""
    return _pragma(connection, count_of_pages) * _pragma(connection, "page_size")


def _no_room() -> OSError:
    return OSError(errno.ENOSPC, "the disk is full, or its file is at the size limit")


def _file_size_limit() -> float:
    if sys.platform == "win32":
        return math.inf
    import resource

    limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
    return math.inf if limit == resource.RLIM_INFINITY else limit


class Room:
    def __init__(self, file: Path) -> None:
        self._file = file
        self._usual_erasing: int | None = None
        """SQLite's own setting of `secure_delete`, which is read before it is first changed."""

    def make(self, connection: sql.Connection) -> None:
        """Sets SQLite up for a write, so that it takes as little as it can if room is short."""
        size = self._file.stat().st_size
        room = self._largest_size() - size
        is_tight = room < _TIGHT_BYTES
        if is_tight:
            with suppress(sql.exc.OperationalError):  # the write may still fit in the log
                connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").all()
        log_limit = _KEPT_LOG_BYTES if is_tight else -1
        connection.exec_driver_sql(f"PRAGMA journal_size_limit = {log_limit}").all()
        if self._usual_erasing is None:
            self._usual_erasing = _pragma(connection, "secure_delete")
        # Some builds overwrite what is deleted, which takes as much room again in the log.
        may_not_fit = self._usual_erasing and room < size + _TIGHT_BYTES
        erasing = "FAST" if may_not_fit else self._usual_erasing
        connection.exec_driver_sql(f"PRAGMA secure_delete = {erasing}").all()

    @contextmanager
    def limiting_growth(self, connection: sql.Connection) -> Iterator[None]:
        """Raises OSError if what is written meanwhile cannot be copied into the main file."""
        before = _bytes_of(connection, "page_count")
        yield
        after = _bytes_of(connection, "page_count")
        if after > before and after > self._largest_size(min(after - before, _CACHE_BYTES)):
            raise _no_room()

    def check_spare(self, connection: sql.Connection) -> None:
        """Raises OSError unless the jobs that are under way still have room for small writes."""
        used = _bytes_of(connection, "page_count") - _bytes_of(connection, "freelist_count")
        if used + _SPARE_BYTES > self._largest_size():
            raise _no_room()

    def _largest_size(self, bytes_for_the_log: int = 0) -> float:
        """The size to which the main file can grow, if the log takes so many more bytes of disk."""
        disk = shutil.disk_usage(self._file.parent)
        free = disk.free if disk.total else math.inf  # some file systems tell no sizes
        return min(self._file.stat().st_size + free - bytes_for_the_log, _file_size_limit())
