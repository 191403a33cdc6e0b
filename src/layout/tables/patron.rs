//! This file declares the patron tables. The fields are in the same order as in Aleph's records.

table! {
    /// A patron's name and personal details.
    z303 = "z303", key [ID];
    ID "id" Identifier(12) Key;
    PROXY_FOR_ID "proxy-for-id" Code(12) Clear;
    PRIMARY_ID "primary-id" Code(12) Clear;
    NAME_KEY "name-key" Text(50) System;
    USER_TYPE "user-type" Code(5) Clear;
    USER_LIBRARY "user-library" Code(5) System;
    OPEN_DATE "open-date" Date(8) Once = Today;
    UPDATE_DATE "update-date" Date(8) System = Today;
    CON_LNG "con-lng" Code(3) Keep = Text("ENG");
    ALPHA "alpha" Code(1) Keep = Text("L");
    NAME "name" Text(200) Keep;
    TITLE "title" Text(10) Clear;
    DELINQ_1 "delinq-1" Number(2) Clear;
    DELINQ_N_1 "delinq-n-1" Text(200) Clear;
    DELINQ_1_UPDATE_DATE "delinq-1-update-date" Date(8) Clear;
    DELINQ_1_CAT_NAME "delinq-1-cat-name" Text(10) Clear;
    DELINQ_2 "delinq-2" Number(2) Clear;
    DELINQ_N_2 "delinq-n-2" Text(200) Clear;
    DELINQ_2_UPDATE_DATE "delinq-2-update-date" Date(8) Clear;
    DELINQ_2_CAT_NAME "delinq-2-cat-name" Text(10) Clear;
    DELINQ_3 "delinq-3" Number(2) Clear;
    DELINQ_N_3 "delinq-n-3" Text(200) Clear;
    DELINQ_3_UPDATE_DATE "delinq-3-update-date" Date(8) Clear;
    DELINQ_3_CAT_NAME "delinq-3-cat-name" Text(10) Clear;
    BUDGET "budget" Text(50) Clear;
    PROFILE_ID "profile-id" Code(12) Clear;
    ILL_LIBRARY "ill-library" Code(20) Clear;
    HOME_LIBRARY "home-library" Code(5) Clear;
    FIELD_1 "field-1" Text(200) Clear;
    FIELD_2 "field-2" Text(200) Clear;
    FIELD_3 "field-3" Text(200) Clear;
    NOTE_1 "note-1" Text(200) Clear;
    NOTE_2 "note-2" Text(200) Clear;
    SALUTATION "salutation" Text(100) Clear;
    ILL_TOTAL_LIMIT "ill-total-limit" Number(4) Keep = Text("9999");
    ILL_ACTIVE_LIMIT "ill-active-limit" Number(4) Keep = Text("9999");
    DISPATCH_LIBRARY "dispatch-library" Code(5) Clear;
    BIRTH_DATE "birth-date" Date(8) Clear;
    EXPORT_CONSENT "export-consent" Code(1) Keep = Text("N");
    PROXY_ID_TYPE "proxy-id-type" Number(2) Clear;
    SEND_ALL_LETTERS "send-all-letters" Code(1) Keep = Text("Y");
    PLAIN_HTML "plain-html" Code(1) Keep = Text("P");
    WANT_SMS "want-sms" Code(1) Keep = Text("N");
    PLIF_MODIFICATION "plif-modification" Code(50) System;
    TITLE_REQ_LIMIT "title-req-limit" Number(4) Keep;
    GENDER "gender" Code(1) Clear;
    BIRTHPLACE "birthplace" Text(30) Clear;
    UPD_TIME_STAMP "upd-time-stamp" Number(15) System = Now;
    LAST_NAME "last-name" Text(100) Clear;
    FIRST_NAME "first-name" Text(100) Clear;
}

table! {
    /// One of a patron's addresses.
    z304 = "z304", key [ID, SEQUENCE];
    ID "id" Code(12) System;
    SEQUENCE "sequence" Number(2) Key;
    ADDRESS_0 "address-0" Text(200) Clear;
    ADDRESS_1 "address-1" Text(200) Clear;
    ADDRESS_2 "address-2" Text(200) Clear;
    ADDRESS_3 "address-3" Text(200) Clear;
    ADDRESS_4 "address-4" Text(200) Clear;
    ZIP "zip" Text(9) Clear;
    EMAIL_ADDRESS "email-address" Text(200) Clear;
    TELEPHONE "telephone" Text(30) Clear;
    DATE_FROM "date-from" Date(8) Keep = Today;
    DATE_TO "date-to" Date(8) Keep;
    ADDRESS_TYPE "address-type" Number(2) Key = Text("01");
    TELEPHONE_2 "telephone-2" Text(30) Clear;
    TELEPHONE_3 "telephone-3" Text(30) Clear;
    TELEPHONE_4 "telephone-4" Text(30) Clear;
    SMS_NUMBER "sms-number" Text(30) Clear;
    UPDATE_DATE "update-date" Date(8) System = Today;
    CAT_NAME "cat-name" Text(10) Keep = Text("BATCH");
    UPD_TIME_STAMP "upd-time-stamp" Number(15) System = Now;
}

