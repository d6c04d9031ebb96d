//! The library's warnings and refusals in a player's words: with "you" for the viewer, and with the cards' titles.

use maud::{Markup, html};
use muac::Error;
use muac::error::{Denial, InputError};
use muac::flow::TradeError;
use muac::prover::text::listed;
use muac::report::{Reason, Warning, short_name};

use super::failure;
use super::text::{notice, verbatim_notice};
use super::viewer::Viewer;
use crate::failure::Failure;

impl Viewer {
    /// Each of a plan's warnings as a notice.
    pub fn warnings(&self, warnings: &[Warning]) -> Markup {
        html! { @for it in warnings { (self.warning(it)) } }
    }

    /// Why there is no exchange, as a sentence.
    pub fn reason(&self, reason: &Reason) -> String {
        let mut reason = reason.clone();
        match &mut reason {
            Reason::NobodyHolds { card, .. }
            | Reason::NobodyElseHolds { card }
            | Reason::TooFewHeld { card, .. }
            | Reason::NobodyOffers { card } => *card = self.title(card),
            Reason::NoChain { user, .. } if self.is_me(user) => *user = "you".to_owned(),
            Reason::LapsesTooSoon { owner, .. } => *owner = short_name(owner),
            _ => {}
        }
        reason.to_string()
    }

    pub fn failure(&self, failure: &Failure) -> Markup {
        match self.refusal(&failure.error) {
            Some(words) => failure::failure_saying(&words, failure),
            None => failure::failure(failure),
        }
    }

    fn warning(&self, warning: &Warning) -> Markup {
        let words = match warning {
            Warning::Unsealed { cards, others } => {
                let titles = cards.iter().map(|card| self.title(card));
                let cards = listed(titles.chain((*others > 0).then(|| format!("{others} others"))));
                format!("the operator can add more copies of {cards}, and could make a worthless token count as one")
            }
            Warning::OfferNotHeld { user, card, .. } if self.is_me(user) => {
                format!("you offer {}, but hold none", self.title(card))
            }
            Warning::ItemsLacking { user, cards } if self.is_me(user) => {
                format!("you have no {}, so that can't trade", listed(cards.iter().map(|it| self.title(it))))
            }
            Warning::HigherBid { bid, price } => {
                let bidder = short_name(&bid.user);
                let words =
                    format!("{bidder} bids up to {}, and a sale pays you only your price of {price}.", bid.amount);
                return verbatim_notice("warn", &words);
            }
            other => other.to_string(),
        };
        notice("warn", &words)
    }

    /// `None` where the error isn't about the viewer.
    fn refusal(&self, error: &Error) -> Option<String> {
        let (user, words) = match error {
            Error::Denied(denial) if let Denial::NoBid { card } = &**denial => {
                return Some(Denial::NoBid { card: self.title(card) }.to_string());
            }
            Error::Denied(denial) => self.denial(denial)?,
            Error::Input(InputError::NoSuchRule { owner, id }) => (owner, format!("you have no rule #{id}")),
            Error::Trade(TradeError::NotListed(user)) => (user, "no user of the list has your address".to_owned()),
            _ => return None,
        };
        self.is_me(user).then_some(words)
    }

    /// Whom it is about, and its words to them.
    fn denial<'d>(&self, denial: &'d Denial) -> Option<(&'d String, String)> {
        let only = |found: usize| if found == 0 { "no".to_owned() } else { format!("only {found}") };
        Some(match denial {
            Denial::TooFewFunds { user, has, needs, .. } => {
                let needs = needs.as_deref().unwrap_or("more than that");
                (user, format!("you have too few funds: you can spend {has}, and this needs {needs}"))
            }
            Denial::TooFewOutside { owner, card, found, .. } => {
                let card = card.as_deref().map_or("card".to_owned(), |card| self.title(card));
                (owner, format!("found {} {card} of yours outside the vault", only(*found)))
            }
            Denial::TooFewHeld { owner, card, found } => {
                (owner, format!("you hold {} {} in the vault", only(*found), self.title(card)))
            }
            Denial::TokenNotHeld { owner, card } => {
                (owner, format!("you hold no such {} in the vault", self.title(card)))
            }
            Denial::NothingHeld { owner } => (owner, "you hold nothing in the vault".to_owned()),
            Denial::NothingToGive { owner, card } => {
                (owner, format!("you have no {} to give, in the vault or outside it", self.title(card)))
            }
            Denial::TooFewCoins { owner, has } => (owner, format!("you have only {has} outside the vault")),
            Denial::BalanceTooLow { owner, has } => (owner, format!("you have only {has} in the vault")),
            _ => return None,
        })
    }
}
