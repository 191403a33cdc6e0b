//! The list of settings. Each one can be given as a flag, or as a key in the settings file.
//!
//! To add a setting, add an entry here and read its field where it is needed, which for a load is
//! `resolve.rs`. The flag, the key, the `--no-` form of a switch and the entry in
//! `docs/settings.md` follow from the entry.

use super::declaration::{Declaration, Group, declare_options};
use super::layers::GivenSetting;
use super::values::{
    DateFormat, FieldName, IdType, LibraryCode, Marker, SettingType, SubfieldCodes, Variable,
};
use crate::catalog::ItemBarcode;
use crate::catalog::queue::Origin;
use crate::clock::{Clock, Period};
use crate::input::Charset;
use crate::layout::date::DateOrder;
use crate::layout::value::Empty;
use crate::patron::job::feeds::guard::Limit;
use crate::patron::plan::IdReplace;
use crate::patron::read::tables::Release;
use crate::report::Format;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::LazyLock;

declare_options! {
    /// The database file
    db: PathBuf = Group::Global.value("FILE").default("patrons.db").top_level_only();
    /// The file with the key that encrypts PINs [default: the database's name, with .key added]
    key_file: Option<PathBuf> = Group::Global.value("FILE").top_level_only();
    /// The Aleph library that the patrons belong to, such as XXX50
    library: Option<LibraryCode> = Group::Global.value("CODE");
    /// The folder that has your copies of Aleph's tables tab31, tab100 and tab_bor_id
    tab_dir: Option<PathBuf> = Group::Global.value("DIR");
    /// Your own message table. Its lines replace file20's lines with the same numbers
    messages: Option<PathBuf> = Group::Global.value("FILE");
    /// The encoding of your message table, such as iso-8859-2, if it is not UTF-8, UTF-16 or
    /// Latin-1
    messages_encoding: Option<Charset> = Group::Global.value("NAME");
    /// Act as if this were the local time, such as 2026-12-21T03:00:00
    now: Option<Clock> = Group::Global.value("TIME");
    /// Print no summary, warnings or progress
    quiet: bool = Group::Global.switch().short('q');

    /// In the text report, show only the patrons who change or are rejected, and leave out default
    /// values
    brief: bool = Group::Brief.switch();
    /// Write the report to this file instead of standard output. Repeat it for several. The
    /// extension (.txt, .xml, .jsonl or .html) chooses the format. A name without one gets XML
    report: Vec<PathBuf> = Group::Reports.value("FILE").with_placeholders().feed_only();
    /// The format of the report. With several reports, it applies to those whose extension is not a
    /// known format
    report_format: Option<Format> = Group::Reports.value("FORMAT");
    /// Write the rejected records to this file, each with its cause. You can fix them there, and
    /// load the file
    rejects: Option<PathBuf> = Group::LoadOutputs.value("FILE").with_placeholders().feed_only();
    /// When the run has been stored, write what it accepted and expired to this file, as PLIF XML
    /// for Aleph
    accepted: Option<PathBuf> = Group::LoadOutputs.value("FILE").with_placeholders().feed_only();

    /// Store nothing if more than N records are rejected, or more than N% of the records in the
    /// feed
    max_rejects: Option<Limit> = Group::Guards.value("N[%]");
    /// Store nothing if more than N patrons are new, or more than N% of the number in the database
    max_new: Option<Limit> = Group::Guards.value("N[%]");
    /// Store nothing if more than N patrons change, or more than N% of those in the database
    max_changed: Option<Limit> = Group::Guards.value("N[%]");
    /// Store nothing if more than N patrons are deleted, or more than N% of those in the database
    max_deleted: Option<Limit> = Group::Guards.value("N[%]");
    /// Store nothing if more than N patrons lose the right to borrow, or more than N% of those in
    /// the database
    max_expired: Option<Limit> = Group::Guards.value("N[%]");
    /// Store nothing if more than N, or N%, of the source's patrons are missing from a complete
    /// feed, are deleted, or lose the right to borrow
    max_lost: Option<Limit> = Group::Guards.value("N[%]");
    /// Store nothing if a source's run is unusual, for example if it expires over 5% of the
    /// source's patrons or replaces one field for over 25% of them
    hold_unusual: bool = Group::Guards.switch();
    /// Do not count a change to this field towards --max-changed, unless it moves a date earlier.
    /// Repeat it, or give a list with commas
    routine: Vec<FieldName> = Group::Guards.value("FIELD").split_at_commas();

    /// Never update this field, such as z304-telephone. Repeat it, or give a list with commas
    keep: Vec<FieldName> = Group::Rules.value("FIELD").split_at_commas();
    /// What happens to a patron's other IDs when all the ID sections of their record have action I
    id_replace: IdReplace = Group::Rules.value("MODE").default_choice(IdReplace::default());
    /// If a record with action A matches nobody, also look for its IDs of these types. A patron who
    /// is found in this way is updated only if the name and the birth date agree
    also_match: Vec<IdType> = Group::Rules.value("TYPES").split_at_commas();
    /// Skip an ID section with blank data, instead of rejecting its record
    skip_blank_ids: bool = Group::Rules.switch();
    /// Never let a feed move an expiry-date earlier
    extend_only: bool = Group::Rules.switch();
    /// Set the privileges from tab31 again for each right to borrow (z305) in the feed, even if its
    /// bor-status has not changed
    reapply_tab31: bool = Group::Rules.switch();
    /// Keep a correction that was made with set, merge or the server, while the feed still sends the
    /// old value
    keep_corrections: bool = Group::Rules.switch();
    /// Reject a record that looks like another person than the patron that it matches
    check_identity: bool = Group::Rules.switch();

    /// The name of the system that the feed comes from. file20 remembers which patrons each source
    /// lists
    source: Option<String> = Group::Sources.value("NAME").top_level_only();
    /// Treat the feed as a complete list, and expire the patrons whom its --source listed before
    /// and no longer lists
    expire_missing: bool = Group::Sources.switch().feed_only();
    /// Expire missing patrons even if some records are rejected. The patrons in those records are
    /// not expired
    expire_despite_rejects: bool = Group::Sources.switch();
    /// Let a patron whom a complete feed leaves out borrow for this much longer, such as "14 days"
    grace: Option<Period> = Group::Sources.value("TIME");
    /// The sources, with the most trusted first. A later source cannot overwrite what an earlier
    /// one sends for the same patron
    source_order: Vec<String> = Group::Sources.value("NAMES").split_at_commas();

    /// If a value is just this character, the stored value is kept. Give '' for no such character
    ignore_char: Marker = Group::Markers.value("CHAR").default("%");
    /// If a value is just this character, the field is cleared
    space_char: Option<Marker> = Group::Markers.value("CHAR");
    /// What an empty field in a record does to the stored value
    empty: Empty = Group::Markers.value("RULE").default_choice(Empty::default());
    /// How to read a date such as 03/04/2027
    date_order: Option<DateOrder> = Group::DateOrder.value("ORDER");
    /// The mapping file with which to read CSV, a workbook, JSON or LDIF. file20 map writes a first
    /// one
    map: Option<PathBuf> = Group::Mapping.value("FILE");
    /// Set one of the mapping's variables. Repeat it for several
    var: Vec<Variable> = Group::Mapping.value("NAME=VALUE");
    /// A COBOL copybook that describes the dumps, if their fields differ from Aleph's usual ones.
    /// Repeat it for several
    layout: Vec<PathBuf> = Group::Dumps.value("FILE");
    /// The Aleph release that wrote the dumps. It is needed only if a dump fits the layouts of both
    release: Option<Release> = Group::Dumps.value("N");
    /// The files' encoding, such as windows-1252, if it is not UTF-8 or UTF-16 and they do not name
    /// it
    encoding: Option<Charset> = Group::Encoding.value("NAME");

    /// Do not compare this field, such as z303-note-1. Repeat it, or give a list with commas
    ignore: Vec<FieldName> = Group::Compare.value("FIELD").split_at_commas();
    /// Also count the harmless differences: the closing z308 DELETE, the order of lines, generated
    /// IDs and message numbers
    strict: bool = Group::Diff.switch();
    /// The file that lists the differences from Aleph that you have explained. They are counted
    /// apart, and do not make the exit code 1
    accept: Option<PathBuf> = Group::Parallel.value("FILE");
    /// Keep the runs of this many of the last days
    keep_days: u32 = Group::Prune.value("DAYS").default("90");

    /// The address and port to listen on. With port 0, a free port is chosen
    listen: String = Group::Server.value("ADDRESS").default("127.0.0.1:8991");
    /// The format of dates in the server's replies
    date_format: DateFormat = Group::Server.value("FORMAT").default("%d/%m/%Y");
    /// Show bor-status and bor-type by their names in pc_tab_exp_field_extended.eng
    translate_status: bool = Group::Server.switch();

    /// Where the changes come from, which sets their place in the indexing queue
    origin: Origin = Group::Catalog.value("ORIGIN").default_choice(Origin::default());
    /// The name to record as the cataloguer, in the items and their history
    cataloger: Option<String> = Group::Catalog.value("NAME");
    /// The subfields of an 852 that make up the call number
    correct_852_subfields: SubfieldCodes = Group::Catalog.value("CODES").default("hijklm");
    /// Where an item that has no barcode gets one
    item_barcode: ItemBarcode = Group::Items.value("FROM").default_choice(ItemBarcode::default());
    /// Give a system number to a record whose field 001 is not one. Later loads find the record by
    /// that 001
    assign_numbers: bool = Group::Docs.switch();
    /// Index words in the second queue (Z07A) instead of the first
    accumulative_word: bool = Group::Index.switch();
}
