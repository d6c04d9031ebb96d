//! `muac request` and `muac submit`: show an exchange, ask, and settle exactly that one.

use std::path::Path;

use muac::chain::{Account, ChainError, Receipt, Signer};
use muac::interface::VaultError;
use muac::prover::calculus::Multiset;
use muac::prover::text::Source;
use muac::prover::{Exchange, ResourceId};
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
    out.into_iter().try_for_each(check_replaceable)?;
    let (mut first_holdings, mut first_price, mut outdated) = (None, None, None);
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
        let price =
            exchange.transfers().iter().filter(|transfer| transfer.from == user).map(|transfer| transfer.resource);
        let price: Multiset<_> = price.collect();
        if !price.minus(first_price.get_or_insert_with(|| price.clone())).is_empty() && ui.yes {
            let help = "run the request again to accept it";
            return Err(
                Failure::no("the new exchange takes something else from you, so it wasn't submitted").or_help(help)
            );
        }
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

/// A slip in `--out` mustn't cost the user another file.
fn check_replaceable(path: &Path) -> Outcome<()> {
    let has_content = std::fs::metadata(path).is_ok_and(|file| file.is_file() && file.len() > 0);
    if has_content && !Source::read(path).is_ok_and(|source| Proposal::parse(&source).is_ok()) {
        return Err(Failure::input(format!("{} exists and is no proposal, so it wasn't replaced", path.display())));
    }
    Ok(())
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
    let attempt = async {
        let mut prepared = vault.prepare(signer.account(), snapshot.prove(exchange, signer.account())?).await?;
        let cost = Cost { fee: prepared.fee().await?, deposit: prepared.estimate().deposit };
        (json["fee"], json["storage_deposit"]) = (cost.fee.to_string().into(), cost.deposit.to_string().into());
        session.ui.say(text(cost.describe(session.chain.info())));
        if !session.ui.confirm("Settle this exchange?") {
            return Ok(Settlement::Declined);
        }
        // The answer may have taken minutes. It holds only for the state that it was given in.
        if !session.ui.yes {
            prepared = vault.prepare(signer.account(), snapshot.prove(exchange, signer.account())?).await?;
            if holdings(&vault.snapshot(|_| None).await?, signer.account()) != holdings(snapshot, signer.account()) {
                return Ok(Settlement::Outdated("your own holdings are no longer the same".into()));
            }
            if prepared.estimate().deposit > cost.deposit.max(0) {
                return Ok(Settlement::Outdated("the storage deposit has risen".into()));
            }
        }
        let _progress = session.ui.progress("Waiting for finality", None);
        prepared.submit(signer).await.map(Settlement::Done)
    };
    attempt.await.or_else(|error| outdated(snapshot, exchange, error))
}

fn holdings(snapshot: &Snapshot, account: Account) -> &[(ResourceId, u32)] {
    let user = snapshot.market().users().find(|&user| snapshot.account(user) == account);
    user.map_or(&[], |user| snapshot.market().holdings(user))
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
