//! A server that was asked for an exchange, and failed or misled.

use super::{ErrorKind, Remedy};

/// Why a server's answer is of no use. Nothing was submitted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each means")]
pub enum ServerError {
    #[error("can't reach the server: {cause}")]
    Unreachable { cause: String },
    /// As from a proxy before it. The status is as in `502 Bad Gateway`.
    #[error("the server's reply isn't one of muac's: its status is {status}")]
    Garbled { status: String },
    #[error("the server says: {message}")]
    Refused { status: u16, message: String },
    #[error("the server's exchange has no proposal, so nothing was submitted")]
    NoProposal,
    #[error("the server's exchange doesn't bring what you asked for, so nothing was submitted")]
    BringsTooLittle,
    #[error("the server's exchange gives away a card that you didn't offer, so nothing was submitted")]
    TakesTooMuch,
    #[error("the server's exchange has more transfers than you allow, so nothing was submitted")]
    TooLong,
    #[error("the server's exchange uses a rule of yours that you left out, so nothing was submitted")]
    UsesYourRules,
    #[error("the server's exchange takes the card from another giver than you picked, so nothing was submitted")]
    FromAnotherGiver,
}

impl ServerError {
    pub(super) fn kind(&self) -> ErrorKind {
        match self {
            Self::Refused { status: 400 | 404 | 413 | 422, .. } => ErrorKind::BadInput,
            Self::Unreachable { .. } | Self::Garbled { .. } | Self::Refused { .. } => ErrorKind::Unreachable,
            Self::NoProposal
            | Self::BringsTooLittle
            | Self::TakesTooMuch
            | Self::TooLong
            | Self::UsesYourRules
            | Self::FromAnotherGiver => ErrorKind::No,
        }
    }

    pub(super) fn remedy(&self) -> Option<Remedy> {
        (self.kind() == ErrorKind::No).then_some(Remedy::SearchHere)
    }
}
