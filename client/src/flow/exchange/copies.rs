//! Which copies of its cards an exchange would move. A rule names only a card, and the vault picks the token.

use std::collections::{BTreeMap, BTreeSet};

use futures::future::try_join_all;
use muac_chain::Account;
use muac_prover::ResourceId;

use super::settle::Proposed;
use crate::plan::Plan;
use crate::report::Settlement;
use crate::{Error, Game, Token};

impl Game {
    /// The same as [`plan_settlement`](Self::plan_settlement), with the tokens [named](Self::name_tokens).
    pub async fn plan_named_settlement(&self, mut proposed: Proposed) -> Result<Plan<Settlement>, Error> {
        self.name_tokens(&mut proposed).await?;
        self.plan_settlement(proposed).await
    }

    /// Looks up the tokens that the signer would give and get if the exchange settled now.
    pub async fn name_tokens(&self, proposed: &mut Proposed) -> Result<(), Error> {
        let Proposed { deal, signer, held, transfers, .. } = proposed;
        // A card may reach the signer through others, so all its transfers count.
        let relevant = || transfers.iter().enumerate().filter(|(_, (_, card, _))| held.contains_key(card));
        let places: BTreeSet<(Account, ResourceId)> = relevant().map(|(_, &(from, card, _))| (from, card)).collect();
        let stacks = try_join_all(places.iter().map(|&(owner, card)| self.vault.deposited(owner, card))).await?;
        let has_several = |stack: Vec<Token>| {
            let is_one_of_several = stack.len() > 1;
            stack.into_iter().map(|token| (token, is_one_of_several)).collect::<Vec<_>>()
        };
        let mut stacks: BTreeMap<_, _> = places.into_iter().zip(stacks.into_iter().map(has_several)).collect();
        for (position, &(from, card, to)) in relevant() {
            let Some((token, may_differ)) = stacks.entry((from, card)).or_default().pop() else { continue };
            if [from, to].contains(signer) {
                let transfer = &mut deal.transfers[position];
                (transfer.token, transfer.may_differ) = (Some((&token).into()), may_differ);
            }
            stacks.entry((to, card)).or_default().push((token, may_differ));
        }
        Ok(())
    }
}
