//! This module reads the dumps of the four patron tables that Aleph's file-03 service writes. A
//! dump has no header, so the module tries each known layout on its first lines.

use super::{Content, copybook, files};
use crate::input::{InputError, InputFile, Problem, Text};
use crate::layout::dump::{Cut, Layout};
use crate::layout::tables::{z303, z304, z305, z308};
use crate::layout::{FieldSet, Row, oracle};
use crate::message::{Message, Messages, message};
use crate::text::is_digits;
use itertools::Itertools;

/// The releases of Aleph whose dumps have different layouts.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Release {
    /// Releases 20 and 21, with short addresses and IDs
    #[value(name = "20", alias = "21")]
    Older,
    /// Releases 22 and 23
    #[value(name = "22", alias = "23")]
    Current,
}

/// The number of lines on which each layout is tried.
const SAMPLE_LINES: usize = 200;

/// A layout that a dump may have.
struct Known {
    layout: Layout,
    /// The release that has this layout, or `None` if it comes from a copybook.
    release: Option<Release>,
}

/// The layouts that a dump may have. Those of the current release come first.
pub struct Layouts(Vec<Known>);

/// The result of trying one layout on the first lines of a file.
struct Trial<'a> {
    known: &'a Known,
    /// The lines that fitted, up to the first one that did not.
    cuts: Vec<Cut>,
}

impl Layouts {
    /// Lists Aleph's layouts. A table that a copybook describes gets the copybook's layout instead.
    pub fn new(copybooks: &[InputFile], release: Option<Release>) -> Result<Self, InputError> {
        let current = [
            Layout::new(&z303::TABLE, z303::BIRTH_DATE),
            Layout::new(&z304::TABLE, z304::ADDRESS_TYPE),
            Layout::new(&z305::TABLE, z305::SUM),
            Layout::new(&z308::TABLE, z308::ID),
        ];
        // The older z303 and z305 need no layout of their own. They only end sooner, which a
        // trimmed line may do in any release.
        let older = [
            current[1]
                .clone()
                .with_width(oracle::ADDRESS.fields, 50)
                .with_width(&[z304::EMAIL_ADDRESS], 60),
            current[3].clone().with_width(&[z308::KEY_DATA], 20),
        ];
        let mut known = Vec::new();
        for (layouts, own) in [(&current[..], Release::Current), (&older[..], Release::Older)] {
            let has_rival = |layout: &Layout| older.iter().any(|old| old.table == layout.table);
            let wanted = layouts
                .iter()
                .filter(|layout| release.is_none_or(|named| named == own) || !has_rival(layout));
            known.extend(wanted.map(|layout| Known { layout: layout.clone(), release: Some(own) }));
        }
        for source in copybooks {
            for layout in copybook::layouts(source, &current)? {
                known.retain(|other| other.layout.table != layout.table);
                known.push(Known { layout, release: None });
            }
        }
        Ok(Self(known))
    }

    /// Returns a warning for each table whose copybook has fields that file20 does not store.
    pub fn skipped_fields(&self) -> impl Iterator<Item = Message> {
        self.0.iter().filter_map(|Known { layout, .. }| {
            let skipped = layout
                .columns
                .iter()
                .filter(|column| column.field.is_none() && !column.name.contains("filler"));
            let names = skipped.map(|column| &column.name).join(", ");
            (!names.is_empty()).then(|| message!(COPYBOOK_FIELDS_SKIPPED, layout.table.name, names))
        })
    }

