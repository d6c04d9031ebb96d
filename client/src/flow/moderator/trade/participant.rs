//! How far each participant has come, and what the vault lacks of theirs.

use std::fmt;

use muac_chain::Account;
use muac_prover::UserId;
use muac_prover::text::{counted, listed};
use serde::Serialize;

use super::backing::{Backed, Backing};

/// More items that are missing are only counted.
const ITEMS_NAMED: usize = 6;

/// One user of the list, and how far they have come.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Participant {
    /// Their name in the list.
    pub user: String,
    /// Their account, if it is known.
    pub address: Option<Account>,
    /// Whether they have joined.
    pub state: Participation,
    /// What the vault lacks of their part of the list.
    pub missing: Vec<Gap>,
}

/// How far a participant has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Participation {
    /// None of their lines can be used.
    Absent,
    /// Some can.
    Partial,
    /// All can.
    Joined,
    /// One has been.
    Traded,
}

/// Something of a participant's that the vault lacks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "what", content = "which", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Gap {
    /// No address is known for them, so no rule counts as theirs.
    Address,
    /// They have no rule for this trade.
    Rules,
    /// Their rules have lapsed.
    Time,
    /// This many of their lines have no rule, or one with fewer choices.
    Lines(usize),
    /// These items aren't in the vault.
    Items(Vec<String>),
    /// Their balance is this much below their limit, in words.
    Money(String),
    /// This many of their rules allow something that the list no longer has.
    Unlisted(usize),
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Address => write!(f, "hasn't joined, and has no known address"),
            Self::Rules => write!(f, "hasn't joined, or has left"),
            Self::Time => write!(f, "has rules that have lapsed"),
            Self::Lines(count) => write!(f, "has to join again for {}", counted(*count, "changed line")),
            Self::Items(items) => {
                let more = (items.len() > ITEMS_NAMED).then(|| format!("{} more", items.len() - ITEMS_NAMED));
                write!(f, "lacks {} in the vault", listed(items.iter().take(ITEMS_NAMED).cloned().chain(more)))
            }
            Self::Unlisted(count) => write!(f, "has signed {} for more than the list has now", counted(*count, "line")),
            Self::Money(amount) => write!(f, "has {amount} less than their limit in the vault"),
        }
    }
}

impl Backing<'_> {
    pub fn participants(&self) -> Vec<Participant> {
        let listed = self.list.users().filter(|&user| !self.list.rules(user).is_empty());
        listed.map(|user| self.participant(user, self.account(user))).collect()
    }

    pub fn participant(&self, user: UserId, address: Option<Account>) -> Participant {
        let (state, missing) = address.map_or((Participation::Absent, vec![Gap::Address]), |it| self.gaps(user, it));
        Participant { user: self.list.user_name(user).to_owned(), address, state, missing }
    }

    fn gaps(&self, user: UserId, account: Account) -> (Participation, Vec<Gap>) {
        let (lines, signed, vault) = (self.lines(user), self.signed(account), self.snapshot.market());
        let backed = self.pair(&lines, &signed);
        let unlisted = self.usable(&signed).filter(|it| !it.is_within(&backed)).count();
        if self.has_traded(account) {
            return (Participation::Traded, Vec::new());
        } else if backed.is_empty() {
            let gap = match signed.iter().find(|it| !it.is_used) {
                _ if unlisted > 0 && lines.is_empty() => Gap::Unlisted(unlisted),
                Some(rule) if self.has_lapsed(rule) => Gap::Time,
                Some(_) => Gap::Lines(lines.len()),
                None => Gap::Rules,
            };
            return (Participation::Absent, vec![gap]);
        }
        let changed = lines.len() - backed.iter().filter(|it| it.is_whole).count();
        let (cards, money) = (self.cards_lacking(&lines, account), self.money_lacking(user, account));
        let gaps = [
            (changed > 0).then_some(Gap::Lines(changed)),
            (!cards.is_empty())
                .then(|| Gap::Items(cards.iter().map(|&it| vault.resource_name(it).to_owned()).collect())),
            (money > 0).then(|| Gap::Money(vault.currency().words(money))),
        ];
        let mut gaps: Vec<Gap> = gaps.into_iter().flatten().collect();
        let can_give = |it: &Backed| {
            !it.line.gives.cards.is_subset(&cards)
                || (it.line.gives.money.is_some() && self.snapshot.balance(account) > 0)
        };
        let state = match () {
            () if gaps.is_empty() => Participation::Joined,
            () if backed.iter().any(can_give) => Participation::Partial,
            () => Participation::Absent,
        };
        // Joining again for a changed line mends these too.
        gaps.extend((unlisted > 0 && changed == 0).then_some(Gap::Unlisted(unlisted)));
        (state, gaps)
    }
}
