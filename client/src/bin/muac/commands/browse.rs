//! `muac browse`: a request for each resource that others hold.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::{Duration, Instant};

use muac::prover::text::counted;
use muac::prover::{Answer, Exchange, Market, Prover, ResourceId, Timestamp, UserId};
use serde_json::{Value, json};

use crate::args::{Global, Terms};
use crate::failure::{Outcome, Status};
use crate::render::exchange::{View, amounts};
use crate::session::{self, Session, no_user};
use crate::ui::{Text, Ui, text};

/// No resource gets less time, however many there are.
const LEAST_SHARE: Duration = Duration::from_millis(20);

pub fn run(global: &Global, ui: &Ui, file: Option<&Path>, terms: &Terms) -> Outcome {
    let Some(file) = file else {
        return crate::block_on(async {
            let session = Session::open(global, ui).await?;
            let mut snapshot = session.snapshot(&session.vault().await?).await?;
            let user = session.user_in(&mut snapshot, session.user().await?);
            browse(ui, snapshot.market(), snapshot.proving_time(), user, terms)
        });
    };
    let market = super::read_market(ui, file)?;
    browse(ui, market, muac::now(), session::user(market, global.user.as_deref().ok_or_else(no_user)?)?, terms)
}

fn browse(ui: &Ui, market: &Market, now: Timestamp, user: UserId, terms: &Terms) -> Outcome {
    let mut request = super::solve::request(ui, market, user, &[], terms)?;
    let others = market.users().filter(|&other| other != user);
    let candidates: BTreeSet<ResourceId> =
        others.flat_map(|other| market.holdings(other)).map(|holding| holding.0).collect();
    let (prover, deadline) = (Prover::new(market, now), Instant::now() + terms.time.limit);
    let progress = ui.progress("Browsing", Some(candidates.len()));
    let (mut found, mut undecided): (Vec<(&str, Exchange, bool)>, Vec<&str>) = Default::default();
    for (done, &resource) in candidates.iter().enumerate() {
        let time_left = deadline.saturating_duration_since(Instant::now());
        request.wants = vec![resource];
        request.time_limit = (time_left / (candidates.len() - done) as u32).max(LEAST_SHARE).min(time_left);
        match prover.fair_st(&request) {
            Answer::Found { exchange, minimal } => found.push((market.resource_name(resource), exchange, minimal)),
            Answer::Unknown => undecided.push(market.resource_name(resource)),
            Answer::None => {}
        }
        progress.bar.inc(1);
    }
    drop(progress);
    found.sort_by_key(|(name, exchange, _)| (exchange.transfers().len(), *name));

    let (mut rows, mut entries) = (Vec::new(), Vec::<Value>::new());
    for (name, exchange, minimal) in &found {
        let (gives, users, transfers) =
            (View { market, exchange, user }.gives(), exchange.participants().len(), exchange.transfers().len());
        rows.push([(*name).to_owned(), amounts(&gives), users.to_string(), transfers.to_string()]);
        entries.push(
            json!({ "resource": name, "gives": gives, "users": users, "transfers": transfers, "minimal": minimal }),
        );
    }
    let listing = match market.user_name(user) {
        _ if !rows.is_empty() => Text::default().table(["you can get", "for", "people", "transfers"], rows),
        name if undecided.is_empty() => {
            text(format!("{name} can get nothing now. `muac request RESOURCE` says what would work."))
        }
        _ => Text::default(),
    };
    if !undecided.is_empty() {
        ui.warn(format!("time ran out for {}: try a higher --time-limit", counted(undecided.len(), "resource")));
    }
    ui.result(json!({ "available": entries, "unknown": undecided }), listing);
    Ok(if found.is_empty() && !undecided.is_empty() { Status::GaveUp } else { Status::Done })
}
