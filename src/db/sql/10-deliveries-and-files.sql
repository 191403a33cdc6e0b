-- The person for whom each account in a target was opened. `account` is a hash of the ID by which
-- the target finds it. After an erasure, `patron` is empty and all the hashes are keyed.
CREATE TABLE file20_account (
  target TEXT NOT NULL, account INTEGER NOT NULL, patron TEXT NOT NULL, holder TEXT NOT NULL,
  PRIMARY KEY (target, account)
) WITHOUT ROWID;

-- The patrons in each file that waits for a target's send program. `main_id` and `barcode` are
-- hashes, and `columns` has a bit for each of Koha's columns that the row carries.
CREATE TABLE file20_outbox (
  target TEXT NOT NULL, delivery INTEGER NOT NULL, patron TEXT NOT NULL,
  main_id INTEGER NOT NULL, barcode INTEGER NOT NULL, columns INTEGER NOT NULL,
  PRIMARY KEY (target, delivery, patron, main_id)
) WITHOUT ROWID;

-- The reports, rejects files and backups that nights have written. Housekeeping removes no others.
-- `size` and `modified` show whether the file is still the one that was written.
CREATE TABLE file20_written (
  id INTEGER PRIMARY KEY, path TEXT NOT NULL UNIQUE, is_backup INTEGER NOT NULL,
  written_at TEXT NOT NULL, size INTEGER NOT NULL, modified INTEGER NOT NULL
);

-- The targets for which triggers note each changed patron. `settings` is a hash of everything else
-- that affects a delivery, and `day` is the date of the last one, as YYYYMMDD.
CREATE TABLE file20_tracked (
  target TEXT PRIMARY KEY, settings INTEGER NOT NULL, day TEXT NOT NULL
) WITHOUT ROWID;

-- The patrons whom a target's next delivery must compare.
CREATE TABLE file20_touched (
  target TEXT NOT NULL, patron TEXT NOT NULL, PRIMARY KEY (target, patron)
) WITHOUT ROWID;
