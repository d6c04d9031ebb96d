//! Answers requests with an integer program: a first exchange, then better ones, then the proof.

use muac_verifier::ResourceId;

use super::columns::Columns;
use super::delivery::deliver;
use super::flows::{Aim, Cut, Flows};
use super::listing::{Listings, MAX_WRITING_STEPS, Purpose};
use super::scope::Scope;
use super::stocks::Stocks;
use crate::budget::{Budget, Exhausted};
use crate::instance::Instance;
use crate::problem::{Problem, Standing};
use crate::solver::{Branching, Column, Constraint, Halt, Program, Solution, Solver, Start};
use crate::{SearchError, order};

/// The least work of a look for a first exchange, and of one for a better exchange.
const FIRST_LOOK: u64 = 6_000_000;
const LATER_LOOK: u64 = 300_000;

/// How much of a market to write as a program, and how long to work on each request.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// The width of a sample, or `None` for the whole market.
    pub width: Option<usize>,
    /// The most steps for writing the program, and for solving one request.
    pub writing: u64,
    pub steps: u64,
    /// In place of `steps`, where the program turns out to hold every rule that matters.
    pub steps_if_whole: u64,
    /// Whether to go on to the next request as soon as there is any exchange.
    pub takes_first: bool,
}

/// A request, with what is known of it.
pub(crate) type Case<'a> = (Problem<'a>, Standing<'a>);

/// Why the work on one program ended early.
enum Break {
    Exhausted,
    /// Its solution has users pass round a resource that none of them holds.
    Stranded(Cut),
    Failed(SearchError),
}

impl From<Exhausted> for Break {
    fn from(_: Exhausted) -> Self {
        Self::Exhausted
    }
}

impl From<Halt> for Break {
    fn from(halt: Halt) -> Self {
        if let Halt::Numerical = halt { Self::Failed(SearchError::Numerical) } else { Self::Exhausted }
    }
}

/// Narrows the standings of requests that differ only in what they want, and calls `report` when it has.
pub(crate) fn narrow<'a>(
    cases: &mut [&mut Case<'a>],
    effort: Effort,
    budget: &mut Budget<'_>,
    report: &mut dyn FnMut(&Standing<'a>),
) -> Result<(), SearchError> {
    let Some(mut all) = cases.first().map(|case| case.0.clone()) else { return Ok(()) };
    all.gains = cases.iter().flat_map(|case| &case.0.gains).copied().collect();
    all.gains.sort_unstable();
    let wants: Vec<_> = cases.iter().map(|case| case.0.gains.clone()).collect();
    let (mut cuts, mut done) = (Vec::new(), 0);
    loop {
        let solve = |solver: &mut Solver<'_>, written: &Written<'_, 'a>, budget: &mut Budget<'_>| {
            let steps = if written.is_whole { effort.steps_if_whole } else { effort.steps };
            for ((problem, standing), &demand) in
                cases.iter_mut().map(|case| &mut **case).zip(&written.demands).skip(done)
            {
                let mut run = Run { problem, solver, written, at_least: standing.at_least, standing, report };
                run.solver.set_range(demand, 1, 1);
                match budget.within(steps, |budget| run.solve(effort.takes_first, budget)) {
                    Ok(()) | Err(Break::Exhausted) => budget.spend(0)?,
                    other => return other,
                }
                solver.set_range(demand, 0, 0);
                solver.set_range(written.withheld, 0, 0);
                done += 1;
            }
            Ok(())
        };

        match write(&all, &wants, &cuts, effort, budget, solve) {
            Ok(()) | Err(Break::Exhausted) => return Ok(()),
            Err(Break::Stranded(cut)) => cuts.push(cut),
            Err(Break::Failed(error)) => return Err(error),
        }
    }
}

/// What a solver needs to know of the program that it works on.
struct Written<'w, 'a> {
    /// Whether it holds every rule that a smallest exchange can use. If not, it proves nothing.
    is_whole: bool,
    /// For each request, a column that at 1 takes what is wanted out of the requester's holdings.
    demands: Vec<Column>,
    /// A column of which each unit takes one from the `max_transfers` that the requester may give.
    withheld: Column,
    read: &'w dyn Fn(&Solution) -> Option<Vec<Instance<'a>>>,
}

/// Writes the program for `all` the resources that some request wants, and runs `work` on it.
fn write<'a>(
    all: &Problem<'a>,
    requests: &[Vec<(ResourceId, i64)>],
    cuts: &[Cut],
    effort: Effort,
    budget: &mut Budget<'_>,
    work: impl FnOnce(&mut Solver<'_>, &Written<'_, 'a>, &mut Budget<'_>) -> Result<(), Break>,
) -> Result<(), Break> {
    let (market, aim, most) = (all.market, Aim::Request(all, cuts), all.max_transfers as u32);
    let (mut program, mut listings) = (Program::default(), Listings::new(market, Purpose::Request));
    let (stocks, is_whole) = budget.within(effort.writing.min(MAX_WRITING_STEPS), |budget| {
        let Scope { rules, is_whole } = Scope::new(all, effort.width, budget)?;
        let stocks = Stocks::new(market, &rules, Some(all), &mut program, budget)?;
        let has_all = listings.add_all(rules, &stocks.parties, budget)?;
        Ok::<_, Exhausted>((stocks, is_whole && has_all))
    })?;
    let demands = requests.iter().map(|gains| stocks.add_demand(all, gains, &mut program)).collect();
    let mut flows = Flows::new(market, &listings, stocks, aim, &mut program, budget)?;
    let given = program.add_row(Constraint::AtLeast(-i64::from(most)));
    let withheld = program.add_column(0, most, &mut vec![(given, -1)]);
    flows.given.insert(all.user, given);
    let columns = budget.within(effort.writing.min(MAX_WRITING_STEPS), |budget| {
        Columns::new(&listings, &mut flows, &mut program, budget)
    })?;
    let routes = flows.add_routes(most, &mut program, budget)?;
    program.drop_dead_columns();
    budget.spend(10 * program.columns().len())?;
    let read = |solution: &Solution| {
        let sketches = deliver(&listings, &flows, &routes, solution, columns.sketches(&listings, solution))?;
        Some(sketches.into_iter().map(|sketch| sketch.instance).collect())
    };
    work(
        &mut Solver::new(&program, most.into(), Start::Empty),
        &Written { is_whole, demands, withheld, read: &read },
        budget,
    )
}

