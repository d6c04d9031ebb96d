//! Answers one request from its program: by trying combinations while that is quick, and then by branch and bound.

use std::collections::BTreeMap;

use muac_solver::{BranchAndBound, Branching, Budget, Column, Enumeration, Exhausted, Halt, Program, Solution, Start};
use muac_verifier::ResourceId;
use tracing::debug;

use super::columns::Sketch;
use super::inexact::{Inexact, overpayer};
use super::money::Purse;
use super::network::EntryCut;
use crate::market::money::Net;
use crate::market::order;
use crate::market::rule::RuleKey;
use crate::search::constants::{
    AFTER_STALLING, CHEAPER_STEPS, ENUMERATION_DIVISOR, FEW_COLUMNS, FIRST_LOOK, INEXACT_TRIES, LATER_LOOK, STALLING,
};
use crate::search::problem::{Aspiration, Case, Problem, Standing};
use crate::{Method, SearchError, UserId};

/// How much of a market to write as a program, and how long to work on each request.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// The width of a sample, or `None` for the whole market.
    pub width: Option<usize>,
    /// Whether the program is so large that it pays to leave out the holdings at first.
    pub is_large: bool,
    /// Whether to round amounts so that every solution is fair. Such a program proves nothing.
    pub is_strict: bool,
    /// Whether to leave out the rules that would be lax. The program then proves nothing of those.
    pub leaves_out_lax: bool,
    /// The most steps for writing the program, and for solving one request.
    pub writing: u64,
    pub steps: u64,
    /// In place of `steps`, where the program turns out to hold every rule that matters.
    pub steps_if_whole: u64,
    pub aspiration: Aspiration,
    /// The steps for trying combinations before branch and bound, in place of the usual number.
    pub enumeration: Option<u64>,
}

impl Effort {
    pub fn new(width: Option<usize>, writing: u64, steps: u64) -> Self {
        Self {
            width,
            is_large: false,
            is_strict: false,
            leaves_out_lax: false,
            writing,
            steps,
            steps_if_whole: steps,
            aspiration: Aspiration::Best,
            enumeration: None,
        }
    }
}

/// Why the work on one program ended early.
pub(super) enum Break {
    Exhausted,
    /// Its solution has users pass round a resource that none of them holds.
    Stranded(EntryCut),
    /// Its solution has a user give more than they have.
    Overdrawn(UserId, ResourceId),
    /// Its solution has a user's lot pay their own price.
    OwnLot(UserId, ResourceId),
    Inexact(Inexact),
    /// Its solution uses these rules, which it has only in a lax form.
    Lax(Vec<RuleKey>),
    /// It is small, and branch and bound has got nowhere without its rules' totals.
    Stalled,
    Failed(SearchError),
}

impl Break {
    /// For the log.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Exhausted => "out of steps",
            Self::Stranded(_) => "a card that nobody holds",
            Self::Overdrawn(..) => "a holding ran out",
            Self::OwnLot(..) => "a lot paid its own giver",
            Self::Inexact(_) => "rounded amounts",
            Self::Lax(_) => "a lax rule",
            Self::Stalled => "stalled",
            Self::Failed(_) => "failed",
        }
    }
}

pub(super) type Ended = Result<(), Break>;

impl From<Exhausted> for Break {
    fn from(_: Exhausted) -> Self {
        Self::Exhausted
    }
}

impl From<Halt> for Break {
    fn from(halt: Halt) -> Self {
        SearchError::of(halt).map_or(Self::Exhausted, Self::Failed)
    }
}

/// What a solver needs to know of the program that it works on.
pub(super) struct RequestProgram<'w, 'a> {
    pub program: &'w Program,
    /// The rules that it leaves out for being too hard. `None` if it is only a sample, or strict, and proves nothing.
    pub lacks: Option<Vec<RuleKey>>,
    pub has_lax_rules: bool,
    pub has_totals: bool,
    /// For each wanted resource, a column that at 1 takes what is wanted out of the requester's holdings.
    pub demands: BTreeMap<ResourceId, Column>,
    /// A column that at 1 needs an instance of the required rule.
    pub required: Option<Column>,
    /// A column of which each unit takes one from the `max_transfers` that the requester may give in cards.
    pub withheld: Column,
    /// The requester's purse, and a column of which each unit is one that must stay there.
    pub kept: Option<(Purse, Column)>,
    pub read: &'w dyn Fn(&Solution) -> Result<Vec<Sketch<'a>>, Break>,
}

