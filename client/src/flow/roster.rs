//! Players, their cards and facts about them, from CSV as spreadsheets save it.
//!
//! A header row names the columns, in any order. Each row is about one player, and may give their address, cards to
//! mint for them, and a fact.

use muac_chain::Account;
use muac_prover::text::{Source, canonical, listed, name_fault};
use muac_verifier::MAX_ARITY;

use crate::Error;

/// A header may stand below a title, but no further down than this.
const MAX_TITLE_ROWS: usize = 20;
const MAX_COUNT: u32 = 100_000;
const MAX_ERRORS_SHOWN: usize = 10;

/// The rows of a CSV file.
#[derive(Clone, Debug, Default)]
pub struct Roster {
    pub(super) rows: Vec<Row>,
    pub(super) warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Row {
    /// As in `players.csv, line 4`.
    pub place: String,
    /// A name, or else the address as text.
    pub player: String,
    pub address: Option<Account>,
    pub cards: Option<(String, u32)>,
    /// The predicate, and the users after the player.
    pub fact: Option<(String, Vec<String>)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Column {
    Player,
    Address,
    Card,
    Count,
    Fact,
    With,
}

impl Column {
    fn named(heading: &str) -> Option<Self> {
        // A spreadsheet's second "with" column may be headed "with 2".
        Some(match heading.to_lowercase().trim_end_matches(|c: char| c.is_ascii_digit() || " _.:".contains(c)) {
            "player" | "players" | "user" | "users" | "name" => Self::Player,
            "address" | "account" | "wallet" => Self::Address,
            "card" | "cards" | "resource" | "resources" => Self::Card,
            "count" | "quantity" | "qty" | "amount" | "copies" => Self::Count,
            "fact" | "facts" | "predicate" => Self::Fact,
            "with" => Self::With,
            _ => return None,
        })
    }
}

/// A row's line number and its cells.
type Cells = (u64, Vec<String>);

impl Roster {
    /// Reads a file, and adds its rows.
    pub fn read(&mut self, source: &Source) -> Result<(), Error> {
        let (header, rows) = table(source)?;
        let columns: Vec<Option<Column>> = header.iter().map(|heading| Column::named(heading)).collect();
        for (position, (heading, column)) in header.iter().zip(&columns).enumerate() {
            if column.is_some_and(|it| it != Column::With) && columns[..position].contains(column) {
                return Err(Error::input(format!("{} has two columns for `{heading}`", source.name())));
            }
        }
        let ignored: Vec<String> = header
            .iter()
            .zip(&columns)
            .filter(|it| it.1.is_none() && !it.0.is_empty())
            .map(|it| format!("`{}`", it.0))
            .collect();
        self.warnings.extend(
            (!ignored.is_empty())
                .then(|| format!("{} has columns that muac doesn't read: {}", source.name(), listed(ignored))),
        );
        if let Some(encoding) = source.guessed_encoding().filter(|_| !source.text().is_ascii()) {
            let advice = "Check the names with accents, or save it as CSV UTF-8";
            self.warnings
                .push(format!("{} isn't in UTF-8, and is read as {encoding} on a guess. {advice}", source.name()));
        }
        let mut errors = Vec::new();
        for (line, cells) in
            rows.into_iter().filter(|(_, cells)| *cells != header && cells.iter().any(|cell| !cell.is_empty()))
        {
            let place = format!("{}, line {line}", source.name());
            match row(place.clone(), &columns, &cells) {
                Ok(row) => self.rows.push(row),
                Err(fault) => errors.push(format!("{place}: {fault}")),
            }
        }
        let more = errors.len().saturating_sub(MAX_ERRORS_SHOWN);
        errors.truncate(MAX_ERRORS_SHOWN);
        errors.extend((more > 0).then(|| format!("and {more} more")));
        if errors.is_empty() { Ok(()) } else { Err(Error::input(errors.join("; "))) }
    }
}

/// The header and the rows below it, by the separator that shows a header with the most known columns.
fn table(source: &Source) -> Result<(Vec<String>, Vec<Cells>), Error> {
    let read = |separator: u8| {
        let reader = csv::ReaderBuilder::new()
            .delimiter(separator)
            .has_headers(false)
            .flexible(true)
            .from_reader(source.text().as_bytes());
        let cells = |record: csv::StringRecord| {
            let clean = |cell: &str| canonical(cell).trim().to_owned();
            (record.position().map_or(0, csv::Position::line), record.iter().map(clean).collect::<Vec<_>>())
        };
        // The text is UTF-8 and rows may have any length, so no record is an error.
        reader.into_records().flatten().map(cells)
    };
    let header = |separator: u8| {
        let known = |cells: &[String]| cells.iter().filter_map(|cell| Column::named(cell)).collect::<Vec<_>>();
        let rows = read(separator).take(MAX_TITLE_ROWS).map(|(_, cells)| known(&cells)).enumerate();
        let headers =
            rows.filter(|(_, columns)| columns.contains(&Column::Player) || columns.contains(&Column::Address));
        headers.map(|(position, columns)| (columns.len(), std::cmp::Reverse(position), separator)).max()
    };
    let Some((_, std::cmp::Reverse(position), separator)) =
        [b'|', b'\t', b';', b','].into_iter().filter_map(header).max_by_key(|it| it.0)
    else {
        let help = "its first row names the columns: player, address, card, count, fact and with, or some of them";
        return Err(Error::input(format!("{} has no header with a `player` or an `address` column", source.name()))
            .or_help(help));
    };
    let mut rows = read(separator).skip(position);
    Ok((rows.next().unwrap_or_default().1, rows.collect()))
}

fn row(place: String, columns: &[Option<Column>], cells: &[String]) -> Result<Row, String> {
    if cells.iter().skip(columns.len()).any(|cell| !cell.is_empty()) {
        return Err("this row has more cells than the header. Put a cell that holds the separator in quotes".into());
    }
    let all = |wanted| {
        columns.iter().zip(cells).filter(move |it| *it.0 == Some(wanted) && !it.1.is_empty()).map(|it| it.1.clone())
    };
    let cell = |wanted| all(wanted).next();
    if let Some(fault) = [Column::Player, Column::Card, Column::Fact, Column::With]
        .into_iter()
        .flat_map(all)
        .find_map(|name| name_fault(&name).or_else(|| formula_fault(&name)))
    {
        return Err(fault);
    }
    let address =
        cell(Column::Address).map(|text| text.parse().map_err(|cause| format!("`{text}` is {cause}"))).transpose()?;
    let cards = match (cell(Column::Card), cell(Column::Count)) {
        (Some(card), Some(text)) => Some((card, count(&text)?)),
        (Some(card), None) => Some((card, 1)),
        (None, Some(text)) if count(&text) != Ok(0) => return Err("this row has a count, but no card".into()),
        (None, _) => None,
    };
    let fact = match (cell(Column::Fact), all(Column::With).collect::<Vec<_>>()) {
        (Some(_), others) if others.len() >= MAX_ARITY => {
            return Err(format!("a fact relates at most {MAX_ARITY} users"));
        }
        (Some(fact), others) => Some((fact, others)),
        (None, others) if others.is_empty() => None,
        (None, _) => return Err("this row has a `with`, but no fact".into()),
    };
    let player =
        cell(Column::Player).or(cell(Column::Address)).ok_or("this row has neither a player nor an address")?;
    Ok(Row { place, player, address, cards, fact })
}

/// What a spreadsheet writes for a formula that has failed, such as `#REF!`, `#NAME?` or `#N/A`.
fn formula_fault(cell: &str) -> Option<String> {
    let is_error = cell.starts_with('#') && (cell.ends_with(['!', '?']) || ["#N/A", "#NV"].contains(&cell));
    (is_error || cell.starts_with("Err:5")).then(|| format!("`{cell}` is a spreadsheet's error, and no name"))
}

/// A spreadsheet may write 3 as `3.0` or `3,00`. `1.000` is one or a thousand, depending on the country.
fn count(text: &str) -> Result<u32, String> {
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    let number = whole
        .parse()
        .ok()
        .filter(|&count| count <= MAX_COUNT && fraction.len() < 3 && fraction.bytes().all(|digit| digit == b'0'));
    number.ok_or_else(|| format!("`{text}` is no count: write a whole number up to {MAX_COUNT}, without separators"))
}
