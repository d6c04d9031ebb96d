//! The pass over a proof: its form, then consent and payment, then possession.

use alloc::vec::Vec;

use crate::instance::{Exchange, Good, Leg, Standing};
use crate::possession::check_possession;
use crate::{
    AccountIndex, Amount, AtomAmount, AtomIndex, Changes, Consent, MAX_ACCOUNTS, MAX_TRANSFERS, Payments, PredicateId,
    Proof, ProofFault, Refusal, ResourceId, Rule, RuleId, Timestamp,
};

/// The state that a proof is checked against.
pub trait Ledger<A> {
    /// The owner's rule, if it is in force, with `limit` as the uses left.
    ///
    /// Asked once for each rule of the proof, with one owner's rules together.
    fn rule(&mut self, owner: &A, id: RuleId) -> Option<Rule<A>>;

    /// Whether the resource is among the [`Alternatives`](crate::Alternatives) of this atom of a rule in force, or is a
    /// [member](Self::is_member) of a set among them.
    ///
    /// Asked only where a transfer isn't of the atom's first choice, and at most once for an atom of an instance.
    /// A ledger of plain rules needn't implement it.
    fn has_alternative(&mut self, _owner: &A, _id: RuleId, _atom: AtomIndex, _resource: ResourceId) -> bool {
        false
    }

    /// Whether `set` is a set of tokens, and `token` is one of them. A ledger without sets needn't implement it.
    ///
    /// Asked only of an atom's first choice, and at most once for each of the atom's transfers.
    fn is_member(&mut self, _set: ResourceId, _token: ResourceId) -> bool {
        false
    }

    /// The [amounts](crate::FullRule::amounts) of a rule in force. A ledger without money needn't implement it.
    ///
    /// Asked right after [`Self::rule`], unless the exchange's [`Payments`] are empty.
    fn amounts(&mut self, _owner: &A, _id: RuleId) -> Vec<AtomAmount> {
        Vec::new()
    }

    /// Whether the context holds this fact.
    fn has_fact(&mut self, predicate: PredicateId, arguments: &[&A]) -> bool;

    /// How many the account holds. Asked once for each place of a card in the proof, in their order.
    fn holding(&mut self, account: &A, resource: ResourceId) -> u32;

    /// How much money the account has. Asked once for each place of money. A ledger without money needn't implement it.
    fn balance(&mut self, _account: &A) -> Amount {
        0
    }
}

/// Who submits a proof, and when.
#[derive(Clone, Copy, Debug)]
pub struct Submission<'a, A> {
    /// The only account whose offers count, and the one that a rule's `by` must name.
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

/// What whoever settles an accepted exchange must record, besides the cards that move.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Accepted {
    /// What it takes from the rules that have a limit.
    pub uses: Vec<LimitUse>,
    /// The new balance of each account that has a place of money.
    pub balances: Vec<(AccountIndex, Amount)>,
}

/// Accepts the proof only if its transfers are a fair exchange of cards that leads to `changes`.
///
/// Whoever settles the exchange must record the returned uses.
pub fn verify<A: Ord>(
    ledger: &mut impl Ledger<A>,
    submission: Submission<'_, A>,
    proof: &Proof<A>,
    changes: &Changes,
) -> Result<Vec<LimitUse>, Refusal> {
    let accepted = verify_with_payments(ledger, submission, proof, changes, &Payments::default(), 0);
    accepted.map(|accepted| accepted.uses).map_err(ProofFault::as_refusal)
}

/// The same for an exchange that may have payments. The signer consents to offered payments of at most `pay` in all.
pub fn verify_with_payments<A: Ord>(
    ledger: &mut impl Ledger<A>,
    submission: Submission<'_, A>,
    proof: &Proof<A>,
    changes: &Changes,
    payments: &Payments,
    pay: Amount,
) -> Result<Accepted, ProofFault> {
    check_lists(proof)?;
    let mut exchange = Exchange::new(&proof.accounts, submission.signer, legs(proof, payments)?);
    let uses = check_consent(ledger, submission.now, proof, payments, pay, &mut exchange)?;
    let balances = check_possession(ledger, proof, &exchange.legs, changes)?;
    Ok(Accepted { uses, balances })
}

/// After this, equal indices mean equal accounts and places, and the reverse.
fn check_lists<A: Ord>(proof: &Proof<A>) -> Result<(), Refusal> {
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
    Ok(())
}

fn legs<'a, A>(proof: &Proof<A>, payments: &'a Payments) -> Result<Vec<Leg<'a>>, ProofFault> {
    let place = |index| proof.places.get(usize::from(index)).ok_or(Refusal::OutOfRange);
    let (mut legs, mut amounts) = (Vec::with_capacity(proof.transfers.len()), payments.amounts.iter());
    for (transfer, ends) in (0..).zip(&proof.transfers) {
        let (from, to) = (place(ends.from)?, place(ends.to)?);
        if from.resource != to.resource {
            return Err(Refusal::ResourceChanged { transfer }.into());
        }
        if from.account == to.account {
            return Err(Refusal::SelfTransfer { transfer }.into());
        }
        let good = match from.resource {
            ResourceId::MONEY => Good::Money(amounts.next().ok_or(ProofFault::BadPayments)?),
            card => Good::Card(card),
        };
        legs.push(Leg::new(from.account, good, to.account));
    }
    let fits = amounts.next().is_none() && [0, proof.instances.len()].contains(&payments.unused_heads.len());
    if fits { Ok(legs) } else { Err(ProofFault::BadPayments) }
}

fn check_consent<A: Ord>(
    ledger: &mut impl Ledger<A>,
    now: Timestamp,
    proof: &Proof<A>,
    payments: &Payments,
    mut pay: Amount,
    exchange: &mut Exchange<'_, A>,
) -> Result<Vec<LimitUse>, ProofFault> {
    let unused_heads = |position: u16| payments.unused_heads.get(usize::from(position)).copied().unwrap_or(0);
    let mut uses = Vec::new();
    let mut position = 0;
    // The instances are sorted, so a group is all that the exchange takes from one rule.
    for group in proof.instances.chunk_by(|a, b| a.consent == b.consent) {
        let Consent::Rule { owner, id } = group[0].consent else {
            for instance in group {
                exchange.check_offer(position, (instance, unused_heads(position)), &mut pay)?;
                position += 1;
            }
            continue;
        };
        let account = exchange.account(owner)?;
        let rule = ledger.rule(account, id).ok_or(Refusal::NoSuchRule { instance: position })?;
        if rule.has_lapsed(now) {
            return Err(Refusal::Lapsed { instance: position }.into());
        }
        if let Some(left) = rule.limit {
            let instances = u32::try_from(group.len()).ok().filter(|&instances| instances <= left);
            uses.push(LimitUse {
                owner,
                id,
                instances: instances.ok_or(Refusal::LimitReached { instance: position })?,
            });
        }
        let amounts = if payments.is_empty() { Vec::new() } else { ledger.amounts(account, id) };
        let standing = Standing { owner, id, rule, amounts };
        for instance in group {
            exchange.check_instance(ledger, position, (instance, unused_heads(position)), &standing)?;
            position += 1;
        }
    }
    exchange.check_all_explained()?;
    Ok(uses)
}
