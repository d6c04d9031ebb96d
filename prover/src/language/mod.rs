//! The MuAC rule language: reading, checking, formatting and printing rules and market files.

mod format;
mod lacking;
mod lexer;
mod lint;
pub(crate) mod market_file;
mod mentions;
mod normal;
mod parser;
mod print;
mod resolve;
mod syntax;
mod time;
mod typed;
mod vocabulary;
mod words;

pub(crate) use format::format_text;
pub(crate) use lexer::{is_word_char, quoted_length, unquote};
use lint::Bids;
pub use mentions::token_mentions;
use muac_verifier::{ChoiceRule, FullRule, Rule, Timestamp};
pub use normal::{full_normal_form, normal_form};
pub(crate) use print::quoted;
use resolve::Forms;
pub(crate) use resolve::Reader;
pub use time::{format_instant, parse as parse_until, until_in_words};
pub use vocabulary::Vocabulary;
pub(crate) use vocabulary::{Declared, Lexicon};

use crate::market::{Market, Names, UserId};
use crate::text::{FileKind, Problems, Source, Tally};

/// Rules with their warnings, or else the errors.
type Read<R> = Result<(Vec<R>, Problems), Problems>;

fn read<R>(
    (mut lexicon, vocabulary): (Lexicon<'_>, Vocabulary),
    (source, owner, now): (&Source, Option<UserId>, Timestamp),
    (forms, mut tally): (Forms, Tally),
    convert: impl Fn(FullRule<UserId>, &Lexicon<'_>) -> R,
) -> Read<R> {
    let mut reader = Reader::new(Declared::in_market(lexicon.market()), vocabulary, Some(now));
    (reader.forms, reader.bids) = (forms, Some(Bids { owner, now, highest: None }));
    let rules = reader.read(&mut lexicon, owner, source.text(), &mut tally);
    tally.finish(source, FileKind::Rules, rules.into_iter().map(|rule| convert(rule, &lexicon)).collect())
}

fn with_names(rule: FullRule<UserId>, lexicon: &Lexicon<'_>) -> FullRule<String> {
    rule.map_accounts(|user| lexicon.user_name(user).to_owned())
}

impl Market {
    /// Reads a rules file, and returns its rules with the warnings. New names join the market; the rules don't.
    ///
    /// Amounts are read in the market's currency. `now` is the time that `until` is held against, for the warning that
    /// a rule has lapsed.
    pub fn parse_full_rules(
        &mut self,
        source: &Source,
        owner: Option<UserId>,
        vocabulary: Vocabulary,
        now: Timestamp,
    ) -> Result<(Vec<FullRule<UserId>>, Problems), Problems> {
        read((Lexicon::Growing(self), vocabulary), (source, owner, now), (Forms::All, Tally::default()), |rule, _| rule)
    }

    /// As [`parse_full_rules`](Self::parse_full_rules) with [`Vocabulary::Closed`], for a market that must not
    /// change. Each `@account` stays a name, since the market may have no such user.
    pub fn parse_full_rules_with_names(
        &self,
        source: &Source,
        owner: Option<UserId>,
        now: Timestamp,
    ) -> Result<(Vec<FullRule<String>>, Problems), Problems> {
        read(self.closed(), (source, owner, now), (Forms::All, Tally::default()), with_names)
    }

    /// The same for a text that a player has typed and that is [respelled](Self::respell). Its problems speak of cards.
    pub fn parse_typed_rules(
        &self,
        source: &Source,
        owner: Option<UserId>,
        now: Timestamp,
    ) -> Result<(Vec<FullRule<String>>, Problems), Problems> {
        let mut tally = Tally::default();
        tally.noun = "card";
        read(self.closed(), (source, owner, now), (Forms::All, tally), with_names)
    }

    /// As [`parse_full_rules`](Self::parse_full_rules), but money and `by` are errors.
    pub fn parse_choice_rules(
        &mut self,
        source: &Source,
        owner: Option<UserId>,
        vocabulary: Vocabulary,
        now: Timestamp,
    ) -> Result<(Vec<ChoiceRule<UserId>>, Problems), Problems> {
        read(
            (Lexicon::Growing(self), vocabulary),
            (source, owner, now),
            (Forms::Choices, Tally::default()),
            |rule, _| rule.choices,
        )
    }

    /// As [`parse_full_rules_with_names`](Self::parse_full_rules_with_names), but money and `by` are errors.
    pub fn parse_rules_with_names(
        &self,
        source: &Source,
        owner: Option<UserId>,
        now: Timestamp,
    ) -> Result<(Vec<ChoiceRule<String>>, Problems), Problems> {
        read(self.closed(), (source, owner, now), (Forms::Choices, Tally::default()), |rule, lexicon| {
            with_names(rule, lexicon).choices
        })
    }

    /// As [`parse_choice_rules`](Self::parse_choice_rules), for plain rules only: a choice is an error too.
    pub fn parse_rules(
        &mut self,
        source: &Source,
        owner: Option<UserId>,
        vocabulary: Vocabulary,
        now: Timestamp,
    ) -> Result<(Vec<Rule<UserId>>, Problems), Problems> {
        read((Lexicon::Growing(self), vocabulary), (source, owner, now), (Forms::Plain, Tally::default()), |rule, _| {
            rule.choices.rule
        })
    }

    fn closed(&self) -> (Lexicon<'_>, Vocabulary) {
        (Lexicon::Fixed { market: self, strangers: Names::default() }, Vocabulary::Closed)
    }
}

/// A rules file in the standard layout, with its comments and its meaning.
pub fn format_rules(source: &Source) -> Result<String, Problems> {
    let mut tally = Tally::default();
    let formatted = format_text(source.text(), &mut tally);
    tally.finish(source, FileKind::Rules, formatted).map(|(formatted, _)| formatted)
}
