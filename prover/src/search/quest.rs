//! One request from start to end, as a series of cases in the smallest order.
//!
//! The methods know only that order, and a limit on what the requester spends. The cheapest order lowers the limit
//! step by step. Say that a sword is on sale for $15, and that a $4 pin gets one by a swap:
//!
//! | Case | Finds |
//! | --- | --- |
//! | No limit | The sale, in two transfers |
//! | Less than $15 | The pin and the swap, in three |
//! | Less than $4 | That there is none, so $4 is the least |
//! | At most $4 | The smallest at that price. It is left out if the second case has proved its answer. |

use muac_solver::Budget;

use super::backtracking::Backtracker;
use super::constants::STEPS_PER_BID;
use super::direct::{bids_for, cheapest_purchase};
use super::problem::{Aspiration, Candidate, Case, Cost, Problem, Standing};
use crate::market::money::Net;
use crate::{Answer, Exchange, Order, Outcome, SearchError};

/// The case that comes next.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// The request as it is.
    Unlimited,
    /// Any exchange that is cheaper than the best.
    Cheaper,
    /// The smallest exchange at the best one's price.
    SamePrice,
    Done,
}

#[derive(Clone)]
pub(super) struct Quest<'a> {
    pub problem: Problem<'a>,
    stage: Stage,
    /// The best exchange in the request's order, and the bound on all exchanges. It is settled once that exchange is
    /// proved the best at its price.
    known: Standing<'a>,
    pub seeks_cheapest: bool,
}

impl<'a> Quest<'a> {
    pub fn new(problem: Problem<'a>) -> Self {
        let seeks_cheapest = problem.order == Order::Cheapest && problem.deals_in_money();
        let mut quest = Self { problem, stage: Stage::Unlimited, known: Standing::default(), seeks_cheapest };
        let mut standing = Case::new(quest.problem.clone()).standing;
        if seeks_cheapest
            && !standing.is_settled
            && let Some(purchase) = cheapest_purchase(&quest.problem)
        {
            standing.consider(quest.problem.user, purchase);
        }
        if standing.is_settled {
            quest.learn(standing);
        } else {
            quest.known = standing;
        }
        quest
    }

    /// `None` once the request is answered.
    pub fn next_case(&self) -> Option<Case<'a>> {
        let price = self.known.cost().map_or(Net::ENDLESS, |it| it.toll.money);
        let limited = |most_spent| Case::new(Problem { most_spent, ..self.problem.clone() });
        let mut case = match self.stage {
            Stage::Unlimited => Case::new(self.problem.clone()),
            Stage::Cheaper => limited(price - Net::from(1)),
            Stage::SamePrice => limited(price),
            Stage::Done => return None,
        };
        case.standing.at_least = self.known.at_least;
        if self.stage != Stage::Cheaper {
            case.standing.best = self.known.best.clone();
        }
        Some(case)
    }

    /// What the next case is for.
    pub fn aspiration(&self) -> Aspiration {
        match self.stage {
            Stage::Unlimited if self.seeks_cheapest => Aspiration::First,
            Stage::Cheaper => Aspiration::Cheap,
            _ => Aspiration::Best,
        }
    }

    /// Takes what was found out about the [next case](Self::next_case), and says whether that was enough to move on.
    pub fn learn(&mut self, found: Standing<'a>) -> bool {
        let has_none = found.best.is_none() && (found.is_settled || found.at_least > self.problem.max_transfers);
        let is_enough = has_none || self.aspiration().is_met(&found);
        if self.stage == Stage::Unlimited {
            let least = found.cost().filter(|_| found.is_settled).map_or(found.at_least, |it| it.transfers);
            self.known.at_least = if has_none { self.problem.max_transfers + 1 } else { least };
        }
        if found.cost().is_some_and(|cost| self.is_as_good(cost)) {
            (self.known.best, self.known.is_settled) = (found.best, found.is_settled);
        }
        self.known.settled_without = if is_enough { Vec::new() } else { found.settled_without };
        self.stage = match self.stage {
            stage if !is_enough => stage,
            Stage::Unlimited | Stage::Cheaper if self.seeks_cheapest && !has_none => Stage::Cheaper,
            Stage::Cheaper if !self.known.is_settled => Stage::SamePrice,
            _ => Stage::Done,
        };
        is_enough
    }

    /// Whether an exchange of this cost is no worse than the best, in the request's order.
    fn is_as_good(&self, cost: Cost) -> bool {
        let rank = |it: Cost| (self.seeks_cheapest.then_some(it.toll.money), it);
        self.known.cost().is_none_or(|best| rank(cost) <= rank(best))
    }

    /// Gives a sale to the highest bid that meets it as well as the best exchange does.
    pub fn prefer_highest_bid(&mut self, budget: &mut Budget<'_>) {
        let (Some(best), &[sale]) = (self.known.cost(), &self.problem.required[..]) else { return };
        let as_good = Problem { most_spent: best.toll.money, max_transfers: best.transfers, ..self.problem.clone() };
        let mut backtracker = Backtracker::new(&Problem { gains: Vec::new(), ..as_good.clone() });
        for bid in bids_for(&self.problem, sale) {
            let mut case = Case::new(Problem { required: vec![sale, bid], ..as_good.clone() });
            backtracker.take_turn(&mut case, STEPS_PER_BID, budget);
            if case.standing.cost().is_some_and(|cost| self.is_as_good(cost)) {
                self.known.best = case.standing.best;
                return;
            }
            if budget.is_used_up() {
                return;
            }
        }
    }

    /// The outcome if the work on the next case ended with this standing.
    pub fn outcome_with(&self, so_far: &Standing<'a>) -> Result<Outcome, SearchError> {
        let mut quest = self.clone();
        quest.learn(so_far.clone());
        quest.outcome()
    }

    pub fn outcome(&self) -> Result<Outcome, SearchError> {
        let Self { problem, known, .. } = self;
        let proved_without = known.settled_without.clone();
        let Some(Candidate { cost, instances }) = &known.best else {
            let answer = if self.stage == Stage::Done { Answer::None } else { Answer::Unknown };
            return Ok(Outcome { answer, at_least: known.at_least.max(1), cheapest: false, proved_without });
        };
        let exchange =
            Exchange::assemble(problem.market, problem.user, instances).ok_or(SearchError::UnfairExchange)?;
        let at_least = known.at_least.min(cost.transfers);
        let cheapest = if self.seeks_cheapest {
            matches!(self.stage, Stage::SamePrice | Stage::Done)
        } else {
            let moves_no_money = || !problem.deals_in_money() && !problem.may_be_paid();
            (known.is_settled && problem.order == Order::Smallest) || moves_no_money()
        };
        Ok(Outcome {
            answer: Answer::Found { exchange, minimal: at_least == cost.transfers },
            at_least,
            cheapest,
            proved_without,
        })
    }
}
