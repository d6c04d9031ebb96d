//! Clears a want list that a moderator brings, and shows each user's part. It touches no chain.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{FromRequest, Request, State};
use axum::response::{Html, Response};
use maud::{Markup, html};
use muac::Error;
use muac::flow::{self, ClearedFile, ClearingLimits};
use muac::prover::text::{Problem, Problems, Severity, counted, printable};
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
            Err(Error::Problems(found)) => problems("This can't be cleared", &found),
            Err(error) => html! { section.panel { h2 { "This can't be cleared" } (parts::failure(&error.into())) } },
        };
        Ok(Html(html.into_string()))
    };
    app.searches.long(render).await
}

/// Every problem, since each of a list's authors looks for their own. The script shows some at a time.
fn problems(heading: &str, found: &Problems) -> Markup {
    let entry = |Problem { severity, line, message, help, excerpt, highlight, .. }: &Problem| {
        html! {
            li.notice.bad[*severity == Severity::Error].warn[*severity != Severity::Error] hidden {
                p { strong { "Line " (line) ": " } (name(message)) @if let Some(help) = help { " (" (name(help)) ")" } }
                pre { (excerpt[..highlight.start]) mark { (excerpt[highlight.clone()]) } (excerpt[highlight.end..]) }
            }
        }
    };
    html! {
        section.panel data-paged aria-labelledby="slips" {
            h2 #slips { (heading) }
            div.toolbar { input type="search" placeholder="Search for an item or a word" aria-label="Search for an item or a word"; }
            ul.slips { @for problem in &found.list { (entry(problem)) } }
            div.paging { button.button.quiet hidden { "Show more" } }
            @if found.omitted > 0 { p.muted { "There are " (found.omitted) " more, which muac only counts." } }
        }
    }
}

fn result(file: &ClearedFile) -> Markup {
    let ClearedFile { cleared, results, .. } = file;
    let slips = file.all_problems().filter(|it| !it.list.is_empty());
    let warnings = slips.map(|found| (counted(found.list.len() + found.omitted, "warning"), found));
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
        section.panel data-file="result.txt" {
            h2 { "The result" }
            dl.figures { @for (label, figure) in figures { div { dt { (label) } dd { (figure) } } } }
            (notice(if cleared.optimal { "good" } else { "warn" }, &cleared.summary()))
            @if let Some((count, _)) = &warnings { p { "The list has " a href="#slips" { (count) } "." } }
            div.decision {
                button.button data-copy { "Copy the text" }
                button.button.quiet data-download { "Download the text" }
                span.muted data-said aria-live="polite" {}
            }
            details {
                summary { "The text to post" }
                pre.post tabindex="0" { @for line in results.iter().flat_map(|it| it.posted_lines()) { (printable(&line)) "\n" } }
            }
        }
        section.panel data-paged {
            h2 { "Each user's part" }
            div.toolbar { input type="search" placeholder="Search the users" aria-label="Search the users"; }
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
            div.paging { button.button.quiet hidden { "Show more" } }
        }
        @if let Some((count, found)) = &warnings { (problems(count, found)) }
    }
}
