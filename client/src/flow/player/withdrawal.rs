//! Moves tokens and money out of the vault.

use std::collections::{BTreeMap, BTreeSet};

use futures::{StreamExt, stream};
use muac_chain::Account;
use muac_interface::VaultError;
use muac_prover::text::listed;
use muac_prover::{Market, ResourceId};

use super::custody::{Custody, Quantity, Selection, which};
use crate::Ability;
use crate::contract::token_id;
use crate::error::Denial;
use crate::plan::{DRY_RUNS_AT_ONCE, Done, Draft, Order, Plan, Stage, Step};
use crate::report::Money;
use crate::vault::calls::Call;
use crate::{Error, ErrorKind, Game, Token};

impl Game {
    /// Plans to withdraw the tokens, and with all of every resource the money too. Unless it has to find the
    /// tokens that the owner holds as themselves, it reads nothing that others store.
    /// `money` is an amount in whole coins, or `all`. With that, the selection may be empty.
    ///
    /// The cards leave first, and money that can't leave holds none of them up.
    pub async fn plan_withdrawal_with_money(
        &self,
        owner: Account,
        selection: &Selection,
        money: Option<&str>,
    ) -> Result<Plan<Custody>, Error> {
        let names = self.names_for_withdrawal(owner, selection).await?;
        let market = names.market();
        let (counts, as_themselves): (BTreeMap<_, _>, BTreeMap<_, _>) =
            selection.counts(market)?.into_iter().partition(|&(resource, _)| names.criterion(resource).is_none());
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
        let mut tokens = BTreeSet::new();
        if selection.cards.is_empty() && selection.quantity == Quantity::All {
            tokens.extend(names.holdings(owner).iter().map(|&(token, _)| token));
        }
        for (resource, count) in as_themselves {
            let held = names.held_among(owner, resource);
            if held.len() < count.unwrap_or(1) {
                let (owner, card) = (self.name(owner), market.set_name(resource).to_owned());
                return Err(Denial::TooFewHeld { owner, card, found: held.len() }.into());
            }
            tokens.extend(held.into_iter().take(count.unwrap_or(usize::MAX)));
        }
        let tokens = tokens.into_iter().filter_map(|resource| Some((names.token(resource)?, resource, 0)));
        chosen.extend(tokens.filter(|(token, ..)| selection.admits(token)));
        let takes_all =
            selection.cards.is_empty() && selection.quantity == Quantity::All && selection.collection.is_none();
        let leaving = self.leaving_money(owner, market, money, takes_all).await?;
        if chosen.is_empty() && leaving.is_none() {
            return Err(Denial::NothingHeld { owner: self.name(owner) }.into());
        }
        let is_single = chosen.len() == 1;
        let (stage, failures) = match self.withdrawal_stage(owner, &mut chosen).await {
            Err(error @ Error::Refused(_)) if leaving.is_some() => (None, vec![format!("no token can leave: {error}")]),
            Err(Error::Refused(cause)) if is_single && stacks.concat().len() > 1 => {
                return Err(Denial::TopTokenStuck(cause).into());
            }
            outcome => outcome.map(|(stage, failures)| (Some(stage), failures))?,
        };
        let mut report =
            Custody { failures, ..Custody::new(market, chosen.iter().map(|&(token, resource, _)| (token, resource))) };
        let mut draft = Draft::new(self, owner).stages(stage);
        if let Some(money) = leaving {
            match self.money_withdrawal_stage(owner, &self.currency().await?, money.amount()).await {
                Ok(stage) => (draft, report.money) = (draft.stage(stage), Some(money)),
                Err(error) if chosen.is_empty() || error.kind() == ErrorKind::Unreachable => return Err(error),
                Err(error) => report.failures.push(format!("{money} can't leave: {error}")),
            }
        }
        let vault = self.vault.clone();
        let finish = move |report: &mut Custody, done: Done| {
            report.money = report.money.as_ref().map(|planned| done.money_moved(&vault, planned)).transpose()?;
            report.keep_withdrawn(done)
        };
        draft.plan(report, finish).await
    }

    async fn leaving_money(
        &self,
        owner: Account,
        market: &Market,
        asked: Option<&str>,
        takes_all: bool,
    ) -> Result<Option<Money>, Error> {
        match asked {
            Some(_) => drop(self.currency().await?),
            None if !takes_all || !self.vault.can(Ability::Money) => return Ok(None),
            None => {}
        }
        let balance = Money::new(market.currency(), self.vault.balances(&[owner]).await?[0]);
        let wanted = match asked {
            None | Some("all") => balance.clone(),
            Some(text) => Money::parse_positive(market.currency(), text)?,
        };
        if wanted.amount() > balance.amount() {
            return Err(Denial::BalanceTooLow { owner: self.name(owner), has: balance.to_string() }.into());
        }
        Ok(Some(wanted).filter(|it| it.amount() > 0))
    }

    /// A token that can't leave is dropped from `tokens`, with the reason, so that it holds up no other.
    pub(crate) async fn withdrawal_stage(
        &self,
        owner: Account,
        tokens: &mut Vec<(&Token, ResourceId, usize)>,
    ) -> Result<(Stage, Vec<String>), Error> {
        let measured = tokens.iter().map(|&(token, _, position)| async move {
            let mut step = Step::of(&self.vault, Call::withdraw_token(token, position));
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
        if self.tokens.is_empty() && self.money.is_none() {
            Err(Error::Outdated(listed(self.failures.clone())))
        } else {
            Ok(())
        }
    }
}
