//! Cards and people as one viewer sees them: cards by their titles, the viewer as "you", and others as links.

use std::collections::BTreeMap;
use std::sync::Arc;

use maud::{Markup, html};
use muac::catalog::plain;
use muac::chain::Account;
use muac::flow::{Custody, Price};
use muac::report::{Money, TokenReport, by_name, short_name};

use super::text::{name, title, user};
use crate::server::app::App;
use crate::server::page::routes::{card_link, picture_path, player_link};

#[derive(Clone)]
pub struct Viewer {
    pub(super) app: Arc<App>,
    /// The viewer's name and address, either of which a report may have.
    me: Vec<String>,
}

pub fn picture(card: &str) -> Markup {
    html! { img.face src=(picture_path(card)) alt="" loading="lazy" width="320" height="320"; }
}

pub fn money(amount: &Money) -> Markup {
    html! { span.amount { (name(&amount.to_string())) } }
}

/// A price that isn't proved the lowest mustn't look final.
pub fn price(price: &Price) -> Markup {
    html! { (money(&price.amount)) @if !price.cheapest { span.muted { " or less" } } }
}

pub fn token(token: &TokenReport) -> Markup {
    html! { span.token title={ "Collection " (token.collection) } { (token.words()) } }
}

impl Viewer {
    pub fn new(app: &Arc<App>, player: Option<Account>) -> Self {
        Self { app: app.clone(), me: player.into_iter().flat_map(|it| [app.game().name(it), it.to_string()]).collect() }
    }

    pub fn is_me(&self, name: &str) -> bool {
        self.me.iter().any(|me| me == name)
    }

    /// A token of a collection without a name goes by the ends of its address. A warning has the whole of that.
    pub fn title(&self, card: &str) -> String {
        match card.split_once('#').filter(|(collection, _)| collection.parse::<Account>().is_ok()) {
            Some((address, id)) => format!("{}#{id}", short_name(address)),
            None => self.app.settings.catalog.title(card).to_owned(),
        }
    }

    /// The cards with their counts, in the order of their titles.
    pub fn in_order<'c, C: Copy + 'c>(
        &self,
        counts: impl IntoIterator<Item = (&'c String, &'c C)>,
    ) -> Vec<(&'c str, C)> {
        let mut cards: Vec<(&str, C)> = counts.into_iter().map(|(card, &count)| (card.as_str(), count)).collect();
        cards.sort_by(|(a, _), (b, _)| by_name(&plain(&self.title(a)), &plain(&self.title(b))));
        cards
    }

    /// The counts under the cards' titles, with money, as in "2 Spell Book and 5 UNIT".
    pub fn goods(&self, cards: &BTreeMap<String, usize>, money: Option<&Money>) -> String {
        let mut titled = BTreeMap::<String, usize>::new();
        cards.iter().for_each(|(card, count)| *titled.entry(self.title(card)).or_default() += count);
        muac::report::goods(&titled, money)
    }

    /// What enters or leaves the vault, as in "Spell Book, token 7".
    pub fn custody(&self, custody: &Custody) -> String {
        let mut custody = custody.clone();
        custody.tokens.iter_mut().for_each(|it| it.resource = self.title(&it.resource));
        custody.summary()
    }

    /// "you", or a link to their profile.
    pub fn who(&self, player: &str) -> Markup {
        html! { @if self.is_me(player) { strong { "you" } } @else { a.who href=(player_link(player)) { (user(player)) } } }
    }

    /// As in "bob gives" and "You give".
    pub fn does(&self, player: &str, verb: &str) -> Markup {
        html! { @if self.is_me(player) { strong { "You" } " " (verb) } @else { (self.who(player)) " " (verb) "s" } }
    }

    pub fn card(&self, card: &str) -> Markup {
        html! { a href=(card_link(card)) { (name(&self.title(card))) } }
    }

    /// A small picture with its card's title.
    pub fn chip(&self, card: &str, count: usize) -> Markup {
        html! { span.chip { (picture(card)) span { (count) " " (title(&self.title(card))) } } }
    }

    pub fn chips(&self, counts: &BTreeMap<String, usize>, amount: Option<&Money>) -> Markup {
        html! {
            div.chips {
                @for (card, &count) in counts { (self.chip(card, count)) }
                @if let Some(amount) = amount { span.chip.money { (money(amount)) } }
                @if counts.is_empty() && amount.is_none() { span.muted { "Nothing" } }
            }
        }
    }

    /// One transfer as a sentence.
    pub fn transfer(&self, from: &str, card: &str, amount: Option<&Money>, to: &str) -> Markup {
        html! {
            @match amount {
                Some(amount) => { (self.does(from, "pay")) " " (money(amount)) },
                None => { (self.does(from, "give")) " " (self.card(card)) },
            }
            " to " (self.who(to))
        }
    }
}
