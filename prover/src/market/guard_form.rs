//! What a guard means. Others read a guard only as a [`GuardForm`].

use muac_verifier::{Guard, PredicateId, Term};

/// What a guard says. It is always matched in full, so that a new form fails to compile wherever it isn't handled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum GuardForm<'a> {
    /// The context has this fact.
    Fact(PredicateId, &'a [Term]),
    /// `by @account`: this named account signs the exchange.
    Signer(&'a Term),
}

impl<'a> GuardForm<'a> {
    pub fn of(Guard { predicate, arguments }: &'a Guard) -> Self {
        match &arguments[..] {
            [signer @ Term::Named(_)] if *predicate == PredicateId::SIGNS => Self::Signer(signer),
            _ => Self::Fact(*predicate, arguments),
        }
    }

    pub fn terms(self) -> &'a [Term] {
        match self {
            Self::Fact(_, terms) => terms,
            Self::Signer(term) => std::slice::from_ref(term),
        }
    }

    /// What it asks of the context. Any other guard is settled before a search, by `OwnedRule::admits_signer`.
    pub fn fact(self) -> Option<(PredicateId, &'a [Term])> {
        match self {
            Self::Fact(predicate, terms) => Some((predicate, terms)),
            Self::Signer(_) => None,
        }
    }
}
