use super::shared::{Global, TextOrJson, terminal};
use super::{Exit, Result};
use crate::layout::Row;
use crate::patron::claims::{Claim, Claims, State};
use crate::patron::job::query;
use crate::text::escape::{json, visible};
use serde::Serialize;
use std::io::{self, Write};

/// Show one patron, by any of their IDs
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  file20 show ID000001\n  file20 show 29000000000101 --format json"
)]
pub struct Args {
    /// A system ID, barcode or other ID
    id: String,
    /// Text leaves out blank fields; JSON has them all
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
}

impl Args {
    pub fn run(self, global: &Global) -> Result {
        let patron = query::patron(&global.open()?, &self.id, &global.site()?)?;
        let claims = Claims::of(&patron);
        terminal::print(|out| match self.format {
            TextOrJson::Text => {
                patron.rows().try_for_each(|row| write_row(row, out))?;
                for name in patron.protected_names() {
                    writeln!(out, "protected: {}", visible(name))?;
                }
                claims.iter().try_for_each(|claim| writeln!(out, "{}", visible(&describe(claim))))
            }
            TextOrJson::Json => {
                let claims = claims.iter().map(ClaimObject::of).collect();
                writeln!(out, "{}", json(&Shown { patron: patron.as_object(false), claims }))
            }
        })?;
        Ok(Exit::Done)
    }
}

#[derive(Serialize)]
struct Shown<'a, P> {
    #[serde(flatten)]
    patron: P,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    claims: Vec<ClaimObject<'a>>,
}

#[derive(Serialize)]
struct ClaimObject<'a> {
    source: &'a str,
    sub_library: &'a str,
    lapsed_on: Option<&'a str>,
    former_expiry: Option<&'a str>,
}

impl<'a> ClaimObject<'a> {
    fn of(claim: &'a Claim) -> Self {
        let (lapsed_on, former_expiry) = match &claim.state {
            State::Held => (None, None),
            State::Lapsed { on, former } => (Some(on.as_str()), Some(former.as_str())),
        };
        Self { source: &claim.source, sub_library: &claim.sub_library, lapsed_on, former_expiry }
    }
}

fn describe(Claim { source, sub_library, state, .. }: &Claim) -> String {
    match state {
        State::Held if sub_library.is_empty() => format!("claim: {source} lists the patron"),
        State::Held => format!("claim: {source} holds {sub_library}"),
        State::Lapsed { on, former } => format!(
            "claim: {source} let go of {sub_library} on {on}, when its expiry-date was {former}"
        ),
    }
}

/// The fields that hold something, under the row's table and key.
pub fn write_row(row: &Row, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{}", visible(&row.title()))?;
    row.filled().try_for_each(|(field, value)| {
        writeln!(out, "  {:<24} {}", field.name, visible(field.masked(value)))
    })
}
