//! This module builds a file of users for Alma, FOLIO or Koha. It leaves out a user whom the system
//! would refuse, and withdraws users who are gone.

use super::queue::{Exchange, Queue};
use super::user::User;
use super::{Losses, Settings, System, alma, folio, koha};
use crate::clock::compact;
use crate::message::{Message, MessageId, message};
use crate::output::{Output, OutputError};
use crate::patron::rows::{Patron, id_hash, same_id};
use crate::patron::write::Exported;
use crate::stored::target::{SentPatron, SentStatus, SentUser};
use crate::text::Value;
use jiff::civil::Date;
use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::xxh3_64;

/// A file of users that is being built.
pub struct UserFile<'a> {
    system: System,
    settings: &'a Settings,
    today: &'a str,
    queue: Queue,
    /// The hashes of the user names and other unique values that users have so far.
    taken: FxHashSet<u64>,
    koha_columns: koha::Columns,
    losses: Losses,
    has_postal_address: bool,
    /// Messages about things that someone must do by hand in the other system.
    pub notices: Vec<Message>,
    pub written: u64,
}

/// A user whom the system would accept, ready to be sent.
pub struct Entry {
    user: User,
    text: String,
    losses: Losses,
    /// The record of what the system will have. Its [digest](UserFile::digest) is not filled in.
    pub sent: SentPatron,
}

