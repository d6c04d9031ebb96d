//! Accepts what a stranger offers through a rule that lasts for one exchange.
//!
//! A payment has to pay some rule's price, so this adds a rule, meets it and removes it. Only its owner's own signature
//! can use that rule. Where the chain takes batches, all of it is one transaction.

use std::cell::Cell;

use muac_chain::{Account, Wallet};
use muac_prover::{FullRule, Order, PredicateId, ResourceId, RuleId};
use muac_verifier::{Guard, Term};

use super::custody::{Custody, MovedToken};
use super::rules::{RuleEdit, rule_steps};
use super::wishing::{Desk, watched};
use crate::flow::Wanted;
use crate::plan::{Agreement, Draft, Front, Halted, Plan, Stage, transact};
use crate::report::{RuleReport, Settlement, Warning};
use crate::vault::snapshot::register::UNREGISTERED;
use crate::{Error, Game, Snapshot};

/// The terms on which the owner gives one card, here and now.
pub(super) struct OwnRule<'r> {
    pub owner: Account,
    pub card: ResourceId,
    pub rule: FullRule<Account>,
    /// What the user would call it, such as `sale`.
    pub kind: &'static str,
    /// The owner's standing rules that go too.
    pub replaced: &'r [RuleReport],
    pub warnings: Vec<Warning>,
    pub limits: &'r Wanted,
}

impl Game {
    /// Signs a plan of [`Self::plan_own_rule`], which `plan` makes in the snapshot that it is given. If that fails, no
    /// rule is left standing.
    pub(super) async fn transact_own_rule<R>(
        &self,
        kind: &str,
        plan: impl AsyncFn(&Snapshot) -> Result<Plan<R>, Error>,
        desk: &dyn Desk,
        front: &dyn Front<R>,
        wallet: &dyn Wallet,
    ) -> Result<Agreement<R>, Halted> {
        let added = Cell::new(None);
        let plan = || async {
            let snapshot = desk.snapshot().await?;
            let plan = plan(&snapshot).await?;
            added.set(Some(snapshot.rule_book(wallet.account()).next));
            Ok(plan)
        };
        let mut outcome = transact(plan, front, wallet).await;
        if let (Err(halted), Some(id)) = (&mut outcome, added.get())
            && !halted.is_resumable
            && self.remove_own_rule(id, desk, wallet).await.unwrap_or(false)
        {
            halted.done.push(format!("removing that {kind} again"));
        }
        outcome
    }

    /// Returns whether the rule was still there. Its removal is part of what the user has agreed to.
    async fn remove_own_rule(&self, id: RuleId, desk: &dyn Desk, wallet: &dyn Wallet) -> Result<bool, Halted> {
        let (snapshot, owner) = (desk.snapshot().await?, wallet.account());
        // Where the rule never landed, another may have got its id.
        if !snapshot.usable_rules(owner).any(|it| it.id == id && it.rule.by() == Some(&owner)) {
            return Ok(false);
        }
        self.plan_rules(&snapshot, owner, &RuleEdit::Remove(vec![id.0])).await?.sign(wallet, |_| {}).await?;
        Ok(true)
    }

    /// `report` gets the card if it is deposited for this, and the exchange. `exchange` finds that in the report again.
    pub(super) async fn plan_own_rule<R: Send + 'static>(
        &self,
        snapshot: &Snapshot,
        OwnRule { owner, card, mut rule, kind, replaced, warnings, limits }: OwnRule<'_>,
        desk: &dyn Desk,
        report: impl FnOnce(Custody, Settlement) -> R,
        exchange: fn(&mut R) -> &mut Settlement,
    ) -> Result<Plan<R>, Error> {
        let signer = Term::Named(rule.choices.rule.named.len() as u8);
        rule.choices.rule.named.push(owner);
        rule.choices.rule.guards.push(Guard { predicate: PredicateId::SIGNS, arguments: vec![signer] });
        let (id, held) = (snapshot.rule_book(owner).next, snapshot.held(owner, card));
        let (deposited, deposits) = self.deposits_for(snapshot, owner, &rule).await?;
        let removed: Vec<RuleId> = replaced.iter().map(|it| RuleId(it.id)).chain([id]).collect();

        let mut ahead = snapshot.clone();
        let user = self.user_in(&mut ahead, owner);
        ahead.assume(user, id, rule.clone(), card);
        // If a stranger's token takes that id first, the proof names one that the owner lacks, and is refused.
        if snapshot.token(card).is_some() && snapshot.vault_id(card) == UNREGISTERED {
            ahead.set_vault_id(card, self.vault.next_token_id().await?);
        }
        let pays = rule.amounts.iter().any(|it| usize::from(it.atom) < rule.choices.rule.heads.len());
        let order = if pays { Order::Cheapest } else { Order::Smallest };
        let deal = watched(desk, |watch| ahead.meeting_rule(owner, id, order, limits, watch))?;
        let mut proposed = self.propose(&ahead, owner, deal)?;
        proposed.deal.offered_by.retain(|it| !removed.contains(&RuleId(it.id)));
        proposed.expect_deposits(deposited.tokens.iter().filter_map(MovedToken::as_token).map(|token| (token, card)));
        let settling = self.settling_step(&mut proposed).await?;

        let adding = self.rule_steps(snapshot, &[], std::slice::from_ref(&rule), Some(id))?;
        let draft = Draft::new(self, owner)
            .stages(deposits)
            .stage(Stage::new(format!("Adding a {kind} that only you can use"), adding))
            .stage(Stage::new("Making the exchange", [settling]))
            .stage(Stage::new(format!("Removing the {kind}"), rule_steps(&self.vault, &removed, &[], None)?))
            .warnings(warnings)
            .whole();
        let report = |settlement| report(deposited, settlement);
        self.plan_exchange(draft, proposed, [(ahead.vault_id(card), held)].into(), report, exchange).await
    }
}
