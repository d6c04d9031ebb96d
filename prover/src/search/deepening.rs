//! Dives with rising bounds, within a budget of work.

use std::time::Instant;

use muac_verifier::MAX_TRANSFERS;

use super::dive::{Interrupted, Order, Remainder, Settings, dive};
use super::estimate::Atlas;
use super::index::Listed;
use super::plan::Plan;
use super::problem::{Problem, Standing};
use super::screen::Screen;
use crate::exchange::Grounded;

/// The share of a budget that one plan's guards may take.
const GUARD_SHARE: u64 = 8;
/// How far above the proved bound probes look.
const SLACKS: [usize; 6] = [1, 2, 4, 8, 24, MAX_TRANSFERS];

/// The state that dives for one request share.
pub(super) struct Searcher<'a> {
    atlas: Atlas<'a>,
    screen: Screen<'a>,
    /// The gifts, offers and bundles that may apply, smallest first.
    sources: Vec<Listed<'a>>,
    /// How many of them the atlas knows, if it knows a prefix.
    sources_in_use: Option<usize>,
}

/// The transfers of one instance.
fn size(listed: &Listed<'_>) -> usize {
    listed.rule.promised() + listed.rule.required()
}

impl<'a> Searcher<'a> {
    pub fn new(problem: &Problem<'a>) -> Self {
        let mut sources = [&problem.index.sources[..], problem.offers].concat();
        sources.sort_by_key(size);
        Self {
            atlas: Atlas::new(problem.index.graph(!problem.offers.is_empty())),
            screen: Screen::default(),
            sources,
            sources_in_use: Some(0),
        }
    }

    /// Drops sources whose guards can never hold, since each source weakens the estimate for the whole market.
    pub fn screen_sources(&mut self, problem: &Problem<'a>, budget: u64) {
        let (before, work_limit) = (self.sources.len(), self.atlas.work.saturating_add(budget));
        let mut is_late = false;
        self.sources.retain(|&listed| {
            is_late = is_late || (!listed.rule.guards.is_empty() && Instant::now() >= problem.deadline);
            let steps = if is_late || self.atlas.work >= work_limit { 0 } else { budget / 2 };
            self.screen.may_hold(problem.market, listed, steps, problem.deadline, &mut self.atlas.work)
        });
        self.sources_in_use = self.sources_in_use.filter(|_| self.sources.len() == before);
    }

    /// Raises the proved bound until it meets an exchange or passes the limit.
    pub fn prove(&mut self, problem: &Problem<'a>, standing: &mut Standing<'a>, order: Order, budget: u64) {
        let mut settings = Settings { bound: standing.at_least, order, ..self.settings(budget) };
        let mut doubtful = usize::MAX;
        while !standing.is_settled && settings.bound <= problem.max_transfers {
            let Ok(left_out) = self.dive(problem, &[], standing, settings) else { return };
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
            && let Ok(left_out) = self.dive(problem, &[], standing, settings)
        {
            settings.bound = left_out.beyond;
        }
        self.one_by_one(problem, standing, budget);
        for slack in SLACKS {
            let bound = standing.at_least.saturating_add(slack).min(problem.max_transfers);
            let settings = Settings { bound, ..self.settings(budget / SLACKS.len() as u64) };
            let _ = self.dive(problem, &[], standing, settings);
            if bound >= problem.max_transfers.min(standing.worthwhile(0)) {
                break;
            }
        }
    }

    /// Gets one wanted token after another, each by the least that can be added to the exchange so far.
    fn one_by_one(&mut self, problem: &Problem<'a>, standing: &mut Standing<'a>, budget: u64) -> Option<()> {
        let tokens: Vec<usize> = (0..problem.gains.len())
            .flat_map(|at| std::iter::repeat_n(at, problem.gains[at].1.clamp(0, MAX_TRANSFERS as _) as usize))
            .collect();
        (tokens.len() > 1).then_some(())?;
        let mut settings = self.settings(budget);
        let mut step = problem.clone();
        step.gains.iter_mut().for_each(|gain| gain.1 = gain.1.min(0));
        let mut exchange = Vec::new();
        for at in tokens {
            step.gains[at].1 += 1;
            let mut extended = Standing::default();
            while extended.best.is_none() {
                (settings.bound <= problem.max_transfers).then_some(())?;
                let left_out = self.dive(&step, &exchange, &mut extended, settings);
                if extended.best.is_none() {
                    settings.bound = left_out.ok()?.beyond;
                }
            }
            exchange = extended.best?.instances;
        }
        (step.gains == problem.gains).then(|| standing.consider(problem.user, exchange))
    }

    fn settings(&self, budget: u64) -> Settings {
        Settings {
            bound: 0,
            order: Order::Narrowest,
            plain_rules_only: false,
            guard_allowance: budget / GUARD_SHARE,
            work_limit: self.atlas.work.saturating_add(budget),
        }
    }

    fn dive(
        &mut self,
        problem: &Problem<'a>,
        start: &[Grounded<'a>],
        standing: &mut Standing<'a>,
        settings: Settings,
    ) -> Result<Remainder, Interrupted> {
        // A bundle that is larger than the bound can't take part, so it needn't weaken the estimate.
        let fitting = self.sources.partition_point(|listed| size(listed) <= settings.bound);
        if settings.plain_rules_only {
            self.atlas.set_sources(problem.offers);
            self.sources_in_use = None;
        } else if self.sources_in_use.replace(fitting) != Some(fitting) {
            self.atlas.set_sources(&self.sources[..fitting]);
        }
        let mut left_out =
            dive(problem, Plan::extending(start), (&mut self.atlas, &mut self.screen), standing, settings)?;
        left_out.beyond = self.sources.get(fitting).map_or(usize::MAX, size).min(left_out.beyond);
        Ok(left_out)
    }
}
