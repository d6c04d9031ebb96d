//! How backtracking and the program share the work on one request, and two cores.

use std::thread;

use muac_solver::{Budget, Race};

use super::backtracking::Backtracker;
use super::constants::{
    BACKTRACKING_STEP, FIRST_SAMPLE, FIRST_TURN, LOOKAHEAD_STEPS_PER_RULE, MAX_LOOKAHEAD_RULES,
    ROUNDS_FOR_BACKTRACKING, STEPS_PER_RULE, WHOLE_FACTOR,
};
use super::encoding::request::{Effort, narrow};
use super::problem::{Case, Problem, Standing};
use super::quest::Until;
use crate::SearchError;

/// Works in rounds of growing effort, until one of the methods settles the request.
pub(super) fn take_turns<'a>(
    case: &mut Case<'a>,
    until: Until,
    budget: &mut Budget<'_>,
    report: &mut dyn FnMut(&Standing<'a>),
) -> Result<(), SearchError> {
    if case.standing.is_settled {
        return Ok(());
    }
    let problem = case.problem.clone();
    let mut backtracker = Backtracker::new(&problem);
    // Most requests end here, and never start a thread.
    let rounds_alone = if problem.has_origins() { 1 } else { ROUNDS_FOR_BACKTRACKING };
    for round in 0..rounds_alone {
        if is_open(case, budget) {
            backtracker.take_turn(case, turn(&problem, FIRST_TURN, round), budget);
        }
    }
    let may_try_whole =
        (problem.thresholds.few_rules + 1..=problem.thresholds.too_many_rules).contains(&problem.index.rule_count());
    let mut round = 0;
    while is_open(case, budget) && (until == Until::Settled || case.standing.best.is_none()) {
        report(&case.standing);
        let steps = turn(&problem, FIRST_TURN, rounds_alone + round);
        // A small market's first program is over so soon that a second thread would only hold it up.
        if sample_width(&problem, round).is_none() && round == 0 {
            by_samples(case, until, &mut round, budget, report)?;
        } else {
            race(case, (&mut backtracker, steps), budget, |case, budget| {
                by_samples(case, until, &mut round, budget, report)
            })?;
        }
        // The whole program is slow to write, so a first exchange from a sample is worth waiting a round for.
        let is_due = if case.standing.best.is_some() { until == Until::Settled } else { round > 0 };
        if is_due && is_open(case, budget) && may_try_whole {
            // Until there is an exchange, a wider sample is the likelier to find one, and mustn't wait long.
            let steps = sample_steps(round) * if case.standing.best.is_some() { WHOLE_FACTOR } else { 1 };
            let effort = Effort { is_large: true, ..Effort::new(None, u64::MAX, sample_steps(round)) };
            let effort = Effort { steps_if_whole: steps, ..effort };
            let backtracking = (&mut backtracker, steps / BACKTRACKING_STEP);
            race(case, backtracking, budget, |case, budget| narrow(&mut [case], effort, budget, report))?;
        }
        round += 1;
    }
    Ok(())
}

fn is_open(case: &Case<'_>, budget: &Budget<'_>) -> bool {
    !case.standing.is_settled && !budget.is_used_up()
}

