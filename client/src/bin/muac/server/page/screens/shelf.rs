//! A grid of cards or tokens, each with its price and what it would take the player.

use std::collections::{BTreeMap, BTreeSet};

use maud::{Markup, html};
use muac::flow::{CollectionReport, Show, Tile, WayKind};
use muac::prover::text::{counted, printable};
use muac::report::Money;

use super::ways::way_link;
use crate::server::error::Reply;
use crate::server::page::parts::{self, Paging, Visit, empty, failure, money, name, picture, title};
use crate::server::page::routes::{card_link, link};
use crate::server::params::Params;
use crate::server::shop;

const CARDS_PER_PAGE: usize = 48;
/// A tile has no room to name more kinds of card than this.
const KINDS_NAMED: usize = 2;
const SORTS: [(&str, &str); 3] = [("", "By name"), ("price", "Lowest price first"), ("recent", "Recently traded")];
const SHOWS: [(&str, &str); 3] = [("", "All"), ("available", "I can get now"), ("affordable", "I can afford")];

/// The cards, or a collection's tokens, under the controls that find, filter and sort them.
pub async fn shelf(visit: &Visit, query: &Params, collection: Option<&CollectionReport>) -> Reply<Markup> {
    let (path, noun) = if collection.is_some() { ("/collection", "token") } else { ("/", "card") };
    let own_name = collection.map_or("", |it| it.name.as_str());
    // The screen follows what is being typed, so a slip in the price mustn't take the form away.
    let (max_price, slip) = visit.app.max_price(query).map_or_else(|slip| (None, Some(slip)), |most| (most, None));
    let (mut looking, paging) = (shop::looking(query)?, Paging::new(query, CARDS_PER_PAGE));
    (looking.max_price, looking.range, looking.counts_lazily) = (max_price, paging.range(), true);
    looking.collection = collection.map(|it| it.address);
    let symbol = visit.app.follower.read(|it| it.currency.as_ref().map(|_| Money::new(it.market().currency(), 0)))?;
    let mut shelf = visit.app.shelf(visit.player, looking.clone(), visit.patience()).await?;
    if shelf.cards.is_empty() && shelf.total > 0 {
        looking.range = paging.within(shelf.total).range();
        shelf = visit.app.shelf(visit.player, looking.clone(), visit.patience()).await?;
    }
    let [typed, typed_price, sort, show] =
        ["q", "max_price", "sort", "show"].map(|key| query.text(key).unwrap_or_default());
    let traits = BTreeSet::from_iter(looking.traits.iter().map(String::as_str));
    let mut kept = vec![("name", own_name), ("q", typed), ("max_price", typed_price), ("sort", sort)];
    kept.extend(traits.iter().map(|&words| ("trait", words)));
    let without_show = kept.clone();
    kept.push(("show", show));
    let is_unfiltered = typed.is_empty() && typed_price.is_empty() && traits.is_empty();
    let (has_money, all_cards) =
        (visit.balance().is_some(), html! { a.button href=(link(path, &kept[..1])) { "See all " (noun) "s" } });
    let search = if collection.is_some() { "Search by number" } else { "Search the cards" };
    Ok(html! {
        form.toolbar role="search" action=(path) data-search {
            @if collection.is_some() { input type="hidden" name="name" value=(own_name); }
            input #search type="search" name="q" value=(typed) placeholder=(search) aria-label=(search) autocomplete="off";
            @if !show.is_empty() { input type="hidden" name="show" value=(show); }
            @if let Some(it) = &symbol {
                input #max-price name="max_price" value=(typed_price) inputmode="decimal" autocomplete="off" placeholder={ "Max " (printable(it.symbol())) } aria-label="Highest price";
            }
            select name="sort" aria-label="Order" { @for (key, label) in SORTS { option value=(key) selected[key == sort] { (label) } } }
            @if visit.player.is_some() {
                div #filter.segments data-live {
                    @for (key, label) in &SHOWS[..if has_money { 3 } else { 2 }] {
                        a href=(link(path, &[&without_show[..], &[("show", *key)]].concat())) aria-current=[(*key == show).then_some("true")] { @if key.is_empty() { (label) " " (noun) "s" } @else { (label) } }
                    }
                }
            }
            (trait_filters(&shelf.traits, &traits))
        }
        div #cards data-live {
            @if let Some(slip) = slip { (failure(&slip.into())) }
            @match (shelf.cards.is_empty(), looking.show) {
                (false, _) => ul.grid { @for card in &shelf.cards { (tile(visit, card, collection)) } },
                _ if shelf.unknown + shelf.unpriced > 0 => (empty("The search has found none so far.", all_cards)),
                (_, Show::Available) => (empty("Your cards and your money get you none of these now. Open a card to wish or bid for it.", all_cards)),
                (_, Show::Affordable) => (empty("Your balance covers none of these.", html! { a.button href="/cards#money" { "Deposit money" } })),
                _ if collection.is_some() && is_unfiltered => (empty("None of its tokens has been in the vault yet.", html! {})),
                _ if collection.is_some() => (empty("No token is like that.", all_cards)),
                _ if max_price.is_some() => (empty("No such card is on sale for that little.", all_cards)),
                _ if !traits.is_empty() && typed.is_empty() => (empty(if traits.len() > 1 { "No card has all these traits." } else { "No card has this trait." }, all_cards)),
                _ if !traits.is_empty() => (empty("No card with this trait has such a name.", all_cards)),
                _ if typed.is_empty() => (empty("The operator has added no cards yet.", html! {})),
                _ => (empty("No card has such a name.", all_cards)),
            }
            @if shelf.unknown > 0 { p.muted { "The search isn't done for " (counted(shelf.unknown, noun)) ". Open one under All " (noun) "s to search for longer." } }
            @if shelf.unpriced > 0 { p.muted { "The search isn't done for the prices of " (counted(shelf.unpriced, noun)) ", so some may belong further up. Open one to search for longer." } }
            @if shelf.is_cut_short { (paging.open_links(path, &kept)) } @else { (paging.links(shelf.total, path, &kept)) }
        }
    })
}

