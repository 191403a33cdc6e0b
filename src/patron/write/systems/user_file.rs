//! This module builds a file of users for Alma, FOLIO or Koha. It leaves out a user whom the system
//! would refuse, and withdraws users who are gone.

use itertools::Itertools;
use jiff::civil::Date;
use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::xxh3_64;

use super::koha_columns::{self, ColumnChoice, ColumnSet};
use super::queue::{self, Exchange, Queue, Record};
use super::user::User;
use super::{Losses, Settings, System, alma, folio, koha};
use crate::clock::compact;
use crate::message::{Message, MessageId, message};
use crate::output::{Output, OutputError};
use crate::patron::rows::{Patron, id_hash};
use crate::patron::store::outbox::FileEntry;
use crate::patron::write::Exported;
use crate::stored::target::{SentPatron, SentStatus, SentUser};
use crate::text::escape::bare_csv_line;
use crate::text::{Value, fold_letters};

/// A file of users that is being built.
pub struct UserFile<'a> {
    system: System,
    settings: &'a Settings,
    today: &'a str,
    queue: Queue,
    /// The hashes of the user names and other unique values that users have so far.
    taken: FxHashSet<u64>,
    /// For FOLIO, the hashes of the users' system IDs.
    system_ids: FxHashSet<u64>,
    koha_choice: ColumnChoice,
    /// The columns of an export for Koha, which is one file.
    koha_columns: ColumnSet,
    losses: Losses,
    has_postal_address: bool,
    /// Messages about things that someone must do by hand in the other system.
    pub notices: Vec<Message>,
    pub written: u64,
}

/// A user whom the system would accept, ready to be sent.
pub struct Entry {
    patron: Value,
    user: User,
    text: String,
    losses: Losses,
    /// This is true if one of the user's IDs is left out, because an earlier user has it.
    pub has_lost_ids: bool,
    /// The record of what the system will have. Its [digest](UserFile::digest) is not filled in.
    pub sent: SentPatron,
}

/// The hashes of the values that an unchanged user has in the system, and that no other may have.
pub struct Reservation {
    unique_values: Vec<u64>,
    system_id: u64,
}

/// One file of a delivery, which is ready to be published.
pub struct DeliveryFile {
    pub content: Output<'static>,
    pub entries: Vec<FileEntry>,
}

/// The text of one user's record. For Koha, it comes with the hashes of its cells.
#[derive(Default)]
struct Rendered {
    text: String,
    cells: Vec<u32>,
}

impl<'a> UserFile<'a> {
    pub fn new(
        system: System,
        settings: &'a Settings,
        today: &'a str,
        out: &Output,
    ) -> Result<Self, OutputError> {
        Ok(Self {
            system,
            settings,
            today,
            queue: Queue::new(out)?,
            taken: FxHashSet::default(),
            system_ids: FxHashSet::default(),
            koha_choice: ColumnChoice {
                possible: ColumnSet::possible(settings, false),
                only_changes: settings.only_changes,
            },
            koha_columns: ColumnSet::default(),
            losses: Losses::default(),
            has_postal_address: false,
            notices: Vec::new(),
            written: 0,
        })
    }

    /// Makes a file of changes use every column. Koha keeps its old value for a column that a file
    /// lacks, so a cleared value would otherwise stay.
    pub fn use_every_column(&mut self, with_pins: bool) {
        self.koha_columns = ColumnSet::possible(self.settings, with_pins);
        self.koha_choice.possible = self.koha_columns;
    }

    /// Returns a hash of a user name that differs from the hash of an ID with the same text. It
    /// inverts the bits, because XXH3 with another seed gives some of the same values for short
    /// texts. Koha and FOLIO compare user names without their accents.
    fn name_hash(&self, name: &str) -> u64 {
        if self.system == System::Alma || name.is_ascii() {
            !id_hash(name)
        } else {
            !id_hash(&fold_letters(name))
        }
    }

    /// Returns the hashes of all the values that no other user may have.
    fn holdings(&self, sent: &SentPatron) -> Vec<u64> {
        let holds = sent.user.iter().flat_map(|known| &known.unique_values).copied();
        holds.chain([self.name_hash(&sent.main_id)]).collect()
    }

