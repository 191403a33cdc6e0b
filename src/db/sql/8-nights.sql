ALTER TABLE claim ADD COLUMN claim_finds_by TEXT NOT NULL DEFAULT '';
ALTER TABLE claim ADD COLUMN claim_sent TEXT NOT NULL DEFAULT '';

-- What is remembered of each source, as JSON: the files that it has loaded, and its last attempt.
CREATE TABLE file20_file (id INTEGER PRIMARY KEY, source TEXT NOT NULL, file TEXT NOT NULL);
CREATE TABLE file20_attempt (source TEXT PRIMARY KEY, attempt TEXT NOT NULL) WITHOUT ROWID;

-- The same for each target: its last delivery, and what it has of each patron.
CREATE TABLE file20_target (target TEXT PRIMARY KEY, state TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE file20_sent (
  target TEXT NOT NULL, patron TEXT NOT NULL, sent TEXT NOT NULL, PRIMARY KEY (target, patron)
) WITHOUT ROWID;
