"""The format of the history file, and the ways to open it."""

import logging
import sqlite3
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from functools import cache
from pathlib import Path

from controller.history.records import Row
from pvmodel.errors import InputError

FILE_NAME = "history.db"
APPLICATION_ID = int.from_bytes(b"PVPK")
LOCK_WAIT_S = 2.0
_SMALLEST_PAGE_BYTES = 512

log = logging.getLogger(__name__)  # reaches standard error even where no logging is set up

_POINT_COLUMNS = """(
    id INTEGER PRIMARY KEY, time REAL NOT NULL, seconds REAL NOT NULL,
    volts REAL NOT NULL, amps REAL NOT NULL, energy_wh REAL NOT NULL, state TEXT NOT NULL
)"""
# Each script takes a file from one version to the next. Add to the list; never edit a released one.
# Rows are ordered by id, not by time, so that a clock that steps back overwrites nothing.
MIGRATIONS = [
    f"""
    PRAGMA application_id = {APPLICATION_ID};
    CREATE TABLE total (energy_wh REAL NOT NULL);
    INSERT INTO total VALUES (0);
    CREATE TABLE points {_POINT_COLUMNS};
    CREATE TABLE old_points {_POINT_COLUMNS};
    CREATE TABLE events (
        id INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL,
        message TEXT NOT NULL, details TEXT NOT NULL, routine INTEGER NOT NULL
    );
    CREATE INDEX events_by_routine ON events (routine);
    CREATE TABLE curves (
        id INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL, partial INTEGER NOT NULL,
        findings TEXT NOT NULL, points INTEGER NOT NULL, old INTEGER NOT NULL DEFAULT 0, data BLOB NOT NULL
    );
    CREATE INDEX curves_by_age ON curves (old, id, points);
    """,
]
VERSION = len(MIGRATIONS)
_COLUMNS = "SELECT t.name, c.name FROM sqlite_master t, pragma_table_info(t.name) c WHERE t.type = 'table'"


class HistoryError(InputError):
    """The history file cannot be used. The message says why, and is fit to show."""


class Damaged(HistoryError):
    pass


def is_damage(error: Exception) -> bool:
    primary_code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    damage_codes = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
    # SQLite quotes a garbled schema in its error, which then fails to decode.
    return isinstance(error, Damaged | UnicodeDecodeError) or primary_code in damage_codes


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


def connect_to_read(path: Path) -> sqlite3.Connection:
    """Needs no right to write, and leaves the file as it is."""
    if 0 < path.stat().st_size < _SMALLEST_PAGE_BYTES:
        raise Damaged("cut short")  # SQLite takes some such files for empty ones
    # With nothing in its log, the file is whole by itself. SQLite would make a log even to read, which fails
    # in a read-only folder or on a full disk, and elsewhere leaves files that the daemon may not write to.
    mode = "immutable=1"
    with suppress(FileNotFoundError):
        if beside(path, "-wal").stat().st_size:
            mode = "mode=ro"
    database = sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True, timeout=LOCK_WAIT_S)
    database.text_factory = _decode
    return database


def _decode(text: bytes) -> str:
    """SQLite has no checksums, and one flipped bit in a message should not hide all the others."""
    return text.decode(errors="replace")


def connect_to_write(path: Path) -> sqlite3.Connection:
    """Creates the file, or brings it up to this version. Ask `version_of` first."""
    database = sqlite3.connect(path, timeout=LOCK_WAIT_S)
    database.text_factory = _decode
    try:
        if not database.execute("PRAGMA page_count").fetchone()[0]:
            # Nothing to roll back to; and a journal left by a kill would lock out those who only read.
            database.execute("PRAGMA journal_mode = OFF")
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")  # a commit outlives a power cut too
        database.execute("PRAGMA journal_size_limit = 4194304")
        database.execute("PRAGMA cache_size = -512")  # KiB
        for version in range(version_of(database), VERSION):
            database.executescript(
                f"BEGIN; {MIGRATIONS[version]} PRAGMA user_version = {version + 1}; COMMIT"
            )
    except BaseException:
        database.close()
        raise
    return database


def version_of(database: sqlite3.Connection) -> int:
    """0 for a file with nothing in it yet. Raises for a file that this release must not write to."""
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    ours = database.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID
    if ours and version > VERSION:
        raise HistoryError(
            f"written by a newer pvpeak (format {version}; this one knows {VERSION}). "
            "Upgrade pvpeak, or move the file away"
        )
    if version < 0 or (version and not ours) or not _fits(database, version):
        raise Damaged("its tables are not those of a pvpeak history")
    return version


def blank(version: int = VERSION) -> sqlite3.Connection:
    """A history with nothing in it, in memory."""
    database = sqlite3.connect(":memory:")
    database.executescript("".join(MIGRATIONS[:version]))
    return database


def _fits(database: sqlite3.Connection, version: int) -> bool:
    """Tables of a user's own do no harm beside ours, but a file with only those is another program's."""
    try:
        found = set(database.execute(_COLUMNS))
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_ERROR:  # as opposed to a lock, or the disk
            raise Damaged(str(error)) from error
        raise
    return found >= _columns_of(version) if version else not found


@cache
def _columns_of(version: int) -> set[tuple[str, str]]:
    with closing(blank(version)) as database:
        return set(database.execute(_COLUMNS))


def insert(database: sqlite3.Connection, table: str, rows: Sequence[Row]) -> None:
    if rows:
        columns, marks = ", ".join(rows[0]._fields), ", ".join("?" * len(rows[0]))
        database.executemany(f"INSERT INTO {table} ({columns}) VALUES ({marks})", rows)


def select(database: sqlite3.Connection, shape: type[Row], source: str, *values: object) -> Iterable[Row]:
    """`source` is all that follows FROM. SQLite has no checksums, so a damaged row is found here."""
    for fields in database.execute(f"SELECT {', '.join(shape._fields)} FROM {source}", values):
        if (row := shape._make(fields)).is_sound():
            yield row
        else:
            log.warning("%s: row %s of %s is damaged, and is left out", FILE_NAME, row.id, source.split()[0])
