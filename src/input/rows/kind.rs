//! This module defines the answer to the question whether a row of a table is data.

/// The judgement on one row. No row is dropped by the readers, so each caller can account for all.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum RowKind {
    #[default]
    Data,
    /// The row is unlike the others and stands where a footer would, but it might be a person.
    Doubtful,
    /// The row is unlike the others and has no name, as in `Total,900` below 20 rows.
    Nameless,
    NotData(NotData),
}

/// The reason why a row is not data.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum NotData {
    /// The row is above the header.
    Title,
    RepeatedHeader,
    /// A line of dashes, or a line that a query tool has added, such as `SQL> spool off`.
    ToolLine,
    /// A line that states the number of rows above it, such as `1,200 rows selected.`
    Count(u64),
    /// A line such as `ORA-01722: invalid number`, which shows that the query did not finish.
    QueryError,
    PageNumber,
    /// A row right below the header that describes the columns.
    Labels,
    /// A total, a subtotal or a closing word, such as `Total,250` or `END`.
    Total,
    /// A row of a summary, such as `Law,12`.
    Summary,
    /// A single cell of text at the end of a page, such as `Printed by the Registry`.
    Note,
    /// A row of a workbook that has only remarks beside the table.
    Remark,
}

impl RowKind {
    pub fn is_not_data(self) -> bool {
        matches!(self, Self::NotData(_))
    }
}

impl NotData {
    /// Returns true if the reason comes from comparing the row with others, and not from its text.
    pub fn is_guess(self) -> bool {
        matches!(self, Self::Title | Self::Labels | Self::Total | Self::Summary | Self::Note)
    }
}
