//! Feeds of what has moved, and a player's news.

use std::collections::BTreeMap;

use maud::{Markup, html};
use muac::activity::{Feed, FeedEntry, Topic};
use muac::flow::Happening;
use muac::prover::text::counted;
use muac::report::{Money, Movement};

use super::text::{empty, name, notice};
use super::viewer::{Viewer, money, picture, token};
use crate::server::error::Reply;
use crate::server::page::routes::link;
use crate::server::params::Params;

/// A longer exchange shows only the viewer's transfers until it is opened.
const TRANSFERS_SHOWN: usize = 4;

/// A page of a feed, with links to the others on the screen that has this path and query.
pub async fn feed(
    viewer: &Viewer,
    topic: Topic,
    query: &Params,
    size: usize,
    (path, screen): (&str, &[(&str, &str)]),
) -> Reply<Markup> {
    let before = query.id("before")?;
    let feed = viewer.app.feed(topic, before, size).await?;
    Ok(html! {
        @if feed.entries.is_empty() && feed.gaps.is_empty() { (empty("Nothing has moved yet.", html! {})) }
        ul.rows { @for entry in &feed.entries { (row(viewer, entry)) } }
        @for gap in &feed.gaps {
            @let why = if gap.is_discarded { "the node had discarded them before this server read them" } else { "the server is still reading them" };
            (notice("warn", &format!("this lacks what moved in blocks {} to {}: {why}", gap.first, gap.last)))
        }
        @if before.is_some() || feed.before.is_some() {
            nav.paging aria-label="Pages of the activity" {
                @if before.is_some() { a.button.quiet href=(link(path, screen)) { "Latest" } }
                @if let Some(id) = feed.before { a.button.quiet href=(link(path, &[screen, &[("before", &id.to_string())]].concat())) rel="next" { "Older" } }
            }
        }
    })
}

fn row(viewer: &Viewer, FeedEntry { entry, transaction, .. }: &FeedEntry) -> Markup {
    let verb = if matches!(entry.kind, "deposit" | "money_deposit") { "deposit" } else { "withdraw" };
    let is_exchange = matches!(entry.what, Happening::Exchange { .. });
    let label = if is_exchange {
        "exchange"
    } else if verb == "deposit" {
        "deposit"
    } else {
        "withdrawal"
    };
    let line = |it: &Movement| {
        html! {
            div.move {
                @if it.amount.is_none() { (picture(&it.resource)) } @else { span.coin aria-hidden="true" {} }
                p { (viewer.transfer(&it.from, &it.resource, it.amount.as_ref(), &it.to)) @if let Some(copy) = &it.token { " " (token(copy)) } }
            }
        }
    };
    html! {
        li.event {
            span.badge.good[is_exchange] { (label) }
            div.grow {
                @match &entry.what {
                    Happening::Custody { user, resource, token, collection } => div.move {
                        (picture(resource))
                        p { (viewer.does(user, verb)) " " (viewer.card(resource)) " " span.token title={ "Collection " (collection) } { "token " (token) " of " (super::text::user(&collection.to_string())) } }
                    },
                    Happening::Money { user, amount } => div.move { span.coin aria-hidden="true" {} p { (viewer.does(user, verb)) " " (money(amount)) } },
                    Happening::Exchange { transfers, .. } if transfers.len() <= TRANSFERS_SHOWN => @for it in transfers { (line(it)) },
                    Happening::Exchange { transfers, .. } => {
                        @for it in transfers.iter().filter(|it| viewer.is_me(&it.from) || viewer.is_me(&it.to)) { (line(it)) }
                        details { summary.muted.small { "All " (counted(transfers.len(), "transfer")) " of " (transaction) } @for it in transfers { (line(it)) } }
                    },
                    _ => {},
                }
            }
            p.when.muted.small {
                time datetime=(entry.time) { (entry.time.replace('T', " ").replace('Z', " UTC")) } br;
                "Block " (entry.block) ", transaction " (transaction)
            }
        }
    }
}

/// What others' exchanges have done with the player's rules.
pub fn news(viewer: &Viewer, feed: &Feed) -> Markup {
    let Some(latest) = feed.entries.first() else { return html! {} };
    html! {
        div.notice.good.news {
            div.grow {
                @for it in &feed.entries {
                    @if let Happening::Exchange { transfers, .. } = &it.entry.what { p { (name(&headline(viewer, transfers))) } }
                }
                p { a href="/history" { @if feed.before.is_some() { "There is more in your activity" } @else { "See your activity" } } }
            }
            button #dismiss.button.quiet data-seen=(latest.id) { "Got it" }
        }
    }
}

fn headline(viewer: &Viewer, transfers: &[Movement]) -> String {
    let side = |is_own: &dyn Fn(&Movement) -> bool| {
        let (mut cards, mut sum) = (BTreeMap::new(), None::<Money>);
        for it in transfers.iter().filter(|it| is_own(it)) {
            match &it.amount {
                Some(more) => {
                    sum = Some(more.with_amount(more.amount().saturating_add(sum.map_or(0, |it| it.amount()))))
                }
                None => *cards.entry(it.resource.clone()).or_default() += 1,
            }
        }
        (viewer.goods(&cards, sum.as_ref()), cards.is_empty(), sum.is_some())
    };
    let ((gave, gave_no_card, _), (got, got_no_card, was_paid)) =
        (side(&|it| viewer.is_me(&it.from)), side(&|it| viewer.is_me(&it.to)));
    match (gave_no_card, got_no_card) {
        (false, true) if was_paid => format!("You sold {gave} for {got}."),
        (_, true) => format!("A rule of yours was used: you gave {gave} and got {got}."),
        (_, false) => format!("Your wish was met: you got {got} for {gave}."),
    }
}
