//! From markets and exchanges to sequents and derivations.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use muac_verifier::{Amount, PredicateId, ResourceId, ResourceKind, Timestamp};

use super::build::Builder;
use super::instance::{groundings, justified};
use super::{Derivation, Holding, Implication, Judgement, Multiset, Omega, Sequent, Sigma, Theta};
use crate::market::exchange::{Exchange, Transfer, with_amounts};
use crate::market::guard_form::GuardForm;
use crate::market::rule::{Instance, Move, OwnedRule, debtors};
use crate::market::{Market, UserId};

/// [`compile`] grounds over all users and choices, so it is for small markets.
const MAX_COMPILED: u64 = 100_000;

/// The sequent that says that the transfers' result is reachable, from all rules in force, facts and holdings.
///
/// A rule becomes the conjunction of its instances, and limits play no part. `None` if that takes more than
/// 100,000 instances or tokens, or if a giver lacks what they give.
pub fn compile(market: &Market, now: Timestamp, transfers: &[Transfer]) -> Option<Sequent> {
    compile_with_payments(market, now, transfers, &[])
}

/// The same with an amount for each payment. Rules are grounded over those amounts, and `None` also means a debt.
pub fn compile_with_payments(
    market: &Market,
    now: Timestamp,
    transfers: &[Transfer],
    amounts: &[Amount],
) -> Option<Sequent> {
    let moves: Vec<Move> = with_amounts(transfers, amounts).collect();
    let paid: Vec<Amount> = amounts.iter().copied().collect::<BTreeSet<_>>().into_iter().collect();
    let users: Vec<UserId> = market.users().collect();
    let mut size = 0_u64;
    let mut grow = |by: u64| {
        size = size.saturating_add(by);
        (size <= MAX_COMPILED).then_some(by)
    };
    let (mut omega, mut held) = (Vec::new(), Vec::new());
    for &owner in &users {
        for (id, _) in market.rules(owner).iter().filter(|(_, rule)| !rule.has_lapsed(now) && rule.limit != Some(0)) {
            let groundings = groundings(market, OwnedRule::find(market, owner, *id)?, &users, &paid)?;
            grow(groundings.len() as u64)?;
            let formulas: Vec<_> = groundings.flatten().map(|instance| formula(market, &instance)).collect();
            omega.push(conjunction(&formulas));
        }
        for &(resource, count) in market.holdings(owner) {
            held.extend((0..grow(count.into())?).map(|_| holding(market, owner, resource, 0)));
        }
    }
    for predicate in market.predicates() {
        omega.extend(market.facts(predicate).map(|row| fact(market, predicate, row)));
    }
    let held: Sigma = held.into_iter().chain(notes(market, &moves)?).collect();
    let moves = moves.iter().map(|&it| implication(market, it));
    let goal = moves.into_iter().try_fold(held.clone(), |state, it| {
        (state.count(&it.from) > 0).then(|| state.without(&it.from).with(&it.to))
    })?;
    Some(Sequent { omega: omega.into_iter().collect(), sigma: singles(&held), goal, ..Sequent::default() })
}

/// The MuACL derivation that the exchange's proof stands for, reduced to the instances, facts and tokens it uses.
///
/// Each offer is a contract in Θ. Where the exchange isn't fair, the result is `None` or the kernel refuses it.
pub fn expand(market: &Market, exchange: &Exchange) -> Option<Derivation> {
    let (mut instances, mut offers, made) = (Vec::new(), Vec::new(), exchange.moves().collect::<Vec<_>>());
    for (nth, it) in exchange.instances().iter().enumerate() {
        if let Some(id) = it.rule {
            instances.push(justified(market, OwnedRule::find(market, it.owner, id)?, exchange, nth)?);
        } else {
            let transfer = *made.get(usize::from(*it.promises.first()?))?;
            offers.push(Theta { price: Multiset::default(), promise: Multiset::of(implication(market, transfer)) });
        }
    }
    let lifted: Vec<Arc<Omega>> = instances.iter().map(|instance| contract(market, instance)).collect();
    let moves: Vec<Implication> = made.iter().map(|&it| implication(market, it)).collect();
    let start = Sequent { sigma: singles(&tokens_used(market, &made)?), ..Sequent::default() };

    let prices: Multiset<Move> = instances.iter().flat_map(Instance::prices).collect();
    made.iter()
        .copied()
        .filter(|it| it.0.resource == ResourceId::MONEY)
        .collect::<Multiset<_>>()
        .minus(&prices)
        .is_empty()
        .then_some(())?;

    let mut builder = Builder::new(None);
    let mut at = builder.linear(&lifted, &offers, &start, &moves)?;
    for (instance, contract) in instances.iter().zip(&lifted) {
        // Instances with the same contract need its guards only once.
        if builder.omega(at).count(contract) > 0 {
            let mut guards = builder.top()?;
            for (predicate, users) in facts(instance).iter().rev() {
                (*predicate == PredicateId::SIGNS || market.relation(*predicate).contains(users)).then_some(())?;
                let known = builder.assume(&fact(market, *predicate, users))?;
                guards = builder.and_right(known, guards)?;
            }
            at = builder.implies_left(guards, at, contract)?;
        }
    }
    let derivation = builder.finish(at);
    matches!(derivation.conclusion(), Some(Judgement::Linear(root)) if root.delta.is_empty()).then_some(derivation)
}

