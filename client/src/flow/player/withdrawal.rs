//! Moves tokens out of the vault.

use futures::{StreamExt, stream};
use muac_chain::Account;
use muac_interface::VaultError;
use muac_prover::ResourceId;
use muac_prover::text::listed;

use super::custody::{Custody, Selection, which};
use crate::contract::token_id;
use crate::error::Denial;
use crate::plan::{DRY_RUNS_AT_ONCE, Done, Draft, Order, Plan, Stage, Step, Usage};
use crate::{Error, Game, Message, Token};

impl Game {
    /// Plans to withdraw the tokens. It reads nothing that other users store.
    pub async fn plan_withdrawal(&self, owner: Account, selection: &Selection) -> Result<Plan<Custody>, Error> {
        let market = self.vault.resources().await?;
        let counts = selection.counts(&market)?;
        let stacks = self.vault.deposited_of(owner, &counts.keys().copied().collect::<Vec<_>>()).await?;
        let mut chosen: Vec<(&Token, ResourceId, usize)> = Vec::new();
        for ((&resource, &count), stack) in counts.iter().zip(&stacks) {
            // From the top down, so that no withdrawal moves a token that is still to leave.
            let fitting: Vec<_> = stack.iter().enumerate().rev().filter(|(_, token)| selection.admits(token)).collect();
            if fitting.len() < count.unwrap_or(usize::from(!selection.cards.is_empty())) {
                let (owner, card) = (self.name(owner), market.resource_name(resource).to_owned());
                return Err(Error::from(match fitting.len() {
                    0 if !stack.is_empty() => Denial::TokenNotHeld { owner, card },
                    found => Denial::TooFewHeld { owner, card, found },
                }));
            }
            chosen.extend(
                fitting
                    .into_iter()
                    .take(count.unwrap_or(usize::MAX))
                    .map(|(position, token)| (token, resource, position)),
            );
        }
        if chosen.is_empty() {
            return Err(Denial::NothingHeld { owner: self.name(owner) }.into());
        }
        let is_single = chosen.len() == 1;
        let (stage, failures) = self.withdrawal_stage(owner, &mut chosen).await.map_err(|error| match error {
            Error::Refused(cause) if is_single && stacks.concat().len() > 1 => Denial::TopTokenStuck(cause).into(),
            _ => error,
        })?;
        let report =
            Custody { failures, ..Custody::new(&market, chosen.iter().map(|&(token, resource, _)| (token, resource))) };
        Draft::new(self, owner).stage(stage).plan(report, Custody::keep_withdrawn).await
    }

    /// A token that can't leave is dropped from `tokens`, with the reason, so that it holds up no other.
    pub(super) async fn withdrawal_stage(
        &self,
        owner: Account,
        tokens: &mut Vec<(&Token, ResourceId, usize)>,
    ) -> Result<(Stage, Vec<String>), Error> {
        let measured = tokens.iter().map(|&(token, _, position)| async move {
            let mut step = Step::call(&self.vault, Message::withdraw_token(token, position as u32), Usage::DEPOSIT);
            self.measure(owner, &mut step).await.map(|()| step)
        });
        let measured: Vec<_> = measured.collect();
        let outcomes: Vec<_> = stream::iter(measured).buffered(DRY_RUNS_AT_ONCE).collect().await;
        let (mut steps, mut failures, mut first_refusal) = (Vec::new(), Vec::new(), None);
        for (entry, outcome) in std::mem::take(tokens).into_iter().zip(outcomes) {
            match outcome {
                Ok(step) => {
                    steps.push(step);
                    tokens.push(entry);
                }
                // It was there a moment ago, so another command or an exchange has come first.
                Err(Error::Refused(VaultError::NotHeld)) => {
                    return Err(Error::Outdated(format!("token {} has moved", token_id::show(&entry.0.id))));
                }
                Err(error @ Error::Refused(_)) => {
                    failures.push(format!("token {} can't leave: {error}", token_id::show(&entry.0.id)));
                    first_refusal.get_or_insert(error);
                }
                Err(error) => return Err(error),
            }
        }
        if let Some(error) = first_refusal.filter(|_| steps.is_empty()) {
            return Err(error);
        }
        let what = format!("Withdrawing {}", which(&tokens.iter().map(|it| it.0).collect::<Vec<_>>()));
        let order = if steps.len() > 1 { Order::Independent } else { Order::InTurn };
        Ok((Stage::new(what, steps).in_order(order), failures))
    }
}

impl Custody {
    fn keep_withdrawn(&mut self, done: Done) -> Result<(), Error> {
        self.block = done.block();
        let mut outcomes = done.independent.into_iter();
        for moved in std::mem::take(&mut self.tokens) {
            match outcomes.next() {
                Some(Err(reason)) => self.failures.push(format!("token {} didn't leave: {reason}", moved.token)),
                _ => self.tokens.push(moved),
            }
        }
        self.first = self.tokens.first().cloned();
        if self.tokens.is_empty() { Err(Error::Outdated(listed(self.failures.clone()))) } else { Ok(()) }
    }
}
