//! The MuAC rule language: reading, checking, formatting and printing rules and market files.

mod format;
mod lexer;
mod lint;
pub(crate) mod market_file;
mod normal;
mod parser;
mod print;
mod resolve;
mod time;
mod vocabulary;
mod words;

pub(crate) use format::format_text;
pub(crate) use lexer::{is_word_char, quoted_length, unquote};
use muac_verifier::{ChoiceRule, Rule, Timestamp};
pub use normal::normal_form;
pub(crate) use print::quoted;
pub(crate) use resolve::Reader;
pub use time::{format_instant, parse as parse_until};
pub use vocabulary::Vocabulary;
pub(crate) use vocabulary::{Declared, Lexicon};

use crate::market::{Market, Names, UserId};
use crate::text::{FileKind, Problems, Source, Tally};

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
        let rules = reader.read(&mut Lexicon::Growing(self), owner, source.text(), &mut tally);
        tally.finish(source, FileKind::Rules, rules)
    }

    /// As [`parse_choice_rules`](Self::parse_choice_rules) with [`Vocabulary::Closed`], for a market that must not
    /// change. Each `@account` stays a name, since the market may have no such user.
    pub fn parse_rules_with_names(
        &self,
        source: &Source,
        owner: Option<UserId>,
        now: Timestamp,
    ) -> Result<(Vec<ChoiceRule<String>>, Problems), Problems> {
        let (mut tally, mut lexicon) = (Tally::default(), Lexicon::Fixed { market: self, strangers: Names::default() });
        let mut reader = Reader::new(Declared::in_market(self), Vocabulary::Closed, Some(now));
        let rules = reader.read(&mut lexicon, owner, source.text(), &mut tally);
        let rules = rules.into_iter().map(|rule| rule.map_accounts(|user| lexicon.user_name(user).to_owned()));
        tally.finish(source, FileKind::Rules, rules.collect())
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
        let mut reader = Reader::new(Declared::in_market(self), vocabulary, Some(now));
        reader.takes_choices = false;
        let rules = reader.read(&mut Lexicon::Growing(self), owner, source.text(), &mut tally);
        tally.finish(source, FileKind::Rules, rules.into_iter().map(|plain| plain.rule).collect())
    }
}

/// A rules file in the standard layout, with its comments and its meaning.
pub fn format_rules(source: &Source) -> Result<String, Problems> {
    let mut tally = Tally::default();
    let formatted = format_text(source.text(), &mut tally);
    tally.finish(source, FileKind::Rules, formatted).map(|(formatted, _)| formatted)
}
