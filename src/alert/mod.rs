//! An alert is something that a person should look at, such as rejected records or a late feed.
//! The output of `night`, the answer of `status` and the headline of the HTML report all show the
//! same alerts.
//!
//! This module builds alerts and words them. `patron/job/alerts/` decides when one is raised and
//! when it ends.

mod causes;
mod shown;

pub use causes::{Causes, Place};
use rustc_hash::{FxHashMap, FxHashSet};
pub use shown::{Program, ShownAlert};

use crate::clock::Clock;
use crate::message::{Message, MessageId, Messages};
use crate::patron::rows::id_hash;
pub use crate::stored::alert::{Affected, Alert, Case, Detail, Kind, RelatedFile, Step, Subject};
use crate::text::Value;

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Failed => "failed",
            Self::Held => "held",
            Self::Late => "late",
            Self::Rejected => "rejected",
            Self::NotExpired => "not-expired",
            Self::Unknown => "unknown",
            Self::LeftOut => "left-out",
            Self::Unusual => "unusual",
            Self::RunningOut => "running-out",
            Self::Identity => "identity",
            Self::ByHand => "by-hand",
        }
    }

    /// Whether `night --quiet` prints an alert of this kind on one night only. These are also the
    /// kinds that `status --acknowledge` ends.
    pub fn is_printed_once(self) -> bool {
        matches!(self, Self::Unusual | Self::RunningOut | Self::Identity | Self::ByHand)
    }
}

impl Subject {
    /// The name of the source or target.
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Source(name) | Self::Target(name) => Some(name),
            Self::Database => None,
        }
    }
}

/// Creates the alerts about one subject, in the site's own wording.
pub struct AlertWriter<'a> {
    pub subject: Subject,
    /// The run that causes the alerts, if a run does.
    pub run: Option<u64>,
    pub clock: &'a Clock,
    pub messages: &'a Messages,
}

impl AlertWriter<'_> {
    /// Creates an alert. `next` has the arguments of the command to run next.
    pub fn alert(&self, kind: Kind, text: &Message, next: &[&str]) -> Alert {
        Alert {
            id: None,
            kind,
            subject: self.subject.clone(),
            run: self.run,
            raised_at: self.clock.iso(),
            text: self.messages.text(text),
            details: Vec::new(),
            files: Vec::new(),
            steps: vec![self.step(MessageId::LABEL_NEXT, next)],
            affected: Affected::Unlisted,
            is_printed: false,
            is_acknowledged: false,
            is_from_target: false,
        }
    }

    pub fn step(&self, label: MessageId, arguments: &[&str]) -> Step {
        Step {
            label: self.messages.text(&Message::new(label, &[])),
            arguments: arguments.iter().map(|&argument| argument.to_owned()).collect(),
        }
    }

    pub fn detail(&self, message: &Message) -> Detail {
        Detail { count: None, text: self.messages.text(message), mentions: message.values.clone() }
    }
}

impl Alert {
    /// Whether `night --quiet` has to print this alert tonight.
    pub fn is_due_in_mail(&self) -> bool {
        !(self.kind.is_printed_once() && self.is_printed)
    }

    pub fn cases(&self) -> &[Case] {
        match &self.affected {
            Affected::Cases(cases) => cases,
            _ => &[],
        }
    }

    pub fn cases_mut(&mut self) -> &mut [Case] {
        match &mut self.affected {
            Affected::Cases(cases) => cases,
            _ => &mut [],
        }
    }

    /// Records that a person has seen the alert. Returns false if an alert of this kind cannot be
    /// acknowledged.
    pub fn acknowledge(&mut self) -> bool {
        self.is_acknowledged = self.kind.is_printed_once();
        for case in self.cases_mut() {
            case.is_acknowledged = true;
        }
        self.is_acknowledged || !self.cases().is_empty()
    }

    /// Marks each case as acknowledged if it was in one of the `earlier` alerts, with the same ID
    /// and the same cause.
    pub fn keep_acknowledgements_of(&mut self, earlier: &[Alert]) {
        // Records without an ID all have the same hash, so the cases are counted.
        let mut acknowledged: FxHashMap<(u64, u64), u64> = FxHashMap::default();
        for case in earlier.iter().flat_map(Alert::cases).filter(|case| case.is_acknowledged) {
            *acknowledged.entry((case.id_hash, case.cause_hash)).or_default() += 1;
        }
        for case in self.cases_mut() {
            if let Some(remaining @ 1..) = acknowledged.get_mut(&(case.id_hash, case.cause_hash)) {
                *remaining -= 1;
                case.is_acknowledged = true;
            }
        }
    }

    /// Removes everything that names an erased patron. `erased` has the hashes of all their IDs.
    pub fn forget(&mut self, erased: &FxHashSet<u64>) {
        let is_erased = |id: &str| erased.contains(&id_hash(id));
        let names_erased = |ids: &[Value]| ids.iter().any(|id| is_erased(id));
        self.details.retain(|detail| !names_erased(&detail.mentions));
        self.steps.retain(|step| !step.arguments.iter().skip(1).any(|word| is_erased(word)));
        match &mut self.affected {
            Affected::Cases(cases) => cases.retain(|case| !erased.contains(&case.id_hash)),
            Affected::Groups(groups) => groups.retain(|group| !names_erased(group)),
            Affected::Unlisted | Affected::Dates(_) => {}
        }
    }
}
