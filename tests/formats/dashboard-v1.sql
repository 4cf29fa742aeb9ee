BEGIN TRANSACTION;
CREATE TABLE about (client_id TEXT NOT NULL);
INSERT INTO "about" VALUES('regrasp-dashboard-313f3951');
CREATE TABLE devices (id TEXT PRIMARY KEY, first_heard_s REAL NOT NULL);
INSERT INTO "devices" VALUES('hand-07',1.79774470174191188811e+09);
CREATE TABLE records (
    device TEXT NOT NULL,
    kind TEXT NOT NULL,  -- summary or alert
    id TEXT NOT NULL,
    at_s REAL NOT NULL,
    dated INTEGER NOT NULL,  -- 0 if the device's date was impossible, and at_s is the arrival
    seen INTEGER NOT NULL DEFAULT 0,
    payload TEXT NOT NULL,
    PRIMARY KEY (device, kind, id)
);
INSERT INTO "records" VALUES('hand-07','summary','s1',1796142600.0,1,0,'{"v":1,"at":"2026-12-01T17:30:00+01:00","id":"s1","protocol":"grasp","calibration":false,"ending":"finished","minutes":12.0,"trials":40,"hits":32,"spoiled":1,"movements":17,"accuracy":{"value":0.8,"low":0.65,"high":0.9,"chance":0.5},"simulated":false}');
INSERT INTO "records" VALUES('hand-07','alert','a1',1796142600.0,1,1,'{"v":1,"at":"2026-12-01T17:30:00+01:00","id":"a1","code":"no signal","electrodes":["C3"]}');
CREATE INDEX records_by_time ON records (device, kind, at_s);
COMMIT;
PRAGMA user_version = 1;
