//! Input that a flow can't use.

use std::path::PathBuf;

use muac_chain::Account;
use muac_interface::tokens::MAX_MEMBERS;
use muac_prover::AmountError;
use muac_prover::text::counted;
use muac_verifier::{MAX_CHOICES, MAX_TRANSFERS};

use super::Remedy;
use crate::Ability;

/// What is wrong with what a flow was given. Nothing was sent.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each means")]
pub enum InputError {
    #[error("there is no home folder")]
    NoHome,
    #[error("no vault is remembered for {location}")]
    NoVault { location: String },
    #[error("the vault is gone: {location} has no contract at {vault}")]
    VaultGone { location: String, vault: Account },
    #[error("that is the vault in use")]
    MoveToSameVault,
    #[error("that is the vault in use")]
    CopyFromSameVault,
    #[error("this vault is of version 1, which can't seal a resource")]
    VaultLacksSeals,
    #[error("this vault is of version 1, which has no rules with choices")]
    VaultLacksChoices,
    #[error("this vault is of version {version}, which has no rules with `by`")]
    VaultLacksSigners { version: u16 },
    #[error(
        "this vault is of version {version}, which has no tokens as themselves, no sets and no names for collections"
    )]
    VaultLacksTokens { version: u16 },
    #[error("this vault is of version {version}, which has no predicates that belong to the players")]
    VaultLacksPlayersFacts { version: u16 },
    #[error("this vault {}", if !Ability::Money.is_in(*version) { format!("is of version {version}, which has no money") } else { "has no currency yet".into() })]
    NoCurrency { version: u16 },

    #[error("that looks like a secret, and not like a user's name")]
    SecretAsName,
    #[error("`{text}` is {cause}")]
    BadAddress { text: String, cause: String },
    /// It holds what is wrong with the name.
    #[error("{0}")]
    BadName(String),
    #[error("a name can't be an address itself")]
    AddressAsName,
    #[error("`{name}` stands for {account}")]
    NameTaken { name: String, account: Account },
    #[error("everyone knows the development keys, so they sign on development chains only")]
    DevelopmentKey,
    #[error("the key is that of {key}, not of {user}")]
    WrongKey { key: String, user: String },
    #[error("`{text}` is no amount")]
    BadAmount { text: String, symbol: String, decimals: u8 },
    #[error("`{text}` can't be used: {cause}")]
    BadMoney { text: String, cause: AmountError },
    #[error("an amount has to be above 0")]
    ZeroMoney,
    #[error("a payment's `resource` is {resource}, but its `amount` is {amount}")]
    TwoAmounts { resource: String, amount: String },

    #[error("a token's id picks one token of one resource")]
    IdForSeveralTokens,
    #[error("`{0}` is no token")]
    NotAToken(String),
    #[error("`{0}` is no kind of card")]
    NotACard(String),
    #[error("`{0}` stands for many tokens, and this takes one")]
    NotOneToken(String),
    #[error("`{0}` is one token, and takes no count")]
    CountOfToken(String),
    #[error("the collection has no token `{0}`")]
    UnknownToken(String),
    #[error(
        "the name of a collection or a set is a letter and up to 31 more letters, digits or `_`, and doesn't start with `set_`"
    )]
    BadSetName,
    #[error("`{0}` stands for another set or a collection")]
    SetNameTaken(String),
    #[error("a set has 1 to {MAX_MEMBERS} tokens, all of one collection")]
    BadSet,
    #[error("the catalog has no token of the collection {0}")]
    CollectionNotInCatalog(Account),
    #[error("no token in the catalog has all these traits")]
    NoTokenWithTraits,
    #[error("the collection doesn't say how many tokens it has, or has more than {MAX_MEMBERS}")]
    UnknownSupply,
    #[error("the members of `{0}` in sets.json have been edited")]
    EditedSet(String),
    #[error("`{0}` belongs to the players, who each state their own facts")]
    PlayersPredicate(String),
    #[error("`{0}` is the operator's, who alone states its facts")]
    OperatorsPredicate(String),
    #[error("{owner} has no rule #{id}")]
    NoSuchRule { owner: String, id: u32 },
    #[error("a rule has too many choices in all to fit one call")]
    RuleTooLarge,
    #[error("a rule names at most {most} tokens and sets")]
    TooManyTokens { most: usize },
    #[error("each side needs 1 to {MAX_CHOICES} cards, or an amount")]
    WrongNumberOfChoices,
    #[error("`{card}` is on both sides of the wish")]
    OnBothSides { card: String },
    #[error("money is on both sides, and only one side may have it")]
    MoneyOnBothSides,
    #[error("money goes either in place of a card or on top of it, and not both")]
    MoneyTwice,
    #[error("an offer gives 1 to {most} cards together")]
    TooManyTogether { most: usize },
    #[error("a royalty would be due on only some of this sale's choices, which one rule can't say")]
    RoyaltyAmongChoices,
    #[error("a {what} is a whole number from 1 to {most}, and `{text}` is none")]
    BadNumber { what: &'static str, text: String, most: u32 },
    #[error("an amount takes no count: write the whole amount")]
    CountOfMoney,
    #[error("the wish would lapse before anyone could meet it")]
    LapsesTooSoon,
    #[error("an exchange has at most {MAX_TRANSFERS} transfers, except in a want list")]
    BoundTooHigh,
    #[error("a server's URL starts with http:// or https://, as in http://127.0.0.1:8080")]
    BadServerUrl,

    #[error("the proposal is for another chain, {chain}")]
    ProposalForOtherChain { chain: String },
    #[error("the proposal is for another vault than the one in use")]
    ProposalForOtherVault { vault: Account },
    #[error("{} exists and is no proposal, so it wasn't replaced", .0.display())]
    WouldReplaceOtherFile(PathBuf),
    #[error("{} isn't empty, so nothing was saved", .0.display())]
    FolderNotEmpty(PathBuf),
    #[error("only a file can be laid out in place, and not standard input")]
    StandardInputInPlace,
    #[error("{file} is {kind}, and not a want list")]
    NotAWantList { file: String, kind: &'static str },
    #[error("{file} is a market file already, and this takes a want list")]
    AlreadyAMarket { file: String },
    #[error("{file} is no exchange: {cause}")]
    NotAnExchange { file: String, cause: String },
    #[error("{file} has {transfers} transfers, and an exchange has at most {MAX_TRANSFERS}")]
    ExchangeTooLong { file: String, transfers: usize },

    #[error("filling a vault from a market signs for every user, so it needs a development chain")]
    MarketOnRealChain,
    #[error("a deployment mints kinds of card, and this market has tokens as themselves or facts of the players")]
    MarketWithTokens,
    #[error("only a development chain has play money to give")]
    NoPlayMoneyHere,
    #[error("the market has {tokens} tokens, and a deployment mints at most {most}")]
    MarketTooLarge { tokens: u64, most: u64 },
    #[error("muac has no key for `{user}`, so it can't deposit or set rules for them")]
    NoKeyFor { user: String },
    #[error("the market has two names for {0}")]
    TwoNamesFor(Account),
    #[error("one load mints at most {most} cards")]
    LoadTooLarge { most: usize },
    #[error("`{predicate}` relates {}, not {given}", counted(*arity, "user"))]
    WrongArity { predicate: String, arity: usize, given: usize },
    #[error("the contract at {0} is no PSP34 collection")]
    NotACollection(Account),
    #[error("the contract at {0} is no PSP22 token")]
    NotACoin(Account),
    #[error("the token at {0} doesn't say how its amounts are written")]
    CoinLacksMetadata(Account),
    #[error("the market's money doesn't fit this chain's coin: {0}")]
    MarketMoney(AmountError),
    #[error("this isn't one of muac's card collections")]
    ForeignCollection,
    #[error("the vault takes no collection yet")]
    NoCollection,
    #[error("the vault takes several collections")]
    SeveralCollections,
    #[error("a card that is minted to the vault's address has no holder, and could never leave")]
    MintToVault,
    #[error("{0} is too large for this collection's ids")]
    IdTooLarge(u128),
    /// `has_numbers` is false where the collection's ids are bytes.
    #[error("the collection has no token {number}")]
    NoSuchToken { number: u128, has_numbers: bool, width: Option<&'static str> },
}

impl InputError {
    pub(super) fn remedy(&self) -> Option<Remedy> {
        let example = |sentence: &str| Remedy::WriteItSo(sentence.to_owned());
        Some(match self {
            Self::NoHome => Remedy::ChooseAHome,
            Self::NoVault { .. } => Remedy::NameOrDeployAVault,
            Self::VaultGone { .. } => Remedy::DeployAgain,
            Self::MoveToSameVault => Remedy::NameTheOldVault,
            Self::CopyFromSameVault => Remedy::NameTheNewVault,
            Self::VaultLacksChoices => Remedy::AvoidChoices,
            Self::VaultLacksSigners { .. } | Self::VaultLacksTokens { .. } | Self::VaultLacksPlayersFacts { .. } => {
                Remedy::MoveToANewerVault
            }
            Self::NoCurrency { version } if !Ability::Money.is_in(*version) => Remedy::MoveToANewerVault,
            Self::NoCurrency { .. } => Remedy::SetTheCurrency,
            Self::SecretAsName => Remedy::GiveTheSecretAsAKey,
            Self::NameTaken { .. } => Remedy::RemoveTheName,
            Self::BadAmount { symbol, decimals, .. } => {
                example(&format!("give a number of {symbol} with at most {decimals} decimals, as in 2{symbol}"))
            }
            Self::BadMoney { text, .. } if text.is_empty() || text.starts_with('.') => Remedy::LeaveTheDollarOut,
            Self::ZeroMoney => Remedy::LeaveTheDollarOut,
            Self::NotAToken(_) => example("a token is written as in apes#17, apes#u64:17 or apes#0x0a1b"),
            Self::TooManyTokens { .. } => example("make a set of the tokens, and write `any` and its name"),
            Self::RoyaltyAmongChoices => example("make a sale of its own for each choice, or decline the royalty"),
            Self::EditedSet(_) => example("a set never changes: remove the name, and add the set anew"),
            Self::NoSuchRule { .. } => Remedy::LookAtOwnRules,
            Self::RuleTooLarge => Remedy::SplitTheRule,
            Self::ProposalForOtherChain { chain } if chain == "embedded" => Remedy::UseTheEmbeddedChain,
            Self::ProposalForOtherChain { .. } => Remedy::UseThatChainsNode,
            Self::ProposalForOtherVault { vault } => Remedy::UseVault(*vault),
            Self::NotAWantList { .. } => example("a want list has lines such as `(ann) CATAN : AZUL DUNE`"),
            Self::NotAnExchange { .. } => {
                example(r#"it looks like {"transfers": [{"from": "alice", "resource": "gem", "to": "bob"}]}"#)
            }
            Self::NoKeyFor { .. } => Remedy::RenameTheUser,
            Self::ForeignCollection => Remedy::MintElsewhereAndLabel,
            Self::CoinLacksMetadata(_) => Remedy::GiveSymbolAndDecimals,
            Self::NoCollection => Remedy::AdmitACollection,
            Self::SeveralCollections => Remedy::PickACollection,
            Self::NoSuchToken { has_numbers: false, .. } => Remedy::GiveTheIdAsBytes,
            Self::NoSuchToken { number, width, .. } => Remedy::GiveTheWidth { width: *width, number: *number },
            _ => return None,
        })
    }
}
