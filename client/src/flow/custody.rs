//! Moves tokens into the vault and out of it.

use std::collections::{BTreeMap, BTreeSet};

use muac_chain::Account;
use muac_interface::VaultError;
use muac_interface::storage::PAGE_SIZE;
use muac_prover::text::{counted, listed};
use muac_prover::{Market, ResourceId};
use serde::Serialize;

use super::names;
use crate::plan::{Done, Draft, Load, Order, Plan, Stage, Step};
use crate::report::{RuleReport, amounts, tally};
use crate::token_id::{self, TokenId};
use crate::{Collection, Error, Game, Message, Snapshot, Token};

/// Which of a user's tokens are meant.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    /// Their resources, each as often as it is wanted. With [`Quantity::All`], none means every resource.
    pub cards: Vec<String>,
    /// How many of each.
    pub quantity: Quantity,
    /// Only the token with this id.
    pub token: Option<TokenId>,
    /// Only tokens of this collection.
    pub collection: Option<Account>,
}

/// How many tokens of a resource are meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// This many, for each time that it is named.
    Count(usize),
    /// All that there are.
    All,
}

impl Default for Quantity {
    fn default() -> Self {
        Self::Count(1)
    }
}

/// Tokens that enter or leave the vault.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Custody {
    /// The first of `tokens`.
    #[serde(flatten)]
    pub first: Option<MovedToken>,
    /// All that move.
    pub tokens: Vec<MovedToken>,
    /// The block of the last transaction.
    pub block: Option<u32>,
    /// For a deposit, the standing rules that offer the cards.
    pub rules: Vec<RuleReport>,
    /// For a withdrawal, why each token that couldn't leave didn't.
    pub failures: Vec<String>,
}

/// One token.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MovedToken {
    /// What it counts as.
    pub resource: String,
    /// Its id.
    pub token: String,
    /// Its collection.
    pub collection: Account,
}

impl Custody {
    pub(super) fn new<'t>(market: &Market, tokens: impl IntoIterator<Item = (&'t Token, ResourceId)>) -> Self {
        let moved = |(token, resource): (&Token, _)| MovedToken {
            resource: market.resource_name(resource).to_owned(),
            token: token_id::show(&token.id),
            collection: token.collection,
        };
        let tokens: Vec<MovedToken> = tokens.into_iter().map(moved).collect();
        Self { first: tokens.first().cloned(), tokens, block: None, rules: Vec::new(), failures: Vec::new() }
    }

    /// `gem, token 7`, or `2 gem and 1 ore`.
    pub fn summary(&self) -> String {
        match &self.tokens[..] {
            [only] => format!("{}, token {}", only.resource, only.token),
            all => amounts(&tally(all.iter().map(|it| it.resource.as_str()))),
        }
    }
}

impl Selection {
    /// How many of each resource. `None` stands for all.
    fn counts(&self, market: &Market) -> Result<BTreeMap<ResourceId, Option<usize>>, Error> {
        if self.token.is_some() && (self.cards.len() != 1 || self.quantity != Quantity::Count(1)) {
            return Err(Error::input("--token picks one token of one resource"));
        }
        let mut counts = BTreeMap::new();
        for resource in names::resources(market, &self.cards)? {
            let count: &mut Option<usize> = counts.entry(resource).or_default();
            if let Quantity::Count(more) = self.quantity {
                *count = Some(count.unwrap_or(0).saturating_add(more));
            }
        }
        if self.cards.is_empty() && self.quantity == Quantity::All {
            counts.extend(market.resources().map(|resource| (resource, None)));
        }
        Ok(counts)
    }

    fn admits(&self, token: &Token) -> bool {
        self.collection.is_none_or(|only| only == token.collection)
            && self.token.as_ref().is_none_or(|id| id.candidates().contains(&token.id))
    }
}

/// `token 7`, or `3 tokens`.
fn which(tokens: &[&Token]) -> String {
    match tokens {
        [only] => format!("token {}", token_id::show(&only.id)),
        _ => counted(tokens.len(), "token"),
    }
}

impl Game {
    /// Plans to approve the vault where it isn't yet, and to deposit the tokens.
    pub async fn plan_deposit(
        &self,
        snapshot: &Snapshot,
        owner: Account,
        selection: &Selection,
    ) -> Result<Plan<Custody>, Error> {
        let tokens = self.select_outside(snapshot, owner, selection).await?;
        let mut report = Custody::new(snapshot.market(), tokens.iter().map(|(token, resource)| (token, *resource)));
        report.rules = snapshot.rules_offering(owner, &tokens.iter().map(|it| it.1).collect());
        self.check_depositable(owner, &tokens).await?;
        let finish = |report: &mut Custody, done: Done| {
            report.block = done.block();
            Ok(())
        };
        Draft::new(self, owner).stages(self.deposit_stages(owner, &tokens).await?).plan(report, finish).await
    }

