//! `muac solve`, and the search that `muac request` shares with it.

use std::path::Path;
use std::time::{Duration, Instant};

use muac::prover::calculus::expand;
use muac::prover::text::counted;
use muac::prover::{Answer, Exchange, Market, Progress, Prover, Request, ResourceId, Timestamp, UserId};
use muac::verifier::{Submission, verify};
use serde_json::{Value, json};

use crate::args::{Explain, Global, Search, Terms};
use crate::failure::{Failure, Outcome, Status};
use crate::home::write_file;
use crate::render::exchange::View;
use crate::render::hints::{self, Invocation};
use crate::session::{self, no_user};
use crate::ui::{NOTE, Text, Ui};

pub fn run(global: &Global, ui: &Ui, file: &Path, search: &Search) -> Outcome {
    let name = global.user.as_deref().ok_or_else(no_user)?;
    let started = Instant::now();
    let market = super::read_market(ui, file)?;
    let user = session::user(market, name)?;
    // A market file declares no resources, so a name that it lacks is simply one that nobody holds.
    search.wants.iter().chain(&search.terms.offers).for_each(|name| _ = market.add_resource(name));
    let mut request = request(ui, market, user, &search.wants, &search.terms)?;
    request.time_limit = left_of(request.time_limit, started);
    let now = muac::now();
    match find(ui, market, now, &request, &Invocation { global, market_file: Some(file), out: None }) {
        Ok((exchange, minimal)) => {
            let (proof, changes) = exchange.proof(|user| user);
            verify(&mut &*market, Submission { signer: &user, now }, &proof, &changes)
                .map_err(|refusal| muac::Error::Refused(refusal.into()))?;
            let json = present(ui, &View { market, exchange: &exchange, user }, minimal, search, Ui::show)?;
            Ok(ui.result(json, Text::default()))
        }
        Err(no_exchange) => Ok(no_exchange.report(ui)),
    }
}

/// Reading and indexing count against the time limit, but never leave an easy request with no time at all.
fn left_of(limit: Duration, started: Instant) -> Duration {
    limit.saturating_sub(started.elapsed()).max(limit.min(Duration::from_millis(50)))
}

pub fn request(ui: &Ui, market: &Market, user: UserId, wants: &[String], terms: &Terms) -> Outcome<Request> {
    let resources = |names: &[String]| {
        names.iter().map(|name| session::resource(market, name)).collect::<Outcome<Vec<ResourceId>>>()
    };
    let mut request = Request::new(user, resources(wants)?);
    (request.offers, request.max_transfers, request.time_limit) =
        (resources(&terms.offers)?, terms.max_transfers.into(), terms.time.limit);
    for &offer in request.offers.iter().filter(|&&offer| market.holding(user, offer) == 0) {
        let held = market.holdings(user).iter().map(|&(resource, _)| market.resource_name(resource));
        let name = market.resource_name(offer);
        let suggestion =
            Failure::unknown("resource", name, held).help.map_or_else(String::new, |help| format!(": {help}"));
        ui.warn(format!("{} offers {name}, but holds none{suggestion}", market.user_name(user)));
    }
    Ok(request)
}

/// The answer "none" or "unknown".
pub struct NoExchange {
    status: Status,
    pub json: Value,
    text: Text,
}

impl NoExchange {
    pub fn report(self, ui: &Ui) -> Status {
        ui.result(self.json, self.text);
        self.status
    }
}

/// The exchange, and whether it is proved to be a smallest.
pub fn find(
    ui: &Ui,
    market: &Market,
    now: Timestamp,
    request: &Request,
    invocation: &Invocation<'_>,
) -> Result<(Exchange, bool), NoExchange> {
    let (progress, started) = (ui.progress("Searching", None), Instant::now());
    let (prover, mut ruled_out) = (Prover::new(market, now), 0);
    let mut timed = request.clone();
    timed.time_limit = left_of(request.time_limit, started);
    let answer = prover.fair_st_with_progress(&timed, |Progress { at_least, best, .. }| {
        ruled_out = at_least;
        let best = best.map_or_else(String::new, |best| format!(", and there is one of {best}"));
        progress.bar.set_message(format!("Searching: no exchange has under {}{best}", counted(at_least, "transfer")));
    });
    let (status, (json, text)) = match answer {
        Answer::Found { exchange, minimal } => return Ok((exchange, minimal)),
        Answer::None => (Status::No, hints::none(market, &prover, request, invocation)),
        Answer::Unknown => {
            let known = if ruled_out > 1 { format!(" None has under {ruled_out} transfers.") } else { String::new() };
            let advice =
                format!("time ran out before an exchange was found or ruled out.{known} Try a higher --time-limit.");
            (
                Status::GaveUp,
                (json!({ "outcome": "unknown", "transfers": [] }), Text::default().styled(NOTE, "No answer: ", advice)),
            )
        }
    };
    Err(NoExchange { status, json, text })
}

/// Prints the exchange through `show`, with the picture and the derivation if they are wanted, and returns its JSON.
pub fn present(ui: &Ui, view: &View<'_>, minimal: bool, search: &Search, show: fn(&Ui, Text)) -> Outcome<Value> {
    let (mut json, text) = (view.json(Some(minimal)), view.text(Some(minimal)));
    if let Some(path) = &search.picture {
        write_file(path, &view.svg())?;
    }
    let Some(form) = search.explain else {
        show(ui, text);
        return Ok(json);
    };
    let derivation = expand(view.market, view.exchange).filter(|derivation| derivation.check().is_ok());
    let derivation =
        super::prove::written(&derivation.ok_or_else(|| Failure::no("the exchange has no MuACL derivation"))?, form);
    match form {
        Explain::Latex if !ui.json => {
            ui.say(text);
            ui.document(&derivation);
        }
        Explain::Latex => show(ui, text),
        Explain::Tree => show(ui, text.line("").lines(derivation.lines())),
    }
    json["derivation"] = derivation.into();
    Ok(json)
}