impl RequestProgram<'_, '_> {
    /// Whether it holds every rule that a best exchange can use.
    pub fn is_whole(&self) -> bool {
        self.lacks.as_ref().is_some_and(Vec::is_empty)
    }

    /// Notes that the program has nothing better than the standing's best.
    pub fn settle(&self, standing: &mut Standing<'_>) {
        standing.is_settled |= self.is_whole();
        if let Some(rules) = &self.lacks {
            standing.settled_without.clone_from(rules);
        }
    }

    /// The least values that a solution of the problem gives some columns. `None` if one can't be that high.
    pub fn demands_of(&self, problem: &Problem<'_>) -> Option<Solution> {
        let gains = problem.gains.iter().map(|gain| self.demands[&gain.resource]);
        let mut demands: Solution = gains.chain(self.required).map(|column| (column, 1)).collect();
        let least_gain = -problem.funds(problem.user);
        match self.kept {
            Some((purse, column)) => {
                demands.extend(Some((column, purse.units_after(least_gain))).filter(|it| it.1 > 0))
            }
            None if least_gain > Net::ZERO => return None,
            None => {}
        }
        demands.iter().all(|&(column, least)| least <= self.program.upper(column)).then_some(demands)
    }
}

/// The two searches in one program. Each is made when it is first needed, and then serves the next request too.
#[derive(Default)]
pub(super) struct Solvers<'p> {
    enumeration: Option<Enumeration<'p>>,
    branching: Option<BranchAndBound<'p>>,
}

/// Narrows the case's standing. Where a cheap exchange is wanted, each that it finds is followed by a cheaper one.
pub(super) fn solve<'p, 'a>(
    case: &mut Case<'a>,
    encoded: &RequestProgram<'p, 'a>,
    effort: Effort,
    solvers: &mut Solvers<'p>,
    budget: &mut Budget<'_>,
    report: &mut dyn FnMut(&Standing<'a>),
) -> Ended {
    let mut run = |Case { problem, standing }: &mut Case<'a>,
                   budget: &mut Budget<'_>,
                   report: &mut dyn FnMut(&Standing<'a>)| {
        let Some(demands) = encoded.demands_of(problem) else {
            encoded.settle(standing);
            return Ok(());
        };
        Run { problem, effort, encoded, demands, at_least: standing.at_least, standing, report }.solve(solvers, budget)
    };
    let ended = run(case, budget, report);
    while let Some(best) = case.standing.cost().filter(|_| effort.aspiration == Aspiration::Cheap) {
        let mut cheaper = Case::new(Problem { most_spent: best.toll.money - Net::from(1), ..case.problem.clone() });
        cheaper.standing.at_least = case.standing.at_least;
        // Whatever stops this, the request's next case starts from the same price.
        _ = budget.within(CHEAPER_STEPS, |budget| run(&mut cheaper, budget, &mut |_| {}));
        if cheaper.standing.best.is_none() {
            return Ok(());
        }
        (case.standing.best, case.standing.is_settled) = (cheaper.standing.best, false);
        report(&case.standing);
    }
    ended
}

/// The work on one request.
struct Run<'r, 'p, 'a> {
    pub problem: &'r Problem<'a>,
    pub effort: Effort,
    pub encoded: &'r RequestProgram<'p, 'a>,
    /// The least values of some columns.
    pub demands: Solution,
    pub standing: &'r mut Standing<'a>,
    pub report: &'r mut dyn FnMut(&Standing<'a>),
    /// No solution of this program has fewer transfers.
    pub at_least: usize,
}