table! {
    /// A patron's borrowing rights at one sub-library.
    z305 = "z305", key [ID, SUB_LIBRARY];
    ID "id" Code(12) System;
    SUB_LIBRARY "sub-library" Code(5) Key;
    OPEN_DATE "open-date" Date(8) Once = Today;
    UPDATE_DATE "update-date" Date(8) System = Today;
    BOR_TYPE "bor-type" Code(2) Clear;
    BOR_STATUS "bor-status" NumberedCode(2) Keep;
    REGISTRATION_DATE "registration-date" Date(8) Keep;
    EXPIRY_DATE "expiry-date" Date(8) Keep;
    NOTE "note" Text(80) Clear;
    LOAN_PERMISSION "loan-permission" Code(1) Keep = Text("N");
    PHOTO_PERMISSION "photo-permission" Code(1) Keep = Text("N");
    OVER_PERMISSION "over-permission" Code(1) Keep = Text("N");
    MULTI_HOLD "multi-hold" Code(1) Keep = Text("N");
    LOAN_CHECK "loan-check" Code(1) Keep = Text("Y");
    HOLD_PERMISSION "hold-permission" Code(1) Keep = Text("N");
    RENEW_PERMISSION "renew-permission" Code(1) Keep = Text("N");
    RR_PERMISSION "rr-permission" Code(1) Keep = Text("N");
    IGNORE_LATE_RETURN "ignore-late-return" Code(1) Keep = Text("N");
    LAST_ACTIVITY_DATE "last-activity-date" Date(8) Keep;
    PHOTO_CHARGE "photo-charge" Code(1) Keep = Text("C");
    NO_LOAN "no-loan" Number(4) Keep;
    NO_HOLD "no-hold" Number(4) Keep;
    NO_PHOTO "no-photo" Number(4) Keep;
    NO_CASH "no-cash" Number(4) Keep;
    CASH_LIMIT "cash-limit" Money(10) Keep;
    CREDIT_DEBIT "credit-debit" Code(1) Keep;
    SUM "sum" Money(10) Keep;
    DELINQ_1 "delinq-1" Number(2) Clear;
    DELINQ_N_1 "delinq-n-1" Text(200) Clear;
    DELINQ_1_UPDATE_DATE "delinq-1-update-date" Date(8) Clear;
    DELINQ_1_CAT_NAME "delinq-1-cat-name" Text(10) Clear;
    DELINQ_2 "delinq-2" Number(2) Clear;
    DELINQ_N_2 "delinq-n-2" Text(200) Clear;
    DELINQ_2_UPDATE_DATE "delinq-2-update-date" Date(8) Clear;
    DELINQ_2_CAT_NAME "delinq-2-cat-name" Text(10) Clear;
    DELINQ_3 "delinq-3" Number(2) Clear;
    DELINQ_N_3 "delinq-n-3" Text(200) Clear;
    DELINQ_3_UPDATE_DATE "delinq-3-update-date" Date(8) Clear;
    DELINQ_3_CAT_NAME "delinq-3-cat-name" Text(10) Clear;
    FIELD_1 "field-1" Text(200) Clear;
    FIELD_2 "field-2" Text(200) Clear;
    FIELD_3 "field-3" Text(200) Clear;
    HOLD_ON_SHELF "hold-on-shelf" Code(1) Keep = Text("N");
    END_BLOCK_DATE "end-block-date" Date(8) Clear;
    BOOKING_PERMISSION "booking-permission" Code(1) Keep = Text("N");
    BOOKING_IGNORE_HOURS "booking-ignore-hours" Code(1) Keep = Text("N");
    RUSH_CAT_REQUEST "rush-cat-request" Code(1) Keep = Text("N");
    UPD_TIME_STAMP "upd-time-stamp" Number(15) System = Now;
}

table! {
    /// One of a patron's IDs. Type 00 is the system ID and type 01 is the barcode. The site defines
    /// the types from 02 up.
    ///
    /// The key starts with the patron. That keeps a patron's IDs together in the database, and it
    /// lets an import store two patrons who share an ID, so that it can list them.
    z308 = "z308", key [ID, KEY_TYPE, KEY_DATA, USER_LIBRARY];
    KEY_TYPE "key-type" NumberedCode(2) Key;
    KEY_DATA "key-data" Identifier(255) Key;
    USER_LIBRARY "user-library" Code(5) System;
    VERIFICATION "verification" Secret(40) Keep;
    VERIFICATION_TYPE "verification-type" NumberedCode(2) Keep = Text("00");
    ID "id" Code(12) System;
    STATUS "status" Code(2) Keep = Text("AC");
    ENCRYPTION "encryption" Code(1) Keep = Text("N");
    UPD_TIME_STAMP "upd-time-stamp" Number(15) System = Now;
}

table! {
    /// The ID by which a record finds its patron. These fields are checked like any others, but
    /// they are never stored.
    matching = "match", key [];
    TYPE "id-type" NumberedCode(2) Key;
    ID "id" Identifier(255) Key;
}

table! {
    /// A claim records that a source's feed lists a z305 row. A claim with no sub-library is for a
    /// patron whom the source lists without any z305 row. `patron/claims.rs` explains the columns.
    claim = "claim", key [ID, SUB_LIBRARY, SOURCE];
    ID "id" Code(12) System;
    SUB_LIBRARY "sub-library" Code(5) Key;
    SOURCE "source" Text(100) System;
    EXPIRED_ON "expired-on" Date(8) System;
    FORMER_EXPIRY "former-expiry" Date(8) System;
    FINDS_BY "finds-by" Text(258) System;
    SENT "sent" Text(200) System;
    UNTIL "until" Text(8) System;
}

table! {
    /// One field or table that feeds may not change for one patron. `name` is the field's label or
    /// the table's name.
    protection = "file20_protection", key [ID, NAME];
    ID "id" Code(12) System;
    NAME "name" Text(50) System;
}

table! {
    /// One value that a correction has replaced. `patron/corrections.rs` explains the columns.
    correction = "file20_correction", key [ID, FIELD, PLACE, FORMER];
    ID "id" Code(12) System;
    FIELD "field" Text(50) System;
    PLACE "place" Text(258) System;
    FORMER "former" Text(255) System;
}
