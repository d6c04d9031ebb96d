//! Names, sentences and notices. Names are anyone's text, so each passes through [`name`] or [`user`].

use maud::{Markup, html};
use muac::catalog::plain;
use muac::prover::text::printable;
use muac::report::short_name;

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

/// A message as a sentence. `tone` is `good`, `warn` or `bad`.
pub fn notice(tone: &str, message: &str) -> Markup {
    html! { p class={ "notice " (tone) } { (prose(message)) } }
}

/// The same for a finished sentence, which may start with a name and so gets no capital.
pub fn verbatim_notice(tone: &str, sentence: &str) -> Markup {
    html! { p class={ "notice " (tone) } { (name(sentence)) } }
}

/// A message with a capital and a full stop, and with what stands between backticks as code.
pub(super) fn prose(message: &str) -> Markup {
    let mut sentence = printable(message).into_owned();
    sentence.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
    sentence.extend((!sentence.ends_with(['.', '?'])).then_some('.'));
    let is_paired = sentence.matches('`').count().is_multiple_of(2);
    html! {
        bdi {
            @for (index, part) in sentence.split(|it| is_paired && it == '`').enumerate() {
                @if index.is_multiple_of(2) { (part) } @else { code { (part) } }
            }
        }
    }
}

pub fn empty(message: &str, action: Markup) -> Markup {
    html! { div.empty { p { (name(message)) } (action) } }
}

pub fn cost(words: &str) -> Markup {
    html! { p.cost { (name(words)) } }
}

/// Whether the name holds what was typed, whatever the capitals, and with `_` and `-` as spaces.
pub fn matches(name: &str, typed: &str) -> bool {
    plain(name).contains(&plain(typed))
}
