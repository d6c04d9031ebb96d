//! The terminal. Results go to standard output, and all else to standard error.

use std::cell::Cell;
use std::io::{self, IsTerminal, Write};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use anstyle::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use muac::prover::text::{Problems, printable};
use serde_json::{Value, json};

use crate::args::Global;
use crate::failure::{Failure, Status};
use crate::render::problems;

pub const BOLD: Style = Style::new().bold();
pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const NOTE: Style = AnsiColor::Yellow.on_default().bold();

/// Work that ends sooner shows no progress.
const MOMENT: Duration = Duration::from_millis(300);

/// Text that is safe to print, in which the only escape codes are our own styles.
#[derive(Clone, Default)]
pub struct Text(String);

impl Text {
    /// Adds a line.
    pub fn line(self, line: impl AsRef<str>) -> Self {
        self.styled(Style::new(), "", line)
    }

    /// Adds a line that starts with `lead` in a style.
    pub fn styled(mut self, style: Style, lead: impl AsRef<str>, rest: impl AsRef<str>) -> Self {
        self.0 += &format!("{style}{}{style:#}{}\n", printable(lead.as_ref()), printable(rest.as_ref()));
        self
    }

    pub fn lines(self, lines: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        lines.into_iter().fold(self, Self::line)
    }

    /// Adds aligned columns under a header.
    pub fn table<const N: usize>(self, header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> Self {
        let mut table = comfy_table::Table::new();
        table.load_style(comfy_table::presets::NOTHING).set_header(header);
        table.add_rows(rows.into_iter().map(|row| row.map(|cell| printable(&cell).into_owned())));
        table.column_iter_mut().for_each(|column| _ = column.set_padding((2, 0)));
        let mut lines = table.lines().map(|line| line.trim_end().to_owned());
        self.styled(BOLD, lines.next().unwrap_or_default(), "").lines(lines)
    }

    pub fn then(self, more: Self) -> Self {
        Self(self.0 + &more.0)
    }
}

/// One line.
pub fn text(line: impl AsRef<str>) -> Text {
    Text::default().line(line)
}

pub struct Ui {
    pub json: bool,
    pub yes: bool,
    has_asked: Cell<bool>,
}

impl Ui {
    pub fn new(global: &Global) -> Self {
        Self { json: global.json, yes: global.yes, has_asked: Cell::new(false) }
    }

    /// Prints a file's content as it is, on standard output.
    pub fn document(&self, content: &str) {
        let mut stdout = io::stdout().lock();
        // A terminal would obey control characters in a comment.
        let shown =
            stdout.is_terminal().then(|| content.lines().map(|line| printable(line) + "\n").collect::<String>());
        check_written(stdout.write_all(shown.as_deref().unwrap_or(content).as_bytes()).and_then(|()| stdout.flush()));
    }

    /// Prints part of the result for people. With `--json`, it prints nothing.
    pub fn show(&self, text: Text) {
        if !self.json {
            check_written(anstream::stdout().write_all(text.0.as_bytes()));
        }
    }

    /// Prints the result in the form that was asked for.
    pub fn result(&self, json: Value, text: Text) -> Status {
        if self.json {
            self.document(&format!("{json:#}\n"));
        }
        self.show(text);
        Status::Done
    }

    /// Shows what the user is about to decide on, also where standard output is for a program.
    pub fn present(&self, text: Text) {
        if self.json || (!self.yes && can_ask() && !io::stdout().is_terminal()) {
            self.say(text.clone());
        }
        self.show(text);
    }

    pub fn say(&self, text: Text) {
        let _ = anstream::stderr().write_all(text.0.as_bytes());
    }

    pub fn warn(&self, message: impl AsRef<str>) {
        self.say(Text::default().styled(NOTE, "warning: ", message));
    }

    pub fn problems(&self, found: &Problems) {
        self.say(Text(problems::render(found)));
    }

    pub fn fail(&self, Failure { status, message, help, problems: found }: Failure) -> Status {
        found.iter().for_each(|found| self.problems(found));
        let report = Text::default().styled(BAD, "error: ", &message);
        self.say(help.iter().fold(report, |report, help| report.styled(BOLD, "help: ", help)));
        let problems = found.map(|found| problems::to_json(&found));
        self.result(json!({ "error": message, "help": help, "problems": problems }), Text::default());
        status
    }

    /// Whether the user agrees. Without a terminal, only `--yes` does.
    pub fn confirm(&self, question: &str) -> bool {
        if !self.yes && !can_ask() {
            self.say(text(
                "Nothing was submitted: there is no terminal on standard input to ask at. Pass --yes to go ahead.",
            ));
            return false;
        }
        self.yes || {
            // What was typed before this question was meant for the last one.
            if self.has_asked.replace(true) {
                discard_typed_input();
            }
            self.say(Text(format!("{BOLD}{}{BOLD:#} [y/N] ", printable(question))));
            let mut answer = String::new();
            let agrees = io::stdin().read_line(&mut answer).is_ok()
                && ["y", "yes"].contains(&answer.trim().to_lowercase().as_str());
            if !agrees {
                self.say(text("Nothing was submitted."));
            }
            agrees
        }
    }

    /// A progress bar, or without a length a spinner, which appears after a moment and goes when dropped.
    pub fn progress(&self, message: &str, length: Option<usize>) -> Progress {
        let bar = ProgressBar::with_draw_target(length.map(|length| length as u64), ProgressDrawTarget::hidden());
        let template =
            if length.is_some() { "{msg} {wide_bar} {percent}% {elapsed}" } else { "{spinner} {msg} {elapsed}" };
        let (is_alive, dropped) = mpsc::channel::<()>();
        if io::stderr().is_terminal() {
            bar.set_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner()));
            bar.set_message(message.to_owned());
            let bar = bar.clone();
            thread::spawn(move || {
                if dropped.recv_timeout(MOMENT) == Err(mpsc::RecvTimeoutError::Timeout) {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                    bar.enable_steady_tick(Duration::from_millis(100));
                }
            });
        }
        Progress { bar, _is_alive: is_alive }
    }
}

pub struct Progress {
    pub bar: ProgressBar,
    _is_alive: mpsc::Sender<()>,
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

fn discard_typed_input() {
    #[cfg(unix)]
    let _ = rustix::termios::tcflush(io::stdin(), rustix::termios::QueueSelector::IFlush);
}

pub fn can_ask() -> bool {
    io::stdin().is_terminal()
}

/// A reader that has left, such as `head`, stops nothing. Any other failure must not pass for a whole result.
fn check_written(written: io::Result<()>) {
    if let Some(cause) = written.err().filter(|cause| cause.kind() != io::ErrorKind::BrokenPipe) {
        let _ = writeln!(io::stderr(), "error: can't write the result: {cause}");
        std::process::exit(Status::BadInput as i32);
    }
}
