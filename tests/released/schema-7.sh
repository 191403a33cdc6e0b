#!/bin/sh
set -eu
run() { "$FILE20" --now "2026-12-$DAY"T03:00:00 "$@"; }
patron() {
  printf '<patron-record><z303><record-action>A</record-action><match-id-type>02</match-id-type><match-id>U%s</match-id><z303-name>%s</z303-name></z303>' "$1" "$2"
  printf '<z304><record-action>A</record-action><z304-email-address>u%s@example.edu</z304-email-address></z304>' "$1"
  printf '<z305><record-action>A</record-action><z305-sub-library>%s</z305-sub-library><z305-bor-status>%s</z305-bor-status>%s</z305>' "$3" "$4" "<z305-expiry-date>20300630</z305-expiry-date><z305-loan-permission>Y</z305-loan-permission>"
  printf '<z308><record-action>A</record-action><z308-key-type>%s</z308-key-type><z308-key-data>%s</z308-key-data><z308-verification>%s</z308-verification></z308>' 01 "B$1" "${5:-1234}" 02 "U$1" 1234
  echo '</patron-record>'
}
feed() { echo "<p-file-20>$*</p-file-20>"; }
ada=$(patron 1 'Example, Ada' LAW 01) bruno=$(patron 2 'Sample-Mock, Bruno' LAW 01) cleo=$(patron 3 'Placeholder, Cleo' LAW 01)
order='--source-order hr,students'

DAY=01; feed "$ada" "$bruno" "$cleo" | run load - --source students $order
DAY=02; feed "$(patron 1 'Example, Ada' LAW 02)" "$(patron 4 'Dummy, Dana' MED 02)" | run load - --source hr $order
DAY=03; feed "$ada" "$bruno" | run load - --source students --expire-missing $order
DAY=04; run protect U2 A z303-name

DAY=05; "$FILE20" --now 2026-12-05T03:00:00 serve --listen 127.0.0.1:8997 --allow update-bor & sleep 1
for record in "$(patron 5 'Invented, Emil' LAW 03)" "$(patron 4 'Dummy, Dana' MED 02 5678)"; do
  curl -sS --noproxy '*' http://127.0.0.1:8997/X -d 'op=update-bor&update_flag=Y' --data-urlencode "xml_full_req=$(feed "$record")"
done
kill $!; wait

printf '%s\n' '000000002 24510 L $$aAn invented title' | run docs load -
printf '%s\n' doc-number,barcode,sub-library,item-status 2,I1,LAW,01 | run items load -
printf '%s\n' barcode,item-status I1,02 | run items load -
run index run
