//! Plans for the math trade that the server holds.

use std::sync::Arc;

use muac::Error;
use muac::chain::Account;
use muac::flow::{Joined, Joining, Left};
use muac::plan::Plan;

use crate::server::app::App;
use crate::server::hosted::{HostedTrade, NO_TRADE};

/// It refuses while the file has a fault, so that nobody signs lines that are no longer the list's.
pub async fn plan_join(app: &App, player: Account) -> Result<Plan<Joined>, Error> {
    let (hosted, game, snapshot) = as_it_stands(app).await?;
    let edition = hosted.edition(&game, &snapshot);
    if edition.fault.is_some() {
        return Err(Error::no("the latest edition of the list can't be used, so nobody can join until it is mended"));
    }
    let plan = game.plan_join(&snapshot, hosted.moderated(&edition.trade), player, &Joining::default()).await?;
    if plan.report.part.settlement.is_some() { Err(muac::flow::TradeError::Settled.into()) } else { Ok(plan) }
}

pub async fn plan_leaving(app: &App, player: Account) -> Result<Plan<Left>, Error> {
    let (hosted, game, snapshot) = as_it_stands(app).await?;
    let edition = hosted.edition(&game, &snapshot);
    game.plan_leaving(&snapshot, hosted.moderated(&edition.trade), player, None).await
}

/// A plan that is made anew has to see the settlement that made the last one outdated.
async fn as_it_stands(app: &App) -> Result<(&HostedTrade, muac::Game, Arc<muac::Snapshot>), Error> {
    let hosted = app.settings.trade.as_ref().ok_or_else(|| Error::input(NO_TRADE))?;
    app.follower.catch_up().await?;
    app.await_the_index().await;
    Ok((hosted, app.activity.as_history_of(app.game()), app.follower.share()?))
}
