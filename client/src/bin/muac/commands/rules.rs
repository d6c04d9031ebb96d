//! `muac rules`.

use std::collections::BTreeMap;
use std::path::Path;

use muac::chain::{Account, Signer};
use muac::prover::text::{Source, counted};
use muac::prover::{Rule, RuleId, UserId, Vocabulary};
use muac::{Message, RuleChange, Snapshot, Vault};
use serde_json::{Value, json};

use crate::args::RulesCommand;
use crate::failure::{Failure, Outcome, Status};
use crate::render::cost::{Cost, amount};
use crate::session::Session;
use crate::ui::{BAD, GOOD, Text, text};

pub async fn run(session: &Session<'_>, command: RulesCommand) -> Outcome {
    let vault = session.vault().await?;
    let mut snapshot = session.snapshot(&vault).await?;
    match command {
        RulesCommand::Show => {
            let owner = session.user_in(&mut snapshot, session.user().await?);
            let (json, file) = listing(&snapshot, owner);
            Ok(session.ui.result(json!({ "rules": json }), Text::default().lines(file)))
        }
        RulesCommand::Set { file } => {
            let (signer, source) = (session.signer().await?, Source::read(&file)?);
            if super::files::is_market(&file, &source) {
                return Err(Failure::input(format!(
                    "{} is a market file, and this takes one user's rules",
                    source.name()
                )));
            }
            let rules = read(session, &mut snapshot, signer.account(), &source).await?;
            let change = RuleChange::to(&snapshot, signer.account(), rules);
            warn_of_used_limits(session, snapshot.stored_rules(signer.account()), &change);
            apply(session, &vault, &mut snapshot, &signer, &change, true).await
        }
        RulesCommand::Add { rules } => {
            let signer = session.signer().await?;
            let is_file = Path::new(&rules).exists() || !rules.contains('(');
            let source = if is_file { Source::read(rules)? } else { Source::new("the rule", rules) };
            let rules = read(session, &mut snapshot, signer.account(), &source).await?;
            let is_new = |rule: &Rule<Account>| {
                !snapshot.stored_rules(signer.account()).iter().any(|it| !it.is_void && it.rule == *rule)
            };
            if !rules.iter().all(is_new) {
                session
                    .ui
                    .warn("this adds a duplicate of a rule that you have. Their limits, if they have any, add up");
            }
            let change = RuleChange::new(&snapshot, signer.account(), Vec::new(), rules);
            apply(session, &vault, &mut snapshot, &signer, &change, true).await
        }
        RulesCommand::Remove { all: true, .. } => {
            let signer = session.signer().await?;
            let voided: Vec<u32> =
                snapshot.stored_rules(signer.account()).iter().filter(|it| !it.is_void).map(|it| it.id.0).collect();
            session.send("Voiding all your rules", &vault, &signer, Message::void_rules()).await?;
            let note = format!(
                "{}. `muac rules remove --void` returns their storage deposits.",
                counted(voided.len(), "rule")
            );
            Ok(session.ui.result(
                json!({ "added": [], "removed": voided, "submitted": true }),
                Text::default().styled(GOOD, "Voided ", note),
            ))
        }
        RulesCommand::Remove { ids, void, .. } => {
            let signer = session.signer().await?;
            let stored = snapshot.stored_rules(signer.account());
            if let Some(id) = ids.iter().find(|&&id| !stored.iter().any(|it| it.id.0 == id)) {
                return Err(Failure::input(format!("{} has no rule #{id}", session.name(signer.account())))
                    .or_help("`muac rules show` lists the ids"));
            }
            let remove =
                stored.iter().filter(|it| ids.contains(&it.id.0) || (void && it.is_void)).map(|it| it.id).collect();
            let change = RuleChange::new(&snapshot, signer.account(), remove, Vec::new());
            apply(session, &vault, &mut snapshot, &signer, &change, !session.is_development()).await
        }
    }
}

/// The owner's rules in force, as JSON and as the lines of a rules file.
pub fn listing(snapshot: &Snapshot, owner: UserId) -> (Vec<Value>, Vec<String>) {
    let market = snapshot.market();
    let stored = snapshot.stored_rules(snapshot.account(owner)).iter().filter(|stored| !stored.is_void);
    let entry = |((RuleId(id), rule), stored): (&(RuleId, Rule<UserId>), &muac::StoredRule)| {
        let (text, has_lapsed) = (market.rule_text(rule), rule.has_lapsed(muac::now()));
        let uses = stored
            .left()
            .zip(stored.rule.limit)
            .map_or_else(String::new, |(left, limit)| format!(", {left} of {} left", counted(limit, "use")));
        let line = format!("{text}  // #{id}{uses}{}", if has_lapsed { ", lapsed" } else { "" });
        (
            json!({ "id": id, "text": text, "limit": stored.rule.limit, "uses_left": stored.left(), "lapsed": has_lapsed }),
            line,
        )
    };
    market.rules(owner).iter().zip(stored).map(entry).unzip()
}

