//! The definition with money: ground every rule over all users and all amounts, and try every multiset of instances.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use muac_verifier::{Amount, FullRule, ResourceId, RuleId, Term};

use super::{Good, MoneyWorld, Step};
use crate::fairness::{count, without};
use crate::{Transfer, User, World};

/// What an instance is of, and so what it counts against.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    /// A rule's number and its limit.
    Rule(usize, u32),
    /// A card, and how many of it are offered.
    Offer(ResourceId, u32),
    /// One payment within the signer's consent.
    Pay(Amount),
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Instance {
    source: Source,
    heads: Vec<Step>,
    body: Vec<Step>,
}

impl MoneyWorld {
    /// Every user's balance after the steps, or `None` where one would be below zero or beyond an [`Amount`].
    pub fn balances_after(&self, steps: &[Step]) -> Option<BTreeMap<User, Amount>> {
        let after = |user: User| {
            let signed =
                payments(steps).map(|(from, amount, to)| (i128::from(to == user) - i128::from(from == user), amount));
            // Each half is summed apart, so that no sum overflows.
            let (high, low) = signed.chain([(1, self.balances.get(&user).copied().unwrap_or(0))]).fold(
                (0, 0),
                |(high, low), (sign, amount)| {
                    (high + sign * (amount >> 64) as i128, low + sign * i128::from(amount as u64))
                },
            );
            Some((user, Amount::from(u64::try_from(high + (low >> 64)).ok()?) << 64 | Amount::from(low as u64)))
        };
        (0..self.world.users).map(after).collect()
    }

    /// Whether the steps, in this order, are a fair exchange where `signer` offers `offers` and at most `pay`.
    pub fn is_fair(&self, steps: &[Step], signer: User, offers: &[ResourceId], pay: Amount) -> bool {
        let amounts = payments(steps).map(|payment| payment.1).collect();
        let instances = self.instances(signer, offers, &amounts, &|step| steps.contains(step));
        self.world.replay(&cards(steps)).is_some()
            && self.balances_after(steps).is_some()
            && explain(&instances, steps, steps, &[], pay)
    }

    /// The same where the signer offers all the cards that they give, as a signature does.
    pub fn is_fair_if_signed(&self, steps: &[Step], signer: User, pay: Amount) -> bool {
        let offers: Vec<ResourceId> = cards(steps).iter().filter(|it| it.0 == signer).map(|it| it.1).collect();
        self.is_fair(steps, signer, &offers, pay)
    }

    /// Of the exchanges with at most `most` transfers by which `user` gains `wants`: the fewest transfers, then the
    /// highest balance that `user` ends with, and then the fewest cards that they give.
    pub fn smallest(
        &self,
        user: User,
        wants: &[ResourceId],
        offers: &[ResourceId],
        pay: Amount,
        most: usize,
    ) -> Option<(usize, Amount, usize)> {
        let all = self.figures(user, wants, offers, pay, most, None);
        all.into_iter().min_by_key(|&(transfers, balance, given)| (transfers, Reverse(balance), given))
    }

    /// Those three figures for every such exchange, or for each that uses the `required` rule of `user`'s.
    pub fn figures(
        &self,
        user: User,
        wants: &[ResourceId],
        offers: &[ResourceId],
        pay: Amount,
        most: usize,
        required: Option<RuleId>,
    ) -> BTreeSet<(usize, Amount, usize)> {
        let amounts = self.amounts.values().flatten().map(|it| it.amount).collect();
        let required = required.map(|id| self.world.rules.keys().position(|&key| key == (user, id)));
        let mut all = BTreeSet::new();
        for_each_multiset(
            &self.instances(user, offers, &amounts, &|_| true),
            most,
            pay,
            &mut Vec::new(),
            &mut |chosen| {
                let uses =
                    |rule| chosen.iter().any(|it| matches!(it.source, Source::Rule(used, _) if Some(used) == rule));
                if !required.is_none_or(uses) {
                    return;
                }
                let heads: Vec<Step> = chosen.iter().flat_map(|it| it.heads.iter().copied()).collect();
                let gain = |card| {
                    count(&heads, |it| (it.1, it.2) == (card, user)) - count(&heads, |it| (it.0, it.1) == (user, card))
                };
                if !wants.iter().all(|&want| gain(Good::Card(want)) >= count(wants, |&other| other == want)) {
                    return;
                }
                let body: Vec<Step> = chosen.iter().flat_map(|it| it.body.iter().copied()).collect();
                let is_paid = without(&heads, &body).is_some_and(|unspent| payments(&unspent).next().is_none());
                let Some(balances) = is_paid.then(|| self.balances_after(&heads)).flatten() else { return };
                let mut cards = cards(&heads);
                let cost = (heads.len(), balances[&user], count(&cards, |it| it.0 == user) as usize);
                if !all.contains(&cost) && self.world.can_order(&mut cards, 0) {
                    all.insert(cost);
                }
            },
        );
        all
    }

