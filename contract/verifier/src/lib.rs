//! Decides whether an exchange is fair, in one pass over its proof.
//!
//! The vault and the client both call [`verify`]. It trusts nothing in the [`Proof`] and learns the
//! rules, facts and holdings from a [`Ledger`]. Types are generic over `A`, the account type.

#![no_std]

extern crate alloc;

mod choice;
mod instance;
mod proof;
mod refusal;
mod rule;
mod verify;

pub use choice::{Alternatives, AtomIndex, ChoiceRule, MAX_CHOICES};
pub use proof::{
    AccountIndex, Changes, Consent, Instance, MAX_ACCOUNTS, MAX_TRANSFERS, Place, PlaceIndex, Proof, Transfer,
    TransferIndex,
};
pub use refusal::Refusal;
pub use rule::{
    Guard, Head, MAX_ARITY, MAX_ATOMS, MAX_GUARDS, MAX_NAMED, MAX_VARIABLES, Malformed, PredicateId, Price, ResourceId,
    Rule, RuleId, Term, Timestamp,
};
pub use verify::{Ledger, LimitUse, Submission, verify};
