//! Which copies of its cards an exchange moves. A rule names only a card, and the vault picks the token.

use std::collections::{BTreeMap, BTreeSet};

use futures::future::try_join_all;
use muac_chain::{Account, Event};
use muac_interface::tokens::kind;
use muac_prover::{ResourceId, ResourceKind};

use crate::report::{Deal, TokenReport};
use crate::{Ability, Error, Game, Movement, Token, Vault};

/// One transfer, by accounts and with the vault's id.
#[derive(Clone, Copy)]
pub(super) struct Handing {
    pub from: Account,
    pub card: ResourceId,
    pub to: Account,
}

/// An exchange's transfers, as far as they say which tokens its signer gives and gets.
#[derive(Clone)]
pub(super) struct Copies {
    pub signer: Account,
    pub transfers: Vec<Handing>,
    /// What the signer deposits just before the exchange.
    pub arriving: Vec<(Token, ResourceId)>,
}

/// The token of one of the signer's transfers.
#[derive(Clone, PartialEq)]
pub(super) struct NextCopy {
    position: usize,
    pub token: Token,
    may_differ: bool,
}

impl Copies {
    fn is_own(&self, transfer: &Handing) -> bool {
        transfer.card != ResourceId::MONEY && [transfer.from, transfer.to].contains(&self.signer)
    }

    /// The copies of cards that the signer would give and get if the exchange settled now.
    pub async fn next(&self, vault: &Vault) -> Result<Vec<NextCopy>, Error> {
        // A card may reach the signer through others, so all its transfers count.
        let cards: BTreeSet<ResourceId> = self
            .transfers
            .iter()
            .filter(|it| self.is_own(it) && kind(it.card) == ResourceKind::Card)
            .map(|it| it.card)
            .collect();
        let relevant = || self.transfers.iter().enumerate().filter(|(_, it)| cards.contains(&it.card));
        let places: BTreeSet<(Account, ResourceId)> = relevant().map(|(_, it)| (it.from, it.card)).collect();
        let found = try_join_all(places.iter().map(|&(owner, card)| vault.deposited(owner, card))).await?;
        let mut stacks = BTreeMap::new();
        for ((owner, card), mut stack) in places.into_iter().zip(found) {
            let arriving = self
                .arriving
                .iter()
                .filter(|(token, it)| (self.signer, *it) == (owner, card) && !stack.contains(token));
            stack.extend(arriving.map(|(token, _)| token.clone()).collect::<Vec<_>>());
            // Unless the call binds the copies, anyone else can swap even their only copy for another, at any time.
            let may_differ = !vault.can(Ability::Binding) && (stack.len() > 1 || owner != self.signer);
            stacks.insert((owner, card), stack.into_iter().map(|token| (token, may_differ)).collect::<Vec<_>>());
        }
        let mut copies = Vec::new();
        for (position, transfer) in relevant() {
            let Some((token, may_differ)) = stacks.entry((transfer.from, transfer.card)).or_default().pop() else {
                continue;
            };
            if self.is_own(transfer) {
                copies.push(NextCopy { position, token: token.clone(), may_differ });
            }
            stacks.entry((transfer.to, transfer.card)).or_default().push((token, may_differ));
        }
        Ok(copies)
    }

    /// Fails where other tokens would move now than were shown.
    pub async fn check(&self, vault: &Vault, shown: &[NextCopy]) -> Result<(), Error> {
        let now = self.next(vault).await?;
        // Where the giver has no copy left, the dry run says who that is.
        let stays = |old: &NextCopy| now.iter().all(|new| new.position != old.position || new.token == old.token);
        let reason = || Error::Outdated("another copy of a card would move than the one that was shown".into());
        shown.iter().all(stays).then_some(()).ok_or_else(reason)
    }

    /// Puts the tokens that have moved in place of those that were shown. One that can't be looked up is left out.
    pub async fn correct(&self, game: &Game, deal: &mut Deal, events: &[Event]) {
        let mut moved = Vec::new();
        for movement in game.vault.movements(events).unwrap_or_default() {
            if let Movement::Exchange { transfers, .. } = movement {
                moved.extend(transfers.iter().map(|it| it.deposit));
            }
        }
        let cards = self.transfers.iter().enumerate().filter(|(_, it)| it.card != ResourceId::MONEY);
        let own: Vec<_> =
            cards.zip(moved).filter(|((_, it), _)| self.is_own(it)).map(|((at, _), id)| (at, id)).collect();
        let tokens = game.vault.tokens_held(own.iter().map(|&(_, deposit)| deposit).collect()).await;
        let tokens: BTreeMap<_, Token> = tokens.unwrap_or_default().into_iter().collect();
        for (position, deposit) in own {
            let transfer = &mut deal.transfers[position];
            let shown = std::mem::replace(&mut transfer.token, tokens.get(&deposit).map(TokenReport::from));
            transfer.instead_of = shown.filter(|shown| transfer.token.as_ref().is_some_and(|token| token != shown));
            transfer.may_differ = false;
        }
    }
}

impl Deal {
    pub(super) fn name_copies(&mut self, copies: &[NextCopy]) {
        for NextCopy { position, token, may_differ } in copies {
            let transfer = &mut self.transfers[*position];
            (transfer.token, transfer.may_differ) = (Some(token.into()), *may_differ);
        }
    }
}
