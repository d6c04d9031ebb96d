//! Instances of rules: a user for each variable, and a resource for each atom.

use std::collections::btree_map::{BTreeMap, Entry};
use std::iter::repeat_n;

use muac_verifier::{Alternatives, PredicateId, ResourceId, Rule, RuleId, Term};

use crate::exchange::{Exchange, Justification, Transfer};
use crate::market::{Market, UserId};

/// What an instance promises, asks for and assumes.
pub(super) struct Instance {
    pub promises: Vec<Transfer>,
    pub payments: Vec<Transfer>,
    pub guards: Vec<(PredicateId, Vec<UserId>)>,
}

/// One of a market's rules.
pub(super) struct OwnedRule<'m> {
    owner: UserId,
    rule: &'m Rule<UserId>,
    alternatives: &'m [Alternatives],
}

impl<'m> OwnedRule<'m> {
    pub fn new(market: &'m Market, owner: UserId, id: RuleId) -> Option<Self> {
        Some(Self { owner, rule: market.rule(owner, id)?, alternatives: market.alternatives(owner, id) })
    }

    /// How many ways there are to give each variable one of so many users and each atom a choice, if 64 bits hold it.
    pub fn groundings(&self, users: usize) -> Option<u64> {
        let choices = self.alternatives.iter().map(|list| 1 + list.resources.len());
        let mut sizes = repeat_n(users, self.variables().len()).chain(choices);
        sizes.try_fold(1_u64, |product, size| product.checked_mul(size as u64))
    }

    /// The grounding with this number, if it is an instance.
    pub fn numbered(&self, users: &[UserId], mut number: usize) -> Option<Instance> {
        let mut digit = |base: usize| {
            let digit = number % base;
            number /= base;
            digit
        };
        let values = self.variables().into_iter().map(|variable| (variable, users[digit(users.len())])).collect();
        let picks = self.atoms().enumerate().map(|(atom, (_, _, first, _))| {
            let further = Alternatives::of(self.alternatives, atom);
            digit(1 + further.len()).checked_sub(1).map_or(first, |position| further[position])
        });
        self.ground(&values, &picks.collect::<Vec<_>>())
    }

    /// The instance that the justification's transfers and witnesses show, if they show one.
    pub fn justified(&self, exchange: &Exchange, justification: &Justification) -> Option<Instance> {
        let mut positions = justification.promises.iter().chain(&justification.payments);
        let (mut values, mut picks) = (BTreeMap::new(), Vec::new());
        for (atom, (giver, count, first, receiver)) in self.atoms().enumerate() {
            let transfer =
                exchange.transfers().get(usize::from(*positions.nth(usize::from(count).checked_sub(1)?)?))?;
            values.extend([(giver, transfer.from), (receiver, transfer.to)]);
            let further = Alternatives::of(self.alternatives, atom);
            picks.push(if further.binary_search(&transfer.resource).is_ok() { transfer.resource } else { first });
        }
        let mut witnesses = justification.witnesses.iter();
        for variable in self.variables() {
            if let Entry::Vacant(value) = values.entry(variable) {
                value.insert(*witnesses.next()?);
            }
        }
        self.ground(&values, &picks)
    }

    /// Each atom's giver, count, first choice and receiver.
    fn atoms(&self) -> impl Iterator<Item = (Term, u16, ResourceId, Term)> {
        let heads = self.rule.heads.iter().map(|it| (Term::Me, it.count, it.resource, it.receiver));
        heads.chain(self.rule.prices.iter().map(|it| (it.giver, it.count, it.resource, it.receiver)))
    }

    fn variables(&self) -> Vec<Term> {
        crate::language::variables(self.rule)
    }

    /// `None` where somebody would give to themselves, or the owner would pay their own price.
    fn ground(&self, values: &BTreeMap<Term, UserId>, picks: &[ResourceId]) -> Option<Instance> {
        let user = |term: Term| match term {
            Term::Me => self.owner,
            Term::Named(index) => self.rule.named[usize::from(index)],
            Term::Variable(_) => values[&term],
        };
        let transfers = self.atoms().zip(picks).flat_map(|((giver, count, _, receiver), &resource)| {
            repeat_n(Transfer { from: user(giver), resource, to: user(receiver) }, count.into())
        });
        let mut promises: Vec<Transfer> = transfers.collect();
        let gives_to_others = promises.iter().all(|it| it.from != it.to);
        let payments = promises.split_off(self.rule.promised());
        let guards = self.rule.guards.iter().map(|it| (it.predicate, it.arguments.iter().copied().map(user).collect()));
        let is_instance = gives_to_others && payments.iter().all(|it| it.from != self.owner);
        is_instance.then(|| Instance { promises, payments, guards: guards.collect() })
    }
}
