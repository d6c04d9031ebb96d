//! Whether a trade is settled, and what each participant gave and got, by the vault's history.
//!
//! Where that has a gap, the rules that the trade has used stand in for it.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use muac_chain::Account;
use muac_interface::Moved;
use muac_prover::{Amount, ResourceId, Timestamp, UserId, format_instant};
use serde::Serialize;

use super::backing::{Backing, Past};
use super::line::Signed;
use crate::{Error, Game, History, Movement, Record, Snapshot, StoredRule};

/// On a busy vault, the history may take longer to walk than a participant can wait.
const TIME_TO_WALK: Duration = Duration::from_secs(10);
/// Each loop is a transaction of its own. Even a large trade's are all sent within this long of each other.
const TIME_BETWEEN_LOOPS: Timestamp = 5 * 60_000;

/// That a trade's moderator has settled it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TradeSettled {
    /// When its last exchange was, to the second. `None` where the history lacks it.
    pub time: Option<String>,
    /// Whether that was so lately that further exchanges may follow.
    pub is_recent: bool,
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

fn transfers(record: &Record) -> &[Moved<Account>] {
    if let Movement::Exchange { transfers, .. } = &record.movement { transfers } else { &[] }
}

impl Game {
    /// The movements up to the snapshot's block that these accounts have a part in, as far as they can be had soon.
    async fn history_of(&self, accounts: &[Account], snapshot: &Snapshot) -> Result<History, Error> {
        if let Some(archive) = &self.archive {
            return archive.history_of(accounts, snapshot);
        }
        let mut history = self.vault.history_until(None, usize::MAX - 1, Some(Instant::now() + TIME_TO_WALK)).await?;
        let is_meant = |it: &Record| accounts.iter().any(|&account| it.involves(account));
        history.records.retain(|it| it.block.number <= snapshot.block.number && is_meant(it));
        Ok(history)
    }

    /// Has the backing know what the history says of the trade, and of this participant's money.
    pub(super) async fn read_past(&self, backing: &mut Backing<'_>, account: Option<Account>) -> Result<(), Error> {
        let accounts: Vec<Account> = account.into_iter().chain([backing.moderator]).collect();
        let history = self.history_of(&accounts, backing.snapshot).await?;
        let mut past = Past { is_whole: !history.has_more && history.discarded.is_none(), ..Past::default() };
        for record in history.records {
            match record.movement {
                Movement::Exchange { signer, .. } if signer == backing.moderator && backing.settles(&record) => {
                    past.exchanges.push(record);
                }
                Movement::MoneyWithdrawal { owner, amount } if Some(owner) == account && !past.exchanges.is_empty() => {
                    past.withdrawn = past.withdrawn.saturating_add(amount);
                }
                _ => {}
            }
        }
        backing.past = past;
        Ok(())
    }

    /// What the account gave, and what it got.
    pub(super) async fn handovers(&self, backing: &Backing<'_>, account: Account) -> Result<[Vec<Handover>; 2], Error> {
        let vault = backing.snapshot.market();
        let listed = |user: UserId| backing.list.user_name(user).to_owned();
        let name = |other: Account| Some(backing.user_of(other).map_or_else(|| self.name(other), listed));
        let (mut gave, mut got) = (Vec::new(), Vec::new());
        for record in &backing.past.exchanges {
            let cards =
                transfers(record).iter().map(|it| (it.from, vault.resource_name(it.resource).to_owned(), it.to));
            let money = record.payments.iter().map(|it| (it.from, vault.currency().words(it.amount), it.to));
            for (from, what, to) in cards.chain(money) {
                gave.extend((from == account).then(|| Handover { what: what.clone(), with: name(to) }));
                got.extend((to == account).then(|| Handover { what, with: name(from) }));
            }
        }
        let used = backing.used_unseen(account);
        if used.is_empty() {
            return Ok([gave, got]);
        }
        // Who owns what now still tells of the items.
        let outside = self.vault.outside(&backing.snapshot.collections, account).await?;
        let owns =
            |card: &ResourceId| backing.snapshot.held(account, *card) > 0 || outside.iter().any(|it| it.1 == *card);
        let add = |all: &mut Vec<Handover>, card, with| {
            let what = vault.resource_name(card).to_owned();
            all.extend((!all.iter().any(|it| it.what == what)).then_some(Handover { what, with }));
        };
        for Signed { line, .. } in &used {
            line.gives.cards.iter().filter(|card| !owns(card)).for_each(|&card| add(&mut gave, card, None));
            for &card in line.takes.cards.iter().filter(|card| owns(card)) {
                add(&mut got, card, backing.owner(card).map(listed));
            }
        }
        Ok([gave, got])
    }
}

