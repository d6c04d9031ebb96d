//! Joins a plan's steps into batches, for a wallet in which each signature costs its user a prompt.

use muac_chain::{Action, Balance, ChainInfo, Estimate, Limits};
use muac_prover::text::listed;

use super::step::{Order, Stage, Step};
use super::terms::{Cost, Plan};
use crate::Error;

/// A step in a batch gets no dry run after the steps before it, and another's collection may store more than its
/// usage says. So it may take this many further entries, and twice its weight. What it doesn't use isn't charged.
const SPARE_ENTRIES: Balance = 4;

impl<R> Plan<R> {
    /// The same in as few transactions as the chain allows, unless the user can't afford their wider limits.
    pub(super) async fn joined(mut self) -> Result<Self, Error> {
        let (work, info) = (&self.work, self.work.client.info());
        let mut steps = work.stages.iter().flat_map(|stage| &stage.steps);
        if !info.takes_batches || self.cost.transactions < 2 || !steps.all(can_join) {
            return Ok(self);
        }
        let groups = work.stages.chunk_by(|a, b| (a.order, b.order) == (Order::InTurn, Order::InTurn));
        let mut stages: Vec<Stage> = groups.map(|group| joined(info, group)).collect();
        for batch in stages.iter_mut().flat_map(|stage| &mut stage.steps).filter(|step| !step.parts.is_empty()) {
            batch.fee = work.client.quote_fee(work.user, batch).await?;
        }
        let cost = Cost::of(stages.iter().flat_map(|stage| &stage.steps));
        if self.funds.is_some_and(|funds| info.affordable_deposit(funds) >= cost.at_most()) {
            (self.cost, self.work.stages) = (cost, stages);
        }
        Ok(self)
    }
}

/// A journal notes one transaction at a time, and a receipt names one new contract.
fn can_join(step: &Step) -> bool {
    matches!(step.action, Action::Call { .. } | Action::PayableCall { .. })
        && step.by.is_none()
        && step.intent.is_none()
}

fn joined(chain: &ChainInfo, stages: &[Stage]) -> Stage {
    let mut steps = stages.iter().flat_map(|stage| &stage.steps);
    let widened = steps.clone().enumerate().map(|(position, step)| {
        let (mut step, Limits { weight, deposit }) = (step.clone(), step.limits);
        if position > 0 {
            step.limits = Limits { weight: weight + weight, deposit: deposit + SPARE_ENTRIES * chain.entry_cost };
        }
        step
    });
    let batches = Step::joined(chain, widened.collect());
    let finished = |mut batch: Step| match steps.by_ref().take(batch.parts.len()).collect::<Vec<_>>()[..] {
        [only] => only.clone(),
        ref parts => {
            batch.estimate.insert(Estimate::from(batch.limits)).deposit = parts.iter().map(|it| it.deposit()).sum();
            batch
        }
    };
    let words = [stages[0].what.clone()].into_iter().chain(stages[1..].iter().map(Stage::in_a_sentence));
    Stage {
        what: listed(words),
        steps: batches.into_iter().map(finished).collect(),
        order: stages[0].order,
        is_resumable: stages.iter().all(|stage| stage.is_resumable),
    }
}
