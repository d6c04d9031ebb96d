//! The player's cards, in the vault and outside it, their money, and all their terms that can take either.

use std::collections::BTreeMap;

use axum::response::Response;
use maud::{Markup, html};
use muac::chain::{Account, ChainInfo};
use muac::flow::UserStatus;
use muac::prover::text::printable;
use muac::report::{TokenReport, WishState};

use crate::server::action::Action;
use crate::server::error::Reply;
use crate::server::page::parts::{Paging, Viewer, Visit, amount_form, empty, money, name, picture, title, token, user};
use crate::server::page::routes::{card_link, player_link};
use crate::server::params::Params;

const ROWS_PER_PAGE: usize = 24;
const COPIES_SHOWN: usize = 50;
/// The keys of the lists' pages in the query.
const LISTS: [&str; 4] = ["inside", "outside", "wishes", "rules"];

pub async fn page(visit: Visit, query: Params) -> Response {
    let content = async |player: Account| -> Reply<Markup> {
        let status = visit
            .app
            .read(async move |follower| follower.game().user_status(&*follower.share()?, player).await)
            .await?;
        Ok(content(&visit.viewer, &status, visit.app.game().info(), &query))
    };
    visit.own_screen("My cards", content).await
}

/// Where a card is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Inside,
    Outside,
}

impl Place {
    /// What takes a card from here to the other place.
    fn verb(self) -> &'static str {
        if self == Self::Inside { "Withdraw" } else { "Deposit" }
    }

    fn action(self, card: &str, token: Option<&TokenReport>) -> Action {
        let (card, copy) = (card.to_owned(), token.map(|it| (it.collection, it.token.clone())));
        match self {
            Self::Inside => Action::Withdraw { card, count: 1, copy },
            Self::Outside => Action::Deposit { card, count: 1, copy },
        }
    }
}

fn content(viewer: &Viewer, status: &UserStatus, chain: &ChainInfo, query: &Params) -> Markup {
    let (inside, outside) = (viewer.in_order(&status.holds), viewer.in_order(status.outside.iter().flatten()));
    let rules: Vec<_> = status.other_rules().collect();
    // The open ones come first, since only they can take something.
    let mut wishes: Vec<_> = status.wishes.iter().rev().collect();
    wishes.sort_by_key(|wish| wish.state != WishState::Open);
    let pages = LISTS.map(|key| (key, query.text(key).unwrap_or_default()));
    let [of_inside, of_outside, of_wishes, of_rules] = LISTS.map(|key| Paging::keyed(query, key, ROWS_PER_PAGE));
    let links = |paging: Paging, total: usize| paging.links(total, "/cards", &pages);
    html! {
        div.heading { div { h1 { "My cards" } p.muted { "Only cards in the vault take part in exchanges. You can take yours out at any time." } }
            p.inline { a.button href="/inbox" { "Offers for them" } a.button.quiet href=(player_link(&status.address.to_string())) { "My profile" } }
        }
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
                    ul.rows { @for &(card, _) in of_inside.of(&inside) { (holding(viewer, Place::Inside, card, &status.tokens)) } }
                    (links(of_inside, inside.len()))
                }
                section #outside.panel {
                    h2 { "Outside the vault" }
                    @if outside.is_empty() { (empty("You have no card to deposit.", html! {})) }
                    ul.rows { @for &(card, _) in of_outside.of(&outside) { (holding(viewer, Place::Outside, card, &status.outside_tokens)) } }
                    (links(of_outside, outside.len()))
                }
            }
            section #wishes.panel {
                h2 { "Wishes, bids and sales" }
                @if status.wishes.is_empty() { (empty("Where no exchange gets you a card, you can wish for it.", html! { a.button.quiet href="/" { "To the market" } })) }
                ul.rows { @for wish in of_wishes.of(&wishes) { (viewer.wish_row(wish, status)) } }
                (links(of_wishes, wishes.len()))
            }
            @if !rules.is_empty() {
                section #other-rules.panel {
                    h2 { "Other rules that can take your cards or money" }
                    ul.rows { @for rule in of_rules.of(&rules) { (viewer.rule_row(rule)) } }
                    (links(of_rules, rules.len()))
                }
            }
            (account(status, chain))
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

fn holding(viewer: &Viewer, place: Place, card: &str, all: &Option<BTreeMap<String, Vec<TokenReport>>>) -> Markup {
    let (verb, tokens) = (place.verb(), all.as_ref().and_then(|all| all.get(card)).map_or(&[][..], Vec::as_slice));
    // An id that stays with the card lets its field keep what was typed when the list changes.
    let (id, count) = (format!("{}-{}", verb.to_lowercase(), hex::encode(card)), tokens.len());
    html! {
        li id={ (id) "-row" } {
            a.holding.grow href=(card_link(card)) { (picture(card)) span { (title(&viewer.title(card))) " " span.muted { "×\u{a0}" (count) } } }
            form.inline id={ (id) "-form" } data-action=(place.action(card, None).json()) data-title=(verb) {
                @if count > 1 { input id={ (id) "-count" } type="number" name="count" value="1" min="1" max=(count) required aria-label={ "How many " (printable(&viewer.title(card))) }; }
                button.button.quiet id=(id) { (verb) span.unseen { " " (name(&viewer.title(card))) } }
            }
            (copies(viewer, place, card, tokens))
        }
    }
}

fn copies(viewer: &Viewer, place: Place, card: &str, tokens: &[TokenReport]) -> Markup {
    let verb = place.verb();
    html! {
        details.copies {
            summary.muted.small { @if let [only] = tokens { (only.words()) } @else { "Pick a copy" span.unseen { " of " (name(&viewer.title(card))) } } }
            @for (position, it) in tokens.iter().take(COPIES_SHOWN).enumerate() {
                p.inline id={ "token-" (it.collection) "-" (it.token) } {
                    span.grow { (token(it)) @if position == 0 && place == Place::Inside { " " span.badge { "next to leave" } } }
                    button.button.quiet data-action=(place.action(card, Some(it)).json()) data-title=(verb) { (verb) " token " (it.token) }
                }
            }
            @if tokens.len() > COPIES_SHOWN { p.muted.small { "The command line can pick one of the other " (tokens.len() - COPIES_SHOWN) "." } }
        }
    }
}
