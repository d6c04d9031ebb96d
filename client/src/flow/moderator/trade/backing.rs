//! Holds a want list against a vault: who is who, and which of each participant's items, lines and money are there.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use muac_chain::Account;
use muac_prover::text::{counted, listed};
use muac_prover::{Amount, FullRule, Market, ResourceId, RuleId, Timestamp, UserId, trade_rule};
use muac_verifier::Term;
use serde::Serialize;

use super::{Moderated, TradeError, find_listed};
use crate::{Error, Game, Snapshot};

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
    /// They have no rule for this trade, and no address is known for them.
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
            Self::Money(amount) => write!(f, "has {amount} less than their limit in the vault"),
        }
    }
}

/// One side of a line: any one of these cards, or that amount.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Side {
    pub cards: BTreeSet<ResourceId>,
    pub money: Option<Amount>,
}

/// What a rule of a trade says, in the vault's ids and units.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Line {
    pub gives: Side,
    pub takes: Side,
}

/// A rule in the vault that is `by` the moderator, and has the form of a line.
pub(super) struct Signed {
    pub id: RuleId,
    pub line: Line,
    pub until: Option<Timestamp>,
    pub is_used: bool,
}

/// One of the list's rules, as far as a rule in the vault backs it.
pub(super) struct Backed {
    pub listed: RuleId,
    pub signed: RuleId,
    line: Line,
    is_whole: bool,
}

/// A trade beside one snapshot. Users are the list's.
pub(super) struct Backing<'b> {
    pub list: &'b Market,
    pub snapshot: &'b Snapshot,
    pub moderator: Account,
    /// For each of the list's items, the vault's resource of that name.
    cards: Vec<Option<ResourceId>>,
    /// The way back, with the item's owner.
    items: BTreeMap<ResourceId, (ResourceId, UserId)>,
    accounts: Vec<Option<Account>>,
}

impl Side {
    fn of<A>(rule: &FullRule<A>, atom: usize) -> Self {
        Self { cards: rule.cards(atom).collect(), money: rule.amounts_of(atom).next() }
    }

    fn choices(&self) -> usize {
        self.cards.len() + usize::from(self.money.is_some())
    }
}

impl Line {
    pub fn rule<A>(&self) -> FullRule<A> {
        let [gives, takes] = [&self.gives, &self.takes].map(|side| side.cards.iter().copied().collect());
        trade_rule(gives, self.gives.money, takes, self.takes.money)
    }

    /// How many ways there are to use it.
    fn ways(&self) -> usize {
        self.gives.choices() * self.takes.choices()
    }

    /// What both lines allow. A promise of money is a ceiling, and a price is exact.
    fn common(&self, other: &Self) -> Self {
        let ceiling = self.gives.money.zip(other.gives.money).map(|(own, other)| own.min(other));
        let price = self.takes.money.filter(|_| self.takes.money == other.takes.money);
        Self {
            gives: Side { cards: &self.gives.cards & &other.gives.cards, money: ceiling },
            takes: Side { cards: &self.takes.cards & &other.takes.cards, money: price },
        }
    }
}

impl Game {
    /// Each user who has a line in the list, and how far they have come.
    pub fn participants(&self, snapshot: &Snapshot, trade: Moderated<'_>) -> Result<Vec<Participant>, Error> {
        Ok(self.backing(snapshot, trade)?.participants())
    }

    pub(super) fn backing<'b>(&self, snapshot: &'b Snapshot, trade: Moderated<'b>) -> Result<Backing<'b>, Error> {
        let (list, vault, moderator) = (trade.trade.market(), snapshot.market(), trade.moderator);
        let cards: Vec<_> = list.resources().map(|item| vault.resource(list.resource_name(item))).collect();
        let owned = list.users().flat_map(|user| list.holdings(user).iter().map(move |it| (it.0, user)));
        let items: BTreeMap<_, _> = owned.filter_map(|it| Some((cards[it.0.0 as usize]?, it))).collect();
        if self.vault.version() < 3 {
            return Err(TradeError::OldVault(self.vault.version()).into());
        } else if items.is_empty() {
            return Err(TradeError::NotLoaded.into());
        } else if list.has_money() {
            snapshot.check_currency()?;
        }
        let mut backing = Backing { list, snapshot, moderator, cards, items, accounts: vec![None; list.users().len()] };
        backing.check_amounts()?;
        // The address book has the last word, so that a stranger with a copy of an item can't take its owner's place.
        let directory = self.directory();
        let named = |names: &BTreeMap<String, Account>| {
            names.iter().filter_map(|(name, &account)| Some((find_listed(list, name)?, account))).collect::<Vec<_>>()
        };
        let known =
            [named(&directory.addresses.development), backing.evident_accounts(), named(&directory.addresses.names)];
        known.concat().into_iter().for_each(|(user, account)| backing.accounts[user.index()] = Some(account));
        Ok(backing)
    }
}

