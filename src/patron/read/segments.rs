//! This module describes the four segments of flat PLIF, and builds a record's sections from their
//! values. Segment XML uses the same names for its elements.

use crate::layout::tables::{matching, z303, z304, z305, z308};
use crate::layout::value::{Given, tidy};
use crate::layout::{Field, Table};
use crate::message::{LocatedMessage, MessageId, Tally, message};
use crate::patron::markup::ACTION;
use crate::patron::record::{Action, Section};
use crate::text::{Value, excerpt};

/// The place where the value of a column or an element goes.
#[derive(Clone, Copy)]
pub enum Slot {
    Action,
    Field(&'static Field),
    /// The value chooses one of a numbered series of fields. For example, `DELINQ-INDEX` chooses
    /// block 1, 2 or 3.
    Index(&'static str),
    /// The value goes to one of a series of fields. This holds the name of the index that chooses,
    /// and the series.
    Indexed(&'static str, &'static [&'static Field]),
    /// The value is the number of following segments of one kind.
    Count,
    Unused,
}

/// The layout of one kind of segment. Each column has a name, a width and a slot.
pub struct Segment {
    pub table: &'static Table,
    /// The names of the segment. The first is the one that the flat format uses.
    pub names: &'static [&'static str],
    pub columns: &'static [(&'static str, usize, Slot)],
}

/// The four segments, in the order that they have in a flat line.
pub static SEGMENTS: [Segment; 4] = {
    use Slot::{Action, Count, Field, Index, Indexed, Unused};
    [
        Segment {
            table: &z303::TABLE,
            names: &["USER-REC"],
            columns: &[
                ("ACTION", 1, Action),
                ("MATCH-ID-TYPE", 2, Field(matching::TYPE)),
                ("MATCH-ID", 20, Field(matching::ID)),
                ("FILLER", 100, Unused),
                ("NAME-TITLE", 10, Field(z303::TITLE)),
                ("NAME", 200, Field(z303::NAME)),
                ("BIRTH-DATE", 8, Field(z303::BIRTH_DATE)),
                ("BUDGET", 20, Field(z303::BUDGET)),
                ("EXPORT-CONSENT", 1, Field(z303::EXPORT_CONSENT)),
                ("DELINQ-INDEX", 1, Index("DELINQ-INDEX")),
                (
                    "DELINQ",
                    2,
                    Indexed("DELINQ-INDEX", &[z303::DELINQ_1, z303::DELINQ_2, z303::DELINQ_3]),
                ),
                (
                    "DELINQ-N",
                    200,
                    Indexed(
                        "DELINQ-INDEX",
                        &[z303::DELINQ_N_1, z303::DELINQ_N_2, z303::DELINQ_N_3],
                    ),
                ),
                ("FIELD-INDEX", 1, Index("FIELD-INDEX")),
                (
                    "FIELD",
                    200,
                    Indexed("FIELD-INDEX", &[z303::FIELD_1, z303::FIELD_2, z303::FIELD_3]),
                ),
                ("PROFILE-ID", 12, Field(z303::PROFILE_ID)),
                ("ILL-LIBRARY", 5, Field(z303::ILL_LIBRARY)),
                ("HOME-LIBRARY", 5, Field(z303::HOME_LIBRARY)),
                ("ILL-TOTAL-LIMIT", 4, Field(z303::ILL_TOTAL_LIMIT)),
                ("ILL-ACTIVE-LIMIT", 4, Field(z303::ILL_ACTIVE_LIMIT)),
                ("SEND-ALL-LETT", 1, Field(z303::SEND_ALL_LETTERS)),
                ("PROXY-FOR-ID", 12, Field(z303::PROXY_FOR_ID)),
                ("PRIMARY-ID", 12, Field(z303::PRIMARY_ID)),
                ("CON-LNG", 3, Field(z303::CON_LNG)),
                ("TYPE", 5, Field(z303::USER_TYPE)),
                ("PLAIN-HTML", 1, Field(z303::PLAIN_HTML)),
                ("WANT-SMS", 1, Field(z303::WANT_SMS)),
                ("NOTE-INDEX", 1, Index("NOTE-INDEX")),
                ("NOTE", 100, Indexed("NOTE-INDEX", &[z303::NOTE_1, z303::NOTE_2])),
                ("SALUTATION", 50, Field(z303::SALUTATION)),
                ("TITLE-REQ-LIMIT", 4, Field(z303::TITLE_REQ_LIMIT)),
                ("FILLER", 8, Unused),
                ("NO-ID", 2, Count),
                ("NO-ADDRESS", 2, Count),
                ("NO-BOR", 2, Count),
            ],
        },
        Segment {
            table: &z308::TABLE,
            names: &["USER-KEY-REC", "LOGIN-REC", "ID-REC"],
            columns: &[
                ("ACTION", 1, Action),
                ("TYPE", 2, Field(z308::KEY_TYPE)),
                ("LOGIN", 20, Field(z308::KEY_DATA)),
                ("VERIFICATION", 20, Field(z308::VERIFICATION)),
                ("VERIFICATION-TYPE", 2, Field(z308::VERIFICATION_TYPE)),
                ("STATUS", 2, Field(z308::STATUS)),
                ("ENCRYPTION", 1, Field(z308::ENCRYPTION)),
                ("FILLER", 52, Unused),
            ],
        },
        Segment {
            table: &z304::TABLE,
            names: &["ADDR-REC", "ADDRESS-REC"],
            columns: &[
                ("ACTION", 1, Action),
                ("SEQUENCE", 2, Field(z304::SEQUENCE)),
                ("TYPE", 2, Field(z304::ADDRESS_TYPE)),
                ("ADDR-1", 50, Field(z304::ADDRESS_0)),
                ("ADDR-2", 50, Field(z304::ADDRESS_1)),
                ("ADDR-3", 50, Field(z304::ADDRESS_2)),
                ("ADDR-4", 50, Field(z304::ADDRESS_3)),
                ("ADDR-5", 50, Field(z304::ADDRESS_4)),
                ("ZIP", 9, Field(z304::ZIP)),
                ("FILLER", 1, Unused),
                ("PHONE", 30, Field(z304::TELEPHONE)),
                ("PHONE-2", 30, Field(z304::TELEPHONE_2)),
                ("PHONE-3", 30, Field(z304::TELEPHONE_3)),
                ("PHONE-4", 30, Field(z304::TELEPHONE_4)),
                ("E-MAIL", 60, Field(z304::EMAIL_ADDRESS)),
                ("START-DATE", 8, Field(z304::DATE_FROM)),
                ("STOP-DATE", 8, Field(z304::DATE_TO)),
                ("SMS-NUMBER", 30, Field(z304::SMS_NUMBER)),
                ("FILLER", 9, Unused),
            ],
        },
        Segment {
            table: &z305::TABLE,
            names: &["BOR-REC"],
            columns: &[
                ("ACTION", 1, Action),
                ("SUB-LIBRARY", 5, Field(z305::SUB_LIBRARY)),
                ("TYPE", 2, Field(z305::BOR_TYPE)),
                ("STATUS", 2, Field(z305::BOR_STATUS)),
                ("EXPIRY-DATE", 8, Field(z305::EXPIRY_DATE)),
                ("REGISTRATION-DATE", 8, Field(z305::REGISTRATION_DATE)),
                ("FILLER", 174, Unused),
            ],
        },
    ]
};

/// Returns the flat format's name for a table's section, such as `USER-REC` for z303.
pub fn segment_name(table: &Table) -> &'static str {
    SEGMENTS.iter().find(|segment| segment.table == table).map_or("", |segment| segment.names[0])
}

