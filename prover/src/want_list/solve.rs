//! Clears a want list: trades and cost first, then users, and then the length of the loops.

use std::cmp::Reverse;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use muac_solver::Deadline;

use super::assignment::Assignment;
use super::bounded::Filling;
use super::list::WantList;
use super::loops::{UserLoss, regain_users, shorten};
use super::optima::Optima;
use super::results::Results;
use super::users::maximize;
use crate::Method;

/// How often the loops are cut anew, from where the last try ended, before something is given up for the bound.
const TRIES: usize = 4;
/// The share of the time left for that. The rest is for the searches among short loops.
const CUTTING: f64 = 0.3;
/// The share of the time left for the search among the wants of the best results.
const NARROW: f64 = 0.4;
/// The search among all wants may go on to its end, so it leaves a little time for the users.
const PACKING: f64 = 0.98;
/// Cutting ends once a try leaves more than one transfer in this many past the bound. Later tries change far less.
const HOPELESS: usize = 4;

impl WantList {
    /// The same list, to be cleared with one method switched off. That may find less, and claims nothing false.
    pub fn without(self, method: Method) -> Self {
        Self { switched_off: Some(method), ..self }
    }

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
        let (result, at_most) = match max_transfers {
            Some(bound) => within(optima, bound, at_most, deadline),
            None => (optima.now, at_most),
        };
        let is_optimal = is_proved && self.figures(&result) == best;
        (result, is_optimal, at_most)
    }
}

/// A result within the bound, and the most trades that any has. It gives up users before trades, and trades only if
/// it must.
fn within(mut optima: Optima<'_>, bound: usize, at_most: usize, deadline: Deadline<'_>) -> (Assignment, usize) {
    let (list, random, cutting) = (optima.list, &mut fastrand::Rng::with_seed(1), deadline.share(CUTTING));
    let (best, is_late) = (list.figures(&optima.now), &|| cutting.has_passed());
    // The searches among short loops count only trades.
    let (counts_trades, mut is_near) = (list.options.nontrade_cost.is_none(), true);
    for users in [[UserLoss::Keep; TRIES], [UserLoss::MayLose; TRIES]].concat() {
        if shorten(&mut optima, bound, users, random, is_late) {
            return (optima.now, at_most);
        } else if counts_trades && is_far_past(&optima, bound) {
            is_near = false;
            break;
        }
    }
    let mut fill = || Filling::new(list, bound).fill(optima.now.clone(), is_near, random, is_late);
    let mut result = fill();
    if !counts_trades {
        let rank = |result: &Assignment| {
            let figures = list.figures(result);
            (figures.trades, Reverse(figures.cost), figures.users)
        };
        let others = (1..TRIES).take_while(|_| !is_late()).map(|_| fill());
        return (others.fold(result, |best, it| std::cmp::max_by_key(best, it, rank)), at_most);
    }
    if is_near && list.switched_off != Some(Method::BestWants) {
        list.pack_best_wants(&optima.graph, bound, &mut result, at_most, deadline.share(NARROW));
    }
    let at_most = list.pack_short_loops(bound, &mut result, at_most, deadline.share(PACKING));
    let figures = list.figures(&result);
    if (figures.trades, figures.cost) == (best.trades, best.cost) {
        optima.move_to(&result);
        regain_users(&mut optima, bound, best.users, random, &|| deadline.has_passed());
        result = optima.now;
    }
    list.let_idle_users_in(&mut result, &|| deadline.has_passed());
    (result, at_most)
}

fn is_far_past(optima: &Optima<'_>, bound: usize) -> bool {
    let size = |items: &Vec<_>| items.iter().filter(|&&it| optima.list.item(it).is_transfer()).count();
    let sizes: Vec<usize> = optima.now.loops().iter().map(size).collect();
    HOPELESS * sizes.iter().map(|it| it.saturating_sub(bound)).sum::<usize>() > sizes.iter().sum()
}
