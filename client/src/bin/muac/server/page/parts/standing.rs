//! A player's own wishes and rules as rows, each with the controls that change it or take it back.

use maud::{Markup, html};
use muac::flow::UserStatus;
use muac::prover::text::printable;
use muac::report::{RuleReport, WishReport, WishState};

use super::text::name;
use super::viewer::Viewer;
use crate::server::action::Action;

impl Viewer {
    pub fn wish_row(&self, wish: &WishReport, status: &UserStatus) -> Markup {
        let (id, kind, is_open) = (wish.id, wish.kind(), wish.state == WishState::Open);
        let removal = if is_open { Action::TakeBack { id } } else { Action::RemoveRule { id } };
        let verb = if is_open { "Take back" } else { "Remove" };
        html! {
            li id={ "row-" (id) } {
                span.badge.good[wish.state == WishState::Met].open[is_open] { (wish.state.word()) }
                div.grow {
                    p { span.muted { "Your " (kind) ": " } (name(&self.wish_words(wish))) }
                    @if let Some(rule) = status.rules.iter().find(|rule| rule.id == id) { (self.lack(rule)) }
                }
                @if is_open { (repricing(wish)) }
                button.button.quiet id={ "wish-" (id) } data-action=(removal.json()) data-title={ (verb) " the " (kind) } { (verb) }
            }
        }
    }

    pub fn rule_row(&self, rule: &RuleReport) -> Markup {
        let (id, is_usable) = (rule.id, rule.is_usable());
        let removal = if is_usable { Action::TakeBack { id } } else { Action::RemoveRule { id } };
        html! {
            li id={ "row-" (id) } {
                div.grow {
                    p { (self.rule(rule)) }
                    (self.lack(rule))
                    details { summary.muted.small { "Rule #" (id) (rule.standing()) } pre { (name(&rule.text)) } }
                }
                button.button.quiet id={ "rule-" (id) } data-action=(removal.json()) data-title="Remove the rule" {
                    "Remove" span.unseen { " rule " (id) }
                }
            }
        }
    }
}

/// The field for another amount, for a sale or a bid.
fn repricing(wish: &WishReport) -> Markup {
    let (key, label, amount) = match (&wish.price, &wish.pay) {
        (Some(price), _) => ("price", "New price", price),
        (None, Some(pay)) => ("pay", "New bid", pay),
        (None, None) => return html! {},
    };
    let (id, action) = (wish.id, Action::Reprice { id: wish.id, pay: None, price: None });
    html! {
        form.inline.reprice data-action=(action.json()) data-title={ "Change the " (wish.kind()) } {
            input id={ "amount-" (id) } name=(key) inputmode="decimal" autocomplete="off" required placeholder=(label) aria-label={ (label) ", in " (printable(amount.symbol())) };
            button.button.quiet id={ "change-" (id) } { "Change" }
        }
    }
}
