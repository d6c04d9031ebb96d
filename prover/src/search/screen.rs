//! Finds the rules whose guards can never hold together, so that a search pays for each such rule once.

use std::time::Instant;

use muac_verifier::{Guard, Term};
use rustc_hash::FxHashMap;

use super::bindings::Bindings;
use super::guards::{self, Allowance};
use super::index::Listed;
use crate::{Market, UserId};

#[derive(Clone, Copy)]
enum Finding {
    Settled {
        may_hold: bool,
    },
    /// This many steps weren't enough.
    TooHardFor(u64),
}

/// Rules with the same guards over the same users share a finding.
#[derive(Default)]
pub(super) struct Screen<'a>(FxHashMap<(&'a [Guard], Vec<Option<UserId>>), Finding>);

impl<'a> Screen<'a> {
    /// False only where that is proved. It takes up to `steps`, and adds them to `work`.
    pub fn may_hold(
        &mut self,
        market: &Market,
        listed: Listed<'a>,
        steps: u64,
        deadline: Instant,
        work: &mut u64,
    ) -> bool {
        let guards = &listed.rule.guards[..];
        if guards.is_empty() {
            return true;
        }
        let fixed = guards.iter().flat_map(|guard| &guard.arguments).map(|&term: &Term| listed.fixed(term)).collect();
        let finding = self.0.entry((guards, fixed)).or_insert(Finding::TooHardFor(0));
        if matches!(*finding, Finding::TooHardFor(tried) if tried < steps) {
            let (mut bindings, mut allowance) = (Bindings::default(), Allowance::new(steps, deadline));
            let conditions: Vec<_> = guards::conditions(market, bindings.instantiate(listed)).collect();
            let outcome = guards::satisfy(&conditions, &mut bindings, &mut allowance);
            *finding = outcome.map_or(Finding::TooHardFor(steps), |may_hold| Finding::Settled { may_hold });
            *work += allowance.spent();
        }
        !matches!(finding, Finding::Settled { may_hold: false })
    }
}