impl Backing<'_> {
    /// Whether an exchange that the moderator has signed is this trade's, and neither an earlier trade's nor a deal of
    /// their own. Its items then are all the list's, and have gone from the users who list them to users who want them.
    fn settles(&self, record: &Record) -> bool {
        let is_as_listed = |it: &Moved<Account>| {
            self.owner(it.resource).and_then(|user| self.account(user)) == Some(it.from)
                && self.snapshot.held(it.from, it.resource) == 0
                && self.user_of(it.to).is_some_and(|user| self.wants(user, it.resource))
        };
        let is_by_a_line = |it: &Moved<Account>| {
            self.signed(it.from).iter().any(|rule| rule.is_used && rule.line.gives.cards.contains(&it.resource))
        };
        // Used rules may have been removed. It is then the trade's unless a rule that anyone can use would explain it.
        let is_by_another_rule = |it: &Moved<Account>| {
            self.has_open_rule_on(it.from, it.resource, true) || self.has_open_rule_on(it.to, it.resource, false)
        };
        let all = transfers(record);
        !all.is_empty()
            && all.iter().all(is_as_listed)
            && (all.iter().any(is_by_a_line) || !all.iter().any(is_by_another_rule))
    }

    /// Whether the account has a rule that anyone can use, and that gives the card, or else asks for it.
    fn has_open_rule_on(&self, account: Account, card: ResourceId, gives: bool) -> bool {
        let names_it = |stored: &StoredRule| {
            let (heads, whole) = (stored.rule.heads.len(), stored.full());
            let mut atoms = if gives { 0..heads } else { heads..heads + stored.rule.prices.len() };
            atoms.any(|atom| whole.cards(atom).any(|it| it == card))
        };
        self.snapshot.stored_rules(account).iter().filter(|it| !it.is_void && it.rule.by().is_none()).any(names_it)
    }

    /// The account's used rules that stand for exchanges which a gap in the history may hide.
    pub fn used_unseen(&self, account: Account) -> Vec<Signed> {
        let Some(user) = self.user_of(account).filter(|_| !self.past.is_whole) else { return Vec::new() };
        let is_sold = |card: &ResourceId| {
            let seller = self.owner(*card).and_then(|owner| Some((owner, self.account(owner)?)));
            seller.is_some_and(|(owner, account)| {
                let gives_it = |it: &Signed| it.line.gives.cards.contains(card) && self.has_given(owner, account, it);
                self.signed(account).iter().any(gives_it)
            })
        };
        let mut signed = self.signed(account);
        signed.retain(|it| match it.line.gives.money {
            Some(_) => self.has_given(user, account, it) || (it.is_used && it.line.takes.cards.iter().any(is_sold)),
            None => self.has_given(user, account, it),
        });
        signed
    }

    /// Whether the rule has given one of the user's items. One of an earlier trade names an item that is no longer theirs.
    fn has_given(&self, user: UserId, account: Account, signed: &Signed) -> bool {
        let cards = &signed.line.gives.cards;
        signed.is_used
            && cards.iter().all(|&card| self.owner(card) == Some(user))
            && cards.iter().any(|&card| self.snapshot.held(account, card) == 0)
            && self.lines(user).iter().any(|(_, line)| line.common(&signed.line).ways() > 0)
    }

    pub fn has_traded(&self, account: Account) -> bool {
        let has_part = |record: &Record| transfers(record).iter().any(|it| it.from == account || it.to == account);
        self.past.exchanges.iter().any(has_part) || !self.used_unseen(account).is_empty()
    }

    pub fn settlement(&self) -> Option<TradeSettled> {
        match self.past.exchanges.last().map(|record| record.block.time) {
            Some(time) => Some(TradeSettled {
                time: Some(format_instant(time - time % 1000)),
                is_recent: self.snapshot.now() < time + TIME_BETWEEN_LOOPS,
            }),
            None => {
                let mut accounts = self.list.users().filter_map(|user| self.account(user));
                accounts.any(|it| self.has_traded(it)).then_some(TradeSettled { time: None, is_recent: false })
            }
        }
    }

    /// The items that the trade has brought the account.
    pub fn cards_got(&self, account: Account) -> BTreeSet<ResourceId> {
        let seen = self.past.exchanges.iter().flat_map(transfers).filter(|it| it.to == account).map(|it| it.resource);
        seen.chain(self.used_unseen(account).into_iter().flat_map(|it| it.line.takes.cards)).collect()
    }

    /// What the account has paid in the trade, and what it has been paid.
    pub fn payments_of(&self, account: Account) -> [Amount; 2] {
        let payments = || self.past.exchanges.iter().flat_map(|record| &record.payments);
        let paid = payments().filter(|it| it.from == account).map(|it| it.amount).sum();
        let earned = payments().filter(|it| it.to == account).map(|it| it.amount).sum::<Amount>();
        let asked = self.used_unseen(account).iter().filter_map(|it| it.line.takes.money).sum();
        [paid, earned.max(asked)]
    }
}
