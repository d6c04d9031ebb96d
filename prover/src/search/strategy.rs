//! Which method works when, for one request and for browsing. No other file decides that.
//!
//! Work goes in rounds, each with four times the steps of the last, so the rounds that settle nothing cost little.
//!
//! | Round | One request | Browsing, for each resource |
//! | --- | --- | --- |
//! | First | Backtracking alone, which settles most requests | The same |
//! | Each | Backtracking on a second core, beside the program | Backtracking, and then one program for all |
//!
//! In a large market the program is for a sample at first. Among many bundles backtracking asks the lookahead.

use std::thread;

use muac_solver::{Budget, Race};

use super::backtracking::Backtracker;
use super::constants::{
    BACKTRACKING_STEP, BROWSING_SOLVE, BROWSING_TURN, FIRST_SAMPLE, FIRST_TURN, LOOKAHEAD_STEPS_PER_RULE,
    MAX_LOOKAHEAD_RULES, MIN_LOOKAHEAD_RULES, POLISHING, ROUNDS_FOR_BACKTRACKING, STEPS_PER_RULE, WHOLE_FACTOR,
};
use super::encoding::request::{Effort, narrow};
use super::encoding::scope::fits_one_program;
use super::problem::{Aspiration, Case, Problem, Standing};
use super::quest::Quest;
use crate::{Method, Outcome, SearchError};

type Report<'r, 'a> = &'r mut dyn FnMut(&Standing<'a>);

/// Works on one case of the request after another, until it is answered or the budget is used up.
pub(super) fn answer(
    quest: &mut Quest<'_>,
    budget: &mut Budget<'_>,
    report: &mut dyn FnMut(&Outcome),
) -> Result<(), SearchError> {
    while let Some(mut case) = quest.next_case().filter(|_| !budget.is_used_up()) {
        if !case.standing.is_settled {
            let mut report = |so_far: &_| quest.outcome_with(so_far).iter().for_each(&mut *report);
            take_turns(&mut case, quest.aspiration(), budget, &mut report)?;
        }
        quest.learn(case.standing);
    }
    Ok(())
}

/// Works in rounds, until one of the methods gives what is aspired to.
fn take_turns<'a>(
    case: &mut Case<'a>,
    aspiration: Aspiration,
    budget: &mut Budget<'_>,
    report: Report<'_, 'a>,
) -> Result<(), SearchError> {
    let problem = case.problem.clone();
    let mut backtracker = Backtracker::new(&problem);
    let is_open = |case: &Case<'_>, budget: &Budget<'_>| !aspiration.is_met(&case.standing) && !budget.is_used_up();
    // Most requests end here, and never start a thread.
    let rounds_alone = if problem.has_origins() { 1 } else { ROUNDS_FOR_BACKTRACKING };
    for round in 0..rounds_alone {
        if !budget.is_used_up() {
            backtracker.take_turn(case, turn(&problem, FIRST_TURN, round), budget);
        }
    }
    let rules = problem.index.rule_count();
    let (mut round, mut has_whole_program) = (0, None);
    while is_open(case, budget) {
        report(&case.standing);
        let (this_round, is_large) = (round, rules > problem.thresholds.few_rules);
        let mut by_samples =
            |case: &mut _, budget: &mut Budget<'_>| by_samples(case, aspiration, &mut round, budget, report);
        match (is_large, lookahead_steps(&problem)) {
            // A small market's first program is over so soon that a second thread would only hold it up.
            (false, None) if this_round == 0 => by_samples(case, budget)?,
            // Without gifts and bundles the whole program is nearly a network, and hardly slower than a sample.
            (true, _) if this_round == 0 && !problem.has_origins() && rules <= problem.thresholds.too_many_rules => {}
            // This market's program is whole, and may go on for long.
            (false, Some(_)) => race(case, aspiration, &mut backtracker, sample_steps(this_round), budget, by_samples)?,
            _ => {
                let steps = turn(&problem, FIRST_TURN, rounds_alone + this_round);
                race(case, aspiration, &mut backtracker, steps, budget, by_samples)?;
            }
        }
        // Among bundles the whole program is slow, and a wider sample is the likelier to find a first exchange.
        let is_promising = case.standing.best.is_some() || !problem.has_origins();
        if is_large
            && (is_promising || round > 0)
            && is_open(case, budget)
            && *has_whole_program.get_or_insert_with(|| fits_one_program(&problem, budget))
        {
            let steps = sample_steps(round) * if is_promising { WHOLE_FACTOR } else { 1 };
            let effort = Effort {
                is_large,
                steps_if_whole: steps,
                aspiration,
                ..Effort::new(None, u64::MAX, sample_steps(round))
            };
            let by_program = |case: &mut _, budget: &mut Budget<'_>| narrow(&mut [case], effort, budget, report);
            race(case, aspiration, &mut backtracker, steps / BACKTRACKING_STEP, budget, by_program)?;
        }
        round += 1;
    }
    Ok(())
}

