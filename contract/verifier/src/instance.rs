//! Holds one instance against its rule, and marks the transfers that it promises and spends.

use alloc::vec::Vec;
use core::mem::replace;

use crate::{
    AccountIndex, AtomIndex, Instance, Ledger, MAX_ARITY, MAX_VARIABLES, Refusal, ResourceId, Rule, RuleId, Term,
    TransferIndex,
};

/// A transfer as a `Gives` atom sees it.
#[derive(Clone, Copy)]
pub(crate) struct Leg {
    giver: AccountIndex,
    resource: ResourceId,
    receiver: AccountIndex,
    promised: bool,
    spent: bool,
}

impl Leg {
    pub(crate) fn new(giver: AccountIndex, resource: ResourceId, receiver: AccountIndex) -> Self {
        Self { giver, resource, receiver, promised: false, spent: false }
    }
}

/// The exchange's transfers, with what the instances so far have made of them.
pub(crate) struct Exchange<'a, A> {
    accounts: &'a [A],
    legs: Vec<Leg>,
}

impl<'a, A: Eq> Exchange<'a, A> {
    pub(crate) fn new(accounts: &'a [A], legs: Vec<Leg>) -> Self {
        Self { accounts, legs }
    }

    pub(crate) fn account(&self, index: AccountIndex) -> Result<&'a A, Refusal> {
        self.accounts.get(usize::from(index)).ok_or(Refusal::OutOfRange)
    }

    pub(crate) fn check_offer(&mut self, position: u16, instance: &Instance, signer: &A) -> Result<(), Refusal> {
        let (&[transfer], [], []) = (&instance.promises[..], &instance.payments[..], &instance.witnesses[..]) else {
            return Err(Refusal::WrongShape { instance: position });
        };
        let leg = self.promise(transfer)?;
        if self.account(leg.giver)? == signer { Ok(()) } else { Err(Refusal::NotSigner { transfer: transfer.into() }) }
    }

    pub(crate) fn check_instance(
        &mut self,
        ledger: &mut impl Ledger<A>,
        position: u16,
        instance: &Instance,
        (owner, id): (AccountIndex, RuleId),
        rule: &Rule<A>,
    ) -> Result<(), Refusal> {
        let wrong_shape = Refusal::WrongShape { instance: position };
        if instance.promises.len() != rule.promised() || instance.payments.len() != rule.required() {
            return Err(wrong_shape);
        }
        let mut binding = Binding { accounts: self.accounts, named: &rule.named, owner, values: [None; MAX_VARIABLES] };

        let account = self.account(owner)?;
        // An atom's first copy picks among its choices, and the other copies must be of the same resource.
        let mut is_picked =
            |picked: &mut Option<ResourceId>, atom: usize, first_choice: ResourceId, leg: Leg| match picked
                .replace(leg.resource)
            {
                Some(earlier) => leg.resource == earlier,
                None => {
                    leg.resource == first_choice || ledger.has_alternative(account, id, atom as AtomIndex, leg.resource)
                }
            };

        let mut promises = instance.promises.iter();
        for (atom, head) in rule.heads.iter().enumerate() {
            let mut picked = None;
            for &transfer in promises.by_ref().take(head.count.into()) {
                let leg = self.promise(transfer)?;
                if !binding.matches(Term::Me, head.receiver, leg) || !is_picked(&mut picked, atom, head.resource, leg) {
                    return Err(Refusal::NotPromised { instance: position, transfer: transfer.into() });
                }
            }
        }

        let mut payments = instance.payments.iter();
        for (atom, price) in (rule.heads.len()..).zip(&rule.prices) {
            let mut picked = None;
            for &transfer in payments.by_ref().take(price.count.into()) {
                let leg = self.spend(transfer)?;
                if !binding.matches(price.giver, price.receiver, leg)
                    || !is_picked(&mut picked, atom, price.resource, leg)
                {
                    return Err(Refusal::NotThePrice { instance: position, transfer: transfer.into() });
                }
                if leg.giver == owner {
                    return Err(Refusal::OwnerPays { instance: position, transfer: transfer.into() });
                }
            }
        }

        let mut witnesses = instance.witnesses.iter().copied();
        for (index, guard) in (0..).zip(&rule.guards) {
            // On the stack, since a contract's allocator never frees.
            let mut buffer = [account; MAX_ARITY];
            let arguments = buffer.get_mut(..guard.arguments.len()).ok_or(wrong_shape)?;
            for (argument, &term) in arguments.iter_mut().zip(&guard.arguments) {
                *argument = binding.resolve(term, &mut witnesses).ok_or(wrong_shape)?;
            }
            if !ledger.has_fact(guard.predicate, arguments) {
                return Err(Refusal::FalseGuard { instance: position, guard: index });
            }
        }
        if witnesses.next().is_none() { Ok(()) } else { Err(wrong_shape) }
    }

    pub(crate) fn check_all_promised(&self) -> Result<(), Refusal> {
        match (0..).zip(&self.legs).find(|(_, leg)| !leg.promised) {
            Some((transfer, _)) => Err(Refusal::NoConsent { transfer }),
            None => Ok(()),
        }
    }

    fn promise(&mut self, transfer: TransferIndex) -> Result<Leg, Refusal> {
        let leg = self.legs.get_mut(usize::from(transfer)).ok_or(Refusal::OutOfRange)?;
        if replace(&mut leg.promised, true) {
            Err(Refusal::PromisedTwice { transfer: transfer.into() })
        } else {
            Ok(*leg)
        }
    }

    fn spend(&mut self, transfer: TransferIndex) -> Result<Leg, Refusal> {
        let leg = self.legs.get_mut(usize::from(transfer)).ok_or(Refusal::OutOfRange)?;
        if replace(&mut leg.spent, true) { Err(Refusal::SpentTwice { transfer: transfer.into() }) } else { Ok(*leg) }
    }
}

/// Whom an instance's terms stand for. A variable takes the first account that it meets.
struct Binding<'a, A> {
    accounts: &'a [A],
    named: &'a [A],
    owner: AccountIndex,
    values: [Option<AccountIndex>; MAX_VARIABLES],
}

impl<'a, A: Eq> Binding<'a, A> {
    fn matches(&mut self, giver: Term, receiver: Term, leg: Leg) -> bool {
        self.bind(giver, leg.giver) && self.bind(receiver, leg.receiver)
    }

    fn bind(&mut self, term: Term, account: AccountIndex) -> bool {
        match term {
            Term::Me => account == self.owner,
            Term::Named(index) => self.named.get(usize::from(index)) == Some(&self.accounts[usize::from(account)]),
            Term::Variable(index) => {
                self.values.get_mut(usize::from(index)).is_some_and(|value| *value.get_or_insert(account) == account)
            }
        }
    }

    /// The term's account. A variable that no transfer has bound takes the next witness.
    fn resolve(&mut self, term: Term, witnesses: &mut impl Iterator<Item = AccountIndex>) -> Option<&'a A> {
        let account = match term {
            Term::Me => self.owner,
            Term::Named(index) => return self.named.get(usize::from(index)),
            Term::Variable(index) => {
                let value = self.values.get_mut(usize::from(index))?;
                *value = value.or_else(|| witnesses.next());
                (*value)?
            }
        };
        self.accounts.get(usize::from(account))
    }
}
