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
    /// The database
    db: PathBuf = Group::Global.value("FILE").default("patrons.db").top_level_only();
    /// The key that seals PINs [default: the database's name, with .key added]
    key_file: Option<PathBuf> = Group::Global.value("FILE").top_level_only();
    /// The library whose patrons these are, such as XXX50
    library: Option<LibraryCode> = Group::Global.value("CODE");
    /// The folder of the site's tab31, tab100 and tab_bor_id
    tab_dir: Option<PathBuf> = Group::Global.value("DIR");
    /// The site's own message table, laid over ours
    messages: Option<PathBuf> = Group::Global.value("FILE");
    /// That table's encoding, such as iso-8859-2, if it is not UTF-8, UTF-16 or Latin-1
    messages_encoding: Option<Charset> = Group::Global.value("NAME");
    /// A fixed local clock, such as 2026-12-21T03:00:00
    now: Option<Clock> = Group::Global.value("TIME");
    /// Print no summary, warnings or progress
    quiet: bool = Group::Global.switch().short('q');

    /// In the text report, show only those who change or are rejected, and no default values
    brief: bool = Group::Brief.switch();
    /// Write the report here, not to standard output. Repeat it for several. The extension (.txt,
    /// .xml, .jsonl, .html) picks the format; with none it is XML
    report: Vec<PathBuf> = Group::Reports.value("FILE").with_placeholders().feed_only();
    /// The report's format. With several reports, it is for those whose extension names none
    report_format: Option<Format> = Group::Reports.value("FORMAT");
    /// Write the rejected records here, each with its cause, as a feed that loads once mended
    rejects: Option<PathBuf> = Group::LoadOutputs.value("FILE").with_placeholders().feed_only();
    /// Once the run is stored, write what it accepted and expired here, as PLIF XML for Aleph
    accepted: Option<PathBuf> = Group::LoadOutputs.value("FILE").with_placeholders().feed_only();

    /// Store nothing if more records are rejected than N, or N% of those read
    max_rejects: Option<Limit> = Group::Guards.value("N[%]");
    /// Store nothing if more patrons are new than N, or N% of those stored
    max_new: Option<Limit> = Group::Guards.value("N[%]");
    /// Store nothing if more patrons change than N, or N% of those stored
    max_changed: Option<Limit> = Group::Guards.value("N[%]");
    /// Store nothing if more patrons are deleted than N, or N% of those stored
    max_deleted: Option<Limit> = Group::Guards.value("N[%]");
    /// Store nothing if more patrons can no longer borrow than N, or N% of those stored
    max_expired: Option<Limit> = Group::Guards.value("N[%]");
    /// Store nothing if more of the source's patrons are left out, deleted or unable to borrow than
    /// N, or N% of them
    max_lost: Option<Limit> = Group::Guards.value("N[%]");
    /// Store nothing if a source's run is unusual, for example if it expires over 5% of the
    /// source's patrons or replaces one field for over 25% of them
    hold_unusual: bool = Group::Guards.switch();
    /// A change to this field alone does not count towards --max-changed, unless it moves a date
    /// earlier. Repeat it, or give a list
    routine: Vec<FieldName> = Group::Guards.value("FIELD").split_at_commas();

    /// Never update this field, such as z304-telephone. Repeat it, or give a list with commas
    keep: Vec<FieldName> = Group::Rules.value("FIELD").split_at_commas();
    /// What a record whose ID sections all have action I does to the patron's other IDs
    id_replace: IdReplace = Group::Rules.value("MODE").default_choice(IdReplace::default());
    /// When action A finds nobody, try the record's IDs of these types, if the name and the birth
    /// date agree
    also_match: Vec<IdType> = Group::Rules.value("TYPES").split_at_commas();
    /// Skip an ID section with blank data, instead of rejecting its record
    skip_blank_ids: bool = Group::Rules.switch();
    /// Never let a feed move an expiry-date earlier
    extend_only: bool = Group::Rules.switch();
    /// Give the z305 rows that the feed names tab31's privileges, even if their status is the same
    reapply_tab31: bool = Group::Rules.switch();
    /// Keep a correction that was made with set, merge or the server, while the feed still sends the
    /// old value
    keep_corrections: bool = Group::Rules.switch();
    /// Reject a record that looks like another person than the patron that it matches
    check_identity: bool = Group::Rules.switch();

    /// Name the system that the feed comes from, and remember which z305 rows it loads
    source: Option<String> = Group::Sources.value("NAME").top_level_only();
    /// The feed is complete: expire today what its --source loaded for patrons it now leaves out
    expire_missing: bool = Group::Sources.switch().feed_only();
    /// Let --expire-missing go ahead when records are rejected, sparing the patrons whom those name
    expire_despite_rejects: bool = Group::Sources.switch();
    /// Let a patron whom a complete feed leaves out borrow for this much longer, such as "14 days"
    grace: Option<Period> = Group::Sources.value("TIME");
    /// Rank the sources, the highest first. While a higher one lists a patron, a lower may only add
    source_order: Vec<String> = Group::Sources.value("NAMES").split_at_commas();

    /// A value that is just this character leaves the stored value; '' for none
    ignore_char: Marker = Group::Markers.value("CHAR").default("%");
    /// A value that is just this character clears the field
    space_char: Option<Marker> = Group::Markers.value("CHAR");
    /// What an empty field does
    empty: Empty = Group::Markers.value("RULE").default_choice(Empty::default());
    /// How to read a date such as 03/04/2027
    date_order: Option<DateOrder> = Group::DateOrder.value("ORDER");
    /// Read CSV, a workbook, JSON or LDIF through this mapping. file20 map writes a first one
    map: Option<PathBuf> = Group::Mapping.value("FILE");
    /// Set one of the mapping's variables. Repeat it for several
    var: Vec<Variable> = Group::Mapping.value("NAME=VALUE");
    /// A COBOL copybook, for dumps whose fields differ from Aleph's usual ones. Repeat it for
    /// several
    layout: Vec<PathBuf> = Group::Dumps.value("FILE");
    /// The release that wrote the dumps, for one that fits both layouts
    release: Option<Release> = Group::Dumps.value("N");
    /// The files' encoding, such as windows-1252, if it is not UTF-8 or UTF-16 and they do not name
    /// it
    encoding: Option<Charset> = Group::Encoding.value("NAME");

    /// Do not compare this field, such as z303-note-1. Repeat it, or give a list with commas
    ignore: Vec<FieldName> = Group::Compare.value("FIELD").split_at_commas();
    /// Count the harmless differences too: closing DELETEs, line order, generated IDs, message
    /// numbers
    strict: bool = Group::Diff.switch();
    /// Keep the runs of this many days
    keep_days: u32 = Group::Prune.value("DAYS").default("90");

    /// The address and port; port 0 picks a free one
    listen: String = Group::Server.value("ADDRESS").default("127.0.0.1:8991");
    /// How replies show dates
    date_format: DateFormat = Group::Server.value("FORMAT").default("%d/%m/%Y");
    /// Show bor-status and bor-type by their names in pc_tab_exp_field_extended.eng
    translate_status: bool = Group::Server.switch();

    /// Where the changes come from, which sets their place in the indexing queue
    origin: Origin = Group::Catalog.value("ORIGIN").default_choice(Origin::default());
    /// Who makes the changes, for the items and their history
    cataloger: Option<String> = Group::Catalog.value("NAME");
    /// The subfields of an 852 that make up the call number
    correct_852_subfields: SubfieldCodes = Group::Catalog.value("CODES").default("hijklm");
    /// Where an item that has no barcode gets one
    item_barcode: ItemBarcode = Group::Items.value("FROM").default_choice(ItemBarcode::default());
    /// Give a number to a record whose 001 is no system number. It is found by that 001 from then
    /// on
    assign_numbers: bool = Group::Docs.switch();
    /// Index words at the Z07A stage, not at once
    accumulative_word: bool = Group::Index.switch();
}
