//! A math trade, from its want list to its settlement.
//!
//! Each *participant* is a user of the list. They *join* by depositing their items and adding their lines as rules that
//! are `by` the *moderator*, so that nobody else can trade with them. The moderator then settles the list's best result,
//! as far as the vault *backs* the list.

mod backing;
mod join;
mod part;
mod settle;

use muac_chain::{Account, blake2_256};
use muac_prover::text::Problems;
use muac_prover::want_list::{ListedTrade, WantList};
use muac_prover::{Market, UserId};

pub use self::backing::{Gap, Participant, Participation};
pub use self::join::{Joined, Joining, Left};
pub use self::part::{Handover, Part};
pub use self::settle::{Settling, TradeResult};
use super::clear::{check_is_no_market, check_is_want_list};
use crate::Error;
use crate::error::{Sought, UnknownName};

/// The want list of a trade that is to be settled.
#[derive(Clone, Debug)]
pub struct Trade {
    listed: ListedTrade,
    /// Tells one edition of the list from another.
    digest: [u8; 32],
    problems: Problems,
}

/// Why a trade can't go on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each means")]
pub enum TradeError {
    #[error("this vault is of version {0}, and a trade needs version 3, whose rules can be for one moderator only")]
    OldVault(u16),
    #[error("the vault has none of the list's items: its operator has to load the list first")]
    NotLoaded,
    #[error("the vault's currency can't express the list's amount {0}")]
    Inexpressible(String),
    #[error("{0} has none of the list's items, so say which of its users they are")]
    NotListed(String),
    #[error("the rules would lapse before anyone could settle them")]
    LapsesTooSoon,
    #[error("a want list says nothing of addresses, so it is loaded together with a table of its players")]
    NoPlayers,
    #[error("`{0}` and `{1}` are both the list's user {2}")]
    TwoPlayers(String, String, String),
}

impl Trade {
    /// Reads a want list. Messages call it `name`.
    pub fn read(name: &str, bytes: Vec<u8>) -> Result<Self, Error> {
        check_is_no_market(name, &bytes)?;
        check_is_want_list(name, &bytes)?;
        let digest = blake2_256(&bytes);
        let (listed, problems) = WantList::read_trade(name, bytes)?;
        Ok(Self { listed, digest, problems })
    }

    /// The list's warnings.
    pub fn problems(&self) -> &Problems {
        &self.problems
    }

    /// Each participant with their items and rules, by the list's names.
    pub(crate) fn market(&self) -> &Market {
        self.listed.market()
    }

    /// The participant with this name, however its capitals are typed.
    fn user(&self, name: &str) -> Result<UserId, Error> {
        listed_user(self.market(), name)
    }
}

/// A list's names are in capitals, unless it is case-sensitive.
pub(crate) fn find_listed(market: &Market, name: &str) -> Option<UserId> {
    market.user(name).or_else(|| market.user(&name.to_uppercase()))
}

pub(super) fn listed_user(market: &Market, name: &str) -> Result<UserId, Error> {
    let names = || market.users().map(|user| market.user_name(user));
    Ok(find_listed(market, name).ok_or_else(|| UnknownName::among(Sought::User, &name.to_uppercase(), names()))?)
}

/// A trade on one vault, as far as those who take part in it have to agree on it.
#[derive(Clone, Copy)]
pub struct Moderated<'t> {
    /// Its want list.
    pub trade: &'t Trade,
    /// The only account that can settle it.
    pub moderator: Account,
}
