//! Approves the vault for a deposit, and takes that back.
//!
//! A deposit of several tokens lets the vault move all the owner's tokens of that collection, where the collection can.

use futures::future::try_join_all;
use futures::{StreamExt, TryStreamExt, stream};
use muac_chain::Account;
use serde::Serialize;

use super::custody::which;
use crate::contract::collection::optional;
use crate::error::Denial;
use crate::plan::{DRY_RUNS_AT_ONCE, Done, Draft, Plan, Stage, Step};
use crate::vault::usage::Usage;
use crate::{Collection, Error, Game, Snapshot, Token};

/// Approvals that are taken back.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Revoked {
    /// The collections in which the vault could move all the owner's tokens.
    pub collections: Vec<Account>,
    /// The block of the last transaction.
    pub block: Option<u32>,
}

impl Game {
    /// Approves the vault for these tokens of one collection. An approval that stands isn't paid for again.
    pub(super) async fn approval_stage(
        &self,
        owner: Account,
        collection: &Collection,
        tokens: &[&Token],
    ) -> Result<Stage, Error> {
        let vault = self.vault.address;
        let approval = |id| Step::call(collection, Collection::approve(vault, id), Usage::APPROVAL);
        if tokens.len() > 1 {
            const WHAT: &str = "Approving the vault for your tokens of this collection";
            if optional(collection.allows_all(owner, vault).await)? == Some(true) {
                return Ok(Stage::resumable(WHAT, []));
            }
            let mut of_all = approval(None);
            // ArtZero's collections trap on it. One who can't afford it learns that from the plan.
            if optional(self.measure_if_affordable(owner, &mut of_all).await)?.is_some() {
                return Ok(Stage::resumable(WHAT, [of_all]));
            }
        }
        let checks: Vec<_> = tokens.iter().map(|token| collection.allowance(owner, vault, &token.id)).collect();
        let approved: Vec<bool> = stream::iter(checks).buffered(DRY_RUNS_AT_ONCE).try_collect().await?;
        let lacking: Vec<&Token> = tokens.iter().zip(approved).filter(|it| !it.1).map(|it| *it.0).collect();
        let mut steps: Vec<Step> = lacking.iter().map(|token| approval(Some(&token.id))).collect();
        if let Some((first, others)) = steps.split_first_mut() {
            // It fails for a token that an earlier stage has yet to bring, as in a move between vaults.
            if optional(self.measure_if_affordable(owner, first).await)?.is_none() {
                first.limits = Usage::UNMEASURED.limits(self.info());
            }
            others.iter_mut().for_each(|step| step.limits = first.limits);
        }
        Ok(Stage::resumable(format!("Approving the vault for {}", which(&lacking)), steps))
    }

    async fn measure_if_affordable(&self, owner: Account, step: &mut Step) -> Result<(), Error> {
        match self.measure(owner, step).await {
            Err(Error::Denied(denial)) if matches!(*denial, Denial::TooFewFunds { .. }) => Ok(()),
            outcome => outcome,
        }
    }

    /// Those of the collections in which the vault may move all the owner's tokens.
    pub(super) async fn approved_in(
        &self,
        owner: Account,
        collections: impl Iterator<Item = Account>,
    ) -> Result<Vec<Account>, Error> {
        let if_approved = |address| async move {
            let answer = Collection::at(self.chain.clone(), address).allows_all(owner, self.vault.address).await;
            Ok::<_, Error>((optional(answer)? == Some(true)).then_some(address))
        };
        Ok(try_join_all(collections.map(if_approved).collect::<Vec<_>>()).await?.into_iter().flatten().collect())
    }

    /// Plans to take back the vault's approval for one whole collection, or else for each that it admits,
    /// that has a name, or that the owner holds a token of.
    pub async fn plan_revocation(
        &self,
        snapshot: &Snapshot,
        owner: Account,
        collection: Option<Account>,
    ) -> Result<Plan<Revoked>, Error> {
        let candidates = collection.map_or_else(|| snapshot.collections_of(owner), |only| [only].into());
        let collections = self.approved_in(owner, candidates.into_iter()).await?;
        let stage = |&address: &Account| {
            let message = Collection::revoke_all(self.vault.address);
            let step = Step::call(&Collection::at(self.chain.clone(), address), message, Usage::APPROVAL);
            Stage::resumable(format!("Taking back the vault's approval for the collection {address}"), [step])
        };
        let finish = |report: &mut Revoked, done: Done| {
            report.block = done.block();
            Ok(())
        };
        Draft::new(self, owner)
            .stages(collections.iter().map(stage))
            .plan(Revoked { collections, block: None }, finish)
            .await
    }
}
