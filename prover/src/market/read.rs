//! Reads a market file.

use std::borrow::Cow;

use muac_verifier::{MAX_ARITY, RuleId, Timestamp};
use smallvec::SmallVec;
use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

use super::{Market, UserId};
use crate::language::{Declared, Reader, Vocabulary};
use crate::text::{Problems, Source, Span, Tally, canonical, counted, name_fault, near_miss};

/// The most tokens of one resource that a market file may give a user.
pub const MAX_HOLDING: u32 = 1_000_000_000;
/// The format's version. A file without `version` is of version 1.
pub(super) const VERSION: u32 = 1;

type Key<'i> = Spanned<DeString<'i>>;
type Value<'i> = Spanned<DeValue<'i>>;

impl Market {
    /// Reads a market file. Rules may mention resources that nobody holds, and predicates without facts.
    pub fn parse(source: &Source) -> Result<Self, Problems> {
        read(source, Vocabulary::Open, None).map(|(market, _)| market)
    }

    /// Reads a market file with an eye for slips, and returns the warnings too.
    pub fn check(source: &Source, now: Timestamp) -> Result<(Self, Problems), Problems> {
        read(source, Vocabulary::Expected, Some(now))
    }
}

fn read(source: &Source, vocabulary: Vocabulary, lint_at: Option<Timestamp>) -> Result<(Market, Problems), Problems> {
    let mut tally = Tally::default();
    let (mut market, texts) = read_tables(source, &mut tally);
    let mut reader = Reader::new(Declared::in_market(&market), vocabulary, lint_at);
    for rules in texts {
        let parsed = rules.with_spans_in(source, &mut tally, |tally| reader.read(&mut market, Some(rules.owner), &rules.text, tally));
        market.set_rules(rules.owner, (0..parsed.len() as u32).map(RuleId).zip(parsed));
    }
    tally.finish(source, market)
}

/// One user's `rules` string.
pub(super) struct RulesText<'i> {
    owner: UserId,
    pub text: Cow<'i, str>,
    /// The string in the file, with its quotes.
    pub span: Span,
}

/// Everything but the rules, and the rules' texts in the order of the file.
pub(super) fn read_tables<'i>(source: &'i Source, tally: &mut Tally) -> (Market, Vec<RulesText<'i>>) {
    let document = parse_toml(source.text(), tally);
    let mut tables = Tables { market: Market::default(), texts: Vec::new(), tally };
    if tables.tally.errors() == 0 {
        tables.document(&document);
    }
    (tables.market, tables.texts)
}

fn parse_toml<'i>(text: &'i str, tally: &mut Tally) -> DeTable<'i> {
    let (document, errors) = DeTable::parse_recoverable(text);
    let mut reported_until = 0;
    for error in errors {
        let span = error.span().unwrap_or(0..0);
        let start = text.floor_char_boundary(span.start);
        // TOML wants quotes round `zoë`. What is meant without them is clear.
        let is_accent = |c: char| !c.is_ascii() && unicode_ident::is_xid_continue(c);
        if (error.message().starts_with("invalid unquoted key") && text[start..].starts_with(is_accent)) || start < reported_until {
            continue;
        }
        // One slip can set off several errors on its line.
        let line = text[..start].rfind('\n').map_or(0, |at| at + 1)..text[start..].find('\n').map_or(text.len(), |at| start + at);
        reported_until = line.end + 1;
        let note = tally.error(span, error.message());
        if text[line].contains(['“', '”', '‘', '’']) {
            note.help("TOML's quotes are the straight ones, \" and '");
        }
        if tally.is_full() {
            break;
        }
    }
    document.into_inner()
}

struct Tables<'i, 't> {
    market: Market,
    texts: Vec<RulesText<'i>>,
    tally: &'t mut Tally,
}

