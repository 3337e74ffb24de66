"""The formats of the history file, and the steps from each to the next."""

import sqlite3
from contextlib import closing
from functools import cache

from pvmodel.errors import InputError

FILE_NAME = "history.db"
APPLICATION_ID = int.from_bytes(b"PVPK")

_POINT_COLUMNS = """(
    id INTEGER PRIMARY KEY, time REAL NOT NULL, seconds REAL NOT NULL,
    volts REAL NOT NULL, amps REAL NOT NULL, energy_wh REAL NOT NULL, state TEXT NOT NULL
)"""
_FINDING_OF_EVENT = """CASE WHEN kind IN ('finding', 'finding_cleared', 'hotspot_risk', 'short_circuit')
    THEN coalesce(CASE WHEN json_valid(details) THEN json_extract(details, '$.kind') END, kind) END"""
_NEW_CURVE_FIGURES = (
    *("irradiance", "irradiance_before", "irradiance_after", "irradiance_change"),
    *("temperature", "temperature_before", "temperature_after"),
    *("peak_volts", "peak_watts", "v_oc", "i_sc", "v_mp", "i_mp", "p_mp", "fill_factor"),
)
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
    f"""
    ALTER TABLE points ADD COLUMN irradiance REAL;
    ALTER TABLE points ADD COLUMN temperature REAL;
    CREATE INDEX points_by_time ON points (time);
    ALTER TABLE old_points ADD COLUMN irradiance REAL;
    ALTER TABLE old_points ADD COLUMN temperature REAL;
    CREATE INDEX old_points_by_time ON old_points (time);

    ALTER TABLE events ADD COLUMN finding TEXT;
    UPDATE events SET finding = {_FINDING_OF_EVENT} WHERE NOT routine;
    CREATE INDEX events_by_time ON events (time);
    CREATE INDEX events_by_finding ON events (finding) WHERE finding IS NOT NULL;

    -- A curve's figures stay for ever. Its points move to a table of their own, which is thinned.
    ALTER TABLE curves RENAME TO format_1_curves;
    CREATE TABLE curves (
        id INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL, partial INTEGER NOT NULL,
        findings TEXT NOT NULL, points INTEGER NOT NULL, scheduled INTEGER NOT NULL DEFAULT 0,
        direction TEXT, steady INTEGER, {" REAL, ".join(_NEW_CURVE_FIGURES)} REAL,
        analyzed INTEGER NOT NULL DEFAULT 0, analysis TEXT NOT NULL DEFAULT '{{}}'
    );
    CREATE TABLE raw_curves (
        id INTEGER PRIMARY KEY, old INTEGER NOT NULL DEFAULT 0, bytes INTEGER NOT NULL,
        data BLOB NOT NULL, seconds BLOB
    );
    INSERT INTO curves (id, time, kind, partial, findings, points)
        SELECT id, time, kind, partial, findings, points FROM format_1_curves;
    INSERT INTO raw_curves (id, old, bytes, data) SELECT id, old, length(data), data FROM format_1_curves;
    DROP TABLE format_1_curves;
    CREATE INDEX curves_by_time ON curves (time);
    CREATE INDEX curves_to_analyze ON curves (id) WHERE NOT analyzed;
    CREATE INDEX raw_curves_by_age ON raw_curves (old, id, bytes);

    -- Derived from the tables above, by local day, week and month.
    CREATE TABLE summaries (
        span TEXT NOT NULL, date TEXT NOT NULL, energy_wh REAL NOT NULL, seconds REAL NOT NULL,
        irradiation_wh_m2 REAL, sensed_wh REAL NOT NULL,
        sun_hours REAL NOT NULL, sun_kelvin_hours REAL NOT NULL,
        p_mp REAL, i_sc REAL, v_oc REAL, fill_factor REAL, stc_curves INTEGER NOT NULL,
        stc_p_mp REAL, stc_i_sc REAL, stc_v_oc REAL, stc_fill_factor REAL, stc_uncertainty REAL,
        shade TEXT NOT NULL, PRIMARY KEY (span, date)
    ) WITHOUT ROWID;
    CREATE TABLE stale_days (date TEXT PRIMARY KEY) WITHOUT ROWID;
    CREATE TABLE summaries_zone (zone TEXT NOT NULL);
    INSERT INTO summaries_zone VALUES ('');
    """,
]
# Temporary views hide the tables of the same name, so that a format 1 file reads as format 2, unchanged.
FORMAT_1_VIEWS = (
    "points AS SELECT *, NULL AS irradiance, NULL AS temperature FROM main.points",
    "old_points AS SELECT *, NULL AS irradiance, NULL AS temperature FROM main.old_points",
    f"events AS SELECT *, {_FINDING_OF_EVENT} AS finding FROM main.events",
    f"""curves AS SELECT id, time, kind, partial, findings, points, 0 AS scheduled, NULL AS direction,
        NULL AS steady, NULL AS {", NULL AS ".join(_NEW_CURVE_FIGURES)}, 0 AS analyzed, '{{}}' AS analysis
        FROM main.curves""",
    "raw_curves AS SELECT id, data, NULL AS seconds FROM main.curves",
)
VERSION = len(MIGRATIONS)
_COLUMNS = "SELECT t.name, c.name FROM sqlite_master t, pragma_table_info(t.name) c WHERE t.type = 'table'"


class HistoryError(InputError):
    """The history file cannot be used. The message says why, and is fit to show."""


class Damaged(HistoryError):
    pass


def primary_code(error: Exception) -> int:
    """SQLite's result code without its extension, or 0 for an error from elsewhere."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def is_damage(error: Exception) -> bool:
    damage_codes = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
    # SQLite quotes a garbled schema in its error, which then fails to decode.
    return isinstance(error, Damaged | UnicodeDecodeError) or primary_code(error) in damage_codes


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


def upgrade(database: sqlite3.Connection) -> None:
    """Bring the file up to this version. Each step is one transaction, so a kill leaves a whole format."""
    for version in range(version_of(database), VERSION):
        database.executescript(f"BEGIN; {MIGRATIONS[version]} PRAGMA user_version = {version + 1}; COMMIT")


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
