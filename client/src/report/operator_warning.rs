//! What an operator should know before they agree.

use std::fmt;

use muac_chain::Account;
use muac_prover::text::{counted, listed};

/// More users without a row are only counted.
const USERS_NAMED: usize = 10;

/// A [`Warning`](super::Warning) that only an operator gets. It displays as the library's sentence.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the sentences say what each means")]
pub enum OperatorWarning {
    MarketHasSlips {
        count: usize,
    },
    NearName {
        name: String,
        near: String,
    },
    SealLeavesCollectionOpen {
        collection: Account,
        card: String,
    },
    FinishesMint {
        minted: usize,
        count: u32,
    },
    NoPlayMoney,
    ClosedTokensLeftOut {
        count: usize,
    },
    FactsStayRetracted {
        count: usize,
    },
    /// The columns are as messages name them.
    UnreadColumns {
        file: String,
        columns: Vec<String>,
    },
    GuessedEncoding {
        file: String,
        encoding: String,
    },
    CommentLeftOut {
        file: String,
        line: u64,
    },
    NameIsThePlayer {
        file: String,
        column: String,
    },
    UsersWithoutRow {
        users: Vec<String>,
    },
    AddressReplaced {
        user: String,
        old: Account,
    },
    ListNeedsCurrency,
    /// So many tokens have the label `old`, and lose it.
    LabelReplaced {
        old: String,
        count: usize,
    },
}

impl fmt::Display for OperatorWarning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MarketHasSlips { count } => {
                write!(f, "a check finds {} in this market", counted(*count, "possible slip"))
            }
            Self::NearName { name, near } => {
                write!(f, "`{name}` is close to `{near}`, and will be a resource of its own")
            }
            Self::SealLeavesCollectionOpen { collection, card } => {
                write!(f, "whatever the collection {collection} mints later still counts as {card}")
            }
            Self::FinishesMint { minted, count } => {
                write!(f, "this finishes an earlier run, which has minted {minted} of the {count}")
            }
            Self::NoPlayMoney => {
                write!(f, "no account has play money for the receivers, so they may be unable to deposit")
            }
            Self::ClosedTokensLeftOut { count } => {
                write!(f, "this leaves out {} of collections that are closed", counted(*count, "token"))
            }
            Self::FactsStayRetracted { count } => write!(
                f,
                "this leaves out {} that an earlier load stated, but that the vault doesn't have now. To state one \
                 again, add it as a single fact",
                counted(*count, "fact")
            ),
            Self::UnreadColumns { file, columns } => {
                write!(f, "{file} has columns that muac doesn't read: {}", listed(columns.iter().cloned()))
            }
            Self::GuessedEncoding { file, encoding } => write!(
                f,
                "{file} isn't in UTF-8, and is read as {encoding} on a guess. Check the names with accents, or save \
                 it as CSV UTF-8"
            ),
            Self::CommentLeftOut { file, line } => {
                write!(f, "{file} has text that is left out as a comment, first in line {line}")
            }
            Self::NameIsThePlayer { file, column } => {
                write!(f, "in {file}, the column {column} is read as the players' names, and no column as their cards")
            }
            Self::UsersWithoutRow { users } => {
                let more = (users.len() > USERS_NAMED).then(|| format!("{} more", users.len() - USERS_NAMED));
                let names = listed(users.iter().take(USERS_NAMED).cloned().chain(more));
                write!(f, "no player is named {names}, so their items aren't minted")
            }
            Self::AddressReplaced { user, old } => {
                write!(f, "{user} had the address {old}, whose rules then no longer count in a trade")
            }
            Self::LabelReplaced { old, count } => {
                write!(f, "this takes the label {old} from {}", counted(*count, "token"))
            }
            Self::ListNeedsCurrency => {
                write!(f, "the list has cash, so nobody can join until the vault has a currency")
            }
        }
    }
}
