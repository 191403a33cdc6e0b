-- This is the order in which records are indexed. See QUEUE_ORDER in catalog/queue.rs.
CREATE INDEX file20_z07_by_urgency ON z07 (
  substr(z07_sequence, 1, 4),
  CASE z07_source WHEN 'ONL' THEN 0 WHEN 'OCL' THEN 0 WHEN 'RLN' THEN 1 ELSE 2 END,
  z07_sequence
);
