//! What can go wrong with a vault.

use muac_chain::{Account, ChainError};
use muac_interface::psp34::Psp34Error;
use muac_interface::{VERSION, VaultError};

use crate::explain;

/// Why a call to a vault or a collection failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each means")]
pub enum Error {
    #[error(transparent)]
    Chain(#[from] ChainError),
    #[error("the contract at {0} is no muac vault")]
    NotAVault(Account),
    #[error("the vault at {address} is of version {version}, and this muac speaks version {VERSION}: upgrade muac")]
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
}
