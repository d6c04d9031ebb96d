//! Holds one instance against its rule, and marks the transfers that it promises and spends.

use alloc::vec::Vec;
use core::mem::replace;

use crate::{
    AccountIndex, Amount, AtomAmount, AtomIndex, Instance, Ledger, MAX_ARITY, MAX_VARIABLES, PredicateId, ProofFault,
    Refusal, ResourceId, Rule, RuleId, Term, TransferIndex,
};

/// What a transfer moves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Good<'a> {
    Card(ResourceId),
    Money(&'a Amount),
}

/// A transfer as a `Gives` atom sees it.
#[derive(Clone, Copy)]
pub(crate) struct Leg<'a> {
    giver: AccountIndex,
    pub(crate) good: Good<'a>,
    receiver: AccountIndex,
    promised: bool,
    spent: bool,
}

impl<'a> Leg<'a> {
    pub(crate) fn new(giver: AccountIndex, good: Good<'a>, receiver: AccountIndex) -> Self {
        Self { giver, good, receiver, promised: false, spent: false }
    }
}

/// A rule in force, with whose it is.
pub(crate) struct Standing<A> {
    pub(crate) owner: AccountIndex,
    pub(crate) id: RuleId,
    pub(crate) rule: Rule<A>,
    pub(crate) amounts: Vec<AtomAmount>,
}

/// The exchange's transfers, with what the instances so far have made of them.
pub(crate) struct Exchange<'a, A> {
    accounts: &'a [A],
    signer: &'a A,
    pub(crate) legs: Vec<Leg<'a>>,
}

impl<'a, A: Eq> Exchange<'a, A> {
    pub(crate) fn new(accounts: &'a [A], signer: &'a A, legs: Vec<Leg<'a>>) -> Self {
        Self { accounts, signer, legs }
    }

    pub(crate) fn account(&self, index: AccountIndex) -> Result<&'a A, Refusal> {
        self.accounts.get(usize::from(index)).ok_or(Refusal::OutOfRange)
    }

    /// A payment is taken from `pay`, which is what is left of the signer's consent.
    pub(crate) fn check_offer(
        &mut self,
        position: u16,
        (instance, unused_heads): (&Instance, u32),
        pay: &mut Amount,
    ) -> Result<(), ProofFault> {
        let (&[transfer], [], [], 0) =
            (&instance.promises[..], &instance.payments[..], &instance.witnesses[..], unused_heads)
        else {
            return Err(Refusal::WrongShape { instance: position }.into());
        };
        let (leg, transfer) = (self.promise(transfer)?, transfer.into());
        if self.account(leg.giver)? != self.signer {
            return Err(Refusal::NotSigner { transfer }.into());
        }
        if let Good::Money(&amount) = leg.good {
            *pay = pay.checked_sub(amount).ok_or(ProofFault::OverConsent { transfer })?;
        }
        Ok(())
    }

    pub(crate) fn check_instance(
        &mut self,
        ledger: &mut impl Ledger<A>,
        position: u16,
        (instance, mut unused_heads): (&Instance, u32),
        &Standing { owner, id, ref rule, ref amounts }: &Standing<A>,
    ) -> Result<(), ProofFault> {
        let wrong_shape = Refusal::WrongShape { instance: position };
        // With money, the number of transfers depends on what the atoms pick.
        let lengths_fit = !amounts.is_empty()
            || (instance.promises.len() == rule.promised() && instance.payments.len() == rule.required());
        if instance.promises.is_empty() || !lengths_fit {
            return Err(wrong_shape.into());
        }
        let mut binding = Binding { accounts: self.accounts, named: &rule.named, owner, values: [None; MAX_VARIABLES] };
        let account = self.account(owner)?;
        let copies_of = |atom: usize, count: u16, first_choice: ResourceId| Copies {
            owner: account,
            rule: id,
            atom: atom as AtomIndex,
            first_choice,
            missing: count,
            picked: Picked::Nothing,
        };

        let (mut promises, mut amounts) = (instance.promises.iter(), &amounts[..]);
        for (atom, head) in rule.heads.iter().enumerate() {
            let (ceiling, is_unused) = (take_atom(&mut amounts, atom).first(), unused_heads & 1 == 1);
            unused_heads >>= 1;
            if is_unused {
                ceiling.ok_or(wrong_shape)?;
                continue;
            }
            let mut copies = copies_of(atom, head.count, head.resource);
            while copies.missing > 0 {
                let &transfer = promises.next().ok_or(wrong_shape)?;
                let leg = self.promise(transfer)?;
                let fits = binding.matches(Term::Me, head.receiver, leg)
                    && match leg.good {
                        Good::Card(card) => copies.take_card(ledger, card),
                        Good::Money(&amount) => copies.take_payment() && ceiling.is_some_and(|it| amount <= it.amount),
                    };
                if !fits {
                    return Err(Refusal::NotPromised { instance: position, transfer: transfer.into() }.into());
                }
            }
        }

        let mut payments = instance.payments.iter();
        for (atom, price) in (rule.heads.len()..).zip(&rule.prices) {
            let (exact, mut copies) = (take_atom(&mut amounts, atom), copies_of(atom, price.count, price.resource));
            while copies.missing > 0 {
                let &transfer = payments.next().ok_or(wrong_shape)?;
                let leg = self.spend(transfer)?;
                let fits = binding.matches(price.giver, price.receiver, leg)
                    && match leg.good {
                        Good::Card(card) => copies.take_card(ledger, card),
                        Good::Money(&amount) => copies.take_payment() && exact.iter().any(|it| it.amount == amount),
                    };
                if !fits {
                    return Err(Refusal::NotThePrice { instance: position, transfer: transfer.into() }.into());
                }
                if leg.giver == owner {
                    return Err(Refusal::OwnerPays { instance: position, transfer: transfer.into() }.into());
                }
            }
        }
        if unused_heads != 0 || promises.next().is_some() || payments.next().is_some() {
            return Err(wrong_shape.into());
        }
        self.check_guards(ledger, position, instance, rule, binding)
    }

    fn check_guards<'r>(
        &'r self,
        ledger: &mut impl Ledger<A>,
        position: u16,
        instance: &Instance,
        rule: &Rule<A>,
        mut binding: Binding<'r, A>,
    ) -> Result<(), ProofFault> {
        let wrong_shape = Refusal::WrongShape { instance: position };
        let mut witnesses = instance.witnesses.iter().copied();
        for (index, guard) in (0..).zip(&rule.guards) {
            // On the stack, since a contract's allocator never frees.
            let mut buffer = [self.signer; MAX_ARITY];
            let arguments = buffer.get_mut(..guard.arguments.len()).ok_or(wrong_shape)?;
            for (argument, &term) in arguments.iter_mut().zip(&guard.arguments) {
                *argument = binding.resolve(term, &mut witnesses).ok_or(wrong_shape)?;
            }
            if guard.predicate == PredicateId::SIGNS {
                if *arguments != [self.signer] {
                    return Err(ProofFault::OtherSigner { instance: position });
                }
            } else if !ledger.has_fact(guard.predicate, arguments) {
                return Err(Refusal::FalseGuard { instance: position, guard: index }.into());
            }
        }
        if witnesses.next().is_none() { Ok(()) } else { Err(wrong_shape.into()) }
    }

    /// Every transfer has its giver's consent, and every payment pays a price.
    pub(crate) fn check_all_explained(&self) -> Result<(), ProofFault> {
        (0..).zip(&self.legs).try_for_each(|(transfer, leg)| match leg {
            Leg { promised: false, .. } => Err(Refusal::NoConsent { transfer }.into()),
            Leg { good: Good::Money(_), spent: false, .. } => Err(ProofFault::PaysNoPrice { transfer }),
            _ => Ok(()),
        })
    }

    fn promise(&mut self, transfer: TransferIndex) -> Result<Leg<'a>, Refusal> {
        let leg = self.legs.get_mut(usize::from(transfer)).ok_or(Refusal::OutOfRange)?;
        if replace(&mut leg.promised, true) {
            Err(Refusal::PromisedTwice { transfer: transfer.into() })
        } else {
            Ok(*leg)
        }
    }

    fn spend(&mut self, transfer: TransferIndex) -> Result<Leg<'a>, Refusal> {
        let leg = self.legs.get_mut(usize::from(transfer)).ok_or(Refusal::OutOfRange)?;
        if replace(&mut leg.spent, true) { Err(Refusal::SpentTwice { transfer: transfer.into() }) } else { Ok(*leg) }
    }
}