    pub(super) async fn select_outside(
        &self,
        snapshot: &Snapshot,
        owner: Account,
        selection: &Selection,
    ) -> Result<Vec<(Token, ResourceId)>, Error> {
        let counts = selection.counts(snapshot.market())?;
        if let Some((id, &resource)) = selection.token.as_ref().zip(counts.keys().next()) {
            return Ok(vec![(self.named_token(snapshot, owner, resource, id, selection.collection).await?, resource)]);
        }
        let mut admitted = snapshot.collections.clone();
        admitted.retain(|&address, _| selection.collection.is_none_or(|only| only == address));
        let mut outside: BTreeMap<ResourceId, Vec<Token>> = BTreeMap::new();
        for (token, resource) in self.vault.outside(&admitted, owner).await? {
            outside.entry(resource).or_default().push(token);
        }
        let too_few = |found: usize, what: &str, resource| {
            let found = if found == 0 { "no".to_owned() } else { format!("only {found}") };
            let is_unlisted = admitted.values().any(|terms| terms.resource.is_some_and(|it| resource == Some(it)));
            Error::no(format!("found {found} {what} of {} outside the vault", self.name(owner))).or_help(
                match is_unlisted {
                    true => "a collection may not list its owners' tokens: name yours with --token",
                    false => "only labelled tokens of the collections in `muac status` can be deposited",
                },
            )
        };
        let mut chosen = Vec::new();
        for (resource, count) in counts {
            let tokens = outside.remove(&resource).unwrap_or_default();
            if tokens.len() < count.unwrap_or(usize::from(!selection.cards.is_empty())) {
                return Err(too_few(tokens.len(), snapshot.market().resource_name(resource), Some(resource)));
            }
            chosen.extend(tokens.into_iter().take(count.unwrap_or(usize::MAX)).map(|token| (token, resource)));
        }
        if chosen.is_empty() { Err(too_few(0, "card", None)) } else { Ok(chosen) }
    }

    /// The owner's token with this id, in whichever admitted collection has it as this resource.
    async fn named_token(
        &self,
        snapshot: &Snapshot,
        owner: Account,
        resource: ResourceId,
        id: &TokenId,
        only: Option<Account>,
    ) -> Result<Token, Error> {
        let collections = snapshot.collections.keys().filter(|&&address| only.is_none_or(|only| only == address));
        let candidates: Vec<Token> = collections
            .flat_map(|&collection| id.candidates().into_iter().map(move |id| Token { collection, id }))
            .collect();
        let resources = self.vault.each_counts_as(&snapshot.collections, &candidates).await?;
        let name = snapshot.market().resource_name(resource);
        let mut reason = format!("no token with this id counts as {name} in a collection that the vault takes");
        for (token, counts_as) in candidates.into_iter().zip(resources) {
            if counts_as != Some(resource) {
                continue;
            }
            let shown = token_id::show(&token.id);
            match Collection::at(self.chain.clone(), token.collection).owner_of(&token.id).await? {
                Some(holder) if holder == owner => return Ok(token),
                Some(holder) if holder == self.vault.address => {
                    reason = format!("token {shown} is in the vault already")
                }
                Some(holder) => reason = format!("token {shown} belongs to {}", self.name(holder)),
                None => {}
            }
        }
        Err(Error::no(reason))
    }

