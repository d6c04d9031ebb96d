//! The MuAC rule language: reading, checking, formatting and printing rules.

mod format;
mod lexer;
mod lint;
mod parser;
mod print;
mod resolve;
mod time;
mod words;

pub(crate) use format::format_text;
pub(crate) use lexer::{is_word_char, quoted_length, unquote};
use muac_verifier::{Rule, Timestamp};
pub(crate) use print::quoted;
pub(crate) use resolve::{Declared, Reader};
pub use time::format_instant;

use crate::text::{Problems, Source, Tally};
use crate::{Market, UserId};

/// How to treat a resource or a predicate that the market doesn't know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vocabulary {
    /// Any name will do.
    Open,
    /// It gets a warning, or an error where it is close to a known name.
    Expected,
    /// It is an error.
    Closed,
}

impl Market {
    /// Reads a rules file, and returns its rules with the warnings. New names join the market; the rules don't.
    pub fn parse_rules(
        &mut self,
        source: &Source,
        owner: Option<UserId>,
        vocabulary: Vocabulary,
        now: Timestamp,
    ) -> Result<(Vec<Rule<UserId>>, Problems), Problems> {
        let mut tally = Tally::default();
        let mut reader = Reader::new(Declared::in_market(self), vocabulary, Some(now));
        let rules = reader.read(self, owner, source.text(), &mut tally);
        tally.finish(source, rules.into_iter().map(|(_, rule)| rule).collect())
    }
}

/// A rules file in the standard layout, with its comments and its meaning.
pub fn format_rules(source: &Source) -> Result<String, Problems> {
    let mut tally = Tally::default();
    let formatted = format_text(source.text(), &mut tally);
    tally.finish(source, formatted).map(|(formatted, _)| formatted)
}
