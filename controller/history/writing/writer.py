"""All writing to the history file. Every call may wait on the disk, so none is made on the control loop."""

import math
import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from controller.history.clock import Dating
from controller.history.curves import CurveRow
from controller.history.database import connections, rows, schema
from controller.history.database.connections import beside
from controller.history.database.schema import Damaged, HistoryError
from controller.history.derived import summary_table
from controller.history.writing.backlog import Backlog
from controller.history.writing.thinning import Allowances, thin

SMALLEST_CLOCK_STEP_S = 5.0
CURVES_AT_A_TIME = 100  # of an upgraded file: a fraction of a second, so that commits and the page go on
# Each, with the table that gives its rows their ids.
_DATED_TABLES = {"points": "points", "old_points": "points", "events": "events", "curves": "curves"}
_SQLITE_MARK = b"SQLite format 3\0"
_FAILURES = (sqlite3.Error, OSError, HistoryError, UnicodeError)


class Writer:
    """Opens the file when there is first something to write, and again after it was set aside or removed."""

    def __init__(self, path: Path, on_set_aside: Callable[[str], None]) -> None:
        self.path = path
        self.opening_wh = 0.0  # the total that this run adds to
        self._on_set_aside = on_set_aside
        self._database: sqlite3.Connection | None = None
        self._inode = 0
        self._checked_inode: int | None = None
        self._has_written = False
        # How the rows since the clock last stepped were dated, and the last id of each table before them.
        self._dating: Dating | None = None
        self._ids_before: dict[str, int] = {}

    def read_total(self) -> None:
        """Read `opening_wh`, which even a damaged or newer file may still give."""
        if self._has_written:
            return
        with (
            suppress(*_FAILURES),
            connections.reading(self.path) as old,
        ):
            for (total,) in old.execute("SELECT energy_wh FROM total").fetchall():
                if isinstance(total, float) and 0 <= total < math.inf:
                    self.opening_wh = total

    def write(self, batch: Backlog, run_wh: float, dating: Dating) -> None:
        """Commit all of the batch or, raising HistoryError, none of it."""
        try:
            self._write(batch, run_wh, dating)
        except Damaged:
            self._write(batch, run_wh, dating)  # to a new file

    def thin(self, allowances: Allowances) -> None:
        with suppress(Damaged), self._guard():
            thin(self._connected(), allowances)

    def catch_up(self) -> bool:
        """Do a little of what is derived from the rows: old curves' key points, and the summaries.

        Returns whether more remains.
        """
        with suppress(Damaged), self._guard(), self._connected() as database:
            more_curves = _add_key_points(database)
            more_days = summary_table.refresh(database)
            return more_curves or more_days
        return False

    def close(self) -> None:
        if self._database:
            self._database.close()
        self._database = self._dating = None

    def _write(self, batch: Backlog, run_wh: float, dating: Dating) -> None:
        dated = batch.shifted(dating.offset_s)
        with self._guard(), self._connected() as database:
            database.execute("UPDATE total SET energy_wh = ?", (self.opening_wh + run_wh,))
            ids_before = self._follow_clock(database, dating)
            last_ids = _last_ids(database)
            rows.insert(database, "points", dated.points)
            rows.insert(database, "events", dated.events)
            rows.insert_curves(database, dated.curves)
            _mark_stale(database, last_ids)
        self._dating, self._ids_before, self._has_written = dating, ids_before, True

    def _follow_clock(self, database: sqlite3.Connection, dating: Dating) -> dict[str, int]:
        """When the clock steps because it has just been set, move what this run dated by the wrong one."""
        if self._dating:
            step_s = dating.offset_s - self._dating.offset_s
            if abs(step_s) < SMALLEST_CLOCK_STEP_S:
                return self._ids_before
            if dating.trust > self._dating.trust:
                _mark_stale(database, self._ids_before)  # the days that the rows leave
                for table, last_id in self._ids_before.items():
                    database.execute(f"UPDATE {table} SET time = time + ? WHERE id > ?", (step_s, last_id))
                _mark_stale(database, self._ids_before)
                return self._ids_before
        return _last_ids(database)

    def _connected(self) -> sqlite3.Connection:
        if self._database and self._inode != self._inode_now():
            self.close()  # someone removed the file, and what we wrote would go nowhere
        if not self._database:
            self.read_total()
            self._check()
            if not self.path.exists():
                _create(self.path)
            self._database = connections.connect_to_write(self.path)
            self._inode = self.path.stat().st_ino
        return self._database

    def _inode_now(self) -> int | None:
        return self.path.stat().st_ino if self.path.exists() else None

    def _check(self) -> None:
        """Raise if the file is damaged or newer. Only reads, so that it stays as it was found."""
        inode = self._inode_now()
        if inode is None:
            return
        # SQLite would not look here if a kill had left the first page in the log.
        with self.path.open("rb") as file:
            if file.read(len(_SQLITE_MARK)) not in (_SQLITE_MARK, b""):
                raise Damaged("file is not a database")
        with connections.reading(self.path) as database:
            schema.version_of(database)
            if inode != self._checked_inode:  # this reads the whole file, which a retry need not
                (verdict,) = database.execute("PRAGMA quick_check(1)").fetchone()
                if verdict != "ok":
                    raise Damaged(verdict.splitlines()[-1])
        self._checked_inode = inode

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except _FAILURES as error:
            if schema.is_damage(error):
                self._set_aside(error)
                raise Damaged(f"{self.path} is damaged: {error}") from error
            raise HistoryError(f"{self.path}: {_explain(error)}") from error

    def _set_aside(self, cause: Exception) -> None:
        names = (beside(self.path, f".damaged-{number}") for number in count(1))
        try:
            aside = next(name for name in names if not name.exists())
            # Moved while still open, because closing would fold the log into the damaged file.
            for suffix in ("-wal", "-shm", ""):
                with suppress(FileNotFoundError):
                    beside(self.path, suffix).rename(beside(aside, suffix))
        except OSError as error:
            raise HistoryError(
                f"{self.path} is damaged, and cannot be set aside: {_explain(error)}"
            ) from error
        self.close()
        self._on_set_aside(f"The history was damaged ({cause}). It is kept as {aside}, and a new one begins.")


