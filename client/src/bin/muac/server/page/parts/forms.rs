//! Controls that start an action.

use maud::{Markup, html};
use muac::catalog::Royalty;
use muac::prover::text::printable;

use super::text::user;
use super::viewer::Viewer;
use crate::server::action::Action;

/// A field for an amount, with the button that fills it into the action under this key.
pub fn amount_form(action: &Action, key: &str, label: &str, symbol: &str, verb: &str) -> Markup {
    let id = label.to_lowercase().replace(' ', "-");
    html! {
        form.amount-form id={ (id) "-form" } data-action=(action.json()) data-title=(verb) {
            label.field { (label) ", in " (printable(symbol)) input id={ (id) "-amount" } name=(key) inputmode="decimal" autocomplete="off" required; }
            button.button.quiet id=(id) { (verb) }
        }
    }
}

impl Viewer {
    /// The box by which a seller declines the collection's royalty. `form` is the id of the form that it belongs to.
    pub fn royalty_choice(&self, form: &str, royalty: Option<Royalty>) -> Markup {
        let royalty = royalty.map(|it| (it.percent(), self.app.game().name(it.receiver)));
        html! {
            @if let Some((percent, receiver)) = royalty.filter(|(_, receiver)| !self.is_me(receiver)) {
                label.tick {
                    input id={ (form) "-royalty" } form=(form) type="checkbox" name="pays_royalty" checked;
                    span { "Pay the royalty of " (percent) " to " (user(&receiver)) ", out of the price" }
                }
            }
        }
    }
}
