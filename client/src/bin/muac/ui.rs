//! The terminal. Results go to standard output, and all else to standard error.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use muac::prover::text::{Problems, printable};
use serde::Serialize;

use crate::args::Global;
use crate::failure::{Failure, Status};
use crate::render::problems;
use crate::text::{BAD, BOLD, NOTE, Text, styled, text};

/// Work that ends sooner shows no progress.
const MOMENT: Duration = Duration::from_millis(300);

pub struct Ui {
    pub json: bool,
    pub yes: bool,
    pub shows_rule_text: bool,
    has_asked: AtomicBool,
}

impl Ui {
    pub fn new(global: &Global) -> Self {
        Self { json: global.json, yes: global.yes, shows_rule_text: global.rule_text, has_asked: false.into() }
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
    pub fn show(&self, text: &Text) {
        if !self.json {
            check_written(anstream::stdout().write_all(text.as_bytes()));
        }
    }

    /// Prints the result in the form that was asked for.
    pub fn result(&self, report: &impl Serialize, text: impl FnOnce() -> Text) -> Status {
        if self.json {
            self.document(&format!("{:#}\n", serde_json::json!(report)));
        } else {
            self.show(&text());
        }
        Status::Done
    }

    /// Prints a file's content, or with `--json` the report that holds it.
    pub fn file(&self, report: &impl Serialize, content: &str) -> Status {
        if !self.json {
            self.document(content);
        }
        self.result(report, Text::default)
    }

    /// Shows what the user is about to decide on, also where standard output is for a program.
    pub fn present(&self, text: &Text) {
        if self.json || (!self.yes && can_ask() && !io::stdout().is_terminal()) {
            say(text);
        }
        self.show(text);
    }

    pub fn warn(&self, message: impl AsRef<str>) {
        say(&styled(NOTE, "warning: ", message));
    }

    pub fn warn_all(&self, messages: impl IntoIterator<Item = impl AsRef<str>>) {
        messages.into_iter().for_each(|message| self.warn(message));
    }

    pub fn problems(&self, found: &Problems) {
        say(&problems::render(found));
    }

    pub fn fail(&self, failure: &Failure) -> Status {
        failure.problems().into_iter().for_each(|found| self.problems(found));
        let report = failure.report();
        say(&styled(BAD, "error: ", &report.error));
        report.note.iter().for_each(|note| say(&styled(BOLD, "note: ", note)));
        // Help may hold a command to paste, which mustn't be wrapped.
        report.help.iter().for_each(|help| say(&Text::trusted(format!("{BOLD}help: {BOLD:#}{}\n", printable(help)))));
        self.result(&report, Text::default);
        failure.status()
    }

    /// Asks. Without a terminal, the answer is no.
    pub fn confirm(&self, question: &str) -> bool {
        if !can_ask() {
            say(&text(
                "Nothing was submitted: there is no terminal on standard input to ask at. Pass --yes to go ahead.",
            ));
            return false;
        }
        let agrees = self.ask(question);
        if !agrees {
            say(&text("Nothing was submitted."));
        }
        agrees
    }

    /// Whether the user, who must be at a terminal, says yes.
    pub fn ask(&self, question: &str) -> bool {
        // What was typed before this question was meant for the last one.
        if self.has_asked.swap(true, Ordering::Relaxed) {
            discard_typed_input();
        }
        say(&Text::trusted(format!("{BOLD}{}{BOLD:#} [y/N] ", printable(question))));
        let mut answer = String::new();
        io::stdin().read_line(&mut answer).is_ok() && ["y", "yes"].contains(&answer.trim().to_lowercase().as_str())
    }

    /// A progress bar, or without a length a spinner, which appears after a moment and goes when dropped.
    pub fn progress(&self, message: &str, length: Option<usize>) -> Progress {
        let bar = ProgressBar::with_draw_target(length.map(|length| length as u64), ProgressDrawTarget::hidden());
        let template =
            if length.is_some() { "{wide_msg} {bar:24} {percent:>3}% {elapsed}" } else { "{spinner} {elapsed} {msg}" };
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

/// Prints on standard error.
pub fn say(text: &Text) {
    let _ = anstream::stderr().write_all(text.as_bytes());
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
