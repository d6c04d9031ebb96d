//! Finds the rules whose guards can never hold together, so that a search pays for each such rule once.

use muac_solver::Budget;
use muac_verifier::Guard;
use rustc_hash::FxHashMap;

use crate::market::bindings::Bindings;
use crate::market::guard;
use crate::market::guard_form::GuardForm;
use crate::market::rule::OwnedRule;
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
pub(super) struct GuardCache<'a>(FxHashMap<(&'a [Guard], Vec<Option<UserId>>), Finding>);

impl<'a> GuardCache<'a> {
    /// False only where that is proved. It takes up to `steps` of the budget.
    pub fn may_hold(&mut self, market: &Market, owned: OwnedRule<'a>, steps: u64, budget: &mut Budget<'_>) -> bool {
        let guards = &owned.rule.guards[..];
        if guards.is_empty() {
            return true;
        }
        let fixed = owned.guards().flat_map(GuardForm::terms).map(|&term| owned.fixed(term)).collect();
        let finding = self.0.entry((guards, fixed)).or_insert(Finding::TooHardFor(0));
        if matches!(*finding, Finding::TooHardFor(tried) if tried < steps) {
            let mut bindings = Bindings::default();
            let conditions: Vec<_> = guard::conditions(market, bindings.instantiate(owned)).collect();
            let outcome = budget.within(steps, |budget| guard::satisfy(&conditions, &mut bindings, budget));
            *finding = outcome.map_or(Finding::TooHardFor(steps), |may_hold| Finding::Settled { may_hold });
        }
        !matches!(finding, Finding::Settled { may_hold: false })
    }
}