impl<'i> Tables<'i, '_> {
    fn document(&mut self, document: &DeTable<'i>) {
        if let Some(version) = document.get("version").filter(|version| whole_number(version) != Some(VERSION)) {
            self.tally.error(version.span(), format!("this muac reads market files of version {VERSION} only"));
            return;
        }
        self.only_keys(document, &["version", "context", "users"]);
        // Users come first, so that they are numbered in the order of their tables.
        for (key, value) in self.entries(document.get("users"), "a table of users") {
            self.user(key, value);
        }
        for (key, value) in self.entries(document.get("context"), "a table of predicates") {
            self.predicate(key, value);
        }
    }

    fn user(&mut self, key: &Key<'i>, value: &Value<'i>) {
        let Some(name) = self.name(key.get_ref(), key.span()) else { return };
        let earlier = self.market.users.len();
        let owner = self.market.add_user(&name);
        if owner.index() < earlier {
            self.tally.error(key.span(), format!("the user `{name}` is listed twice"));
        }
        let Some(table) = value.get_ref().as_table() else { return self.mismatch(value, "a table with `holds` and `rules`") };
        self.only_keys(table, &["holds", "rules"]);
        for (key, count) in self.entries(table.get("holds"), "a table such as `{ gem = 2 }`") {
            let Some(name) = self.name(key.get_ref(), key.span()) else { continue };
            let resource = self.market.add_resource(&name);
            match whole_number(count).filter(|&count| count <= MAX_HOLDING) {
                None => drop(self.tally.error(count.span(), format!("a count is a whole number from 0 to {MAX_HOLDING}"))),
                Some(_) if self.market.holding(owner, resource) > 0 => drop(self.tally.error(key.span(), format!("`{name}` is listed twice"))),
                Some(count) => self.market.set_holding(owner, resource, count),
            }
        }
        if let Some(rules) = table.get("rules") {
            match rules.get_ref() {
                DeValue::String(text) => self.texts.push(RulesText { owner, text: text.clone(), span: rules.span() }),
                _ => self.mismatch(rules, "the rules as one string, between `'''`"),
            }
        }
    }

    fn predicate(&mut self, key: &Key<'i>, value: &Value<'i>) {
        let Some(name) = self.name(key.get_ref(), key.span()) else { return };
        let predicate = self.market.add_predicate(&name, None);
        let Some(rows) = value.get_ref().as_array() else { return self.mismatch(value, "a list of users, or of lists of users") };
        for row in rows.iter() {
            if self.tally.is_full() {
                return;
            }
            let cells = row.get_ref().as_array().map_or(std::slice::from_ref(row), |cells| cells);
            let users: Option<SmallVec<[UserId; 4]>> = cells.iter().map(|cell| self.member(cell)).collect();
            let fault = match self.market.arity(predicate) {
                _ if !(1..=MAX_ARITY).contains(&cells.len()) => format!("a fact relates 1 to {MAX_ARITY} users"),
                Some(arity) if arity != cells.len() => format!("the first fact of `{name}` has {}, so all must", counted(arity, "user")),
                _ => {
                    users.iter().for_each(|users| self.market.add_fact(predicate, users));
                    continue;
                }
            };
            self.tally.error(row.span(), fault);
        }
    }

    fn member(&mut self, cell: &Value<'i>) -> Option<UserId> {
        let Some(text) = cell.get_ref().as_str() else {
            self.mismatch(cell, "a user's name in quotes");
            return None;
        };
        self.name(text, cell.span()).map(|name| self.market.add_user(&name))
    }

    fn name<'n>(&mut self, text: &'n str, span: Span) -> Option<Cow<'n, str>> {
        let name = canonical(text);
        match name_fault(&name) {
            _ if self.tally.is_full() => None,
            Some(fault) => {
                self.tally.error(span, fault);
                None
            }
            None => Some(name),
        }
    }

    /// The table's entries in the order of the file.
    fn entries<'v>(&mut self, value: Option<&'v Value<'i>>, expected: &str) -> Vec<(&'v Key<'i>, &'v Value<'i>)> {
        let Some(value) = value else { return Vec::new() };
        let Some(table) = value.get_ref().as_table() else {
            self.mismatch(value, expected);
            return Vec::new();
        };
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_cached_key(|(key, _)| key.span().start);
        entries
    }

    fn only_keys(&mut self, table: &DeTable<'i>, allowed: &[&str]) {
        for key in table.keys().filter(|key| !allowed.contains(&&**key.get_ref())) {
            if self.tally.is_full() {
                return;
            }
            let note = self.tally.error(key.span(), format!("unknown key `{}`", key.get_ref()));
            note.help(format!("the keys here are `{}`", allowed.join("`, `")));
            note.suggest(near_miss(key.get_ref(), allowed.iter().copied()));
        }
    }

    fn mismatch(&mut self, value: &Value<'i>, expected: &str) {
        self.tally.error(value.span(), format!("expected {expected}, found a value of type {}", value.get_ref().type_str()));
    }
}

fn whole_number(value: &Value<'_>) -> Option<u32> {
    value.get_ref().as_integer().and_then(|number| u32::from_str_radix(number.as_str(), number.radix()).ok())
}

impl RulesText<'_> {
    /// Runs `read`, and moves the problems that it finds from their places in the string to those in the file.
    pub fn with_spans_in<T>(&self, source: &Source, tally: &mut Tally, read: impl FnOnce(&mut Tally) -> T) -> T {
        let earlier = tally.notes.len();
        let result = read(tally);
        if tally.notes.len() > earlier {
            let offsets = offsets_in_literal(&source.text()[self.span.clone()]);
            let in_file = |offset: usize| self.span.start + offsets.get(offset).or(offsets.last()).unwrap_or(&0);
            tally.notes[earlier..].iter_mut().for_each(|note| note.span = in_file(note.span.start)..in_file(note.span.end));
        }
        result
    }
}

/// For each byte of a TOML string's value, where it stands in the string as written.
fn offsets_in_literal(literal: &str) -> Vec<usize> {
    let mut at = if literal.starts_with("'''") || literal.starts_with("\"\"\"") { 3 } else { 1 };
    at += usize::from(literal[at..].starts_with('\n'));
    let mut offsets = Vec::with_capacity(literal.len());
    while at < literal.len() {
        let code_point = |digits: usize| {
            let code = literal.get(at + 2..at + 2 + digits).and_then(|code| u32::from_str_radix(code, 16).ok());
            (2 + digits, code.and_then(char::from_u32).map_or(1, char::len_utf8))
        };
        let (written, meant) = match literal.as_bytes()[at..] {
            _ if literal.starts_with('\'') => (1, 1),
            [b'\\', b'x', ..] => code_point(2),
            [b'\\', b'u', ..] => code_point(4),
            [b'\\', b'U', ..] => code_point(8),
            [b'\\', b' ' | b'\t' | b'\n', ..] => (literal.len() - at - literal[at + 1..].trim_ascii_start().len(), 0),
            [b'\\', ..] => (2, 1),
            _ => (1, 1),
        };
        offsets.extend(std::iter::repeat_n(at, meant));
        at += written;
    }
    offsets
}
