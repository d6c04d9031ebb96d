//! What can go wrong with a vault.

use muac_chain::{Account, ChainError, KeyError};
use muac_interface::psp34::Psp34Error;
use muac_interface::{VERSION, VaultError};
use muac_prover::SearchError;
use muac_prover::text::{Problems, SourceError, near_miss};
use muac_prover::want_list::WantListError;

use crate::explain;
use crate::flow::RosterError;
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
    #[error("the contract at {0} doesn't understand the call, or answers in a form that muac doesn't")]
    BadReply(Account),
    #[error("{0}")]
    BadInput(String),
    #[error("{} has errors", .0.file)]
    Problems(Box<Problems>),
    #[error(transparent)]
    Roster(#[from] RosterError),
    /// What was agreed to no longer holds, for this reason. Planning again may succeed.
    #[error("the state has changed: {0}")]
    Outdated(String),
    /// A flow that needs an exchange found none.
    #[error("there is no exchange")]
    NoExchange(Box<NoDeal>),
    #[error("the prover failed, which is a fault in muac: {0}")]
    Search(#[from] SearchError),
    /// Any other error, in words.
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

/// How many names that hold a mistyped one are suggested.
const MAX_SUGGESTIONS: usize = 4;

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

    /// For a name that isn't among the known ones.
    pub(crate) fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let help = suggestion(name, known).map(|names| format!("did you mean {names}?"));
        Self::Other { kind: ErrorKind::Unknown, message: format!("there is no {what} `{name}`"), help }
    }

    /// Adds help, unless it has some already.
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
            | Self::Outdated(_)
            | Self::NoExchange(_) => ErrorKind::No,
            Self::Search(_) => ErrorKind::Internal,
            Self::Other { kind, .. } => *kind,
            _ => ErrorKind::BadInput,
        }
    }

    /// What to do about it.
    pub fn help(&self) -> Option<String> {
        let help = match self {
            Self::Other { help, .. } => return help.clone(),
            Self::Chain(ChainError::Lost { .. }) => {
                "another node may still have it, so look at `muac history` before you try again"
            }
            Self::Chain(ChainError::Uncertain { .. }) => "look at `muac history` or `muac status` before you try again",
            Self::Chain(ChainError::TooFewFunds(_)) => {
                "on a development chain, `muac admin fund NAME` gives play money"
            }
            Self::Chain(ChainError::NodeRefused { .. }) => "this node may not serve all that muac needs: try another",
            Self::Chain(ChainError::RateLimited { .. }) => "try a higher --timeout, or another node",
            _ => return None,
        };
        Some(help.into())
    }
}

/// The known name that `name` is likely a slip for, or else those that it is a part of, in backticks.
pub(crate) fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let known: Vec<&str> = known.into_iter().collect();
    if let Some(near) = near_miss(name, known.iter().copied()) {
        return Some(format!("`{near}`"));
    }
    let plain = |name: &str| name.to_lowercase().replace(['_', '-'], " ");
    let part = Some(plain(name)).filter(|part| part.chars().count() >= 3)?;
    let mut wholes: Vec<&str> =
        known.into_iter().filter(|whole| *whole != name && plain(whole).contains(&part)).collect();
    wholes.sort_by_key(|whole| (whole.len(), *whole));
    let quoted: Vec<String> = wholes.iter().take(MAX_SUGGESTIONS).map(|whole| format!("`{whole}`")).collect();
    let (last, others) = quoted.split_last()?;
    Some(if others.is_empty() { last.clone() } else { format!("{} or {last}", others.join(", ")) })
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
