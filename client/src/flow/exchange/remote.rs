//! Asks a server for an exchange, and trusts nothing in its reply.

use std::collections::BTreeMap;
use std::time::Duration;

use muac_chain::Account;
use muac_prover::text::{Source, canonical, name_fault};
use muac_prover::{Currency, Exchange, Order, ResourceId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::search::Wanted;
use super::settle::Proposed;
use crate::Ability;
use crate::catalog::download::agent;
use crate::error::{InputError, ServerError};
use crate::flow::tokens::Mention;
use crate::report::{DepositHint, Hint, Money, NoDeal, Reason, Verdict};
use crate::{Error, Game, Proposal, Snapshot};

/// What a server may take beyond the search's own time limit.
const GRACE: Duration = Duration::from_secs(20);
const MAX_REPLY_BYTES: u64 = 16 << 20;

/// The body of `POST /api/request`.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct RequestBody {
    /// A name that the server knows, or an address.
    #[schema(min_length = 1)]
    pub user: String,
    /// A resource that is listed twice is wanted twice.
    #[schema(min_items = 1)]
    pub want: Vec<String>,
    /// What the user is ready to give this once, with no rule.
    #[serde(default)]
    pub offer: Vec<String>,
    /// The most that the user is ready to pay this once, in whole coins.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pay: Option<String>,
    /// Larger exchanges don't count.
    #[serde(default)]
    pub max_transfers: Option<usize>,
    /// Seconds to search for. The server's own limit applies in any case.
    #[serde(default)]
    pub time_limit: Option<f64>,
    /// Whether to leave `deposit` out of a "none", which saves asking the chain for the user's cards outside the vault.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub skip_deposit_hint: bool,
    /// Whether to name the tokens that the user would give and get, which takes asking the chain.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub name_tokens: bool,
    /// Only this user's copies of the wanted cards count.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from: Option<String>,
    /// Whether the user's standing rules are left out, so that only `offer` and `pay` pay.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub without_rules: bool,
    /// Whether the best exchange is the one that leaves the user the most money, and not the smallest.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub cheapest: bool,
}

/// What is used of a reply. Whatever it says of the exchange is worked out anew from the proposal.
#[derive(Deserialize)]
struct Reply {
    outcome: Verdict,
    proposal: Option<serde_json::Value>,
    #[serde(default)]
    reasons: Vec<String>,
    #[serde(default)]
    hints: Vec<RemoteHint>,
    deposit: Option<RemoteDeposit>,
}

#[derive(Deserialize)]
struct RemoteDeposit {
    resources: Vec<String>,
    money: Option<String>,
    then: RemoteHint,
}

#[derive(Deserialize)]
struct RemoteHint {
    want: Vec<String>,
    offer: Vec<String>,
    pay: Option<String>,
    transfers: usize,
}

#[derive(Deserialize)]
struct Refusal {
    error: String,
}

impl Game {
    pub(super) async fn ask_server(&self, url: &str, account: Account, wanted: &Wanted) -> Result<Proposed, Error> {
        // The server may know the giver by another name, or know another by this one.
        let giver = wanted.from.as_deref().map(|name| self.known_account(name)).transpose()?;
        let (wants, offers) = (self.as_sent(&wanted.wants).await?, self.as_sent(&wanted.offers).await?);
        let body = RequestBody {
            user: account.to_string(),
            want: wants.clone(),
            offer: offers.clone(),
            pay: wanted.pay.clone(),
            max_transfers: Some(wanted.max_transfers),
            time_limit: Some(wanted.time_limit.as_secs_f64()),
            skip_deposit_hint: false,
            name_tokens: false,
            from: giver.map(|giver| giver.to_string()),
            without_rules: wanted.without_rules,
            cheapest: wanted.order == Order::Cheapest,
        };
        let (url, patience) = (url.to_owned(), wanted.time_limit + GRACE);
        let reply = tokio::task::spawn_blocking(move || match post(&url, &body, patience) {
            // A server from before the cheapest order refuses its field, and can still find the smallest exchange.
            Err(Error::Server(ServerError::Refused { status: 422, .. })) if body.cheapest => {
                post(&url, &RequestBody { cheapest: false, ..body }, patience)
            }
            reply => reply,
        })
        .await??;
        if reply.outcome != Verdict::Found {
            let names = self.vault.resources().await?;
            let holdings = self.vault.holdings_of(account, &names.resources().collect::<Vec<_>>()).await?;
            let held = names.resources().zip(holdings).map(|(it, holding)| (names.resource_name(it), holding.count));
            let wish = wanted.wish_command(held.collect(), self.vault.can(Ability::Choices));
            return Err(Error::NoExchange(Box::new(NoDeal { wish, ..missing(reply, wanted, names.currency()) })));
        }
        let text = reply.proposal.ok_or(ServerError::NoProposal)?.to_string();
        let (snapshot, exchange) =
            self.read_proposal(&Proposal::parse(&Source::new("the server's reply", text))?, account).await?;
        let mut proposed = self.verify_read(&snapshot, exchange, account)?;
        let deal = &mut proposed.deal;
        let known = self.knowing(&snapshot, wants.iter().chain(&offers)).await?;
        let market = known.market();
        let wanted_ids: Option<Vec<ResourceId>> = wants.iter().map(|name| market.resource(name)).collect();
        if !wanted_ids.is_some_and(|ids| brings(&known, &deal.exchange, account, &ids)) {
            return Err(ServerError::BringsTooLittle.into());
        }
        let mut offered: Vec<ResourceId> = offers.iter().filter_map(|name| market.resource(name)).collect();
        let mut use_offer = |card| offered.iter().position(|&it| it == card).map(|at| offered.swap_remove(at));
        let taken = deal.transfers.iter().zip(deal.exchange.transfers());
        if taken
            .filter(|(it, _)| it.rule_id.is_none() && it.amount.is_none())
            .any(|(_, it)| use_offer(it.resource).is_none())
            || deal.exchange.offered_money() > wanted.most_paid(snapshot.market())?
        {
            return Err(ServerError::TakesTooMuch.into());
        }
        if wanted.without_rules && deal.transfers.iter().any(|it| it.from == deal.user && it.rule_id.is_some()) {
            return Err(ServerError::UsesYourRules.into());
        }
        if giver.is_some_and(|giver| takes_from_others(&known, &deal.exchange, &wants, [giver, account])) {
            return Err(ServerError::FromAnotherGiver.into());
        }
        if deal.transfers.len() > wanted.max_transfers {
            return Err(ServerError::TooLong.into());
        }
        deal.derive(snapshot.market(), wanted.derivation)?;
        Ok(proposed)
    }

