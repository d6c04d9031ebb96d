//! Pieces that several screens share. Names are anyone's text, so each passes through [`name`] or [`user`].

use std::ops::Range;

use maud::{Markup, html};
use muac::catalog::plain;
use muac::error::Remedy;
use muac::prover::text::{Problems, Severity, printable};
use muac::report::short_name;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::actions::Action;
use crate::failure::Failure;
use crate::server::params::Params;

/// A card's name, or a sentence with names in it, kept apart from the direction of the text round it.
pub fn name(text: &str) -> Markup {
    html! { bdi { (printable(text)) } }
}

/// A card's name in a narrow place, where it may break after a `_`.
pub fn title(text: &str) -> Markup {
    html! { bdi { @for part in printable(text).split_inclusive('_') { (part) wbr; } } }
}

pub fn user(text: &str) -> Markup {
    name(&short_name(text))
}

pub fn link(path: &str, query: &[(&str, &str)]) -> String {
    let pairs = query
        .iter()
        .filter(|pair| !pair.1.is_empty())
        .map(|(key, value)| format!("{key}={}", utf8_percent_encode(value, NON_ALPHANUMERIC)));
    format!("{path}?{}", pairs.collect::<Vec<_>>().join("&")).trim_end_matches('?').to_owned()
}

pub fn card_link(card: &str) -> String {
    link("/card", &[("name", card)])
}

/// `tone` is `good`, `warn` or `bad`.
pub fn notice(tone: &str, message: &str) -> Markup {
    html! { p class={ "notice " (tone) } { (prose(message)) } }
}

/// A message of the library's as a sentence, with what stands between backticks as code.
fn prose(message: &str) -> Markup {
    let sentence = sentence(&printable(message));
    let is_paired = sentence.matches('`').count().is_multiple_of(2);
    html! {
        bdi {
            @for (index, part) in sentence.split(|it| is_paired && it == '`').enumerate() {
                @if index.is_multiple_of(2) { (part) } @else { code { (part) } }
            }
        }
    }
}

/// The library says resource where players say card. What stands between backticks is a name or code, and stays.
fn of_cards(message: &str) -> String {
    let word = |word: &str| match word.trim_end_matches([' ', ',', '.', ':']) {
        "resource" | "resources" => word.replacen("resource", "card", 1),
        _ => word.to_owned(),
    };
    let part = |(index, part): (usize, &str)| match index.is_multiple_of(2) {
        true => part.split_inclusive(' ').map(word).collect(),
        false => part.to_owned(),
    };
    message.split('`').enumerate().map(part).collect::<Vec<String>>().join("`")
}

/// A message that starts with one of our own words gets a capital. One that starts with a name keeps that as it is.
fn sentence(message: &str) -> String {
    const OURS: [&str; 18] = [
        "the ",
        "this ",
        "there ",
        "a ",
        "an ",
        "no ",
        "it ",
        "that ",
        "you ",
        "your ",
        "can't ",
        "only ",
        "found ",
        "trading ",
        "did ",
        "put ",
        "unknown ",
        "expected ",
    ];
    let is_ours = OURS.iter().any(|word| message.starts_with(word));
    let sentence = if is_ours { capitalized(message.to_owned()) } else { message.to_owned() };
    if sentence.ends_with(['.', '?']) { sentence } else { sentence + "." }
}

pub fn empty(message: &str, action: Markup) -> Markup {
    html! { div.empty { p { (name(message)) } (action) } }
}

pub fn failure(failure: &Failure) -> Markup {
    failure_saying(&of_cards(&failure.error.to_string()), failure)
}

/// The same with other words for its error.
pub fn failure_saying(words: &str, failure: &Failure) -> Markup {
    html! {
        div role="alert" {
            @match failure.problems() {
                Some(found) => (problems(found)),
                None => (notice("bad", words)),
            }
            @if let Some(note) = &failure.note { p { (name(note)) } }
            @if let Some(remedy) = failure.error.remedy() { p.muted { (advice(&remedy)) } }
        }
    }
}