/// Solves the round's sample, or a small market's whole program. The lookahead's first turn is a long one, so beside it
/// a first sample without an exchange is followed at once by the second.
fn by_samples<'a>(
    case: &mut Case<'a>,
    aspiration: Aspiration,
    round: &mut u32,
    budget: &mut Budget<'_>,
    report: Report<'_, 'a>,
) -> Result<(), SearchError> {
    let lacks_exchange =
        |case: &Case<'_>, budget: &Budget<'_>| !Aspiration::First.is_met(&case.standing) && !budget.is_used_up();
    loop {
        let (width, writing) = (sample_width(&case.problem, *round), writing(&case.problem, *round));
        if width.is_some() && case.problem.thresholds.switched_off == Some(Method::Samples) {
            return Ok(());
        }
        let effort =
            Effort { steps_if_whole: u64::MAX, aspiration, ..Effort::new(width, writing, sample_steps(*round)) };
        narrow(&mut [case], effort, budget, report)?;
        // Where balances are tight, one solution after another fails by its amounts.
        if lacks_exchange(case, budget) && width.is_some() && case.problem.index.has_money() {
            narrow(&mut [case], Effort { is_strict: true, aspiration: Aspiration::First, ..effort }, budget, report)?;
        }
        if !lacks_exchange(case, budget) || *round > 0 || width.is_none() || lookahead_steps(&case.problem).is_none() {
            return Ok(());
        }
        *round += 1;
    }
}

/// Runs the program here, and so many steps of backtracking on another thread, both from the same standing.
///
/// The one that meets the aspiration with less work gives the answer. If neither does, what they have found is joined.
fn race<'a>(
    case: &mut Case<'a>,
    aspiration: Aspiration,
    backtracker: &mut Backtracker<'a>,
    steps: u64,
    budget: &Budget<'_>,
    by_program: impl FnOnce(&mut Case<'a>, &mut Budget<'_>) -> Result<(), SearchError>,
) -> Result<(), SearchError> {
    let (race, mut backtracked) = (Race::default(), case.clone());
    let finish = |standing: &Standing<'_>, budget: &Budget<'_>| {
        if aspiration.is_met(standing) { budget.finish() } else { u64::MAX }
    };
    let (by_backtracking, by_program) = thread::scope(|scope| {
        let other = scope.spawn(|| {
            let budget = &mut budget.enter(&race, BACKTRACKING_STEP);
            if let Some(least) = lookahead_steps(&backtracked.problem) {
                backtracker.look_ahead(&mut backtracked, steps.max(least), budget);
            }
            if !aspiration.is_met(&backtracked.standing) {
                backtracker.take_turn(&mut backtracked, steps, budget);
            }
            finish(&backtracked.standing, budget)
        });
        let budget = &mut budget.enter(&race, 1);
        let by_program = by_program(case, budget).map(|()| finish(&case.standing, budget));
        (other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), by_program)
    });
    if by_backtracking < by_program? {
        case.standing = backtracked.standing;
    } else if !aspiration.is_met(&case.standing) {
        case.standing.join(backtracked.standing);
    }
    Ok(())
}

/// Browsing's work on one resource's next case.
struct Errand<'q, 'a> {
    quest: &'q mut Quest<'a>,
    case: Case<'a>,
    round: u32,
}

impl<'q, 'a> Errand<'q, 'a> {
    fn next_of(quest: &'q mut Quest<'a>) -> Option<Self> {
        Some(Self { case: quest.next_case()?, quest, round: 0 })
    }

    /// Resources are many, so in the smallest order any exchange will do at first.
    fn aspiration(&self) -> Aspiration {
        if self.quest.seeks_cheapest { self.quest.aspiration() } else { Aspiration::First }
    }
}

