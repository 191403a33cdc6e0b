//! This module writes to standard output and standard error. If the reader has closed the pipe, as
//! `head` does, that is not an error.

use crate::cli::Result;
use crate::input::InputFile;
use crate::message::{Message, Messages};
use crate::output::{Output, OutputError, STDOUT, unbuffered_stdout};
use crate::patron::read::tables::Contents;
use crate::settings::Config;
use crate::text::escape::visible;
use anstyle::{AnsiColor, Style};
use indicatif::ProgressStyle;
use std::io::{self, BufWriter, Write};
use std::time::Duration;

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

/// A command's remarks on standard error, which `--quiet` turns off.
impl Config {
    pub fn say(&self, text: &str) {
        if !self.options.quiet {
            say(text);
        }
    }

    pub fn warn(&self, warnings: impl IntoIterator<Item = String>) {
        if !self.options.quiet {
            for text in warnings {
                warning(&text);
            }
        }
    }

    pub fn warn_of(&self, notes: &[Message], messages: &Messages) {
        self.warn(notes.iter().map(|message| messages.text(message)));
    }

    /// Says which format each file of Aleph's tables was read as, and gives the warnings.
    pub fn describe(&self, contents: &Contents, messages: &Messages) {
        for file in &contents.files {
            self.say(&messages.text(&file.form));
        }
        self.warn_of(&contents.warnings, messages);
    }
}

/// Returns true if standard output is a terminal and `NO_COLOR` is not set.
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

/// Shows how much of the input has been read, on a terminal only. Dropping it clears it.
pub struct ProgressBar(indicatif::ProgressBar);

impl ProgressBar {
    pub fn of_files(sources: &[InputFile], quiet: bool) -> Self {
        let size = |source: &InputFile| {
            source.path.metadata().ok().filter(|_| !source.is_stream()).map(|found| found.len())
        };
        if quiet {
            return Self(indicatif::ProgressBar::hidden());
        }
        let (bar, template) = match sources.iter().map(size).sum() {
            Some(total) => (
                indicatif::ProgressBar::new(total),
                "{wide_bar} {percent:>3}% of {total_bytes}, {elapsed}",
            ),
            None => (indicatif::ProgressBar::no_length(), "{spinner} {bytes}, {elapsed}"),
        };
        if !bar.is_hidden()
            && let Some(source) = sources.first()
            && let Ok(style) = ProgressStyle::with_template(template)
        {
            let bar = bar.clone().with_style(style);
            let progress = source.progress.clone();
            std::thread::spawn(move || {
                while !bar.is_finished() {
                    bar.set_position(progress.bytes());
                    std::thread::sleep(Duration::from_millis(100));
                }
            });
        }
        Self(bar)
    }

    /// Opens standard output. The bar is cleared before anything is written there.
    pub fn stdout(&self) -> std::result::Result<Output<'static>, OutputError> {
        Output::stream(STDOUT, AfterBar(self.0.clone(), unbuffered_stdout()))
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

/// A writer that clears the progress bar before its first text.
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

/// Prints rows of cells as aligned columns. A column of numbers is aligned to the right.
pub fn table<Row: AsRef<[Cell]>, Cell: AsRef<str>>(
    rows: &[Row],
    out: &mut impl Write,
) -> io::Result<()> {
    let cells =
        |column: usize| rows.iter().filter_map(move |row| Some(row.as_ref().get(column)?.as_ref()));
    let columns = (0..rows.iter().map(|row| row.as_ref().len()).max().unwrap_or(0)).map(|column| {
        let is_numeric =
            rows.len() > 1 && cells(column).skip(1).all(|cell| cell.parse::<u64>().is_ok());
        (cells(column).map(|cell| visible(cell).chars().count()).max().unwrap_or(0), is_numeric)
    });
    let columns: Vec<_> = columns.collect();
    for row in rows {
        let padded = row.as_ref().iter().zip(&columns).map(|(cell, &(width, is_numeric))| {
            let cell = visible(cell.as_ref());
            let width = width.min(80);
            if is_numeric { format!("{cell:>width$}") } else { format!("{cell:width$}") }
        });
        writeln!(out, "{}", itertools::join(padded, "  ").trim_end())?;
    }
    Ok(())
}

/// Reads a PIN from standard input. If it is typed at a terminal, it is not shown.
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
        crate::error::Refusal::new(format!("cannot read the PIN from standard input: {error}"))
            .into()
    })
}
