//! Standard output and error. A reader that has left is never a reason to fail.

use crate::cli::Result;
use crate::input::Source;
use crate::output::{Output, OutputError};
use crate::text::escape::visible;
use anstyle::{AnsiColor, Style};
use indicatif::ProgressStyle;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::time::Duration;

const STDOUT: &str = "standard output";

fn labelled(label: &str, style: Style, lines: &[String]) {
    let text = itertools::join(lines.iter().map(|line| visible(line)), "\n");
    let _ = writeln!(anstream::stderr(), "{style}{label}:{style:#} {text}");
}

pub fn error(lines: &[String]) {
    labelled("error", AnsiColor::Red.on_default().bold(), lines);
}

pub fn warning(text: &str) {
    labelled("warning", AnsiColor::Yellow.on_default().bold(), &[text.to_owned()]);
}

pub fn say(text: &str) {
    let _ = writeln!(io::stderr(), "{}", visible(text));
}

/// Whether standard output takes colour: a terminal does, unless `NO_COLOR` is set.
pub fn has_colour() -> bool {
    anstream::AutoStream::choice(&io::stdout()) != anstream::ColorChoice::Never
}

/// Writes an answer to standard output.
pub fn print(write: impl FnOnce(&mut BufWriter<io::StdoutLock>) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(source) if source.kind() != io::ErrorKind::BrokenPipe => {
            Err(OutputError { name: STDOUT.to_owned(), source }.into())
        }
        _ => Ok(()),
    }
}

/// Standard output, held back until the command has succeeded.
pub fn stdout() -> Result<Output<'static>> {
    Ok(Output::stream(STDOUT, unbuffered_stdout())?)
}

/// Through its own descriptor, a full device shows before any work is done.
fn unbuffered_stdout() -> Box<dyn Write + Send> {
    #[cfg(unix)]
    if let Ok(descriptor) = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned() {
        return Box::new(File::from(descriptor));
    }
    Box::new(io::stdout())
}

/// Standard output or error, if that is what `path` leads to. Opening it anew would write over what
/// a log already holds, or have that write over us.
#[cfg(unix)]
pub fn stream_behind(path: &Path) -> Option<File> {
    use std::os::fd::AsFd;
    use std::os::unix::fs::MetadataExt;
    let identity = |found: std::fs::Metadata| (found.dev(), found.ino());
    let wanted = identity(path.metadata().ok()?);
    let streams =
        [io::stdout().as_fd().try_clone_to_owned(), io::stderr().as_fd().try_clone_to_owned()];
    streams
        .into_iter()
        .flatten()
        .map(File::from)
        .find(|stream| stream.metadata().is_ok_and(|found| identity(found) == wanted))
}

#[cfg(not(unix))]
pub fn stream_behind(_: &Path) -> Option<File> {
    None
}

/// Shows how much of the input has been read, on a terminal only. Dropping it clears it.
pub struct ProgressBar(indicatif::ProgressBar);

impl ProgressBar {
    pub fn of_files(sources: &[Source], quiet: bool) -> Self {
        let size = |source: &Source| {
            source.path.metadata().ok().filter(|_| !source.is_stream()).map(|found| found.len())
        };
        let (bar, template) = match sources.iter().map(size).sum() {
            _ if quiet => return Self(indicatif::ProgressBar::hidden()),
            Some(total) => (
                indicatif::ProgressBar::new(total),
                "{wide_bar} {percent:>3}% of {total_bytes}, {elapsed}",
            ),
            None => (indicatif::ProgressBar::no_length(), "{spinner} {bytes}, {elapsed}"),
        };
        if let (false, Some(source), Ok(style)) =
            (bar.is_hidden(), sources.first(), ProgressStyle::with_template(template))
        {
            let (bar, progress) = (bar.clone().with_style(style), source.progress.clone());
            std::thread::spawn(move || {
                while !bar.is_finished() {
                    bar.set_position(progress.bytes());
                    std::thread::sleep(Duration::from_millis(100));
                }
            });
        }
        Self(bar)
    }

    /// Standard output, which clears the bar before it shows anything.
    pub fn stdout(&self) -> Result<Output<'static>> {
        Ok(Output::stream(STDOUT, AfterBar(self.0.clone(), unbuffered_stdout()))?)
    }
}

impl Drop for ProgressBar {
    fn drop(&mut self) {
        clear(&self.0);
    }
}

fn clear(bar: &indicatif::ProgressBar) {
    if !bar.is_finished() {
        bar.finish_and_clear();
        bar.set_draw_target(indicatif::ProgressDrawTarget::hidden());
    }
}

struct AfterBar(indicatif::ProgressBar, Box<dyn Write + Send>);

impl Write for AfterBar {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !bytes.is_empty() {
            clear(&self.0);
        }
        self.1.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.1.flush()
    }
}

/// Lines up rows of cells. The last column is not padded, and a column of numbers is set right.
pub fn table(rows: &[Vec<String>], out: &mut impl Write) -> io::Result<()> {
    let cells = |column: usize| rows.iter().filter_map(move |row| row.get(column));
    let columns = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(|column| {
        let is_numeric =
            rows.len() > 1 && cells(column).skip(1).all(|cell| cell.parse::<u64>().is_ok());
        (cells(column).map(|cell| visible(cell).chars().count()).max().unwrap_or(0), is_numeric)
    });
    let columns: Vec<_> = columns.collect();
    for row in rows {
        let padded = row.iter().zip(&columns).map(|(cell, &(width, is_numeric))| {
            let (cell, width) = (visible(cell), width.min(80));
            if is_numeric { format!("{cell:>width$}") } else { format!("{cell:width$}") }
        });
        writeln!(out, "{}", itertools::join(padded, "  ").trim_end())?;
    }
    Ok(())
}

/// A line of standard input. One that is typed is not shown.
pub fn read_pin() -> Result<String> {
    use std::io::{BufRead, IsTerminal, Read};
    let read = || {
        let terminal = console::Term::stderr();
        if io::stdin().is_terminal() && terminal.is_term() {
            terminal.write_str("PIN: ")?;
            return terminal.read_secure_line();
        }
        let mut line = Vec::new();
        io::stdin().lock().take(4096).read_until(b'\n', &mut line)?;
        Ok(String::from_utf8_lossy(&line).into_owned())
    };
    read().map_err(|error| {
        crate::error::Error::refused(format!("cannot read the PIN from standard input: {error}"))
    })
}
