//! Writes rules as text that parses back to them.

use std::borrow::Cow;

use muac_verifier::{ChoiceRule, FullRule, ResourceId, ResourceKind, Rule, Term};

use super::lexer::is_word_char;
use super::time;
use crate::market::atom::{Atom, Cards, RuleRef};
use crate::market::guard_form::GuardForm;
use crate::market::rule::variables;
use crate::market::{Market, UserId};
use crate::text::printable;

/// The name as a rule must spell it.
pub(crate) fn quoted(name: &str) -> Cow<'_, str> {
    let is_keyword = name.eq_ignore_ascii_case("gives") || name.eq_ignore_ascii_case("give");
    let is_word =
        printable(name) == name && name.chars().all(is_word_char) && !name.bytes().all(|b| b.is_ascii_digit());
    if is_word && !is_keyword {
        name.into()
    } else {
        format!("\"{}\"", printable(&name.replace('\\', "\\\\").replace('"', "\\\""))).into()
    }
}

/// A `Gives` atom, in the pieces between which a line may break: one for each choice.
pub(super) fn atom(giver: &str, count: u16, choices: impl Iterator<Item = String>, receiver: &str) -> Phrase {
    let count = if count == 1 { String::new() } else { format!("{count} ") };
    let mut pieces: Vec<String> = choices
        .enumerate()
        .map(|(position, name)| match position {
            0 => format!("Gives({giver}, {count}{name}"),
            _ => format!("| {name}"),
        })
        .collect();
    pieces.last_mut().into_iter().for_each(|last| *last += &format!(", {receiver})"));
    pieces
}

pub(super) fn guard(predicate: &str, arguments: impl Iterator<Item = String>) -> String {
    format!("{}({})", quoted(predicate), arguments.collect::<Vec<_>>().join(", "))
}

/// An atom, a guard or a clause, as its pieces. Spaces join the pieces, and the phrases.
pub(super) type Phrase = Vec<String>;

/// The heads, with `:-` after them.
pub(super) fn head(heads: Vec<Phrase>) -> Vec<Phrase> {
    separated(heads, " :-")
}

/// What follows `:-`.
pub(super) fn body(
    prices: Vec<Phrase>,
    mut guards: Vec<String>,
    limit: Option<u32>,
    until: Option<&str>,
    by: Option<String>,
) -> Vec<Phrase> {
    if let Some(first) = guards.first_mut() {
        first.insert_str(0, "with ");
    }
    let mut phrases = separated(prices, "");
    phrases.extend(separated(guards.into_iter().map(|guard| vec![guard]).collect(), ""));
    phrases.extend(limit.map(|limit| vec![format!("limit {limit}")]));
    phrases.extend(until.map(|until| vec![format!("until {until}")]));
    phrases.extend(by.map(|signer| vec![format!("by {signer}")]));
    phrases
}

/// Puts a comma after each phrase but the last, and `end` after that.
fn separated(mut phrases: Vec<Phrase>, end: &str) -> Vec<Phrase> {
    for (from_last, piece) in phrases.iter_mut().rev().filter_map(|phrase| phrase.last_mut()).enumerate() {
        *piece += if from_last == 0 { end } else { "," };
    }
    phrases
}

impl Market {
    /// The rule in MuAC, on one line. Variables are called `u`, `v`, `w`, … as they occur.
    pub fn rule_text(&self, rule: &Rule<UserId>) -> String {
        self.text_of(rule.into())
    }

    /// As [`rule_text`](Self::rule_text), with each atom's choices in the order of their names.
    pub fn choice_rule_text(&self, rule: &ChoiceRule<UserId>) -> String {
        self.text_of(rule.into())
    }

    /// The same, with each atom's amounts after its cards.
    pub fn full_rule_text(&self, rule: &FullRule<UserId>) -> String {
        self.text_of(rule.into())
    }

    /// As [`choice_rule_text`](Self::choice_rule_text), for a rule whose named accounts need not be users here.
    pub fn named_rule_text(&self, rule: &ChoiceRule<String>) -> String {
        self.text_naming(rule.into(), String::as_str)
    }

    /// The same with amounts.
    pub fn named_full_rule_text(&self, rule: &FullRule<String>) -> String {
        self.text_naming(rule.into(), String::as_str)
    }

    /// The resource as a rule must spell it.
    pub(crate) fn spelled(&self, resource: ResourceId) -> Cow<'_, str> {
        let name = self.resource_name(resource);
        if self.kind(resource) == ResourceKind::Card { quoted(name) } else { printable(name) }
    }

    /// An atom's cards, tokens and sets in the order of their names, since ids differ from one market to the next.
    ///
    /// An atom that came without its amounts has the card `$`, so it never reads as less of a price than it is.
    pub(super) fn by_name(&self, cards: Cards<'_>, has_amounts: bool) -> Vec<ResourceId> {
        let mut sorted: Vec<ResourceId> = cards.iter().collect();
        sorted.extend((sorted.is_empty() && !has_amounts).then_some(cards.first));
        sorted.sort_unstable_by_key(|&it| (self.resource_name(it), self.kind(it) != ResourceKind::Card));
        sorted
    }

    pub(crate) fn text_of(&self, rule: RuleRef<'_, UserId>) -> String {
        self.text_naming(rule, |&user| self.user_name(user))
    }

    fn text_naming<'a, A>(&self, whole: RuleRef<'a, A>, name: impl Fn(&'a A) -> &'a str) -> String {
        let rule = whole.rule;
        let variables = variables(rule);
        let party = |term: Term| match term {
            Term::Me => "Me".to_owned(),
            Term::Named(index) => format!("@{}", quoted(name(&rule.named[usize::from(index)]))),
            Term::Variable(_) => match variables.iter().take_while(|&&variable| variable != term).count() {
                position @ 0..6 => "uvwxyz"[position..=position].to_owned(),
                position => format!("u{}", position + 1),
            },
        };
        let gives = |Atom { side: _, giver, count, receiver, cards, amounts }| {
            let cards = self.by_name(cards, !amounts.is_empty()).into_iter().map(|it| self.spelled(it).into_owned());
            let amounts = amounts.iter().map(|it| format!("${}", self.currency().number(it.amount)));
            atom(&party(giver), count, cards.chain(amounts), &party(receiver))
        };
        let mut heads: Vec<Phrase> = whole.atoms().map(gives).collect();
        let (prices, mut guards, mut by) = (heads.split_off(rule.heads.len()), Vec::new(), None);
        for form in rule.guards.iter().map(GuardForm::of) {
            match form {
                GuardForm::Fact(it, terms) => {
                    guards.push(guard(self.predicate_name(it), terms.iter().copied().map(party)))
                }
                GuardForm::Signer(&signer) => by = Some(party(signer)),
            }
        }
        let body = body(prices, guards, rule.limit, rule.until.map(time::print).as_deref(), by);
        head(heads).into_iter().chain(body).flatten().collect::<Vec<_>>().join(" ")
    }
}
