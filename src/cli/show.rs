use super::Result;
use super::shared::{TextOrJson, terminal};
use crate::exit::Exit;
use crate::layout::Row;
use crate::patron::claims::{Claim, Claims, State};
use crate::patron::corrections::Correction;
use crate::patron::job::patrons::summary::{self, Summary};
use crate::patron::rows::Patron;
use crate::settings::Config;
use crate::text::escape::{json, visible};
use serde::Serialize;
use std::io::{self, Write};

/// Show one patron, by any of their IDs
///
/// It prints the patron's rows, and then a summary in ordinary words.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  file20 show U100 --brief
  file20 show ID000001
  file20 show 29000000000101 --format json")]
pub struct Args {
    /// A system ID, barcode or other ID
    id: String,
    /// The form of the output. Text leaves out blank fields, and JSON has them all
    #[arg(long, value_enum, default_value_t)]
    format: TextOrJson,
    /// Show only the summary: whether the patron can borrow and why not, which sources list them,
    /// and what each target was sent
    #[arg(long)]
    brief: bool,
}

impl Args {
    pub fn run(self, config: &Config) -> Result {
        // A target whose settings are faulty is left out, so that the desk still gets its answer.
        let targets =
            config.file.targets.iter().filter_map(|target| config.target(&target.name).ok());
        let targets: Vec<_> = targets.collect();
        let (patron, summary) = summary::show(
            &config.open()?,
            &self.id,
            &config.site()?,
            &targets,
            config.clock().today(),
        )?;
        let claims = Claims::of(&patron);
        terminal::print(|out| match self.format {
            TextOrJson::Text => {
                if !self.brief {
                    write_rows(&patron, &claims, out)?;
                    writeln!(out)?;
                }
                summary.lines.iter().try_for_each(|line| writeln!(out, "{}", visible(line)))
            }
            TextOrJson::Json => {
                let claims = claims.iter().map(ClaimObject::of).collect();
                let shown = Shown {
                    patron: patron.as_object(false),
                    claims,
                    corrections: patron.corrections().collect(),
                    summary: &summary,
                };
                writeln!(out, "{}", json(&shown))
            }
        })?;
        Ok(Exit::Done)
    }
}

/// The JSON form of a patron with their claims.
#[derive(Serialize)]
struct Shown<'a, P> {
    #[serde(flatten)]
    patron: P,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    claims: Vec<ClaimObject<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    corrections: Vec<Correction<'a>>,
    summary: &'a Summary,
}

/// The JSON form of one claim.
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

fn write_rows(patron: &Patron, claims: &Claims, out: &mut impl Write) -> io::Result<()> {
    for row in patron.rows() {
        write_row(row, out)?;
    }
    for name in patron.protected_names() {
        writeln!(out, "protected: {}", visible(name))?;
    }
    for claim in claims.iter() {
        writeln!(out, "{}", visible(&describe(claim)))?;
    }
    for Correction { field, place, former } in patron.corrections() {
        let line = crate::text::squeeze(&format!("correction: {field} {place}"));
        writeln!(out, "{}", visible(&format!("{line}, was \"{former}\"")))?;
    }
    Ok(())
}

/// Prints a row's table and key, and then its fields that are not blank.
pub fn write_row(row: &Row, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{}", visible(&row.title()))?;
    row.filled().try_for_each(|(field, value)| {
        writeln!(out, "  {:<24} {}", field.name, visible(field.masked(value)))
    })
}
