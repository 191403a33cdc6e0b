-- An imported ID may be in lower case. Only those with a small letter, or one beyond ASCII, are here.
CREATE INDEX z303_by_upper ON z303 (upper(z303_id)) WHERE (z303_id <> upper(z303_id) OR length(z303_id) <> length(CAST(z303_id AS BLOB)));
CREATE INDEX z308_by_upper ON z308 (upper(z308_key_data)) WHERE (z308_key_data <> upper(z308_key_data) OR length(z308_key_data) <> length(CAST(z308_key_data AS BLOB)));
