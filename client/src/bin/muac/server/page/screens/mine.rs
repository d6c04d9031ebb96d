//! The player's cards, in the vault and outside it, their money, and their wishes.

use std::collections::BTreeMap;

use axum::response::Response;
use maud::{Markup, html};
use muac::chain::{Account, ChainInfo};
use muac::flow::UserStatus;
use muac::prover::text::printable;
use muac::report::{TokenReport, WishState};

use crate::server::error::Reply;
use crate::server::page::action::Action;
use crate::server::page::parts::{Paging, Viewer, Visit, amount_form, empty, money, name, picture, title, token, user};
use crate::server::page::routes::card_link;
use crate::server::params::Params;

const ROWS_PER_PAGE: usize = 24;
const COPIES_SHOWN: usize = 50;

pub async fn page(visit: Visit, query: Params) -> Response {
    let content = async |player: Account| -> Reply<Markup> {
        let status = visit
            .app
            .read(async move |follower| follower.game().user_status(&*follower.share()?, player).await)
            .await?;
        Ok(content(&visit.viewer, &status, visit.app.game().info(), &Paging::new(&query, ROWS_PER_PAGE)))
    };
    visit.own_screen("My cards", content).await
}

fn content(viewer: &Viewer, status: &UserStatus, chain: &ChainInfo, paging: &Paging) -> Markup {
    let inside: Vec<(&String, usize)> = status.holds.iter().map(|(card, &count)| (card, count as usize)).collect();
    let outside: Vec<(&String, usize)> = status.outside.iter().flatten().map(|(card, &count)| (card, count)).collect();
    let longest = inside.len().max(outside.len()).max(status.wishes.len());
    html! {
        div.heading { div { h1 { "My cards" } p.muted { "Only cards in the vault take part in exchanges. You can take yours out at any time." } } }
        div #mine data-live {
            @if let Some(balance) = &status.money {
                section #money.panel {
                    h2 { "Your balance: " (money(balance)) }
                    div.fields {
                        (amount_form(&Action::DepositMoney { amount: String::new() }, "amount", "To deposit", balance.symbol(), "Deposit money"))
                        (amount_form(&Action::WithdrawMoney { amount: String::new() }, "amount", "To withdraw", balance.symbol(), "Withdraw money"))
                    }
                }
            }
            div.columns {
                section #inside.panel {
                    h2 { "In the vault" }
                    @if inside.is_empty() { (empty("You have no card in the vault.", html! {})) }
                    (cards(viewer, "Withdraw", &paging.of(inside), status.tokens.as_ref(), |card| Action::Withdraw { card, count: 1, copy: None }))
                }
                section #outside.panel {
                    h2 { "Outside the vault" }
                    @if outside.is_empty() { (empty("You have no card to deposit.", html! {})) }
                    (cards(viewer, "Deposit", &paging.of(outside), None, |card| Action::Deposit { card, count: 1 }))
                }
            }
            section #wishes.panel {
                h2 { "Wishes, bids and sales" }
                @if status.wishes.is_empty() { (empty("Where no exchange gets you a card, you can wish for it.", html! { a.button.quiet href="/" { "To the market" } })) }
                ul.rows {
                    @for wish in paging.of(status.wishes.iter().rev()) {
                        @let is_open = wish.state == WishState::Open;
                        li {
                            span.badge.good[wish.state == WishState::Met].open[is_open] { (wish.state.word()) }
                            span.grow { span.muted { "Your " (wish.kind()) ": " } (name(&viewer.wish_words(wish))) }
                            button.button.quiet id={ "wish-" (wish.id) } data-action=(Action::RemoveRule { id: wish.id }.json()) data-title={ "Remove the " (wish.kind()) } {
                                @if is_open { "Take back" } @else { "Remove" }
                            }
                        }
                    }
                }
            }
            (account(status, chain))
            (paging.links(longest, "/cards", &[]))
        }
    }
}

fn account(status: &UserStatus, chain: &ChainInfo) -> Markup {
    html! {
        section #account.panel {
            h2 { "Your account" }
            ul.rows {
                @if let Some(funds) = status.funds {
                    li { span.grow { "You have " strong { (name(&muac::format_amount(chain, funds))) } " for fees and storage deposits." } }
                }
                @for &collection in status.approved.iter().flatten() {
                    li {
                        span.grow { "The vault may move any of your tokens in the collection " code { (user(&collection.to_string())) } " when you deposit." }
                        button.button.quiet id={ "revoke-" (collection) } data-action=(Action::Revoke { collection }.json()) data-title="Take the approval back" { "End the approval" }
                    }
                }
            }
        }
    }
}

fn copies(viewer: &Viewer, card: &str, id: &str, tokens: &[TokenReport]) -> Markup {
    html! {
        details.copies {
            summary.muted.small { @if let [only] = tokens { (only.words()) } @else { "Pick a copy" span.unseen { " of " (name(viewer.title(card))) } } }
            @for (position, it) in tokens.iter().take(COPIES_SHOWN).enumerate() {
                @let action = Action::Withdraw { card: card.to_owned(), count: 1, copy: Some((it.collection, it.token.clone())) };
                p.inline {
                    span.grow { (token(it)) @if position == 0 { " " span.badge { "next to leave" } } }
                    button.button.quiet id={ (id) "-" (position) } data-action=(action.json()) data-title="Withdraw" { "Withdraw token " (it.token) }
                }
            }
            @if tokens.len() > COPIES_SHOWN { p.muted.small { "The command line can pick one of the other " (tokens.len() - COPIES_SHOWN) "." } }
        }
    }
}

fn cards(
    viewer: &Viewer,
    verb: &str,
    cards: &[(&String, usize)],
    tokens: Option<&BTreeMap<String, Vec<TokenReport>>>,
    action: fn(String) -> Action,
) -> Markup {
    html! {
        ul.rows {
            @for &(card, count) in cards {
                // An id that stays with the card lets its field keep what was typed when the list changes.
                @let id = format!("{}-{}", verb.to_lowercase(), hex::encode(card));
                li {
                    a.holding.grow href=(card_link(card)) { (picture(card)) span { (title(viewer.title(card))) " " span.muted { "×\u{a0}" (count) } } }
                    form.inline data-action=(action(card.clone()).json()) data-title=(verb) {
                        @if count > 1 { input id={ (id) "-count" } type="number" name="count" value="1" min="1" max=(count) required aria-label={ "How many " (printable(viewer.title(card))) }; }
                        button.button.quiet id=(id) { (verb) span.unseen { " " (name(viewer.title(card))) } }
                    }
                    @if let Some(tokens) = tokens.and_then(|all| all.get(card)) { (copies(viewer, card, &id, tokens)) }
                }
            }
        }
    }
}
