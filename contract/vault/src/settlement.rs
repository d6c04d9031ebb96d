//! Verifies an exchange against storage and carries it out, reading no rule or holding twice.

use ink::prelude::vec::Vec;
use ink::primitives::AccountId;
use muac_interface::storage::RuleBook;
use muac_interface::{Moved, RuleUse, VaultError};
use muac_verifier::{AtomIndex, Changes, Ledger, PredicateId, Proof, ResourceId, Rule, RuleId, Submission, verify};

use crate::stack::Stack;
use crate::table::RULE_USES;
use crate::{catalog, choices, rules};

/// Storage as the verifier sees it, with what it has read so far.
struct Reads {
    /// The book of the owner who was asked for last.
    book: Option<(AccountId, RuleBook)>,
    /// The earlier uses of each rule with a limit, in the order of the verifier's result.
    used: Vec<u32>,
    /// One for each place of the proof.
    stacks: Vec<Stack>,
    choices: choices::Lookup,
}

/// What an exchange changed.
pub struct Settled {
    pub moved: Vec<Moved<AccountId>>,
    pub uses: Vec<RuleUse<AccountId>>,
}

impl Ledger<AccountId> for Reads {
    fn rule(&mut self, owner: &AccountId, id: RuleId) -> Option<Rule<AccountId>> {
        let book = match self.book {
            Some((last, book)) if last == *owner => book,
            _ => self.book.insert((*owner, rules::book(owner))).1,
        };
        let (rule, used) = rules::in_force(*owner, book, id)?;
        if rule.limit.is_some() {
            self.used.push(used);
        }
        Some(rule)
    }

    fn has_alternative(&mut self, owner: &AccountId, id: RuleId, atom: AtomIndex, resource: ResourceId) -> bool {
        self.choices.contains(*owner, id, atom, resource)
    }

    fn has_fact(&mut self, predicate: PredicateId, arguments: &[&AccountId]) -> bool {
        catalog::has_fact(predicate, arguments)
    }

    fn holding(&mut self, account: &AccountId, resource: ResourceId) -> u32 {
        let stack = Stack::load(*account, resource);
        let count = stack.count();
        self.stacks.push(stack);
        count
    }
}

pub fn settle(
    vault: AccountId,
    submission: Submission<'_, AccountId>,
    proof: &Proof<AccountId>,
    changes: &Changes,
) -> Result<Settled, VaultError> {
    if proof.accounts.contains(&vault) {
        return Err(VaultError::VaultIsParty);
    }
    let stacks = Vec::with_capacity(proof.places.len());
    let mut reads = Reads { book: None, used: Vec::new(), stacks, choices: choices::Lookup::default() };
    let limited = verify(&mut reads, submission, proof, changes)?;
    let mut uses = Vec::with_capacity(limited.len());
    for (spent, earlier) in limited.iter().zip(reads.used) {
        let (owner, id, used) = (proof.accounts[usize::from(spent.owner)], spent.id, earlier + spent.instances);
        RULE_USES.insert(&(owner, id), &used);
        uses.push(RuleUse { owner, id, used });
    }

    let mut stacks = reads.stacks;
    let mut moved = Vec::with_capacity(proof.transfers.len());
    for transfer in &proof.transfers {
        let giver = &mut stacks[usize::from(transfer.from)];
        let (from, resource, deposit) = (giver.account, giver.resource, giver.pop()?);
        let receiver = &mut stacks[usize::from(transfer.to)];
        receiver.push(deposit)?;
        moved.push(Moved { from, resource, to: receiver.account, deposit });
    }
    stacks.iter().for_each(Stack::save);
    Ok(Settled { moved, uses })
}
