-- For an entry that records a creation: a hash of each row that the patron was created with.
ALTER TABLE journal ADD COLUMN fingerprints TEXT;
