-- A history as the first release wrote it.
PRAGMA journal_mode = WAL;
PRAGMA application_id = 1347833931;
PRAGMA user_version = 1;

CREATE TABLE total (energy_wh REAL NOT NULL);
INSERT INTO total VALUES (21.5);

CREATE TABLE old_points (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, seconds REAL NOT NULL,
    volts REAL NOT NULL, amps REAL NOT NULL, energy_wh REAL NOT NULL, state TEXT NOT NULL
);
INSERT INTO old_points VALUES (1, 1780315200.0, 300.0, 31.5, 8.0, 21.0, 'tracking');

CREATE TABLE points (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, seconds REAL NOT NULL,
    volts REAL NOT NULL, amps REAL NOT NULL, energy_wh REAL NOT NULL, state TEXT NOT NULL
);
INSERT INTO points VALUES (31, 1780315500.0, 10.0, 30.0, 6.0, 0.5, 'scanning');

CREATE TABLE events (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL,
    message TEXT NOT NULL, details TEXT NOT NULL, routine INTEGER NOT NULL
);
CREATE INDEX events_by_routine ON events (routine);
INSERT INTO events VALUES (1, 1780315509.0, 'scan_done', 'Scanned.', '{"findings": []}', 1);
INSERT INTO events VALUES (2, 1780315510.0, 'fault', 'Over 12 A.', '{}', 0);

CREATE TABLE curves (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL, partial INTEGER NOT NULL,
    findings TEXT NOT NULL, points INTEGER NOT NULL, old INTEGER NOT NULL DEFAULT 0, data BLOB NOT NULL
);
CREATE INDEX curves_by_age ON curves (old, id, points);
INSERT INTO curves VALUES (1, 1780315509.0, 'scan', 0, 'hotspot_risk steps', 3, 0,
    X'000000000000000000000000000021400000000000003f4000000000000020400000000000c042400000000000000000');