impl<'p> Run<'_, 'p, '_> {
    fn solve(&mut self, solvers: &mut Solvers<'p>, budget: &mut Budget<'_>) -> Ended {
        let Solvers { enumeration, branching: solver } = solvers;
        let (program, most) = (self.encoded.program, self.problem.max_transfers as i64);
        let steps = match self.problem.thresholds.switched_off {
            Some(Method::Enumeration) => 0,
            Some(Method::BranchAndBound) => u64::MAX,
            // Without gifts and bundles the relaxation is nearly whole, so branch and bound is the quicker.
            _ if !self.problem.has_origins() => self.effort.enumeration.unwrap_or(0),
            _ => {
                let usual = (program.columns().len() as u64).pow(2) / ENUMERATION_DIVISOR;
                // Branch and bound has stalled, and from here on goes to its end. So enumeration first gets a real turn.
                let usual = if self.encoded.has_totals { AFTER_STALLING } else { usual };
                self.effort.enumeration.unwrap_or(usual.min(budget.steps_left() / 2))
            }
        };
        if steps > 0 {
            let enumeration = match enumeration {
                Some(enumeration) => enumeration,
                None => enumeration.insert(Enumeration::new(program, budget)?),
            };
            let before = budget.spent();
            let outcome = budget.within(steps, |budget| self.enumerate(enumeration, budget));
            self.log(Method::Enumeration, budget.spent() - before);
            if !matches!(outcome, Err(Break::Exhausted)) {
                return outcome;
            }
        }
        budget.spend(if solver.is_none() { 5 * program.columns().len() } else { 0 })?;
        let solver = solver.get_or_insert_with(|| BranchAndBound::new(program, most, Start::Empty));
        for &(demand, least) in &self.demands {
            solver.set_range(demand, least, program.upper(demand));
        }
        let before = budget.spent();
        let may_stall = !self.encoded.has_totals && program.columns().len() <= FEW_COLUMNS;
        let outcome =
            match budget.within(if may_stall { STALLING } else { u64::MAX }, |it| self.branch_and_bound(solver, it)) {
                Err(Break::Exhausted) if may_stall && !budget.is_used_up() => Err(Break::Stalled),
                outcome => outcome,
            };
        self.log(Method::BranchAndBound, budget.spent() - before);
        for &(demand, _) in &self.demands {
            solver.set_range(demand, 0, 0);
        }
        let columns = self.encoded.kept.map(|it| it.1).into_iter().chain([self.encoded.withheld]);
        for column in columns {
            solver.set_range(column, 0, program.upper(column));
        }
        outcome
    }

    /// Whether it has an exchange, and any will do.
    fn has_enough(&self) -> bool {
        self.effort.aspiration != Aspiration::Best && self.standing.best.is_some()
    }

    fn log(&self, method: Method, steps: u64) {
        debug!(?method, steps, at_least = self.at_least, best = self.standing.cost().map(|it| it.transfers));
    }

    /// Tries every combination of each size in turn.
    fn enumerate(&mut self, enumeration: &mut Enumeration<'_>, budget: &mut Budget<'_>) -> Ended {
        if self.problem.gains.len() > 1
            && let Ok(Some(solution)) =
                budget.within(budget.steps_left() / 2, |budget| self.one_by_one(enumeration, budget))
        {
            match self.accept(&solution) {
                Err(Break::Inexact(_)) => {}
                other => other?,
            }
        }
        enumeration.start_from(self.demands.clone());
        while self.at_least <= self.most_of_use() {
            if !self.improve(enumeration, self.at_least, budget)? {
                self.raise_bound(self.at_least + 1);
            }
        }
        if self.has_enough() {
            return Ok(());
        }
        self.lower_toll(|run, least, ceiling| {
            let others = run.demands.iter().filter(|demand| least.iter().all(|it| it.0 != demand.0));
            enumeration.start_from(others.chain(least).copied().collect());
            run.improve(enumeration, ceiling, budget)
        })
    }

    /// Finds a better exchange within the ceiling, or else proves that there is none and returns false.
    ///
    /// It passes over solutions that fail by their amounts. That proves nothing, so if it finds no other, it breaks off.
    fn improve(
        &mut self,
        enumeration: &mut Enumeration<'_>,
        ceiling: usize,
        budget: &mut Budget<'_>,
    ) -> Result<bool, Break> {
        let mut splits: Option<Vec<_>> = None;
        for _ in 0..INEXACT_TRIES {
            let Some(solution) = enumeration.find(ceiling as i32, budget)? else { break };
            let inexact = match self.accept(&solution) {
                Err(Break::Inexact(inexact)) => inexact,
                other => return other.map(|()| true),
            };
            splits.get_or_insert_default().extend(inexact.splits);
            let Some(column) = inexact.column else { break };
            enumeration.forbid(column);
        }
        splits.map_or(Ok(false), |splits| Err(Break::Inexact(Inexact { splits, column: None })))
    }