    /// Adds a patron to an export. Returns the reason if the system would refuse them.
    pub fn add(&mut self, patron: &Exported) -> Result<Option<Message>, OutputError> {
        let former = self.user(&patron.before, None, &mut Losses::default()).ok();
        let former = former.map(|user| self.remember(&user));
        if patron.is_deleted() {
            self.losses.add(MessageId::LOST_DELETIONS, 1);
            if let Some(person) = patron.before.person() {
                let name = former.as_ref().map_or(person.owner(), |former| &former.main_id);
                self.notices.push(message!(GONE_AND_NOT_TOLD, patron.id, name));
            }
            return Ok(None);
        }
        match self.admit(patron, None, |_| Ok(())) {
            Ok(entry) => self.send(entry, former.as_ref(), false).map(|()| None),
            Err(why) => Ok(Some(why)),
        }
    }

    fn user(
        &self,
        patron: &Patron,
        main_id: Option<&str>,
        losses: &mut Losses,
    ) -> Result<User, Message> {
        User::of(patron, main_id, self.system, self.settings, self.today, losses)
    }

    /// Converts a patron to a user, and reserves their unique values. Call this even for a patron
    /// who will not be sent. They keep `main_id` if it is still one of their IDs.
    /// `check_account` gets the ID by which the system will find them, and may refuse it.
    pub fn admit(
        &mut self,
        patron: &Exported,
        main_id: Option<&str>,
        check_account: impl FnOnce(&str) -> Result<(), Message>,
    ) -> Result<Entry, Message> {
        let mut losses = Losses::default();
        losses.add(MessageId::LOST_PINS, usize::from(patron.has_hidden_pins));
        let mut user = self.user(&patron.now, main_id, &mut losses)?;
        check_account(if self.system.finds_by_system_id() {
            &user.system_id
        } else {
            &user.user_name
        })?;
        let is_alma = self.system == System::Alma;
        let holds = |id: &str| self.taken.contains(&id_hash(id));
        if self.has_name(&user.user_name) || (is_alma && holds(&user.user_name)) {
            return Err(message!(ID_TAKEN, user.user_name));
        }
        if let Some(barcode) = user.barcode.as_ref().filter(|barcode| holds(barcode)) {
            return Err(message!(ID_TAKEN, barcode));
        }
        let lost_ids = user.ids.extract_if(.., |id| is_alma && holds(&id.value)).count();
        losses.add(MessageId::LOST_IDS, lost_ids);

        let Rendered { text, cells } = self.render(&user, &mut losses)?;
        let mut sent = self.remember(&user);
        sent.user.get_or_insert_default().cells = cells;
        self.taken.extend(self.holdings(&sent));
        if self.system.finds_by_system_id() {
            self.system_ids.insert(id_hash(&user.system_id));
        }
        Ok(Entry {
            patron: patron.id.clone(),
            user,
            text,
            losses,
            has_lost_ids: lost_ids > 0,
            sent,
        })
    }

    pub fn reservation(&self, sent: &SentPatron) -> Reservation {
        let system_id = sent.user.as_ref().map_or(0, |known| id_hash(&known.system_id));
        Reservation { unique_values: self.holdings(sent), system_id }
    }

    /// Reserves the values of an unchanged user, in place of [`Self::admit`]. If an earlier user has
    /// one of them, it reserves nothing and returns false.
    pub fn reserve(&mut self, reservation: &Reservation) -> bool {
        if reservation.unique_values.iter().any(|value| self.taken.contains(value)) {
            return false;
        }
        self.taken.extend(&reservation.unique_values);
        if self.system.finds_by_system_id() {
            self.system_ids.insert(reservation.system_id);
        }
        true
    }

    /// Returns a hash of a user's record, which shows whether it has changed. The PIN is left out,
    /// so that it cannot be guessed from the hash.
    pub fn digest(&self, entry: &Entry) -> u64 {
        if entry.user.pin.is_empty() {
            return xxh3_64(entry.text.as_bytes());
        }
        let without = User { pin: Value::default(), ..entry.user.clone() };
        xxh3_64(self.text(&without).as_bytes())
    }

    fn render(&self, user: &User, losses: &mut Losses) -> Result<Rendered, Message> {
        let text = match self.system {
            System::Alma => alma::user(user, self.settings)?,
            System::Folio => folio::user(user, self.settings, losses),
            System::Koha => {
                let cells = koha::cells(user, self.settings, losses)?;
                return Ok(Rendered {
                    text: bare_csv_line(&cells),
                    cells: koha_columns::hashes(&cells),
                });
            }
        };
        Ok(Rendered { text, cells: Vec::new() })
    }

