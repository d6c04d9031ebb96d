//! Why a request has no exchange.

use std::fmt;

use muac_prover::text::counted;
use muac_prover::{Timestamp, format_instant};

use super::rule::HardRule;

/// One thing that stands in a request's way. It displays as the library's sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the sentences say what each means")]
pub enum Reason {
    /// `meant` has the cards that the name may be a slip for.
    NobodyHolds {
        card: String,
        meant: Option<String>,
    },
    NobodyElseHolds {
        card: String,
    },
    TooFewHeld {
        card: String,
        held: u64,
    },
    NobodyOffers {
        card: String,
    },
    /// `within` is the request's bound on the transfers, where that is below the contract's.
    NoChain {
        user: String,
        wanted: usize,
        within: Option<usize>,
    },
    /// A rule that `would_help`, or else that only offers the card.
    LapsesTooSoon {
        owner: String,
        id: u32,
        until: Timestamp,
        would_help: bool,
    },
    /// No exchange has fewer transfers than `at_least`.
    OutOfTime {
        at_least: usize,
    },
    /// It is proved that no exchange does without these rules.
    NoneWithout(Vec<HardRule>),
    /// A server's sentence.
    ServerSays(String),
    /// It follows a server's sentences.
    Unchecked,
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NobodyHolds { card, meant: None } => write!(f, "Nobody holds {card}."),
            Self::NobodyHolds { card, meant: Some(meant) } => write!(f, "Nobody holds {card}. Did you mean {meant}?"),
            Self::NobodyElseHolds { card } => write!(f, "Nobody else holds {card}."),
            Self::TooFewHeld { card, held } => write!(f, "The others hold only {held} {card}."),
            Self::NobodyOffers { card } => write!(f, "Nobody offers {card}: no rule that can apply gives it."),
            Self::NoChain { user, wanted, within } => {
                let (subject, object) = if *wanted == 1 { ("It is", "it") } else { ("Each is", "them all") };
                let within = within.map_or_else(String::new, |most| format!(" within {}", counted(most, "transfer")));
                write!(
                    f,
                    "{subject} on offer, but no chain of rules{within} pays for {object} and brings {object} to {user}."
                )
            }
            Self::LapsesTooSoon { owner, id, until, would_help } => {
                let does = if *would_help { "would allow an exchange" } else { "offers it" };
                let until = format_instant(*until);
                write!(
                    f,
                    "Rule #{id} of {owner} {does}, but it lapses too soon for a transaction to be sure of landing, at {until}."
                )
            }
            Self::OutOfTime { at_least } => {
                f.write_str("The search ended before an exchange was found or ruled out.")?;
                if *at_least > 1 { write!(f, " None has fewer than {at_least} transfers.") } else { Ok(()) }
            }
            Self::NoneWithout(rules) => {
                write!(f, "There is none without {}, which the search found too hard.", HardRule::words(rules))
            }
            Self::ServerSays(words) => f.write_str(words),
            Self::Unchecked => f.write_str("That is the server's word, which can't be checked."),
        }
    }
}
