//! What several messages do alike, each step with its events. The messages have checked who calls.

use ink::env::{self, DefaultEnvironment, Event};
use ink::prelude::vec::Vec;
use ink::primitives::AccountId;
use muac_interface::money::MoneyError;
use muac_interface::storage::{Predicate, TokenRecord};
use muac_interface::{BlockNumber, DepositId, Fact, MAX_BATCH, Moved, Token, VaultError};
use muac_verifier::{Amount, Changes, FullRule, Payments, PredicateId, Proof, ResourceId, RuleId, Submission};

use crate::root::Root;
use crate::settlement::Settled;
use crate::stack::Stack;
use crate::{catalog, custody, events, rules, settlement};

/// Keeps an event under the pallet's 16 KiB.
const TRANSFERS_PER_EVENT: usize = 128;

impl Root {
    pub fn take_in(
        &mut self,
        token: Token<AccountId>,
        record: TokenRecord,
        resource: ResourceId,
    ) -> Result<(), VaultError> {
        let (owner, deposit) = (caller(), self.header.next_deposit);
        self.header.next_deposit = DepositId(deposit.0.checked_add(1).ok_or(VaultError::Overflow)?);
        custody::take_in(&self.header, vault(), owner, (&token, record), resource, deposit)?;
        let previous = self.mark_movement();
        emit(events::Deposited { owner, resource, token, deposit, previous });
        Ok(())
    }

    /// Returns the tokens that have moved.
    pub fn settle(
        &mut self,
        proof: &Proof<AccountId>,
        changes: &Changes,
        payments: &Payments,
        pay: Amount,
    ) -> Result<Vec<Moved<AccountId>>, MoneyError> {
        let signer = caller();
        let submission = Submission { signer: &signer, now: env::block_timestamp::<DefaultEnvironment>() };
        let Settled { moved, mut paid, uses } =
            settlement::settle(vault(), submission, (proof, changes), payments, pay)?;
        if !uses.is_empty() {
            emit(events::RulesUsed { uses });
        }
        let previous = self.mark_movement();
        // An exchange of payments alone has its event too, since the history leads through it.
        let parts = moved.chunks(TRANSFERS_PER_EVENT).chain(moved.is_empty().then_some(&[][..]));
        for (part, transfers) in (0..).zip(parts) {
            emit(events::Exchanged { signer, part, transfers: transfers.to_vec(), previous });
        }
        while !paid.is_empty() {
            let rest = paid.split_off(paid.len().min(TRANSFERS_PER_EVENT));
            emit(events::Paid { payments: core::mem::replace(&mut paid, rest) });
        }
        Ok(moved)
    }

    pub fn add_predicate(&mut self, predicate: Predicate) -> Result<PredicateId, VaultError> {
        let id = catalog::add_predicate(&mut self.header, &predicate)?;
        emit(events::PredicateRegistered { id, predicate });
        Ok(id)
    }

    pub fn set_fact(&self, fact: Fact<AccountId>, holds: bool) -> Result<(), VaultError> {
        catalog::set_fact(vault(), &fact, holds)?;
        emit(events::FactSet { fact, holds });
        Ok(())
    }

    pub fn replace_rules<E: From<VaultError>>(
        &mut self,
        remove: Vec<RuleId>,
        add: Vec<FullRule<AccountId>>,
        expected_first: Option<RuleId>,
        check: rules::Check<E>,
    ) -> Result<RuleId, E> {
        let (owner, added) = (caller(), add.len() as u32);
        batch(&remove[..])?.try_for_each(|&id| rules::remove(owner, id))?;
        add.iter().try_for_each(|rule| check(&self.header, vault(), rule))?;
        let first_added = rules::add(owner, add)?;
        if expected_first.is_some_and(|expected| expected != first_added) {
            return Err(VaultError::RulesChanged.into());
        }
        emit(events::RulesChanged { owner, removed: remove, first_added, added });
        Ok(first_added)
    }

    pub fn hand_out(&mut self, stack: &Stack, deposit: DepositId) -> Result<Token<AccountId>, VaultError> {
        let token = custody::hand_out(vault(), stack, deposit)?;
        let (owner, resource, previous) = (stack.account, stack.resource, self.mark_movement());
        emit(events::Withdrawn { owner, resource, token: token.clone(), deposit, previous });
        Ok(token)
    }

    /// Returns the block of the movement before this one.
    fn mark_movement(&mut self) -> Option<BlockNumber> {
        let now = env::block_number::<DefaultEnvironment>();
        self.header.last_movement.replace(now)
    }
}

/// Refuses a list that is too long for one call.
pub fn batch<I: IntoIterator<IntoIter: ExactSizeIterator>>(items: I) -> Result<I::IntoIter, VaultError> {
    let items = items.into_iter();
    if items.len() <= MAX_BATCH { Ok(items) } else { Err(VaultError::BatchTooLarge) }
}

fn caller() -> AccountId {
    env::caller::<DefaultEnvironment>()
}

fn vault() -> AccountId {
    env::account_id::<DefaultEnvironment>()
}

fn emit(event: impl Event) {
    env::emit_event::<DefaultEnvironment, _>(event);
}
