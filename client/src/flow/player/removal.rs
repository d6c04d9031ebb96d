//! Anyone may use a rule until its removal lands. This finds out whether someone has, before signing and afterwards.

use futures::FutureExt;
use muac_chain::Account;
use muac_prover::RuleId;

use crate::plan::{Draft, Landed, Plan};
use crate::{Error, Game, Snapshot};

/// The rules with a limit that a plan removes. The vault counts no others' uses.
#[derive(Clone)]
pub(super) struct Removal {
    game: Game,
    owner: Account,
    /// The block that the plan was made at.
    block: u32,
    rules: Vec<RuleId>,
    /// Their uses at that block.
    uses: Vec<u32>,
}

impl Removal {
    /// `removed` ascends.
    pub fn new(game: &Game, snapshot: &Snapshot, owner: Account, removed: &[RuleId]) -> Self {
        let limited = snapshot.usable_rules(owner).filter(|it| it.rule.limit.is_some());
        let (rules, uses) =
            limited.filter(|it| removed.binary_search(&it.id).is_ok()).map(|it| (it.id, it.used)).unzip();
        Self { game: game.clone(), owner, block: snapshot.block.number, rules, uses }
    }

    /// Has the plan made anew if a rule is used while its owner thinks.
    pub fn checked(&self, draft: Draft) -> Draft {
        let removal = self.clone();
        draft.check(move || {
            let Self { game, owner, rules, uses, .. } = removal.clone();
            let reason = || Error::Outdated("someone has just used a rule that this removes".into());
            async move { (game.vault.uses(owner, &rules).await? == uses).then_some(()).ok_or_else(reason) }.boxed()
        })
    }

    /// Adds to the report's `too_late` the rules that were used after the plan was made.
    pub fn reviewed<R: Send + 'static>(self, plan: Plan<R>, too_late: fn(&mut R) -> &mut Vec<u32>) -> Plan<R> {
        plan.reviewed(move |mut report, Landed { block, .. }| async move {
            if !self.rules.is_empty() {
                // The removal is done, so a chain that can't say more mustn't make it look failed.
                let used = self.game.vault.used_in(self.owner, self.block + 1..=block).await.unwrap_or_default();
                too_late(&mut report).extend(self.rules.iter().filter(|id| used.contains(id)).map(|id| id.0));
            }
            report
        })
    }
}
