//! Small cases in one market with many users who share no card with them.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use muac_prover::text::Source;
use muac_prover::{Market, Prover, Request};
use serde_json::Value;

use crate::tally::Tally;
use crate::{Case, Result, outside};

/// Each line is a case, with the text of its own `market`.
const SMALL_CASES: [&str; 2] = ["cases/core.jsonl", "cases/extended.jsonl"];

/// Gives each of the names in the text a suffix.
fn rename(text: &str, names: &BTreeSet<&str>, number: usize) -> String {
    let is_separator = |it: char| !it.is_alphanumeric() && it != '_';
    let renamed = |piece: &str| {
        let word = piece.trim_end_matches(is_separator);
        if names.contains(word) { format!("{word}_{number}{}", &piece[word.len()..]) } else { piece.to_owned() }
    };
    text.split_inclusive(is_separator).map(renamed).collect()
}

/// A market file's facts, and its users.
fn tables(text: &str) -> (&str, &str) {
    let (context, users) = text.split_at(text.find("[users.").unwrap_or(text.len()));
    (context.split_once("[context]").map_or("", |it| it.1), users)
}

/// The large market with the users of the small ones, and their cases.
pub fn with_small_cases(large: String) -> Result<(Market, Vec<Case>)> {
    let (mut texts, mut cases) = (vec![large], Vec::new());
    for file in SMALL_CASES.into_iter().filter_map(outside::find) {
        for line in fs::read_to_string(file)?.lines() {
            let text = serde_json::from_str::<Value>(line)?["market"].as_str().ok_or("no market")?.to_owned();
            let small = Market::parse(&Source::new("case", text.clone()))?;
            let users = small.users().map(|it| small.user_name(it));
            let cards = small.resources().map(|it| small.resource_name(it));
            let names = users.chain(cards).chain(small.predicates().map(|it| small.predicate_name(it))).collect();
            cases.push(Case::parse(&rename(line, &names, texts.len())).ok_or("a case is malformed")?);
            texts.push(rename(&text, &names, texts.len()));
        }
    }
    let (facts, users): (String, String) = texts.iter().map(|text| tables(text)).unzip();
    Ok((Market::parse(&Source::new("all", format!("[context]\n{facts}{users}")))?, cases))
}

pub fn measure(large: &Path) -> Result<()> {
    let (market, cases) = with_small_cases(fs::read_to_string(large)?)?;
    if !cases.is_empty() {
        println!(
            "  small cases beside it: {}",
            Tally::of(&Prover::new(&market, 0), &cases, Request::DEFAULT_TIME_LIMIT)?
        );
    }
    Ok(())
}
