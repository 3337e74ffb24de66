-- The history of format-1.sql, as format 2 holds it.
PRAGMA journal_mode = WAL;
PRAGMA application_id = 1347833931;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE curves (
        id INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL, partial INTEGER NOT NULL,
        findings TEXT NOT NULL, points INTEGER NOT NULL, scheduled INTEGER NOT NULL DEFAULT 0,
        direction TEXT, steady INTEGER, irradiance REAL, irradiance_before REAL, irradiance_after REAL, irradiance_change REAL, temperature REAL, temperature_before REAL, temperature_after REAL, peak_volts REAL, peak_watts REAL, v_oc REAL, i_sc REAL, v_mp REAL, i_mp REAL, p_mp REAL, fill_factor REAL,
        analyzed INTEGER NOT NULL DEFAULT 0, analysis TEXT NOT NULL DEFAULT '{}'
    );
INSERT INTO "curves" VALUES(1,1780315509.0,'scan',0,'hotspot_risk steps',3,0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,0,'{}');
CREATE TABLE events (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL,
    message TEXT NOT NULL, details TEXT NOT NULL, routine INTEGER NOT NULL
, finding TEXT);
INSERT INTO "events" VALUES(1,1780315509.0,'scan_done','Scanned.','{"findings": []}',1,NULL);
INSERT INTO "events" VALUES(2,1780315510.0,'fault','Over 12 A.','{}',0,NULL);
CREATE TABLE old_points (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, seconds REAL NOT NULL,
    volts REAL NOT NULL, amps REAL NOT NULL, energy_wh REAL NOT NULL, state TEXT NOT NULL
, irradiance REAL, temperature REAL);
INSERT INTO "old_points" VALUES(1,1780315200.0,300.0,31.5,8.0,21.0,'tracking',NULL,NULL);
CREATE TABLE points (
    id INTEGER PRIMARY KEY, time REAL NOT NULL, seconds REAL NOT NULL,
    volts REAL NOT NULL, amps REAL NOT NULL, energy_wh REAL NOT NULL, state TEXT NOT NULL
, irradiance REAL, temperature REAL);
INSERT INTO "points" VALUES(31,1780315500.0,10.0,30.0,6.0,0.5,'scanning',NULL,NULL);
CREATE TABLE raw_curves (
        id INTEGER PRIMARY KEY, old INTEGER NOT NULL DEFAULT 0, bytes INTEGER NOT NULL,
        data BLOB NOT NULL, seconds BLOB
    );
INSERT INTO "raw_curves" VALUES(1,0,48,X'000000000000000000000000000021400000000000003F4000000000000020400000000000C042400000000000000000',NULL);
CREATE TABLE stale_days (date TEXT PRIMARY KEY) WITHOUT ROWID;
CREATE TABLE summaries (
        span TEXT NOT NULL, date TEXT NOT NULL, energy_wh REAL NOT NULL, seconds REAL NOT NULL,
        irradiation_wh_m2 REAL, sensed_wh REAL NOT NULL,
        sun_hours REAL NOT NULL, sun_kelvin_hours REAL NOT NULL,
        p_mp REAL, i_sc REAL, v_oc REAL, fill_factor REAL, stc_curves INTEGER NOT NULL,
        stc_p_mp REAL, stc_i_sc REAL, stc_v_oc REAL, stc_fill_factor REAL, stc_uncertainty REAL,
        shade TEXT NOT NULL, PRIMARY KEY (span, date)
    ) WITHOUT ROWID;
CREATE TABLE summaries_zone (zone TEXT NOT NULL);
INSERT INTO "summaries_zone" VALUES('');
CREATE TABLE total (energy_wh REAL NOT NULL);
INSERT INTO "total" VALUES(21.5);
CREATE INDEX events_by_routine ON events (routine);
CREATE INDEX points_by_time ON points (time);
CREATE INDEX old_points_by_time ON old_points (time);
CREATE INDEX events_by_time ON events (time);
CREATE INDEX events_by_finding ON events (finding) WHERE finding IS NOT NULL;
CREATE INDEX curves_by_time ON curves (time);
CREATE INDEX curves_to_analyze ON curves (id) WHERE NOT analyzed;
CREATE INDEX raw_curves_by_age ON raw_curves (old, id, bytes);
COMMIT;
