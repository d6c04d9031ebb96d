//! The names that a snapshot shows. None of them comes from a stranger, and no rule depends on one.

use muac_chain::Account;
use muac_interface::tokens::Digest;

/// The names that one machine has given.
pub(crate) trait OwnNames {
    /// That of a user or a collection.
    fn of_account(&self, account: Account) -> Option<String>;

    fn of_set(&self, _digest: &Digest) -> Option<String> {
        None
    }

    /// Whether the name stands for anything here. The operator's name for a collection then gives way to it.
    fn has(&self, _name: &str) -> bool {
        false
    }
}

impl<F: Fn(Account) -> Option<String>> OwnNames for F {
    fn of_account(&self, account: Account) -> Option<String> {
        self(account)
    }
}

/// What the name of a set starts with where the reader hasn't named it.
pub(crate) const UNNAMED_SET: &str = "set_";
/// So many bytes of its digest follow. Matching them on purpose would take 2⁶⁴ hashes.
pub(super) const DIGEST_BYTES_SHOWN: usize = 8;
