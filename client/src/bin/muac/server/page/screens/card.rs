//! One card: what it is, its prices, the ways to get it, and what a player can leave open for it.

use axum::response::Response;
use maud::{Markup, html};
use muac::activity::{Sale, Topic};
use muac::flow::{Price, Supply, UserStatus};
use muac::report::{WishReport, WishState};

use super::ways;
use crate::server::action::Action;
use crate::server::error::Reply;
use crate::server::page::parts::{self, Paging, Viewer, Visit, chart, empty, money, name, picture, title};
use crate::server::page::routes::{link, picture_path};
use crate::server::params::{self, Params};
use crate::server::shop::STRANGER;

const GIVERS_PER_PAGE: usize = 10;
const ENTRIES_PER_PAGE: usize = 6;

pub async fn page(visit: Visit, query: Params) -> Response {
    visit.screen(visit.viewer.title(query.text("name").unwrap_or("Card")), content(&visit, &query).await)
}

async fn content(visit: &Visit, query: &Params) -> Reply<Markup> {
    let (app, paging) = (&visit.app, Paging::keyed(query, "givers", GIVERS_PER_PAGE));
    let (card, mut offers) = (app.card(&query.name("name")?)?, app.cards(&query.names("offer")?)?);
    offers.sort();
    let mut supply = app.supply(visit.player, card.clone(), paging.range()).await?;
    if supply.givers.is_empty() && supply.total > 0 {
        supply = app.supply(visit.player, card.clone(), paging.within(supply.total).range()).await?;
    }
    let picks = ["offer", "pay", "from", "rules", "givers"]
        .into_iter()
        .flat_map(|key| query.texts(key).map(move |value| (key, value)));
    let screen: Vec<(&str, &str)> = [("name", card.as_str())].into_iter().chain(picks).collect();
    let feed =
        parts::feed(&visit.viewer, Topic::Card(card.clone()), query, ENTRIES_PER_PAGE, ("/card", &screen)).await?;
    let (trading, price) = match visit.player {
        None => {
            let wanted = app.wanted(STRANGER, vec![card.clone()], Vec::new()).within(visit.patience());
            let invitation = empty("Sign in to see what this card would take of yours.", visit.sign_in());
            (invitation, app.ways(STRANGER, wanted).await?.prices.remove(&card))
        }
        Some(player) => {
            let mut picked = app.wanted(player, vec![card.clone()], offers);
            (picked.pay, picked.from) =
                (query.text("pay").map(str::to_owned), query.text("from").map(params::name).transpose()?);
            picked.without_rules = query.text("rules") == Some(ways::RULES_OFF);
            picked.takes_shown_price = true;
            let status = app.read(async move |follower| follower.game().user_status(&*follower.share()?, player).await);
            let ((panels, price), status) =
                futures::try_join!(ways::panels(visit, player, picked.as_a_buyer()), status)?;
            (html! { (panels) (standing(visit, &supply, &status)) }, price)
        }
    };
    let portrait = portrait(visit, &supply, price.as_ref(), &app.sales(card.clone()).await?);
    Ok(html! {
        p { a.back href="/" { "← Market" } }
        div #card.detail data-live {
            (portrait)
            div.stack {
                (trading)
                section #givers.panel { (givers(visit, &supply)) (paging.links(supply.total, "/card", &screen)) }
                section #feed.panel { h2 { "Activity" } (feed) }
            }
        }
    })
}