/// Splits this atom's amounts off the front of those that are left.
fn take_atom<'r>(amounts: &mut &'r [AtomAmount], atom: usize) -> &'r [AtomAmount] {
    let end = amounts.iter().position(|it| usize::from(it.atom) != atom).unwrap_or(amounts.len());
    let (own, rest) = amounts.split_at(end);
    *amounts = rest;
    own
}

/// The transfers of one atom of a rule. The first picks among the atom's choices, and the others must follow it.
struct Copies<'a, A> {
    owner: &'a A,
    rule: RuleId,
    atom: AtomIndex,
    first_choice: ResourceId,
    missing: u16,
    picked: Picked,
}

/// What an atom's first transfer has picked.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Picked {
    Nothing,
    /// Every copy is of this card.
    Card(ResourceId),
    /// The first choice is a set, of which each copy is some member.
    Members,
}

impl<A> Copies<'_, A> {
    /// Whether the card can be the next copy.
    fn take_card(&mut self, ledger: &mut impl Ledger<A>, card: ResourceId) -> bool {
        self.missing -= 1;
        match self.picked {
            Picked::Card(picked) => card == picked,
            Picked::Members => ledger.is_member(self.first_choice, card),
            Picked::Nothing if card != self.first_choice && ledger.is_member(self.first_choice, card) => {
                self.picked = Picked::Members;
                true
            }
            Picked::Nothing => {
                self.picked = Picked::Card(card);
                card == self.first_choice || ledger.has_alternative(self.owner, self.rule, self.atom, card)
            }
        }
    }

    /// Whether a payment can be the next copy. It is the whole atom.
    fn take_payment(&mut self) -> bool {
        self.missing = 0;
        self.picked == Picked::Nothing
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
    fn matches(&mut self, giver: Term, receiver: Term, leg: Leg<'_>) -> bool {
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
