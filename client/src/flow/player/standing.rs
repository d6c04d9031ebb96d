//! Standing rules that their owner may have forgotten: those that will offer a card that comes in, and those that
//! give a card on easier terms than a new rule does.

use std::collections::{BTreeMap, BTreeSet};

use muac_chain::Account;
use muac_prover::{Amount, Exchange, FullRule, ResourceId, RuleId};
use muac_verifier::{PredicateId, Term};

use crate::report::RuleReport;
use crate::{Snapshot, StoredRule};

impl Snapshot {
    /// The owner's rules that can still give one of these. [`ResourceId::MONEY`] stands for any amount.
    pub(crate) fn rules_offering(&self, owner: Account, cards: &BTreeSet<ResourceId>) -> Vec<RuleReport> {
        let offering = self.usable_rules(owner).filter(|it| given(&it.full()).any(|card| cards.contains(&card)));
        self.reports_of(owner, &offering.map(|it| it.id).collect())
    }

    /// The owner's rules that will offer what the exchanges bring them, as those stand afterwards.
    pub(crate) fn rules_offering_after(&self, owner: Account, exchanges: &[Exchange]) -> Vec<RuleReport> {
        let mut gains: BTreeMap<ResourceId, i32> = BTreeMap::new();
        for transfer in exchanges.iter().flat_map(Exchange::transfers) {
            let is_owner = |user| i32::from(self.account(user) == owner);
            *gains.entry(transfer.resource).or_default() += is_owner(transfer.to) - is_owner(transfer.from);
        }
        let earns = |it: &Exchange| self.find_user(owner).is_some_and(|user| it.paid_to(user) > it.paid_by(user));
        gains.insert(ResourceId::MONEY, exchanges.iter().any(earns).into());
        let mut rules = self.rules_offering(owner, &gains.into_iter().filter(|it| it.1 > 0).map(|it| it.0).collect());
        for instance in exchanges.iter().flat_map(Exchange::instances).filter(|it| self.account(it.owner) == owner) {
            let used = rules.iter_mut().find(|rule| Some(RuleId(rule.id)) == instance.rule);
            used.into_iter().flat_map(|rule| &mut rule.uses_left).for_each(|left| *left = left.saturating_sub(1));
        }
        rules.retain(|rule| rule.uses_left != Some(0));
        rules
    }

    /// The owner's rules that will offer what the new ones bring in, apart from those that go.
    pub(super) fn rules_offering_proceeds(
        &self,
        owner: Account,
        new: &[FullRule<Account>],
        removed: &[RuleId],
    ) -> Vec<RuleReport> {
        let proceeds = new.iter().flat_map(Terms::readings).flat_map(|terms| terms.asks);
        let proceeds = proceeds.filter(|price| price.receiver == Party::Owner).flat_map(|price| price.choices);
        let mut rules = self.rules_offering(owner, &proceeds.collect());
        rules.retain(|rule| !removed.contains(&RuleId(rule.id)));
        rules
    }

    /// The owner's rules that make one of the new ones pointless while they stand, apart from those that go.
    pub(super) fn cheaper_rules(
        &self,
        owner: Account,
        new: &[FullRule<Account>],
        removed: &[RuleId],
    ) -> Vec<RuleReport> {
        let terms: Vec<Vec<Terms>> = new.iter().map(Terms::readings).collect();
        let mut giving: BTreeMap<ResourceId, Vec<usize>> = BTreeMap::new();
        for (position, rule) in new.iter().enumerate() {
            given(rule).for_each(|card| giving.entry(card).or_default().push(position));
        }
        let is_cheaper = |stored: &&StoredRule| {
            let rule = stored.full();
            let rivals: BTreeSet<usize> =
                given(&rule).filter_map(|card| giving.get(&card)).flatten().copied().collect();
            let standing = Terms::readings(&rule);
            rivals.into_iter().flat_map(|rival| &terms[rival]).any(|new| standing.iter().any(|it| it.undercut(new)))
        };
        let kept = self.usable_rules(owner).filter(|it| !removed.contains(&it.id));
        self.reports_of(owner, &kept.filter(is_cheaper).map(|it| it.id).collect())
    }

    pub(crate) fn usable_rules(&self, owner: Account) -> impl Iterator<Item = &StoredRule> {
        let now = self.now();
        self.stored_rules(owner)
            .iter()
            .filter(move |it| !it.is_void && it.left() != Some(0) && !it.rule.has_lapsed(now))
    }

    fn reports_of(&self, owner: Account, ids: &BTreeSet<RuleId>) -> Vec<RuleReport> {
        let chosen = self.stored_rules(owner).iter().filter(|it| ids.contains(&it.id));
        chosen.filter_map(|stored| self.rule_report(owner, stored, true)).collect()
    }
}