/// Each payment is a token of its own, which its payer starts with. `None` if they leave somebody in debt.
fn notes(market: &Market, moves: &[Move]) -> Option<impl Iterator<Item = Holding>> {
    let payments = moves.iter().filter(|it| it.0.resource == ResourceId::MONEY);
    debtors(market, moves).next().is_none().then(|| payments.map(|&it| implication(market, it).from))
}

/// The tokens that must be there at the start, if the market has them.
fn tokens_used(market: &Market, moves: &[Move]) -> Option<Sigma> {
    let (mut received, mut used) = (BTreeMap::new(), Vec::new());
    for &(Transfer { from, resource, to }, _) in moves.iter().filter(|it| it.0.resource != ResourceId::MONEY) {
        match received.get_mut(&(from, resource)) {
            Some(count @ 1..) => *count -= 1,
            _ => used.push((from, resource)),
        }
        *received.entry((to, resource)).or_insert(0_u32) += 1;
    }
    let used: Multiset<_> = used.into_iter().collect();
    let is_held =
        used.counts().iter().all(|&((user, resource), count)| count <= market.holding(user, resource) as usize);
    let cards = used.iter().map(|&(user, resource)| holding(market, user, resource, 0));
    is_held.then_some(cards.chain(notes(market, moves)?).collect())
}

/// The facts that the instance assumes.
fn facts(instance: &Instance<'_>) -> Vec<(PredicateId, Vec<UserId>)> {
    let fact = |guard: GuardForm<'_>| {
        let users = guard.terms().iter().map(|&it| instance.user(it)).collect();
        match guard {
            GuardForm::Fact(predicate, _) => (predicate, users),
            GuardForm::Signer(_) => (PredicateId::SIGNS, users),
        }
    };
    instance.owned.guards().map(fact).collect()
}

/// `guards -> G(price -oo promise)`
fn formula(market: &Market, instance: &Instance<'_>) -> Arc<Omega> {
    let and = |rest, (predicate, users): &(_, Vec<_>)| Arc::new(Omega::And(fact(market, *predicate, users), rest));
    let guards = facts(instance).iter().rev().fold(Arc::new(Omega::Top), and);
    Arc::new(Omega::Implies(guards, contract(market, instance)))
}

fn contract(market: &Market, instance: &Instance<'_>) -> Arc<Omega> {
    let tensor = |moves: Vec<Move>| moves.into_iter().map(|it| implication(market, it)).collect();
    Arc::new(Omega::Contract(Theta {
        price: tensor(instance.prices().collect()),
        promise: tensor(instance.promises().collect()),
    }))
}

fn fact(market: &Market, predicate: PredicateId, users: &[UserId]) -> Arc<Omega> {
    let users = users.iter().map(|&user| market.user_name(user).to_owned());
    let name = match predicate {
        PredicateId::SIGNS => unused_name("signs".to_owned(), |name| market.predicate(name).is_some()),
        _ => market.predicate_name(predicate).to_owned(),
    };
    Arc::new(Omega::Fact(name, users.collect()))
}

/// Balanced, so that it stays shallow.
fn conjunction(formulas: &[Arc<Omega>]) -> Arc<Omega> {
    match formulas {
        [] => Arc::new(Omega::Top),
        [only] => only.clone(),
        _ => {
            let (left, right) = formulas.split_at(formulas.len() / 2);
            Arc::new(Omega::And(conjunction(left), conjunction(right)))
        }
    }
}

/// The name, with as many primes as keep it apart from the market's own.
fn unused_name(mut name: String, is_taken: impl Fn(&str) -> bool) -> String {
    while is_taken(&name) {
        name.push('\'');
    }
    name
}

fn holding(market: &Market, user: UserId, resource: ResourceId, amount: Amount) -> Holding {
    if market.kind(resource) == ResourceKind::Token {
        let name = unused_name(market.resource_name(resource).to_owned(), |name| market.card(name).is_some());
        return Holding::new(&name, market.user_name(user));
    } else if resource != ResourceId::MONEY {
        return Holding::new(market.resource_name(resource), market.user_name(user));
    }
    let note = unused_name(format!("${}", market.currency().number(amount)), |name| market.resource(name).is_some());
    Holding::new(&note, market.user_name(user))
}

fn implication(market: &Market, (Transfer { from, resource, to }, amount): Move) -> Implication {
    Implication { from: holding(market, from, resource, amount), to: holding(market, to, resource, amount) }
}

fn singles(state: &Sigma) -> Multiset<Sigma> {
    state.iter().cloned().map(Multiset::of).collect()
}
