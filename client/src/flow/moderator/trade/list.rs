//! A trade's want list, and why a trade can't go on.

use muac_chain::{Account, blake2_256};
use muac_prover::Market;
use muac_prover::text::Problems;
use muac_prover::want_list::{ListedTrade, WantList};

use crate::Error;
use crate::flow::moderator::clear::{check_is_no_market, check_is_want_list};

/// The want list of a trade that is to be settled.
#[derive(Clone, Debug)]
pub struct Trade {
    listed: ListedTrade,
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
    #[error("no user of the list has the address of {0}. The vault's operator can load a table that has it")]
    NotListed(String),
    #[error("the list's user {0} has another address, {1}")]
    OtherAddress(String, Account),
    #[error("this address is that of the list's user {0}")]
    OtherName(String),
    #[error("the trade is settled, so nobody can join it any more")]
    Settled,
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

    pub(super) fn listed(&self) -> &ListedTrade {
        &self.listed
    }

    /// Tells one edition of the list from another.
    pub fn digest(&self) -> [u8; 32] {
        self.digest
    }
}

/// A trade on one vault, as far as those who take part in it have to agree on it.
#[derive(Clone, Copy)]
pub struct Moderated<'t> {
    /// Its want list.
    pub trade: &'t Trade,
    /// The only account that can settle it.
    pub moderator: Account,
}
