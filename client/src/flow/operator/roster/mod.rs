//! Players, their cards and facts about them, from CSV as spreadsheets save it, or from a Markdown table.
//!
//! A header row names the columns, in any order. Each row is about one player, and may give their address, cards to
//! mint for them, and a fact. Mints and names are for good, so a row that can be read in two ways is refused.

mod column;
mod doubts;
mod fault;
mod items;
mod table;

use muac_chain::Account;
use muac_prover::text::{Source, is_unsafe, name_fault};
use muac_verifier::MAX_ARITY;

use self::column::{Column, is_bare_name};
pub use self::fault::{RosterError, RosterFault, RosterLine};
use self::table::{Subject, Table};
use crate::Error;
use crate::report::OperatorWarning;
use crate::vault::usage::Usage;

/// More is likelier an id or a price in the wrong column than a wish for that many cards.
const MAX_COUNT: u32 = 100_000;

/// The rows of CSV files.
#[derive(Clone, Debug, Default)]
pub struct Roster {
    pub(super) rows: Vec<Row>,
    pub(super) warnings: Vec<OperatorWarning>,
    /// The items of want lists, which become resources whether or not a row has them.
    pub(super) items: Vec<String>,
    /// The users of want lists who have a row.
    pub(super) listed: Vec<Listed>,
    /// Whether one of those lists has cash.
    pub(super) has_cash: bool,
    /// The headers whose "Name" has been taken for the player's, though it may be a card's.
    guesses: Vec<(RosterLine, RosterFault)>,
}

/// A user of a want list.
#[derive(Clone, Debug)]
pub(super) struct Listed {
    /// As the list has it.
    pub name: String,
    /// As their row has it.
    pub player: String,
    /// The items that they offer.
    pub items: Vec<String>,
    /// What they deposit for their bids, in whole coins.
    pub limit: String,
    /// What storing their lines takes.
    pub rules: Usage,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Row {
    pub place: RosterLine,
    /// A name, or else the address as text.
    pub player: String,
    pub address: Option<Account>,
    pub cards: Option<(String, u32)>,
    /// The predicate, and the users after the player.
    pub fact: Option<(String, Vec<String>)>,
    /// Whether it is of a list of cards, whose cell is one card's name whatever it holds.
    pub is_one_card: bool,
}

impl Roster {
    /// Reads a file, and adds its rows.
    pub fn read(&mut self, source: &Source) -> Result<(), Error> {
        self.read_table(source, None)
    }

    /// Reads a list of cards that names no players, such as a card site's export, and adds them all for this player.
    pub fn read_cards_of(&mut self, player: &str, source: &Source) -> Result<(), Error> {
        self.read_table(source, Some(player))
    }

