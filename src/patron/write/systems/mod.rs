//! Patrons for the library systems that Aleph's sites move to.

mod alma;
mod folio;
mod koha;
mod settings;
mod user;

pub use settings::ExportSettings;

use super::Exported;
use crate::message::{Msg, Note, note};
use crate::output::{Output, OutputError};
use rustc_hash::FxHashSet;
use settings::Settings;
use std::collections::BTreeMap;
use user::User;
use xxhash_rust::xxh3::xxh3_64_with_seed;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum System {
    Alma,
    Folio,
    Koha,
}

/// What could not be carried, counted under the message for its kind.
#[derive(Default)]
struct Losses(BTreeMap<Msg, u64>);

impl Losses {
    fn add(&mut self, kind: Msg, count: usize) {
        if count > 0 {
            *self.0.entry(kind).or_default() += count as u64;
        }
    }
}

/// A file of users in the making.
pub struct Roster<'a> {
    system: System,
    settings: &'a Settings,
    today: &'a str,
    users: Output<'static>,
    /// Hashes of the user names and barcodes so far.
    taken: FxHashSet<u64>,
    koha_columns: koha::Columns,
    losses: Losses,
    pub written: u64,
}

impl<'a> Roster<'a> {
    pub fn new(
        system: System,
        settings: &'a Settings,
        today: &'a str,
        out: &Output,
    ) -> Result<Self, OutputError> {
        let (taken, koha_columns, losses) = Default::default();
        Ok(Self {
            system,
            settings,
            today,
            users: out.scratch()?,
            taken,
            koha_columns,
            losses,
            written: 0,
        })
    }

    /// Writes the patron, or says why the system would refuse them.
    pub fn add(&mut self, patron: &Exported) -> Result<Option<Note>, OutputError> {
        if patron.is_deleted() {
            self.losses.add(Msg::LOST_DELETIONS, 1);
            return Ok(None);
        }
        let mut losses = Losses::default();
        match self.text(patron, &mut losses) {
            Ok(text) => self.users.push(&text)?,
            Err(why) => return Ok(Some(why)),
        }
        losses.0.into_iter().for_each(|(kind, count)| self.losses.add(kind, count as usize));
        self.written += 1;
        Ok(None)
    }

    fn text(&mut self, patron: &Exported, losses: &mut Losses) -> Result<String, Note> {
        let mut user = User::of(patron, self.system, self.settings, self.today, losses)?;
        // In Alma all of a user's IDs are of one kind, and no two users may share any.
        let is_alma = self.system == System::Alma;
        let hash = |id: &str, is_name: bool| {
            xxh3_64_with_seed(id.to_uppercase().as_bytes(), u64::from(is_name && !is_alma))
        };
        let unique = [(Some(&user.user_name), true), (user.barcode.as_ref(), false)];
        let unique = unique.map(|(id, is_name)| id.map(|id| (id.clone(), hash(id, is_name))));
        if let Some((id, _)) = unique.iter().flatten().find(|(_, hash)| self.taken.contains(hash)) {
            return Err(note!(ID_TAKEN, id));
        }
        let shared =
            user.ids.extract_if(.., |id| is_alma && self.taken.contains(&hash(&id.value, false)));
        losses.add(Msg::LOST_IDS, shared.count());
        let text = match self.system {
            System::Alma => alma::user(&user, self.settings)?,
            System::Folio => folio::user(&user, self.settings, losses),
            System::Koha => self.koha_columns.row(&user, self.settings, losses)?,
        };
        self.taken.extend(unique.iter().flatten().map(|(_, hash)| hash));
        self.taken.extend(user.ids.iter().filter(|_| is_alma).map(|id| hash(&id.value, false)));
        Ok(text)
    }

    /// Writes the file, and gives what could not be carried.
    pub fn finish(mut self, out: &mut Output, is_zipped: bool) -> Result<Vec<Note>, OutputError> {
        match self.system {
            System::Alma => {
                out.rework(&mut self.users, |users, out| alma::file(users, out, is_zipped))?
            }
            System::Folio => out.append(&mut self.users)?,
            System::Koha => {
                out.rework(&mut self.users, |rows, out| self.koha_columns.file(rows, out))?
            }
        }
        Ok(self
            .losses
            .0
            .into_iter()
            .map(|(msg, count)| Note { msg, values: vec![count.to_string().into()] })
            .collect())
    }
}
