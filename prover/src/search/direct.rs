//! Trades for money between two users, which are found without a search.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use muac_verifier::{Amount, ResourceId};

use super::problem::{Cost, Problem};
use crate::Exchange;
use crate::market::atom::{Atom, Pick};
use crate::market::rule::{Instance, OwnedRule};
use crate::search::request::Gain;

/// The cheapest exchange in which the requester gets all that they want by one rule, and pays its prices in money.
pub(super) fn cheapest_purchase<'a>(problem: &Problem<'a>) -> Option<Vec<Instance<'a>>> {
    let (&[Gain { resource: card, count }], []) = (&problem.gains[..], &problem.required[..]) else { return None };
    let mut best: Option<(Cost, Vec<Instance<'a>>)> = None;
    for entry in problem.index.heads(card, None).iter() {
        let ask = OwnedRule::find(problem.market, entry.owner, entry.id)?;
        let Some(instances) = purchase(problem, ask, card, count) else { continue };
        let cost = Cost::of(problem.user, &instances);
        let is_cheaper = best.as_ref().is_none_or(|it| (cost.toll, cost) < (it.0.toll, it.0));
        let is_allowed = cost.transfers <= problem.max_transfers && cost.toll.money <= problem.funds(problem.user);
        if is_cheaper && is_allowed && Exchange::assemble(problem.market, problem.user, &instances).is_some() {
            best = Some((cost, instances));
        }
    }
    best.map(|it| it.1)
}

/// An instance of the ask with the requester for each variable, and their offer of money for each of its prices.
fn purchase<'a>(problem: &Problem<'a>, ask: OwnedRule<'a>, card: ResourceId, count: i64) -> Option<Vec<Instance<'a>>> {
    let offer = *problem.offers.last().filter(|it| it.has_money())?;
    (ask.prices().all(Atom::has_money) && problem.allows(ask)).then_some(())?;
    let mut sale = Instance::new(ask);
    sale.values.fill(problem.user);
    for (pick, atom) in sale.picks.iter_mut().zip(ask.atoms()) {
        if atom.has_money() {
            *pick = if atom.may_go_unused() { Pick::Unused } else { atom.pick_of(ResourceId::MONEY) };
        }
    }
    let market = problem.market;
    for (pick, head) in sale.picks.iter_mut().zip(ask.heads()) {
        if let Some(item) = market.held_items(ask.owner, card).find(|&it| market.admits(head.cards, it)) {
            *pick = Pick::Card(item);
        }
    }
    let gained = sale.promises().filter(|it| it.0.to == problem.user && market.has_label(it.0.resource, card)).count();
    let paid = sale.prices().map(|it| it.1).try_fold(0, Amount::checked_add)?;
    let meets_guards = ask.facts().all(|(predicate, terms)| {
        problem.market.relation(predicate).contains(&terms.iter().map(|&it| sale.user(it)).collect::<Vec<_>>())
    });
    (sale.is_proper() && meets_guards && gained as i64 >= count && paid <= problem.pay).then_some(())?;

    let mut instances = Vec::new();
    for (price, &pick) in ask.prices().zip(&sale.picks[ask.rule.heads.len()..]) {
        let mut payment = Instance::new(offer);
        (payment.values[0], payment.picks[0]) = (sale.user(price.receiver), pick);
        instances.push(payment);
    }
    instances.push(sale);
    Some(instances)
}

/// The rules of others that offer money for a card that the sale gives, from the highest bid down.
///
/// A bid is as high as its ceilings, as far as its owner's balance covers them.
pub(super) fn bids_for<'a>(problem: &Problem<'a>, sale: OwnedRule<'a>) -> Vec<OwnedRule<'a>> {
    if !sale.prices().any(Atom::has_money) {
        return Vec::new();
    }
    let market = problem.market;
    let named = sale.heads().flat_map(|head| head.cards.iter());
    let items = named.flat_map(|choice| market.held_items(sale.owner, choice).chain([choice]));
    let cards = items.flat_map(|item| market.labels(item)).collect::<BTreeSet<_>>().into_iter();
    let takers = cards.flat_map(|card| problem.index.prices(card, None).iter());
    let mut bids: Vec<_> = takers.filter_map(|it| OwnedRule::find(problem.market, it.owner, it.id)).collect();
    bids.retain(|it| it.owner != problem.user && it.heads().any(Atom::has_money));
    bids.sort_by_cached_key(|it| {
        let ceiling = it.heads().map(Atom::most_money).fold(0, Amount::saturating_add);
        (Reverse(ceiling.min(problem.market.balance(it.owner))), it.owner, it.id)
    });
    bids.dedup_by(|next, bid| next.is(*bid));
    bids
}
