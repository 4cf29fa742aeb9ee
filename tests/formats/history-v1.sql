BEGIN;
CREATE TABLE IF NOT EXISTS sessions (
    id INTEGER PRIMARY KEY AUTOINCREMENT,  -- the only order that a wrong date cannot disturb
    started TEXT NOT NULL,
    protocol TEXT NOT NULL,
    calibration INTEGER NOT NULL,
    recording TEXT,  -- relative to the data folder; NULL if it was not saved
    duration_s REAL NOT NULL DEFAULT 0,
    ending TEXT NOT NULL DEFAULT 'cut off',
    free_closings INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE IF NOT EXISTS trials (
    session INTEGER NOT NULL REFERENCES sessions,
    onset_s REAL NOT NULL,
    duration_s REAL NOT NULL,
    cue TEXT NOT NULL,
    guess TEXT,
    attempt INTEGER NOT NULL,
    spoiled INTEGER NOT NULL,
    moved INTEGER NOT NULL
);
CREATE INDEX IF NOT EXISTS trials_by_session ON trials (session);
INSERT INTO sessions VALUES (1, '2026-12-20T10:00:00+00:00', 'grasp', 0, 'sessions/1.bdf', 60, 'finished', 0);
INSERT INTO trials VALUES
    (1, 20, 6, 'grasp', 'rest', 1, 0, 0),
    (1, 30, 6, 'grasp', 'grasp', 2, 0, 1),
    (1, 40, 6, 'rest', NULL, 1, 1, 0),
    (1, 50, 6, 'rest', 'rest', 1, 0, 0);
PRAGMA user_version = 1;
COMMIT;
