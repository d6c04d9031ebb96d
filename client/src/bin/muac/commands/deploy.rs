//! `muac deploy`.

use std::collections::BTreeSet;
use std::path::Path;

use muac::chain::{Account, Signer};
use muac::interface::storage;
use muac::prover::Market;
use muac::prover::text::{Source, counted};
use muac::{Collection, Message, Prepared, Vault};
use serde_json::json;

use crate::failure::{Failure, Outcome};
use crate::session::Session;
use crate::ui::{GOOD, Text, text};

/// Each token takes three storage deposits of the development accounts' play money.
const MAX_TOKENS: u64 = 1_000_000;

pub async fn run(session: &Session<'_>, market_file: Option<&Path>, with_cards: bool) -> Outcome {
    let market = market_file.map(|file| read_deployable(session, file)).transpose()?;
    let operator = session.signer_or_alice().await?;
    let earlier = session.home.vault(session.chain.info())?;

    session.chain.begin_batch()?;
    let vault =
        Vault::open(session.chain.clone(), instantiate(session, "the vault", Vault::CODE, &operator).await?).await?;
    let filled = fill(session, &vault, &operator, market.as_ref(), with_cards).await;
    let cards = filled.map_err(|failure| {
        failure.or_help(format!("the unfinished vault at {} isn't remembered: deploy again", vault.address()))
    })?;
    session.chain.end_batch()?;
    session.home.remember_vault(session.chain.info(), vault.address())?;

    if let Some(earlier) = earlier {
        session.ui.say(text(format!("Commands now use the new vault. For the earlier one, pass --contract {earlier}")));
    }
    let mut summary = Text::default().styled(
        GOOD,
        "Deployed ",
        format!("on {}, with {} as operator.", session.chain.info().location, session.name(operator.account())),
    );
    summary =
        summary.line(format!("  vault  {}", vault.address())).lines(cards.map(|cards| format!("  cards  {cards}")));
    summary = summary.lines(
        market
            .map(|(market, _)| format!("Set up {}. `muac status` shows them.", counted(market.users().len(), "user"))),
    );
    Ok(session.ui.result(json!({ "vault": vault.address(), "cards": cards, "operator": operator.account() }), summary))
}

pub async fn instantiate(session: &Session<'_>, what: &str, code: &[u8], signer: &Signer) -> Outcome<Account> {
    let prepared = Prepared::instantiate(&session.chain, signer.account(), code).await?;
    session.announce(&format!("Deploying {what}"), &prepared).await?;
    let _progress = session.ui.progress("Waiting for finality", None);
    Ok(prepared.create(signer).await?)
}

/// Returns the card collection's address.
async fn fill(
    session: &Session<'_>,
    vault: &Vault,
    operator: &Signer,
    market: Option<&(Market, Vec<Account>)>,
    with_cards: bool,
) -> Outcome<Option<Account>> {
    if !with_cards {
        return Ok(None);
    }
    let cards = Collection::at(
        session.chain.clone(),
        instantiate(session, "the card collection", Collection::CARDS_CODE, operator).await?,
    );
    vault
        .send(operator, Message::set_collection(cards.address(), Some(storage::Collection { resource: None })))
        .await?;
    if let Some((market, accounts)) = market {
        session.ui.say(text(format!("Filling the vault {}. Commands use it once that is done.", vault.address())));
        session.introduce(market.users().map(|user| market.user_name(user)))?;
        let progress = session.ui.progress("Setting up the market", Some(1));
        let advance = |step: usize, total: usize| {
            progress.bar.set_length(total as u64);
            progress.bar.inc(step as u64);
        };
        muac::populate(vault, &cards, operator, market, |user| accounts[user.index()], advance).await?;
    }
    Ok(Some(cards.address()))
}

/// The market with each user's account, if nothing in it would stop the deployment halfway.
fn read_deployable(session: &Session<'_>, file: &Path) -> Outcome<(Market, Vec<Account>)> {
    let source = Source::read(file)?;
    let market = Market::parse(&source)?;
    let doubts =
        Market::check(&source, muac::now()).map_or_else(|problems| problems, |(_, warnings)| warnings).list.len();
    if doubts > 0 {
        session.ui.warn(format!("`muac check` finds {} in this market", counted(doubts, "possible slip")));
    }
    if !session.is_development() {
        return Err(Failure::input("--market signs for every user, so it needs a development chain"));
    }
    let tokens: u64 = market.users().flat_map(|user| market.holdings(user)).map(|holding| u64::from(holding.1)).sum();
    if tokens > MAX_TOKENS {
        return Err(Failure::input(format!(
            "the market has {tokens} tokens, and a deployment mints at most {MAX_TOKENS}"
        )));
    }
    let (mut accounts, mut seen) = (Vec::new(), BTreeSet::new());
    for user in market.users() {
        let name = market.user_name(user);
        let account = session.account_of(name)?;
        let is_active = !market.holdings(user).is_empty() || !market.rules(user).is_empty();
        if is_active && account != Signer::development(name).account() {
            let help = "give this user a name that is no address and isn't in the address book";
            return Err(Failure::input(format!(
                "muac has no key for `{name}`, so it can't deposit or set rules for them"
            ))
            .or_help(help));
        }
        if !seen.insert(account) {
            return Err(Failure::input(format!("the market has two names for {account}")));
        }
        accounts.push(account);
    }
    Ok((market, accounts))
}
