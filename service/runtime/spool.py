"""Holds bytes in memory while they are few, and in a temporary file once they are many.

Uploads and replies pass through a `Spool`. Its content is then either bytes or the file's path, and
both can be sent between the server and its worker processes. The files' names begin with a prefix
of the server's own, so that whatever is left of them can be removed when it ends.
"""

import contextlib
import secrets
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

_IN_MEMORY_BYTES = 2**20
_PREFIX = "paharq-spool-"
_FORGOTTEN_AFTER_S = 86_400
OWN_PREFIX = f"{_PREFIX}{secrets.token_hex(8)}-"


def spool_path() -> Path | None:
    """A name that is not in use yet; None on a system with no folder for temporary files."""
    with contextlib.suppress(FileNotFoundError):
        return Path(tempfile.gettempdir(), OWN_PREFIX + secrets.token_hex(16))
    return None


@contextlib.contextmanager
def temporary_path() -> Iterator[Path | None]:
    """A `spool_path` whose file is removed at the end."""
    path = spool_path()
    try:
        yield path
    finally:
        remove(path)


def remove(content: bytes | Path | None) -> None:
    """Deletes the file, if `content` is one."""
    if isinstance(content, Path):
        with contextlib.suppress(OSError):
            content.unlink()


def remove_all(prefix: str = OWN_PREFIX) -> None:
    """Deletes all the files of one server. A worker passes the `OWN_PREFIX` of its server."""
    for path in _files(prefix):
        remove(path)


def remove_forgotten() -> None:
    """Deletes files over a day old, as a server leaves if it is killed with all its workers."""
    for path in _files(_PREFIX):
        with contextlib.suppress(OSError):
            if path.stat().st_mtime < time.time() - _FORGOTTEN_AFTER_S:
                path.unlink()


def _files(prefix: str) -> list[Path]:
    with contextlib.suppress(OSError):
        return list(Path(tempfile.gettempdir()).glob(f"{prefix}*"))
    return []


class Spool:
    """Collects bytes, and moves them to `path` once they are many. With no path, all stay here.

    Whoever chose `path` removes it, since the process that writes may be killed.
    """

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._size = 0
        self._chunks: list[bytes] = []
        self._file: IO[bytes] | None = None

    def write(self, chunk: bytes) -> None:
        self._chunks.append(chunk)
        self._size += len(chunk)
        if self._path is not None and self._size > _IN_MEMORY_BYTES:
            if self._file is None:
                self._path.touch(mode=0o600)  # it holds a caller's data
                self._file = self._path.open("wb")
            self._file.writelines(self._chunks)
            self._chunks.clear()

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def content(self) -> bytes | Path:
        """All the bytes, or the path if they went to the file, which is complete after `close`."""
        return self._path if self._file and self._path else b"".join(self._chunks)
