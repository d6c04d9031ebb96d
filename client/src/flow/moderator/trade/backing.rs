//! Holds a want list against a vault: who is who, and which of each participant's items, lines and money are there.

use std::collections::{BTreeMap, BTreeSet};

use muac_chain::Account;
use muac_prover::want_list::ListedTrade;
use muac_prover::{Amount, Market, ResourceId, RuleId, UserId};
use muac_verifier::Term;

use super::line::{Line, Side, Signed};
use super::list::{Moderated, TradeError};
use super::names;
use crate::Ability;
use crate::{Error, Game, Record, Snapshot};

/// One of the list's rules, as far as a rule in the vault backs it.
pub(super) struct Backed {
    pub listed: RuleId,
    pub signed: RuleId,
    pub line: Line,
    pub is_whole: bool,
}

impl Signed {
    /// Whether the list has all that it allows.
    pub fn is_within(&self, backed: &[Backed]) -> bool {
        backed.iter().any(|it| it.signed == self.id && it.line == self.line)
    }
}

/// What the history says of a trade. Until that is read, it says nothing.
#[derive(Default)]
pub(super) struct Past {
    /// The moderator's exchanges that have settled it, oldest first.
    pub exchanges: Vec<Record>,
    /// What one participant has withdrawn of their money since the first of those.
    pub withdrawn: Amount,
    /// Whether the history has no gap.
    pub is_whole: bool,
}

/// A trade beside one snapshot. Users are the list's.
pub(super) struct Backing<'b> {
    pub listed: &'b ListedTrade,
    pub list: &'b Market,
    pub snapshot: &'b Snapshot,
    pub moderator: Account,
    /// For each of the list's items, the vault's resource of that name.
    cards: Vec<Option<ResourceId>>,
    /// The way back, with the item's owner.
    items: BTreeMap<ResourceId, (ResourceId, UserId)>,
    accounts: Vec<Option<Account>>,
    pub past: Past,
}

impl Game {
    /// Fails where the list can't be held as a trade on the vault as that stands.
    pub fn check_trade(&self, snapshot: &Snapshot, trade: Moderated<'_>) -> Result<(), Error> {
        self.backing(snapshot, trade).map(drop)
    }

    pub(super) fn backing<'b>(&self, snapshot: &'b Snapshot, trade: Moderated<'b>) -> Result<Backing<'b>, Error> {
        let (list, vault, moderator) = (trade.trade.market(), snapshot.market(), trade.moderator);
        let cards: Vec<_> = list.resources().map(|item| vault.resource(list.resource_name(item))).collect();
        let owned = list.users().flat_map(|user| list.holdings(user).iter().map(move |it| (it.0, user)));
        let items: BTreeMap<_, _> = owned.filter_map(|it| Some((cards[it.0.0 as usize]?, it))).collect();
        if !self.vault.can(Ability::Signers) {
            return Err(TradeError::OldVault(self.vault.version()).into());
        } else if items.is_empty() {
            return Err(TradeError::NotLoaded.into());
        } else if list.has_money() {
            snapshot.check_currency()?;
        }
        let (listed, accounts) = (trade.trade.listed(), names::accounts(list, snapshot, &self.directory()));
        let backing = Backing { listed, list, snapshot, moderator, cards, items, accounts, past: Past::default() };
        backing.check_amounts()?;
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

    /// Whether a line of the user's wants the vault's resource.
    pub fn wants(&self, user: UserId, card: ResourceId) -> bool {
        let Some(&(item, _)) = self.items.get(&card) else { return false };
        let mut rules = self.list.rules(user).iter().filter_map(|(id, _)| self.list.full_rule(user, *id));
        rules.any(|rule| rule.cards(1).any(|it| it == item))
    }

    /// Which user the account is, if any. Its own word counts only for a user whose address isn't known.
    pub fn identify(&mut self, account: Account, name: Option<&str>) -> Result<Option<UserId>, Error> {
        let (Some(name), known) = (name, self.user_of(account)) else { return Ok(self.user_of(account)) };
        let (user, name_of) = (names::listed_user(self.list, name)?, |it| self.list.user_name(it).to_owned());
        match (self.account(user), known) {
            (Some(address), _) if address != account => Err(TradeError::OtherAddress(name_of(user), address).into()),
            (None, Some(known)) => Err(TradeError::OtherName(name_of(known)).into()),
            _ => {
                self.accounts[user.index()] = Some(account);
                Ok(Some(user))
            }
        }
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

    /// Those that the moderator can still use.
    pub fn usable<'s>(&self, signed: &'s [Signed]) -> impl Iterator<Item = &'s Signed> {
        signed.iter().filter(|it| !it.is_used && !self.has_lapsed(it))
    }

    /// Each rule in the vault backs one line, since it can be used once. After an edit of the list, that is the line
    /// that it has most in common with.
    pub fn pair(&self, lines: &[(RuleId, Line)], signed: &[Signed]) -> Vec<Backed> {
        let mut pairs = Vec::new();
        for ((listed, line), signed) in
            lines.iter().flat_map(|line| self.usable(signed).map(move |signed| (line, signed)))
        {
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
}
