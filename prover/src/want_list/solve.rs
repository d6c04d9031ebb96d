//! Clears a want list: trades and cost first, then users, and then the length of the loops.

use std::cmp::Reverse;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use muac_solver::Deadline;

use super::Clock;
use super::assignment::Assignment;
use super::bounded::Packing;
use super::list::WantList;
use super::loops::{Users, shorten};
use super::optima::Optima;
use super::results::Results;
use super::users::maximize;

/// How often the loops are cut anew, from where the last try ended, before something is given up for the bound.
const TRIES: usize = 4;
/// The share of the time left for that. The rest is for the search among short loops.
const CUTTING: f64 = 0.3;

impl WantList {
    /// The best result in which no loop has more than `max_transfers` trades.
    ///
    /// Without that bound, and without cash, the trades and the cost are always the best.
    /// The time limit and `stop` end the search for
    /// more users and for shorter loops. Unless they do, the same list gives the same result.
    pub fn clear(self, max_transfers: Option<usize>, time_limit: Duration, stop: &AtomicBool) -> Results {
        let started = Instant::now();
        let (result, is_optimal, at_most) = self.solve(max_transfers, time_limit, stop);
        Results::new(self, &result, is_optimal, at_most, started.elapsed())
    }

    /// The result, whether it is proved best, and the most trades that any has.
    pub(super) fn solve(
        &self,
        max_transfers: Option<usize>,
        time_limit: Duration,
        stop: &AtomicBool,
    ) -> (Assignment, bool, usize) {
        let deadline = Deadline::new(time_limit, stop);
        if self.items.iter().any(|it| it.ask.is_some()) || self.items.iter().any(|it| it.bid.is_some() && !it.is_dummy)
        {
            let (result, at_most) = self.solve_with_cash(max_transfers, deadline);
            return (result, at_most == 0, at_most);
        }
        let for_users = deadline.share(if max_transfers.is_some() { 0.5 } else { 1.0 });
        let everything = vec![true; self.items.len()];
        let (cheapest, tight) = self.cheapest(self.objective(), &everything);
        let at_most = match self.options.nontrade_cost {
            Some(_) => self.figures(&self.cheapest(self.most_trades(), &everything).0).trades,
            None => self.figures(&cheapest).trades,
        };
        let mut optima = Optima::new(self, cheapest, &tight);
        let is_proved = maximize(&mut optima, &|| for_users.has_passed());
        let best = self.figures(&optima.now);
        let cutting = deadline.share(CUTTING);
        let mut result = match max_transfers {
            Some(bound) => within(optima, bound, &|| cutting.has_passed()),
            None => optima.now,
        };
        let at_most = max_transfers.map_or(at_most, |it| self.pack_short_loops(it, &mut result, at_most, deadline));
        let is_optimal = is_proved && self.figures(&result) == best;
        (result, is_optimal, at_most)
    }
}

/// It gives up users before trades, and trades only if it must.
fn within(mut optima: Optima<'_>, bound: usize, is_late: Clock<'_>) -> Assignment {
    let (list, mut random) = (optima.list, fastrand::Rng::with_seed(1));
    for users in [Users::Keep, Users::MayLose] {
        if (0..TRIES).any(|_| shorten(&mut optima, bound, users, &mut random, is_late)) {
            return optima.now;
        }
    }
    let mut tries = Vec::new();
    // Without NONTRADE-COST a better search follows, which only needs somewhere to start.
    while tries.len() < if list.options.nontrade_cost.is_some() { TRIES } else { 1 } && (tries.is_empty() || !is_late())
    {
        tries.push(Packing::new(list, bound).fill(optima.now.clone(), &mut random, is_late));
    }
    let rank = |result: &Assignment| {
        let figures = list.figures(result);
        (figures.trades, Reverse(figures.cost), figures.users)
    };
    tries.into_iter().max_by_key(rank).unwrap_or_else(|| Assignment::idle(list.items.len()))
}
