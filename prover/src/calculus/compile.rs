//! From markets and exchanges to sequents and derivations.

use std::collections::BTreeMap;
use std::sync::Arc;

use muac_verifier::{PredicateId, ResourceId, Timestamp};

use super::build::Builder;
use super::instance::{groundings, justified, numbered};
use super::{Derivation, Holding, Implication, Judgement, Multiset, Omega, Sequent, Sigma, Theta};
use crate::market::exchange::{Exchange, Transfer};
use crate::market::guard::GuardForm;
use crate::market::rule::{Instance, OwnedRule};
use crate::market::{Market, UserId};

/// [`compile`] grounds over all users and choices, so it is for small markets.
const MAX_COMPILED: u64 = 100_000;

/// The sequent that says that the transfers' result is reachable, from all rules in force, facts and holdings.
///
/// A rule becomes the conjunction of its instances, and limits play no part. `None` if that takes more than
/// 100,000 instances or tokens, or if a giver lacks what they give.
pub fn compile(market: &Market, now: Timestamp, transfers: &[Transfer]) -> Option<Sequent> {
    let users: Vec<UserId> = market.users().collect();
    let mut size = 0_u64;
    let mut grow = |by: u64| {
        size = size.saturating_add(by);
        (size <= MAX_COMPILED).then_some(by)
    };
    let (mut omega, mut held) = (Vec::new(), Vec::new());
    for &owner in &users {
        for (id, _) in market.rules(owner).iter().filter(|(_, rule)| !rule.has_lapsed(now) && rule.limit != Some(0)) {
            let rule = OwnedRule::find(market, owner, *id)?;
            let instances =
                (0..grow(groundings(rule, users.len())?)?).filter_map(|it| numbered(rule, &users, it as usize));
            let formulas: Vec<_> = instances.map(|instance| formula(market, &instance)).collect();
            omega.push(conjunction(&formulas));
        }
        for &(resource, count) in market.holdings(owner) {
            held.extend((0..grow(count.into())?).map(|_| atom(market, owner, resource)));
        }
    }
    for predicate in market.predicates() {
        omega.extend(market.facts(predicate).map(|row| fact(market, predicate, row)));
    }
    let held: Sigma = held.into_iter().collect();
    let moves = transfers.iter().map(|&transfer| implication(market, transfer));
    let goal = moves.into_iter().try_fold(held.clone(), |state, it| {
        (state.count(&it.from) > 0).then(|| state.without(&it.from).with(&it.to))
    })?;
    Some(Sequent { omega: omega.into_iter().collect(), sigma: singles(&held), goal, ..Sequent::default() })
}

/// The MuACL derivation that the exchange's proof stands for, reduced to the instances, facts and tokens it uses.
///
/// Each offer is a contract in Θ. Where the exchange isn't fair, the result is `None` or the kernel refuses it.
pub fn expand(market: &Market, exchange: &Exchange) -> Option<Derivation> {
    let (mut instances, mut offers) = (Vec::new(), Vec::new());
    for it in exchange.instances() {
        if let Some(id) = it.rule {
            instances.push(justified(OwnedRule::find(market, it.owner, id)?, exchange, it)?);
        } else {
            let transfer = *exchange.transfers().get(usize::from(*it.promises.first()?))?;
            offers.push(Theta { price: Multiset::default(), promise: Multiset::of(implication(market, transfer)) });
        }
    }
    let lifted: Vec<Arc<Omega>> = instances.iter().map(|instance| contract(market, instance)).collect();
    let moves: Vec<Implication> = exchange.transfers().iter().map(|&transfer| implication(market, transfer)).collect();
    let start = Sequent { sigma: singles(&tokens_used(market, exchange.transfers())?), ..Sequent::default() };

    let mut builder = Builder::new(None);
    let mut at = builder.linear(&lifted, &offers, &start, &moves)?;
    for (instance, contract) in instances.iter().zip(&lifted) {
        // Instances with the same contract need its guards only once.
        if builder.omega(at).count(contract) > 0 {
            let mut guards = builder.top()?;
            for (predicate, users) in facts(instance).iter().rev() {
                market.relation(*predicate).contains(users).then_some(())?;
                let known = builder.assume(&fact(market, *predicate, users))?;
                guards = builder.and_right(known, guards)?;
            }
            at = builder.implies_left(guards, at, contract)?;
        }
    }
    let derivation = builder.finish(at);
    matches!(derivation.conclusion(), Some(Judgement::Linear(root)) if root.delta.is_empty()).then_some(derivation)
}

/// The tokens that must be there at the start, if the market has them.
fn tokens_used(market: &Market, transfers: &[Transfer]) -> Option<Sigma> {
    let (mut received, mut used) = (BTreeMap::new(), Vec::new());
    for &Transfer { from, resource, to } in transfers {
        match received.get_mut(&(from, resource)) {
            Some(count @ 1..) => *count -= 1,
            _ => used.push((from, resource)),
        }
        *received.entry((to, resource)).or_insert(0_u32) += 1;
    }
    let used: Multiset<_> = used.into_iter().collect();
    let is_held =
        used.counts().iter().all(|&((user, resource), count)| count <= market.holding(user, resource) as usize);
    is_held.then(|| used.iter().map(|&(user, resource)| atom(market, user, resource)).collect())
}

/// The facts that the instance assumes.
fn facts(instance: &Instance<'_>) -> Vec<(PredicateId, Vec<UserId>)> {
    let fact = |GuardForm::Fact(predicate, terms)| (predicate, terms.iter().map(|&it| instance.user(it)).collect());
    instance.owned.guards().map(fact).collect()
}

/// `guards -> G(price -oo promise)`
fn formula(market: &Market, instance: &Instance<'_>) -> Arc<Omega> {
    let and = |rest, (predicate, users): &(_, Vec<_>)| Arc::new(Omega::And(fact(market, *predicate, users), rest));
    let guards = facts(instance).iter().rev().fold(Arc::new(Omega::Top), and);
    Arc::new(Omega::Implies(guards, contract(market, instance)))
}

fn contract(market: &Market, instance: &Instance<'_>) -> Arc<Omega> {
    let tensor =
        |transfers: Vec<Transfer>| transfers.into_iter().map(|transfer| implication(market, transfer)).collect();
    Arc::new(Omega::Contract(Theta {
        price: tensor(instance.prices().collect()),
        promise: tensor(instance.promises().collect()),
    }))
}

fn fact(market: &Market, predicate: PredicateId, users: &[UserId]) -> Arc<Omega> {
    let users = users.iter().map(|&user| market.user_name(user).to_owned());
    Arc::new(Omega::Fact(market.predicate_name(predicate).to_owned(), users.collect()))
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

fn atom(market: &Market, user: UserId, resource: ResourceId) -> Holding {
    Holding::new(market.resource_name(resource), market.user_name(user))
}

fn implication(market: &Market, Transfer { from, resource, to }: Transfer) -> Implication {
    Implication { from: atom(market, from, resource), to: atom(market, to, resource) }
}

fn singles(state: &Sigma) -> Multiset<Sigma> {
    state.iter().cloned().map(Multiset::of).collect()
}