    /// Fails where a dry run shows that a deposit would, before its approval is paid for.
    pub(super) async fn check_depositable(&self, owner: Account, tokens: &[(Token, ResourceId)]) -> Result<(), Error> {
        let mut seen = BTreeSet::new();
        for (token, resource) in tokens.iter().filter(|(token, _)| seen.insert(token.collection)).collect::<Vec<_>>() {
            match self.vault.prepare(owner, Message::add_resource(token, *resource)).await {
                // That is the vault's answer without an approval too, so the owner's own transfer has to tell.
                Err(Error::Refused(VaultError::TransferRefused)) => self.check_transferable(owner, token).await?,
                Err(Error::Chain(muac_chain::ChainError::TooFewFunds(_))) | Ok(_) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    async fn check_transferable(&self, owner: Account, token: &Token) -> Result<(), Error> {
        const NOBODY: Account = Account([1; 32]);
        let collection = Collection::at(self.chain.clone(), token.collection);
        let transfer = async |to: Account| match collection
            .prepare(owner, Message::new("PSP34::transfer", (to, &token.id, Vec::<u8>::new())))
            .await
        {
            Err(Error::Chain(muac_chain::ChainError::TooFewFunds(_))) => Ok(None),
            outcome => outcome.map(|prepared| Some(prepared.estimate().consumed.proof_size)),
        };
        let cant = |why: &dyn std::fmt::Display| {
            Error::no(format!("token {} can't be deposited: {why}", token_id::show(&token.id)))
        };
        let plain = transfer(NOBODY)
            .await
            .map_err(|error| if error.kind() == crate::ErrorKind::Unreachable { error } else { cant(&error) })?;
        if self.vault.version() > 1 {
            return Ok(());
        }
        // A transfer that calls its receiver loads the vault's code, which shows in the size of its proof.
        let calls_back = match transfer(self.vault.address).await {
            Ok(to_vault) => {
                to_vault.zip(plain).is_some_and(|(to_vault, plain)| to_vault > plain + VERSION_1_CODE_BYTES)
            }
            Err(error) if error.kind() == crate::ErrorKind::Unreachable => return Err(error),
            Err(_) => true,
        };
        if calls_back {
            let help = "ask the operator for a vault of version 2";
            return Err(cant(&"its collection calls the receiver of a transfer, which a vault of version 1 forbids")
                .or_help(help));
        }
        Ok(())
    }

    /// An approval from a run that stopped after it still stands, and isn't paid for again.
    pub(super) async fn deposit_stages(
        &self,
        owner: Account,
        tokens: &[(Token, ResourceId)],
    ) -> Result<Vec<Stage>, Error> {
        let (mut stages, vault) = (Vec::new(), self.vault.address);
        for address in tokens.iter().map(|it| it.0.collection).collect::<BTreeSet<_>>() {
            let collection = Collection::at(self.chain.clone(), address);
            let own: Vec<&Token> = tokens.iter().map(|it| &it.0).filter(|token| token.collection == address).collect();
            let (is_approved, id, scope) = match own[..] {
                [only] => (collection.allowance(owner, vault, &only.id).await?, Some(&only.id), which(&own)),
                _ => (collection.allows_all(owner, vault).await?, None, "your tokens of this collection".to_owned()),
            };
            let approval = Step::call(&collection, Collection::approve(vault, id), Load::APPROVAL);
            stages
                .push(Stage::resumable(format!("Approving the vault for {scope}"), (!is_approved).then_some(approval)));
        }
        let all: Vec<&Token> = tokens.iter().map(|it| &it.0).collect();
        stages.push(Stage::new(format!("Depositing {}", which(&all)), deposit_steps(&self.vault, tokens)));
        Ok(stages)
    }

    /// Plans to withdraw the tokens. It reads nothing that other users store.
    pub async fn plan_withdrawal(&self, owner: Account, selection: &Selection) -> Result<Plan<Custody>, Error> {
        let market = self.vault.resources().await?;
        let counts = selection.counts(&market)?;
        let stacks = self.vault.deposited_of(owner, &counts.keys().copied().collect::<Vec<_>>()).await?;
        let too_few = |amount: &str| {
            let error = Error::no(format!("{} holds {amount} in the vault", self.name(owner)));
            error.or_help("`muac status` with --as lists a user's tokens")
        };
        let mut chosen: Vec<(&Token, ResourceId, usize)> = Vec::new();
        for ((&resource, &count), stack) in counts.iter().zip(&stacks) {
            // From the top down, so that no withdrawal moves a token that is still to leave.
            let fitting: Vec<_> = stack.iter().enumerate().rev().filter(|(_, token)| selection.admits(token)).collect();
            if fitting.len() < count.unwrap_or(usize::from(!selection.cards.is_empty())) {
                let found = match fitting.len() {
                    0 if stack.is_empty() => "no".to_owned(),
                    0 => "no such".to_owned(),
                    found => format!("only {found}"),
                };
                return Err(too_few(&format!("{found} {}", market.resource_name(resource))));
            }
            chosen.extend(
                fitting
                    .into_iter()
                    .take(count.unwrap_or(usize::MAX))
                    .map(|(position, token)| (token, resource, position)),
            );
        }
        if chosen.is_empty() {
            return Err(too_few("nothing"));
        }
        let is_single = chosen.len() == 1;
        let (stage, failures) = self.withdrawal_stage(owner, &mut chosen).await.map_err(|error| match error {
            Error::Refused(_) if is_single && stacks.concat().len() > 1 => {
                error.or_help("--token picks another of your tokens")
            }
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
            let mut step = Step::call(&self.vault, Message::withdraw_token(token, position as u32), Load::DEPOSIT);
            self.measure(owner, &mut step).await.map(|()| step)
        });
        let measured: Vec<_> = measured.collect();
        let outcomes: Vec<_> =
            futures::StreamExt::collect(futures::StreamExt::buffered(futures::stream::iter(measured), 8)).await;
        let (mut steps, mut failures, mut first_refusal) = (Vec::new(), Vec::new(), None);
        for (entry, outcome) in std::mem::take(tokens).into_iter().zip(outcomes) {
            match outcome {
                Ok(step) => {
                    steps.push(step);
                    tokens.push(entry);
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

/// A little under the size of the Wasm of version 1.
const VERSION_1_CODE_BYTES: u64 = 60_000;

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

pub(super) fn deposit_steps(vault: &crate::Vault, tokens: &[(Token, ResourceId)]) -> Vec<Step> {
    let starts_entry = |index: usize| index.is_multiple_of(PAGE_SIZE) || tokens[index - 1].1 != tokens[index].1;
    let load = |index| Load::DEPOSIT + Load::HOLDING * usize::from(starts_entry(index));
    Step::batches(vault, tokens, load, Load::BALANCE, |batch| Message::add_resources(&tokens[batch]))
}