def _last_ids(database: sqlite3.Connection) -> dict[str, int]:
    return {
        table: database.execute(f"SELECT coalesce(max(id), 0) FROM {numbered_by}").fetchone()[0]
        for table, numbered_by in _DATED_TABLES.items()
    }


def _mark_stale(database: sqlite3.Connection, after_ids: dict[str, int]) -> None:
    for table, last_id in after_ids.items():
        summary_table.mark_stale(database, table, f"id > {last_id}")


def _add_key_points(database: sqlite3.Connection) -> bool:
    """Give key points to the newest curves that format 1 stored without. Returns whether more remain."""
    waiting = f"id IN (SELECT id FROM curves WHERE NOT analyzed ORDER BY id DESC LIMIT {CURVES_AT_A_TIME})"
    summary_table.mark_stale(database, "curves", waiting)
    curves = list(rows.select(database, CurveRow, f"{rows.WHOLE_CURVES} WHERE {waiting}"))
    marked = database.execute(f"UPDATE curves SET analyzed = 1 WHERE {waiting}").rowcount  # damaged ones too
    for curve in curves:
        rows.update_curve(database, curve.with_key_points())
    return marked == CURVES_AT_A_TIME


def _create(path: Path) -> None:
    """Create it with its folder's owner and rights, so that a run with sudo cannot lock the service out."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    folder = path.parent.stat()
    with suppress(OSError):
        path.chmod(folder.st_mode & 0o664)
        os.chown(path, folder.st_uid if os.geteuid() == 0 else -1, folder.st_gid)


def _explain(error: Exception) -> str:
    if isinstance(error, OSError):
        return error.strerror or str(error)
    if schema.primary_code(error) == sqlite3.SQLITE_IOERR:
        return f"{error}; the disk may be full or failing"
    return str(error)