    /// Returns the text of a user who has only values that were accepted before.
    fn text(&self, user: &User) -> String {
        self.render(user, &mut Losses::default()).unwrap_or_default().text
    }

    fn remember(&self, user: &User) -> SentPatron {
        let holds = match self.system {
            // In Alma, no two users may share any ID, whatever its type.
            System::Alma => {
                let ids = user.ids.iter().map(|id| &id.value);
                ids.chain([&user.user_name]).map(|id| id_hash(id)).collect()
            }
            _ => user.barcode.iter().map(|barcode| id_hash(barcode)).collect(),
        };
        let system_id = if self.system.finds_by_system_id() { &user.system_id } else { "" };
        let known = SentUser {
            system_id: system_id.into(),
            name: [user.last_name.clone(), user.first_name.clone()],
            group: user.group.clone(),
            branch: user.branch.clone(),
            unique_values: holds,
            blocked_to: user.blocked_to().map(compact).unwrap_or_default(),
            digest: 0,
            cells: Vec::new(),
        };
        SentPatron { main_id: user.user_name.clone(), user: Some(known), ..SentPatron::default() }
    }

    fn has_name(&self, name: &str) -> bool {
        self.taken.contains(&self.name_hash(name))
    }

    /// Returns true if the system would treat the entry as a different user from `former`.
    pub fn is_another(&self, entry: &Entry, former: &SentPatron) -> bool {
        !self.system.finds_by_system_id()
            && self.name_hash(&entry.sent.main_id) != self.name_hash(&former.main_id)
    }

    /// Adds a user to the file. `former` is what the system was last sent of them. With `resends`,
    /// they are sent in full even if the system should have most of their values.
    pub fn send(
        &mut self,
        entry: Entry,
        former: Option<&SentPatron>,
        resends: bool,
    ) -> Result<(), OutputError> {
        let Entry { patron, user, text, losses, sent, .. } = entry;
        for (kind, count) in losses.0 {
            self.losses.add(kind, count as usize);
        }
        self.has_postal_address |= user.postal_addresses().next().is_some();
        self.written += 1;
        let mut columns = ColumnSet::default();
        if let (System::Koha, Some(known)) = (self.system, &sent.user) {
            self.koha_columns = self.koha_columns | ColumnSet::filled(&known.cells);
            columns = self.koha_choice.for_user(former, &sent, resends);
        }
        let barcode = user.barcode.as_deref().map_or(0, id_hash);
        let entry =
            FileEntry { patron, main_id: id_hash(&sent.main_id), barcode, columns: columns.0 };
        let Some(former) = former else { return self.queue.add(&text, entry) };
        self.notice_old_block(former, &sent);
        let had = self.holdings(former);
        let exchange = Exchange::between(&had, &self.holdings(&sent));
        // After an erasure or a withdrawal, it is no longer known what the account holds.
        if exchange.gives.is_empty() && former.status == SentStatus::Present {
            return self.queue.add(&text, entry);
        }
        let mut bare = user;
        bare.barcode.take_if(|barcode| !had.contains(&id_hash(barcode)));
        bare.ids.retain(|id| self.system != System::Alma || had.contains(&id_hash(&id.value)));
        if self.system.finds_by_system_id() && !had.contains(&self.name_hash(&bare.user_name)) {
            bare.user_name = bare.system_id.clone();
        }
        self.queue.add_giver(exchange, [&text, &self.text(&bare)], entry)
    }

    /// Adds a notice if a block was lifted early or reworded. Koha's importer cannot lift a block,
    /// so someone must do it by hand.
    fn notice_old_block(&mut self, former: &SentPatron, now: &SentPatron) {
        let (Some(had), Some(has)) = (&former.user, &now.user) else { return };
        let is_in_force = had.blocked_to.as_str() >= self.today;
        if self.system != System::Koha || self.settings.omits("debarred") || !is_in_force {
            return;
        }
        let was_refused = had.digest == 0 && !had.cells.is_empty();
        if has.blocked_to < had.blocked_to {
            self.notices.push(message!(LIFT_BY_HAND, now.main_id));
        } else if !was_refused && self.koha_choice.for_user(Some(former), now, false).has_block() {
            self.notices.push(message!(BLOCK_REWORDED, now.main_id));
        }
    }

