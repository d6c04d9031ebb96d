//! What a player sees of a plan before they sign it.

use maud::{Markup, html};
use muac::flow::{Changed, Custody, Revoked, RulesChanged, Sold, Wished};
use muac::report::Settlement;

use super::failure::problems;
use super::text::{name, notice, user, verbatim_notice};
use super::viewer::{Viewer, money};

const TOKENS_NAMED: usize = 12;

/// A report that the page can put to a player.
pub trait Shown: Send + Sync {
    fn preview(&self, viewer: &Viewer) -> Markup;
}

impl Shown for Settlement {
    fn preview(&self, viewer: &Viewer) -> Markup {
        html! { (viewer.give_and_get(&self.deal)) details { summary { (self.deal.heading().1) } (viewer.transfers(&self.deal)) } }
    }
}

impl Shown for Sold {
    fn preview(&self, viewer: &Viewer) -> Markup {
        html! {
            (self.exchange.preview(viewer))
            @if !self.deposited.tokens.is_empty() { p { "This is deposited first:" } (self.deposited.preview(viewer)) }
            (viewer.listing("This takes back:", &self.replaced))
        }
    }
}

impl Shown for Custody {
    fn preview(&self, viewer: &Viewer) -> Markup {
        html! {
            div.chips { @for run in self.tokens.chunk_by(|a, b| a.resource == b.resource) { (viewer.chip(&run[0].resource, run.len())) } @if let Some(amount) = &self.money { span.chip.money { (money(amount)) } } }
            @for it in self.tokens.iter().take(TOKENS_NAMED) { p.muted.small { (name(&viewer.title(&it.resource))) ": token " (it.token) " of " (user(&it.collection.to_string())) } }
            (viewer.offering("what you deposit", &self.rules))
        }
    }
}

impl Shown for Wished {
    fn preview(&self, viewer: &Viewer) -> Markup {
        html! {
            (notice("good", &format!("Your {}: {}", self.wish.kind(), viewer.wish_words(&self.wish))))
            p { @if self.wish.only_for.is_none() { "Anyone" } @else { "They" } " may meet it once, without asking you again." }
            @if !self.deposited.tokens.is_empty() { p { "This is deposited first:" } (self.deposited.preview(viewer)) }
            (viewer.offering("what this brings you", &self.offered_by))
            (viewer.listing("This takes back:", &self.replaced))
            (viewer.cheaper(&self.cheaper))
            @if !self.others.is_empty() { div.notice.warn { (viewer.listing("These stay as well, and each can be met beside this one:", &self.others)) } }
            @if self.cheaper.len() + self.others.len() > 0 { p { "To have only one, cancel this and change the one that stands." } }
        }
    }
}

impl Shown for RulesChanged {
    fn preview(&self, viewer: &Viewer) -> Markup {
        html! {
            @if !self.too_late.is_empty() { p { "An exchange has used this up already. Removing it only returns its storage deposit." } }
            (viewer.rules("warn", &self.removed_barters))
            (viewer.rules("good", &self.added_barters))
            (viewer.offering("what this brings you", &self.offered_by))
            (viewer.cheaper(&self.cheaper))
            @if let Some(found) = &self.problems { (problems(found)) }
        }
    }
}

impl Shown for Revoked {
    fn preview(&self, _: &Viewer) -> Markup {
        html! { p { "Your cards in the vault stay there. Your next deposit will ask for a new approval." } }
    }
}

impl Shown for Changed {
    fn preview(&self, _: &Viewer) -> Markup {
        html! { p { "Everyone can see this, and your rules that ask for it follow it at once:" } (verbatim_notice("good", &self.words)) }
    }
}
