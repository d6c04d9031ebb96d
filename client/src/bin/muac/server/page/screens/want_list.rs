//! Clears a want list that a moderator brings, and shows each user's part. It touches no chain.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{FromRequest, Request, State};
use axum::response::{Html, Response};
use maud::{Markup, html};
use muac::flow::{self, ClearedFile, ClearingLimits};
use muac::prover::text::{counted, printable};
use muac::report::Movement;

use crate::server::app::App;
use crate::server::error::{ApiError, Reply};
use crate::server::page::parts::{self, Visit, name, notice};
use crate::server::params::Params;

pub const MAX_BYTES: usize = 16 << 20;
const EXAMPLE: &str = include_str!("../../../../../../examples/wants.txt");

pub async fn page(visit: Visit) -> Response {
    let content = html! {
        div.heading { div { h1 { "Clear a want list" } p.muted { "The want lists of a math trade, in TradeMaximizer's format. muac finds the most trades, then the least cost, then the most users trading." } } }
        form #want-list.panel.stack {
            label.field { "Paste the lists" textarea name="text" rows="10" spellcheck="false" wrap="off" { (EXAMPLE) } }
            div.fields {
                label { "Or choose a file" input type="file" name="file" accept=".txt,text/plain"; }
                label { "Longest loop" input type="number" name="max_transfers" min="2" placeholder="any"; }
            }
            div { button.button { "Find the trades" } }
        }
        div #clearing aria-live="polite" {}
    };
    visit.screen("Want list", Ok(content))
}

pub async fn clear(State(app): State<Arc<App>>, query: Params, request: Request) -> Reply<Html<String>> {
    let _place = app.uploads.try_acquire().map_err(|_| ApiError::busy("want lists"))?;
    let (bytes, mut limits) = (Bytes::from_request(request, &()).await?, ClearingLimits::default());
    (limits.max_transfers, limits.time_limit) =
        (query.number("max_transfers")?.filter(|&bound| bound > 0), app.settings.time_limit);
    let render = move |stop: &_| {
        let html = match flow::clear_want_list("the want list", bytes.into(), &limits, stop) {
            Ok(found) => result(&found),
            Err(error) => html! { section.panel { h2 { "This can't be cleared" } (parts::failure(&error.into())) } },
        };
        Ok(Html(html.into_string()))
    };
    app.searches.long(render).await
}

fn result(ClearedFile { cleared, results, problems, .. }: &ClearedFile) -> Markup {
    let mut parts: BTreeMap<&str, [Vec<&Movement>; 2]> =
        results.iter().flat_map(|it| it.users()).map(|user| (user, Default::default())).collect();
    for transfer in cleared.exchanges.iter().flat_map(|exchange| &exchange.transfers) {
        parts.entry(&transfer.from).or_default()[0].push(transfer);
        parts.entry(&transfer.to).or_default()[1].push(transfer);
    }
    let longest = cleared.exchanges.iter().map(|exchange| exchange.transfers.len()).max().unwrap_or(0);
    let figures = [
        ("trades", cleared.trades as u64),
        ("users trading", cleared.users as u64),
        ("total cost", cleared.cost),
        ("longest loop", longest as u64),
    ];
    html! {
        section.panel {
            h2 { "The result" }
            dl.figures { @for (label, figure) in figures { div { dt { (label) } dd { (figure) } } } }
            (notice(if cleared.optimal { "good" } else { "warn" }, &cleared.summary()))
            @if let Some(problems) = problems.as_ref().filter(|it| !it.list.is_empty()) {
                details { summary { (counted(problems.list.len() + problems.omitted, "warning")) } (parts::problems(problems)) }
            }
            details {
                summary { "The text to post" }
                pre.post tabindex="0" { @for line in results.iter().flat_map(|it| it.posted_lines()) { (printable(&line)) "\n" } }
            }
        }
        section.panel {
            h2 { "Each user's part" }
            div.toolbar { input type="search" data-filter="#parts" placeholder="Search the users" aria-label="Search the users"; }
            ul #parts.parts {
                @for (user, [sends, receives]) in &parts {
                    li data-name=(user) {
                        h3 { (name(user)) }
                        @if sends.is_empty() { p.muted { "Doesn't trade." } }
                        @for it in sends { p { "Sends " strong { (name(&it.resource)) } " to " (name(&it.to)) } }
                        @for it in receives { p { "Receives " strong { (name(&it.resource)) } " from " (name(&it.from)) } }
                    }
                }
            }
            div.paging { button.button.quiet data-more="#parts" hidden { "Show more" } }
        }
    }
}