/// Answers requests that differ only in what they want. They share one set of distances, and in each round a program.
///
/// The tasks that have had the fewest rounds go first, so a hard one holds up no other. Prices go before sizes.
pub(super) fn answer_all<'a>(
    all: &Problem<'a>,
    quests: &mut [Quest<'a>],
    budget: &mut Budget<'_>,
) -> Result<(), SearchError> {
    let mut backtracker = Backtracker::new(&Problem { gains: Vec::new(), ..all.clone() });
    let mut tasks: Vec<Errand<'_, 'a>> = quests.iter_mut().filter_map(Errand::next_of).collect();
    let mut unpolished = Vec::new();
    let urgency = |it: &Errand<'_, '_>| (it.round + u32::from(it.aspiration() == Aspiration::Best), it.aspiration());
    while let Some(first) = tasks.iter().map(urgency).min().filter(|_| !budget.is_used_up()) {
        let mut due: Vec<_> = tasks.extract_if(.., |it| urgency(it) == first).collect();
        let (round, aspiration) = (due[0].round, due[0].aspiration());
        for task in &mut due {
            backtracker.take_turn(&mut task.case, turn(all, BROWSING_TURN, round), budget);
        }
        // Backtracking soon settles plain swaps, at less cost than writing a program.
        if all.has_origins() || round > 1 {
            let (width, steps) =
                (sample_width(all, round).filter(|_| round != 2), BROWSING_SOLVE << (2 * round).min(30));
            let effort = Effort { aspiration, ..Effort::new(width, writing(all, round), steps) };
            let mut open: Vec<_> = due.iter_mut().map(|it| &mut it.case).collect();
            open.retain(|case| !aspiration.is_met(&case.standing));
            narrow(&mut open, effort, budget, &mut |_| {})?;
        }
        for Errand { quest, case, .. } in due {
            if quest.learn(case.standing.clone()) {
                tasks.extend(Errand::next_of(quest));
            } else if !aspiration.is_met(&case.standing) {
                tasks.push(Errand { quest, case, round: round + 1 });
            } else if case.standing.cost().is_some_and(|cost| cost.transfers > case.standing.at_least) {
                unpolished.push(Errand { quest, case, round });
            }
        }
    }
    let mut cases: Vec<_> = unpolished.iter_mut().map(|it| &mut it.case).collect();
    narrow(&mut cases, Effort::new(sample_width(all, 0), writing(all, 0), POLISHING), budget, &mut |_| {})?;
    for task in unpolished {
        task.quest.learn(task.case.standing);
    }
    Ok(())
}

/// The steps for backtracking in a round. At first it is no more than writing the whole program would take.
fn turn(problem: &Problem<'_>, first: u64, round: u32) -> u64 {
    first.min(STEPS_PER_RULE * (problem.index.rule_count() as u64 + 20)) << (2 * round).min(40)
}

/// The least steps for a turn of the lookahead, where it is of use. A small market's program is as quick, and without
/// gifts and bundles distances are a sharp estimate.
fn lookahead_steps(problem: &Problem<'_>) -> Option<u64> {
    let rules = problem.index.rule_count();
    let is_large = (problem.thresholds.few_rules.min(MIN_LOOKAHEAD_RULES) + 1..=MAX_LOOKAHEAD_RULES).contains(&rules);
    // Beside a whole program, which goes on to its end, the first turn is mostly the only one.
    let steps =
        if rules <= problem.thresholds.few_rules { sample_steps(1) } else { LOOKAHEAD_STEPS_PER_RULE * rules as u64 };
    (is_large && problem.has_origins()).then_some(steps)
}

/// The steps for writing a program in a round, so that a few rules with very many bindings don't hold up backtracking.
fn writing(problem: &Problem<'_>, round: u32) -> u64 {
    (10 * STEPS_PER_RULE * (problem.index.rule_count() as u64 + 500)) << (2 * round).min(20)
}

fn sample_steps(round: u32) -> u64 {
    FIRST_SAMPLE << (2 * round).min(30)
}

/// The width of a round's sample, or `None` where the market is small enough to take whole.
fn sample_width(problem: &Problem<'_>, round: u32) -> Option<usize> {
    (problem.index.rule_count() > problem.thresholds.few_rules)
        .then_some(problem.thresholds.first_width << round.min(20))
}
