//! A folder to run the program in, and short ways to write feeds and read reports.

pub mod feed;
pub mod http;
pub mod library;
pub mod strategy;
pub mod target;
pub mod xlsx;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::{fmt, fs};

use itertools::Itertools;
use rusqlite::Connection;
use tempfile::TempDir;

pub const TODAY: &str = "20261221";
pub const ADA: &str = "z303 A 02 U1; name=Example, Ada | z308 A 01 B1 | z308 A 02 U1";
pub const BRUNO: &str = "z303 A 02 U2; name=Sample, Bruno | z308 A 01 B2 | z308 A 02 U2";

pub fn project() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn sample(name: &str) -> Vec<u8> {
    fs::read(project().join("samples").join(name)).unwrap()
}

pub fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// With these records already loaded.
    #[track_caller]
    pub fn with(records: &[&str]) -> Self {
        let sandbox = Self::new();
        sandbox.load(&records.join("\n"), "").exits(0);
        sandbox
    }

    pub fn with_samples() -> Self {
        let sandbox = Self::new();
        for folder in [
            "",
            "tab/",
            "dumps/",
            "exports/",
            "parallel/",
            "parallel/made-up-tables/",
            "recipes/",
            "site/",
            "site/in/",
            "site/tab/",
            "tutorial/",
        ] {
            for entry in project()
                .join("samples")
                .join(folder)
                .read_dir()
                .unwrap()
                .flatten()
                .filter(|entry| entry.path().is_file())
            {
                let name = format!("{folder}{}", entry.file_name().display());
                sandbox.write(&format!("samples/{name}"), sample(&name));
            }
        }
        sandbox
    }

    /// With the database that the first release wrote; see `tests/released/README.md`.
    pub fn first_release() -> Self {
        Self::released(3)
    }

    /// With the database of the release that has this schema version.
    pub fn released(schema: u8) -> Self {
        let (sandbox, folder) = (Self::new(), project().join("tests/released"));
        let mut unpacked = flate2::read::GzDecoder::new(
            fs::File::open(folder.join(format!("schema-{schema}.db.gz"))).unwrap(),
        );
        std::io::copy(&mut unpacked, &mut fs::File::create(sandbox.path("patrons.db")).unwrap())
            .unwrap();
        sandbox.write(
            "patrons.db.key",
            fs::read(folder.join(format!("schema-{schema}.key"))).unwrap(),
        );
        sandbox
    }

    /// Runs a line of shell, in which `file20` is the program.
    pub fn shell(&self, line: &str) -> Run {
        let program = Path::new(env!("CARGO_BIN_EXE_file20")).parent().unwrap();
        let path = format!("{}:{}", program.display(), std::env::var("PATH").unwrap());
        Command::new("sh")
            .args(["-c", line])
            .env("PATH", path)
            .env_remove("FILE20_CONFIG")
            .current_dir(self.path(""))
            .output()
            .unwrap()
            .into()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Replaces the sandbox's path in a text with one that is the same in every test run.
    pub fn portable(&self, text: &str) -> String {
        let folder = self.0.path().canonicalize().unwrap();
        text.replace(&*folder.to_string_lossy(), "/srv/patrons")
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    /// Writes a file as if on this `day` of 2026.
    pub fn arrives(&self, name: &str, day: u64, content: impl AsRef<[u8]>) -> &Self {
        let time =
            std::time::UNIX_EPOCH + std::time::Duration::from_secs((56 * 365 + 14 + day) * 86_400);
        fs::File::open(self.write(name, content).path(name)).unwrap().set_modified(time).unwrap();
        self
    }

    /// Adds a site table, and makes every later command use it.
    pub fn tab(&self, name: &str, content: &str) -> &Self {
        self.write("file20.toml", "tab-dir = 'tab'").write(&format!("tab/{name}"), content)
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path(name)).unwrap()).into_owned()
    }

    pub fn files(&self) -> String {
        self.files_in("")
    }

    pub fn files_in(&self, folder: &str) -> String {
        self.path(folder)
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().display().to_string())
            .sorted()
            .join(" ")
    }

    /// The program, with a fixed clock unless `arguments` sets one.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_file20"));
        if !arguments.contains("--now") {
            command.arg("--now=2026-12-21T03:00:00");
        }
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
            .env_remove("COLUMNS")
            .env_remove("CLICOLOR_FORCE")
            .env_remove("NO_COLOR")
            .env_remove("FILE20_CONFIG");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.pipe("", arguments)
    }

    pub fn pipe(&self, input: impl AsRef<[u8]>, arguments: &str) -> Run {
        let mut child = self.command(arguments).spawn().unwrap();
        // The program may have given up before reading it.
        let _ = child.stdin.take().unwrap().write_all(input.as_ref());
        child.wait_with_output().unwrap().into()
    }

    /// Loads records in the notation of [`feed`].
    pub fn load(&self, records: &str, options: &str) -> Run {
        self.load_file(feed::plif(records), options)
    }

    pub fn load_file(&self, content: impl AsRef<[u8]>, options: &str) -> Run {
        self.write("feed", content).run(&format!("load feed {options}"))
    }

    pub fn db(&self) -> Connection {
        Connection::open(self.path("patrons.db")).unwrap()
    }

    /// Each row of a query, with `|` between its columns.
    pub fn rows(&self, sql: &str) -> Vec<String> {
        let db = self.db();
        let mut statement = db.prepare(sql).unwrap();
        let columns = statement.column_count();
        let cell = |row: &rusqlite::Row, index| {
            row.get(index).unwrap_or_else(|_| row.get_unwrap::<_, i64>(index).to_string())
        };
        statement
            .query_map([], |row| Ok((0..columns).map(|index| cell(row, index)).join("|")))
            .unwrap()
            .try_collect()
            .unwrap()
    }

    /// Fields of a table, named without their prefix: rows in key order, with `; ` between them.
    pub fn get(&self, table: &str, fields: &str) -> String {
        let columns = fields
            .split(' ')
            .map(|field| format!("{table}_{}", field.replace('-', "_")))
            .join(", ");
        self.rows(&format!("SELECT {columns} FROM (SELECT * FROM {table} NOT INDEXED LIMIT -1)"))
            .join("; ")
    }

    pub fn ids(&self) -> String {
        self.get("z308", "key-type key-data").replace('|', " ")
    }

    /// All of the four patron tables.
    pub fn tables(&self) -> Vec<String> {
        ["z303", "z304", "z305", "z308"]
            .iter()
            .flat_map(|table| self.rows(&format!("SELECT * FROM {table}")))
            .collect()
    }

    /// A new sandbox with the same key, so that equal PINs are sealed alike.
    pub fn twin(&self) -> Self {
        let twin = Self::new();
        twin.write("patrons.db.key", self.read("patrons.db.key"));
        twin
    }
}

