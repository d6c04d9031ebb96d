//! Writes the integer program for some requests, and writes it anew whenever a solution shows what it lacks.

use muac_solver::{Budget, Constraint, Enumeration, Exhausted, Program, Solution};
use muac_verifier::ResourceId;

use super::columns::Columns;
use super::delivery::deliver;
use super::listing::{Listings, Purpose};
use super::network::{Aim, Cut, Network};
pub(crate) use super::run::Effort;
use super::run::{Break, Encoded, Run};
use super::scope::Scope;
use super::stocks::Stocks;
use crate::search::constants::{MAX_WRITING_STEPS, MOST_WATCHED};
use crate::search::problem::{Case, Problem, Standing};
use crate::{SearchError, UserId};

/// What a program has been found to need. Without them it allows more than is fair, so its bounds hold all the same.
struct Refinements {
    cuts: Vec<Cut>,
    /// The holdings that may run out, or `None` for all. In a large market most bindings would only serve to stock a
    /// giver, and hardly any exchange needs that.
    watched: Option<Vec<(UserId, ResourceId)>>,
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

    let (mut refinements, mut done) = (Refinements { cuts: Vec::new(), watched: effort.is_large.then(Vec::new) }, 0);
    loop {
        let solve = |encoded: &Encoded<'_, 'a>, budget: &mut Budget<'_>| {
            let steps = if encoded.is_whole { effort.steps_if_whole } else { effort.steps };
            let (mut enumeration, mut solver) = (Enumeration::new(encoded.program, budget)?, None);
            for (problem, standing) in cases.iter_mut().map(|case| &mut **case).skip(done) {
                let demands = problem.gains.iter().map(|gain| (encoded.demands[&gain.0], 1)).collect();
                let mut run = Run { problem, effort, encoded, demands, at_least: standing.at_least, standing, report };
                match budget.within(steps, |budget| run.solve(&mut enumeration, &mut solver, budget)) {
                    Ok(()) | Err(Break::Exhausted) => budget.spend(0)?,
                    other => return other,
                }
                done += 1;
            }
            Ok(())
        };
        match write(&all, &refinements, effort, budget, solve) {
            Ok(()) | Err(Break::Exhausted) => return Ok(()),
            Err(Break::Stranded(cut)) => refinements.cuts.push(cut),
            Err(Break::Overdrawn(user, resource)) => {
                let mut watched = refinements.watched.ok_or(SearchError::UnfairExchange)?;
                watched.push((user, resource));
                refinements.watched = (watched.len() <= MOST_WATCHED).then_some(watched);
            }
            Err(Break::Failed(error)) => return Err(error),
        }
    }
}

/// Writes the program for `all` the resources that some request wants, and runs `work` on it.
fn write<'a>(
    all: &Problem<'a>,
    Refinements { cuts, watched }: &Refinements,
    effort: Effort,
    budget: &mut Budget<'_>,
    work: impl FnOnce(&Encoded<'_, 'a>, &mut Budget<'_>) -> Result<(), Break>,
) -> Result<(), Break> {
    let (market, aim, most) = (all.market, Aim::Request(all, cuts), all.max_transfers as u32);
    let (mut program, mut listings) = (Program::default(), Listings::new(market, Purpose::Request));
    let (stocks, is_whole) = budget.within(effort.writing.min(MAX_WRITING_STEPS), |budget| {
        let Scope { rules, is_whole } = Scope::new(all, effort.width, budget)?;
        let is_watched = |user, resource| watched.as_ref().is_none_or(|it| it.contains(&(user, resource)));
        let stocks = Stocks::new(market, &rules, Some(all), is_watched, &mut program, budget)?;
        let has_all = listings.add_all(rules, &stocks.parties, all.thresholds.listing_steps, budget)?;
        Ok::<_, Exhausted>((stocks, is_whole && has_all))
    })?;
    let demands = all.gains.iter().map(|&gain| (gain.0, stocks.add_demand(all, gain, &mut program))).collect();
    let mut network = Network::new(market, &listings, stocks, aim, &mut program, budget)?;
    let given = program.add_row(Constraint::AtLeast(-i64::from(most)));
    let withheld = program.add_column(0, most, &mut vec![(given, -1)]);
    network.given.insert(all.user, given);
    let columns = budget.within(effort.writing.min(MAX_WRITING_STEPS), |budget| {
        Columns::new(&listings, &mut network, &mut program, budget)
    })?;
    let routes = network.add_routes(most, &mut program, budget)?;
    program.drop_dead_columns();
    budget.spend(10 * program.columns().len())?;
    let read = |solution: &Solution| {
        let sketches = deliver(&listings, &network, &routes, solution, columns.sketches(&listings, solution))?;
        Some(sketches.into_iter().map(|sketch| sketch.instance).collect())
    };
    work(&Encoded { program: &program, is_whole, demands, withheld, read: &read }, budget)
}
