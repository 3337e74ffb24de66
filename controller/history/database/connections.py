"""Opens the history file, to read it or to write to it."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from controller.history.database import schema
from controller.history.database.schema import Damaged, HistoryError

LOCK_WAIT_S = 2.0
_SMALLEST_PAGE_BYTES = 512
# What SQLite answers when it cannot make the files that hold its locks.
_NO_LOCKS = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL)


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """Give one consistent view of the file. Needs no right to write, and leaves the file as it is."""
    if 0 < path.stat().st_size < _SMALLEST_PAGE_BYTES:
        raise Damaged("cut short")  # SQLite takes some such files for empty ones
    with ExitStack() as stack:
        database = _connect_with_locks(path)
        if database is None:
            stack.enter_context(_unchanged(path))
            database = _connect(path, "immutable=1")
        yield stack.enter_context(closing(database))


def _connect_with_locks(path: Path) -> sqlite3.Connection | None:
    """None if SQLite's locks cannot be had.

    They live in two files beside the database, which are there while a daemon runs. Otherwise SQLite must
    make them, which fails on a full or read-only disk; and those of another user would lock the daemon out.
    """
    log_path = beside(path, "-wal")
    if log_path.exists():
        mode = "mode=ro"
    elif os.geteuid() in (0, path.stat().st_uid) and os.access(path, os.W_OK):
        mode = "mode=rw"  # so that closing removes the two files again
    else:
        return None
    try:
        return _connect(path, mode)
    except sqlite3.OperationalError as error:
        if schema.primary_code(error) not in _NO_LOCKS or _size(log_path):
            raise  # with commits in its log, the file is not whole by itself
        return None


@contextmanager
def _unchanged(path: Path) -> Iterator[None]:
    """Raise if the file was written to during the block: whatever was read, damage included, is then void."""
    before = path.stat()
    try:
        yield
    finally:
        after = path.stat()
        if (after.st_mtime_ns, after.st_size) != (before.st_mtime_ns, before.st_size):
            raise HistoryError("a daemon wrote to it while it was being read. Try again")


def _size(path: Path) -> int:
    with suppress(FileNotFoundError):
        return path.stat().st_size
    return 0


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    database = sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True, timeout=LOCK_WAIT_S)
    database.text_factory = _decode
    with ExitStack() as on_failure:
        on_failure.callback(database.close)
        database.execute("BEGIN")
        database.execute("PRAGMA schema_version")  # the first read takes the lock
        on_failure.pop_all()
    return database


def connect_to_write(path: Path) -> sqlite3.Connection:
    """Create the file, or bring it up to this version. Ask `schema.version_of` first."""
    database = sqlite3.connect(path, timeout=LOCK_WAIT_S)
    database.text_factory = _decode
    with ExitStack() as on_failure:
        on_failure.callback(database.close)
        if not database.execute("PRAGMA page_count").fetchone()[0]:
            # Nothing to roll back to; and a journal left by a kill would lock out those who only read.
            database.execute("PRAGMA journal_mode = OFF")
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")  # a commit outlives a power cut too
        database.execute("PRAGMA journal_size_limit = 4194304")
        database.execute("PRAGMA cache_size = -512")  # KiB
        schema.upgrade(database)
        on_failure.pop_all()
    return database


def _decode(text: bytes) -> str:
    """SQLite has no checksums, and one flipped bit in a message should not hide all the others."""
    return text.decode(errors="replace")
