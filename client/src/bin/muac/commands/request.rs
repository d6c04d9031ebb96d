//! `muac solve`, `request` and `submit`.

use std::path::Path;
use std::time::Instant;

use muac::chain::Signer;
use muac::flow::{self, Finder, Requesting, Wanted};
use muac::plan::Agreement;
use muac::prover::Order;
use muac::prover::text::Source;
use muac::report::{Deal, Finding, NoDeal, Settlement, Verdict};
use muac::{CommandLine, Error, Proposal, write_file};

use super::terms::read_market;
use crate::args::{Explain, Global, Search};
use crate::failure::{Failure, Outcome, Status};
use crate::render::exchange;
use crate::session::{Asks, Question, Session, no_user};
use crate::text::{GOOD, Text, styled, text};
use crate::ui::{Ui, say};
use crate::watching::Watching;

pub fn solve(global: &Global, ui: &Ui, file: &Path, search: &Search, cheapest: bool) -> Outcome {
    let (user, started) = (global.user.as_deref().ok_or_else(no_user)?, Instant::now());
    let (market, mut wanted) = (read_market(ui, file)?, search.wanted(global, Some(file)));
    wanted.order = if cheapest { Order::Cheapest } else { Order::Smallest };
    wanted.hint_request_flags = CommandLine::default().switch("--cheapest", cheapest);
    match Watching::new(ui, "Searching").run(|watch| flow::solve(market, user, &wanted, started, watch))? {
        Finding::Found(deal) => {
            ui.warn_all(&deal.warnings);
            show(ui, &deal, Some(search), Ui::show)?;
            Ok(ui.result(&deal, Text::default))
        }
        Finding::Missing(missing) => Ok(no_deal(ui, &missing)),
    }
}

pub async fn request(
    session: &Session<'_>,
    search: &Search,
    smallest: bool,
    out: Option<&Path>,
    waits: bool,
    server: Option<String>,
) -> Outcome {
    let (ui, game) = (session.ui, session.game().await?);
    let mut wanted = search.wanted(session.global, None);
    if !smallest {
        wanted = wanted.as_a_buyer();
    }
    wanted.hint_request_flags =
        CommandLine::default().switch("--smallest", smallest).option("--out", out).option("--prover", &server);
    let start = |account| {
        game.request(account, wanted, server.map_or(Finder::Local, Finder::Server)).unattended(ui.yes).waiting(waits)
    };
    let doing = if waits { "Waiting for an exchange" } else { "Searching" };
    let outcome = match out {
        Some(path) => save(ui, &start(session.user().await?), doing, search, path).await,
        None => {
            let signer = session.signer().await?;
            settle(session, &signer, &start(signer.account()), doing, Some(search)).await
        }
    };
    outcome.or_else(|failure| match &*failure.error {
        Error::NoExchange(missing) => {
            failure.note.iter().filter(|_| missing.outdated.is_some()).for_each(|note| say(&text(note)));
            Ok(no_deal(ui, missing))
        }
        _ => Err(failure),
    })
}

pub async fn submit(session: &Session<'_>, file: &Path) -> Outcome {
    let unusable = |error| Failure::from(error).advising("`muac request --out` writes proposals");
    let proposal = Proposal::parse(&Source::read(file)?).map_err(unusable)?;
    session.client.check_place(&proposal, session.vault_address()?)?;
    let (game, signer) = (session.game().await?, session.signer().await?);
    let requesting =
        game.request(signer.account(), Wanted::new(Vec::new()), Finder::Saved(proposal)).unattended(session.ui.yes);
    settle(session, &signer, &requesting, "Checking the proposal", None).await
}

/// Saving a proposal needs no key.
async fn save(ui: &Ui, requesting: &Requesting, doing: &str, search: &Search, path: &Path) -> Outcome {
    Proposal::check_replaceable(path)?;
    let proposed = Watching::new(ui, doing).during(async |watch| requesting.propose(watch).await).await?;
    ui.warn_all(&proposed.deal.warnings);
    show(ui, &proposed.deal, Some(search), Ui::show)?;
    proposed.proposal.save(path)?;
    say(&text("Saved, and nothing submitted. `muac submit` settles it."));
    Ok(ui.result(&Settlement::from(proposed.deal), Text::default))
}

async fn settle(
    session: &Session<'_>,
    signer: &Signer,
    requesting: &Requesting,
    doing: &str,
    search: Option<&Search>,
) -> Outcome {
    let plan = || Watching::new(session.ui, doing).during(async |watch| requesting.plan(watch).await);
    let preview = |report: &Settlement| show(session.ui, &report.deal, search, Ui::present);
    let agreement = session.transact(signer, settling(&preview), plan).await.map_err(|mut failure: Failure| {
        if let Error::NoExchange(missing) = &mut *failure.error {
            missing.outdated = session.last_outdated();
        }
        failure
    })?;
    // A LaTeX document stands alone on standard output.
    if let Agreement::Done(report) = &agreement
        && search.is_some_and(|search| search.explain == Some(Explain::Latex))
    {
        say(&settled(report));
        return Ok(session.ui.result(report, Text::default));
    }
    Ok(session.conclude(&agreement, settled))
}

pub fn settling<'q>(preview: &'q (dyn Fn(&Settlement) -> Result<(), Error> + Sync)) -> Question<'q, Settlement> {
    Question { words: "Settle this exchange?", asks: Asks::Always, preview }
}

pub fn settled(report: &Settlement) -> Text {
    styled(GOOD, "Settled ", format!("in block {}.", report.block.unwrap_or_default()))
        .lines(report.deal.transfers.iter().filter_map(exchange::other_token))
}

/// Prints the exchange through `print`, with the picture and the derivation if they are wanted.
pub fn show(ui: &Ui, deal: &Deal, search: Option<&Search>, print: fn(&Ui, &Text)) -> Result<(), Error> {
    if let Some(path) = search.and_then(|search| search.picture.as_ref()) {
        write_file(path, deal.svg())?;
    }
    let text = exchange::deal(deal, ui.shows_rule_text);
    match search.and_then(|search| search.explain).zip(deal.derivation.as_ref()) {
        Some((Explain::Latex, derivation)) if !ui.json => {
            say(&text);
            ui.document(derivation);
        }
        Some((Explain::Tree, derivation)) => print(ui, &text.line("").verbatim(derivation.lines())),
        _ => print(ui, &text),
    }
    Ok(())
}

fn no_deal(ui: &Ui, missing: &NoDeal) -> Status {
    ui.warn_all(&missing.warnings);
    ui.result(missing, || exchange::no_deal(missing));
    if missing.outcome == Verdict::Unknown { Status::GaveUp } else { Status::No }
}
