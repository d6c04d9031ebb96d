//! Counts how some requests end.

use std::time::Duration;

use muac_prover::{Answer, Prover};

use crate::{Case, NEVER, Result, summary, timed};

/// How some requests have ended.
#[derive(Default)]
pub struct Tally {
    pub proved: usize,
    /// Those that are proved only without some rules.
    proved_without: usize,
    unknown: usize,
    times: Vec<Duration>,
}

impl Tally {
    pub fn of<'c>(
        prover: &Prover<'_>,
        cases: impl IntoIterator<Item = &'c Case>,
        time_limit: Duration,
    ) -> Result<Self> {
        let mut tally = Self::default();
        for case in cases {
            let mut request = case.request(prover.market()).ok_or("a case names what the market lacks")?;
            request.time_limit = time_limit;
            let (time, outcome) = timed(|| prover.search(&request, &NEVER, |_| {}));
            let outcome = outcome?;
            let is_proved = matches!(outcome.answer, Answer::None | Answer::Found { minimal: true, .. });
            tally.proved += usize::from(is_proved);
            tally.proved_without += usize::from(!is_proved && !outcome.proved_without.is_empty());
            tally.unknown += usize::from(outcome.answer == Answer::Unknown);
            tally.times.push(time);
        }
        Ok(tally)
    }
}

impl std::fmt::Display for Tally {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { proved, proved_without, unknown, times } = self;
        let (count, total) = (times.len(), times.iter().sum::<Duration>());
        write!(formatter, "{proved} of {count} proved, {proved_without} more without some rule, {unknown} unknown; ")?;
        write!(formatter, "{}, in all {total:.1?}", summary(times))
    }
}
