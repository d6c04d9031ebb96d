//! Moves tokens and money into the vault.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use muac_chain::Account;
use muac_interface::VaultError;
use muac_interface::tokens::Criterion;
use muac_prover::ResourceId;

use super::custody::{Custody, Selection, which};
use crate::Ability;
use crate::contract::token_id::{self, TokenId};
use crate::error::Denial;
use crate::plan::{Done, Draft, Plan, Stage, Step};
use crate::report::Money;
use crate::vault::calls::Call;
use crate::vault::usage::Usage;
use crate::{Collection, Error, ErrorKind, Game, Message, Snapshot, Token};

/// A little under the size of the Wasm of version 1.
const VERSION_1_CODE_BYTES: u64 = 60_000;
/// The receiver of a transfer that is only dry-run. It has no token yet, so the transfer takes the most storage.
const NOBODY: Account = Account([1; 32]);

impl Game {
    /// Plans to approve the vault where it isn't yet, and to deposit the tokens and an amount of money, in whole
    /// coins. With money, the selection may be empty.
    pub async fn plan_deposit_with_money(
        &self,
        snapshot: &Snapshot,
        owner: Account,
        selection: &Selection,
        money: Option<&str>,
    ) -> Result<Plan<Custody>, Error> {
        let only_money = money.is_some() && selection.is_empty();
        let mut known = self.knowing(snapshot, &selection.cards).await?;
        let tokens = if only_money { Vec::new() } else { self.select_outside(&mut known, owner, selection).await? };
        let snapshot = &*known;
        let mut report = Custody::new(snapshot.market(), tokens.iter().map(|(token, resource)| (token, *resource)));
        let mut paying = Vec::new();
        if let Some(text) = money {
            let currency = snapshot.check_currency()?;
            let amount = report.money.insert(Money::parse_positive(snapshot.market().currency(), text)?).amount();
            self.check_coins(owner, currency, amount).await?;
            paying = self.money_deposit_stages(owner, currency, amount).await?;
        }
        let arriving = tokens.iter().map(|it| it.1).chain(money.map(|_| ResourceId::MONEY));
        report.rules = snapshot.rules_offering(owner, &arriving.collect());
        let vault = self.vault.clone();
        let finish = move |report: &mut Custody, done: Done| {
            report.block = done.block();
            report.money = report.money.as_ref().map(|planned| done.money_moved(&vault, planned)).transpose()?;
            Ok(())
        };
        let plan = async {
            let arriving = snapshot.in_vault(&tokens);
            self.check_depositable(owner, &arriving).await?;
            let draft = Draft::new(self, owner).stages(self.deposit_stages(owner, &arriving).await?);
            draft.stages(paying).plan(report, finish).await
        };
        match plan.await {
            Err(error) if error.kind() != ErrorKind::Unreachable => {
                // Another command of the owner's may have picked the same token, and come first.
                let now = self.vault.outside(&snapshot.collections, owner).await?;
                let has_moved = |token: &Token| !now.iter().any(|(own, _)| own == token);
                let mut cards = tokens.iter().filter(|(_, resource)| snapshot.token(*resource).is_none());
                let is_outdated = selection.token.is_none() && cards.any(|it| has_moved(&it.0));
                Err(if is_outdated { Error::Outdated("a token has moved meanwhile".into()) } else { error })
            }
            planned => planned,
        }
    }

    /// The snapshot learns of the tokens that a set stands for.
    pub(super) async fn select_outside(
        &self,
        snapshot: &mut Cow<'_, Snapshot>,
        owner: Account,
        selection: &Selection,
    ) -> Result<Vec<(Token, ResourceId)>, Error> {
        let (mut cards, mut chosen) = (BTreeMap::new(), Vec::new());
        for (resource, count) in selection.counts(snapshot.market())? {
            if snapshot.criterion(resource).is_none() {
                cards.insert(resource, count);
                continue;
            }
            for token in self.own_outside(snapshot, owner, resource, count).await? {
                let known = snapshot.resource_of(&Criterion::Token(token.clone()));
                let itself = known.unwrap_or_else(|| self.add_token(snapshot.to_mut(), &token));
                chosen.push((token, itself));
            }
        }
        // A token may be named, and be in a set too.
        chosen.sort();
        chosen.dedup();
        if chosen.is_empty() || !cards.is_empty() {
            chosen.extend(self.select_cards(snapshot, owner, selection, cards).await?);
        }
        Ok(chosen)
    }

