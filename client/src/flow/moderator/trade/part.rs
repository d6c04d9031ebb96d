//! One participant's own view of a trade: their lines, how far they have come, and what they gave and got.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use muac_chain::Account;
use muac_prover::UserId;
use serde::Serialize;

use super::backing::{Backing, Line, Side};
use super::{Moderated, Participant, Participation, TradeError};
use crate::{Error, Game, Movement, Snapshot};

/// On a busy vault, the history may take longer to walk than a screen can wait.
const HISTORY_TIME: Duration = Duration::from_secs(10);

/// A participant's part in a trade.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Part {
    /// Who they are, and how far they have come.
    #[serde(flatten)]
    pub participant: Participant,
    /// Their lines in plain words, as in "CATAN for DUNE or AZUL".
    pub lines: Vec<String>,
    /// For a list with cash, the most that they deposit for their bids, in words.
    pub limit: Option<String>,
    /// What the moderator's exchanges took from them.
    pub gave: Vec<Handover>,
    /// What those brought them.
    pub got: Vec<Handover>,
    /// Whether the vault holds an item or money of the trade for them.
    pub can_withdraw: bool,
}

/// An item or a payment that has changed hands.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Handover {
    /// The item's name, or the amount in words.
    pub what: String,
    /// The other participant, by their name in the list. `None` where the chain no longer tells.
    pub with: Option<String>,
}

impl Game {
    /// The account's part. They are the list's `user`, or else the one whose address or whose items they have.
    pub async fn trade_part(
        &self,
        snapshot: &Snapshot,
        trade: Moderated<'_>,
        account: Account,
        user: Option<&str>,
    ) -> Result<Part, Error> {
        let backing = self.backing(snapshot, trade)?;
        let user = self.identify(&backing, trade, account, user).await?;
        self.part(&backing, user, account).await
    }

    pub(super) async fn identify(
        &self,
        backing: &Backing<'_>,
        trade: Moderated<'_>,
        account: Account,
        name: Option<&str>,
    ) -> Result<UserId, Error> {
        if let Some(user) = name.map(|name| trade.trade.user(name)).transpose()?.or(backing.user_of(account)) {
            return Ok(user);
        }
        let outside = self.vault.outside(&backing.snapshot.collections, account).await?;
        let cards = outside.iter().map(|it| it.1).chain(backing.snapshot.holdings(account).iter().map(|it| it.0));
        let mut counts: BTreeMap<UserId, usize> = BTreeMap::new();
        cards.filter_map(|card| backing.owner(card)).for_each(|user| *counts.entry(user).or_default() += 1);
        Ok(counts.into_iter().max_by_key(|it| it.1).ok_or_else(|| TradeError::NotListed(self.name(account)))?.0)
    }

    pub(super) async fn part(&self, backing: &Backing<'_>, user: UserId, account: Account) -> Result<Part, Error> {
        let (participant, snapshot) = (backing.participant(user, Some(account)), backing.snapshot);
        let [gave, got] = match participant.state {
            Participation::Traded => self.handovers(backing, user, account).await?,
            _ => Default::default(),
        };
        let limit = backing.in_vault(backing.list.balance(user)).filter(|&limit| limit > 0);
        Ok(Part {
            participant,
            lines: backing.lines(user).iter().map(|(_, line)| backing.words(line)).collect(),
            limit: limit.map(|limit| snapshot.market().currency().words(limit)),
            gave,
            got,
            can_withdraw: !backing.cards_held(account).is_empty() || backing.money_held(account) > 0,
        })
    }

    /// What the user gave, and what they got.
    async fn handovers(
        &self,
        backing: &Backing<'_>,
        user: UserId,
        account: Account,
    ) -> Result<[Vec<Handover>; 2], Error> {
        let vault = backing.snapshot.market();
        let listed = |user: UserId| backing.list.user_name(user).to_owned();
        let name = |other: Account| Some(backing.user_of(other).map_or_else(|| self.name(other), listed));
        let history =
            self.vault.history_until(Some(account), usize::MAX - 1, Some(Instant::now() + HISTORY_TIME)).await?;
        let (mut gave, mut got) = (Vec::new(), Vec::new());
        for record in &history.records {
            let Movement::Exchange { signer, transfers } = &record.movement else { continue };
            let cards = transfers.iter().filter(|it| backing.owner(it.resource).is_some());
            if *signer != backing.moderator || cards.clone().next().is_none() {
                continue;
            }
            let cards = cards.map(|it| (it.from, vault.resource_name(it.resource).to_owned(), it.to));
            let money = record.payments.iter().map(|it| (it.from, vault.currency().words(it.amount), it.to));
            for (from, what, to) in cards.chain(money) {
                gave.extend((from == account).then(|| Handover { what: what.clone(), with: name(to) }));
                got.extend((to == account).then(|| Handover { what, with: name(from) }));
            }
        }
        // Where the history breaks off, who owns what now still tells of the items.
        if history.has_more || history.discarded.is_some() {
            let outside = self.vault.outside(&backing.snapshot.collections, account).await?;
            let owned: Vec<_> = outside.iter().map(|it| it.1).chain(backing.cards_held(account)).collect();
            let add = |all: &mut Vec<Handover>, card, with| {
                let what = vault.resource_name(card).to_owned();
                all.extend((!all.iter().any(|it| it.what == what)).then_some(Handover { what, with }));
            };
            for card in
                backing.cards_lacking(&backing.lines(user), account).into_iter().filter(|it| !owned.contains(it))
            {
                let holder = vault.users().find(|&it| vault.holding(it, card) > 0);
                add(&mut gave, card, holder.and_then(|it| name(backing.snapshot.account(it))));
            }
            for (card, owner) in
                owned.iter().filter_map(|&card| Some((card, backing.owner(card).filter(|&it| it != user)?)))
            {
                add(&mut got, card, Some(listed(owner)));
            }
        }
        Ok([gave, got])
    }
}

impl Backing<'_> {
    /// It names every choice, since a participant signs for each.
    pub fn words(&self, line: &Line) -> String {
        let vault = self.snapshot.market();
        let side = |side: &Side, money: &str| {
            let cards = side.cards.iter().map(|&card| vault.resource_name(card).to_owned());
            let all: Vec<String> =
                cards.chain(side.money.map(|it| money.to_owned() + &vault.currency().words(it))).collect();
            match all.split_last() {
                Some((last, others @ [_, ..])) => format!("{} or {last}", others.join(", ")),
                _ => all.concat(),
            }
        };
        format!("{} for {}", side(&line.gives, "at most "), side(&line.takes, ""))
    }

    /// The list's items that the account holds in the vault, whosever they were.
    pub fn cards_held(&self, account: Account) -> Vec<muac_prover::ResourceId> {
        self.snapshot.holdings(account).iter().map(|it| it.0).filter(|&card| self.owner(card).is_some()).collect()
    }

    /// A balance is no part of a trade without cash.
    pub fn money_held(&self, account: Account) -> muac_prover::Amount {
        if self.list.has_money() { self.snapshot.balance(account) } else { 0 }
    }
}
