//! The commands that only look: `status`, `history`, `export` and `browse`.

use std::path::Path;

use muac::flow;
use muac::prover::text::counted;
use muac::report::short_name;
use serde::Serialize;

use super::terms::read_market;
use crate::args::{Global, Terms};
use crate::failure::{Outcome, Status};
use crate::render::{browsing, status};
use crate::session::{Session, block_on, no_user};
use crate::text::text;
use crate::ui::{Ui, say};
use crate::watching::Watching;

/// How many rules `browse CARD` shows to people.
const GIVERS_SHOWN: usize = 30;

pub async fn status(session: &Session<'_>) -> Outcome {
    let game = session.game().await?;
    let snapshot = session.snapshot(&game).await?;
    let report = match session.user_if_any().await? {
        Some(account) => game.status_of(&snapshot, account).await?,
        None => game.status(&snapshot),
    };
    Ok(session.ui.result(&report, || status::status(&report, &game, session.ui.shows_rule_text)))
}

pub async fn history(session: &Session<'_>, limit: usize) -> Outcome {
    let (game, user) = (session.game().await?, session.user_if_any().await?);
    let progress = session.ui.progress("Reading the history", None);
    let report = game.history(user, limit, None).await?;
    drop(progress);
    if let Some(block) = report.discarded {
        session
            .ui
            .warn(format!("the node has discarded block {block} and those before it: an archive node has the rest"));
    } else if !report.complete {
        say(&text(format!("These are the last {limit}. --limit shows more.")));
    }
    Ok(session.ui.result(&report, || status::history(&report)))
}

pub async fn export(session: &Session<'_>) -> Outcome {
    #[derive(Serialize)]
    struct Exported<'m> {
        market: &'m str,
    }
    let market = &session.snapshot(&session.game().await?).await?.market_with_members().to_toml();
    Ok(session.ui.file(&Exported { market }, market))
}

pub fn browse(global: &Global, ui: &Ui, file: Option<&Path>, terms: &Terms) -> Outcome {
    let wanted = terms.wanted(global, file);
    let (user, report) = match file {
        Some(file) => {
            let (user, market) = (global.user.as_deref().ok_or_else(no_user)?, read_market(ui, file)?);
            (
                user.to_owned(),
                Watching::new(ui, "Browsing").run(|watch| flow::browse(market, user, &wanted, watch.stop))?,
            )
        }
        None => block_on(1, async {
            let session = Session::open(global, ui).await?;
            let (game, account) = (session.game().await?, session.user().await?);
            let mut snapshot = session.snapshot(&game).await?;
            let user = game.user_in(&mut snapshot, account);
            let snapshot = game.knowing(&snapshot, wanted.names()).await?;
            let report = Watching::new(ui, "Browsing")
                .during(async |watch| game.browse(&snapshot, user, &wanted, watch.stop).await);
            Ok((game.name(account), report.await?))
        })?,
    };
    ui.warn_all(&report.warnings);
    if !report.unknown.is_empty() {
        ui.warn(format!("time ran out for {}: try a higher --time-limit", counted(report.unknown.len(), "resource")));
    }
    if !report.untried.is_empty() {
        let cards = counted(report.untried.len(), "card");
        ui.warn(format!(
            "time ran out for {cards} of yours, which may get more than is listed: try a higher --time-limit"
        ));
    }
    ui.result(&report, || browsing::browsing(&report, &short_name(&user)));
    Ok(if report.available.is_empty() && !report.unknown.is_empty() { Status::GaveUp } else { Status::Done })
}

pub fn supply(global: &Global, ui: &Ui, file: Option<&Path>, card: &str) -> Outcome {
    let listed = 0..if ui.json { usize::MAX } else { GIVERS_SHOWN };
    let report = match file {
        Some(file) => {
            let market = read_market(ui, file)?;
            flow::supply_for(market, global.user.as_ref().and_then(|name| market.user(name)), card, listed)?
        }
        None => block_on(1, async {
            let session = Session::open(global, ui).await?;
            let game = session.game().await?;
            let snapshot = session.snapshot(&game).await?;
            let snapshot = game.knowing(&snapshot, &[card.to_owned()]).await?;
            let user = session.user_if_any().await?.and_then(|account| snapshot.find_user(account));
            Ok(snapshot.supply_for(user, card, listed)?)
        })?,
    };
    Ok(ui.result(&report, || browsing::supply(&report, ui.shows_rule_text)))
}
