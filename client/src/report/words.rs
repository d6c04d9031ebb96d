//! Lists and names in words.

use std::collections::BTreeMap;

use muac_chain::Account;
use muac_prover::text::listed;

use super::Money;

/// A longer list of cards is cut short.
const CARDS_NAMED: usize = 6;

/// `2 gem and 1 ore`, or `nothing`.
pub fn amounts(counts: &BTreeMap<String, impl std::fmt::Display>) -> String {
    goods(counts, None)
}

/// The same with money: `2 gem, 1 ore and 5 UNIT`.
pub fn goods(cards: &BTreeMap<String, impl std::fmt::Display>, money: Option<&Money>) -> String {
    let cards = cards.iter().map(|(name, count)| format!("{count} {name}"));
    let all: Vec<String> = cards.chain(money.map(Money::to_string)).collect();
    if all.is_empty() { "nothing".into() } else { listed(all) }
}

/// How often each name occurs.
pub(crate) fn tally<'a>(names: impl IntoIterator<Item = &'a str>) -> BTreeMap<String, usize> {
    let mut counts = BTreeMap::new();
    names.into_iter().for_each(|name| *counts.entry(name.to_owned()).or_default() += 1);
    counts
}

/// `gem`, `gem or ore`, or for a long list `gem, ore, pin or 12 others`.
pub fn any_of(cards: &[String]) -> String {
    match cards.split_last() {
        _ if cards.len() > CARDS_NAMED => format!("{} or {} others", cards[..3].join(", "), cards.len() - 3),
        Some((last, others @ [_, ..])) => format!("{} or {last}", others.join(", ")),
        _ => cards.concat(),
    }
}

/// The order in which people expect names: `#2` comes before `#10`.
pub fn by_name(first: &str, second: &str) -> std::cmp::Ordering {
    alphanumeric_sort::compare_str(first, second)
}

/// A user's name, or the two ends of their address.
pub fn short_name(name: &str) -> String {
    if name.parse::<Account>().is_ok() {
        format!("{}…{}", &name[..8], &name[name.len() - 8..])
    } else {
        name.to_owned()
    }
}