impl Backing<'_> {
    pub fn account(&self, user: UserId) -> Option<Account> {
        self.accounts[user.index()]
    }

    pub fn user_of(&self, account: Account) -> Option<UserId> {
        self.list.users().find(|&user| self.account(user) == Some(account))
    }

    pub fn card(&self, item: ResourceId) -> Option<ResourceId> {
        self.cards[item.0 as usize]
    }

    /// Whose item the vault's resource is, by the list.
    pub fn owner(&self, card: ResourceId) -> Option<UserId> {
        self.items.get(&card).map(|it| it.1)
    }

    /// Those who offer a participant's item for this trade, and hold it or have traded it.
    fn evident_accounts(&self) -> Vec<(UserId, Account)> {
        let of = |account: Account| {
            let has = |signed: &Signed| {
                let cards = signed.line.gives.cards.iter().copied();
                cards
                    .filter(|&card| signed.is_used || self.snapshot.held(account, card) > 0)
                    .find_map(|it| self.owner(it))
            };
            Some((self.signed(account).iter().find_map(has)?, account))
        };
        self.snapshot.market().users().filter_map(|user| of(self.snapshot.account(user))).collect()
    }

    /// The list's amount in the vault's smallest unit.
    pub fn in_vault(&self, amount: Amount) -> Option<Amount> {
        self.snapshot.market().currency().parse(&self.list.currency().number(amount)).ok()
    }

    /// The way back, which rounds down.
    fn in_list(&self, amount: Amount) -> Amount {
        let [list, vault] = [self.list, self.snapshot.market()].map(|it| 10_u128.pow(it.currency().decimals().into()));
        if list >= vault { amount.saturating_mul(list / vault) } else { amount / (vault / list) }
    }

    fn check_amounts(&self) -> Result<(), TradeError> {
        let list = self.list;
        let rules = |user| list.rules(user).iter().filter_map(move |(id, _)| list.full_rule(user, *id));
        let stated = |user| rules(user).flat_map(|rule| rule.amounts).map(|it| it.amount).chain([list.balance(user)]);
        match list.users().filter(|_| list.has_money()).flat_map(stated).find(|&it| self.in_vault(it).is_none()) {
            Some(amount) => Err(TradeError::Inexpressible(list.currency().words(amount))),
            None => Ok(()),
        }
    }

    /// The user's rules in the list, without the items that the vault doesn't know.
    pub fn lines(&self, user: UserId) -> Vec<(RuleId, Line)> {
        let line = |&(id, _): &(RuleId, _)| {
            let rule = self.list.full_rule(user, id)?;
            let [gives, takes] = [0, 1].map(|atom| Side::of(&rule, atom)).map(|side| Side {
                cards: side.cards.into_iter().filter_map(|item| self.card(item)).collect(),
                money: side.money.and_then(|amount| self.in_vault(amount)),
            });
            Some((id, Line { gives, takes })).filter(|(_, line)| line.ways() > 0)
        };
        self.list.rules(user).iter().filter_map(line).collect()
    }

    pub fn signed(&self, account: Account) -> Vec<Signed> {
        let (vault, Some(owner)) = (self.snapshot.market(), self.snapshot.find_user(account)) else {
            return Vec::new();
        };
        let is_moderated = |rule: &muac_verifier::Rule<UserId>| {
            rule.by().is_some_and(|&by| self.snapshot.account(by) == self.moderator)
        };
        let signed = |(id, rule): &(RuleId, muac_verifier::Rule<UserId>)| {
            let ([head], [price], []) = (&rule.heads[..], &rule.prices[..], rule.fact_guards()) else { return None };
            let is_open = matches!((head.receiver, price.giver), (Term::Variable(a), Term::Variable(b)) if a != b);
            (is_open && (head.count, price.count, price.receiver) == (1, 1, Term::Me)).then_some(())?;
            let whole = vault.full_rule(owner, *id)?;
            let line = Line { gives: Side::of(&whole, 0), takes: Side::of(&whole, 1) };
            Some(Signed { id: *id, line, until: rule.until, is_used: rule.limit == Some(0) })
        };
        vault.rules(owner).iter().filter(|it| is_moderated(&it.1)).filter_map(signed).collect()
    }

    pub fn has_lapsed(&self, signed: &Signed) -> bool {
        signed.until.is_some_and(|until| until < self.snapshot.proving_time())
    }

    /// Whether an exchange has used a rule of the account's for one of these lines.
    pub fn has_traded(&self, lines: &[(RuleId, Line)], signed: &[Signed]) -> bool {
        signed.iter().any(|it| it.is_used && lines.iter().any(|(_, line)| line.common(&it.line).ways() > 0))
    }

    /// Each rule in the vault backs one line, since it can be used once. After an edit of the list, that is the line
    /// that it has most in common with.
    fn pair(&self, lines: &[(RuleId, Line)], signed: &[Signed]) -> Vec<Backed> {
        let usable = || signed.iter().filter(|it| !it.is_used && !self.has_lapsed(it));
        let mut pairs = Vec::new();
        for ((listed, line), signed) in lines.iter().flat_map(|line| usable().map(move |signed| (line, signed))) {
            let may_meet = line.gives.money.is_some() || !line.gives.cards.is_disjoint(&signed.line.gives.cards);
            if let Some(common) = may_meet.then(|| line.common(&signed.line)).filter(|it| it.ways() > 0) {
                let backed = Backed { listed: *listed, signed: signed.id, is_whole: common == *line, line: common };
                pairs.push((*line == signed.line, backed));
            }
        }
        pairs.sort_by_key(|(is_same, it)| std::cmp::Reverse((*is_same, it.is_whole, it.line.ways())));
        let (mut lines, mut rules) = (BTreeSet::new(), BTreeSet::new());
        let is_free = |it: &Backed| !lines.contains(&it.listed) && rules.insert(it.signed) && lines.insert(it.listed);
        pairs.into_iter().map(|it| it.1).filter(is_free).collect()
    }

    pub fn backed_rules(&self, user: UserId) -> Vec<Backed> {
        self.account(user).map_or_else(Vec::new, |account| self.pair(&self.lines(user), &self.signed(account)))
    }

    /// By how much the account's balance is below the user's limit.
    pub fn money_lacking(&self, user: UserId, account: Account) -> Amount {
        self.in_vault(self.list.balance(user)).unwrap_or(0).saturating_sub(self.snapshot.balance(account))
    }

    /// The cards that the lines give, and that the account doesn't hold in the vault.
    pub fn cards_lacking(&self, lines: &[(RuleId, Line)], account: Account) -> BTreeSet<ResourceId> {
        let given = lines.iter().flat_map(|(_, line)| &line.gives.cards).copied();
        given.filter(|&card| self.snapshot.held(account, card) == 0).collect()
    }

    /// The list's market, with only what the vault has.
    pub fn market(&self) -> Market {
        let mut market = self.list.clone();
        for user in self.list.users() {
            let account = self.account(user);
            for &(item, _) in self.list.holdings(user) {
                let held = account.zip(self.card(item)).map_or(0, |(account, card)| self.snapshot.held(account, card));
                market.set_holding(user, item, held.min(1));
            }
            market.set_balance(
                user,
                account.map_or(0, |it| self.in_list(self.snapshot.balance(it))).min(self.list.balance(user)),
            );
            self.list.rules(user).iter().for_each(|(id, _)| market.remove_rule(user, *id));
            for Backed { listed, line, .. } in self.backed_rules(user) {
                let [gives, takes] = [line.gives, line.takes].map(|side| Side {
                    cards: side.cards.iter().map(|card| self.items[card].0).collect(),
                    money: side.money.map(|amount| self.in_list(amount)),
                });
                market.put_full_rule(user, listed, Line { gives, takes }.rule());
            }
        }
        market
    }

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
        if self.has_traded(&lines, &signed) {
            return (Participation::Traded, Vec::new());
        } else if backed.is_empty() {
            let gap = match signed.iter().find(|it| !it.is_used) {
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
        let gaps: Vec<Gap> = gaps.into_iter().flatten().collect();
        let can_give = |it: &Backed| {
            !it.line.gives.cards.is_subset(&cards)
                || (it.line.gives.money.is_some() && self.snapshot.balance(account) > 0)
        };
        match () {
            () if gaps.is_empty() => (Participation::Joined, gaps),
            () if backed.iter().any(can_give) => (Participation::Partial, gaps),
            () => (Participation::Absent, gaps),
        }
    }
}