/// A card's screen links to each of its traits, so one may be chosen that is too rare to be counted.
fn trait_filters(counts: &BTreeMap<String, usize>, chosen: &BTreeSet<&str>) -> Markup {
    let all: BTreeSet<&str> = counts.keys().map(String::as_str).chain(chosen.iter().copied()).collect();
    html! {
        @if !all.is_empty() {
            details #traits open[!chosen.is_empty()] {
                summary { "Traits" }
                div.chips.many {
                    @for words in all {
                        label.chip.choice {
                            input type="checkbox" name="trait" value=(words) checked[chosen.contains(words)];
                            span { (printable(words)) @if let Some(count) = counts.get(words) { span.muted { " (" (count) ")" } } }
                        }
                    }
                }
            }
        }
    }
}

fn tile(
    visit: &Visit,
    Tile { listing, price, own, way, is_unknown, .. }: &Tile,
    collection: Option<&CollectionReport>,
) -> Markup {
    let (card, viewer) = (listing.resource.as_str(), &visit.viewer);
    html! {
        li {
            a.tile.available[way.is_some()] href=(way.as_ref().map_or_else(|| card_link(card), |way| way_link(card, way, None))) {
                (picture(card))
                @if *own > 0 { span.owned { @if collection.is_some() { "Yours" } @else { "You hold " (own) } } }
                span.title { (title(collection.and_then(|it| card.strip_prefix(&it.name)).unwrap_or(&viewer.title(card)))) }
                span.quote {
                    @if let Some(it) = price { "Price " (parts::price(it)) }
                    @else if let Some(bid) = &listing.highest_bid { "Top bid " (money(&bid.amount)) }
                    @else if collection.is_some() { @if listing.held > 0 { "In the vault" } @else { "Not in the vault" } }
                    @else if listing.held > 0 { (listing.held) " in the vault" }
                    @else { "Nobody holds one" }
                }
                @match way {
                    Some(way) => span.price {
                        (match way.kind { WayKind::Rule => "Yours for ", WayKind::Money => "Buy for ", _ => "Offer " })
                        @if way.net.gives.len() > KINDS_NAMED {
                            (counted(way.net.gives.values().sum::<usize>(), "card")) @if let Some(pays) = &way.net.pays { " and " (money(pays)) }
                        } @else { (name(&viewer.goods(&way.net.gives, way.net.pays.as_ref()))) }
                    },
                    None if collection.is_some() && *own > 0 => span.hint { "See what it gets you" },
                    None if *is_unknown => span.hint { "Open it to find out" },
                    None if visit.player.is_some() => span.hint { "Wish or bid for it" },
                    None => {},
                }
            }
        }
    }
}