/// Builds a section from the values of its slots, which may come in any order.
pub struct SectionBuilder {
    section: Section,
    /// One bit for each field that has a value. Most searches for a repeated field are avoided by
    /// testing it.
    filled: u64,
    indexes: Vec<(&'static str, Value)>,
    indexed: Vec<(&'static str, &'static [&'static Field], Value, u64)>,
}

impl SectionBuilder {
    pub fn new(table: &'static Table, line: u64, slots: usize) -> Self {
        let section = Section { values: Vec::with_capacity(slots), ..Section::new(table, line) };
        Self { section, filled: 0, indexes: Vec::new(), indexed: Vec::new() }
    }

    #[inline]
    pub fn set(&mut self, slot: Slot, text: Value, line: u64) {
        match slot {
            Slot::Field(field) => self.set_field(field, text, line),
            Slot::Action if self.section.action_text.is_empty() => {
                self.section.action = Action::parse(&text);
                self.section.action_text = text;
            }
            Slot::Action if self.section.action != Action::parse(&text) => {
                self.section.action = None;
                self.repeated(ACTION, line);
            }
            Slot::Index(name) => match self.indexes.iter().find(|(known, _)| *known == name) {
                Some((_, first)) if *first != tidy(&text) => self.repeated(name, line),
                _ => self.indexes.push((name, tidy(&text))),
            },
            Slot::Indexed(index, series) => self.indexed.push((index, series, text, line)),
            Slot::Action | Slot::Count | Slot::Unused => {}
        }
    }

    #[inline]
    fn set_field(&mut self, field: &'static Field, text: Value, line: u64) {
        let bit = 1 << (field.index % 64);
        let earlier = if self.filled & bit == 0 { None } else { self.section.get(field) };
        match earlier {
            None => self.section.values.push(Given { field, text, line, is_exact: false }),
            Some(first) if tidy(first) != tidy(&text) => self.repeated(field.label, line),
            Some(_) => {}
        }
        self.filled |= bit;
    }

    /// Marks the value in this slot as one to be taken literally.
    pub fn mark_exact(&mut self, slot: Slot) {
        let is_meant =
            |given: &&mut Given| matches!(slot, Slot::Field(field) if field == given.field);
        for given in self.section.values.iter_mut().filter(is_meant) {
            given.is_exact = true;
        }
    }

    fn repeated(&mut self, name: &str, line: u64) {
        self.fault(message!(REPEATED_FIELD, name).at(line));
    }

    fn fault(&mut self, fault: LocatedMessage) {
        if self.section.faults.iter().all(|known| known.message != fault.message) {
            self.section.faults.push(fault);
        }
    }

    pub fn finish(mut self, tally: &mut Tally) -> Section {
        for (name, series, text, line) in std::mem::take(&mut self.indexed) {
            let index = self
                .indexes
                .iter()
                .find(|(known, _)| *known == name)
                .map_or("", |(_, index)| index);
            let is_blank = |text: &str| !text.contains(|c: char| c.is_alphanumeric() && c != '0');
            let picked =
                index.parse().ok().and_then(|number: usize| series.get(number.checked_sub(1)?));
            match picked {
                Some(field) => self.set_field(field, text, line),
                None if !is_blank(index) => {
                    self.fault(message!(BAD_INDEX, name, excerpt(index), series.len()).at(line));
                }
                None if !is_blank(&text) => {
                    tally.add_about(MessageId::VALUE_WITHOUT_INDEX, name, line, || "");
                }
                None => {}
            }
        }
        self.section
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn segments_have_their_documented_lengths() {
        let lengths = SEGMENTS
            .each_ref()
            .map(|segment| segment.columns.iter().map(|column| column.1).sum::<usize>());
        assert_eq!(lengths, [1000, 100, 500, 200]);
    }
}
