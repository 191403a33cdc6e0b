#!/bin/sh
# Writes a site with two sources, a held run, a failed source, four targets, a merge and an erasure.
set -eu
run() { "$FILE20" --now "2026-12-$DAY"T03:00:00 "$@"; }
students() {
  file=in/students-$DAY.csv
  echo id,name,card,pin > "$file"
  for n; do echo "U$n,\"Example$n, Kim\",B$n,100$n" >> "$file"; done
  touch -d "2026-12-$DAY 02:00 UTC" "$file"
}

cat > students.toml <<'END'
[z303]
match-id-type = "02"
match-id = "{{ id }}"
name = "{{ name }}"
[[z305]]
sub-library = "LAW"
bor-status = "01"
loan-permission = "Y"
expiry-date = "20300630"
[[z308]]
key-type = "02"
key-data = "{{ id }}"
[[z308]]
key-type = "01"
key-data = "{{ card }}"
verification = "{{ pin }}"
END
cat > file20.toml <<'END'
map = "students.toml"
[sources.students]
feed = "in/students-*.csv"
expire-missing = true
max-lost = 1
[sources.hr]
feed = "in/hr.csv"
[sources.guests]
feed = "in/guests-*.csv"
[targets.alma]
format = "alma"
output = "out/alma-{number}.xml"
[targets.folio]
format = "folio"
output = "out/folio-{number}.jsonl"
[targets.koha]
format = "koha"
output = "out/koha-{number}.csv"
default-branch = "CPL"
with-pins = true
[targets.aleph]
format = "aleph"
output = "out/aleph-{number}.xml"
with-pins = true
END
mkdir in

# The first file is passed over, because a newer one has arrived. The hr file is missing, so hr
# fails every night, and guests waits for its first file.
DAY=01; students 1 2
DAY=02; students 1 2 3 4 5 6 7; run night || [ $? = 2 ]
DAY=03; run merge U1 U7; students 1 2 3 4 5 6; run night || [ $? = 2 ]
# This feed would lose three patrons, so it is held.
DAY=04; students 1 2 3; run night || [ $? = 3 ]
# No delivery follows the erasure, so each target still has to withdraw the patron.
DAY=05; run erase U6 --yes
