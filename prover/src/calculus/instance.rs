//! The instances of a rule: all of them, and the one that an exchange shows.

use muac_verifier::Amount;

use crate::market::UserId;
use crate::market::atom::{Atom, Pick, Side};
use crate::market::exchange::Exchange;
use crate::market::rule::{Instance, OwnedRule, variables};

/// The atom's picks in an exchange whose payments are of these amounts.
fn picks<'a>(atom: Atom<'a>, paid: &'a [Amount]) -> Vec<Pick<'a>> {
    let fits = |&&amount: &&Amount| match atom.side {
        Side::Head => amount <= atom.most_money(),
        Side::Price => atom.amounts.iter().any(|it| it.amount == amount),
    };
    let payments = paid.iter().filter(|&&it| it > 0).filter(fits).map(Pick::Money);
    atom.cards.iter().map(Pick::Card).chain(payments).chain(atom.may_go_unused().then_some(Pick::Unused)).collect()
}

/// Every way to give each variable a user and each atom a pick, with `None` for a way that is no instance.
pub(super) fn groundings<'a>(
    owned: OwnedRule<'a>,
    users: &'a [UserId],
    paid: &'a [Amount],
) -> Option<impl ExactSizeIterator<Item = Option<Instance<'a>>>> {
    let (variables, picks) = (variables(owned.rule), owned.atoms().map(|it| picks(it, paid)).collect::<Vec<_>>());
    let count =
        variables.iter().map(|_| users.len()).chain(picks.iter().map(Vec::len)).try_fold(1, usize::checked_mul)?;
    Some((0..count).map(move |mut number| {
        let mut digit = |base: usize| {
            let rest = number / base;
            std::mem::replace(&mut number, rest) % base
        };
        let mut instance = Instance::new(owned);
        variables.iter().for_each(|&variable| instance.bind(variable, users[digit(users.len())]));
        instance.picks = picks.iter().map(|it| it[digit(it.len())]).collect();
        instance.is_proper().then_some(instance)
    }))
}

/// The instance that the exchange's nth justification shows by its transfers and witnesses, if it shows one.
pub(super) fn justified<'a>(owned: OwnedRule<'a>, exchange: &'a Exchange, nth: usize) -> Option<Instance<'a>> {
    let (shown, unused) = (&exchange.instances()[nth], exchange.payments().unused_heads.get(nth).unwrap_or(&0));
    let mut positions = shown.promises.iter().chain(&shown.payments).map(|&it| usize::from(it)).peekable();
    let mut instance = Instance::new(owned);
    for (at, atom) in owned.atoms().enumerate() {
        if unused >> at & 1 == 1 && atom.may_go_unused() {
            instance.picks[at] = Pick::Unused;
            continue;
        }
        let (resource, amount) =
            (exchange.transfers().get(*positions.peek()?)?.resource, exchange.amount(*positions.peek()?));
        let picks = picks(atom, &exchange.payments().amounts);
        let is_shown = |it: &&Pick<'_>| it.resource() == Some(resource) && it.amount() == amount.unwrap_or(0);
        instance.picks[at] = *picks.iter().find(is_shown).or(picks.first())?;
        let last = positions.nth(usize::from(atom.transfers(instance.picks[at])).checked_sub(1)?)?;
        let transfer = exchange.transfers().get(last)?;
        instance.bind(atom.giver, transfer.from);
        instance.bind(atom.receiver, transfer.to);
    }
    for (at, variable) in instance.hidden_variables().into_iter().enumerate() {
        instance.bind(variable, *shown.witnesses.get(at)?);
    }
    instance.is_proper().then_some(instance)
}
