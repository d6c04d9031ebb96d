//! A deposit of several tokens lets the vault move all the owner's tokens of that collection. This takes that back.

use futures::future::try_join_all;
use muac_chain::Account;
use serde::Serialize;

use crate::contract::collection::optional;
use crate::plan::{Done, Draft, Plan, Stage, Step, Usage};
use crate::{Collection, Error, Game, Snapshot};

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

    /// Plans to take back the vault's approval for one whole collection, or else for each that the vault admits.
    pub async fn plan_revocation(
        &self,
        snapshot: &Snapshot,
        owner: Account,
        collection: Option<Account>,
    ) -> Result<Plan<Revoked>, Error> {
        let candidates = collection.map_or_else(|| snapshot.collections.keys().copied().collect(), |only| vec![only]);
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
