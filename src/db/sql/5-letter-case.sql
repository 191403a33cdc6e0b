-- An imported ID may be in lower case. Only those that have a character beyond the capitals are here.
CREATE INDEX z303_by_upper ON z303 (upper(z303_id)) WHERE z303_id GLOB '*[^ -`]*';
CREATE INDEX z308_by_upper ON z308 (upper(z308_key_data)) WHERE z308_key_data GLOB '*[^ -`]*';
