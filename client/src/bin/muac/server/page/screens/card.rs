//! One card or token: what it is, its prices, the ways to get it, and what a player can leave open for it.

use axum::response::Response;
use maud::{Markup, html};
use muac::activity::{Sale, Topic};
use muac::flow::{Price, Supply};

use super::{collection, own_terms, token, ways};
use crate::server::error::Reply;
use crate::server::page::parts::{self, Paging, Visit, chart, empty, money, name, title, user};
use crate::server::page::routes::{collection_link, link, picture_path};
use crate::server::params::{self, Params};
use crate::server::shop::STRANGER;

const GIVERS_PER_PAGE: usize = 10;
const ENTRIES_PER_PAGE: usize = 6;

pub async fn page(visit: Visit, query: Params) -> Response {
    let visit = if query.text("name").is_some_and(|name| name.contains('#')) { visit.among_tokens() } else { visit };
    visit.screen(&visit.viewer.title(query.text("name").unwrap_or("Card")), content(&visit, &query).await)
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
    let token = token::look_up(visit, card.clone()).await?;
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
            let (panels, outside) = match token.as_ref().filter(|token| token.owner == Some(player)) {
                Some(token) => (token::own_panel(visit, player, &card, token).await?, token.outside(&card)),
                None => (panels, Vec::new()),
            };
            let subject = own_terms::Subject {
                resource: &supply.resource,
                has_copies: supply.sealed.is_some(),
                highest_bid: supply.highest_bid.as_ref(),
                royalty: token.as_ref().and_then(|it| app.settings.catalog.royalties.of(it.collection.address)),
            };
            (html! { (panels) (own_terms::panel(visit, &subject, &status, &outside)) }, price)
        }
    };
    let portrait = portrait(visit, &supply, token.as_ref(), price.as_ref(), &app.sales(card.clone()).await?);
    Ok(html! {
        @match &token {
            Some(token) => {
                p { a.back href=(collection_link(&token.collection.name)) { "← " (user(&token.collection.name)) } }
                (collection::caution(&token.collection))
            },
            None => p { a.back href="/" { "← Market" } },
        }
        div #card.detail data-live {
            (portrait)
            div.stack {
                (trading)
                @if token.is_some() { (token::takers(visit, &supply)) }
                section #givers.panel { (givers(visit, &supply)) (paging.links(supply.total, "/card", &screen)) }
                section #feed.panel { h2 { "Activity" } (feed) }
            }
        }
    })
}

fn portrait(
    visit: &Visit,
    supply: &Supply,
    token: Option<&token::Known>,
    price: Option<&Price>,
    sales: &[Sale],
) -> Markup {
    let card = supply.resource.as_str();
    let catalog = &visit.app.settings.catalog;
    let description = token.map_or_else(|| catalog.description(card), |it| catalog.token_description(&it.token));
    let description = description.cloned().unwrap_or_default();
    let has_money = visit.app.follower.read(|snapshot| snapshot.currency.is_some()).unwrap_or_default();
    html! {
        div.portrait {
            img.face src={ (picture_path(card)) "&size=large" } alt="" width="800" height="800";
            div {
                h1 { (title(&visit.viewer.title(card))) }
                @match token {
                    Some(token) => p.muted { (token::whose(visit, token)) },
                    None => p.muted { (supply.held) " in the vault" @if description.title.is_some() { ", as " code { (name(card)) } } },
                }
                @if let Some(text) = &description.description { p { (name(text)) } }
            }
            div.facts {
                @match token {
                    Some(token) => (token::traits(visit, token, &description.traits)),
                    None => div.chips { @for it in &description.traits { a.badge href=(link("/", &[("trait", &it.words())])) { (name(&it.words())) } } },
                }
                @if has_money {
                    dl.figures {
                        div { dt { "Price" } dd #price { @if let Some(it) = price { (parts::price(it)) } @else { "None" } } }
                        div { dt { "Highest bid" } dd { @if let Some(it) = &supply.highest_bid { (money(&it.amount)) } @else { "None" } } }
                    }
                    div { (chart(sales)) }
                }
                @if let Some(is_sealed) = supply.sealed {
                    p.muted.small { @if is_sealed { "The operator can add no more copies." } @else { "The operator can add more copies." } }
                }
            }
        }
    }
}

fn givers(visit: &Visit, supply: &Supply) -> Markup {
    html! {
        h2 { "Who gives it" }
        @if supply.total == 0 { p.muted { "No rule gives it yet." } }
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
