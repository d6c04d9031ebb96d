//! The instances of a rule: all of them, and the one that an exchange shows.

use muac_verifier::{Amount, ResourceId};

use crate::market::atom::{Atom, Pick, Side};
use crate::market::exchange::Exchange;
use crate::market::rule::{Instance, OwnedRule, variables};
use crate::market::{Market, UserId};

/// The atom's picks in an exchange whose payments are of these amounts. A set is a choice among its members.
fn picks<'a>(market: &Market, atom: Atom<'a>, paid: &'a [Amount]) -> Vec<Pick<'a>> {
    let fits = |&&amount: &&Amount| match atom.side {
        Side::Head => amount <= atom.most_money(),
        Side::Price => atom.amounts.iter().any(|it| it.amount == amount),
    };
    let payments = paid.iter().filter(|&&it| it > 0).filter(fits).map(Pick::Money);
    let mut items: Vec<ResourceId> = atom.cards.iter().flat_map(|choice| market.items(choice)).collect();
    items.sort_unstable();
    items.dedup();
    items.into_iter().map(Pick::Card).chain(payments).chain(atom.may_go_unused().then_some(Pick::Unused)).collect()
}

/// Every way to give each variable a user and each atom a pick, with `None` for a way that is no instance.
pub(super) fn groundings<'a>(
    market: &Market,
    owned: OwnedRule<'a>,
    users: &'a [UserId],
    paid: &'a [Amount],
) -> Option<impl ExactSizeIterator<Item = Option<Instance<'a>>> + use<'a>> {
    let (variables, picks) =
        (variables(owned.rule), owned.atoms().map(|it| picks(market, it, paid)).collect::<Vec<_>>());
    // The first copy of a counted set follows the atom's pick. Each further one picks for itself.
    let counted = owned.atoms().enumerate().filter(|it| market.is_counted_set(it.1));
    let further: Vec<usize> = counted.flat_map(|(at, atom)| (1..atom.count).map(move |_| at)).collect();
    let choices = picks.iter().chain(further.iter().map(|&at| &picks[at])).map(Vec::len);
    let count = variables.iter().map(|_| users.len()).chain(choices).try_fold(1, usize::checked_mul)?;
    Some((0..count).map(move |mut number| {
        let mut digit = |base: usize| {
            let rest = number / base;
            std::mem::replace(&mut number, rest) % base
        };
        let mut instance = Instance::new(owned);
        variables.iter().for_each(|&variable| instance.bind(variable, users[digit(users.len())]));
        instance.picks = picks.iter().map(|it| it[digit(it.len())]).collect();
        for &at in &further {
            instance.members.push((at, picks[at][digit(picks[at].len())].resource()?));
        }
        instance.is_proper().then_some(instance)
    }))
}

/// The instance that the exchange's nth justification shows by its transfers and witnesses, if it shows one.
pub(super) fn justified<'a>(
    market: &Market,
    owned: OwnedRule<'a>,
    exchange: &'a Exchange,
    nth: usize,
) -> Option<Instance<'a>> {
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
        let picks = picks(market, atom, &exchange.payments().amounts);
        let is_shown = |it: &&Pick<'_>| it.resource() == Some(resource) && it.amount() == amount.unwrap_or(0);
        instance.picks[at] = *picks.iter().find(is_shown).or(picks.first())?;
        if market.is_counted_set(atom) {
            for position in positions.clone().take(atom.count.into()) {
                let token = exchange.transfers().get(position)?.resource;
                market.is_member(atom.cards.first, token).then(|| instance.members.push((at, token)))?;
            }
        }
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