    fn read_table(&mut self, source: &Source, player: Option<&str>) -> Result<(), Error> {
        let place = |line| RosterLine { file: source.name().to_owned(), line };
        let refuse = |line, fault| RosterError { faults: vec![(place(line), fault)] };
        let subject = if player.is_some() { Subject::Cards } else { Subject::Players };
        let table = Table::find(source.text(), subject).map_err(|(line, fault)| refuse(line, fault))?;
        let position = |wanted| table.columns.iter().position(|&column| column == Some(wanted));
        if let Some(at) = position(Column::Player).or(position(Column::Address)).filter(|_| player.is_some()) {
            return Err(refuse(table.header_line, RosterFault::HasPlayers(table.heading(at))).into());
        }
        self.warnings.extend(warnings(source, &table));
        // Beside a card, an address or a fact, a name can only be the player's.
        let is_alone = [Column::Card, Column::Address, Column::Fact].into_iter().all(|it| position(it).is_none());
        if let Some(at) = position(Column::Player).filter(|&at| is_alone && is_bare_name(&table.header[at])) {
            let guess = RosterFault::NameIsThePlayer(table.heading(at));
            if position(Column::Count).is_some() {
                return Err(refuse(table.header_line, guess).into());
            }
            self.warnings
                .push(OperatorWarning::NameIsThePlayer { file: source.name().to_owned(), column: table.heading(at) });
            self.guesses.push((place(table.header_line), guess));
        }
        let (mut rows, mut faults) = (Vec::new(), Vec::new());
        for (line, cells) in &table.rows {
            match row(place(*line), &table, cells, player) {
                Ok(row) => rows.push(row),
                Err(fault) => faults.push((place(*line), fault)),
            }
        }
        if rows.first().is_some_and(|first| self.rows.contains(first)) {
            return Err(refuse(table.header_line, RosterFault::FileTwice).into());
        }
        RosterError::unless_empty(faults)?;
        self.rows.append(&mut rows);
        Ok(())
    }
}

fn warnings(source: &Source, table: &Table) -> impl Iterator<Item = OperatorWarning> {
    let (file, is_filled) =
        (source.name(), |at: usize| table.rows.iter().any(|it| it.1.get(at).is_some_and(|it| !it.is_empty())));
    let unread = (0..table.header.len()).filter(|&at| table.columns[at].is_none());
    let unread: Vec<String> =
        unread.filter(|&at| !table.header[at].is_empty() || is_filled(at)).map(|at| table.heading(at)).collect();
    let encoding = source.guessed_encoding().filter(|_| !source.text().is_ascii());
    [
        (!unread.is_empty()).then(|| OperatorWarning::UnreadColumns { file: file.to_owned(), columns: unread }),
        encoding.map(|it| OperatorWarning::GuessedEncoding { file: file.to_owned(), encoding: it.to_string() }),
        table.first_comment.map(|line| OperatorWarning::CommentLeftOut { file: file.to_owned(), line }),
    ]
    .into_iter()
    .flatten()
}

fn row(place: RosterLine, table: &Table, cells: &[String], owner: Option<&str>) -> Result<Row, RosterFault> {
    table.check_shape(cells)?;
    let all = |wanted| {
        let filled = table.columns.iter().zip(cells).filter(|it| !it.1.is_empty());
        filled.filter(move |it| *it.0 == Some(wanted)).map(|it| it.1.clone())
    };
    let cell = |wanted| all(wanted).next();
    [Column::Player, Column::Card, Column::Fact, Column::With].into_iter().flat_map(all).try_for_each(check_name)?;
    let parse =
        |text: String| text.parse().map_err(|cause| RosterFault::BadAddress { cause: format!("{cause}"), text });
    let address: Option<Account> = cell(Column::Address).map(parse).transpose()?;
    let player =
        owner.map(str::to_owned).or(cell(Column::Player)).or(cell(Column::Address)).ok_or(RosterFault::NoPlayer)?;
    if owner.is_none() && address.is_none() && player.parse::<Account>().is_err() {
        let holds_address = |&at: &usize| table.columns[at].is_none() && cells[at].parse::<Account>().is_ok();
        if let Some(at) = (0..cells.len().min(table.columns.len())).find(holds_address) {
            return Err(RosterFault::UnreadAddress { column: table.heading(at) });
        }
    }
    let cards = match (cell(Column::Card), cell(Column::Count)) {
        (Some(card), Some(text)) => Some((card, count(&text).ok_or(RosterFault::BadCount(text))?)),
        (Some(card), None) => Some((card, 1)),
        (None, Some(text)) if count(&text) != Some(0) => return Err(RosterFault::CountWithoutCard),
        (None, _) => None,
    };
    let fact = match (cell(Column::Fact), all(Column::With).collect::<Vec<_>>()) {
        (Some(_), others) if others.len() >= MAX_ARITY => return Err(RosterFault::TooManyUsers),
        (Some(fact), others) => Some((fact, others)),
        (None, others) if others.is_empty() => None,
        (None, _) => return Err(RosterFault::WithWithoutFact),
    };
    Ok(Row { place, player, address, cards, fact, is_one_card: owner.is_some() })
}

fn check_name(name: String) -> Result<(), RosterFault> {
    // What a spreadsheet writes for a formula that has failed, such as `#REF!`, `#NAME?` or `#N/A`.
    let is_error = name.starts_with('#') && (name.ends_with(['!', '?']) || ["#N/A", "#NV"].contains(&&*name));
    match name_fault(&name) {
        Some(cause) => Err(RosterFault::BadName(cause)),
        None if is_error || name.starts_with("Err:5") => Err(RosterFault::FormulaError(name)),
        None if name.contains(|it| is_unsafe(it) || it == char::REPLACEMENT_CHARACTER) => {
            Err(RosterFault::HiddenCharacter(name))
        }
        None => Ok(()),
    }
}

/// A spreadsheet may write 3 as `3.0` or `3,00`. `1.000` is one or a thousand, depending on the country.
fn count(text: &str) -> Option<u32> {
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    let is_whole = fraction.len() < 3 && fraction.bytes().all(|digit| digit == b'0');
    whole.parse().ok().filter(|&count| count <= MAX_COUNT && is_whole)
}