    /// The instances whose payments are of these amounts, and all of whose steps are wanted.
    fn instances(
        &self,
        signer: User,
        offers: &[ResourceId],
        amounts: &BTreeSet<Amount>,
        is_wanted: &dyn Fn(&Step) -> bool,
    ) -> Vec<Instance> {
        let mut found = BTreeSet::new();
        for (number, &(owner, id)) in self.world.rules.keys().enumerate() {
            let Some(whole) = self.full_rule(owner, id) else { continue };
            let rule = &whole.choices.rule;
            if rule.until.is_some_and(|until| self.world.now > until) || rule.by().is_some_and(|&by| by != signer) {
                continue;
            }
            for binding in self.world.bindings(rule) {
                let user = |term| match term {
                    Term::Me => owner,
                    Term::Named(index) => rule.named[usize::from(index)],
                    Term::Variable(_) => binding[&term],
                };
                let mut facts = rule
                    .fact_guards()
                    .iter()
                    .map(|it| (it.predicate, it.arguments.iter().map(|&it| user(it)).collect()));
                if facts.all(|fact| self.world.facts.contains(&fact)) {
                    let source = Source::Rule(number, rule.limit.unwrap_or(u32::MAX));
                    found.extend(ground(&self.world, source, &whole, &user, amounts, is_wanted));
                }
            }
        }
        let offered =
            offers.iter().map(|&it| (Source::Offer(it, count(offers, |&other| other == it) as u32), Good::Card(it)));
        for (source, good) in offered.chain(amounts.iter().map(|&it| (Source::Pay(it), Good::Money(it)))) {
            let gifts = (0..self.world.users).filter(|&to| to != signer).map(|to| (signer, good, to)).filter(is_wanted);
            found.extend(gifts.map(|gift| Instance { source, heads: vec![gift], body: Vec::new() }));
        }
        found.into_iter().collect()
    }
}

/// One instance for each way to pick, once it is known whom the terms stand for.
fn ground(
    world: &World,
    source: Source,
    whole: &FullRule<User>,
    user: &dyn Fn(Term) -> User,
    amounts: &BTreeSet<Amount>,
    is_wanted: &dyn Fn(&Step) -> bool,
) -> Vec<Instance> {
    let (rule, owner) = (&whole.choices.rule, user(Term::Me));
    let ways = |atom: usize, (from, copies, to): (User, u16, User), money: Vec<Amount>| {
        let cards = whole.cards(atom).flat_map(|card| world.with_members(vec![(from, card, to); copies.into()]));
        let cards = cards.map(|cards| cards.iter().map(|it| (from, Good::Card(it.1), to)).collect());
        let all = cards.chain(money.into_iter().map(|amount| vec![(from, Good::Money(amount), to)]));
        all.filter(|steps| from != to && steps.iter().all(is_wanted)).collect::<Vec<_>>()
    };
    let heads = rule.heads.iter().enumerate().map(|(atom, head)| {
        // A promise is a ceiling, and may go unused.
        let ceiling = whole.amounts_of(atom).max();
        let below = amounts.iter().copied().filter(|&amount| Some(amount) <= ceiling).collect();
        [ways(atom, (owner, head.count, user(head.receiver)), below), Vec::from_iter(ceiling.map(|_| Vec::new()))]
            .concat()
    });
    let prices = (rule.heads.len()..).zip(&rule.prices).map(|(atom, price)| match user(price.giver) {
        giver if giver == owner => Vec::new(),
        giver => ways(atom, (giver, price.count, user(price.receiver)), whole.amounts_of(atom).collect()),
    });
    let (bodies, promises) = (product(prices), product(heads).into_iter().filter(|heads| !heads.is_empty()));
    promises
        .flat_map(|heads| bodies.iter().map(move |body| Instance { source, heads: heads.clone(), body: body.clone() }))
        .collect()
}

/// Every way to take one way of each atom.
fn product(atoms: impl Iterator<Item = Vec<Vec<Step>>>) -> Vec<Vec<Step>> {
    atoms.fold(vec![Vec::new()], |all, ways| {
        all.iter().flat_map(|it| ways.iter().map(move |way| [&it[..], way].concat())).collect()
    })
}

/// What is left of `pay` after one more instance of this source, if there may be one.
fn admit(source: Source, used: impl Iterator<Item = Source>, pay: Amount) -> Option<Amount> {
    match source {
        Source::Pay(amount) => pay.checked_sub(amount),
        Source::Rule(_, limit) | Source::Offer(_, limit) => {
            (used.filter(|&it| it == source).count() < limit as usize).then_some(pay)
        }
    }
}

/// Whether some instances promise exactly `unpromised`, and ask for all the payments of `unspent` and for no more than it.
fn explain(instances: &[Instance], unpromised: &[Step], unspent: &[Step], used: &[Source], pay: Amount) -> bool {
    let Some(first) = unpromised.first() else { return payments(unspent).next().is_none() };
    instances.iter().filter(|instance| instance.heads.contains(first)).any(|Instance { source, heads, body }| {
        match (without(unpromised, heads), without(unspent, body), admit(*source, used.iter().copied(), pay)) {
            (Some(unpromised), Some(unspent), Some(pay)) => {
                explain(instances, &unpromised, &unspent, &[used, &[*source]].concat(), pay)
            }
            _ => false,
        }
    })
}

fn for_each_multiset<'a>(
    instances: &'a [Instance],
    room: usize,
    pay: Amount,
    chosen: &mut Vec<&'a Instance>,
    visit: &mut impl FnMut(&[&Instance]),
) {
    visit(chosen);
    for (position, instance) in instances.iter().enumerate().filter(|(_, instance)| instance.heads.len() <= room) {
        if let Some(pay) = admit(instance.source, chosen.iter().map(|it| it.source), pay) {
            chosen.push(instance);
            for_each_multiset(&instances[position..], room - instance.heads.len(), pay, chosen, visit);
            chosen.pop();
        }
    }
}

fn payments(steps: &[Step]) -> impl Iterator<Item = (User, Amount, User)> {
    steps
        .iter()
        .filter_map(|&(from, good, to)| if let Good::Money(amount) = good { Some((from, amount, to)) } else { None })
}

/// The steps that move a card.
pub fn cards(steps: &[Step]) -> Vec<Transfer> {
    steps
        .iter()
        .filter_map(|&(from, good, to)| if let Good::Card(card) = good { Some((from, card, to)) } else { None })
        .collect()
}
