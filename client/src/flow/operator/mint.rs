//! Mints and labels cards of muac's own collection, so that a second run mints none twice.
//!
//! The chain doesn't say which command a card was minted for, so a journal notes the numbers.

use std::collections::BTreeMap;

use muac_chain::{Account, Balance};
use muac_interface::psp34::Id;
use muac_prover::ResourceId;
use muac_prover::text::counted;
use serde::{Deserialize, Serialize};

use crate::error::InputError;
use crate::local::{Journal, Noted};
use crate::plan::{Stage, Step};
use crate::report::OperatorWarning;
use crate::vault::usage::Usage;
use crate::vault::usage::runs;
use crate::{Collection, Error, Game, Token, Vault};

/// Whose card it is, and what it counts as.
pub(super) type Card = (Account, ResourceId);

/// What a journal notes of a transaction. It has names and not ids, since cards outlive a vault.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Intent {
    /// Cards numbered from `first`. Each run of equal cards has the receiver, the resource, and how many.
    Cards { collection: Account, first: u32, runs: Vec<(Account, String, usize)> },
    /// Each fact has its predicate and its users.
    Facts(Vec<(String, Vec<Account>)>),
}

pub(super) struct Minting {
    pub stages: Vec<Stage>,
    /// For each wanted card, its token.
    pub tokens: Vec<Token>,
    /// How many of them an earlier run has minted.
    pub earlier: usize,
    pub warnings: Vec<OperatorWarning>,
    /// The number of the first card that is yet to be minted.
    first: u32,
}

impl Minting {
    pub fn is_new(&self, token: &Token) -> bool {
        matches!(token.id, Id::U32(number) if number >= self.first)
    }
}

pub(super) fn card_token(cards: &Collection, number: u32) -> Token {
    Token { collection: cards.address, id: Id::U32(number) }
}

/// The calls that mint a card for each receiver, from the number `first` on, with the receivers of each call.
pub(crate) fn mint_steps(cards: &Collection, first: u32, receivers: &[Account]) -> Vec<(std::ops::Range<usize>, Step)> {
    let usage = |index: usize| {
        Usage::MINT + Usage::BALANCE * usize::from(index == 0 || receivers[index - 1] != receivers[index])
    };
    let step = |(batch, usage): (std::ops::Range<usize>, Usage)| {
        let message = Collection::mint_from(first + batch.start as u32, &receivers[batch.clone()]);
        (batch, Step::call(cards, message, usage))
    };
    runs(cards.chain.info(), receivers, usage, Usage::default()).into_iter().map(step).collect()
}

pub(super) fn label_stage(vault: &Vault, labels: &[(Token, Option<ResourceId>)]) -> Stage {
    let steps = Step::all(vault, vault.label_calls(labels));
    Stage::resumable(format!("Labelling {}", counted(labels.len(), "token")), steps)
}

impl Game {
    /// Mints those of the cards that the journal doesn't show as minted, labels them, and funds their owners' play.
    /// `planned` is what they and others need besides.
    pub(super) async fn minting(
        &self,
        user: Account,
        cards: &Collection,
        journal: &Journal,
        wanted: &[Card],
        name_of: &(dyn Fn(ResourceId) -> String + Sync),
        mut planned: BTreeMap<Account, Balance>,
    ) -> Result<Minting, Error> {
        if wanted.iter().any(|card| card.0 == self.vault.address) {
            return Err(InputError::MintToVault.into());
        }
        let first = cards.next_number().await?;
        let mut minted = self.minted_earlier(cards, journal, first).await?;
        let (mut new, mut numbers): (Vec<Card>, Vec<u32>) = Default::default();
        for card in wanted {
            numbers.push(minted.get_mut(&(card.0, name_of(card.1))).and_then(Vec::pop).unwrap_or_else(|| {
                new.push(*card);
                first + new.len() as u32 - 1
            }));
        }
        let receivers: Vec<Account> = new.iter().map(|card| card.0).collect();
        let noted = |(batch, mut step): (std::ops::Range<usize>, Step)| {
            let runs = new[batch.clone()].chunk_by(Card::eq).map(|run| (run[0].0, name_of(run[0].1), run.len()));
            let (collection, first) = (cards.address, first + batch.start as u32);
            step.intent = Some(serde_json::json!(Intent::Cards { collection, first, runs: runs.collect() }));
            step
        };
        let minting = Stage::resumable(
            format!("Minting {}", counted(new.len(), "card")),
            mint_steps(cards, first, &receivers).into_iter().map(noted),
        );

        let tokens: Vec<Token> = numbers.iter().map(|&number| card_token(cards, number)).collect();
        let records = self.vault.records(&tokens).await?;
        // An earlier run's card that has a label has been finished, even if the operator has changed that since.
        let unlabelled = (0..tokens.len()).filter(|&at| numbers[at] >= first || records[at] == Default::default());
        let labels: Vec<_> = unlabelled.map(|at| (tokens[at].clone(), Some(wanted[at].1))).collect();
        for &(receiver, _) in wanted {
            *planned.entry(receiver).or_default() +=
                (Usage::DEPOSIT + Usage::HOLDING + Usage::APPROVAL).deposit(self.info());
        }
        let (funding, warning) = self.play_money(user, planned).await?;
        let stages = [minting, label_stage(&self.vault, &labels)].into_iter().chain(funding).collect();
        let warnings = Vec::from_iter(warning);
        Ok(Minting { stages, tokens, earlier: wanted.len() - new.len(), warnings, first })
    }

    /// On a development chain, tops the others up to what is planned for them, or else warns that it can't.
    pub(super) async fn play_money(
        &self,
        user: Account,
        mut planned: BTreeMap<Account, Balance>,
    ) -> Result<(Option<Stage>, Option<OperatorWarning>), Error> {
        if !self.info().is_development {
            return Ok((None, None));
        }
        planned.remove(&user);
        let stage = self.funding_stage(user, &self.payments(planned).await?).await?;
        let warning = stage.is_none().then_some(OperatorWarning::NoPlayMoney);
        Ok((stage, warning))
    }

    /// The numbers of each card that earlier runs have minted, the lowest last.
    async fn minted_earlier(
        &self,
        cards: &Collection,
        journal: &Journal,
        next: u32,
    ) -> Result<BTreeMap<(Account, String), Vec<u32>>, Error> {
        let mut by_number: BTreeMap<u32, (Account, String)> = BTreeMap::new();
        for Noted { intent, is_done } in journal.earlier()? {
            let Intent::Cards { collection, first, runs } = intent else { continue };
            if collection != cards.address {
                continue;
            }
            let all = runs.into_iter().flat_map(|(to, resource, count)| std::iter::repeat_n((to, resource), count));
            let numbered: Vec<(u32, (Account, String))> = (first..).zip(all).collect();
            // A call mints all its cards or none, so one of them shows whether it landed or another took its numbers.
            let Some(&(last, (receiver, _))) = numbered.last().filter(|last| last.0 < next) else { continue };
            if is_done || cards.owner_of(&Id::U32(last)).await? == Some(receiver) {
                by_number.extend(numbered);
            }
        }
        let mut minted: BTreeMap<_, Vec<u32>> = BTreeMap::new();
        by_number.into_iter().rev().for_each(|(number, card)| minted.entry(card).or_default().push(number));
        Ok(minted)
    }
}