pub struct Run {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { code: output.status.code().unwrap_or(-1), stdout, stderr }
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(
            f,
            "exit code: {}\n--- stdout\n{}--- stderr\n{}",
            self.code, self.stdout, self.stderr
        )
    }
}

impl Run {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{self}");
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.stdout.contains(text) || self.stderr.contains(text),
            "expected {text:?} in\n{self}"
        );
        self
    }

    #[track_caller]
    pub fn never_says(self, text: &str) -> Self {
        assert!(
            !self.stdout.contains(text) && !self.stderr.contains(text),
            "did not expect {text:?} in\n{self}"
        );
        self
    }

    /// A load that rejected a record for this cause.
    #[track_caller]
    pub fn rejects(self, cause: &str) -> Self {
        self.exits(1).says(cause)
    }

    /// The report's messages, without their details.
    pub fn messages(&self) -> Vec<&str> {
        self.stdout.lines().filter(|line| !line.starts_with("  ")).collect()
    }

    /// Checks the report in brief, as in `WRITE z303, DELETE z308*, 9001 z305, 9002`. A star marks 5042.
    #[track_caller]
    pub fn reports(self, expected: &str) -> Self {
        let brief = |line: &str| match line.split([' ', '.', '_']).collect_vec()[..] {
            ["5001", _, _, action, _, table, ..] => format!("{action} {table}"),
            ["5042", _, _, action, _, table, ..] => format!("{action} {table}*"),
            ["9001", _, table, ..] => format!("9001 {table}"),
            _ => line[..4].to_owned(),
        };
        assert_eq!(self.messages().into_iter().map(brief).join(", "), expected, "{self}");
        self
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}
