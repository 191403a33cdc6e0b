#!/bin/sh
# Writes a site with alerts, corrections, a merge, an erasure, housekeeping, a held run, and a target
# whose file is waiting. The database stores absolute paths, so this was run in /srv/patrons.
set -eu
run() { "$FILE20" --now "2026-12-$DAY"T03:00:00 "$@"; }
night() { run night || [ $? = "$1" ]; }
arrive() { cat > "in/$1-$DAY.csv"; touch -d "2026-12-$DAY 02:00 UTC" "in/$1-$DAY.csv"; }
people() {
  until=$1; shift
  echo id,name,born,card,pin,phone,until
  for n; do echo "U$n,\"Example$n, Kim\",2000010$n,B$n,100$n,555 010$n,$until"; done
}

cat > people.toml <<'END'
[z303]
match-id-type = "02"
match-id = "{{ id }}"
name = "{{ name }}"
birth-date = "{{ born }}"
[[z304]]
address-type = "01"
telephone = "{{ phone }}"
[[z305]]
sub-library = "LAW"
bor-status = "01"
loan-permission = "Y"
expiry-date = "{{ until }}"
[[z308]]
key-type = "02"
key-data = "{{ id }}"
[[z308]]
key-type = "01"
key-data = "{{ card }}"
verification = "{{ pin }}"
END
cat > file20.toml <<'END'
map = "people.toml"
keep-corrections = true
source-order = ["hr", "students"]
report = "reports/{date}-{source}.html"
rejects = "reports/{date}-{source}-rejects.csv"
[sources.hr]
feed = "in/hr-*.csv"
expire-missing = true
[sources.students]
feed = "in/students-*.csv"
expire-missing = true
expire-despite-rejects = true
max-lost = 2
[targets.koha]
format = "koha"
output = "out/koha-{number}.csv"
default-branch = "CPL"
with-pins = true
send = ["test", "-e", "koha-is-up", "-a", "-e", "{file}"]
[targets.folio]
format = "folio"
output = "out/folio-{number}.jsonl"
[housekeeping]
backup = "backups/patrons-{date}.db"
keep-backups = 2
keep-history = "90 days"
keep-reports = "30 days"
END
mkdir in
touch koha-is-up

# U1 is a student who also has a job.
DAY=01; people 20300630 1 2 3 4 5 6 7 8 | arrive students; people 20270630 1 9 | arrive hr; night 0
# The desk replaces a card, corrects a telephone number, merges a duplicate and erases a patron.
DAY=02; echo 4821 | run set U2 --barcode B22 --pin; run set U3 z304-telephone="555 0199"
run merge U4 U7; run erase U8 --yes; run protect U5 E
# U6 leaves. The feed still has the values that the desk corrected.
people 20300630 1 2 3 4 5 7 | arrive students; night 0
# Koha stops taking files, so its delivery waits. One record is rejected, and U5 looks like another
# person.
DAY=03; rm koha-is-up
{ people 20310630 1 2 3 4 7; echo 'U5,"Other, Robin",19900101,B5,1005,555 0105,20310630'
  echo 'U10,"Example10, Kim",not a date,B10,1010,,20310630'; } | arrive students; night 2
# This feed would lose too many patrons, so it is held.
DAY=04; people 20310630 1 | arrive students; night 3
