//! What can go wrong, and what a user can do about it. Nothing here names a flag or a screen.

mod denial;
pub(crate) mod explain;
mod file;
mod input;
mod name;
mod remedy;
mod server;

pub use denial::Denial;
pub use file::FileError;
pub use input::InputError;
pub(crate) use name::suggestion;
pub use name::{Sought, UnknownName};
pub use remedy::Remedy;
pub use server::ServerError;

use muac_chain::{Account, ChainError, KeyError};
use muac_interface::money::MoneyError;
use muac_interface::psp22::Psp22Error;
use muac_interface::psp34::Psp34Error;
use muac_interface::{VERSION, VaultError};
use muac_prover::SearchError;
use muac_prover::text::{Problems, SourceError};
use muac_prover::want_list::WantListError;

use crate::flow::{RosterError, RosterLine, TradeError};
use crate::report::NoDeal;

/// Why a call to a vault or a collection, or a flow, failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each means")]
pub enum Error {
    #[error(transparent)]
    Chain(#[from] ChainError),
    #[error("the contract at {0} is no muac vault")]
    NotAVault(Account),
    #[error(
        "the vault at {address} is of version {version}, and this muac speaks up to version {VERSION}: upgrade muac"
    )]
    UnknownVersion { address: Account, version: u16 },
    /// [`Snapshot::explain`](crate::Snapshot::explain) says more of an unfair exchange.
    #[error("the vault refuses: {}", explain::vault_error(*.0))]
    Refused(VaultError),
    #[error("the collection refuses: {}", explain::psp34_error(.0))]
    CollectionRefused(Psp34Error),
    /// A refusal that only money or `by` can lead to. Any other is [`Self::Refused`], whichever message it answers.
    #[error("the vault refuses: {}", explain::money_error(*.0))]
    MoneyRefused(MoneyError),
    #[error("the token refuses: {}", explain::psp22_error(.0))]
    CoinRefused(Psp22Error),
    #[error("the contract at {0} doesn't understand the call, or answers in a form that muac doesn't")]
    BadReply(Account),
    /// A text, a key or a proposal can't be read, or a front has [refused](Self::input) its input.
    #[error("{0}")]
    BadInput(String),
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Unknown(#[from] UnknownName),
    #[error(transparent)]
    File(#[from] FileError),
    #[error(transparent)]
    Denied(Box<Denial>),
    #[error(transparent)]
    Server(#[from] ServerError),
    /// An error that a row of a roster has caused.
    #[error("{row}: {cause}")]
    InRow { row: RosterLine, cause: Box<Error> },
    /// A [`Follower`](crate::Follower) can't vouch for its snapshot, for this reason.
    #[error("the vault's state here may be stale: {0}")]
    Stale(String),
    /// Something that muac holds to be impossible has happened.
    #[error("{0}")]
    Bug(String),
    #[error("{} has errors", .0.file)]
    Problems(Box<Problems>),
    #[error(transparent)]
    Roster(#[from] RosterError),
    #[error(transparent)]
    Trade(#[from] TradeError),
    /// What was agreed to no longer holds, for this reason. Planning again may succeed.
    #[error("the state has changed: {0}")]
    Outdated(String),
    /// A flow that needs an exchange found none.
    #[error("there is no exchange")]
    NoExchange(Box<NoDeal>),
    #[error("the prover failed, which is a fault in muac: {0}")]
    Search(#[from] SearchError),
    /// A front's own error, in its words.
    #[error("{message}")]
    #[non_exhaustive]
    Other { kind: ErrorKind, message: String, help: Option<String> },
}

/// What an error means for the one who asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The answer is no.
    No,
    /// The input is wrong.
    BadInput,
    /// The input names something that doesn't exist.
    Unknown,
    /// The chain or a server couldn't be reached, or it isn't known what became of a transaction.
    Unreachable,
    /// muac itself is at fault.
    Internal,
}

impl Error {
    /// An error in words.
    pub fn new(kind: ErrorKind, message: impl ToString) -> Self {
        Self::Other { kind, message: message.to_string(), help: None }
    }

    /// The answer is no.
    pub fn no(message: impl ToString) -> Self {
        Self::new(ErrorKind::No, message)
    }

    /// The input is wrong.
    pub fn input(message: impl ToString) -> Self {
        Self::BadInput(message.to_string())
    }

    /// Adds help, unless it has some already. The result is an [`Other`](Self::Other).
    #[deprecated(note = "it loses the error's variant: keep the error, and show your words beside its `remedy`")]
    #[must_use]
    pub fn or_help(self, help: impl Into<String>) -> Self {
        match self {
            Self::Problems(_) | Self::Outdated(_) | Self::NoExchange(_) => self,
            _ => Self::Other { kind: self.kind(), message: self.to_string(), help: self.help().or(Some(help.into())) },
        }
    }

    /// What it means for the one who asked.
    pub fn kind(&self) -> ErrorKind {
        use ChainError::*;
        match self {
            Self::Chain(Unreachable { .. } | RateLimited { .. } | Storage { .. } | Lost { .. } | Uncertain { .. }) => {
                ErrorKind::Unreachable
            }
            // Such a node can't serve the command, which is no answer about the market.
            Self::Chain(NodeRefused { .. } | OutOfStep { .. }) => ErrorKind::Unreachable,
            Self::Chain(Unsupported(_) | NoContract(_)) => ErrorKind::BadInput,
            Self::Chain(_)
            | Self::Refused(_)
            | Self::CollectionRefused(_)
            | Self::MoneyRefused(_)
            | Self::CoinRefused(_)
            | Self::Outdated(_)
            | Self::NoExchange(_) => ErrorKind::No,
            Self::Denied(_) | Self::Trade(TradeError::Settled) => ErrorKind::No,
            Self::Unknown(_) => ErrorKind::Unknown,
            Self::Stale(_) => ErrorKind::Unreachable,
            Self::Server(cause) => cause.kind(),
            Self::InRow { cause, .. } => cause.kind(),
            Self::Search(_) | Self::Bug(_) => ErrorKind::Internal,
            Self::Other { kind, .. } => *kind,
            _ => ErrorKind::BadInput,
        }
    }

    /// What to do about it.
    pub fn remedy(&self) -> Option<Remedy> {
        match self {
            Self::Input(cause) => cause.remedy(),
            Self::Unknown(cause) => cause.remedy.clone(),
            Self::Denied(cause) => cause.remedy(),
            Self::Server(cause) => cause.remedy(),
            Self::InRow { cause, .. } => cause.remedy(),
            Self::Roster(cause) if cause.suggests_one_player() => Some(Remedy::NameThePlayer),
            Self::Roster(cause) => {
                cause.faults.iter().any(|it| it.1.is_doubt_about_a_new_name()).then_some(Remedy::AddTheNameIfMeant)
            }
            Self::Chain(cause) => Some(match cause {
                ChainError::Lost { .. } => Remedy::AwaitAndLookAtTheHistory,
                ChainError::Uncertain { .. } => Remedy::LookAtTheHistory,
                ChainError::TooFewFunds(_) => Remedy::GetPlayMoney { user: None, amount: None, node: None },
                ChainError::TooHeavy { .. } => Remedy::AskForLess,
                ChainError::NodeRefused { .. } | ChainError::OutOfStep { .. } => Remedy::TryAnotherNode,
                ChainError::RateLimited { .. } => Remedy::WaitLongerOrTryAnotherNode,
                _ => return None,
            }),
            _ => None,
        }
    }

    /// Its [remedy](Self::remedy) in words that suit any front.
    pub fn help(&self) -> Option<String> {
        match self {
            Self::Other { help, .. } => help.clone(),
            _ => self.remedy().map(|remedy| remedy.to_string()),
        }
    }
}

impl From<MoneyError> for Error {
    fn from(error: MoneyError) -> Self {
        error.as_vault_error().map_or(Self::MoneyRefused(error), Self::Refused)
    }
}

impl From<Denial> for Error {
    fn from(denial: Denial) -> Self {
        Self::Denied(Box::new(denial))
    }
}

impl From<tokio::task::JoinError> for Error {
    fn from(cause: tokio::task::JoinError) -> Self {
        Self::Bug(cause.to_string())
    }
}

impl From<Problems> for Error {
    fn from(problems: Problems) -> Self {
        Self::Problems(Box::new(problems))
    }
}

impl From<SourceError> for Error {
    fn from(error: SourceError) -> Self {
        Self::input(error)
    }
}

impl From<KeyError> for Error {
    fn from(error: KeyError) -> Self {
        Self::input(error)
    }
}

impl From<WantListError> for Error {
    fn from(error: WantListError) -> Self {
        match error {
            WantListError::Problems(problems) => problems.into(),
            other => Self::input(other),
        }
    }
}
