//! Writes and formats market files.

use toml_writer::{ToTomlKey, ToTomlValue, TomlKeyBuilder, TomlStringBuilder};

use super::read::{VERSION, read_tables};
use crate::language::format_text;
use crate::market::rule::OwnedRule;
use crate::market::{Market, UserId};
use crate::text::{FileKind, Problems, Source, Tally, is_unsafe};
use crate::{Currency, ResourceKind};

impl Market {
    /// The market as a market file, with users and holdings in the order of their names.
    pub fn to_toml(&self) -> String {
        let mut text = format!("version = {VERSION}\n");
        let by_players = self.predicates().filter(|&it| self.is_by_players(it));
        if let Some(names) = list(by_players.map(|it| self.predicate_name(it))) {
            text += &format!("by_players = {names}\n");
        }
        if *self.currency() != Currency::default() {
            let (decimals, symbol) = (self.currency().decimals(), string(self.currency().symbol()));
            text += &format!("\n[currency]\ndecimals = {decimals}\nsymbol = {symbol}\n");
        }
        if self.predicates().len() > 0 {
            text += "\n[context]\n";
        }
        for predicate in self.predicates() {
            let mut rows: Vec<String> = self.facts(predicate).map(|row| self.fact_text(row)).collect();
            rows.sort();
            text += &format!("{} = [{}]\n", key(self.predicate_name(predicate)), rows.join(", "));
        }
        text += &self.sets_text();
        let mut users: Vec<UserId> = self.users().collect();
        users.sort_by_key(|&user| self.user_name(user));
        for user in users {
            let holding = |&(resource, count): &(_, u32)| format!(" {} = {count}", key(self.resource_name(resource)));
            let of_kind = |kind| self.holdings(user).iter().filter(move |it| self.kind(it.0) == kind);
            let mut holdings: Vec<String> = of_kind(ResourceKind::Card).map(holding).collect();
            holdings.sort();
            let padding = if holdings.is_empty() { "" } else { " " };
            text += &format!("\n[users.{}]\nholds = {{{}{padding}}}\n", key(self.user_name(user)), holdings.join(","));
            if let Some(tokens) = list(of_kind(ResourceKind::Token).map(|it| self.resource_name(it.0))) {
                text += &format!("tokens = {tokens}\n");
            }
            // A string, since other readers of TOML would round a number.
            if self.balance(user) > 0 {
                text += &format!("money = \"{}\"\n", self.currency().number(self.balance(user)));
            }
            let rules: String = OwnedRule::all_of(self, user).map(|it| self.text_of(it.into()) + "\n").collect();
            if !rules.is_empty() {
                text += &format!("rules = {}\n", block(&rules));
            }
        }
        text
    }

    /// The table of sets, if there are any. Collections need no entry, since their tokens name them.
    fn sets_text(&self) -> String {
        let mut lines = Vec::new();
        for set in self.resources().filter(|&it| self.is_set(it) && self.collection_of(it) != Some(it)) {
            let members = list(self.members(set).iter().map(|&token| self.resource_name(token)));
            lines.push(format!("{} = {}\n", key(self.set_name(set)), members.as_deref().unwrap_or("[]")));
        }
        lines.sort();
        if lines.is_empty() { String::new() } else { format!("\n[sets]\n{}", lines.concat()) }
    }

    fn fact_text(&self, row: &[UserId]) -> String {
        let name = |&user: &UserId| string(self.user_name(user));
        match row {
            [user] => name(user),
            _ => format!("[{}]", row.iter().map(name).collect::<Vec<_>>().join(", ")),
        }
    }
}

/// A market file with each user's rules in the standard layout. All else stays as it is written.
pub fn format_market(source: &Source) -> Result<String, Problems> {
    let mut tally = Tally::default();
    let (_, texts) = read_tables(source, &mut tally);
    let (mut output, mut reached) = (String::new(), 0);
    for rules in texts {
        output += &source.text()[reached..rules.span.start];
        output += &block(&rules.with_spans_in(source, &mut tally, |tally| format_text(&rules.text, tally)));
        reached = rules.span.end;
    }
    output += &source.text()[reached..];
    tally.finish(source, FileKind::Market, output).map(|(output, _)| output)
}

/// The names as a sorted list, unless there are none.
fn list<'n>(names: impl Iterator<Item = &'n str>) -> Option<String> {
    let mut strings: Vec<String> = names.map(string).collect();
    strings.sort();
    (!strings.is_empty()).then(|| format!("[{}]", strings.join(", ")))
}

fn string(text: &str) -> String {
    escape_unsafe(&TomlStringBuilder::new(text).as_basic().to_toml_value())
}

fn key(name: &str) -> String {
    let builder = TomlKeyBuilder::new(name);
    escape_unsafe(&builder.as_unquoted().unwrap_or_else(|| builder.as_basic()).to_toml_key())
}

/// For a basic string, so that printing the file can't steer a terminal.
fn escape_unsafe(basic: &str) -> String {
    basic.chars().map(|c| if is_unsafe(c) { format!("\\u{:04X}", u32::from(c)) } else { c.to_string() }).collect()
}

fn block(rules: &str) -> String {
    let builder = TomlStringBuilder::new(rules);
    builder.as_ml_literal().unwrap_or_else(|| builder.as_ml_basic()).to_toml_value()
}
