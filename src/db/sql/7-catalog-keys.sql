-- The number that a record was given, because its 001 is no system number.
CREATE TABLE doc_key (
  library TEXT NOT NULL,
  control_number TEXT NOT NULL,
  doc_number TEXT NOT NULL,
  PRIMARY KEY (library, control_number)
) WITHOUT ROWID;
-- All the reasons of a history row, where they do not fit in z30h_h_reason.
CREATE TABLE z30h_long_reason (
  doc_number TEXT NOT NULL,
  item_sequence TEXT NOT NULL,
  sequence TEXT NOT NULL,
  reason TEXT NOT NULL,
  PRIMARY KEY (doc_number, item_sequence, sequence)
) WITHOUT ROWID;