    /// Sends a user as expired and inactive, unless they already are. Returns what the system then
    /// has.
    ///
    /// Call this after all patrons have been admitted, because a user whose name is now someone
    /// else's must give it up.
    pub fn withdraw(
        &mut self,
        patron: &str,
        former: &SentPatron,
    ) -> Result<Option<SentPatron>, OutputError> {
        let known = former.user.clone().unwrap_or_default();
        let is_erased = former.status == SentStatus::Erased;
        let is_in_use = if self.system.finds_by_system_id() {
            self.system_ids.contains(&id_hash(&known.system_id))
        } else {
            self.has_name(&former.main_id)
        };
        if is_in_use {
            // The account has passed to the same person's new record, and must stay open.
            return Ok(None);
        }
        // An erased user gives up their name, so that they can come back under it.
        let is_blocking =
            self.system.finds_by_system_id() && (is_erased || self.has_name(&former.main_id));
        let name = if is_blocking { &known.system_id } else { &former.main_id };
        if former.status != SentStatus::Withdrawn || is_blocking {
            let today = crate::layout::date::parse(self.today, None).ok().flatten();
            let user =
                User::withdrawn(name, &known, today.and_then(|day| Date::yesterday(day).ok()));
            let columns = if self.system == System::Koha {
                self.koha_choice.for_withdrawal(is_erased).0
            } else {
                0
            };
            let entry =
                FileEntry { patron: patron.into(), main_id: id_hash(name), barcode: 0, columns };
            self.queue.withdraw(&self.text(&user), entry)?;
            self.written += 1;
            if self.system == System::Alma
                && self.taken.contains(&id_hash(name))
                && !self.has_name(name)
            {
                self.notices.push(message!(NAME_STILL_HELD, name));
            }
        }
        Ok((former.status != SentStatus::Erased && !is_blocking).then(|| SentPatron {
            main_id: former.main_id.clone(),
            status: SentStatus::Withdrawn,
            user: Some(SentUser { blocked_to: known.blocked_to.clone(), ..known.required_part() }),
            ..SentPatron::default()
        }))
    }

    /// Returns true if addresses were written without the city that Alma asks for.
    pub fn lacks_cities(&self) -> bool {
        self.system == System::Alma && self.has_postal_address && self.settings.city_line.is_none()
    }

    /// Returns a message for each kind of value that the format has no place for.
    pub fn take_losses(&mut self) -> Vec<Message> {
        std::mem::take(&mut self.losses).into_messages()
    }

    /// Writes all the users as one file, for an export.
    pub fn write_export(&mut self, out: &mut Output, is_zipped: bool) -> Result<(), OutputError> {
        let mut records = self.queue.take_in_order();
        if self.system == System::Koha {
            self.notices.push(message!(FOR_AN_EMPTY_KOHA));
            records.sort_by_key(Record::place_in_one_file);
        } else if self.system == System::Alma && records.len() as u64 > self.written {
            self.notices.push(message!(SWAP_NEEDS_TWO_FILES));
            records = records.into_iter().rev().unique_by(|record| record.entry.main_id).collect();
            records.reverse();
        }
        let is_empty = self.koha_columns == ColumnSet::default();
        let columns = if is_empty { ColumnSet::of_empty_file() } else { self.koha_columns };
        self.write(&records, columns, out, is_zipped)
    }

    /// Writes the files of a delivery, on the same disk as `out`. They must be applied in order.
    pub fn write_delivery(
        &mut self,
        out: &Output,
        is_zipped: bool,
    ) -> Result<Vec<DeliveryFile>, OutputError> {
        let mut files = Vec::new();
        for records in queue::into_files(self.queue.take_in_order(), self.system == System::Alma) {
            let mut content = out.scratch()?;
            self.write(&records, ColumnSet(records[0].entry.columns), &mut content, is_zipped)?;
            files.push(DeliveryFile {
                content,
                entries: records.into_iter().map(|record| record.entry).collect(),
            });
        }
        Ok(files)
    }

    fn write(
        &mut self,
        records: &[Record],
        columns: ColumnSet,
        out: &mut Output,
        is_zipped: bool,
    ) -> Result<(), OutputError> {
        let mut users = self.queue.texts_of(records)?;
        match self.system {
            System::Alma => out.rework(&mut users, |users, out| alma::file(users, out, is_zipped)),
            System::Folio => out.append(&mut users),
            System::Koha => out.rework(&mut users, |rows, out| koha::file(columns, rows, out)),
        }
    }
}
