//! Shows a long search at a terminal, and lets Enter take its best exchange so far.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;

use muac::flow::Watch;
use muac::prover::text::{counted, printable};
use muac::report::Deal;

use crate::ui::{Progress, Ui, can_ask};

pub struct Watching {
    progress: Progress,
    /// Set by Enter, and when the search is over.
    stop: Arc<AtomicBool>,
    /// Started once there is an exchange to take.
    listener: OnceLock<Option<JoinHandle<()>>>,
}

impl Watching {
    pub fn new(ui: &Ui, message: &str) -> Self {
        Self { progress: ui.progress(message, None), stop: Arc::default(), listener: OnceLock::new() }
    }

    /// Runs `search` with a watch that reports here.
    pub async fn during<T>(self, search: impl AsyncFnOnce(Watch<'_>) -> T) -> T {
        search(Watch { stop: &self.stop, progress: &|at_least, best| self.show(at_least, best) }).await
    }

    /// The same for a search that doesn't wait for anything.
    pub fn run<T>(self, search: impl FnOnce(Watch<'_>) -> T) -> T {
        search(Watch { stop: &self.stop, progress: &|at_least, best| self.show(at_least, best) })
    }

    fn show(&self, at_least: usize, best: Option<&Deal>) {
        let Some(best) = best else {
            return self
                .progress
                .bar
                .set_message(format!("Searching: no exchange has fewer than {}", counted(at_least, "transfer")));
        };
        let listener = self.listener.get_or_init(|| {
            let stop = self.stop.clone();
            (cfg!(unix) && can_ask() && io::stderr().is_terminal())
                .then(|| std::thread::spawn(move || stop_at_enter(&stop)))
        });
        self.progress.bar.set_message(format!(
            "Best so far: {}, and none has fewer than {at_least}.\n  You give {}.{}",
            counted(best.transfers.len(), "transfer"),
            printable(&best.net.given()),
            if listener.is_some() { " Press Enter to take it." } else { "" }
        ));
    }
}

impl Drop for Watching {
    /// The listener has to be gone before a question is asked, or it would read the answer.
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        self.listener.take().flatten().map(JoinHandle::join);
    }
}

#[cfg(unix)]
fn stop_at_enter(stop: &AtomicBool) {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    let (stdin, pause) = (io::stdin(), Timespec { tv_sec: 0, tv_nsec: 20_000_000 });
    while !stop.load(Ordering::Relaxed) {
        if poll(&mut [PollFd::new(&stdin, PollFlags::IN)], Some(&pause)).is_ok_and(|ready| ready > 0) {
            let _ = stdin.read_line(&mut String::new());
            stop.store(true, Ordering::Relaxed);
        }
    }
}

#[cfg(not(unix))]
fn stop_at_enter(_: &AtomicBool) {}
