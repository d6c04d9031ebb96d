//! The MuAC rule language: reading, checking, formatting and printing rules.

mod format;
mod lexer;
mod lint;
mod parser;
mod print;
mod resolve;
mod time;
mod vocabulary;
mod words;

pub(crate) use format::format_text;
pub(crate) use lexer::{is_word_char, quoted_length, unquote};
use muac_verifier::{ChoiceRule, Rule, Timestamp};
pub(crate) use print::quoted;
pub(crate) use resolve::Reader;
pub use time::format_instant;
pub(crate) use vocabulary::Declared;
pub use vocabulary::Vocabulary;

use crate::market::{Market, UserId};
use crate::text::{Problems, Source, Tally};

impl Market {
    /// Reads a rules file, and returns its rules with the warnings. New names join the market; the rules don't.
    ///
    /// `now` is the time that `until` is held against, for the warning that a rule has lapsed.
    pub fn parse_choice_rules(
        &mut self,
        source: &Source,
        owner: Option<UserId>,
        vocabulary: Vocabulary,
        now: Timestamp,
    ) -> Result<(Vec<ChoiceRule<UserId>>, Problems), Problems> {
        let mut tally = Tally::default();
        let mut reader = Reader::new(Declared::in_market(self), vocabulary, Some(now));
        let rules = reader.read(self, owner, source.text(), &mut tally);
        tally.finish(source, rules)
    }

    /// As [`parse_choice_rules`](Self::parse_choice_rules), for plain rules only: a choice is an error.
    pub fn parse_rules(
        &mut self,
        source: &Source,
        owner: Option<UserId>,
        vocabulary: Vocabulary,
        now: Timestamp,
    ) -> Result<(Vec<Rule<UserId>>, Problems), Problems> {
        let mut tally = Tally::default();
        let mut reader = Reader::new(Declared::in_market(self), vocabulary, Some(now)).without_choices();
        let rules = reader.read(self, owner, source.text(), &mut tally);
        tally.finish(source, rules.into_iter().map(|plain| plain.rule).collect())
    }
}

/// A rules file in the standard layout, with its comments and its meaning.
pub fn format_rules(source: &Source) -> Result<String, Problems> {
    let mut tally = Tally::default();
    let formatted = format_text(source.text(), &mut tally);
    tally.finish(source, formatted).map(|(formatted, _)| formatted)
}
