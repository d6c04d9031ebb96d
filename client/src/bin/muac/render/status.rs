//! A vault's state, and its history.

use std::collections::BTreeSet;

use muac::flow::{Happening, HistoryReport, Status, UserStatus};
use muac::report::{RuleReport, amounts, short_name};
use muac::{Client, format_amount};

use crate::text::{BOLD, DIM, Text, styled, text};

/// How many of a holding's tokens the table names.
const TOKENS_SHOWN: usize = 10;

pub fn status(status: &Status, client: &Client, with_rule_text: bool) -> Text {
    let successor =
        status.successor.map_or_else(String::new, |successor| format!(", handing over to {}", client.name(successor)));
    let mut text = styled(BOLD, "vault       ", status.vault.to_string())
        .line(format!(
            "            version {}, on {}, at block {}",
            status.version,
            client.info().location,
            status.block
        ))
        .styled(BOLD, "operator    ", client.name(status.operator) + &successor);
    if let Some(currency) = &status.currency {
        let asset = currency.token.map_or("the chain's own coin".to_owned(), |token| format!("the token {token}"));
        text = text.styled(BOLD, "currency    ", format!("{}, {asset}", currency.symbol));
    }
    for (address, resource) in &status.collections {
        text = text.styled(
            BOLD,
            "collection  ",
            resource.as_ref().map_or_else(|| address.clone(), |resource| format!("{address}, as {resource}")),
        );
    }
    for (address, name) in &status.collection_names {
        text = text.styled(BOLD, "collection  ", format!("{address}, named {name}"));
    }
    let list = |names: &[String]| if names.is_empty() { "none".into() } else { names.join(", ") };
    text =
        text.styled(BOLD, "resources   ", list(&status.resources)).styled(BOLD, "sealed      ", list(&status.sealed));
    for (name, user) in &status.users {
        let address = user.address.to_string();
        text = text
            .line("")
            .styled(BOLD, format!("{name}  "), if *name == address { "" } else { &address })
            .then(self::user(user, client, with_rule_text));
    }
    let facts = status
        .facts
        .iter()
        .flat_map(|(name, rows)| rows.iter().map(move |row| format!("  {name}({})", row.join(", "))));
    let facts: Vec<String> = facts.collect();
    if facts.is_empty() { text } else { text.heading("facts").lines(facts) }
}

fn user(user: &UserStatus, client: &Client, with_rule_text: bool) -> Text {
    let mut text = match user.tokens.as_ref().filter(|tokens| !tokens.is_empty()) {
        Some(tokens) => {
            let row = |(resource, stack): (&String, &Vec<muac::flow::TokenReport>)| {
                let ids: Vec<&str> = stack.iter().take(TOKENS_SHOWN).map(|it| it.token.as_str()).collect();
                [
                    resource.clone(),
                    stack.len().to_string(),
                    ids.join(", ") + if stack.len() > TOKENS_SHOWN { ", …" } else { "" },
                ]
            };
            Text::default().table(["holds", "count", "tokens, next to leave first"], tokens.iter().map(row))
        }
        None => styled(DIM, "  holds ", amounts(&user.holds)),
    };
    if let Some(money) = user.money.as_ref().filter(|money| money.amount() > 0 || user.funds.is_some()) {
        text = text.styled(DIM, "  money ", format!("{money} in the vault"));
    }
    if let Some(outside) = user.outside.as_ref().filter(|outside| !outside.is_empty()) {
        text = text.styled(
            DIM,
            "  owns  ",
            format!("{} outside the vault, which `muac deposit` moves in", amounts(outside)),
        );
    }
    if let Some(funds) = user.funds {
        text = text.styled(
            DIM,
            "  funds ",
            format!("{}, for fees and storage deposits", format_amount(client.info(), funds)),
        );
    }
    for collection in user.approved.iter().flatten() {
        let words = format!("the vault move all their tokens of {collection}, which `muac revoke` ends");
        text = text.styled(DIM, "  lets  ", words);
    }
    for wish in &user.wishes {
        text = text.styled(
            DIM,
            format!("  {:<5} ", format!("#{}", wish.id)),
            format!("{} ({}): {}", wish.kind(), wish.state.word(), wish.words()),
        );
    }
    let wishes: BTreeSet<u32> = user.wishes.iter().map(|wish| wish.id).filter(|_| !with_rule_text).collect();
    text.then(rules(user.rules.iter().filter(|rule| !wishes.contains(&rule.id)), with_rule_text))
}

pub fn rules<'r>(rules: impl IntoIterator<Item = &'r RuleReport>, with_rule_text: bool) -> Text {
    let add = |text: Text, rule: &RuleReport| {
        let standing = rule.standing().strip_prefix(", ").map_or_else(String::new, |standing| format!(" ({standing})"));
        let text = text.styled(DIM, format!("  {:<5} ", format!("#{}", rule.id)), format!("{}{standing}", rule.words));
        text.lines(with_rule_text.then(|| format!("        {}", rule.text)))
    };
    rules.into_iter().fold(Text::default(), add)
}

/// A card is on offer as soon as it comes in, by whatever way.
pub fn offering(what: &str, offered_by: &[RuleReport], with_rule_text: bool) -> Text {
    if offered_by.is_empty() {
        return Text::default();
    }
    text(format!("These rules of yours will offer {what}, without asking you again:"))
        .then(rules(offered_by, with_rule_text))
}

pub fn history(report: &HistoryReport) -> Text {
    if report.history.is_empty() {
        return text("No token has moved.");
    }
    let (mut text, mut last_block) = (Text::default(), None);
    for entry in &report.history {
        if last_block.replace(entry.block) != Some(entry.block) {
            text = text.styled(BOLD, format!("block {}, ", entry.block), &entry.time);
        }
        text = match &entry.what {
            Happening::Custody { user, resource, token, .. } => {
                let verb = if entry.kind == "deposit" { "deposits" } else { "withdraws" };
                text.line(format!("  {} {verb} {resource}, token {token}", short_name(user)))
            }
            Happening::Exchange { signer, transfers } => {
                let lines = transfers.iter().map(|it| format!("    {}", it.words()));
                text.line(format!("  {} settles an exchange:", short_name(signer))).lines(lines)
            }
            Happening::Money { user, amount } => {
                let verb = if entry.kind == "money_deposit" { "deposits" } else { "withdraws" };
                text.line(format!("  {} {verb} {amount}", short_name(user)))
            }
            _ => text,
        };
    }
    text
}