    /// Meets one demand after another, each by the least that can be added. `None` unless that beats the best so far.
    fn one_by_one(
        &self,
        enumeration: &mut Enumeration<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<Option<Solution>, Exhausted> {
        let mut solution = Solution::new();
        for &demand in &self.demands {
            let room = self.most_of_use() as i64 - self.encoded.program.cost(&solution);
            solution.push(demand);
            enumeration.start_from(solution);
            let mut extensions = (0..=room as i32).filter_map(|more| enumeration.find(more, budget).transpose());
            let Some(extended) = extensions.next().transpose()? else { return Ok(None) };
            solution = extended;
        }
        Ok(Some(solution))
    }

    fn branch_and_bound(&mut self, solver: &mut BranchAndBound<'_>, budget: &mut Budget<'_>) -> Ended {
        self.relax(solver, budget)?;
        let is_cheap = self.effort.aspiration == Aspiration::Cheap;
        let is_small = self.encoded.program.columns().len() <= FEW_COLUMNS;
        let (mut step, mut last_work, mut skipping) = (1, 0, STALLING);
        while self.at_least <= self.most_of_use() {
            let look = if self.standing.best.is_none() { FIRST_LOOK } else { LATER_LOOK };
            self.look(solver, look.max(last_work / 2), budget)?;
            if self.has_enough() {
                return Ok(());
            }
            if self.standing.best.is_none() && self.problem.gains.len() > 1 {
                self.try_each_alone(solver, look.max(last_work / 2), budget)?;
            }
            // A small program in which a look has found nothing mostly has no solution, and then no ceiling below the last is
            // worth a proof of its own. If it has one, a search under so high a ceiling may never come to it.
            if is_small && !is_cheap && self.standing.best.is_none() {
                match budget.within(skipping, |budget| self.exhaust(solver, usize::MAX, Branching::ForProof, budget)) {
                    Err(Break::Exhausted) => budget.spend(0)?,
                    other => other?,
                }
                skipping = skipping.saturating_add(skipping / 2).max(last_work);
            }
            // A cheap exchange may be of any size.
            let (before, ceiling) = (budget.spent(), if is_cheap { usize::MAX } else { self.at_least + step - 1 });
            self.exhaust(solver, ceiling, Branching::ForProof, budget)?;
            if is_cheap && self.has_enough() {
                return Ok(());
            }
            // Each ceiling should take a few times the work of the last, so that the earlier ones cost little.
            let work = budget.spent() - before;
            (step, last_work) = (if work < 2 * last_work { 2 * step } else { step.div_ceil(2) }, work);
        }
        self.lower_toll(|run, least, ceiling| {
            for &(column, least) in least {
                solver.set_range(column, least, run.encoded.program.upper(column));
            }
            solver.restart();
            solver
                .next(ceiling as i64, Branching::ForProof, budget)?
                .map_or(Ok(false), |it| run.accept(&it).map(|()| true))
        })
    }

    /// Looks for a demand that can't be met even without the others, whose many ways would multiply the branches.
    fn try_each_alone(&mut self, solver: &mut BranchAndBound<'_>, steps: u64, budget: &mut Budget<'_>) -> Ended {
        let (demands, ceiling) = (self.demands[..self.problem.gains.len()].to_vec(), self.most_of_use());
        for &(alone, _) in &demands {
            for &(it, _) in &demands {
                solver.set_range(it, (it == alone).into(), 1);
            }
            let steps = steps / demands.len() as u64;
            match budget.within(steps, |budget| solver.next(ceiling as i64, Branching::ForProof, budget)) {
                Ok(None) => self.raise_bound(ceiling + 1),
                Ok(Some(_)) | Err(Halt::Exhausted) => budget.spend(0)?,
                Err(halt) => return Err(halt.into()),
            }
        }
        for &(it, _) in &demands {
            solver.set_range(it, 1, 1);
        }
        Ok(())
    }

    /// The most transfers that an exchange can have and still be an improvement.
    fn most_of_use(&self) -> usize {
        self.standing.cost().map_or(self.problem.max_transfers, |best| best.transfers - 1)
    }

    fn raise_bound(&mut self, at_least: usize) {
        self.at_least = self.at_least.max(at_least).min(self.most_of_use() + 1);
        if self.encoded.is_whole() && self.at_least > self.standing.at_least {
            self.standing.at_least = self.at_least;
            (self.report)(self.standing);
        }
    }

    /// Solves the relaxation under rising ceilings. A low ceiling keeps dual values low, and so near the request.
    fn relax(&mut self, solver: &mut BranchAndBound<'_>, budget: &mut Budget<'_>) -> Result<(), Halt> {
        while self.at_least <= self.most_of_use() {
            let ceiling = (self.at_least + 2 + self.at_least / 4).min(self.most_of_use());
            let bound = solver.bound(ceiling as i64, budget)?.max(0) as usize;
            self.raise_bound(bound);
            if bound <= ceiling {
                break;
            }
        }
        Ok(())
    }

    /// Searches under a generous ceiling for a while.
    fn look(&mut self, solver: &mut BranchAndBound<'_>, steps: u64, budget: &mut Budget<'_>) -> Ended {
        let ceiling = if self.effort.aspiration == Aspiration::Cheap { usize::MAX } else { 2 * self.at_least + 4 };
        match budget.within(steps, |budget| self.exhaust(solver, ceiling, Branching::ForSolution, budget)) {
            Err(Break::Exhausted) => Ok(budget.spend(0)?),
            other => other,
        }
    }

    /// Finds the smallest exchange within the ceiling, or proves that there is none.
    fn exhaust(
        &mut self,
        solver: &mut BranchAndBound<'_>,
        ceiling: usize,
        branching: Branching,
        budget: &mut Budget<'_>,
    ) -> Ended {
        let mut ceiling = ceiling.min(self.most_of_use());
        solver.restart();
        while ceiling >= self.at_least
            && let Some(solution) = solver.next(ceiling as i64, branching, budget)?
        {
            self.accept(&solution)?;
            if self.has_enough() && (branching == Branching::ForSolution || self.effort.aspiration == Aspiration::Cheap)
            {
                return Ok(());
            }
            ceiling = self.most_of_use();
            if branching == Branching::ForSolution {
                solver.restart();
            }
        }
        self.raise_bound(ceiling + 1);
        Ok(())
    }

    /// Among the exchanges of the best size, finds one that takes least from the requester. That settles the request.
    ///
    /// `improve` takes least values for some columns, and a ceiling. A sample is worth searching for money, not for cards.
    fn lower_toll(
        &mut self,
        mut improve: impl FnMut(&mut Self, &[(Column, u32)], usize) -> Result<bool, Break>,
    ) -> Ended {
        let RequestProgram { program, kept, withheld, .. } = *self.encoded;
        let keeping = |gain| kept.map(|(purse, column)| (column, purse.units_after(gain)));
        while let Some(best) = self.standing.cost()
            && let Some(more) = keeping(Net::from(1) - best.toll.money).filter(|it| it.1 <= program.upper(it.0))
            && improve(self, &[more], best.transfers)?
        {}
        while let Some(best) = self.standing.cost().filter(|best| best.toll.cards > 0 && self.encoded.is_whole())
            && let fewer = (withheld, (self.problem.max_transfers + 1 - best.toll.cards) as u32)
            && improve(self, &Vec::from_iter([fewer].into_iter().chain(keeping(-best.toll.money))), best.transfers)?
        {
        }
        self.encoded.settle(self.standing);
        (self.report)(self.standing);
        Ok(())
    }

    fn accept(&mut self, solution: &Solution) -> Ended {
        let sketches = (self.encoded.read)(solution)?;
        let cards = sketches.iter().flat_map(|it| it.instance.promises()).filter(|&(_, amount)| amount == 0);
        let edges: Vec<_> = cards.map(|(it, _)| (it.from, it.resource, Some(it.to))).collect();
        for &(user, resource, _) in &edges {
            let mut gain = 0;
            for &(from, _, to) in edges.iter().filter(|&&(_, moved, _)| moved == resource) {
                gain += i64::from(to == Some(user)) - i64::from(from == user);
            }
            if gain < self.problem.least_gain(user, resource) {
                return Err(Break::Overdrawn(user, resource));
            }
        }
        if let Some((resource, users)) = order::stranded(self.problem.market, &edges) {
            return Err(Break::Stranded(EntryCut { resource, users }));
        }
        if let Some(payer) = overpayer(self.problem, &sketches) {
            return Err(Break::Inexact(Inexact::new(self.problem, &sketches, payer)));
        }
        let before = self.standing.cost();
        self.standing.consider(self.problem.user, sketches.iter().map(|it| it.instance.clone()).collect());
        (self.report)(self.standing);
        // Every solution under the ceiling is an improvement, unless the requester was charged too little.
        match self.encoded.kept {
            _ if self.standing.cost() != before => Ok(()),
            Some(_) => Err(Break::Inexact(Inexact::new(self.problem, &sketches, self.problem.user))),
            None => Err(Break::Failed(SearchError::UnfairExchange)),
        }
    }
}
