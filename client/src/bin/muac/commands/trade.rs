//! A math trade: `muac join`, and `muac clear` of a want list against the vault.

use std::io::IsTerminal;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use muac::flow::{self, ClearingLimits, Joined, Joining, Left, Moderated, Trade, TradeResult};
use muac::plan::Agreement;
use muac::{Error, Game};

use super::custody::standing_rules;
use crate::args::Join;
use crate::failure::{Outcome, Status};
use crate::render::trade as render;
use crate::session::{Asks, Question, Session};
use crate::text::{GOOD, Text, styled, text};
use crate::ui::say;
use crate::watching::Watching;

pub fn read(file: &Path) -> Result<Trade, Error> {
    Trade::read(&file.display().to_string(), flow::read_bytes(file)?)
}

pub async fn join(session: &Session<'_>, arguments: Join) -> Outcome {
    let (trade, ui, game, signer) =
        (read(&arguments.file)?, session.ui, session.game().await?, session.signer().await?);
    let trade = Moderated { trade: &trade, moderator: game.known_account(&arguments.moderator)? };
    let mut joining = Joining::default();
    (joining.user, joining.until) = (arguments.name, arguments.until);
    if arguments.leave {
        return leave(session, &game, trade, joining.user.as_deref()).await;
    }
    let plan = || async { game.plan_join(&session.snapshot(&game).await?, trade, signer.account(), &joining).await };
    let preview = |report: &Joined| {
        ui.present(&render::joining(report).then(standing_rules(ui, &report.deposited)));
        Ok(())
    };
    let question = Question { words: "Join the trade?", asks: Asks::Always, preview: &preview };
    let agreement = session.transact(&signer, question, plan).await?;
    Ok(session.conclude(&agreement, |report| match report.submitted {
        true => styled(GOOD, "Joined. ", "Until the settlement, --leave takes you out again."),
        false => render::part(&report.part),
    }))
}

async fn leave(session: &Session<'_>, game: &Game, trade: Moderated<'_>, user: Option<&str>) -> Outcome {
    let (ui, signer) = (session.ui, session.signer().await?);
    let plan = || async { game.plan_leaving(&session.snapshot(game).await?, trade, signer.account(), user).await };
    let preview = |report: &Left| {
        ui.present(&render::leaving(report));
        Ok(())
    };
    let question = Question { words: "Leave the trade?", asks: Asks::Always, preview: &preview };
    let agreement = session.transact(&signer, question, plan).await?;
    let status = session.conclude(&agreement, |report| match report.submitted {
        true => styled(GOOD, "Done. ", "Your items are in your own account."),
        false => text("You have nothing in this trade."),
    });
    let (Agreement::Done(report) | Agreement::Declined(report)) = &agreement;
    ui.warn_all(&report.withdrawn.failures);
    Ok(if report.withdrawn.failures.is_empty() { status } else { Status::No })
}

/// Who has joined, and the result as things stand.
pub async fn look(session: &Session<'_>, file: &Path, moderator: &str, limits: ClearingLimits) -> Outcome {
    let (trade, ui, game) = (read(file)?, session.ui, session.game().await?);
    ui.problems(trade.problems());
    let settling = game.settle_trade(Moderated { trade: &trade, moderator: game.known_account(moderator)? }, limits);
    let snapshot = session.snapshot(&game).await?;
    let report = Watching::new(ui, "Clearing").during(async |watch| settling.look(&snapshot, watch.stop).await).await?;
    say(&render::standing(&report));
    Ok(ui.result(&report, || render::posted(&report)))
}

pub async fn settle(session: &Session<'_>, file: &Path, limits: ClearingLimits) -> Outcome {
    let (trade, ui, game, signer) = (read(file)?, session.ui, session.game().await?, session.signer().await?);
    ui.problems(trade.problems());
    let settling = game.settle_trade(Moderated { trade: &trade, moderator: signer.account() }, limits);
    let plan = || async {
        let snapshot = session.snapshot(&game).await?;
        Watching::new(ui, "Clearing").during(async |watch| settling.plan(&snapshot, watch.stop).await).await
    };
    let has_asked = AtomicBool::new(false);
    let preview = |report: &TradeResult| {
        has_asked.store(true, Ordering::Relaxed);
        say(&if ui.yes { Text::default() } else { render::posted(report).line("") }.then(render::standing(report)));
        Ok(())
    };
    let question = Question { words: "Settle this result?", asks: Asks::Always, preview: &preview };
    let agreement = session.transact(&signer, question, plan).await?;
    let has_asked = has_asked.into_inner();
    // Standard output gets only the result that has settled, so that it can be saved and posted.
    let is_on_screen = has_asked && !ui.yes && std::io::stdout().is_terminal();
    let status =
        session.conclude(&agreement, |report| if is_on_screen { Text::default() } else { render::posted(report) });
    if let Agreement::Done(report) = &agreement {
        say(&if has_asked { Text::default() } else { render::standing(report) }.then(render::settled(report)));
    }
    Ok(status)
}
