//! Which resources a user can get now, and by which exchange.

use std::sync::atomic::AtomicBool;

use muac_solver::{Budget, Deadline};
use muac_verifier::ResourceId;

use crate::market::rule::tally;
use crate::search::backtracking::Backtracker;
use crate::search::constants::{BROWSING_SOLVE, BROWSING_TURN, POLISHING};
use crate::search::encoding::request::{Effort, narrow};
use crate::search::problem::{Case, Problem};
use crate::search::quest::Quest;
use crate::search::turns::{sample_width, turn, writing};
use crate::{Order, Outcome, Prover, Request, SearchError};

impl Prover<'_> {
    /// The outcome of a request for each of `terms.wants` by itself, or for every resource if there are none.
    ///
    /// The time limit is for all of them together, and the outcomes ascend by resource. It works until each has an
    /// exchange or is proved to have none, and only briefly on making the exchanges smallest. So one may not be
    /// `minimal` though time is left. In the cheapest order it goes on until each is proved the cheapest.
    pub fn browse(&self, terms: &Request, stop: &AtomicBool) -> Result<Vec<(ResourceId, Outcome)>, SearchError> {
        let resources: Vec<ResourceId> = match &terms.wants[..] {
            [] => self.market.resources().collect(),
            wants => tally(wants).map(|(resource, _)| resource).collect(),
        };
        let budget = &mut Budget::unlimited(Deadline::new(terms.time_limit, stop));
        let request = Request { wants: resources, ..terms.clone() };
        self.narrowed(&request, budget).as_ref().unwrap_or(self).with_problem(&request, |all| {
            let quest = |&gain| Quest::new(Problem { gains: vec![gain], ..all.clone() });
            let mut quests: Vec<Quest<'_>> = all.gains.iter().map(quest).collect();
            decide(&all, &mut quests, budget)?;
            quests.iter().map(|quest| Ok((quest.problem.gains[0].0, quest.outcome()?))).collect()
        })
    }
}

/// The work on one resource's next case.
struct Task<'q, 'a> {
    quest: &'q mut Quest<'a>,
    case: Case<'a>,
    round: u32,
}

impl<'q, 'a> Task<'q, 'a> {
    fn next_of(quest: &'q mut Quest<'a>) -> Option<Self> {
        Some(Self { case: quest.next_case()?, quest, round: 0 })
    }
}

/// All requests share one set of distances, and those of one round share a program.
///
/// The tasks that have had the fewest rounds go first, so a hard one holds up no other.
fn decide<'a>(all: &Problem<'a>, quests: &mut [Quest<'a>], budget: &mut Budget<'_>) -> Result<(), SearchError> {
    let mut backtracker = Backtracker::new(&Problem { gains: Vec::new(), ..all.clone() });
    let mut tasks: Vec<Task<'_, 'a>> = quests.iter_mut().filter_map(Task::next_of).collect();
    let mut rough = Vec::new();
    while let Some(round) = tasks.iter().map(|it| it.round).min().filter(|_| !budget.is_used_up()) {
        let mut due: Vec<_> = tasks.extract_if(.., |it| it.round == round).collect();
        for Task { case, .. } in &mut due {
            backtracker.take_turn(case, turn(all, BROWSING_TURN, round), budget);
        }
        // Backtracking soon settles plain swaps, at less cost than writing a program.
        if all.has_origins() || round > 1 {
            let steps = BROWSING_SOLVE << (2 * round).min(30);
            let width = sample_width(all, round).filter(|_| round != 2);
            let effort =
                Effort { takes_first: all.order == Order::Smallest, ..Effort::new(width, writing(all, round), steps) };
            let is_open = |it: &&mut Task<'_, '_>| {
                !it.case.standing.is_settled && (it.case.standing.best.is_none() || it.quest.is_at_best_price())
            };
            let mut open: Vec<_> = due.iter_mut().filter(is_open).map(|it| &mut it.case).collect();
            narrow(&mut open, effort, budget, &mut |_| {})?;
        }
        for Task { quest, case, .. } in due {
            if quest.learn(case.standing.clone()) {
                tasks.extend(Task::next_of(quest));
            } else if case.standing.best.is_none() || quest.is_at_best_price() {
                tasks.push(Task { quest, case, round: round + 1 });
            } else if case.standing.cost().is_some_and(|cost| cost.transfers > case.standing.at_least) {
                rough.push(Task { quest, case, round });
            }
        }
    }
    let mut cases: Vec<_> = rough.iter_mut().map(|it| &mut it.case).collect();
    narrow(&mut cases, Effort::new(sample_width(all, 0), writing(all, 0), POLISHING), budget, &mut |_| {})?;
    rough.into_iter().for_each(|it| _ = it.quest.learn(it.case.standing));
    Ok(())
}
