//! Writes and formats market files.

use toml_writer::{ToTomlKey, ToTomlValue, TomlKeyBuilder, TomlStringBuilder};

use super::read::{VERSION, read_tables};
use crate::Currency;
use crate::language::format_text;
use crate::market::rule::OwnedRule;
use crate::market::{Market, UserId};
use crate::text::{FileKind, Problems, Source, Tally, is_unsafe};

impl Market {
    /// The market as a market file, with users and holdings in the order of their names.
    pub fn to_toml(&self) -> String {
        let mut text = format!("version = {VERSION}\n");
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
        let mut users: Vec<UserId> = self.users().collect();
        users.sort_by_key(|&user| self.user_name(user));
        for user in users {
            let holding = |&(resource, count): &(_, u32)| format!(" {} = {count}", key(self.resource_name(resource)));
            let mut holdings: Vec<String> = self.holdings(user).iter().map(holding).collect();
            holdings.sort();
            let padding = if holdings.is_empty() { "" } else { " " };
            text += &format!("\n[users.{}]\nholds = {{{}{padding}}}\n", key(self.user_name(user)), holdings.join(","));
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
