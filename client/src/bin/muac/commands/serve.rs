//! `muac serve`.

use std::sync::Arc;

use muac::activity::Activity;
use muac::catalog::Catalog;
use muac::error::FileError;
use muac::flow::Matchmaker;
use muac::{Client, Error, Follower, Game, Home, format_amount, parse_amount};

use crate::args::{Global, Serve};
use crate::failure::{Failure, Outcome, Status};
use crate::logging::LogFormat;
use crate::server::{self, Settings};
use crate::session::{Session, block_on};
use crate::text::Text;
use crate::ui::Ui;

const WORKERS: usize = 2;
/// On a development chain, the default budget pays for this many entries of storage.
const PLAY_BUDGET_ENTRIES: u128 = 100_000;

pub fn run(global: &Global, ui: &Ui, arguments: &Serve) -> Outcome {
    match serve(global, ui, arguments) {
        Err(failure) if arguments.log_format == LogFormat::Json => {
            let report = failure.report();
            tracing::error!(error = report.error, help = report.help, "can't serve");
            ui.result(&report, Text::default);
            Ok(failure.status())
        }
        outcome => outcome,
    }
}

fn serve(global: &Global, ui: &Ui, arguments: &Serve) -> Outcome {
    // Standard error has nothing but JSON where that is asked for.
    let warn = |message: &String| match arguments.log_format {
        LogFormat::Text => ui.warn(message),
        LogFormat::Json => tracing::warn!("{message}"),
    };
    block_on(WORKERS, async {
        let mut listener = server::listen(arguments.listen).await?;
        let mut catalog = match &arguments.catalog {
            Some(folder) => Catalog::open(folder)?,
            None if arguments.demo => Catalog::of_the_demo(),
            None => Catalog::default(),
        };
        catalog.warnings.iter().for_each(warn);
        let (session, game) = if arguments.demo {
            let _progress = ui.progress("Setting up the market", None);
            let game = Game::lively().await?;
            game.add_demo_collections(&mut catalog).await?;
            (Session::new(global, ui, (*game).clone()), game)
        } else {
            let session = match global.node.as_deref().filter(|url| !url.is_empty()) {
                Some(url) => {
                    let home = Home::find()?;
                    let node = server::connect_when_up(&mut listener, url, global.timeout, arguments.wait_for_node);
                    Session::new(global, ui, Client::new(node.await?, Some(home))?)
                }
                None => Session::open(global, ui).await?,
            };
            let game = session.client.game(global.contract).await?;
            (session, game)
        };
        let code_warning = game.code_warning().await?;
        code_warning.iter().for_each(warn);
        let progress = ui.progress("Reading the vault", None);
        game.name_all_traits(&catalog).await?;
        let follower = Follower::start(game).await?;
        let activity = Activity::open(&follower, arguments.reindex).map_err(unusable_index)?;
        activity.check_chain().await.map_err(unusable_index)?;
        drop(progress);
        let matchmaker = match arguments.clear_every {
            Some(interval) => Some((matchmaker(&session, &follower, arguments.budget.as_deref()).await?, interval)),
            None => None,
        };
        let trade = match arguments.trade.clone().zip(arguments.moderator.as_deref()) {
            Some((file, moderator)) => {
                Some(Arc::new(server::HostedTrade::open(file, follower.game().known_account(moderator)?)?))
            }
            None => None,
        };
        let settings = Settings {
            trade,
            catalog,
            hosts: arguments.hosts.clone(),
            origins: arguments.origins.clone(),
            time_limit: arguments.time_limit,
            signing_time: arguments.signing_time,
            first_player: arguments.demo.then(|| muac::chain::Signer::development("alice").account()),
            matchmaker: matchmaker.as_ref().map(|(matchmaker, _)| matchmaker.account()),
            code_warning,
        };
        // Whoever reads the URL may send a signal at once.
        let stop = server::told_to_stop();
        ui.document(&format!("{}\n", server::url(&listener)?));
        server::serve(listener, follower, activity, settings, matchmaker, stop).await?;
        Ok(Status::Done)
    })
}

/// Starting anew loses history, so it is advised only where the file's contents are at fault.
fn unusable_index(error: Error) -> Failure {
    let advice = match &error {
        Error::File(FileError::Damaged { .. } | FileError::OtherHistory { .. }) => {
            "restore a backup of it, or pass --reindex, which keeps only the history that the node still has"
        }
        Error::File(FileError::OtherVersion { .. }) => {
            "upgrade muac, or pass --reindex, which keeps only the history that the node still has"
        }
        Error::File(_) => {
            "the index is left as it was. Check the disk's space, the file's rights, and who has it locked"
        }
        _ => return error.into(),
    };
    Failure::from(error).advising(advice)
}

async fn matchmaker(session: &Session<'_>, follower: &Follower, budget: Option<&str>) -> Outcome<Matchmaker> {
    let info = session.client.info();
    let budget = match budget {
        Some(text) => parse_amount(info, text)?,
        None if info.is_development => PLAY_BUDGET_ENTRIES * info.entry_cost,
        None => {
            return Err(Failure::usage("a matchmaker spends real money here", "say how much it may with --budget"));
        }
    };
    // Not alice, whom a newcomer plays as.
    let signer = session.signer_or(Some(muac::chain::Signer::development("ferdie").account())).await?;
    tracing::info!(
        "{} settles wishes for everyone, and stops at {}.",
        session.client.name(signer.account()),
        format_amount(info, budget)
    );
    Ok(Matchmaker::new(follower.clone(), Arc::new(signer), budget))
}
