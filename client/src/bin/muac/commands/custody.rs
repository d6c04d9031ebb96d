//! `muac deposit` and `muac withdraw`.

use muac::chain::Account;
use muac::prover::ResourceId;
use muac::{Collection, Message, Movement, Snapshot, Token, Vault};
use serde_json::json;

use crate::args::Custody;
use crate::failure::{Failure, Outcome, Status};
use crate::session::{self, Session};
use crate::token_id::{self, TokenId};
use crate::ui::{GOOD, Text};

pub async fn deposit(session: &Session<'_>, which: &Custody) -> Outcome {
    let (vault, signer) = (session.vault().await?, session.signer().await?);
    let (snapshot, owner) = (session.snapshot(&vault).await?, signer.account());
    let resource = session::resource(snapshot.market(), &which.resource)?;
    let token = match &which.token {
        Some(id) => chosen(session, &vault, &snapshot, owner, resource, id, which).await?,
        None => vault.find_depositable(owner, resource, which.collection).await?.ok_or_else(|| {
            let failure =
                Failure::no(format!("found no {} of {} outside the vault", which.resource, session.name(owner)));
            let is_unlisted = snapshot.collections.values().any(|terms| terms.resource == Some(resource));
            if is_unlisted {
                failure.or_help("a collection may not list its owners' tokens: name yours with --token")
            } else {
                failure.or_help("only labelled tokens of the collections in `muac status` can be deposited")
            }
        })?,
    };
    // An approval from a run that stopped here still stands.
    let (collection, id) = (Collection::at(session.chain.clone(), token.collection), token_id::show(&token.id));
    if !collection.allowance(owner, vault.address(), &token.id).await? {
        let approval = Collection::approve(vault.address(), Some(&token.id));
        session.send(&format!("Approving the vault for token {id}"), &collection, &signer, approval).await?;
    }
    let receipt = session
        .send(&format!("Depositing token {id}"), &vault, &signer, Message::add_resource(&token, resource))
        .await?;
    Ok(report(session, "Deposited ", &which.resource, &token, receipt.block))
}

/// The owner's token with this id, in whichever admitted collection has it as this resource.
async fn chosen(
    session: &Session<'_>,
    vault: &Vault,
    snapshot: &Snapshot,
    owner: Account,
    resource: ResourceId,
    id: &TokenId,
    which: &Custody,
) -> Outcome<Token> {
    let mut reason = format!("no token with this id counts as {} in a collection that the vault takes", which.resource);
    for &address in snapshot.collections.keys().filter(|&&address| which.collection.is_none_or(|only| only == address))
    {
        for token in id.candidates().into_iter().map(|id| Token { collection: address, id }) {
            if vault.counts_as(&token).await? != Some(resource) {
                continue;
            }
            let shown = token_id::show(&token.id);
            match Collection::at(session.chain.clone(), address).owner_of(&token.id).await? {
                Some(holder) if holder == owner => return Ok(token),
                Some(holder) if holder == vault.address() => reason = format!("token {shown} is in the vault already"),
                Some(holder) => reason = format!("token {shown} belongs to {}", session.name(holder)),
                None => {}
            }
        }
    }
    Err(Failure::no(reason))
}

pub async fn withdraw(session: &Session<'_>, which: &Custody) -> Outcome {
    let (vault, signer) = (session.vault().await?, session.signer().await?);
    let resource = session::resource(&vault.resources().await?, &which.resource)?;
    let held = vault.deposited(signer.account(), resource).await?;
    let ids = which.token.as_ref().map(TokenId::candidates);
    let fits = |token: &Token| {
        which.collection.is_none_or(|only| only == token.collection)
            && ids.as_ref().is_none_or(|ids| ids.contains(&token.id))
    };
    let Some(position) = held.iter().rposition(fits) else {
        let (name, kind) = (session.name(signer.account()), if held.is_empty() { "no" } else { "no such" });
        return Err(Failure::no(format!("{name} holds {kind} {} in the vault", which.resource))
            .or_help("`muac status` with --as lists a user's tokens"));
    };
    let message = Message::withdraw_token(&held[position], position as u32);
    let what = format!("Withdrawing token {}", token_id::show(&held[position].id));
    let receipt = session.send(&what, &vault, &signer, message).await.map_err(|failure| match failure.status {
        Status::No if held.len() > 1 => failure.or_help("--token picks another of your tokens"),
        _ => failure,
    })?;
    let moved = vault.movements(&receipt.events)?;
    let [Movement::Withdrawal { token, .. }] = &moved[..] else {
        return Err(muac::Error::BadReply(vault.address()).into());
    };
    Ok(report(session, "Withdrew ", &which.resource, token, receipt.block))
}

fn report(session: &Session<'_>, verb: &str, resource: &str, token: &Token, block: u32) -> Status {
    let id = token_id::show(&token.id);
    let line = Text::default().styled(GOOD, verb, format!("{resource}, token {id}, in block {block}."));
    session
        .ui
        .result(json!({ "resource": resource, "token": id, "collection": token.collection, "block": block }), line)
}