    fn trials<'a>(&'a self, text: &Text) -> Vec<Trial<'a>> {
        let trial = |known: &'a Known| {
            let lines = text.rest().split_inclusive('\n').enumerate();
            // The last line in the window may be incomplete, so it is left out.
            let whole = lines.filter(|(index, line)| *index == 0 || line.ends_with('\n'));
            let lines = whole.map(|(_, line)| line.trim_end_matches(['\n', '\x1a']));
            let sample = lines.filter(|line| !line.trim().is_empty()).take(SAMPLE_LINES);
            Trial {
                known,
                cuts: sample
                    .map_while(|line| known.layout.cut(line, text.encoding()).ok())
                    .collect(),
            }
        };
        self.0.iter().map(trial).collect()
    }

    pub fn recognises(&self, text: &Text) -> bool {
        // A z308 row has too few numeric columns to be recognised by them, so its key type and
        // status are checked instead.
        let is_id = |row: &Row| {
            *row.table() == z308::TABLE
                && is_digits(&row[z308::KEY_TYPE])
                && row[z308::STATUS].len() == 2
        };
        self.trials(text)
            .iter()
            .any(|trial| trial.reach() > 1 || trial.rows().next().is_some_and(is_id))
    }

    /// Chooses the layout of a dump. The file's name decides the table if it can, and otherwise the
    /// content does.
    fn choose(&self, source: &InputFile, text: &Text) -> Result<&Known, String> {
        let mut trials = self.trials(text);
        let by_content = || {
            let best = trials.iter().max_set_by_key(|trial| (trial.reach(), trial.cuts.len()));
            let tables = best.into_iter().filter(|trial| !trial.cuts.is_empty());
            tables.map(|trial| trial.known.layout.table).all_equal_value().ok()
        };
        let unknown = "it is no row of z303, z304, z305 or z308. Name the file after its table, \
            as in z303.seqaa";
        let table = files::table_named_by(&source.path).or_else(by_content).ok_or(unknown)?;
        trials.retain(|trial| trial.known.layout.table == table);
        match &trials.iter().max_set_by_key(|trial| trial.cuts.len())[..] {
            [one, other] if !one.rows().eq(other.rows()) => Err(format!(
                "the {} row fits the layout of releases 20 and 21, and that of 22 and 23, with \
                 different values. Say which it is with --release 20 or --release 22",
                table.name
            )),
            best => best.first().map(|trial| trial.known).ok_or(unknown.to_owned()),
        }
    }

    /// Reads a dump, and calls `take` for each row. Returns `None` for an empty file whose name
    /// does not name a table.
    pub fn read<E: From<InputError>>(
        &self,
        source: &InputFile,
        mut text: Text,
        messages: &Messages,
        mut take: impl FnMut(Row) -> Result<(), E>,
    ) -> Result<Option<Content>, E> {
        let refuse = |line, what| source.error(Problem::Line { line, what });
        if text.peek()?.is_empty() {
            let form = message!(FORM_EMPTY, source.name());
            let content = |table| Content { table, fields: FieldSet::ALL, rows: 0, form };
            return Ok(files::table_named_by(&source.path).map(content));
        }
        let known = self.choose(source, &text).map_err(|what| refuse(text.line(), what))?;
        let encoding = text.encoding();
        let mut least_reach = None;
        let mut extent = 0;
        let mut rows = 0;
        while let Some(line) = text.next_line()? {
            let cut = if line.too_long {
                Err(message!(RECORD_TOO_LONG))
            } else {
                known.layout.cut(line.text, encoding)
            };
            let is_shorter = |least| cut.as_ref().map_or(true, |cut| cut.reach < least);
            if !line.terminated && least_reach.is_some_and(is_shorter) {
                return Err(source
                    .error(Problem::CutOff { line: line.number, inside: "a row".to_owned() })
                    .into());
            }
            let cut = cut.map_err(|cause| {
                refuse(
                    line.number,
                    messages.text(&cause) + " " + &messages.text(&message!(TRY_A_COPYBOOK)),
                )
            })?;
            least_reach = Some(cut.reach.min(least_reach.unwrap_or(usize::MAX)));
            extent = extent.max(cut.extent);
            rows += 1;
            take(cut.row)?;
        }
        Ok(Some(known.content(source, extent, rows)))
    }
}

impl Trial<'_> {
    fn reach(&self) -> usize {
        self.cuts.first().map_or(0, |cut| cut.reach)
    }

    fn rows(&self) -> impl Iterator<Item = &Row> {
        self.cuts.iter().map(|cut| &cut.row)
    }
}

impl Known {
    /// Describes a file whose longest line reached `extent` columns.
    fn content(&self, source: &InputFile, extent: usize, rows: u64) -> Content {
        let Layout { table, columns, .. } = &self.layout;
        // Later releases added the time stamp and the fields after it. A dump that never reaches
        // them does not have them.
        let stamp = columns.iter().position(|column| column.name.ends_with("upd-time-stamp"));
        let lasting = stamp.filter(|_| self.release.is_some()).unwrap_or(columns.len());
        let present = if extent > lasting + 1 { columns } else { &columns[..extent.max(lasting)] };
        let file = source.name();
        let name = table.name;
        let form = match (self.release, present.last()) {
            (None, _) => message!(FORM_COPYBOOK, file, name),
            (Some(Release::Older), _) => message!(FORM_OLDER, file, name),
            (_, Some(last)) if present.len() < columns.len() => {
                message!(FORM_SHORTER, file, name, last.name)
            }
            _ => message!(FORM_CURRENT, file, name),
        };
        Content {
            table,
            fields: present.iter().filter_map(|column| column.field).collect(),
            rows,
            form,
        }
    }
}
