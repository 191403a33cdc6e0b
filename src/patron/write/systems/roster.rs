//! A file of users in the making, for a system that may have had some of them before.

use super::queue::{Exchange, Queue};
use super::user::User;
use super::{Losses, Settings, System, alma, folio, koha};
use crate::clock::compact;
use crate::message::{Msg, Note, note};
use crate::output::{Output, OutputError};
use crate::patron::rows::{Patron, id_hash, same_id};
use crate::patron::sent::{Known, Sent, Standing};
use crate::patron::write::Exported;
use crate::text::Value;
use jiff::civil::Date;
use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::xxh3_64;

pub struct Roster<'a> {
    system: System,
    settings: &'a Settings,
    today: &'a str,
    queue: Queue,
    /// Hashes of the user names, and of the values that users hold, so far.
    taken: FxHashSet<u64>,
    koha_columns: koha::Columns,
    losses: Losses,
    has_postal_address: bool,
    /// What somebody has to see to in the other system.
    pub notices: Vec<Note>,
    pub written: u64,
}

/// A patron whom the system would take.
pub struct Entry {
    user: User,
    text: String,
    losses: Losses,
    /// What the system would then have, but for its [digest](Roster::digest).
    pub sent: Sent,
}

/// Another seed would not do: for short texts, XXH3 under seed 1 repeats its values under seed 0.
fn name_hash(name: &str) -> u64 {
    !id_hash(name)
}

impl<'a> Roster<'a> {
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

    /// For a file of changes. Koha keeps the old value of a column that a file lacks.
    pub fn use_every_column(&mut self, with_pins: bool) {
        self.koha_columns = koha::Columns::all(self.settings, with_pins);
    }

