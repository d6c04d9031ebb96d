//! What each version of the vault can do. Nothing outside this module's folder compares versions.

use crate::Vault;

/// Something that the first version of the vault lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ability {
    /// Rules whose atoms have several choices.
    Choices,
    /// Sealing a resource.
    Seals,
    /// Taking the tokens of a collection that calls the receiver of a transfer.
    Callbacks,
    /// A currency, balances, and rules with amounts.
    Money,
    /// Rules with `by`.
    Signers,
    /// Tokens that are held as themselves, sets of them, and names for collections.
    Tokens,
    /// Predicates that belong to the players.
    PlayersFacts,
    /// Settling only the copies that the signer was shown, and only by a deadline.
    Binding,
}

impl Ability {
    /// Whether a vault of this version has it.
    pub fn is_in(self, version: u16) -> bool {
        let first = match self {
            Self::Choices | Self::Seals | Self::Callbacks => 2,
            Self::Money | Self::Signers => 3,
            Self::Tokens | Self::PlayersFacts | Self::Binding => 4,
        };
        version >= first
    }
}

impl Vault {
    /// Whether it has this ability.
    pub fn can(&self, ability: Ability) -> bool {
        ability.is_in(self.version)
    }
}
