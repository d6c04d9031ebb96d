//! What a user should know before they agree.

use std::fmt;

use muac_chain::Account;
use muac_prover::text::{counted, listed};

use super::money::{Money, QuoteReport};
use super::operator_warning::OperatorWarning;
use super::rule::RuleReport;

/// Something that doesn't stop a flow, and that its user may not mean. It displays as the library's sentence.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the sentences say what each means")]
pub enum Warning {
    /// `others` counts the cards that aren't named.
    Unsealed {
        cards: Vec<String>,
        others: usize,
    },
    /// `meant` has the user's cards that the name may be a slip for, in backticks.
    OfferNotHeld {
        user: String,
        card: String,
        meant: Option<String>,
    },
    BidAboveBalance {
        balance: Money,
    },
    HigherBid {
        bid: QuoteReport,
        price: Money,
    },
    /// The vault `has` less of its currency than it `owes` to all players together.
    Unbacked {
        has: Money,
        owes: Money,
    },
    /// The bid that a sale meets has no ceiling for the collection's royalty.
    RoyaltyUnpaid,
    DuplicateRule,
    LimitStartsAnew {
        id: u32,
        used: u32,
    },
    LimitUsedUp {
        id: u32,
    },
    MoveEndsRule(RuleReport),
    MoveSkipsRules {
        present: usize,
    },
    NewVaultOffers(RuleReport),
    NewVaultIsCheaper(RuleReport),
    /// A participant who joins a trade lacks these of their items.
    ItemsLacking {
        user: String,
        cards: Vec<String>,
    },
    /// `user` is the list's.
    NoAddressInTrade {
        user: String,
    },
    /// A rule names a collection that neither its owner nor the operator has named.
    UnnamedCollection {
        address: Account,
    },
    /// The same for a set. `members` are the ids of its tokens.
    UnnamedSet {
        name: String,
        collection: Account,
        members: Vec<String>,
    },
    Operator(OperatorWarning),
    /// One that no front has its own words for.
    Other(String),
}

impl From<String> for Warning {
    fn from(words: String) -> Self {
        Self::Other(words)
    }
}

impl From<OperatorWarning> for Warning {
    fn from(warning: OperatorWarning) -> Self {
        Self::Operator(warning)
    }
}

impl Warning {
    /// The library's sentence for each.
    pub(crate) fn words(warnings: &[Self]) -> Vec<String> {
        warnings.iter().map(Self::to_string).collect()
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unsealed { cards, others } => {
                let names = listed(cards.iter().cloned().chain((*others > 0).then(|| format!("{others} others"))));
                let (verb, pronoun) = if cards.len() == 1 { ("isn't", "it") } else { ("aren't", "them") };
                write!(f, "{names} {verb} sealed, so the operator can make a worthless token count as {pronoun}")
            }
            Self::OfferNotHeld { user, card, meant: None } => write!(f, "{user} offers {card}, but holds none"),
            Self::OfferNotHeld { user, card, meant: Some(meant) } => {
                write!(f, "{user} offers {card}, but holds none: did you mean {meant}?")
            }
            Self::BidAboveBalance { balance } => {
                write!(f, "your balance is {balance}, so this bid meets no higher price until you deposit more")
            }
            Self::HigherBid { bid, price } => {
                write!(f, "{} bids up to {}, and a sale pays you only your price of {price}", bid.user, bid.amount)
            }
            Self::Unbacked { has, owes } => write!(
                f,
                "the currency shows {has} for the vault, which owes its players {owes}. You may not be able to withdraw what you are paid"
            ),
            Self::RoyaltyUnpaid => write!(f, "this bid leaves no room for the collection's royalty, so none is paid"),
            Self::DuplicateRule => {
                write!(f, "this adds a duplicate of a rule that you have. Their limits, if they have any, add up")
            }
            Self::LimitStartsAnew { id, used } => write!(
                f,
                "rule #{id} has had {}. A rule that takes its place starts with its whole limit",
                counted(*used, "use")
            ),
            Self::LimitUsedUp { id } => {
                write!(f, "rule #{id} has no use left. To start its limit anew, remove it and add it again")
            }
            Self::MoveEndsRule(rule) => {
                write!(f, "the new vault hasn't the same currency, so this rule ends: {}", rule.words)
            }
            Self::MoveSkipsRules { present } => {
                write!(f, "the new vault has {present} of your rules already, and gets no second copy")
            }
            Self::NewVaultOffers(rule) => {
                write!(f, "in the new vault, a rule will offer a card that moves: {}", rule.words)
            }
            Self::NewVaultIsCheaper(rule) => {
                write!(f, "in the new vault, a rule is cheaper than one that moves: {}", rule.words)
            }
            Self::ItemsLacking { user, cards } => {
                write!(f, "{user} has no {}, so that can't trade", listed(cards.iter().cloned()))
            }
            Self::NoAddressInTrade { user } => {
                write!(f, "the vault has no address for {user}, so these lines count only if the moderator has yours")
            }
            Self::UnnamedCollection { address } => write!(
                f,
                "neither you nor the operator have named the collection {address}. Anyone can make a look-alike, so check its address"
            ),
            Self::UnnamedSet { name, collection, members } => {
                let tokens = counted(members.len(), "token");
                write!(
                    f,
                    "you haven't named {name}. It has {tokens} of the collection {collection}: {}",
                    members.join(", ")
                )
            }
            Self::Operator(warning) => warning.fmt(f),
            Self::Other(words) => f.write_str(words),
        }
    }
}
