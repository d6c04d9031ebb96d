//! An error with its advice, and the problems in a text.

use maud::{Markup, html};
use muac::Error;
use muac::error::{Remedy, Sought, UnknownName};
use muac::prover::text::{Problems, Severity};

use super::text::{name, notice, prose};
use crate::failure::Failure;

pub fn failure(failure: &Failure) -> Markup {
    let words = match &*failure.error {
        Error::Unknown(UnknownName { sought: Sought::Resource, name, .. }) => format!("there is no card `{name}`"),
        other => other.to_string(),
    };
    failure_saying(&words, failure)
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
        Remedy::GetPlayMoney { .. } => prose(&crate::render::remedy::words(remedy)),
        Remedy::RepeatTheName => {
            html! { "A card goes by its name or its title, and its count has a field of its own." }
        }
        Remedy::LeaveTheDollarOut => html! { "Write an amount as 30 or 12.50." },
        _ => prose(&remedy.to_string()),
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
                p { strong { "Line " (problem.line) ": " } (prose(&problem.message)) }
                pre { (line[..marked.start]) mark { (line[marked.clone()]) } (line[marked.end..]) }
                @if let Some(help) = &problem.help { p { (prose(help)) } }
            }
        }
        @if more > 0 { p.muted { "There are " (more) " more." } }
    }
}
