//! Lays rule text out: one rule a line where it fits, with comments and paragraphs kept.

use super::lexer::{Kind, Lexer};
use super::parser;
use super::print::{self, Phrase, quoted};
use super::syntax::{AtomSyntax, Choice, Party, Syntax};
use crate::text::{Span, Tally};

const WIDTH: usize = 100;
const INDENT: &str = "    ";

/// A line of output. An empty one separates paragraphs.
#[derive(Default)]
struct OutputLine<'a> {
    code: String,
    comment: Option<&'a str>,
}

pub(crate) fn format_text(text: &str, tally: &mut Tally) -> String {
    let mut lines = Vec::new();
    let mut reached = 0;
    parser::parse(text, tally, |rule, _| {
        keep_gap(&text[reached..rule.span.start], &mut lines);
        // The rule's lines are laid out anew, so comments from within it go above it.
        lines.extend(
            comments_within(text, &rule.span).map(|comment| OutputLine { code: String::new(), comment: Some(comment) }),
        );
        lines.extend(lay_out(rule).into_iter().map(|code| OutputLine { code, comment: None }));
        reached = rule.span.end;
    });
    keep_gap(&text[reached..], &mut lines);
    lines.pop_if(|line| line.is_blank());

    let mut output = String::new();
    for paragraph in lines.split_inclusive(OutputLine::is_blank) {
        let commented = paragraph.iter().filter(|line| line.comment.is_some());
        let width = commented.map(|line| line.code.chars().count()).max().unwrap_or(0);
        for OutputLine { code, comment } in paragraph {
            output += &match comment {
                Some(comment) if code.is_empty() => format!("{comment}\n"),
                Some(comment) => format!("{code:width$}  {comment}\n"),
                None => format!("{code}\n"),
            };
        }
    }
    output
}

impl OutputLine<'_> {
    fn is_blank(&self) -> bool {
        self.code.is_empty() && self.comment.is_none()
    }
}

/// Takes over the comments and blank lines between two rules.
fn keep_gap<'a>(gap: &'a str, lines: &mut Vec<OutputLine<'a>>) {
    let mut pieces = gap.split_inclusive('\n');
    if let Some(last) = lines.last_mut() {
        last.comment = pieces.next().map(str::trim).filter(|comment| !comment.is_empty());
    }
    for piece in pieces {
        let comment = Some(piece.trim()).filter(|comment| !comment.is_empty());
        if comment.is_some() || (piece.ends_with('\n') && lines.last().is_some_and(|last| !last.is_blank())) {
            lines.push(OutputLine { code: String::new(), comment });
        }
    }
}

fn comments_within<'a>(text: &'a str, rule: &Span) -> impl Iterator<Item = &'a str> {
    let (mut lexer, mut reached) = (Lexer::at(&text[..rule.end], rule.start), rule.start);
    let gaps = std::iter::from_fn(move || {
        let lexeme = Some(lexer.next()).filter(|lexeme| lexeme.kind != Kind::End)?;
        Some(&text[std::mem::replace(&mut reached, lexeme.span().end)..lexeme.start])
    });
    gaps.flat_map(str::lines).map(str::trim).filter(|comment| !comment.is_empty())
}

fn lay_out(rule: &Syntax<'_>) -> Vec<String> {
    let party = |party: &Party<'_>| match party {
        Party::Me => "Me".to_owned(),
        Party::Variable(name) => name.text.to_string(),
        Party::Account(name) => format!("@{}", quoted(&name.text)),
    };
    let atom = |atom: &AtomSyntax<'_>| {
        let choices = atom.choices().map(|choice| match choice {
            Choice::Card(name) => quoted(&name.text).into_owned(),
            Choice::Token(written) | Choice::Set(written) | Choice::Amount(written) => written.text.to_string(),
        });
        print::atom(&party(&atom.giver), atom.count, choices, &party(&atom.receiver))
    };
    let guards = rule.guards.iter().map(|guard| print::guard(&guard.predicate.text, guard.arguments.iter().map(party)));
    let head = print::head(rule.heads.iter().map(atom).collect());
    let until = rule.until.map(|(_, written)| written);
    let body = print::body(
        rule.prices.iter().map(atom).collect(),
        guards.collect(),
        rule.limit,
        until,
        rule.by.as_ref().map(party),
    );

    let pieces = || head.iter().chain(&body).flatten();
    if width(pieces()) <= WIDTH {
        return vec![pieces().map(String::as_str).collect::<Vec<_>>().join(" ")];
    }
    [fill(&head, ""), fill(&body, INDENT)].concat()
}

/// Fills lines with whole phrases. One that no line can hold starts a line, and breaks between its choices.
fn fill(phrases: &[Phrase], indent: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for phrase in phrases {
        for (position, piece) in phrase.iter().enumerate() {
            let needed = if position == 0 { width(phrase) } else { width([piece]) };
            match lines.last_mut() {
                Some(line) if width([&*line]) + needed < WIDTH => *line += &format!(" {piece}"),
                _ if position == 0 => lines.push(format!("{indent}{piece}")),
                _ => lines.push(format!("{INDENT}{INDENT}{piece}")),
            }
        }
    }
    lines
}

/// The characters of the pieces, with a space between each two.
fn width<'a>(pieces: impl IntoIterator<Item = &'a String>) -> usize {
    pieces.into_iter().map(|piece| 1 + piece.chars().count()).sum::<usize>().saturating_sub(1)
}
