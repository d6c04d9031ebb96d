//! `muac history`.

use muac::prover::{ResourceId, format_instant};
use muac::{Movement, Record};
use serde_json::{Value, json};

use crate::failure::Outcome;
use crate::session::Session;
use crate::token_id;
use crate::ui::{Text, text};

pub async fn run(session: &Session<'_>, limit: usize) -> Outcome {
    let (vault, user) = (session.vault().await?, session.user_if_any().await?);
    let progress = session.ui.progress("Reading the history", None);
    let history = vault.history(user, limit).await?;
    drop(progress);
    // Read second, so that it has the name of every resource in the history.
    let resources = vault.resources().await?;
    let resource_name = |resource: &ResourceId| resources.resource_name(*resource);

    let (mut rows, mut entries) = (Vec::new(), Vec::<Value>::new());
    for Record { block, movement, .. } in &history.records {
        let (kind, mut entry, lines) = match movement {
            Movement::Deposit { owner, resource, token } | Movement::Withdrawal { owner, resource, token } => {
                let (user, resource, id) = (session.name(*owner), resource_name(resource), token_id::show(&token.id));
                let kind = if matches!(movement, Movement::Deposit { .. }) { "deposit" } else { "withdrawal" };
                let line = format!("{user}: {resource}, token {id}");
                (
                    kind,
                    json!({ "user": user, "resource": resource, "token": id, "collection": token.collection }),
                    vec![line],
                )
            }
            Movement::Exchange { signer, transfers } => {
                let named = || {
                    transfers.iter().map(|it| (session.name(it.from), resource_name(&it.resource), session.name(it.to)))
                };
                let listed: Value = named()
                    .map(|(from, resource, to)| json!({ "from": from, "resource": resource, "to": to }))
                    .collect();
                let lines = named().map(|(from, resource, to)| format!("{from} gives {resource} to {to}")).collect();
                ("exchange", json!({ "signer": session.name(*signer), "transfers": listed }), lines)
            }
            _ => continue,
        };
        let time = format_instant(block.time - block.time % 1000);
        let mut lead = [block.number.to_string(), time.clone(), kind.to_owned()];
        rows.extend(lines.into_iter().map(|line| {
            let [number, time, kind] = std::mem::take(&mut lead);
            [number, time, kind, line]
        }));
        (entry["kind"], entry["block"], entry["time"]) = (kind.into(), block.number.into(), time.into());
        entries.push(entry);
    }
    if let Some(block) = history.discarded {
        session
            .ui
            .warn(format!("the node has discarded block {block} and those before it: an archive node has the rest"));
    } else if history.has_more {
        session.ui.say(text(format!("These are the last {limit}. --limit shows more.")));
    }
    let listing = if rows.is_empty() {
        text("No token has moved.")
    } else {
        Text::default().table(["block", "time", "event", ""], rows)
    };
    Ok(session
        .ui
        .result(json!({ "history": entries, "complete": !history.has_more && history.discarded.is_none() }), listing))
}
