//! This module runs a target's `send` program on one file. The program runs without a shell and
//! with a time limit, and only a bounded part of its output is kept.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::text::Value;

/// The key with which a program refuses everyone in a file.
pub const EVERYONE: &str = "*";

const MAX_LINE_BYTES: u64 = 1000;
const LAST_LINES: usize = 5;
/// Beyond this number of refusals, everyone in the file counts as refused.
const MAX_REFUSALS: usize = 100_000;

/// The `send` setting of a target.
#[derive(Clone)]
pub struct SendProgram {
    /// The program and its arguments, in which `{file}` stands for the file.
    pub words: Vec<String>,
    /// The folder of the settings file.
    pub folder: PathBuf,
    pub time_limit: Duration,
}

/// A line `refused KEY REASON` from the program.
pub struct Refusal {
    pub key: Value,
    pub reason: String,
}

/// The reason why the target has not taken a file.
pub struct NotTaken {
    pub what: String,
    /// The end of the program's output.
    pub last_lines: String,
}

#[derive(Default)]
struct Heard {
    refusals: Vec<Refusal>,
    last_lines: VecDeque<String>,
}

impl SendProgram {
    /// Runs the program, and returns the refusals if the target has taken the file.
    pub fn run(&self, file: &Path) -> Result<Vec<Refusal>, NotTaken> {
        let failed = |what| NotTaken { what, last_lines: String::new() };
        let mut child = self
            .command(file)
            .spawn()
            .map_err(|error| failed(format!("could not be started ({error})")))?;
        let heard = Arc::new(Mutex::new(Heard::default()));
        let readers = [
            child.stdout.take().map(|stdout| listen(stdout, true, heard.clone())),
            child.stderr.take().map(|stderr| listen(stderr, false, heard.clone())),
        ];
        let status = wait(&mut child, self.time_limit);
        // Something that the program has left running may keep its output open for ever.
        let deadline = Instant::now() + Duration::from_secs(2);
        while readers.iter().flatten().any(|reader| !reader.is_finished())
            && Instant::now() < deadline
        {
            thread::sleep(Duration::from_millis(2));
        }
        let heard = std::mem::take(&mut *heard.lock().unwrap_or_else(PoisonError::into_inner));
        let what = match status {
            Some(status) if status.success() => return Ok(heard.refusals),
            Some(status) => status
                .code()
                .map_or("was killed".to_owned(), |code| format!("ended with exit code {code}")),
            None => {
                format!("was stopped after its time limit of {} seconds", self.time_limit.as_secs())
            }
        };
        Err(NotTaken { what, last_lines: itertools::join(heard.last_lines, " / ") })
    }

    fn command(&self, file: &Path) -> Command {
        let folder = std::path::absolute(self.folder.join(".")).unwrap_or_default();
        let program = Path::new(self.words.first().map_or("", String::as_str));
        let has_folder = program.components().count() > 1;
        let mut command =
            Command::new(if has_folder { folder.join(program) } else { program.to_owned() });
        command.args(
            self.words.iter().skip(1).map(|word| word.replace("{file}", &file.to_string_lossy())),
        );
        command
            .current_dir(folder)
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        // In a group of its own, the program can be stopped together with those that it starts.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        command
    }
}

/// Waits for the program. At the time limit it kills the program, and returns `None`.
fn wait(child: &mut Child, time_limit: Duration) -> Option<ExitStatus> {
    let start = Instant::now();
    while start.elapsed() < time_limit {
        match child.try_wait() {
            Ok(None) => thread::sleep(
                (start.elapsed() / 10).clamp(Duration::from_millis(1), Duration::from_millis(200)),
            ),
            Ok(status) => return status,
            Err(_) => break,
        }
    }
    #[cfg(unix)]
    let _ = rustix::process::kill_process_group(
        rustix::process::Pid::from_child(child),
        rustix::process::Signal::KILL,
    );
    let _ = child.kill();
    let _ = child.wait();
    None
}

fn listen(
    output: impl Read + Send + 'static,
    may_refuse: bool,
    heard: Arc<Mutex<Heard>>,
) -> JoinHandle<()> {
    thread::spawn(move || {
        let mut output = BufReader::new(output);
        let mut bytes = Vec::new();
        while let Ok(1..) = output.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes) {
            heard
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .add(String::from_utf8_lossy(&bytes).trim(), may_refuse);
            if !bytes.ends_with(b"\n") && output.skip_until(b'\n').is_err() {
                return;
            }
            bytes.clear();
        }
    })
}

impl Heard {
    fn add(&mut self, line: &str, may_refuse: bool) {
        if let Some(rest) = line.strip_prefix("refused ").filter(|_| may_refuse)
            && self.refusals.len() <= MAX_REFUSALS
        {
            let (key, reason) =
                rest.trim().split_once(char::is_whitespace).unwrap_or((rest.trim(), "no reason"));
            let key = if self.refusals.len() == MAX_REFUSALS { EVERYONE } else { key };
            self.refusals.push(Refusal {
                key: key.into(),
                reason: reason.trim().chars().take(300).collect(),
            });
        }
        if !line.is_empty() {
            if self.last_lines.len() == LAST_LINES {
                self.last_lines.pop_front();
            }
            self.last_lines.push_back(line.chars().take(300).collect());
        }
    }
}
