//! Dives with rising bounds, within a budget of work.

use std::time::Instant;

use super::bindings::Bindings;
use super::dive::{Interrupted, Order, Remainder, Settings, dive};
use super::estimate::Atlas;
use super::guards;
use super::index::Listed;
use super::problem::{Problem, Standing};

/// The share of a budget that one plan's guards may take.
const GUARD_SHARE: u64 = 16;
/// Keeps the guards of one plan well within the precision of the time limit.
const MAX_GUARD_ALLOWANCE: u64 = 1 << 20;
/// The steps for finding out that a gift's guards can never hold.
const SOURCE_ALLOWANCE: u64 = 256;
/// How far above the proved bound probes look.
const SLACKS: [usize; 6] = [1, 2, 4, 8, 24, 256];

/// The state that dives for one request share.
pub(super) struct Searcher<'a> {
    atlas: Atlas<'a>,
    /// Each head of a gift, a bundle or an offer, as `(the instance's transfers, resource)`, ascending.
    sources: Vec<(usize, u32)>,
    /// How many of them the atlas knows.
    sources_in_use: usize,
}

impl<'a> Searcher<'a> {
    pub fn new(problem: &Problem<'a>) -> Self {
        let may_hold = |listed: &&Listed<'a>| {
            if listed.rule.guards.is_empty() || Instant::now() >= problem.deadline {
                return true;
            }
            let mut bindings = Bindings::default();
            let conditions: Vec<_> = guards::conditions(problem.market, bindings.instantiate(**listed)).collect();
            guards::satisfy(&conditions, &mut bindings, &mut { SOURCE_ALLOWANCE }).unwrap_or(true)
        };
        let heads = |it: &Listed<'a>| {
            let size = it.rule.promised() + it.rule.required();
            it.rule.heads.iter().map(move |head| (size, head.resource.0))
        };
        let mut sources: Vec<_> = problem.index.sources.iter().chain(problem.offers).filter(may_hold).flat_map(heads).collect();
        sources.sort_unstable();
        sources.dedup();
        Self { atlas: Atlas::new(problem.index.graph(!problem.offers.is_empty())), sources, sources_in_use: 0 }
    }

    /// Raises the proved bound until it meets an exchange or passes the limit.
    pub fn prove(&mut self, problem: &Problem<'a>, standing: &mut Standing<'a>, order: Order, budget: u64) {
        let mut settings = Settings { bound: standing.at_least, order, ..self.settings(budget) };
        let mut doubtful = usize::MAX;
        while !standing.is_settled && settings.bound <= problem.max_transfers {
            let Ok(left_out) = self.dive(problem, standing, settings) else { return };
            doubtful = doubtful.min(left_out.doubtful);
            let found = standing.cost().map_or(usize::MAX, |cost| cost.transfers);
            standing.at_least = standing.at_least.max(left_out.beyond.min(doubtful).min(found));
            if found <= settings.bound {
                standing.is_settled = found <= doubtful;
                return;
            }
            settings.bound = left_out.beyond.min(found);
        }
        standing.is_settled |= standing.at_least > problem.max_transfers;
    }

    /// Looks for any exchange, or a better one, where proving is slow.
    pub fn probe(&mut self, problem: &Problem<'a>, standing: &mut Standing<'a>, budget: u64) {
        // Among plain rules the estimate is sharp, whatever gifts and guards blur it for the whole market.
        let mut settings = Settings { bound: standing.at_least, plain_rules_only: true, ..self.settings(budget / 2) };
        while settings.bound <= problem.max_transfers.min(standing.worthwhile(0))
            && let Ok(left_out) = self.dive(problem, standing, settings)
        {
            settings.bound = left_out.beyond;
        }
        for slack in SLACKS {
            let bound = standing.at_least.saturating_add(slack).min(problem.max_transfers);
            let settings = Settings { bound, ..self.settings(budget / SLACKS.len() as u64) };
            let _ = self.dive(problem, standing, settings);
            if bound >= problem.max_transfers.min(standing.worthwhile(0)) {
                break;
            }
        }
    }

    fn settings(&self, budget: u64) -> Settings {
        Settings {
            bound: 0,
            order: Order::Narrowest,
            plain_rules_only: false,
            guard_allowance: (budget / GUARD_SHARE).min(MAX_GUARD_ALLOWANCE),
            work_limit: self.atlas.work.saturating_add(budget),
        }
    }

    fn dive(&mut self, problem: &Problem<'a>, standing: &mut Standing<'a>, settings: Settings) -> Result<Remainder, Interrupted> {
        // A bundle that is larger than the bound can't take part, so it needn't weaken the estimate.
        let fitting = self.sources.partition_point(|&(size, _)| size <= settings.bound);
        if settings.plain_rules_only {
            self.atlas.set_sources(&problem.offers.iter().map(|offer| offer.rule.heads[0].resource.0).collect::<Vec<_>>());
            self.sources_in_use = usize::MAX;
        } else if std::mem::replace(&mut self.sources_in_use, fitting) != fitting {
            self.atlas.set_sources(&self.sources[..fitting].iter().map(|&(_, resource)| resource).collect::<Vec<_>>());
        }
        let mut left_out = dive(problem, &mut self.atlas, standing, settings)?;
        if let Some(&(size, _)) = self.sources.get(fitting) {
            left_out.beyond = left_out.beyond.min(size);
        }
        Ok(left_out)
    }
}