/// Parses against the vault's names, and prints the warnings.
async fn read(
    session: &Session<'_>,
    snapshot: &mut Snapshot,
    owner: Account,
    source: &Source,
) -> Outcome<Vec<Rule<Account>>> {
    let owner = session.user_in(snapshot, owner);
    let mut market = snapshot.market().clone();
    let (rules, warnings) = market.parse_rules(source, Some(owner), Vocabulary::Closed, snapshot.proving_time())?;
    session.ui.problems(&warnings);
    let mut accounts = BTreeMap::new();
    for &user in rules.iter().flat_map(|rule| &rule.named) {
        accounts.insert(user, session.account(market.user_name(user)).await?);
    }
    Ok(rules.into_iter().map(|rule| rule.map_accounts(|user| accounts[&user])).collect())
}

/// A file states a limit as it began, so it doesn't show what a change does to one that has been used.
fn warn_of_used_limits(session: &Session<'_>, stored: &[muac::StoredRule], change: &RuleChange) {
    for rule in stored.iter().filter(|rule| !rule.is_void && rule.used > 0) {
        let (id, is_removed) = (rule.id.0, change.remove.binary_search(&rule.id).is_ok());
        if is_removed && change.add.iter().any(|added| added.limit.is_some()) {
            session.ui.warn(format!(
                "rule #{id} has had {}. A rule that takes its place starts with its whole limit",
                counted(rule.used, "use")
            ));
        } else if !is_removed && rule.left() == Some(0) {
            session.ui.warn(format!("rule #{id} has no use left. To start its limit anew, remove it and add it again"));
        }
    }
}

/// Shows the change in words, with its cost, and makes it.
async fn apply(
    session: &Session<'_>,
    vault: &Vault,
    snapshot: &mut Snapshot,
    signer: &Signer,
    change: &RuleChange,
    asks: bool,
) -> Outcome {
    let (ui, owner) = (session.ui, signer.account());
    let stored = snapshot.stored_rules(owner).iter().filter(|it| change.remove.binary_search(&it.id).is_ok());
    let removed: Vec<Rule<Account>> = stored.map(|it| Rule { limit: it.left(), ..it.rule.clone() }).collect();
    let mut describe = |rule: &Rule<Account>| {
        let rule = rule.clone().map_accounts(|account| session.user_in(snapshot, account));
        (snapshot.market().rule_in_words(&rule), snapshot.market().rule_text(&rule))
    };
    let summary =
        removed.iter().fold(Text::default(), |summary, rule| summary.styled(BAD, "remove  ", describe(rule).0));
    let (words, added): (Vec<String>, Vec<String>) = change.add.iter().map(describe).unzip();
    let removed: Vec<u32> = change.remove.iter().map(|id| id.0).collect();
    let json = |submitted: bool| json!({ "added": added, "removed": removed, "submitted": submitted });
    if change.is_empty() {
        return Ok(ui.result(json(false), text("Nothing to change.")));
    }
    ui.present(words.iter().fold(summary, |summary, words| summary.styled(GOOD, "add     ", words)));

    let (chain, message) = (session.chain.info(), change.message());
    ui.say(text(match &message {
        Some(message) => Cost::of(&vault.prepare(owner, message.clone()).await?).await?.describe(chain),
        None => format!(
            "This takes several transactions, each with a fee. Storage deposit: about {}.",
            amount(chain, chain.entry_cost * added.len() as u128)
        ),
    }));
    if asks && !ui.confirm("Change your rules so?") {
        ui.result(json(false), Text::default());
        return Ok(Status::No);
    }
    let progress = ui.progress("Changing rules", Some(added.len() + removed.len()));
    match message {
        Some(message) => drop(vault.send(signer, message).await?),
        None => change.send_in_batches(vault, signer, |sent| progress.bar.inc(sent as u64)).await?,
    }
    drop(progress);
    Ok(ui.result(
        json(true),
        Text::default().styled(GOOD, "Done: ", format!("{} added, {} removed.", added.len(), removed.len())),
    ))
}