    /// The server may know a collection or a set by another name, or know another by this one.
    async fn as_sent(&self, names: &[String]) -> Result<Vec<String>, Error> {
        if !self.vault.can(Ability::Tokens) || names.iter().all(|name| Mention::of(name).is_none()) {
            return Ok(names.to_vec());
        }
        let (cards, operators) = (self.vault.resources().await?, self.operators_names_for(names).await?);
        let sent = |name: &String| match cards.resource(name) {
            Some(_) => Ok(name.clone()),
            None => self.spelled_out(name, &operators),
        };
        names.iter().map(sent).collect()
    }
}

/// Whether the account ends with one more of each want. A set is met by its tokens.
fn brings(snapshot: &Snapshot, exchange: &Exchange, account: Account, wants: &[ResourceId]) -> bool {
    wants.iter().all(|&want| {
        let meets = |resource| resource == want || snapshot.market().is_member(want, resource);
        let moved = || exchange.transfers().iter().filter(|transfer| meets(transfer.resource));
        let got = moved().filter(|transfer| snapshot.account(transfer.to) == account).count();
        let given = moved().filter(|transfer| snapshot.account(transfer.from) == account).count();
        got >= given + wants.iter().filter(|&&other| other == want).count()
    })
}

/// Whether anyone but these two gives a copy of their own of a wanted card. Passing one on is fine.
fn takes_from_others(snapshot: &Snapshot, exchange: &Exchange, wants: &[String], allowed: [Account; 2]) -> bool {
    let mut received = BTreeMap::<_, u32>::new();
    let wanted: Vec<_> = wants.iter().filter_map(|name| snapshot.market().resource(name)).collect();
    for transfer in exchange.transfers().iter().filter(|it| wanted.contains(&it.resource)) {
        match received.entry((transfer.from, transfer.resource)).or_default() {
            0 if !allowed.contains(&snapshot.account(transfer.from)) => return true,
            count => *count = count.saturating_sub(1),
        }
        *received.entry((transfer.to, transfer.resource)).or_default() += 1;
    }
    false
}

/// A command that the user may paste is always of our own making.
fn missing(reply: Reply, wanted: &Wanted, currency: &Currency) -> NoDeal {
    let money = |text: Option<String>| Money::parse(currency, &text?).ok();
    let is_name = |name: &String| name_fault(name).is_none() && canonical(name) == *name;
    let has_names = |hint: &RemoteHint| hint.want.iter().chain(&hint.offer).all(is_name);
    let hints = reply.hints.into_iter().filter(has_names).take(5);
    let hint = |RemoteHint { want, offer, pay, transfers }| {
        let pay = money(pay);
        let command = wanted.command(&want, &offer, pay.as_ref(), wanted.max_transfers.max(transfers));
        Hint { command, summary: "by the server's word".into(), want, offer, pay, transfers }
    };
    let reasons = reply.reasons.into_iter().take(5).map(Reason::ServerSays).chain([Reason::Unchecked]);
    let deposit = reply.deposit.filter(|it| it.resources.iter().all(is_name) && has_names(&it.then));
    let deposit = deposit.map(|it| {
        let money = money(it.money);
        let command = wanted.deposit_command(&it.resources, money.as_ref());
        DepositHint { command, resources: it.resources, money, then: hint(it.then) }
    });
    NoDeal { hints: hints.map(hint).collect(), deposit, ..NoDeal::new(reply.outcome, 0, reasons.collect()) }
}

fn post(url: &str, body: &RequestBody, patience: Duration) -> Result<Reply, Error> {
    if !url.starts_with("http://") && !url.starts_with("https://") {
        return Err(InputError::BadServerUrl.into());
    }
    let unreachable = |cause: ureq::Error| ServerError::Unreachable { cause: cause.to_string() };
    let request = agent(patience).post(format!("{}/api/request", url.trim_end_matches('/')));
    let mut response =
        request.content_type("application/json").send(serde_json::json!(body).to_string()).map_err(unreachable)?;
    let bytes = response.body_mut().with_config().limit(MAX_REPLY_BYTES).read_to_vec().map_err(unreachable)?;
    let status = response.status();
    let garbled = |_| ServerError::Garbled { status: status.to_string() };
    if status.is_success() {
        return Ok(serde_json::from_slice(&bytes).map_err(garbled)?);
    }
    let Refusal { error } = serde_json::from_slice(&bytes).map_err(garbled)?;
    Err(ServerError::Refused { status: status.as_u16(), message: error }.into())
}
