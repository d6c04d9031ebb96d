//! How backtracking and the program share the work on one request, and two cores.

use std::thread;

use muac_solver::{Budget, Race};

use super::backtracking::Backtracker;
use super::constants::{
    BACKTRACKING_STEP, FIRST_SAMPLE, FIRST_TURN, LOOKAHEAD_STEPS_PER_RULE, ROUNDS_FOR_BACKTRACKING, STEPS_PER_RULE,
    WHOLE_FACTOR,
};
use super::encoding::request::{Effort, narrow};
use super::problem::{Case, Problem, Standing};
use crate::SearchError;

/// Works in rounds of growing effort, until one of the methods settles the request.
pub(super) fn take_turns<'a>(
    case: &mut Case<'a>,
    budget: &mut Budget<'_>,
    report: &mut dyn FnMut(&Standing<'a>),
) -> Result<(), SearchError> {
    let problem = case.0.clone();
    let is_open = |case: &Case<'_>, budget: &Budget<'_>| !case.1.is_settled && !budget.is_used_up();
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
    while is_open(case, budget) {
        report(&case.1);
        let (width, steps) = (sample_width(&problem, round), FIRST_SAMPLE << (2 * round).min(30));
        let effort = Effort { steps_if_whole: u64::MAX, ..Effort::new(width, writing(&problem, round), steps) };
        let mut by_program = |case: &mut Case<'a>, budget: &mut Budget<'_>| {
            narrow(&mut [case], effort, budget, report)?;
            // Where balances are tight, one solution after another fails by its amounts.
            if case.1.best.is_none() && is_open(case, budget) && width.is_some() && problem.index.has_money() {
                narrow(&mut [case], Effort { is_strict: true, takes_first: true, ..effort }, budget, report)?;
            }
            Ok(())
        };
        // A small market's first program is over so soon that a second thread would only hold it up.
        if width.is_none() && round == 0 {
            by_program(case, budget)?;
        } else {
            race(case, (&mut backtracker, turn(&problem, FIRST_TURN, rounds_alone + round)), by_program, budget)?;
        }
        // The whole program is slow to write, so a first exchange from a sample is worth waiting a round for.
        if (case.1.best.is_some() || round > 0) && is_open(case, budget) && may_try_whole {
            // Until there is an exchange, a wider sample is the likelier to find one, and mustn't wait long.
            let factor = if case.1.best.is_some() { WHOLE_FACTOR } else { 1 };
            let (whole, steps) = (Effort::new(None, u64::MAX, steps), factor * steps);
            let effort = Effort { is_large: true, steps_if_whole: steps, ..whole };
            let by_program = |case: &mut Case<'a>, budget: &mut Budget<'_>| narrow(&mut [case], effort, budget, report);
            race(case, (&mut backtracker, steps / BACKTRACKING_STEP), by_program, budget)?;
        }
        round += 1;
    }
    Ok(())
}

/// Runs the program here, and so many steps of backtracking on another thread, both from the same standing.
///
/// The one that settles the request with less work gives the answer. If neither does, what they have found is joined.
fn race<'a>(
    case: &mut Case<'a>,
    (backtracker, steps): (&mut Backtracker<'a>, u64),
    by_program: impl FnOnce(&mut Case<'a>, &mut Budget<'_>) -> Result<(), SearchError>,
    budget: &Budget<'_>,
) -> Result<(), SearchError> {
    let (race, mut backtracked) = (Race::default(), case.clone());
    let finish =
        |standing: &Standing<'_>, budget: &Budget<'_>| if standing.is_settled { budget.finish() } else { u64::MAX };
    let (by_backtracking, by_program) = thread::scope(|scope| {
        let other = scope.spawn(|| {
            let budget = &mut budget.enter(&race, BACKTRACKING_STEP);
            let least = LOOKAHEAD_STEPS_PER_RULE * backtracked.0.index.rule_count() as u64;
            backtracker.look_ahead(&mut backtracked, steps.max(least), budget);
            backtracker.take_turn(&mut backtracked, steps, budget);
            finish(&backtracked.1, budget)
        });
        let budget = &mut budget.enter(&race, 1);
        let by_program = by_program(case, budget).map(|()| finish(&case.1, budget));
        (other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), by_program)
    });
    if by_backtracking < by_program? {
        case.1 = backtracked.1;
    } else if !case.1.is_settled {
        case.1.join(backtracked.1);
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
