//! Writes rules as text that parses back to them.

use std::borrow::Cow;

use muac_verifier::{Rule, Term};

use super::lexer::is_word_char;
use super::time;
use crate::text::printable;
use crate::{Market, UserId};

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

pub(super) fn atom(giver: &str, count: u16, resource: &str, receiver: &str) -> String {
    let count = if count == 1 { String::new() } else { format!("{count} ") };
    format!("Gives({giver}, {count}{}, {receiver})", quoted(resource))
}

pub(super) fn guard(predicate: &str, arguments: impl Iterator<Item = String>) -> String {
    format!("{}({})", quoted(predicate), arguments.collect::<Vec<_>>().join(", "))
}

/// What follows `:-`, in the pieces between which a line may break.
pub(super) fn body(
    prices: Vec<String>,
    mut guards: Vec<String>,
    limit: Option<u32>,
    until: Option<&str>,
) -> Vec<String> {
    if let Some(first) = guards.first_mut() {
        first.insert_str(0, "with ");
    }
    let clauses =
        limit.map(|limit| format!("limit {limit}")).into_iter().chain(until.map(|until| format!("until {until}")));
    with_commas(prices).chain(with_commas(guards)).chain(clauses).collect()
}

pub(super) fn with_commas(items: Vec<String>) -> impl Iterator<Item = String> {
    let count = items.len();
    items.into_iter().enumerate().map(move |(index, item)| if index + 1 < count { item + "," } else { item })
}

/// The rule's variables, in order of first occurrence.
pub(super) fn variables(rule: &Rule<UserId>) -> Vec<Term> {
    let mut variables = Vec::new();
    for term in rule.terms() {
        if matches!(term, Term::Variable(_)) && !variables.contains(&term) {
            variables.push(term);
        }
    }
    variables
}

impl Market {
    /// The rule in MuAC, on one line. Variables are called `u`, `v`, `w`, … as they occur.
    pub fn rule_text(&self, rule: &Rule<UserId>) -> String {
        let variables = variables(rule);
        let party = |term: Term| match term {
            Term::Me => "Me".to_owned(),
            Term::Named(index) => format!("@{}", quoted(self.user_name(rule.named[usize::from(index)]))),
            Term::Variable(_) => match variables.iter().take_while(|&&variable| variable != term).count() {
                position @ 0..6 => "uvwxyz"[position..=position].to_owned(),
                position => format!("u{}", position + 1),
            },
        };
        let gives = |giver, count, resource, receiver| {
            atom(&party(giver), count, self.resource_name(resource), &party(receiver))
        };
        let heads = rule.heads.iter().map(|head| gives(Term::Me, head.count, head.resource, head.receiver));
        let prices = rule.prices.iter().map(|price| gives(price.giver, price.count, price.resource, price.receiver));
        let guards = rule
            .guards
            .iter()
            .map(|it| guard(self.predicate_name(it.predicate), it.arguments.iter().copied().map(party)));
        let body = body(prices.collect(), guards.collect(), rule.limit, rule.until.map(time::print).as_deref());
        with_commas(heads.collect()).chain([":-".to_owned()]).chain(body).collect::<Vec<_>>().join(" ")
    }
}
