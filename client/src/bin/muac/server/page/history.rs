//! What has moved: the player's own history, or everyone's.

use axum::response::Response;
use maud::{Markup, html};
use muac::flow::{Happening, HistoryEntry};
use muac::prover::text::counted;

use super::parts::{Paging, chip, empty, name, notice, user};
use super::visit::Visit;
use crate::server::error::Reply;
use crate::server::params::Params;

const ENTRIES_PER_PAGE: usize = 20;
/// Each older page takes reading all the newer ones' blocks again.
const MAX_ENTRIES: usize = 500;

pub async fn page(visit: Visit, query: Params) -> Response {
    visit.screen("History", content(&visit, &query).await)
}

async fn content(visit: &Visit, query: &Params) -> Reply<Markup> {
    let (player, paging) = (visit.player, Paging::new(query, ENTRIES_PER_PAGE));
    let limit = MAX_ENTRIES.min(paging.range().end + 1);
    let report = visit.app.history(player, limit).await?;
    let me = player.map(|player| visit.app.game().name(player));
    Ok(html! {
        div.heading { div { h1 { "History" } p.muted { @if me.is_some() { "Your" } @else { "Everyone's" } " exchanges, deposits and withdrawals, the latest first." } } }
        section #history.panel data-live {
            @if report.history.is_empty() && report.complete { (empty("No card has moved yet.", html! { a.button href="/" { "To the market" } })) }
            ul.rows { @for entry in paging.of(report.history.iter().rev()) { (row(entry, me.as_deref())) } }
            @if report.discarded.is_some() { (notice("warn", "the node has discarded the blocks before these")) }
            @else if !report.complete && report.history.len() < limit { (notice("warn", "it would take too long to look further back here. The command line can")) }
            (paging.older_and_newer(report.history.len(), "/history"))
        }
    })
}

fn row(entry: &HistoryEntry, me: Option<&str>) -> Markup {
    html! {
        li.event {
            span.badge.good[entry.kind == "exchange"] { (entry.kind) }
            div.grow {
                @match &entry.what {
                    Happening::Custody { user: owner, resource, token, .. } => div.chips {
                        @if me.is_none() { strong { (user(owner)) } } (chip(resource, 1)) span.muted.small { "token " (token) }
                    },
                    Happening::Exchange { transfers, .. } => {
                        @if let Some(me) = me {
                            div.chips {
                                @for it in transfers.iter().filter(|it| it.from == me) { span.muted { "gave" } (chip(&it.resource, 1)) }
                                @for it in transfers.iter().filter(|it| it.to == me) { span.muted { "got" } (chip(&it.resource, 1)) }
                            }
                        }
                        details {
                            summary.muted.small { (counted(transfers.len(), "transfer")) }
                            ol.steps { @for it in transfers { li { (user(&it.from)) " gives " (name(&it.resource)) " to " (user(&it.to)) } } }
                        }
                    },
                    _ => {},
                }
            }
            time.muted.small datetime=(entry.time) title={ "Block " (entry.block) } { (entry.time.replace('T', " ").replace('Z', " UTC")) }
        }
    }
}
