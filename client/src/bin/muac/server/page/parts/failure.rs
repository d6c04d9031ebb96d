//! An error with its advice, and the problems in a text.

use maud::{Markup, html};
use muac::error::Remedy;
use muac::prover::text::{Problems, Severity};

use super::text::{capitalized, name, notice, prose};
use crate::failure::Failure;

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
