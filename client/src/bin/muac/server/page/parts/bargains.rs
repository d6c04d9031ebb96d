//! Others' bargains, each with the buttons that accept it.

use maud::{Markup, html};
use muac::flow::Bargain;
use muac::report::Money;

use super::text::{name, title};
use super::viewer::{Viewer, money, picture};
use crate::server::action::Action;

/// A token's own screen has the bargains for the rest.
const CHOICES_SHOWN: usize = 8;

impl Viewer {
    pub fn bargain_row(&self, bargain: &Bargain) -> Markup {
        let [earns, pays] = [&bargain.earns, &bargain.pays].map(|amount| amount.as_ref().map(Money::number));
        let accept = |card: &String| Action::AcceptBargain {
            card: card.clone(),
            gets: bargain.gets.clone(),
            earns: earns.clone(),
            pays: pays.clone(),
        };
        html! {
            li {
                div.grow.stack {
                    p {
                        (self.does(&bargain.user, "offer")) " "
                        @for (position, card) in bargain.gets.iter().enumerate() { @if position > 0 { " and " } (self.card(card)) }
                        @if let Some(amount) = &bargain.earns { " and " (money(amount)) }
                        " for " @if let Some(amount) = &bargain.pays { (money(amount)) " and " }
                        @if bargain.takes.len() > 1 { "any of these:" } @else { "this:" }
                    }
                    div.chips {
                        @for card in bargain.takes.iter().take(CHOICES_SHOWN) {
                            button.chip.choice data-action=(accept(card).json()) data-title="Accept the offer" {
                                (picture(card)) span { "Give " (title(&self.title(card))) span.unseen { " to " (name(&bargain.user)) } }
                            }
                        }
                    }
                }
            }
        }
    }
}
