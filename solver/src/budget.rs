//! Limits on work and time.
//!
//! Methods take turns by work and not by the clock, so that an answer repeats unless time runs out.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::constants::STEPS_PER_TICK;

/// For callers who never stop a search.
pub static NEVER: AtomicBool = AtomicBool::new(false);

/// When to give up: at an instant, or as soon as another thread says so.
#[derive(Clone, Copy)]
pub struct Deadline<'a> {
    at: Instant,
    /// Setting it ends the time.
    pub stop: &'a AtomicBool,
}

impl<'a> Deadline<'a> {
    /// The time limit counts from now.
    pub fn new(time_limit: Duration, stop: &'a AtomicBool) -> Self {
        const YEAR: Duration = Duration::from_secs(365 * 86_400);
        Self { at: Instant::now() + time_limit.min(YEAR), stop }
    }

    /// An earlier deadline, after this share of the time that is left.
    pub fn share(self, share: f64) -> Self {
        Self::new(self.time_left().mul_f64(share), self.stop)
    }

    /// Zero once it is stopped.
    pub fn time_left(self) -> Duration {
        let is_stopped = self.stop.load(Ordering::Relaxed);
        if is_stopped { Duration::ZERO } else { self.at.saturating_duration_since(Instant::now()) }
    }

    /// An error once no time is left.
    pub fn check(self) -> Result<(), Exhausted> {
        if self.has_passed() { Err(Exhausted) } else { Ok(()) }
    }

    /// Whether no time is left.
    pub fn has_passed(self) -> bool {
        self.time_left().is_zero()
    }
}

/// The work or the time ran out.
#[derive(Debug, PartialEq, Eq)]
pub struct Exhausted;

/// Why a search ended with neither a solution nor a proof that there is none.
#[derive(Debug, PartialEq, Eq)]
pub enum Halt {
    /// The work or the time ran out.
    Exhausted,
    /// Rounding errors left it no way to go on.
    Numerical,
    /// The checker refused a bound, which is a bug in the search or a wrong [`Family`](crate::Family).
    Unconfirmed,
}

impl From<Exhausted> for Halt {
    fn from(_: Exhausted) -> Self {
        Self::Exhausted
    }
}

/// A number of steps, each worth some ten nanoseconds, which also ends at a deadline.
pub struct Budget<'a> {
    steps: u64,
    spent: u64,
    next_tick: u64,
    is_late: bool,
    deadline: Deadline<'a>,
    /// With the work that each step counts for there.
    race: Option<(&'a Race, u64)>,
}

/// Budgets on different threads, which all end once one of them has reached its goal with less work.
///
/// Who wins thus depends on the work alone, and not on how fast each thread happens to run.
pub struct Race(AtomicU64);

impl Default for Race {
    fn default() -> Self {
        Self(AtomicU64::new(u64::MAX))
    }
}

impl<'a> Budget<'a> {
    /// Any number of steps. [`Self::within`] limits them.
    pub fn unlimited(deadline: Deadline<'a>) -> Self {
        Self { steps: u64::MAX, spent: 0, next_tick: STEPS_PER_TICK, is_late: false, deadline, race: None }
    }

    /// A budget with the steps and the time that this one has left. Its own steps count from 0, and each is so much
    /// `work` in the race.
    pub fn enter<'r>(&self, race: &'r Race, work: u64) -> Budget<'r>
    where
        'a: 'r,
    {
        Budget { steps: self.steps_left(), race: Some((race, work)), ..Budget::unlimited(self.deadline) }
    }

    /// Returns its work so far. Each other budget in its race ends soon after it has done more.
    pub fn finish(&self) -> u64 {
        let Some((race, work)) = self.race else { return self.spent };
        race.0.fetch_min(self.spent * work, Ordering::Relaxed);
        self.spent * work
    }

    fn has_ended(&self) -> bool {
        let has_lost = |(race, work): (&Race, u64)| self.spent * work > race.0.load(Ordering::Relaxed);
        self.deadline.has_passed() || self.race.is_some_and(has_lost)
    }

    /// Counts the steps, and looks at the clock now and then.
    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result<(), Exhausted> {
        self.spent += steps as u64;
        if self.spent >= self.next_tick {
            self.next_tick = self.spent + STEPS_PER_TICK;
            self.is_late |= self.has_ended();
        }
        if self.is_late || self.spent > self.steps { Err(Exhausted) } else { Ok(()) }
    }

    /// Unlike [`Self::spend`], this always looks at the clock.
    pub fn is_used_up(&self) -> bool {
        self.spent > self.steps || self.has_ended()
    }

    /// The steps that may still be spent.
    pub fn steps_left(&self) -> u64 {
        self.steps.saturating_sub(self.spent)
    }

    /// The steps so far.
    pub fn spent(&self) -> u64 {
        self.spent
    }

    /// Runs `work` on at most `steps` of this budget.
    pub fn within<T>(&mut self, steps: u64, work: impl FnOnce(&mut Self) -> T) -> T {
        let all = self.steps;
        self.steps = all.min(self.spent.saturating_add(steps));
        let result = work(self);
        self.steps = all;
        result
    }
}
