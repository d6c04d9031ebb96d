//! One player: their cards, their rules, and what they have done.

use axum::response::Response;
use maud::{Markup, html};
use muac::activity::Topic;
use muac::chain::Account;
use muac::report::{RuleReport, short_name};

use crate::server::action::Action;
use crate::server::error::Reply;
use crate::server::page::parts::{self, Paging, Visit, empty, picture, title, user};
use crate::server::page::routes::card_link;
use crate::server::params::Params;

const ROWS_PER_PAGE: usize = 24;
const ENTRIES_PER_PAGE: usize = 10;

pub async fn page(visit: Visit, query: Params) -> Response {
    visit.screen(&short_name(query.text("name").unwrap_or("Player")), content(&visit, &query).await)
}

async fn content(visit: &Visit, query: &Params) -> Reply<Markup> {
    let (name, viewer) = (query.name("name")?, &visit.viewer);
    let [of_cards, of_rules] = ["cards", "rules"].map(|key| Paging::keyed(query, key, ROWS_PER_PAGE));
    let screen = ["name", "cards", "rules"].map(|key| (key, query.text(key).unwrap_or_default()));
    let account = visit.app.account(&name)?;
    let mut status =
        visit.app.read(async move |follower| follower.read(|snapshot| snapshot.public_status(account))).await?;
    status.rules.retain(RuleReport::is_usable);
    let feed =
        parts::feed(&visit.viewer, Topic::Player(account), query, ENTRIES_PER_PAGE, ("/player", &screen)).await?;
    let marks = marks(visit, account)?;
    let (they, their) = if visit.player == Some(account) { ("You", "Your") } else { ("They", "Their") };
    Ok(html! {
        div.heading { div { h1 { (user(&visit.app.game().name(account))) } p.muted { code { (account) } } } }
        div #profile.stack data-live {
            @if status.holds.is_empty() { (empty(&format!("{they} have no card in the vault."), html! {})) }
            ul.grid {
                @for (card, count) in of_cards.of(viewer.in_order(&status.holds)) {
                    li { a.tile href=(card_link(card)) { (picture(card)) span.owned { "×\u{a0}" (count) } span.title { (title(&viewer.title(card))) } } }
                }
            }
            (of_cards.links(status.holds.len(), "/player", &screen))
            (marks)
            section #terms.panel {
                h2 { (their) " terms" }
                @if status.rules.is_empty() { p.muted { (they) " have no rules." } }
                ul.rows { @for rule in of_rules.of(&status.rules) { li { (viewer.rule(rule)) } } }
                (of_rules.links(status.rules.len(), "/player", &screen))
            }
            section.panel { h2 { "Activity" } (feed) }
        }
    })
}

/// On the viewer's own profile, those whom they have marked. On another's, the buttons that mark that player.
fn marks(visit: &Visit, account: Account) -> Reply<Markup> {
    let Some(player) = visit.player else { return Ok(html! {}) };
    let marked = visit.app.follower.read(|snapshot| snapshot.marked_by(player))?;
    let button = |predicate: &str, other: Account, holds: bool| {
        let action = Action::Mark { predicate: predicate.to_owned(), other: other.to_string(), holds };
        let verb = if holds { "Mark as" } else { "Unmark as" };
        html! { button.button.quiet id={ "mark-" (hex::encode(predicate)) "-" (other) } data-action=(action.json()) data-title=(verb) { (verb) " " (parts::name(predicate)) } }
    };
    Ok(html! {
        @for (predicate, others) in &marked {
            @if player != account { p { (button(predicate, account, !others.contains(&account))) } } @else {
                section.panel {
                    h2 { "Those whom you mark as " (parts::name(predicate)) }
                    @if others.is_empty() { p.muted { "Nobody yet. Mark a player on their profile." } }
                    ul.rows { @for &other in others { li { span.grow { (visit.viewer.who(&visit.app.game().name(other))) } (button(predicate, other, false)) } } }
                }
            }
        }
    })
}