/// Returns a hash of a user name that differs from the hash of an ID with the same text. It inverts
/// the bits, because XXH3 with another seed gives some of the same values for short texts.
fn name_hash(name: &str) -> u64 {
    !id_hash(name)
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
            koha_columns: koha::Columns::default(),
            losses: Losses::default(),
            has_postal_address: false,
            notices: Vec::new(),
            written: 0,
        })
    }

    /// Makes a file of changes use every column. Koha keeps its old value for a column that a file
    /// lacks, so a cleared value would otherwise stay.
    pub fn use_every_column(&mut self, with_pins: bool) {
        self.koha_columns = koha::Columns::all(self.settings, with_pins);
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
        match self.admit(patron, None) {
            Ok(entry) => self.send(entry, former.as_ref()).map(|()| None),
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
    pub fn admit(&mut self, patron: &Exported, main_id: Option<&str>) -> Result<Entry, Message> {
        let mut losses = Losses::default();
        losses.add(MessageId::LOST_PINS, usize::from(patron.has_hidden_pins));
        let mut user = self.user(&patron.now, main_id, &mut losses)?;
        let is_alma = self.system == System::Alma;
        let holds = |id: &str| self.taken.contains(&id_hash(id));
        if self.has_name(&user.user_name) || (is_alma && holds(&user.user_name)) {
            return Err(message!(ID_TAKEN, user.user_name));
        }
        if let Some(barcode) = user.barcode.as_ref().filter(|barcode| holds(barcode)) {
            return Err(message!(ID_TAKEN, barcode));
        }
        losses.add(
            MessageId::LOST_IDS,
            user.ids.extract_if(.., |id| is_alma && holds(&id.value)).count(),
        );

        let text = self.text(&user, &mut losses)?;
        let sent = self.remember(&user);
        self.taken.extend(holdings(&sent));
        Ok(Entry { user, text, losses, sent })
    }

    /// Returns a hash of a user's record, which shows whether it has changed. The PIN is left out,
    /// so that it cannot be guessed from the hash.
    pub fn digest(&mut self, entry: &Entry) -> u64 {
        if entry.user.pin.is_empty() {
            return xxh3_64(entry.text.as_bytes());
        }
        let without = User { pin: Value::default(), ..entry.user.clone() };
        xxh3_64(self.text(&without, &mut Losses::default()).unwrap_or_default().as_bytes())
    }

    fn text(&mut self, user: &User, losses: &mut Losses) -> Result<String, Message> {
        match self.system {
            System::Alma => alma::user(user, self.settings),
            System::Folio => Ok(folio::user(user, self.settings, losses)),
            System::Koha => self.koha_columns.row(user, self.settings, losses),
        }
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
        };
        SentPatron { main_id: user.user_name.clone(), user: Some(known), ..SentPatron::default() }
    }

    fn has_name(&self, name: &str) -> bool {
        self.taken.contains(&name_hash(name))
    }

    /// Returns true if the system would treat the entry as a different user from `former`.
    pub fn is_another(&self, entry: &Entry, former: &SentPatron) -> bool {
        !self.system.finds_by_system_id() && !same_id(&entry.sent.main_id, &former.main_id)
    }

    /// Adds a user to the file. `former` is what the system was last sent of them.
    pub fn send(&mut self, entry: Entry, former: Option<&SentPatron>) -> Result<(), OutputError> {
        let Entry { user, text, losses, sent } = entry;
        for (kind, count) in losses.0 {
            self.losses.add(kind, count as usize);
        }
        self.has_postal_address |= user.postal_addresses().next().is_some();
        self.written += 1;
        let Some(former) = former else { return self.queue.add(&text) };
        self.notice_lifted_block(former, &sent);

        let had = holdings(former);
        let exchange = Exchange::between(&had, &holdings(&sent));
        if exchange.gives.is_empty() {
            return self.queue.add(&text);
        }
        let mut bare = user;
        bare.barcode.take_if(|barcode| !had.contains(&id_hash(barcode)));
        bare.ids.retain(|id| self.system != System::Alma || had.contains(&id_hash(&id.value)));
        if self.system.finds_by_system_id() && !had.contains(&name_hash(&bare.user_name)) {
            bare.user_name = bare.system_id.clone();
        }
        let bare = self.text(&bare, &mut Losses::default()).unwrap_or_default();
        self.queue.add_giver(exchange, &text, &bare)
    }

    /// Adds a notice if a block was lifted early. Koha's importer cannot lift a block, so someone
    /// must do it by hand.
    fn notice_lifted_block(&mut self, former: &SentPatron, now: &SentPatron) {
        let (Some(had), Some(has)) = (&former.user, &now.user) else { return };
        let is_lifted = had.blocked_to.as_str() >= self.today && has.blocked_to < had.blocked_to;
        if is_lifted && self.system == System::Koha && !self.settings.omits("debarred") {
            self.notices.push(message!(LIFT_BY_HAND, now.main_id));
        }
    }

    /// Sends a user as expired and inactive, unless they already are. Returns what the system then
    /// has.
    ///
    /// Call this after all patrons have been admitted, because a user whose name is now someone
    /// else's must give it up.
    pub fn withdraw(&mut self, former: &SentPatron) -> Result<Option<SentPatron>, OutputError> {
        let known = former.user.clone().unwrap_or_default();
        let is_blocking = self.system.finds_by_system_id() && self.has_name(&former.main_id);
        let name = if is_blocking { &known.system_id } else { &former.main_id };
        if former.status != SentStatus::Withdrawn || is_blocking {
            let today = crate::layout::date::parse(self.today, None).ok().flatten();
            let user =
                User::withdrawn(name, &known, today.and_then(|day| Date::yesterday(day).ok()));
            let text = self.text(&user, &mut Losses::default()).unwrap_or_default();
            self.queue.withdraw(&text)?;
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

    /// Writes the file. Returns a message for each kind of value that it has no place for.
    pub fn finish(self, out: &mut Output, is_zipped: bool) -> Result<Vec<Message>, OutputError> {
        let mut users = self.queue.finish()?;
        match self.system {
            System::Alma => {
                out.rework(&mut users, |users, out| alma::file(users, out, is_zipped))?;
            }
            System::Folio => out.append(&mut users)?,
            System::Koha => {
                out.rework(&mut users, |rows, out| self.koha_columns.file(rows, out))?;
            }
        }
        Ok(self.losses.into_messages())
    }
}

/// Returns the hashes of all the values that no other user may have.
fn holdings(sent: &SentPatron) -> Vec<u64> {
    let holds = sent.user.iter().flat_map(|known| &known.unique_values).copied();
    holds.chain([name_hash(&sent.main_id)]).collect()
}
