//! What people try to write that the language lacks, and what they can do instead.

use muac_verifier::MAX_SETS;
use rustc_hash::FxHashSet;

use super::lexer::{Kind, Lexeme, Lexer};
use super::syntax::{AtomSyntax, Choice};
use crate::text::Span;

/// An error with its help.
pub(super) struct Lack {
    pub span: Span,
    pub message: String,
    pub help: &'static str,
}

impl Lack {
    fn new(span: Span, message: impl Into<String>, help: &'static str) -> Option<Self> {
        Some(Self { span, message: message.into(), help })
    }
}

fn is_negation(lexeme: Lexeme<'_>) -> bool {
    let words = ["not", "except", "unless", "without", "!", "~", "¬", "\\"];
    words.iter().any(|word| lexeme.text.eq_ignore_ascii_case(word))
}

/// `not banned(u)` or `not(banned(u))`, where a guard may stand. `ahead` is just past the lexeme.
pub(super) fn among_guards(lexeme: Lexeme<'_>, mut ahead: Lexer<'_>) -> Option<Lack> {
    // `not(u)` is a guard like any other.
    if !is_negation(lexeme) || (ahead.next().kind == Kind::Open && [ahead.next(), ahead.next()][1].kind != Kind::Open) {
        return None;
    }
    let help = "someone who is shut out can make a new account, so say who may take part, as in `with trusted(u)`";
    Lack::new(lexeme.span(), "a guard can't be negated", help)
}

/// `not gem` or `5%`, where a choice may stand or has just ended. `ahead` is just past the lexeme.
pub(super) fn among_choices(lexeme: Lexeme<'_>, mut ahead: Lexer<'_>) -> Option<Lack> {
    let next = ahead.next();
    if next.text == "%" && lexeme.text.starts_with(|c: char| c == '$' || c.is_ascii_digit()) {
        let help = "work it out, and write it as a price of its own, as in `Gives(v, $19, Me), Gives(w, $1, @artist)`";
        return Lack::new(lexeme.start..next.span().end, "an amount can't be a percentage", help);
    }
    if is_negation(lexeme) && matches!(next.kind, Kind::Word | Kind::Quoted | Kind::Token) {
        let help = "list what will do, as in `axe | bow`, or make a set of the tokens that will";
        return Lack::new(lexeme.span(), "a choice can't be negated", help);
    }
    None
}

/// The first of an atom's tokens and sets that its count or its other choices rule out.
pub(super) fn of_atom(atom: &AtomSyntax<'_>) -> Option<Lack> {
    let mut sets = FxHashSet::default();
    for choice in atom.choices() {
        match choice {
            Choice::Token(name) if atom.count > 1 => {
                let help = "for several tokens, write an atom for each, or a count before a set, as in `2 any apes`";
                let message = format!("`{}` has one copy, so it takes no count", name.text);
                return Lack::new(name.span.clone(), message, help);
            }
            Choice::Set(name) if atom.count > 1 && !atom.further.is_empty() => {
                let help = "write a rule for each choice, or repeat the atom without a count";
                return Lack::new(name.span.clone(), "a set with a count can't have other choices", help);
            }
            Choice::Set(name) if sets.insert(&name.text) && sets.len() > MAX_SETS => {
                let help = "make one set of all their tokens, or write a second rule";
                return Lack::new(name.span.clone(), format!("an atom may have at most {MAX_SETS} sets"), help);
            }
            _ => {}
        }
    }
    None
}
