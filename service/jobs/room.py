"""Keeps SQLite writable on a disk that is nearly full, or under a limit on the size of files.

SQLite commits to its write-ahead log, and copies that into the main file later. A commit that the
main file has no room for would stay in the log for ever, and once the log is full too, not even a
deletion could be written. So such a write is refused before it commits.
"""

import errno
import math
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import sqlalchemy as sql

_TIGHT_BYTES = 2**24  # left alone, the log grows to 4 MiB and one write more
_KEPT_LOG_BYTES = 2**18  # enough for leases, endings and deletions
_SPARE_BYTES = 2**17  # for the checkpoints of some fifty simulations
_CACHE_BYTES = 2**21  # so much of a write may reach the log only as it commits


def _pragma(connection: sql.Connection, name: str) -> int:
    return int(connection.exec_driver_sql(f"PRAGMA {name}").scalar_one())


def _bytes_of(connection: sql.Connection, count_of_pages: str) -> int:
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

    def make(self, connection: sql.Connection) -> None:
        """Before a write begins: where room is short, have it take as little as it can."""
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
        """That which the main file can grow to."""
        disk = shutil.disk_usage(self._file.parent)
        free = disk.free if disk.total else math.inf  # some file systems tell no sizes
        return min(self._file.stat().st_size + free - bytes_for_the_log, _file_size_limit())
