//! The instances of a rule: all of them, and the one that an exchange shows.

use crate::market::UserId;
use crate::market::exchange::{Exchange, Justification, hidden_variables};
use crate::market::rule::{Instance, OwnedRule, variables};

/// How many ways there are to give each variable one of so many users and each atom a choice, if 64 bits hold it.
pub(super) fn groundings(owned: OwnedRule<'_>, users: usize) -> Option<u64> {
    let mut sizes =
        variables(owned.rule).into_iter().map(|_| users).chain(owned.atoms().map(|it| it.choices().count()));
    sizes.try_fold(1_u64, |product, size| product.checked_mul(size as u64))
}

/// The grounding with this number, if it is an instance.
pub(super) fn numbered<'a>(owned: OwnedRule<'a>, users: &[UserId], mut number: usize) -> Option<Instance<'a>> {
    let mut digit = |base: usize| {
        let rest = number / base;
        std::mem::replace(&mut number, rest) % base
    };
    let mut instance = Instance::new(owned);
    variables(owned.rule).into_iter().for_each(|variable| instance.bind(variable, users[digit(users.len())]));
    instance.picks = owned.atoms().filter_map(|it| it.choices().nth(digit(it.choices().count()))).collect();
    instance.keeps_apart().then_some(instance)
}

/// The instance that the justification's transfers and witnesses show, if they show one.
pub(super) fn justified<'a>(owned: OwnedRule<'a>, exchange: &Exchange, shown: &Justification) -> Option<Instance<'a>> {
    let (mut instance, mut positions) = (Instance::new(owned), shown.promises.iter().chain(&shown.payments));
    for (at, atom) in owned.atoms().enumerate() {
        let position = positions.nth(usize::from(atom.count).checked_sub(1)?)?;
        let transfer = exchange.transfers().get(usize::from(*position))?;
        instance.bind(atom.giver, transfer.from);
        instance.bind(atom.receiver, transfer.to);
        instance.picks[at] = atom.choices().find(|&it| it == transfer.resource).unwrap_or(atom.first_choice());
    }
    for (at, variable) in hidden_variables(owned.rule).enumerate() {
        instance.bind(variable, *shown.witnesses.get(at)?);
    }
    instance.keeps_apart().then_some(instance)
}
