BEGIN TRANSACTION;
CREATE TABLE rounds (
    device TEXT NOT NULL, at_s REAL NOT NULL, seconds INTEGER NOT NULL, blocks INTEGER NOT NULL
);
INSERT INTO "rounds" VALUES('hand-07',1.79775453572787427903e+09,120,7);
CREATE TABLE setups (device TEXT PRIMARY KEY, setup TEXT NOT NULL);
INSERT INTO "setups" VALUES('hand-07','{"side":"left","size_cm":17.0,"forward_cm":12.0,"right_cm":0.0,"up_cm":0.0,"objects":["ball","cup"],"seconds":120}');
COMMIT;
PRAGMA user_version = 1;
