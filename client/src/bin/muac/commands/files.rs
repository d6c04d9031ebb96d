//! `muac check` and `muac fmt`.

use std::path::Path;

use muac::prover::text::{Problems, Source, counted};
use muac::prover::{Market, Vocabulary, format_market, format_rules};
use serde_json::json;

use crate::args::Global;
use crate::failure::{Failure, Outcome};
use crate::home::write_file;
use crate::render::problems;
use crate::session::Session;
use crate::ui::{GOOD, NOTE, Text, Ui};

pub fn check(global: &Global, ui: &Ui, file: &Path, market_file: Option<&Path>) -> Outcome {
    let source = Source::read(file)?;
    let (summary, warnings) = if is_market(file, &source) {
        let (market, warnings) = Market::check(&source, muac::now())?;
        let rules: usize = market.users().map(|user| market.rules(user).len()).sum();
        (format!("{} with {}", counted(market.users().len(), "user"), counted(rules, "rule")), warnings)
    } else {
        check_rules(global, ui, &source, market_file)?
    };
    ui.problems(&warnings);
    let verdict = match warnings.list.len() {
        0 => Text::default().styled(GOOD, "No problems", format!(" in {summary}.")),
        count => Text::default().styled(NOTE, counted(count, "warning"), format!(" in {summary}.")),
    };
    Ok(ui.result(json!({ "problems": problems::to_json(&warnings) }), verdict))
}

fn check_rules(global: &Global, ui: &Ui, source: &Source, market_file: Option<&Path>) -> Outcome<(String, Problems)> {
    let known = match market_file {
        Some(file) => Some(std::mem::take(super::read_market(ui, file)?)),
        None => crate::block_on(async {
            let session = Session::open(global, ui).await?;
            let Some(_) = session.vault_address()? else { return Ok(None) };
            Ok(Some(session.snapshot(&session.vault().await?).await?.market().clone()))
        })?,
    };
    let (vocabulary, scope) = match (&known, market_file) {
        (None, _) => (Vocabulary::Open, ". With no vault and no --market, its names weren't checked"),
        (Some(_), None) => (Vocabulary::Expected, ", against the vault's names"),
        (Some(_), Some(_)) => (Vocabulary::Expected, ""),
    };
    let mut market = known.unwrap_or_default();
    let owner = global.user.as_deref().and_then(|name| market.user(name));
    let (rules, warnings) = market.parse_rules(source, owner, vocabulary, muac::now())?;
    Ok((counted(rules.len(), "rule") + scope, warnings))
}

pub fn format(ui: &Ui, file: &Path, write: bool) -> Outcome {
    if write && file == Path::new("-") {
        return Err(Failure::input("--write needs a file, not standard input"));
    }
    let source = Source::read(file)?;
    let formatted = if is_market(file, &source) { format_market(&source)? } else { format_rules(&source)? };
    if !write {
        return Ok(super::print_document(ui, "text", &formatted));
    }
    let is_changed = std::fs::read(file).is_ok_and(|bytes| bytes != formatted.as_bytes());
    if is_changed {
        write_file(file, &formatted)?;
    }
    Ok(ui.result(json!({ "changed": is_changed }), Text::default()))
}

/// By the file's ending, or else by whether its first line of content is a table or a key of TOML.
pub fn is_market(file: &Path, source: &Source) -> bool {
    let mut content =
        source.text().lines().map(str::trim_start).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let is_toml = |line: &str| {
        line.starts_with('[') || (!line.starts_with("//") && line.split('(').next().is_some_and(|it| it.contains('=')))
    };
    file.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml")) || content.next().is_some_and(is_toml)
}
