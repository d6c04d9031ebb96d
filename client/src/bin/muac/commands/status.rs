//! `muac status` and `muac export`.

use std::collections::BTreeMap;

use muac::prover::{Market, UserId};
use muac::{Snapshot, Token, Vault};
use serde_json::{Map, Value, json};

use crate::failure::Outcome;
use crate::session::Session;
use crate::token_id;
use crate::ui::{BOLD, Text};

/// How many of a holding's tokens the table names.
const TOKENS_SHOWN: usize = 10;

pub async fn export(session: &Session<'_>) -> Outcome {
    let snapshot = session.snapshot(&session.vault().await?).await?;
    Ok(super::print_document(session.ui, "market", &snapshot.market().to_toml()))
}

pub async fn status(session: &Session<'_>) -> Outcome {
    let vault = session.vault().await?;
    let mut snapshot = session.snapshot(&vault).await?;
    let focus = session.user_if_any().await?.map(|account| session.user_in(&mut snapshot, account));
    let market = snapshot.market();
    let (mut json, mut text) = overview(session, &vault, &snapshot);

    let mut users: Vec<UserId> = focus.map_or_else(|| market.users().collect(), |user| vec![user]);
    users.sort_by_key(|&user| market.user_name(user));
    let mut entries = Map::new();
    for user in users {
        let (name, account) = (market.user_name(user), snapshot.account(user));
        let holds: BTreeMap<&str, u32> =
            market.holdings(user).iter().map(|&(resource, count)| (market.resource_name(resource), count)).collect();
        let (rules, lines) = super::rules::listing(&snapshot, user);
        let mut entry = json!({ "address": account, "holds": holds, "rules": rules });
        text = text.line("").styled(
            BOLD,
            name,
            if name == account.to_string() { String::new() } else { format!("  {account}") },
        );
        if focus.is_some() && !holds.is_empty() {
            let (tokens, table) = tokens(&vault, &snapshot, user).await?;
            (entry["tokens"], text) = (tokens, text.then(table));
        } else {
            let amounts: Vec<String> = holds.iter().map(|(resource, count)| format!("{count} {resource}")).collect();
            text = text
                .line(format!("  holds {}", if amounts.is_empty() { "nothing".into() } else { amounts.join(", ") }));
        }
        text = text.lines(lines.iter().map(|line| format!("  {line}")));
        entries.insert(name.to_owned(), entry);
    }
    let (facts, lines) = facts(market, focus);
    if !lines.is_empty() {
        text = text.line("").styled(BOLD, "facts", "").lines(lines);
    }
    (json["users"], json["facts"]) = (entries.into(), facts);
    Ok(session.ui.result(json, text))
}

fn overview(session: &Session<'_>, vault: &Vault, snapshot: &Snapshot) -> (Value, Text) {
    let (market, header) = (snapshot.market(), &snapshot.header);
    let resources: Vec<&str> = market.resources().map(|resource| market.resource_name(resource)).collect();
    let collections: BTreeMap<String, Option<&str>> = snapshot
        .collections
        .iter()
        .map(|(address, terms)| {
            (address.to_string(), terms.resource.and_then(|it| resources.get(it.0 as usize).copied()))
        })
        .collect();
    let successor =
        header.successor.map_or_else(String::new, |successor| format!(", handing over to {}", session.name(successor)));
    let mut text = Text::default()
        .styled(
            BOLD,
            "vault       ",
            format!("{} on {}, block {}", vault.address(), session.chain.info().location, snapshot.block.number),
        )
        .styled(BOLD, "operator    ", session.name(header.operator) + &successor);
    for (address, resource) in &collections {
        text = text.styled(
            BOLD,
            "collection  ",
            resource.map_or_else(|| address.clone(), |resource| format!("{address}, as {resource}")),
        );
    }
    let text =
        text.styled(BOLD, "resources   ", if resources.is_empty() { "none".into() } else { resources.join(", ") });
    let json = json!({
        "vault": vault.address(), "block": snapshot.block.number, "operator": header.operator, "successor": header.successor,
        "collections": collections, "resources": resources,
    });
    (json, text)
}

async fn tokens(vault: &Vault, snapshot: &Snapshot, user: UserId) -> Outcome<(Value, Text)> {
    let (market, mut json, mut rows) = (snapshot.market(), Map::new(), Vec::new());
    let reads = market.holdings(user).iter().map(|&(resource, _)| vault.deposited(snapshot.account(user), resource));
    for (&(resource, count), held) in market.holdings(user).iter().zip(futures::future::try_join_all(reads).await?) {
        let ids: Vec<String> = held.iter().rev().take(TOKENS_SHOWN).map(|token| token_id::show(&token.id)).collect();
        rows.push([
            market.resource_name(resource).to_owned(),
            count.to_string(),
            ids.join(", ") + if held.len() > TOKENS_SHOWN { ", …" } else { "" },
        ]);
        let entry = |token: &Token| json!({ "collection": token.collection, "token": token_id::show(&token.id) });
        json.insert(market.resource_name(resource).to_owned(), held.iter().rev().map(entry).collect());
    }
    rows.sort();
    Ok((json.into(), Text::default().table(["holds", "count", "tokens, next to leave first"], rows)))
}

/// All facts, or those about one user.
fn facts(market: &Market, about: Option<UserId>) -> (Value, Vec<String>) {
    let (mut json, mut lines) = (Map::new(), Vec::new());
    for predicate in market.predicates() {
        let relevant = market.facts(predicate).filter(|row| about.is_none_or(|user| row.contains(&user)));
        let mut rows: Vec<Vec<&str>> =
            relevant.map(|row| row.iter().map(|&user| market.user_name(user)).collect()).collect();
        rows.sort();
        let name = market.predicate_name(predicate);
        lines.extend(rows.iter().map(|row| format!("  {name}({})", row.join(", "))));
        json.insert(name.to_owned(), json!(rows));
    }
    (json.into(), lines)
}
