//! Controls that start an action.

use maud::{Markup, html};
use muac::prover::text::printable;

use crate::server::action::Action;

/// A field for an amount, with the button that fills it into the action under this key.
pub fn amount_form(action: &Action, key: &str, label: &str, symbol: &str, verb: &str) -> Markup {
    let id = label.to_lowercase().replace(' ', "-");
    html! {
        form.amount-form data-action=(action.json()) data-title=(verb) {
            label.field { (label) ", in " (printable(symbol)) input id={ (id) "-amount" } name=(key) inputmode="decimal" autocomplete="off" required; }
            button.button.quiet id=(id) { (verb) }
        }
    }
}