/// The work on one request.
struct Run<'r, 'p, 'a> {
    problem: &'r Problem<'a>,
    solver: &'r mut Solver<'p>,
    written: &'r Written<'r, 'a>,
    standing: &'r mut Standing<'a>,
    report: &'r mut dyn FnMut(&Standing<'a>),
    /// No solution of this program has fewer transfers.
    at_least: usize,
}

impl Run<'_, '_, '_> {
    fn solve(&mut self, takes_first: bool, budget: &mut Budget<'_>) -> Result<(), Break> {
        self.relax(budget)?;
        let (mut step, mut last_work) = (1, 0);
        while self.at_least <= self.most_of_use() {
            let look = if self.standing.best.is_none() { FIRST_LOOK } else { LATER_LOOK };
            self.look(look.max(last_work / 2), takes_first, budget)?;
            if takes_first && self.standing.best.is_some() {
                return Ok(());
            }
            let (before, ceiling) = (budget.spent(), self.at_least + step - 1);
            self.exhaust(ceiling, Branching::ForProof, false, budget)?;
            // Each ceiling should take a few times the work of the last, so that the earlier ones cost little.
            let work = budget.spent() - before;
            (step, last_work) = (if work < 2 * last_work { 2 * step } else { step.div_ceil(2) }, work);
        }
        if self.written.is_whole {
            self.give_least(budget)?;
            self.standing.is_settled = true;
        }
        Ok(())
    }

    /// The most transfers that an exchange can have and still be an improvement.
    fn most_of_use(&self) -> usize {
        self.standing.cost().map_or(self.problem.max_transfers, |best| best.transfers - 1)
    }

    fn raise_bound(&mut self, at_least: usize) {
        self.at_least = self.at_least.max(at_least).min(self.most_of_use() + 1);
        if self.written.is_whole && self.at_least > self.standing.at_least {
            self.standing.at_least = self.at_least;
            (self.report)(self.standing);
        }
    }

    /// Solves the relaxation under rising ceilings. A low ceiling keeps prices low, and so keeps them near the request.
    fn relax(&mut self, budget: &mut Budget<'_>) -> Result<(), Exhausted> {
        while self.at_least <= self.most_of_use() {
            let ceiling = (self.at_least + 2 + self.at_least / 4).min(self.most_of_use());
            let bound = self.solver.bound(ceiling as i64, budget)?.max(0) as usize;
            self.raise_bound(bound);
            if bound <= ceiling {
                break;
            }
        }
        Ok(())
    }

    /// Searches under a generous ceiling for a while.
    fn look(&mut self, steps: u64, takes_first: bool, budget: &mut Budget<'_>) -> Result<(), Break> {
        let ceiling = 2 * self.at_least + 4;
        match budget.within(steps, |budget| self.exhaust(ceiling, Branching::ForSolution, takes_first, budget)) {
            Err(Break::Exhausted) => Ok(budget.spend(0)?),
            other => other,
        }
    }

    /// Finds the smallest exchange within the ceiling, or proves that there is none.
    fn exhaust(
        &mut self,
        ceiling: usize,
        branching: Branching,
        takes_first: bool,
        budget: &mut Budget<'_>,
    ) -> Result<(), Break> {
        let mut ceiling = ceiling.min(self.most_of_use());
        self.solver.restart();
        while ceiling >= self.at_least
            && let Some(solution) = self.solver.next(ceiling as i64, branching, budget)?
        {
            self.accept(&solution)?;
            if takes_first {
                return Ok(());
            }
            ceiling = self.most_of_use();
            if branching == Branching::ForSolution {
                self.solver.restart();
            }
        }
        self.raise_bound(ceiling + 1);
        Ok(())
    }

    /// Among the exchanges of the best size, finds one in which the requester gives least.
    fn give_least(&mut self, budget: &mut Budget<'_>) -> Result<(), Break> {
        let most = self.problem.max_transfers as u32;
        while let Some(best) = self.standing.cost().filter(|best| best.given > 0) {
            self.solver.set_range(self.written.withheld, most + 1 - best.given as u32, most);
            let Some(solution) = self.solver.next(best.transfers as i64, Branching::ForProof, budget)? else { break };
            self.accept(&solution)?;
        }
        Ok(())
    }

    fn accept(&mut self, solution: &Solution) -> Result<(), Break> {
        let instances = (self.written.read)(solution).ok_or(Break::Failed(SearchError::UnfairExchange))?;
        let transfers = instances.iter().flat_map(Instance::promises);
        let edges: Vec<_> = transfers.map(|it| (it.from, it.resource, Some(it.to))).collect();
        if let Some((resource, users)) = order::stranded(self.problem.market, &edges) {
            return Err(Break::Stranded(Cut { resource, users }));
        }
        let before = self.standing.cost();
        self.standing.consider(self.problem.user, instances);
        (self.report)(self.standing);
        // Every solution under the ceiling is an improvement, unless it was read wrongly.
        if self.standing.cost() == before { Err(Break::Failed(SearchError::UnfairExchange)) } else { Ok(()) }
    }
}
