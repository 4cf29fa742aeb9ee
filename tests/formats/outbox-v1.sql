BEGIN TRANSACTION;
CREATE TABLE serials (kind TEXT PRIMARY KEY, last INTEGER NOT NULL);
INSERT INTO "serials" VALUES('summary',1);
INSERT INTO "serials" VALUES('alert',1);
CREATE TABLE waiting (
    id TEXT PRIMARY KEY,
    kind TEXT NOT NULL,
    serial INTEGER NOT NULL,  -- within its kind
    payload TEXT NOT NULL,
    draft INTEGER NOT NULL,  -- of a session under way: sent only if that never ends
    boot TEXT NOT NULL,
    booted_s REAL NOT NULL  -- when the clock then said that this boot began
);
INSERT INTO "waiting" VALUES('s1','summary',1,'{"v":1,"at":"2026-12-01T17:30:00+01:00","id":"s1","protocol":"grasp","calibration":false,"ending":"finished","minutes":12.0,"trials":40,"hits":32,"spoiled":1,"movements":17,"accuracy":{"value":0.8,"low":0.65,"high":0.9,"chance":0.5},"simulated":false}',0,'an earlier boot',1796142000.0);
INSERT INTO "waiting" VALUES('a1','alert',1,'{"v":1,"at":"2026-12-01T17:30:00+01:00","id":"a1","code":"no signal","electrodes":["C3"]}',0,'an earlier boot',1796142000.0);
COMMIT;
PRAGMA user_version = 1;