    /// Writes the patron, after whoever gives them something, or says why the system would refuse.
    pub fn add(&mut self, patron: &Exported) -> Result<Option<Note>, OutputError> {
        let former = self.user(&patron.before, None, &mut Losses::default()).ok();
        let former = former.map(|user| self.remember(&user));
        if patron.is_deleted() {
            self.losses.add(Msg::LOST_DELETIONS, 1);
            if let Some(person) = patron.before.person() {
                let name = former.as_ref().map_or(person.owner(), |former| &former.main_id);
                self.notices.push(note!(GONE_AND_NOT_TOLD, patron.id, name));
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
    ) -> Result<User, Note> {
        User::of(patron, main_id, self.system, self.settings, self.today, losses)
    }

    /// Gives the patron their place, sent or not. They keep `main_id` if they still have it.
    pub fn admit(&mut self, patron: &Exported, main_id: Option<&str>) -> Result<Entry, Note> {
        let mut losses = Losses::default();
        losses.add(Msg::LOST_PINS, usize::from(patron.has_hidden_pins));
        let mut user = self.user(&patron.now, main_id, &mut losses)?;
        let is_alma = self.system == System::Alma;
        let holds = |id: &str| self.taken.contains(&id_hash(id));
        if self.has_name(&user.user_name) || (is_alma && holds(&user.user_name)) {
            return Err(note!(ID_TAKEN, user.user_name));
        }
        if let Some(barcode) = user.barcode.as_ref().filter(|barcode| holds(barcode)) {
            return Err(note!(ID_TAKEN, barcode));
        }
        losses
            .add(Msg::LOST_IDS, user.ids.extract_if(.., |id| is_alma && holds(&id.value)).count());

        let text = self.text(&user, &mut losses)?;
        let sent = self.remember(&user);
        self.taken.extend(holdings(&sent));
        Ok(Entry { user, text, losses, sent })
    }

    /// Tells a changed record from the same one. A PIN is not part of it, and so cannot be guessed.
    pub fn digest(&mut self, entry: &Entry) -> u64 {
        if entry.user.pin.is_empty() {
            return xxh3_64(entry.text.as_bytes());
        }
        let without = User { pin: Value::default(), ..entry.user.clone() };
        xxh3_64(self.text(&without, &mut Losses::default()).unwrap_or_default().as_bytes())
    }

    fn text(&mut self, user: &User, losses: &mut Losses) -> Result<String, Note> {
        match self.system {
            System::Alma => alma::user(user, self.settings),
            System::Folio => Ok(folio::user(user, self.settings, losses)),
            System::Koha => self.koha_columns.row(user, self.settings, losses),
        }
    }

    fn remember(&self, user: &User) -> Sent {
        let holds = match self.system {
            // All of a user's IDs are of one kind there, and no two users may share any.
            System::Alma => {
                let ids = user.ids.iter().map(|id| &id.value);
                ids.chain([&user.user_name]).map(|id| id_hash(id)).collect()
            }
            _ => user.barcode.iter().map(|barcode| id_hash(barcode)).collect(),
        };
        let system_id = if self.system.finds_by_system_id() { &user.system_id } else { "" };
        let known = Known {
            system_id: system_id.into(),
            name: [user.last_name.clone(), user.first_name.clone()],
            group: user.group.clone(),
            branch: user.branch.clone(),
            holds,
            blocked_to: user.blocked_to().map(compact).unwrap_or_default(),
            digest: 0,
        };
        Sent { main_id: user.user_name.clone(), user: Some(known), ..Sent::default() }
    }

    fn has_name(&self, name: &str) -> bool {
        self.taken.contains(&name_hash(name))
    }

    /// Whether the system would take the entry for someone other than it has as `former`.
    pub fn is_another(&self, entry: &Entry, former: &Sent) -> bool {
        !self.system.finds_by_system_id() && !same_id(&entry.sent.main_id, &former.main_id)
    }

    /// Writes a patron of whom the system has what `former` says.
    pub fn send(&mut self, entry: Entry, former: Option<&Sent>) -> Result<(), OutputError> {
        let Entry { user, text, losses, sent } = entry;
        losses.0.into_iter().for_each(|(kind, count)| self.losses.add(kind, count as usize));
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

    /// Koha ends a block on its last day, and its importer can only add to them.
    fn notice_lifted_block(&mut self, former: &Sent, now: &Sent) {
        let (Some(had), Some(has)) = (&former.user, &now.user) else { return };
        let is_lifted = had.blocked_to.as_str() >= self.today && has.blocked_to < had.blocked_to;
        if is_lifted && self.system == System::Koha && !self.settings.omits("debarred") {
            self.notices.push(note!(LIFT_BY_HAND, now.main_id));
        }
    }

    /// Makes a user expired and inactive, unless they are, and gives what the system then has.
    /// One who is in the way of another's name must wait until all have been admitted.
    pub fn withdraw(&mut self, former: &Sent) -> Result<Option<Sent>, OutputError> {
        let known = former.user.clone().unwrap_or_default();
        let is_in_the_way = self.system.finds_by_system_id() && self.has_name(&former.main_id);
        let name = if is_in_the_way { &known.system_id } else { &former.main_id };
        if former.standing != Standing::Withdrawn || is_in_the_way {
            let today = crate::layout::date::parse(self.today, None).ok().flatten();
            let user = User::withdrawn(name, &known, today.and_then(|it| Date::yesterday(it).ok()));
            let text = self.text(&user, &mut Losses::default()).unwrap_or_default();
            self.queue.withdraw(&text)?;
            self.written += 1;
            if self.system == System::Alma
                && self.taken.contains(&id_hash(name))
                && !self.has_name(name)
            {
                self.notices.push(note!(NAME_STILL_HELD, name));
            }
        }
        Ok((former.standing != Standing::Erased && !is_in_the_way).then(|| Sent {
            main_id: former.main_id.clone(),
            standing: Standing::Withdrawn,
            user: Some(Known { blocked_to: known.blocked_to.clone(), ..known.bare() }),
            ..Sent::default()
        }))
    }

    /// Whether addresses went without the city that the system asks for.
    pub fn lacks_cities(&self) -> bool {
        self.system == System::Alma && self.has_postal_address && self.settings.city_line.is_none()
    }

    /// Writes the file, and gives what could not be carried.
    pub fn finish(self, out: &mut Output, is_zipped: bool) -> Result<Vec<Note>, OutputError> {
        let mut users = self.queue.finish()?;
        match self.system {
            System::Alma => {
                out.rework(&mut users, |users, out| alma::file(users, out, is_zipped))?
            }
            System::Folio => out.append(&mut users)?,
            System::Koha => {
                out.rework(&mut users, |rows, out| self.koha_columns.file(rows, out))?
            }
        }
        Ok(self.losses.into_notes())
    }
}

/// Hashes of all that no other user may have.
fn holdings(sent: &Sent) -> Vec<u64> {
    let holds = sent.user.iter().flat_map(|known| &known.holds).copied();
    holds.chain([name_hash(&sent.main_id)]).collect()
}
