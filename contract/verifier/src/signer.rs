//! `by @account`: only an exchange that this account signs may use the rule.
//!
//! It is the rule's last guard, on a predicate that has no facts. So a program that doesn't know `by` sees a rule that
//! never applies, and not one that anyone may use.

use alloc::vec;

use crate::{Guard, PredicateId, Rule, Term};

impl PredicateId {
    /// No predicate of a context has this id. It holds for the exchange's signer alone.
    pub const SIGNS: Self = Self(u32::MAX);
}

impl<A> Rule<A> {
    /// The only account whose exchanges may use the rule, if there is one.
    pub fn by(&self) -> Option<&A> {
        match self.guards.get(self.fact_guards().len())?.arguments[..] {
            [Term::Named(index)] => self.named.get(usize::from(index)),
            _ => None,
        }
    }

    /// The guards that ask the context for a fact, which are all but the one for [`by`](Self::by).
    pub fn fact_guards(&self) -> &[Guard] {
        match self.guards.split_last() {
            Some((last, others)) if last.predicate == PredicateId::SIGNS => others,
            _ => &self.guards,
        }
    }

    /// Lets only this account's exchanges use the rule. That takes a guard, and a named account unless it is one.
    pub fn set_by(&mut self, signer: A)
    where
        A: PartialEq,
    {
        self.guards.truncate(self.fact_guards().len());
        let index = self.named.iter().position(|account| *account == signer).unwrap_or(self.named.len());
        if index == self.named.len() {
            self.named.push(signer);
        }
        self.guards.push(Guard { predicate: PredicateId::SIGNS, arguments: vec![Term::Named(index as u8)] });
    }
}