    async fn select_cards(
        &self,
        snapshot: &Snapshot,
        owner: Account,
        selection: &Selection,
        counts: BTreeMap<ResourceId, Option<usize>>,
    ) -> Result<Vec<(Token, ResourceId)>, Error> {
        if let Some((id, &resource)) = selection.token.as_ref().zip(counts.keys().next()) {
            return Ok(vec![(self.named_token(snapshot, owner, resource, id, selection.collection).await?, resource)]);
        }
        let mut admitted = snapshot.collections.clone();
        admitted.retain(|&address, _| selection.collection.is_none_or(|only| only == address));
        let mut outside: BTreeMap<ResourceId, Vec<Token>> = BTreeMap::new();
        for (token, resource) in self.vault.outside(&admitted, owner).await? {
            outside.entry(resource).or_default().push(token);
        }
        let too_few = |found: usize, resource: Option<ResourceId>| {
            let may_hide = admitted.values().any(|terms| terms.resource.is_some() && terms.resource == resource);
            let card = resource.map(|it| snapshot.market().resource_name(it).to_owned());
            Error::from(Denial::TooFewOutside { owner: self.name(owner), card, found, may_hide })
        };
        let mut chosen = Vec::new();
        for (resource, count) in counts {
            let tokens = outside.remove(&resource).unwrap_or_default();
            if tokens.len() < count.unwrap_or(usize::from(!selection.cards.is_empty())) {
                return Err(too_few(tokens.len(), Some(resource)));
            }
            chosen.extend(tokens.into_iter().take(count.unwrap_or(usize::MAX)).map(|token| (token, resource)));
        }
        if chosen.is_empty() { Err(too_few(0, None)) } else { Ok(chosen) }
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
        let mut reason = Denial::NoTokenCountsAs { card: snapshot.market().resource_name(resource).to_owned() };
        for (token, counts_as) in candidates.into_iter().zip(resources) {
            if counts_as != Some(resource) {
                continue;
            }
            let shown = token_id::show(&token.id);
            match Collection::at(self.chain.clone(), token.collection).owner_of(&token.id).await? {
                Some(holder) if holder == owner => return Ok(token),
                Some(holder) if holder == self.vault.address => reason = Denial::TokenInVault { token: shown },
                Some(holder) => reason = Denial::TokenOfAnother { token: shown, owner: self.name(holder) },
                None => {}
            }
        }
        Err(reason.into())
    }

    /// Fails where a dry run shows that a deposit would, before its approval is paid for.
    pub(crate) async fn check_depositable(&self, owner: Account, tokens: &[(Token, ResourceId)]) -> Result<(), Error> {
        let mut seen = BTreeSet::new();
        for (token, resource) in tokens.iter().filter(|(token, _)| seen.insert(token.collection)).collect::<Vec<_>>() {
            match self.vault.prepare(owner, Call::deposit_token(token, *resource).message).await {
                // That is the vault's answer without an approval too, so the owner's own transfer has to tell.
                Err(Error::Refused(VaultError::TransferRefused)) => self.check_transferable(owner, token).await?,
                Err(Error::Chain(muac_chain::ChainError::TooFewFunds(_))) | Ok(_) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    async fn check_transferable(&self, owner: Account, token: &Token) -> Result<(), Error> {
        let collection = Collection::at(self.chain.clone(), token.collection);
        let transfer = async |to: Account| match collection.prepare(owner, transfer(to, token)).await {
            Err(Error::Chain(muac_chain::ChainError::TooFewFunds(_))) => Ok(None),
            outcome => outcome.map(|prepared| Some(prepared.estimate().consumed.proof_size)),
        };
        let shown = || token_id::show(&token.id);
        let plain = transfer(NOBODY).await.map_err(|error| match error.kind() {
            ErrorKind::Unreachable => error,
            _ => Denial::NotTransferable { token: shown(), cause: error.into() }.into(),
        })?;
        if self.vault.can(Ability::Callbacks) {
            return Ok(());
        }
        // A transfer that calls its receiver loads the vault's code, which shows in the size of its proof.
        let calls_back = match transfer(self.vault.address).await {
            Ok(to_vault) => {
                to_vault.zip(plain).is_some_and(|(to_vault, plain)| to_vault > plain + VERSION_1_CODE_BYTES)
            }
            Err(error) if error.kind() == ErrorKind::Unreachable => return Err(error),
            Err(_) => true,
        };
        if calls_back {
            return Err(Denial::CallsBack { token: shown() }.into());
        }
        Ok(())
    }

    /// The approvals that are lacking, and then the deposits. The ids are the vault's.
    pub(crate) async fn deposit_stages(
        &self,
        owner: Account,
        tokens: &[(Token, ResourceId)],
    ) -> Result<Vec<Stage>, Error> {
        let (mut stages, mut further) = (Vec::new(), BTreeMap::new());
        for address in tokens.iter().map(|it| it.0.collection).collect::<BTreeSet<_>>() {
            let collection = Collection::at(self.chain.clone(), address);
            let own: Vec<&Token> = tokens.iter().map(|it| &it.0).filter(|token| token.collection == address).collect();
            stages.push(self.approval_stage(owner, &collection, &own).await?);
            further.insert(address, self.further_usage(owner, &collection, own[0]).await?);
        }
        let steps = Step::all(&self.vault, self.vault.deposit_calls(tokens, |token| further[&token.collection]));
        let all: Vec<&Token> = tokens.iter().map(|it| &it.0).collect();
        stages.push(Stage::new(format!("Depositing {}", which(&all)), steps));
        Ok(stages)
    }

    /// What the deposit of a token takes in its collection, beyond what it would in muac's own. A deposit can't be
    /// dry-run before its approval, but the calls that the vault will make to the collection can.
    async fn further_usage(&self, owner: Account, collection: &Collection, token: &Token) -> Result<Usage, Error> {
        if self.chain.code_hash(collection.address).await?.is_some_and(Collection::is_cards_code) {
            return Ok(Usage::default());
        }
        let measure = async |message| match collection.prepare(owner, message).await {
            Ok(prepared) => Ok(Usage::measured(prepared.estimate().limits(self.info().max_weight))),
            Err(error) if error.kind() == ErrorKind::Unreachable => Err(error),
            Err(_) => Ok(Usage::UNMEASURED),
        };
        let (look, transfer) =
            futures::try_join!(measure(Message::new("PSP34::owner_of", &token.id)), measure(transfer(NOBODY, token)))?;
        // The vault asks for the owner before the transfer, and after it.
        Ok(look * 2 + transfer)
    }
}

fn transfer(to: Account, token: &Token) -> Message {
    Message::new("PSP34::transfer", (to, &token.id, Vec::<u8>::new()))
}
