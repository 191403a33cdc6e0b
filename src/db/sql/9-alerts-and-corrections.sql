-- The patrons who could borrow before a run, and cannot after it. It is 0 for earlier runs.
ALTER TABLE run ADD COLUMN expired INTEGER NOT NULL DEFAULT 0;

-- The alerts that runs and deliveries have raised, as JSON.
CREATE TABLE file20_alert (id INTEGER PRIMARY KEY AUTOINCREMENT, alert TEXT NOT NULL);

-- The records that each run rejected. `mentions` is a JSON list of the other IDs in the record and
-- the values in its cause, so that an erasure can find them.
CREATE TABLE file20_rejection (
  run INTEGER NOT NULL,
  position INTEGER NOT NULL,
  match_id TEXT NOT NULL,
  patron TEXT NOT NULL,
  name TEXT NOT NULL,
  status TEXT NOT NULL,
  cause TEXT NOT NULL,
  mentions TEXT NOT NULL,
  PRIMARY KEY (run, position)
) WITHOUT ROWID;

-- The number and the day of the last delivery that had this patron, if they are known.
ALTER TABLE file20_sent ADD COLUMN delivery INTEGER;
ALTER TABLE file20_sent ADD COLUMN delivered_on TEXT;

-- The values that the desk has replaced. `patron/corrections.rs` explains the columns.
CREATE TABLE file20_correction (
  file20_correction_id TEXT NOT NULL DEFAULT '',
  file20_correction_field TEXT NOT NULL DEFAULT '',
  file20_correction_place TEXT NOT NULL DEFAULT '',
  file20_correction_former TEXT NOT NULL DEFAULT '',
  PRIMARY KEY (file20_correction_id, file20_correction_field, file20_correction_place, file20_correction_former)
) WITHOUT ROWID;
CREATE INDEX file20_lost_card ON file20_correction (file20_correction_former)
  WHERE file20_correction_field = 'lost-card';

-- The expiry-date that a source sent for a row that several sources list.
ALTER TABLE claim ADD COLUMN claim_until TEXT NOT NULL DEFAULT '';

-- A keyed hash of each erased patron's system ID, so that a restore can erase them again.
-- `key_mark` shows which key it was made with.
CREATE TABLE file20_erased (
  run INTEGER NOT NULL, hash TEXT NOT NULL, key_mark TEXT NOT NULL, PRIMARY KEY (run, hash)
) WITHOUT ROWID;
