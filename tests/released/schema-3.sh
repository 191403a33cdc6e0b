#!/bin/sh
set -eu
run() { "$FILE20" --now "2026-12-$DAY"T03:00:00 "$@"; }
patron() {
  printf '<patron-record><z303><record-action>A</record-action><match-id-type>02</match-id-type><match-id>U%s</match-id><z303-name>%s</z303-name></z303>' "$1" "$2"
  printf '<z305><record-action>A</record-action><z305-sub-library>LAW</z305-sub-library><z305-bor-status>01</z305-bor-status>%s</z305>' "<z305-expiry-date>20300630</z305-expiry-date><z305-loan-permission>Y</z305-loan-permission>"
  printf '<z308><record-action>A</record-action><z308-key-type>%s</z308-key-type><z308-key-data>%s</z308-key-data><z308-verification>1234</z308-verification></z308>' 01 "B$1" 02 "U$1"
  echo '</patron-record>'
}
feed() { echo "<p-file-20>$*</p-file-20>"; }
ada=$(patron 1 'Example, Ada') bruno=$(patron 2 'Sample-Mock, Bruno') cleo=$(patron 3 'Placeholder, Cleo')

DAY=01; feed "$ada" "$bruno" "$cleo" | run load - --source students
DAY=02; feed "$ada" "$bruno" | run load - --source students --expire-missing
DAY=03; run protect U2 A

mkdir tab; echo X852-ITEM-OVERRIDE=Y > tab/tab100
printf '%s\n' '000000001 020   L $$a978-1-86197-876-9' '000000001 24510 L $$a中国图书馆历史' \
  '000000002 24510 L $$aTolʹstoĭ and the किताब' '000000101 LDR   L 00000nx^^^22000001n^4500' \
  '000000101 004   L 000000002' '000000101 8520  L $$bLAW$$cREF$$hK230$$i.S26' | run docs load -
printf '%s\n' doc-number,barcode,sub-library,item-status,hol-doc-number 2,I1,LAW,01,101 | run items load - --tab-dir tab
run index run
