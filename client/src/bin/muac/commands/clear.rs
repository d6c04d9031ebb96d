//! `muac clear` and `muac import`.

use std::path::Path;

use muac::chain::Account;
use muac::flow::{self, ClearedFile, ClearingLimits};
use muac::plan::Agreement;
use muac::report::Cleared;
use muac::{Error, Game, Snapshot};

use crate::args::{Clear, Global};
use crate::failure::{Outcome, Status};
use crate::render::{clearing, status};
use crate::session::{Asks, Question, Session, block_on};
use crate::text::{Text, text};
use crate::ui::{Ui, say};
use crate::watching::Watching;

pub fn run(global: &Global, ui: &Ui, arguments: &Clear) -> Outcome {
    let mut limits = ClearingLimits::default();
    (limits.max_transfers, limits.time_limit) =
        (arguments.max_transfers.map(|bound| bound as usize), arguments.time.limit);
    limits.signer = global.user.clone();
    match &arguments.file {
        Some(file) if arguments.settle || arguments.moderator.is_some() => block_on(1, async {
            let session = Session::open(global, ui).await?;
            match &arguments.moderator {
                Some(moderator) => super::trade::look(&session, file, moderator, limits).await,
                None => super::trade::settle(&session, file, limits).await,
            }
        }),
        Some(file) => of_file(ui, file, global.user.as_deref(), &limits),
        None => {
            block_on(1, async { of_vault(&Session::open(global, ui).await?, arguments.out.as_deref(), &limits).await })
        }
    }
}

fn of_file(ui: &Ui, file: &Path, user: Option<&str>, limits: &ClearingLimits) -> Outcome {
    let (name, bytes) = (file.display().to_string(), flow::read_bytes(file)?);
    let found = Watching::new(ui, "Clearing").run(|watch| flow::clear_file(&name, bytes, limits, watch.stop))?;
    let user = user.map(|name| found.user(name)).transpose()?;
    let ClearedFile { cleared, results, problems, .. } = &found;
    problems.iter().for_each(|problems| ui.problems(problems));
    if results.is_some() && !cleared.optimal {
        ui.warn(cleared.summary());
    }
    Ok(ui.result(cleared, || match (results, user) {
        (Some(results), Some(user)) => Text::default().verbatim(results.lines_of(user)),
        (Some(results), None) => Text::default().verbatim(results.posted_lines()),
        (None, _) => clearing::exchanges(cleared, user).then(clearing::summary(cleared)),
    }))
}

async fn of_vault(session: &Session<'_>, out: Option<&Path>, limits: &ClearingLimits) -> Outcome {
    let (ui, game) = (session.ui, session.game().await?);
    let signed_by = |account: Option<Account>| {
        let mut limits = limits.clone();
        limits.signer = account.map(|it| it.to_string());
        limits
    };
    if let Some(folder) = out {
        let limits = &signed_by(session.user_if_any().await?);
        let found = find(ui, &game, &session.snapshot(&game).await?, limits)?;
        found.save(folder)?;
        say(&text(format!("Saved in {}, and nothing submitted. `muac submit` settles each.", folder.display())));
        return Ok(ui.result(&found.cleared, || clearing::summary(&found.cleared)));
    }
    let signer = session.signer_or_alice().await?;
    let limits = &signed_by(Some(signer.account()));
    let plan = || async {
        let snapshot = session.snapshot(&game).await?;
        let found = find(ui, &game, &snapshot, limits)?;
        say(&status::offering("what you get", &found.offered_by(&snapshot, signer.account()), ui.shows_rule_text));
        let _progress = ui.progress("Working out the cost", None);
        game.plan_clearing(signer.account(), found, None).await
    };
    let user = session.user_if_any().await?.map(|account| game.name(account));
    let preview = |cleared: &Cleared| {
        let own = user.as_deref().map(|user| clearing::exchanges(cleared, Some(user)));
        ui.present(&own.unwrap_or_default().then(clearing::summary(cleared)));
        Ok(())
    };
    let agreement = session
        .transact(&signer, Question { words: "Settle them?", asks: Asks::Always, preview: &preview }, plan)
        .await?;
    let status = session.conclude(&agreement, |cleared| {
        if cleared.trades == 0 { clearing::summary(cleared) } else { clearing::settled(cleared) }
    });
    let is_partial = matches!(&agreement, Agreement::Done(cleared) if cleared.settled != Some(cleared.exchanges.len()));
    Ok(if is_partial { Status::No } else { status })
}

fn find(ui: &Ui, game: &Game, snapshot: &Snapshot, limits: &ClearingLimits) -> Result<flow::ClearingProposals, Error> {
    Watching::new(ui, "Clearing").run(|watch| game.clear(snapshot, limits, watch.stop))
}

pub fn import(ui: &Ui, file: &Path, terms: &flow::ImportTerms) -> Outcome {
    let imported = flow::import_with(&file.display().to_string(), flow::read_bytes(file)?, terms)?;
    ui.problems(&imported.problems);
    Ok(ui.file(&imported, &imported.market))
}
