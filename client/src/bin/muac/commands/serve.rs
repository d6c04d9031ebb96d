//! `muac serve`.

use std::sync::Arc;

use muac::activity::Activity;
use muac::catalog::Catalog;
use muac::error::FileError;
use muac::flow::Matchmaker;
use muac::{Error, Follower, Game, format_amount, parse_amount};

use crate::args::{Global, Serve};
use crate::failure::{Failure, Outcome, Status};
use crate::server::{self, Settings};
use crate::session::{Session, block_on};
use crate::text::text;
use crate::ui::{Ui, say};

const WORKERS: usize = 2;
/// On a development chain, the default budget pays for this many entries of storage.
const PLAY_BUDGET_ENTRIES: u128 = 100_000;

pub fn run(global: &Global, ui: &Ui, arguments: &Serve) -> Outcome {
    server::start_logging();
    block_on(WORKERS, async {
        let listener = server::listen(arguments.listen).await?;
        let catalog = match &arguments.catalog {
            Some(folder) => Catalog::open(folder)?,
            None if arguments.demo => Catalog::of_the_demo(),
            None => Catalog::default(),
        };
        ui.warn_all(&catalog.warnings);
        let (session, game) = if arguments.demo {
            let _progress = ui.progress("Setting up the market", None);
            let game = Game::lively().await?;
            (Session::new(global, ui, (*game).clone()), game)
        } else {
            let session = Session::open(global, ui).await?;
            let game = session.game().await?;
            (session, game)
        };
        let progress = ui.progress("Reading the vault", None);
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
            code_warning: follower.game().code_warning().await?,
        };
        ui.document(&format!("{}\n", server::url(&listener)?));
        server::serve(listener, follower, activity, settings, matchmaker).await?;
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
    say(&text(format!(
        "{} settles wishes for everyone, and stops at {}.",
        session.client.name(signer.account()),
        format_amount(info, budget)
    )));
    Ok(Matchmaker::new(follower.clone(), Arc::new(signer), budget))
}