fn portrait(visit: &Visit, supply: &Supply, price: Option<&Price>, sales: &[Sale]) -> Markup {
    let card = supply.resource.as_str();
    let description = visit.app.settings.catalog.description(card).cloned().unwrap_or_default();
    let has_money = visit.app.follower.read(|snapshot| snapshot.currency.is_some()).unwrap_or_default();
    html! {
        div.portrait {
            img.face src={ (picture_path(card)) "&size=large" } alt="" width="800" height="800";
            div {
                h1 { (title(visit.viewer.title(card))) }
                p.muted { (supply.held) " in the vault" @if description.title.is_some() { ", as " code { (name(card)) } } }
                @if let Some(text) = &description.description { p { (name(text)) } }
            }
            div.facts {
                div.chips { @for it in &description.traits { a.badge href=(link("/", &[("trait", &it.words())])) { (name(&it.words())) } } }
                @if has_money {
                    dl.figures {
                        div { dt { "Price" } dd #price { @if let Some(it) = price { (parts::price(it)) } @else { "None" } } }
                        div { dt { "Highest bid" } dd { @if let Some(it) = &supply.highest_bid { (money(&it.amount)) } @else { "None" } } }
                    }
                    div { (chart(sales)) }
                }
                p.muted.small { @if supply.sealed == Some(true) { "The operator can add no more copies." } @else { "The operator can add more copies." } }
            }
        }
    }
}

/// The player's open terms for the card, and new ones: a wish, a bid and a sale.
fn standing(visit: &Visit, supply: &Supply, status: &UserStatus) -> Markup {
    let (card, viewer) = (supply.resource.as_str(), &visit.viewer);
    let is_about_it = |wish: &&WishReport| wish.want.iter().chain(&wish.gives).any(|it| it == card);
    let open: Vec<_> = status.wishes.iter().filter(|it| it.state == WishState::Open).filter(is_about_it).collect();
    let has_sale = open.iter().any(|it| it.price.is_some() && it.gives.iter().any(|it| it == card));
    let has_bid = open.iter().any(|it| it.pay.is_some() && it.want.iter().any(|it| it == card));
    let is_own = status.holds.contains_key(card) || status.outside.as_ref().is_some_and(|it| it.contains_key(card));
    let wish = Action::Wish { want: vec![card.to_owned()], gives: Vec::new(), pay: None };
    let sale = Action::Sell { card: card.to_owned(), price: String::new() };
    html! {
        section #terms.panel {
            h2 { "Name your own terms" }
            p.muted { "Anyone can then meet them later, once, without asking you again." }
            @if !open.is_empty() { ul.rows.own { @for wish in &open { (viewer.wish_row(wish, status)) } } }
            @if let Some(bid) = supply.highest_bid.as_ref().filter(|_| is_own) {
                div #best-bid.notice.open.inline {
                    span.grow { (viewer.does(&bid.user, "bid")) " " (money(&bid.amount)) " for it." }
                    button #accept.button data-action=(Action::AcceptBid { card: card.to_owned() }.json()) data-title="Accept the bid" { "Accept the bid" }
                }
            }
            @if let Some(balance) = &status.money {
                div.fields {
                    (parts::amount_form(&wish, "pay", "Your bid", balance.symbol(), if has_bid { "Bid for another" } else { "Bid" }))
                    @if is_own { (parts::amount_form(&sale, "price", "Your price", balance.symbol(), if has_sale { "Sell another" } else { "Sell" })) }
                }
            }
            (wish_form(viewer, card, &wish, status))
        }
    }
}

fn wish_form(viewer: &Viewer, card: &str, wish: &Action, status: &UserStatus) -> Markup {
    let inside = viewer.in_order(&status.holds).into_iter().map(|(card, _)| card);
    let outside = viewer.in_order(status.outside.iter().flatten()).into_iter().map(|(card, _)| card);
    let mut choices: Vec<&str> = inside.chain(outside.filter(|&it| !status.holds.contains_key(it))).collect();
    choices.retain(|&choice| choice != card);
    if choices.is_empty() {
        return html! { p.muted { "A wish needs a card of yours to give, and you have no other." } };
    }
    html! {
        form #wish-form data-action=(wish.json()) data-title="Make a wish" {
            fieldset {
                legend.muted { "Pick cards of yours to give for it. Just one of them would go." }
                div.chips.many {
                    @for choice in choices {
                        label.chip.choice id={ "give-" (hex::encode(choice)) } {
                            input type="checkbox" name="gives" value=(choice);
                            (picture(choice)) span { (name(viewer.title(choice))) @if !status.holds.contains_key(choice) { span.muted { " (to deposit)" } } }
                        }
                    }
                }
            }
            button.button.quiet #wish { "Wish for it" }
        }
    }
}

fn givers(visit: &Visit, supply: &Supply) -> Markup {
    html! {
        h2 { "Who gives it" }
        @if supply.total == 0 { p.muted { "No rule gives this card yet." } }
        ul.rows {
            @for giver in &supply.givers {
                li {
                    p.grow {
                        @if let Some(rule) = &giver.barter { (visit.viewer.rule_of(&giver.user, rule)) }
                        @if visit.viewer.is_me(&giver.user) { " " a href="/cards#wishes" { "Change it" } }
                    }
                    span.badge.good[giver.holds > 0] { @if giver.holds > 0 { "holds " (giver.holds) } @else { "holds none" } }
                    @if giver.holds > 0 && visit.player.is_some() && !visit.viewer.is_me(&giver.user) {
                        a.button.quiet href=(link("/card", &[("name", &supply.resource), ("from", &giver.user)])) { "Get theirs" span.unseen { ": " (parts::user(&giver.user)) } }
                    }
                }
            }
        }
    }
}
