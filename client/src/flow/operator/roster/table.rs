//! Finds the table in a file: its separator, its header, and its rows apart from what stands round them.

use std::cmp::Reverse;

use muac_chain::Account;
use muac_prover::text::{canonical, is_unsafe};

use super::column::Column;
use super::fault::RosterFault;

/// A header may stand below a title, but no further down than this.
const MAX_TITLE_ROWS: usize = 20;
/// Where two show a header equally well, the later one wins.
const SEPARATORS: [u8; 4] = *b"|\t;,";

/// A row's line number and its cells.
type Record = (u64, Vec<String>);

/// What a table's rows are about.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Subject {
    Players,
    /// The cards of one player, as a card site exports them.
    Cards,
}

pub(super) struct Table {
    pub header: Vec<String>,
    pub header_line: u64,
    /// What each heading stands for.
    pub columns: Vec<Option<Column>>,
    pub rows: Vec<Record>,
    /// The first line below the header that starts with `#`, or that follows the end of a Markdown block.
    pub first_comment: Option<u64>,
    separator: char,
    subject: Subject,
}

impl Table {
    /// An error comes with its line.
    pub fn find(text: &str, subject: Subject) -> Result<Self, (u64, RosterFault)> {
        let best_header = |separator: u8| {
            let rows = records(text, separator).take(MAX_TITLE_ROWS).enumerate();
            let headers =
                rows.filter_map(|(position, (_, cells))| Some((subject.known_columns(&cells)?, Reverse(position))));
            headers.max().map(|(known, Reverse(position))| (known, position, separator))
        };
        let best = SEPARATORS.into_iter().filter_map(best_header).max_by_key(|it| it.0);
        let (_, position, separator) = best.ok_or((1, subject.lack_of_a_header()))?;
        let mut records = records(text, separator);
        let has_address = |cells: &[String]| cells.len() > 1 && cells.iter().any(|it| it.parse::<Account>().is_ok());
        let titles: Vec<Record> = records.by_ref().take(position).collect();
        let (header_line, header) = records.next().unwrap_or_default();
        if let Some((line, _)) = titles.iter().find(|it| it.1.len() == header.len() && has_address(&it.1)) {
            return Err((*line, RosterFault::AboveHeader));
        }
        let columns: Vec<Option<Column>> = header.iter().map(|heading| subject.column(heading)).collect();
        for (at, column) in columns.iter().enumerate().filter(|it| it.1.is_some_and(|it| it != Column::With)) {
            if let Some(earlier) = columns[..at].iter().position(|it| it == column) {
                return Err((header_line, RosterFault::TwoColumns(header[earlier].clone(), header[at].clone())));
            }
        }
        let separator = separator.into();
        let mut table =
            Self { header, header_line, columns, rows: Vec::new(), first_comment: None, separator, subject };
        table.add_rows(records)?;
        Ok(table)
    }

    fn add_rows(&mut self, records: impl Iterator<Item = Record>) -> Result<(), (u64, RosterFault)> {
        let mut has_ended = false;
        for (line, cells) in records.filter(|(_, cells)| !cells.iter().all(|cell| is_ruling(cell))) {
            let is_whole_row = cells.len() > 1 && cells.len() == self.header.len() && !cells[0].contains(' ');
            match cells[0].as_str() {
                first if is_fence(first) && has_ended => return Err((line, RosterFault::SecondTable)),
                first if is_fence(first) => has_ended = true,
                _ if has_ended && is_whole_row && !cells[cells.len() - 1].ends_with(['.', '!', '?']) => {
                    return Err((line, RosterFault::BelowFence));
                }
                first if has_ended || first.starts_with("# ") => _ = self.first_comment.get_or_insert(line),
                _ if self.repeats_header(&cells) => {}
                _ if self.subject.known_columns(&cells) > Some(1) => return Err((line, RosterFault::SecondTable)),
                _ => self.rows.push((line, cells)),
            }
        }
        Ok(())
    }

