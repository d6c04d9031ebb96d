//! Flows that the state of the vault or the chain doesn't allow.

use muac_interface::VaultError;

use super::{Error, Remedy, UnknownName};

/// Why the answer is no, as a flow finds before the vault is asked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each means")]
pub enum Denial {
    /// The amounts are in words. There is a remedy where the money is play money.
    #[error("{user} has too few funds: they can spend {has}, and this needs {}", needs.as_deref().unwrap_or("more than that"))]
    TooFewFunds { user: String, has: String, needs: Option<String>, remedy: Option<Remedy> },
    #[error("neither a development account nor the signer has that much play money")]
    OutOfPlayMoney,
    #[error("another `{job}` is under way on this chain")]
    JobUnderWay { job: String },

    /// `card` is `None` for any card. A collection that labels none of its tokens `may_hide` them.
    #[error("found {} {} of {owner} outside the vault", only(*found), card.as_deref().unwrap_or("card"))]
    TooFewOutside { owner: String, card: Option<String>, found: usize, may_hide: bool },
    #[error("{owner} holds {} {card} in the vault", only(*found))]
    TooFewHeld { owner: String, card: String, found: usize },
    #[error("{owner} holds no such {card} in the vault")]
    TokenNotHeld { owner: String, card: String },
    #[error("{owner} holds nothing in the vault")]
    NothingHeld { owner: String },
    #[error("{owner} has no {card} to give, in the vault or outside it")]
    NothingToGive { owner: String, card: String },
    #[error("{owner} has only {has} outside the vault")]
    TooFewCoins { owner: String, has: String },
    #[error("{owner} has only {has} in the vault")]
    BalanceTooLow { owner: String, has: String },
    #[error("no token with this id counts as {card} in a collection that the vault takes")]
    NoTokenCountsAs { card: String },
    #[error("token {token} is in the vault already")]
    TokenInVault { token: String },
    #[error("token {token} belongs to {owner}")]
    TokenOfAnother { token: String, owner: String },
    #[error("token {token} can't be deposited: {cause}")]
    NotTransferable { token: String, cause: Box<Error> },
    #[error(
        "token {token} can't be deposited: its collection calls the receiver of a transfer, which a vault of version 1 forbids"
    )]
    CallsBack { token: String },
    /// The owner has further tokens of the resource.
    #[error("{}", Error::Refused(*.0))]
    TopTokenStuck(VaultError),

    /// It holds the vault's reason, with names.
    #[error("the exchange is refused, and nothing moved: {0}")]
    Unfair(String),
    #[error("your own holdings changed meanwhile, so nothing more was submitted")]
    HoldingsChanged,
    #[error("the new exchange takes something else from you, or more money, so it wasn't submitted")]
    DearerExchange,
    #[error("this came too late: an exchange has met that {kind} already, so nothing was changed")]
    MetAlready { kind: &'static str },
    #[error("nobody else has a bid for {card} that they can pay")]
    NoBid { card: String },
    #[error("the exchange has no MuACL derivation")]
    NoDerivation,

    #[error("in the new vault {0}, so nothing was moved")]
    NewVaultLacks(UnknownName),
    #[error("the new vault doesn't take token {token} as {card}, so nothing was moved")]
    NewVaultRefusesToken { token: String, card: String },
    #[error("`{predicate}` relates another number of users in the new vault, so nothing was changed")]
    OtherArity { predicate: String },

    #[error("only {minter} may mint in this collection")]
    NotMinter { minter: String },
    #[error("`{card}` is sealed, so no further token can count as it")]
    Sealed { card: String },
    #[error("token {token} can't be labelled anew: the token is in the vault")]
    LabelInUse { token: String },
}

fn only(found: usize) -> String {
    if found == 0 { "no".to_owned() } else { format!("only {found}") }
}

impl Denial {
    pub(super) fn remedy(&self) -> Option<Remedy> {
        Some(match self {
            Self::TooFewFunds { remedy, .. } => return remedy.clone(),
            Self::TooFewOutside { may_hide: true, .. } => Remedy::NameTheToken,
            Self::TooFewOutside { may_hide: false, .. } => Remedy::LookAtTheCollections,
            Self::TooFewHeld { .. } | Self::TokenNotHeld { .. } | Self::NothingHeld { .. } => Remedy::LookAtOwnTokens,
            Self::CallsBack { .. } => Remedy::AskForANewerVault,
            Self::TopTokenStuck(_) => Remedy::PickAnotherToken,
            Self::HoldingsChanged | Self::MetAlready { .. } => Remedy::LookAtTheHistory,
            Self::DearerExchange => Remedy::RequestAgain,
            Self::NewVaultLacks(_) | Self::NewVaultRefusesToken { .. } => Remedy::AskTheOperatorToCopy,
            _ => return None,
        })
    }
}