fn given(rule: &FullRule<Account>) -> impl Iterator<Item = ResourceId> {
    let money = |atom| rule.amounts_of(atom).map(|_| ResourceId::MONEY);
    (0..rule.choices.rule.heads.len()).flat_map(move |atom| rule.cards(atom).chain(money(atom)))
}

/// A term, as far as it means the same in two rules.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Party {
    Owner,
    Named(Account),
    Anyone,
}

/// Some copies of one of several cards, or some of the currency's smallest unit.
#[derive(Clone)]
struct Lot {
    count: Amount,
    /// Ascending.
    choices: Vec<ResourceId>,
    receiver: Party,
}

/// What limits who can use a rule.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Condition {
    Receiver(Account),
    Payer(Account),
    Guard(PredicateId, Vec<Party>),
}

/// What two rules are compared by.
struct Terms {
    gives: Vec<Lot>,
    asks: Vec<Lot>,
    conditions: BTreeSet<Condition>,
}

fn party(rule: &FullRule<Account>, term: Term) -> Party {
    match term {
        Term::Me => Party::Owner,
        Term::Named(index) => Party::Named(rule.choices.rule.named[usize::from(index)]),
        Term::Variable(_) => Party::Anyone,
    }
}

impl Terms {
    /// A rule with money is compared once by its cards, and once by its amounts.
    fn readings(rule: &FullRule<Account>) -> Vec<Self> {
        [Self::of(rule, false)].into_iter().chain((!rule.amounts.is_empty()).then(|| Self::of(rule, true))).collect()
    }

    fn of(whole: &FullRule<Account>, prefers_money: bool) -> Self {
        let (rule, party) = (&whole.choices.rule, |term| party(whole, term));
        let lot = |atom, count: u16, receiver| {
            let choices: Vec<ResourceId> = whole.cards(atom).collect();
            match whole.amounts_of(atom).next().filter(|_| prefers_money || choices.is_empty()) {
                Some(amount) => Lot { count: amount, choices: vec![ResourceId::MONEY], receiver },
                None => Lot { count: count.into(), choices, receiver },
            }
        };
        let named = |term| if let Party::Named(account) = party(term) { Some(account) } else { None };
        let receivers = rule.heads.iter().filter_map(|it| named(it.receiver)).map(Condition::Receiver);
        let payers = rule.prices.iter().filter_map(|it| named(it.giver)).map(Condition::Payer);
        let guards = rule
            .guards
            .iter()
            .map(|it| Condition::Guard(it.predicate, it.arguments.iter().map(|&it| party(it)).collect()));
        Self {
            gives: rule.heads.iter().enumerate().map(|(atom, head)| lot(atom, head.count, Party::Anyone)).collect(),
            asks: (rule.heads.len()..)
                .zip(&rule.prices)
                .map(|(atom, it)| lot(atom, it.count, party(it.receiver)))
                .collect(),
            conditions: receivers.chain(payers).chain(guards).collect(),
        }
    }

    /// Whether some uses of this rule give all that `new` gives, to all whom `new` serves, and are a better deal: they
    /// ask less, give more or serve more people. A discount for friends, or for buying in bulk, isn't that.
    fn undercut(&self, new: &Self) -> bool {
        let uses_for =
            |lot: &Lot| self.gives.iter().filter(|own| own.meets(lot)).map(|own| lot.count.div_ceil(own.count)).min();
        let uses = new.gives.iter().filter_map(uses_for).max().unwrap_or(1);
        let times = |lots: &[Lot]| {
            lots.iter().map(|it| Lot { count: it.count.saturating_mul(uses), ..it.clone() }).collect::<Vec<_>>()
        };
        let advantage = surplus(times(&self.gives), &new.gives).zip(surplus(new.asks.clone(), &times(&self.asks)));
        self.conditions.is_subset(&new.conditions)
            && advantage.is_some_and(|(more, less)| more > 0 || less > 0 || self.conditions != new.conditions)
    }
}

impl Lot {
    fn meets(&self, other: &Self) -> bool {
        self.receiver == other.receiver && self.choices.iter().any(|it| other.choices.binary_search(it).is_ok())
    }
}

/// How many copies are left of `stock` once `needs` are taken from it, if it covers them.
fn surplus(mut stock: Vec<Lot>, needs: &[Lot]) -> Option<Amount> {
    for need in needs {
        let mut missing = need.count;
        for lot in stock.iter_mut().filter(|lot| lot.meets(need)) {
            let taken = missing.min(lot.count);
            (lot.count, missing) = (lot.count - taken, missing - taken);
        }
        (missing == 0).then_some(())?;
    }
    Some(stock.iter().map(|lot| lot.count).fold(0, Amount::saturating_add))
}
