//! The night that a site really runs: a mapped CSV file with a join, expiry, alerts, corrections and
//! two targets.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::UNIX_EPOCH;

use jiff::ToSpan;
use jiff::civil::{Date, date};

use super::{Cost, FEW_ROUNDS, Result, SMALL, Series, feeds, kinds, measure};

const SETTINGS: &str = "
db = 'patrons.db'
report = ['out/{date}.xml', 'out/{date}.html']

[sources.students]
feed = 'students.csv'
map = 'students.toml'
expire-missing = true

[targets.alma]
format = 'alma'
output = 'out/alma-{number}.zip'

[targets.folio]
format = 'folio'
output = 'out/folio-{number}.jsonl'
";

/// The settings that the releases before schema 9 do not know.
const NEWER_SETTINGS: &str = "hold-unusual = true\nkeep-corrections = true\ncheck-identity = true";

const HOUSEKEEPING: &str = "
[housekeeping]
backup = 'backups/patrons-{date}.db'
keep-backups = 14
keep-history = '90 days'
keep-reports = '30 days'
";

const FIRST_DAY: Date = date(2025, 1, 1);

/// A folder with a site's files, and the program that it runs.
struct Site {
    folder: PathBuf,
    program: PathBuf,
    patrons: usize,
}

impl Site {
    fn new(
        folder: &str,
        program: impl Into<PathBuf>,
        patrons: usize,
        settings: &str,
    ) -> Result<Self> {
        let folder = PathBuf::from(folder);
        fs::create_dir(&folder)?;
        fs::write(folder.join("file20.toml"), settings)?;
        fs::write(folder.join("students.toml"), [kinds::MAPPING, kinds::JOIN].concat())?;
        Ok(Self { folder, program: program.into(), patrons })
    }

    fn run(&self, arguments: &[&str]) -> Result<Cost> {
        measure(
            Command::new(&self.program).args(arguments).arg("--quiet").current_dir(&self.folder),
        )
    }

    /// Runs the night with this number. Its feed changes the e-mail address of 2% of the patrons,
    /// and leaves out one in a thousand.
    fn night(&self, number: usize) -> Result<Cost> {
        let mut feed = String::new();
        for (index, row) in feeds::students(self.patrons).split_inclusive('\n').enumerate() {
            if index == 0 || number == 0 || index % 1000 != number % 1000 {
                let changes = (number + 49 - index % 50) / 50;
                feed += &row.replace("@example", &format!(".{changes}@example"));
            }
        }
        let day = FIRST_DAY + i64::try_from(number)?.days();
        for (name, text) in [("students.csv", feed), ("joined.csv", feeds::cards(self.patrons))] {
            fs::write(self.folder.join(name), text)?;
            let file = File::options().write(true).open(self.folder.join(name))?;
            file.set_modified(UNIX_EPOCH + day.duration_since(date(1970, 1, 1)).unsigned_abs())?;
            file.sync_all()?;
        }
        let cost = self.run(&["night", "--now", &format!("{day}T04:30:00")])?;
        // The targets collect their files.
        for delivery in glob::glob(&self.folder.join("out/*-0000*").to_string_lossy())? {
            fs::remove_file(delivery?)?;
        }
        Ok(cost)
    }
}

/// Times the night. If FILE20_BASELINE names another build of the program, that is timed beside it.
pub fn whole_night() -> Result<()> {
    let settings = format!("{NEWER_SETTINGS}{SETTINGS}");
    let mut sites = vec![Site::new("whole", env!("CARGO_BIN_EXE_file20"), SMALL, &settings)?];
    if let Some(program) = std::env::var_os("FILE20_BASELINE") {
        sites.push(Site::new("baseline", program, SMALL, SETTINGS)?);
    }
    let mut all = <[Series; 2]>::default();
    for site in &sites {
        site.night(0)?;
        for number in 1..=20 {
            let id = format!("ID{:06}", number * 4001);
            site.run(&[
                "set",
                &id,
                "z304-email-address=corrected@example.org",
                "--now",
                "2025-01-01T12:00:00",
            ])?;
        }
    }
    for number in 1..=FEW_ROUNDS {
        for (site, series) in sites.iter().zip(&mut all) {
            series.0.push(site.night(number)?);
        }
    }
    let [own, baseline] = &all;
    let against = (sites.len() > 1).then_some(("baseline", baseline));
    own.print("a whole night with two targets", against);
    Ok(())
}

/// Prints the disk space that a site of 5,000 patrons uses in the course of a year.
pub fn disk() -> Result<()> {
    let settings = format!("{NEWER_SETTINGS}{SETTINGS}{HOUSEKEEPING}");
    let site = Site::new("year", env!("CARGO_BIN_EXE_file20"), 5000, &settings)?;
    for number in 0..=365 {
        site.night(number)?;
        if [10, 30, 90, 120, 180, 270, 365].contains(&number) {
            println!("disk used after {number} nights: {} MB", size_of(&site.folder)? / 1_000_000);
        }
    }
    Ok(())
}

fn size_of(path: &Path) -> Result<u64> {
    if !path.is_dir() {
        return Ok(fs::metadata(path)?.len());
    }
    fs::read_dir(path)?.map(|entry| size_of(&entry?.path())).sum()
}