fn advice(remedy: &Remedy) -> Markup {
    let see = |path: &str, screen: &str| html! { "Look at " a href=(path) { (screen) } " before you try again." };
    match remedy {
        Remedy::LookAtTheHistory => see("/history", "your history"),
        Remedy::AwaitAndLookAtTheHistory => {
            html! { "Another node may still have it. " (see("/history", "your history")) }
        }
        Remedy::LookAtOwnTokens => see("/cards", "your cards"),
        Remedy::LookAtOwnRules => see("/rules", "your rules"),
        Remedy::TryAnotherNode | Remedy::WaitLongerOrTryAnotherNode => {
            html! { "Try again later, or tell the server's operator." }
        }
        Remedy::PickAnotherToken => html! { "Pick another of your copies under " a href="/cards" { "My cards" } "." },
        Remedy::NameTheToken => html! { "The command line can pick a token by its id." },
        // Whoever plays with play money mostly runs the server too.
        Remedy::GetPlayMoney { .. } => prose(&capitalized(crate::render::remedy::words(remedy))),
        _ => prose(&capitalized(of_cards(&remedy.to_string()))),
    }
}

fn capitalized(mut words: String) -> String {
    words.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
    words
}

/// Each problem under its line, with the place marked.
pub fn problems(found: &Problems) -> Markup {
    const SHOWN: usize = 20;
    let more = found.list.len().saturating_sub(SHOWN) + found.omitted;
    html! {
        @for problem in found.list.iter().take(SHOWN) {
            @let (line, marked) = (&problem.excerpt, problem.highlight.clone());
            div.notice.bad[problem.severity == Severity::Error].warn[problem.severity != Severity::Error] {
                p { strong { "Line " (problem.line) ": " } (prose(&of_cards(&problem.message))) }
                pre { (line[..marked.start]) mark { (line[marked.clone()]) } (line[marked.end..]) }
                @if let Some(help) = &problem.help { p { (prose(&of_cards(help))) } }
            }
        }
        @if more > 0 { p.muted { "There are " (more) " more." } }
    }
}

/// A field for an amount, with the button that fills it into the action under this key.
pub fn amount_form(action: &Action, key: &str, label: &str, symbol: &str, verb: &str) -> Markup {
    let id = verb.to_lowercase().replace(' ', "-");
    html! {
        form.amount-form data-action=(action.json()) data-title=(verb) {
            label.field { (label) ", in " (printable(symbol)) input id={ (id) "-amount" } name=(key) inputmode="decimal" autocomplete="off" required; }
            button.button.quiet id=(id) { (verb) }
        }
    }
}

pub fn cost(words: &str) -> Markup {
    html! { p.cost { (name(words)) } }
}

/// One page of a long list.
pub struct Paging {
    /// From 1.
    number: usize,
    size: usize,
}

impl Paging {
    pub fn new(query: &Params, size: usize) -> Self {
        Self { number: query.number("page").ok().flatten().unwrap_or(1).clamp(1, u32::MAX as usize), size }
    }

    pub fn range(&self) -> Range<usize> {
        (self.number - 1) * self.size..self.number * self.size
    }

    pub fn of<T>(&self, items: impl IntoIterator<Item = T>) -> Vec<T> {
        items.into_iter().skip(self.range().start).take(self.size).collect()
    }

    /// Links to the pages beside this one, which keep the rest of the query.
    pub fn links(&self, total: usize, path: &str, query: &[(&str, &str)]) -> Markup {
        self.links_among(Some(total.div_ceil(self.size).max(1)), path, query)
    }

    /// The same where it is only known that there is a next page.
    pub fn open_links(&self, path: &str, query: &[(&str, &str)]) -> Markup {
        self.links_among(None, path, query)
    }

    fn links_among(&self, pages: Option<usize>, path: &str, query: &[(&str, &str)]) -> Markup {
        let last = pages.unwrap_or(usize::MAX);
        let to = |number: usize| link(path, &[query, &[("page", number.to_string().as_str())]].concat());
        html! {
            @if last > 1 || self.number > 1 {
                nav.paging aria-label="Pages" {
                    @if self.number > 1 { a.button.quiet href=(to(last.min(self.number - 1))) rel="prev" { "Previous" } }
                    span.muted { "Page " (self.number) @if let Some(pages) = pages { " of " (pages) } }
                    @if self.number < last { a.button.quiet href=(to(self.number + 1)) rel="next" { "Next" } }
                }
            }
        }
    }
}

/// Whether the name holds what was typed, whatever the capitals, and with `_` and `-` as spaces.
pub fn matches(name: &str, typed: &str) -> bool {
    plain(name).contains(&plain(typed))
}
