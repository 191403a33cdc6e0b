//! The element names and column headings that file20 both writes and reads.
//!
//! A rejects file or an export is written so that it can be loaded again, so `read/` and `write/`
//! must agree on these names.

use crate::text::Value;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

/// The root element of a PLIF XML file.
pub const ROOT: &str = "p-file-20";
/// The element that holds the sections of one patron.
pub const RECORD: &str = "patron-record";
/// The element that holds a section's action, such as `A`.
pub const ACTION: &str = "record-action";
/// Our own element. It holds a line of flat PLIF that could not be read, and so was not converted.
pub const FLAT_LINE: &str = "flat-line";
/// Our own element. It holds the key of something that was skipped and may have been an ID section.
/// It is skipped again when it is read, so a converted record removes no more IDs than the original.
pub const SKIPPED_ID: &str = "file20-skipped-id";
/// Our own attribute. It says that an exported value is meant literally, even if it is empty or is
/// a marker such as `%`.
pub const EXACT: &str = "file20-exact";

/// The heading of the column in which a CSV rejects file gives each row's cause. A file with this
/// column is known to be incomplete, so loading it expires nobody.
pub const CAUSE: &str = "file20 cause";
/// The start of the heading of an empty column that names the source, as in `file20 source hr`.
pub const SOURCE: &str = "file20 source ";
/// The start of the heading of a column that holds the rows of a join. The join's name follows.
pub const JOINED: &str = "file20 joined ";
/// The start of a cell that holds a JSON list or object.
pub const NESTED: &str = "json:";
/// An extra cell that is added to a broken row, so that the row is rejected until it is fixed.
pub const UNMENDED: &str = "Mend the row, and remove this cell.";

/// Encodes a source's name so that it survives in a column heading or an XML instruction.
pub fn encode_source_name(name: &str) -> String {
    const ENCODED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
    utf8_percent_encode(name, ENCODED).to_string()
}

pub fn decode_source_name(encoded: &str) -> Value {
    percent_decode_str(encoded.trim()).decode_utf8_lossy().into()
}
