//! Decides whether an exchange is fair, in one pass over its proof.
//!
//! The vault and the client both call [`verify_with_payments`], of which [`verify`] is the case without money. It
//! trusts nothing in the [`Proof`], and learns the rules, facts, holdings and balances from a [`Ledger`].
//!
//! Types are generic over `A`, the account type.

#![no_std]

extern crate alloc;

mod choice;
mod instance;
mod money;
mod possession;
mod proof;
mod refusal;
mod rule;
mod signer;
mod token;
mod verify;

pub use choice::{Alternatives, AtomIndex, ChoiceRule, MAX_CHOICES};
pub use money::{Amount, AtomAmount, FullRule, MAX_AMOUNTS, Payments, RuleFault};
pub use proof::{
    AccountIndex, Changes, Consent, Instance, MAX_ACCOUNTS, MAX_TRANSFERS, Place, PlaceIndex, Proof, Transfer,
    TransferIndex,
};
pub use refusal::{ProofFault, Refusal};
pub use rule::{
    Guard, Head, MAX_ARITY, MAX_ATOMS, MAX_GUARDS, MAX_NAMED, MAX_VARIABLES, Malformed, PredicateId, Price, ResourceId,
    Rule, RuleId, Term, Timestamp,
};
pub use token::{MAX_SETS, ResourceKind};
pub use verify::{Accepted, Ledger, LimitUse, Submission, verify, verify_with_payments};
