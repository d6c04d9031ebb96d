//! The library's warnings and refusals in a player's words: with "you" for the viewer, and with the cards' titles.

use maud::{Markup, html};
use muac::Error;
use muac::error::{Denial, InputError};
use muac::flow::TradeError;
use muac::report::short_name;

use super::failure;
use super::text::notice;
use super::viewer::Viewer;
use crate::failure::Failure;

impl Viewer {
    /// Each of a plan's warnings as a notice.
    pub fn warnings(&self, warnings: &[String]) -> Markup {
        html! { @for it in warnings { (notice("warn", &self.warning(it).unwrap_or_else(|| it.clone()))) } }
    }

    pub fn failure(&self, failure: &Failure) -> Markup {
        match self.refusal(&failure.error) {
            Some(words) => failure::failure_saying(&words, failure),
            None => failure::failure(failure),
        }
    }

    /// `None` where the library's own words will do.
    fn warning(&self, warning: &str) -> Option<String> {
        let unsealed = |verb: &str| Some(warning.rsplit_once(&format!(" {verb} sealed, so the operator "))?.0);
        let beware = |cards: &str| {
            format!("the operator can add more copies of {cards}, and could make a worthless token count as one")
        };
        if let Some(card) = unsealed("isn't") {
            return Some(beware(self.title(card)));
        }
        if let Some(cards) = unsealed("aren't") {
            let (first, last) = cards.rsplit_once(" and ")?;
            let first: Vec<&str> = first.split(", ").map(|card| self.title(card)).collect();
            return Some(beware(&format!("{} and {}", first.join(", "), self.title(last))));
        }
        if let Some((bidder, rest)) = warning.split_once(" bids up to ") {
            return Some(format!("{} bids up to {rest}", short_name(bidder)));
        }
        let (user, card) = warning.rsplit_once(", but holds none")?.0.split_once(" offers ")?;
        self.is_me(user).then(|| format!("you offer {}, but hold none", self.title(card)))
    }

    /// `None` where the error isn't about the viewer.
    fn refusal(&self, error: &Error) -> Option<String> {
        let (user, words) = match error {
            Error::Denied(denial) => self.denial(denial)?,
            Error::Input(InputError::NoSuchRule { owner, id }) => (owner, format!("you have no rule #{id}")),
            Error::Trade(TradeError::NotListed(user)) => (user, "you have none of the list's items".to_owned()),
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
                let card = card.as_deref().map_or("card", |card| self.title(card));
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
