//! This file declares the tables of items, catalogue records and the indexing queues.

table! {
    /// An item. An empty value keeps a field that Aleph calls mandatory, and clears an optional
    /// one.
    z30 = "z30", key [DOC_NUMBER, ITEM_SEQUENCE];
    DOC_NUMBER "doc-number" Number(9) Key;
    ITEM_SEQUENCE "item-sequence" Number(6) Key;
    BARCODE "barcode" Text(30) Keep;
    SUB_LIBRARY "sub-library" Code(5) Keep;
    MATERIAL "material" Code(5) Keep = Text("BOOK");
    ITEM_STATUS "item-status" NumberedCode(2) Keep;
    OPEN_DATE "open-date" Date(8) Keep = Today;
    UPDATE_DATE "update-date" Date(8) Once = Today;
    CATALOGER "cataloger" Text(10) Clear;
    DATE_LAST_RETURN "date-last-return" Date(8) Keep;
    HOUR_LAST_RETURN "hour-last-return" Number(4) Keep;
    IP_LAST_RETURN "ip-last-return" Text(20) Clear;
    NO_LOANS "no-loans" Number(3) Keep;
    ALPHA "alpha" Text(1) Keep = Text("L");
    COLLECTION "collection" Code(5) Clear;
    CALL_NO_TYPE "call-no-type" Text(1) Clear;
    CALL_NO "call-no" Text(80) Clear;
    CALL_NO_KEY "call-no-key" Text(80) Clear;
    CALL_NO_2_TYPE "call-no-2-type" Text(1) Clear;
    CALL_NO_2 "call-no-2" Text(80) Clear;
    CALL_NO_2_KEY "call-no-2-key" Text(80) Clear;
    DESCRIPTION "description" Text(200) Clear;
    NOTE_OPAC "note-opac" Text(200) Clear;
    NOTE_CIRCULATION "note-circulation" Text(200) Clear;
    NOTE_INTERNAL "note-internal" Text(200) Clear;
    ORDER_NUMBER "order-number" Text(30) Clear;
    INVENTORY_NUMBER "inventory-number" Text(20) Clear;
    INVENTORY_NUMBER_DATE "inventory-number-date" Date(8) Keep;
    LAST_SHELF_REPORT_DATE "last-shelf-report-date" Date(8) Keep;
    PRICE "price" Text(10) Clear;
    SHELF_REPORT_NUMBER "shelf-report-number" Text(20) Clear;
    ON_SHELF_DATE "on-shelf-date" Date(8) Clear;
    ON_SHELF_SEQ "on-shelf-seq" Number(6) Clear;
    DOC_NUMBER_2 "doc-number-2" Number(9) Keep;
    SCHEDULE_SEQUENCE_2 "schedule-sequence-2" Number(5) Keep;
    COPY_SEQUENCE_2 "copy-sequence-2" Number(5) Clear;
    VENDOR_CODE "vendor-code" Text(20) Clear;
    INVOICE_NUMBER "invoice-number" Text(15) Clear;
    LINE_NUMBER "line-number" Number(5) Keep;
    PAGES "pages" Text(30) Clear;
    ISSUE_DATE "issue-date" Date(8) Keep;
    EXPECTED_ARRIVAL_DATE "expected-arrival-date" Date(8) Keep;
    ARRIVAL_DATE "arrival-date" Date(8) Keep;
    ITEM_STATISTIC "item-statistic" Text(10) Clear;
    ITEM_PROCESS_STATUS "item-process-status" Text(2) Clear;
    COPY_ID "copy-id" Text(5) Clear;
    HOL_DOC_NUMBER "hol-doc-number" Number(9) Keep;
    TEMP_LOCATION "temp-location" Text(1) Keep = Text("N");
    ENUMERATION_A "enumeration-a" Text(20) Clear;
    ENUMERATION_B "enumeration-b" Text(20) Clear;
    ENUMERATION_C "enumeration-c" Text(20) Clear;
    ENUMERATION_D "enumeration-d" Text(20) Clear;
    ENUMERATION_E "enumeration-e" Text(20) Clear;
    ENUMERATION_F "enumeration-f" Text(20) Clear;
    ENUMERATION_G "enumeration-g" Text(20) Clear;
    ENUMERATION_H "enumeration-h" Text(20) Clear;
    CHRONOLOGICAL_I "chronological-i" Text(20) Clear;
    CHRONOLOGICAL_J "chronological-j" Text(20) Clear;
    CHRONOLOGICAL_K "chronological-k" Text(20) Clear;
    CHRONOLOGICAL_L "chronological-l" Text(20) Clear;
    CHRONOLOGICAL_M "chronological-m" Text(20) Clear;
    SUPP_INDEX_O "supp-index-o" Text(30) Clear;
    TYPE_85X "85x-type" Text(1) Clear;
    DEPOSITORY_ID "depository-id" Text(5) Clear;
    LINKING_NUMBER "linking-number" Number(9) Clear;
    GAP_INDICATOR "gap-indicator" Text(1) Clear;
    MAINTENANCE_COUNT "maintenance-count" Number(3) Keep;
    PROCESS_STATUS_DATE "process-status-date" Date(8) Keep;
    UPD_TIME_STAMP "upd-time-stamp" Number(15) Once = Now;
    IP_LAST_RETURN_V6 "ip-last-return-v6" Text(50) Clear;
}

table! {
    /// The fields that a row of an item's history has in addition to its copy of the item.
    z30h = "z30h", key [];
    SEQUENCE "sequence" Number(6) System;
    H_DATE "h-date" Date(8) System = Today;
    H_HOUR "h-hour" Number(4) System;
    H_REASON "h-reason" Text(50) System;
    H_CATALOGER "h-cataloger" Text(10) System;
    H_REASON_TYPE "h-reason-type" Text(10) System;
}

table! {
    /// A catalogue record. `data` holds its MARC fields as JSON. For a holdings or administrative
    /// record, `parent` is the bibliographic record that it links to.
    z00 = "z00", key [LIBRARY, DOC_NUMBER];
    LIBRARY "library" Code(5) System;
    DOC_NUMBER "doc-number" Number(9) Key;
    PARENT "parent" Number(9) System;
    TITLE "title" Text(2000) System;
    DATA "data" Text(4194304) System;
    CATALOGER "cataloger" Text(10) System;
    UPD_TIME_STAMP "upd-time-stamp" Number(15) System = Now;
}

table! {
    /// A record that waits to be indexed. As in Aleph, `history` lists up to 50 linked records that
    /// have been indexed already, each as a library and a number.
    z07 = "z07", key [LIBRARY, DOC_NUMBER];
    DOC_NUMBER "doc-number" Number(9) Key;
    SEQUENCE "sequence" Number(15) System;
    LEVEL "level" Number(1) System;
    SOURCE "source" Code(3) System;
    HISTORY "history" Text(700) System;
    LIBRARY "library" Code(5) System;
}

table! {
    /// A record that waits for the second stage of indexing, which builds its words and logical
    /// bases.
    z07a = "z07a", key [SEQUENCE];
    LEVEL "level" Number(1) System;
    SEQUENCE "sequence" Number(15) Key;
    DOC_NUMBER "doc-number" Number(9) System;
    LIBRARY "library" Code(5) System;
}
