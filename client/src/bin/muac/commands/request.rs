//! `muac request` and `muac submit`: show an exchange, ask, and settle exactly that one.

use std::path::Path;

use muac::chain::{ChainError, Receipt, Signer};
use muac::interface::VaultError;
use muac::prover::Exchange;
use muac::prover::text::Source;
use muac::{Error, Proposal, Snapshot, Vault};
use serde_json::Value;

use super::solve;
use crate::args::{Explain, Search};
use crate::failure::{Failure, Outcome, Status};
use crate::home::write_file;
use crate::render::cost::Cost;
use crate::render::exchange::View;
use crate::render::hints::Invocation;
use crate::session::Session;
use crate::ui::{GOOD, Text, Ui, text};

/// How often a request is proved anew because the state moved under it.
const ATTEMPTS: usize = 4;

enum Settlement {
    Done(Receipt),
    Declined,
    /// The vault no longer accepts the exchange, for this reason.
    Outdated(String),
}

pub async fn request(session: &Session<'_>, search: &Search, out: Option<&Path>) -> Outcome {
    let (ui, vault) = (session.ui, session.vault().await?);
    // Saving a proposal needs no key.
    let signer = if out.is_some() { None } else { Some(session.signer().await?) };
    let account = match &signer {
        Some(signer) => signer.account(),
        None => session.user().await?,
    };
    let (mut first_holdings, mut outdated) = (None, None);
    for _ in 0..ATTEMPTS {
        let mut snapshot = session.snapshot(&vault).await?;
        let user = session.user_in(&mut snapshot, account);
        let market = snapshot.market();
        // Someone else may have settled this very exchange, and --yes can't mean "do it twice".
        if *first_holdings.get_or_insert_with(|| market.holdings(user).to_vec()) != market.holdings(user) && ui.yes {
            return Err(Failure::no("your own holdings changed meanwhile, so nothing more was submitted")
                .or_help("look at `muac history`"));
        }
        let request = solve::request(ui, market, user, &search.wants, &search.terms)?;
        let invocation = Invocation { global: session.global, market_file: None, out };
        let (exchange, minimal) = match solve::find(ui, market, snapshot.proving_time(), &request, &invocation) {
            Ok(found) => found,
            Err(mut no_exchange) => {
                no_exchange.json["outdated"] = outdated.into();
                return Ok(no_exchange.report(ui));
            }
        };
        let mut json = solve::present(ui, &View { market, exchange: &exchange, user }, minimal, search, Ui::present)?;
        let is_document = search.explain == Some(Explain::Latex);
        let Some(signer) = &signer else {
            snapshot.prove(&exchange, account)?;
            out.iter().try_for_each(|path| write_file(path, &Proposal::new(&vault, &snapshot, &exchange).to_json()))?;
            ui.say(text("Saved, and nothing submitted. `muac submit` settles it."));
            json["submitted"] = false.into();
            return Ok(ui.result(json, Text::default()));
        };
        match settle(session, &vault, &snapshot, &exchange, signer, &mut json).await? {
            Settlement::Outdated(reason) => {
                ui.warn(format!("the state has changed: {reason}. Nothing moved. Looking again."));
                outdated = Some(reason);
            }
            settlement => return report(ui, settlement, json, is_document),
        }
    }
    Err(Failure::no(format!("the state keeps changing, and nothing moved: {}", outdated.unwrap_or_default())))
}

pub async fn submit(session: &Session<'_>, file: &Path) -> Outcome {
    let proposal = Proposal::parse(&Source::read(file)?)?;
    if proposal.chain != session.chain.info().id {
        let help = if proposal.chain == "embedded" { "leave --node out" } else { "pass that chain's --node" };
        return Err(Failure::input(format!("the proposal is for another chain, {}", proposal.chain)).or_help(help));
    }
    if session.vault_address()? != Some(proposal.vault) {
        let help = format!("if you trust that vault, pass --contract {}", proposal.vault);
        return Err(Failure::input("the proposal is for another vault than the one in use").or_help(help));
    }
    let (vault, signer) = (session.vault().await?, session.signer().await?);
    let mut snapshot = session.snapshot(&vault).await?;
    proposal.accounts().for_each(|account| _ = session.user_in(&mut snapshot, account));
    let (user, exchange) = (session.user_in(&mut snapshot, signer.account()), proposal.exchange(&mut snapshot)?);
    // Only what is verified is shown as fair.
    if let Err(error) = snapshot.prove(&exchange, signer.account()) {
        return report(session.ui, outdated(&snapshot, &exchange, error)?, Value::Null, false);
    }
    let view = View { market: snapshot.market(), exchange: &exchange, user };
    session.ui.present(view.text(None));
    let mut json = view.json(None);
    let settlement = settle(session, &vault, &snapshot, &exchange, &signer, &mut json).await?;
    report(session.ui, settlement, json, false)
}

/// Verifies locally, dry-runs, shows the cost, asks, and submits.
async fn settle(
    session: &Session<'_>,
    vault: &Vault,
    snapshot: &Snapshot,
    exchange: &Exchange,
    signer: &Signer,
    json: &mut Value,
) -> Outcome<Settlement> {
    let prepare = async || vault.prepare(signer.account(), snapshot.prove(exchange, signer.account())?).await;
    let attempt = async {
        let mut prepared = prepare().await?;
        let cost = Cost { fee: prepared.fee().await?, deposit: prepared.estimate().deposit };
        (json["fee"], json["storage_deposit"]) = (cost.fee.to_string().into(), cost.deposit.to_string().into());
        session.ui.say(text(cost.describe(session.chain.info())));
        if !session.ui.confirm("Settle this exchange?") {
            return Ok(Settlement::Declined);
        }
        // The answer may have taken minutes, and a transaction that fails still costs its fee.
        if !session.ui.yes {
            prepared = prepare().await?;
        }
        let _progress = session.ui.progress("Waiting for finality", None);
        prepared.submit(signer).await.map(Settlement::Done)
    };
    attempt.await.or_else(|error| outdated(snapshot, exchange, error))
}

fn outdated(snapshot: &Snapshot, exchange: &Exchange, error: Error) -> Outcome<Settlement> {
    match error {
        Error::Refused(VaultError::Unfair(refusal)) => Ok(Settlement::Outdated(snapshot.explain(exchange, refusal))),
        Error::Chain(ChainError::Overtaken) => {
            Ok(Settlement::Outdated("another transaction came first and changed its cost".into()))
        }
        Error::Chain(error @ ChainError::TooHeavy { .. }) => {
            Err(Failure::from(error).or_help("ask for less, or lower --max-transfers"))
        }
        other => Err(other.into()),
    }
}

fn report(ui: &Ui, settlement: Settlement, mut json: Value, is_document: bool) -> Outcome {
    match settlement {
        Settlement::Outdated(reason) => {
            Err(Failure::no(format!("the exchange is refused, and nothing moved: {reason}")))
        }
        Settlement::Declined => {
            json["submitted"] = false.into();
            ui.result(json, Text::default());
            Ok(Status::No)
        }
        Settlement::Done(Receipt { block, weight, .. }) => {
            (json["submitted"], json["block"], json["weight"]) = (true.into(), block.into(), serde_json::json!(weight));
            let mut settled = Text::default().styled(GOOD, "Settled ", format!("in block {block}."));
            if is_document {
                ui.say(std::mem::take(&mut settled));
            }
            Ok(ui.result(json, settled))
        }
    }
}