    /// Files that were joined, or printed on several pages, repeat their header, perhaps in other words.
    fn repeats_header(&self, cells: &[String]) -> bool {
        let is_the_same = cells.iter().map(|it| it.to_lowercase()).eq(self.header.iter().map(|it| it.to_lowercase()));
        let means_the_same = cells.iter().map(|it| self.subject.column(it)).eq(self.columns.iter().copied());
        // One word alone may be somebody's name.
        is_the_same || (means_the_same && self.subject.known_columns(cells) > Some(1))
    }

    /// A column as messages name it.
    pub fn heading(&self, at: usize) -> String {
        if self.header[at].is_empty() { format!("column {}", at + 1) } else { format!("`{}`", self.header[at]) }
    }

    /// Whether the row's cells can be those that the header announces.
    pub fn check_shape(&self, cells: &[String]) -> Result<(), RosterFault> {
        let swallows_a_row = |cell: &String| {
            cell.lines().skip(1).any(|line| line.matches(self.separator).count() + 1 >= self.header.len().max(2))
        };
        if cells.iter().any(swallows_a_row) {
            Err(RosterFault::OpenQuote)
        } else if cells.iter().skip(self.header.len()).any(|cell| !cell.is_empty()) {
            Err(RosterFault::TooManyCells)
        } else if cells.len() == 1 && self.header.len() > 1 {
            Err(RosterFault::OneCell(cells[0].clone()))
        } else {
            Ok(())
        }
    }
}

fn records(text: &str, separator: u8) -> impl Iterator<Item = Record> {
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder.delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let (bytes, mut line, mut reached) = (text.as_bytes(), 1, 0);
    // The reader's own line numbers lag after an empty line, and don't count a lone carriage return.
    let record = move |record: csv::StringRecord| {
        let start = record.position().map_or(0, |it| it.byte() as usize);
        let start = start + bytes[start..].iter().take_while(|byte| b"\r\n".contains(byte)).count();
        let ends_line = |&at: &usize| bytes[at] == b'\n' || (bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n'));
        line += (std::mem::replace(&mut reached, start)..start).filter(ends_line).count() as u64;
        (line, record.iter().map(clean).collect())
    };
    // The text is UTF-8 and rows may have any length, so no record is an error.
    reader.into_records().flatten().map(record)
}

impl Subject {
    fn column(self, heading: &str) -> Option<Column> {
        match self {
            Self::Players => Column::named(heading),
            Self::Cards => Column::among_cards(heading),
        }
    }

    /// How many columns these cells name, if they can be a header. `user1` and `item 2` are names, and don't count.
    fn known_columns(self, cells: &[String]) -> Option<usize> {
        let is_numbered = |cell: &str| cell.to_lowercase().replace("ss58", "").contains(char::is_numeric);
        let known: Vec<Column> = cells.iter().filter(|it| !is_numbered(it)).filter_map(|it| self.column(it)).collect();
        let is_header = match self {
            Self::Players => known.contains(&Column::Player) || known.contains(&Column::Address),
            Self::Cards => known.contains(&Column::Card),
        };
        is_header.then_some(known.len())
    }

    fn lack_of_a_header(self) -> RosterFault {
        match self {
            Self::Players => RosterFault::NoHeader,
            Self::Cards => RosterFault::NoCardHeader,
        }
    }
}

/// The cell's value, without the quotes and emphasis that people, Markdown and spreadsheets put round it.
fn clean(cell: &str) -> String {
    const WRAPPERS: [(&str, &str); 5] = [("=\"", "\""), ("\"", "\""), ("“", "”"), ("**", "**"), ("`", "`")];
    let cell = cell.trim_matches(|it: char| it.is_whitespace() || is_unsafe(it));
    if is_fence(cell) {
        return cell.to_owned();
    }
    let inside = |&(open, close): &(&str, &str)| {
        cell.strip_prefix(open)?.strip_suffix(close).filter(|inside| !inside.contains(close))
    };
    match WRAPPERS.iter().find_map(inside).unwrap_or(cell).trim() {
        "-" | "–" | "—" => String::new(),
        value => canonical(value).into_owned(),
    }
}

fn is_fence(cell: &str) -> bool {
    cell.starts_with("```") || cell.starts_with("~~~")
}

/// Nothing, or a part of a line that is drawn across the table.
fn is_ruling(cell: &str) -> bool {
    cell.chars().all(|it| "-=:+ ".contains(it))
}
