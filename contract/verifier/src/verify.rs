//! The pass over a proof: its form, then consent and payment, then possession.

use alloc::{vec, vec::Vec};

use crate::instance::{Exchange, Leg};
use crate::{
    AccountIndex, AtomIndex, Changes, Consent, MAX_ACCOUNTS, MAX_TRANSFERS, Place, PredicateId, Proof, Refusal,
    ResourceId, Rule, RuleId, Timestamp,
};

/// The state that a proof is checked against.
pub trait Ledger<A> {
    /// The owner's rule, if it is in force, with `limit` as the uses left.
    ///
    /// Asked once for each rule of the proof, with one owner's rules together.
    fn rule(&mut self, owner: &A, id: RuleId) -> Option<Rule<A>>;

    /// Whether the resource is among the [`Alternatives`](crate::Alternatives) of this atom of a rule in force.
    ///
    /// Asked only where a transfer isn't of the atom's first choice, and at most once for an atom of an instance.
    /// A ledger of plain rules needn't implement it.
    fn has_alternative(&mut self, _owner: &A, _id: RuleId, _atom: AtomIndex, _resource: ResourceId) -> bool {
        false
    }

    /// Whether the context holds this fact.
    fn has_fact(&mut self, predicate: PredicateId, arguments: &[&A]) -> bool;

    /// How many the account holds. Asked once for each place of the proof, in their order.
    fn holding(&mut self, account: &A, resource: ResourceId) -> u32;
}

/// Who submits a proof, and when.
#[derive(Clone, Copy, Debug)]
pub struct Submission<'a, A> {
    /// The only account whose offers count.
    pub signer: &'a A,
    /// The time that `until` is held against.
    pub now: Timestamp,
}

/// What an accepted exchange takes from a rule with a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LimitUse {
    /// Whose rule it is.
    pub owner: AccountIndex,
    /// Which of theirs.
    pub id: RuleId,
    /// How many instances the exchange has.
    pub instances: u32,
}

/// Accepts the proof only if its transfers are a fair exchange that leads to `changes`.
///
/// Whoever settles the exchange must record the returned uses.
pub fn verify<A: Ord>(
    ledger: &mut impl Ledger<A>,
    submission: Submission<'_, A>,
    proof: &Proof<A>,
    changes: &Changes,
) -> Result<Vec<LimitUse>, Refusal> {
    let exchange = check_form(proof)?;
    let uses = check_consent(ledger, submission, proof, exchange)?;
    check_possession(ledger, proof, changes)?;
    Ok(uses)
}

/// After this, equal indices mean equal accounts and places, and the reverse.
fn check_form<A: Ord>(proof: &Proof<A>) -> Result<Exchange<'_, A>, Refusal> {
    if proof.transfers.is_empty() {
        return Err(Refusal::Empty);
    }
    if proof.transfers.len() > MAX_TRANSFERS
        || proof.places.len() > 2 * MAX_TRANSFERS
        || proof.accounts.len() > MAX_ACCOUNTS
    {
        return Err(Refusal::TooLarge);
    }
    if !proof.accounts.is_sorted_by(|a, b| a < b)
        || !proof.places.is_sorted_by(|a, b| a < b)
        || !proof.instances.is_sorted_by_key(|instance| instance.consent)
    {
        return Err(Refusal::NotSorted);
    }
    if proof.places.last().is_some_and(|place| usize::from(place.account) >= proof.accounts.len()) {
        return Err(Refusal::OutOfRange);
    }
    let place = |index| proof.places.get(usize::from(index)).ok_or(Refusal::OutOfRange);
    let mut legs = Vec::with_capacity(proof.transfers.len());
    for (transfer, ends) in (0..).zip(&proof.transfers) {
        let (from, to) = (place(ends.from)?, place(ends.to)?);
        if from.resource != to.resource {
            return Err(Refusal::ResourceChanged { transfer });
        }
        if from.account == to.account {
            return Err(Refusal::SelfTransfer { transfer });
        }
        legs.push(Leg::new(from.account, from.resource, to.account));
    }
    Ok(Exchange::new(&proof.accounts, legs))
}

fn check_consent<A: Ord>(
    ledger: &mut impl Ledger<A>,
    submission: Submission<'_, A>,
    proof: &Proof<A>,
    mut exchange: Exchange<'_, A>,
) -> Result<Vec<LimitUse>, Refusal> {
    let mut uses = Vec::new();
    let mut position = 0;
    // The instances are sorted, so a group is all that the exchange takes from one rule.
    for group in proof.instances.chunk_by(|a, b| a.consent == b.consent) {
        let Consent::Rule { owner, id } = group[0].consent else {
            for instance in group {
                exchange.check_offer(position, instance, submission.signer)?;
                position += 1;
            }
            continue;
        };
        let rule = ledger.rule(exchange.account(owner)?, id).ok_or(Refusal::NoSuchRule { instance: position })?;
        if rule.has_lapsed(submission.now) {
            return Err(Refusal::Lapsed { instance: position });
        }
        if let Some(left) = rule.limit {
            let instances = u32::try_from(group.len()).ok().filter(|&instances| instances <= left);
            uses.push(LimitUse {
                owner,
                id,
                instances: instances.ok_or(Refusal::LimitReached { instance: position })?,
            });
        }
        for instance in group {
            exchange.check_instance(ledger, position, instance, (owner, id), &rule)?;
            position += 1;
        }
    }
    exchange.check_all_promised()?;
    Ok(uses)
}

/// Replays the transfers. [`check_form`] has put every index in range.
fn check_possession<A>(ledger: &mut impl Ledger<A>, proof: &Proof<A>, changes: &Changes) -> Result<(), Refusal> {
    let holding = |place: &Place| ledger.holding(&proof.accounts[usize::from(place.account)], place.resource);
    let mut held: Vec<u32> = proof.places.iter().map(holding).collect();
    let mut produced = vec![0_i16; held.len()];
    for (transfer, ends) in (0..).zip(&proof.transfers) {
        let (from, to) = (usize::from(ends.from), usize::from(ends.to));
        held[from] = held[from].checked_sub(1).ok_or(Refusal::NotHeld { transfer })?;
        held[to] = held[to].checked_add(1).ok_or(Refusal::Overflow { transfer })?;
        produced[from] -= 1;
        produced[to] += 1;
    }
    if produced == changes.0 { Ok(()) } else { Err(Refusal::WrongState) }
}
