//! One collection: its tokens, its floor and best bid, the player's own tokens, offers for any of them, and its activity.

use std::borrow::Cow;

use axum::response::Response;
use maud::{Markup, html};
use muac::Token;
use muac::activity::Topic;
use muac::chain::Account;
use muac::flow::CollectionReport;
use muac::interface::tokens::Criterion;
use muac::prover::text::printable;
use muac::report::{Money, short_name};

use super::own_terms;
use super::shelf::shelf;
use crate::server::action::Action;
use crate::server::error::Reply;
use crate::server::page::parts::{self, Visit, money, name, notice, picture, user};
use crate::server::page::routes::card_link;
use crate::server::params::Params;

/// More of a player's own tokens are only counted.
const OWN_SHOWN: usize = 12;
/// About one screen of a phone.
const ENTRIES_PER_PAGE: usize = 8;

pub async fn page(visit: Visit, query: Params) -> Response {
    let visit = visit.among_tokens();
    visit.screen(&short_name(query.text("name").unwrap_or("Collection")), content(&visit, &query).await)
}

async fn content(visit: &Visit, query: &Params) -> Reply<Markup> {
    let collection = visit.app.collection(query.name("name")?).await?;
    let tokens = shelf(visit, query, Some(&collection)).await?;
    let (own, offer) = match visit.player {
        Some(player) => for_player(visit, player, &collection, query).await?,
        None => Default::default(),
    };
    let (topic, screen) = (Topic::Collection(collection.address), [("name", collection.name.as_str())]);
    let feed = parts::feed(&visit.viewer, topic, query, ENTRIES_PER_PAGE, ("/collection", &screen)).await?;
    Ok(html! {
        p { a.back href="/" { "← Market" } }
        div.heading { div { h1 { (user(&collection.name)) } p.muted { code { (collection.address) } } }
            @if visit.player.is_some() { a.button href="#offer" { "Make an offer" } }
        }
        (caution(&collection))
        div #collection.stack data-live {
            dl.figures {
                div { dt { "Floor" } dd #floor { @if let Some(it) = &collection.floor { (money(&it.amount)) } @else { "None" } } }
                div { dt { "Best bid" } dd #top-bid { @if let Some(it) = &collection.best_bid { (money(&it.amount)) } @else { "None" } } }
                div { dt { "In the vault" } dd { (collection.held) } }
                @if let Some(it) = visit.app.settings.catalog.royalties.of(collection.address) { div { dt { "Royalty" } dd #royalty { (it.percent()) } } }
            }
            (own)
        }
        (tokens)
        div #offer.stack data-live { (offer) section #feed.panel { h2 { "Activity" } (feed) } }
    })
}

/// A look-alike has the pictures of the real collection, and never its address.
pub fn caution(collection: &CollectionReport) -> Markup {
    let words = format!(
        "the operator hasn't named this collection. Anyone can make one that looks like another, so check its address: `{}`",
        collection.address
    );
    html! { @if !collection.is_named { (notice("warn", &words)) } }
}

/// The player's tokens of the collection, and the forms for an offer for any of it, or for any with the chosen trait.
async fn for_player(
    visit: &Visit,
    player: Account,
    collection: &CollectionReport,
    query: &Params,
) -> Reply<(Markup, Markup)> {
    let (app, address) = (&visit.app, collection.address);
    let (whole, _) = app.whole_collection(player, address).await?;
    let look = async move |follower: muac::Follower| {
        let (game, mut snapshot, mut outside) = (follower.game(), Cow::Borrowed(&*whole), Vec::new());
        for id in game.vault().owned_in(address, player).await? {
            let token = Token { collection: address, id };
            let known = snapshot.resource_of(&Criterion::Token(token.clone()));
            let token = known.unwrap_or_else(|| game.add_token(snapshot.to_mut(), &token));
            outside.push(snapshot.market().resource_name(token).to_owned());
        }
        Ok((game.user_status(&whole, player).await?, outside))
    };
    let (status, mut outside) = app.read(look).await?;
    outside.sort_by(|a, b| muac::report::by_name(a, b));
    let prefix = format!("{}#", collection.name);
    let inside: Vec<&str> = visit
        .viewer
        .in_order(&status.holds)
        .into_iter()
        .map(|(token, _)| token)
        .filter(|it| it.starts_with(&prefix))
        .collect();

    let traits: Vec<String> = query.texts("trait").map(str::to_owned).collect();
    let set =
        (!traits.is_empty()).then(|| app.game().note_traits(&app.settings.catalog, collection, &traits).ok()).flatten();
    let any = format!("any {}", set.as_ref().unwrap_or(&collection.name));
    let subject = own_terms::Subject { resource: &any, ..Default::default() };
    let offer = html! {
        p.notice.open {
            @if set.is_some() { "An offer here is for any token with " (name(&traits.join(" and "))) ". It doesn't cover tokens that are minted later." }
            @else if !traits.is_empty() { "No token has all these traits. An offer here is for any token of this collection." }
            @else { "An offer here is for any token of this collection, also one that is minted later." }
        }
        (own_terms::panel(visit, &subject, &status, &outside))
    };
    Ok((own_tokens(visit, collection, &inside, &outside, status.money.as_ref()), offer))
}

fn own_tokens(
    visit: &Visit,
    collection: &CollectionReport,
    inside: &[&str],
    outside: &[String],
    balance: Option<&Money>,
) -> Markup {
    let all: Vec<&str> = inside.iter().copied().chain(outside.iter().map(String::as_str)).collect();
    let deposit = Action::Deposit { card: format!("any {}", collection.address), count: outside.len(), copy: None };
    html! {
        @if !all.is_empty() {
            section #own.panel {
                h2 { "Your tokens" }
                p.muted { "Pick one to see all that it would get you." }
                div.chips {
                    @for (position, token) in all.iter().enumerate().take(OWN_SHOWN) {
                        a.chip href=(card_link(token)) {
                            (picture(token))
                            span { (name(&token[collection.name.len()..])) @if position >= inside.len() { span.muted { " (outside)" } } }
                        }
                    }
                    @if all.len() > OWN_SHOWN { span.muted { "and " (all.len() - OWN_SHOWN) " more" } }
                }
                @if !outside.is_empty() {
                    p { button #deposit-all.button.quiet data-action=(deposit.json()) data-title="Deposit" { "Deposit all" } }
                }
                @if let Some(balance) = balance.filter(|_| !inside.is_empty()) { (listing_form(visit, collection, inside, balance)) }
            }
        }
    }
}

/// Lists or reprices any number of the player's tokens with one signature.
fn listing_form(visit: &Visit, collection: &CollectionReport, tokens: &[&str], balance: &Money) -> Markup {
    let action = Action::List { gives: Vec::new(), price: String::new(), no_royalty: false };
    html! {
        details #listing {
            summary { "Sell several" }
            form #listing-form.stack data-action=(action.json()) data-title="Put them up for sale" {
                fieldset {
                    legend.muted { "Each goes on sale at this price, in place of any price that it has." }
                    div.chips.many {
                        @for token in tokens {
                            label.chip.choice id={ "list-" (hex::encode(token)) } {
                                input type="checkbox" name="gives" value=(token);
                                (picture(token)) span { (name(&token[collection.name.len()..])) }
                            }
                        }
                    }
                }
                div.amount-form {
                    label.field { "Price of each, in " (printable(balance.symbol())) input #list-price name="price" inputmode="decimal" autocomplete="off" required; }
                    button #list.button.quiet { "Sell them" }
                }
                (visit.viewer.royalty_choice("listing-form", visit.app.settings.catalog.royalties.of(collection.address)))
            }
        }
    }
}