/// Solves the round's sample, or a small market's whole program. The lookahead's first turn is a long one, so beside it
/// a first sample without an exchange is followed at once by the second.
fn by_samples<'a>(
    case: &mut Case<'a>,
    until: Until,
    round: &mut u32,
    budget: &mut Budget<'_>,
    report: &mut dyn FnMut(&Standing<'a>),
) -> Result<(), SearchError> {
    if case.problem.thresholds.switched_off == Some(crate::Method::Samples)
        && sample_width(&case.problem, *round).is_some()
    {
        return Ok(());
    }
    loop {
        let (width, writing) = (sample_width(&case.problem, *round), writing(&case.problem, *round));
        let steps = sample_steps(*round);
        let steps_if_whole = if until == Until::Settled { u64::MAX } else { steps };
        let effort = Effort { steps_if_whole, ..Effort::new(width, writing, steps) };
        narrow(&mut [case], effort, budget, report)?;
        let lacks_exchange =
            |case: &Case<'_>, budget: &Budget<'_>| case.standing.best.is_none() && is_open(case, budget);
        // Where balances are tight, one solution after another fails by its amounts.
        if lacks_exchange(case, budget) && width.is_some() && case.problem.index.has_money() {
            narrow(&mut [case], Effort { is_strict: true, takes_first: true, ..effort }, budget, report)?;
        }
        if !lacks_exchange(case, budget) || *round > 0 || lookahead_steps(&case.problem).is_none() {
            return Ok(());
        }
        *round += 1;
    }
}

fn sample_steps(round: u32) -> u64 {
    FIRST_SAMPLE << (2 * round).min(30)
}

/// The least steps for a turn of the lookahead, where it is of use. A small market's program is as quick, and without
/// gifts and bundles distances are a sharp estimate.
fn lookahead_steps(problem: &Problem<'_>) -> Option<u64> {
    let rules = problem.index.rule_count();
    let is_large = (problem.thresholds.few_rules + 1..=MAX_LOOKAHEAD_RULES).contains(&rules);
    (is_large && problem.has_origins()).then_some(LOOKAHEAD_STEPS_PER_RULE * rules as u64)
}

/// Runs the program here, and so many steps of backtracking on another thread, both from the same standing.
///
/// The one that settles the request with less work gives the answer. If neither does, what they have found is joined.
fn race<'a>(
    case: &mut Case<'a>,
    (backtracker, steps): (&mut Backtracker<'a>, u64),
    budget: &Budget<'_>,
    by_program: impl FnOnce(&mut Case<'a>, &mut Budget<'_>) -> Result<(), SearchError>,
) -> Result<(), SearchError> {
    let (race, mut backtracked) = (Race::default(), case.clone());
    let finish =
        |standing: &Standing<'_>, budget: &Budget<'_>| if standing.is_settled { budget.finish() } else { u64::MAX };
    let (by_backtracking, by_program) = thread::scope(|scope| {
        let other = scope.spawn(|| {
            let budget = &mut budget.enter(&race, BACKTRACKING_STEP);
            if let Some(least) = lookahead_steps(&backtracked.problem) {
                backtracker.look_ahead(&mut backtracked, steps.max(least), budget);
            }
            backtracker.take_turn(&mut backtracked, steps, budget);
            finish(&backtracked.standing, budget)
        });
        let budget = &mut budget.enter(&race, 1);
        let by_program = by_program(case, budget).map(|()| finish(&case.standing, budget));
        (other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), by_program)
    });
    if by_backtracking < by_program? {
        case.standing = backtracked.standing;
    } else if !case.standing.is_settled {
        case.standing.join(backtracked.standing);
    }
    Ok(())
}

/// The steps for backtracking in a round. At first it is no more than writing the whole program would take.
pub(crate) fn turn(problem: &Problem<'_>, first: u64, round: u32) -> u64 {
    first.min(STEPS_PER_RULE * (problem.index.rule_count() as u64 + 20)) << (2 * round).min(40)
}

/// The steps for writing a program in a round, so that a few rules with very many bindings don't hold up backtracking.
pub(crate) fn writing(problem: &Problem<'_>, round: u32) -> u64 {
    (10 * STEPS_PER_RULE * (problem.index.rule_count() as u64 + 500)) << (2 * round).min(20)
}

/// The width of a round's sample, or `None` where the market is small enough to take whole.
pub(crate) fn sample_width(problem: &Problem<'_>, round: u32) -> Option<usize> {
    (problem.index.rule_count() > problem.thresholds.few_rules)
        .then_some(problem.thresholds.first_width << round.min(20))
}
