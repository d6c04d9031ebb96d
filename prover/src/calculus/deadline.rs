//! The instant at which deciding a sequent gives up.

use std::time::{Duration, Instant};

/// A longer time limit counts as this one, which no clock overflows at.
const YEAR: Duration = Duration::from_secs(365 * 86_400);

/// The deadline has passed.
pub(super) struct OutOfTime;

pub(super) fn after(time_limit: Duration) -> Instant {
    Instant::now() + time_limit.min(YEAR)
}

pub(super) fn check(deadline: Instant) -> Result<(), OutOfTime> {
    if Instant::now() < deadline { Ok(()) } else { Err(OutOfTime) }
}
