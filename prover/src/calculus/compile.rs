//! From markets and exchanges to sequents and derivations.

use std::collections::BTreeMap;
use std::sync::Arc;

use muac_verifier::{Guard, ResourceId, Term, Timestamp};

use super::build::Builder;
use super::{Atom, Derivation, Implication, Judgement, Multiset, Omega, Sequent, Sigma, Theta};
use crate::exchange::Grounded;
use crate::{Exchange, Market, Transfer, UserId};

/// [`compile`] grounds over all users, so it is for small markets.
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
        for (id, rule) in market.rules(owner).iter().filter(|(_, rule)| !rule.has_lapsed(now) && rule.limit != Some(0))
        {
            let (variables, base) =
                (crate::search::index::Listed { owner, id: None, rule }.variables() as u32, users.len() as u64);
            let instances = (0..grow(base.checked_pow(variables)?)?).map(|number| {
                let values = (0..variables).map(|digit| users[(number / base.pow(digit) % base) as usize]).collect();
                Grounded { owner, id: Some(*id), rule, values }
            });
            let formulas: Vec<_> = instances.filter(is_admissible).map(|instance| formula(market, &instance)).collect();
            omega.push(conjunction(&formulas));
        }
        for &(resource, count) in market.holdings(owner) {
            held.extend((0..grow(count.into())?).map(|_| atom(market, owner, resource)));
        }
    }
    for predicate in market.predicates() {
        omega.extend(
            market.facts(predicate).map(|row| fact(market, market.predicate_name(predicate), row.iter().copied())),
        );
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
        if it.rule.is_some() {
            instances.push(exchange.grounded(market, it).filter(is_admissible)?);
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
            for guard in instance.rule.guards.iter().rev() {
                let users: Vec<UserId> = guard.arguments.iter().map(|&term| instance.user(term)).collect();
                market.relation(guard.predicate).contains(&users).then_some(())?;
                let known = builder.assume(&guard_formula(market, instance, guard))?;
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

/// Nobody gives to themselves, and the owner doesn't pay their own price.
fn is_admissible(instance: &Grounded<'_>) -> bool {
    instance.promises().chain(instance.payments()).all(|it| it.from != it.to)
        && instance.payments().all(|it| it.from != instance.owner)
}

/// `guards -> G(price -oo promise)`
fn formula(market: &Market, instance: &Grounded<'_>) -> Arc<Omega> {
    let and = |rest, guard| Arc::new(Omega::And(guard_formula(market, instance, guard), rest));
    let guards = instance.rule.guards.iter().rev().fold(Arc::new(Omega::Top), and);
    Arc::new(Omega::Implies(guards, contract(market, instance)))
}

fn contract(market: &Market, instance: &Grounded<'_>) -> Arc<Omega> {
    let step = |transfer| implication(market, transfer);
    Arc::new(Omega::Contract(Theta {
        price: instance.payments().map(step).collect(),
        promise: instance.promises().map(step).collect(),
    }))
}

fn guard_formula(market: &Market, instance: &Grounded<'_>, guard: &Guard) -> Arc<Omega> {
    fact(market, market.predicate_name(guard.predicate), guard.arguments.iter().map(|&term: &Term| instance.user(term)))
}

fn fact(market: &Market, predicate: &str, users: impl Iterator<Item = UserId>) -> Arc<Omega> {
    Arc::new(Omega::Fact(predicate.to_owned(), users.map(|user| market.user_name(user).to_owned()).collect()))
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

fn atom(market: &Market, user: UserId, resource: ResourceId) -> Atom {
    Atom::new(market.resource_name(resource), market.user_name(user))
}

fn implication(market: &Market, Transfer { from, resource, to }: Transfer) -> Implication {
    Implication { from: atom(market, from, resource), to: atom(market, to, resource) }
}

fn singles(state: &Sigma) -> Multiset<Sigma> {
    state.iter().cloned().map(Multiset::of).collect()
}
