//! The dumps that Aleph's file-03 service writes of the four patron tables.

use super::{Content, copybook, files};
use crate::input::{InputError, Problem, Source, Text};
use crate::layout::dump::{Cut, Layout};
use crate::layout::tables::{z303, z304, z305, z308};
use crate::layout::{FieldSet, Row, oracle};
use crate::message::{Messages, Note, note};
use crate::text::is_digits;
use itertools::Itertools;

/// Which of Aleph's layouts a dump has.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Release {
    /// Releases 20 and 21, with short addresses and IDs
    #[value(name = "20", alias = "21")]
    Older,
    /// Releases 22 and 23
    #[value(name = "22", alias = "23")]
    Current,
}

/// How many lines decide between layouts.
const SAMPLE_LINES: usize = 200;

struct Known {
    layout: Layout,
    /// `None` for a copybook's.
    release: Option<Release>,
}

/// Today's layouts come first.
pub struct Layouts(Vec<Known>);

/// How a layout does on the first lines of a file.
struct Trial<'a> {
    known: &'a Known,
    /// Up to the first line that does not fit.
    cuts: Vec<Cut>,
}

impl Layouts {
    /// Aleph's, but for the tables that a copybook describes.
    pub fn new(copybooks: &[Source], release: Option<Release>) -> Result<Self, InputError> {
        let current = [
            Layout::new(&z303::TABLE, z303::BIRTH_DATE),
            Layout::new(&z304::TABLE, z304::ADDRESS_TYPE),
            Layout::new(&z305::TABLE, z305::SUM),
            Layout::new(&z308::TABLE, z308::ID),
        ];
        // The older z303 and z305 only end sooner, as a trimmed line may in any release.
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

    /// A warning for each table whose copybook has fields that we have no column for.
    pub fn skipped_fields(&self) -> impl Iterator<Item = Note> {
        self.0.iter().filter_map(|Known { layout, .. }| {
            let skipped = layout
                .columns
                .iter()
                .filter(|column| column.field.is_none() && !column.name.contains("filler"));
            let names = skipped.map(|column| &column.name).join(", ");
            (!names.is_empty()).then(|| note!(COPYBOOK_FIELDS_SKIPPED, layout.table.name, names))
        })
    }

    fn trials<'a>(&'a self, text: &Text) -> Vec<Trial<'a>> {
        let trial = |known: &'a Known| {
            let lines = text.rest().split_inclusive('\n').enumerate();
            // The last line in sight may go on.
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
        // A z308 row has hardly a number to line up.
        let is_id = |row: &Row| {
            *row.table() == z308::TABLE
                && is_digits(&row[z308::KEY_TYPE])
                && row[z308::STATUS].len() == 2
        };
        self.trials(text)
            .iter()
            .any(|trial| trial.reach() > 1 || trial.rows().next().is_some_and(is_id))
    }

    /// A dump has no heading, so its name says best which table it is of.
    fn choose(&self, source: &Source, text: &Text) -> Result<&Known, String> {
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

    /// Gives nothing for an empty file whose name says nothing either.
    pub fn read<E: From<InputError>>(
        &self,
        source: &Source,
        mut text: Text,
        messages: &Messages,
        mut take: impl FnMut(Row) -> Result<(), E>,
    ) -> Result<Option<Content>, E> {
        let refuse = |line, what| source.error(Problem::Line { line, what });
        if text.peek()?.is_empty() {
            let form = note!(FORM_EMPTY, source.name());
            let content = |table| Content { table, fields: FieldSet::ALL, rows: 0, form };
            return Ok(files::table_named_by(&source.path).map(content));
        }
        let known = self.choose(source, &text).map_err(|what| refuse(text.line(), what))?;
        let (encoding, mut least_reach, mut extent, mut rows) = (text.encoding(), None, 0, 0);
        while let Some(line) = text.next_line()? {
            let cut = if line.too_long {
                Err(note!(RECORD_TOO_LONG))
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
                    messages.text(&cause) + " " + &messages.text(&note!(TRY_A_COPYBOOK)),
                )
            })?;
            least_reach = Some(cut.reach.min(least_reach.unwrap_or(usize::MAX)));
            (extent, rows) = (extent.max(cut.extent), rows + 1);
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
    /// What a file is, whose longest line reached `extent` columns.
    fn content(&self, source: &Source, extent: usize, rows: u64) -> Content {
        let Layout { table, columns, .. } = &self.layout;
        // Releases have added the time stamp and what follows it.
        let stamp = columns.iter().position(|column| column.name.ends_with("upd-time-stamp"));
        let lasting = stamp.filter(|_| self.release.is_some()).unwrap_or(columns.len());
        let present = if extent > lasting + 1 { columns } else { &columns[..extent.max(lasting)] };
        let (file, name) = (source.name(), table.name);
        let form = match (self.release, present.last()) {
            (None, _) => note!(FORM_COPYBOOK, file, name),
            (Some(Release::Older), _) => note!(FORM_OLDER, file, name),
            (_, Some(last)) if present.len() < columns.len() => {
                note!(FORM_SHORTER, file, name, last.name)
            }
            _ => note!(FORM_CURRENT, file, name),
        };
        Content {
            table,
            fields: present.iter().filter_map(|column| column.field).collect(),
            rows,
            form,
        }
    }
}
