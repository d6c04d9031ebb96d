//! Why a roster is refused.

use std::fmt;

use muac_chain::Account;
use muac_prover::text::printable;
use muac_verifier::MAX_ARITY;

use super::MAX_COUNT;

/// More would push the first off the screen.
const FAULTS_SHOWN: usize = 10;

/// A line of a roster's file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RosterLine {
    /// The file's name.
    pub file: String,
    /// From 1.
    pub line: u64,
}

/// The rows that are wrong or doubtful. Nothing is loaded while there is one.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct RosterError {
    /// In the order of the rows.
    pub faults: Vec<(RosterLine, RosterFault)>,
}

/// What is wrong with a row, or doubtful about it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each means")]
pub enum RosterFault {
    #[error(
        "this file has no header with a `player` or an `address` column. Its first row names the columns: player, \
         address, card, count, fact and with, or some of them"
    )]
    NoHeader,
    #[error("this file has no header with a `card` or a `name` column")]
    NoCardHeader,
    #[error("the column {0} says whose cards these are, so they can't all be one player's")]
    HasPlayers(String),
    #[error("the column {0} is read as the players' names, and no column as their cards")]
    NameIsThePlayer(String),
    #[error("the header has two columns for the same thing, `{0}` and `{1}`. Rename one, or give each value a row")]
    TwoColumns(String, String),
    #[error("this row stands above the header. Move it down, or remove it")]
    AboveHeader,
    #[error("this row stands below the end of the Markdown block. Move it up, or remove it")]
    BelowFence,
    #[error("another table starts here. Give it a file of its own")]
    SecondTable,
    #[error("this file is given twice, which would mint its cards twice")]
    FileTwice,
    #[error("this row has more cells than the header. Put a cell that holds the separator in quotes")]
    TooManyCells,
    #[error("`{0}` stands alone, without the header's separator. Remove the line, or write it like the other rows")]
    OneCell(String),
    #[error("a quote opens here, and takes in the rows below it. Close it")]
    OpenQuote,
    #[error("{0}")]
    BadName(String),
    #[error("`{0}` is a spreadsheet's error, and no name")]
    FormulaError(String),
    #[error("`{}` holds a character that is invisible or was lost. Type the name anew", printable(.0))]
    HiddenCharacter(String),
    #[error("`{text}` is {cause}")]
    BadAddress { text: String, cause: String },
    #[error("{column} holds an address, but isn't read. If that is the player's, head the column `address`")]
    UnreadAddress { column: String },
    #[error("`{0}` is no count: write a whole number up to {MAX_COUNT}, without separators")]
    BadCount(String),
    #[error("this row has a count, but no card")]
    CountWithoutCard,
    #[error("a fact relates at most {MAX_ARITY} users")]
    TooManyUsers,
    #[error("this row has a `with`, but no fact")]
    WithWithoutFact,
    #[error("this row has neither a player nor an address")]
    NoPlayer,
    #[error("`{player}` has the address of `{other}`, {address}, so one account would get the cards of both")]
    SharedAddress { player: String, other: String, address: Account },
    #[error("`{name}` looks like several names. Give each a row of its own")]
    SeveralNames { name: String },
    #[error("`{name}` looks like a name with a count. Put the count in a column headed `count`")]
    CountInName { name: String },
    #[error("`{name}` looks like no name. Leave the cell empty, or remove the row")]
    Placeholder { name: String },
    #[error("`{name}` differs from `{other}` only in capitals, spacing or punctuation. Spell them alike")]
    OtherSpelling { name: String, other: String },
}

impl RosterFault {
    /// Whether the row is accepted as it stands, once the vault or the address book has the name.
    pub fn is_doubt_about_a_new_name(&self) -> bool {
        use RosterFault::*;
        matches!(self, SeveralNames { .. } | CountInName { .. } | Placeholder { .. } | OtherSpelling { .. })
    }
}

impl RosterError {
    /// Whether the file looks like one player's cards, for [`Roster::read_cards_of`](super::Roster::read_cards_of).
    pub fn suggests_one_player(&self) -> bool {
        self.faults.iter().any(|it| matches!(it.1, RosterFault::NameIsThePlayer(_) | RosterFault::NoHeader))
    }

    pub(super) fn unless_empty(faults: Vec<(RosterLine, RosterFault)>) -> Result<(), Self> {
        if faults.is_empty() { Ok(()) } else { Err(Self { faults }) }
    }
}

impl fmt::Display for RosterLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, line {}", self.file, self.line)
    }
}

impl fmt::Display for RosterError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = self.faults.iter().take(FAULTS_SHOWN).map(|(place, fault)| format!("{place}: {fault}"));
        let more = self.faults.len().checked_sub(FAULTS_SHOWN).filter(|&more| more > 0);
        f.write_str(&shown.chain(more.map(|more| format!("and {more} more"))).collect::<Vec<_>>().join("; "))
    }
}
