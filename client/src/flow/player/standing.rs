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
        // A rule that gives a set offers each of its tokens. A set that comes in is some token of its own.
        let (market, mut cards) = (self.market(), cards.clone());
        cards.extend(cards.clone().into_iter().flat_map(|set| market.members(set)));
        cards.extend(cards.clone().into_iter().flat_map(|token| market.sets_of(token)));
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
        let rivals = Rivals::new(new.iter().flat_map(Terms::readings));
        let is_cheaper =
            |stored: &&StoredRule| Terms::readings(&stored.full()).iter().any(|it| rivals.has_one_undercut_by(it));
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
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Lot {
    count: Amount,
    /// Ascending.
    choices: Vec<ResourceId>,
    receiver: Party,
}

/// What limits who can use a rule.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Condition {
    Receiver(Account),
    Payer(Account),
    Guard(PredicateId, Vec<Party>),
}

/// What two rules are compared by.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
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

/// New rules' terms, filed so that a standing rule is compared only with those that it might undercut.
struct Rivals {
    terms: Vec<Terms>,
    /// Positions in `terms`, ascending.
    by_trait: BTreeMap<Trait, Vec<usize>>,
}

/// Something that a standing rule has to share with a new one to undercut it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Trait {
    Gives(ResourceId),
    Asks(ResourceId),
    /// Both at once, with the first card that the new rule gives. Each alone is shared by a whole row of a price list.
    Swaps(ResourceId, ResourceId),
    /// It gives this, and has too many choices to be filed under each swap.
    GivesAmongMany(ResourceId),
    Has(Condition),
}

/// A rule with more pairs of choices is filed, and looked up, by its single choices only.
const MAX_SWAPS: usize = 64;

impl Rivals {
    fn new(terms: impl Iterator<Item = Terms>) -> Self {
        let (terms, mut by_trait) = (worst_of_each_kind(terms), BTreeMap::<Trait, Vec<usize>>::new());
        for (position, new) in terms.iter().enumerate() {
            let given = new.gives.first().map_or(&[][..], |lot| &lot.choices);
            let asked: Vec<ResourceId> = new.asks.iter().flat_map(|lot| &lot.choices).copied().collect();
            let mut traits: BTreeSet<Trait> = match swaps(given, &asked) {
                Some(swaps) => swaps.collect(),
                None => given.iter().copied().map(Trait::GivesAmongMany).collect(),
            };
            traits.extend(given.iter().copied().map(Trait::Gives));
            traits.extend(asked.into_iter().map(Trait::Asks));
            traits.extend(new.conditions.iter().cloned().map(Trait::Has));
            traits.into_iter().for_each(|it| by_trait.entry(it).or_default().push(position));
        }
        Self { terms, by_trait }
    }

    fn has_one_undercut_by(&self, standing: &Terms) -> bool {
        let given: Vec<ResourceId> = standing.gives.iter().flat_map(|lot| &lot.choices).copied().collect();
        // Whatever it undercuts has a trait from each of these lists, so the list with the fewest rules is enough.
        let mut needs: Vec<Vec<Trait>> = vec![given.iter().copied().map(Trait::Gives).collect()];
        needs.extend(standing.conditions.iter().map(|it| vec![Trait::Has(it.clone())]));
        for lot in &standing.asks {
            needs.push(lot.choices.iter().copied().map(Trait::Asks).collect());
            let among_many = given.iter().copied().map(Trait::GivesAmongMany);
            needs.extend(swaps(&given, &lot.choices).map(|swaps| swaps.chain(among_many).collect()));
        }
        let filed = |traits: &Vec<Trait>| traits.iter().filter_map(|it| self.by_trait.get(it)).collect::<Vec<_>>();
        let fewest = needs.iter().map(filed).min_by_key(|lists| lists.iter().map(|it| it.len()).sum::<usize>());
        let mut tried = BTreeSet::new();
        let mut candidates = fewest.into_iter().flatten().flatten();
        candidates.any(|&position| tried.insert(position) && standing.undercut(&self.terms[position]))
    }
}

fn swaps<'c>(given: &'c [ResourceId], asked: &'c [ResourceId]) -> Option<impl Iterator<Item = Trait> + 'c> {
    let pairs = given.iter().flat_map(move |&gives| asked.iter().map(move |&asks| Trait::Swaps(gives, asks)));
    (given.len() * asked.len() <= MAX_SWAPS).then_some(pairs)
}

/// Of terms that differ only in one count, the one that asks the most or gives the least. Whatever undercuts another of
/// them undercuts that too.
fn worst_of_each_kind(terms: impl Iterator<Item = Terms>) -> Vec<Terms> {
    let mut highest_asks = BTreeMap::<Terms, Amount>::new();
    for mut it in terms {
        let asked = it.asks.last_mut().map_or(0, |lot| std::mem::take(&mut lot.count));
        highest_asks.entry(it).and_modify(|highest| *highest = asked.max(*highest)).or_insert(asked);
    }
    let mut kept = Vec::new();
    let mut lowest_offers = BTreeMap::<Terms, Amount>::new();
    for (mut it, asked) in highest_asks {
        it.asks.last_mut().into_iter().for_each(|lot| lot.count = asked);
        // A smaller gift can be matched exactly, by fewer uses, where a larger one is outdone.
        if let ([only], [_, ..]) = (&mut it.gives[..], &it.asks[..]) {
            let offered = std::mem::take(&mut only.count);
            lowest_offers.entry(it).and_modify(|lowest| *lowest = offered.min(*lowest)).or_insert(offered);
        } else {
            kept.push(it);
        }
    }
    for (mut it, offered) in lowest_offers {
        it.gives[0].count = offered;
        kept.push(it);
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_terms(random: &mut fastrand::Rng) -> Terms {
        let mut lots = |least: usize| {
            let count = random.usize(least..3);
            let lot = |_| {
                // Now and then it has more choices than are filed as swaps.
                let (most, cards) = if random.usize(..12) == 0 { (30, 30) } else { (2, 3) };
                let choices = BTreeSet::from_iter((0..most).map(|_| ResourceId(random.u32(..cards))));
                Lot { count: random.u128(1..4), choices: choices.into_iter().collect(), receiver: Party::Anyone }
            };
            (0..count).map(lot).collect::<Vec<_>>()
        };
        let (gives, asks) = (lots(1), lots(0));
        let conditions = (0..2).filter(|_| random.usize(..4) == 0).map(|it| Condition::Payer(Account([it; 32])));
        Terms { gives, asks, conditions: conditions.collect() }
    }

    #[test]
    fn filing_the_rivals_changes_no_answer() {
        let (mut random, mut answers) = (fastrand::Rng::with_seed(1), [0; 2]);
        for round in 0..150 {
            let new: Vec<Terms> = (0..1 + round % 40).map(|_| random_terms(&mut random)).collect();
            let rivals = Rivals::new(new.iter().cloned());
            for standing in (0..20).map(|_| random_terms(&mut random)) {
                let expected = new.iter().any(|it| standing.undercut(it));
                assert_eq!(rivals.has_one_undercut_by(&standing), expected, "in round {round}");
                answers[usize::from(expected)] += 1;
            }
        }
        assert!(answers.iter().all(|&count| count > 300), "{answers:?}");
    }
}
