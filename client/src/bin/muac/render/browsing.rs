//! What a user can get, and who gives a card.

use muac::flow::{Browsing, Prospect, Supply};
use muac::prover::text::counted;
use muac::report::{any_of, goods, short_name};

use crate::text::{BOLD, DIM, Text, styled, text};

/// As many as fit a screen or two.
const TAKERS_SHOWN: usize = 30;

pub fn browsing(browsing: &Browsing, user: &str) -> Text {
    let row = |it: &muac::flow::Available| {
        [it.resource.clone(), goods(&it.gives, it.pays.as_ref()), it.users.to_string(), it.transfers.to_string()]
    };
    let is_dead_end = browsing.offers.is_empty() && browsing.deposits.is_empty();
    let mut text = match browsing.available.is_empty() {
        false => {
            Text::default().table(["you can get", "for", "people", "transfers"], browsing.available.iter().map(row))
        }
        true if !browsing.unknown.is_empty() => Text::default(),
        true if is_dead_end => text(format!(
            "{user} can get nothing now. `muac browse CARD` shows who gives a card, and `muac wish` waits for one."
        )),
        true => text(format!("No rule gets {user} anything now.")),
    };
    let prospect = |text: Text, it: &Prospect| {
        text.line(format!("  {} gets {}", it.resource, any_of(&it.gets))).verbatim([format!("      {}", it.command)])
    };
    if !browsing.offers.is_empty() {
        text = browsing.offers.iter().fold(text.heading("As a one-time offer:"), prospect);
    }
    if !browsing.deposits.is_empty() {
        text = browsing.deposits.iter().fold(text.heading("As an offer, once it is deposited:"), prospect);
    }
    text
}

pub fn supply(supply: &Supply, with_rule_text: bool) -> Text {
    let seal = match supply.sealed {
        Some(true) => " It is sealed.",
        Some(false) => " It isn't sealed.",
        None => "",
    };
    let rules = if supply.total == 0 {
        "No rule gives it".to_owned()
    } else {
        format!("It is in {}", counted(supply.total, "rule"))
    };
    let mut text =
        styled(BOLD, format!("{}: ", supply.resource), format!("players hold {}. {rules}.{seal}", supply.held));
    for (label, quote) in [("  lowest ask   ", &supply.lowest_ask), ("  highest bid  ", &supply.highest_bid)] {
        text = quote
            .iter()
            .fold(text, |text, it| text.styled(DIM, label, format!("{}, by {}", it.words(), short_name(&it.user))));
    }
    for giver in &supply.givers {
        let holds = if giver.holds == 0 { "holds none".to_owned() } else { format!("holds {}", giver.holds) };
        text = text.line("").line(format!("  {}", giver.words)).styled(
            DIM,
            format!("  rule #{}, {holds}", giver.rule_id),
            "",
        );
        text = text.lines(with_rule_text.then(|| format!("  {}", giver.rule)));
    }
    let more = supply.total - supply.givers.len();
    text = text.then(and_more(more));
    if !supply.takers.is_empty() {
        text = text.heading("It would meet:");
    }
    for taker in supply.takers.iter().take(TAKERS_SHOWN) {
        text = text.line(format!("  {}", taker.words)).lines(with_rule_text.then(|| format!("  {}", taker.rule)));
    }
    text.then(and_more(supply.takers.len().saturating_sub(TAKERS_SHOWN)))
}

fn and_more(more: usize) -> Text {
    if more > 0 { text("").line(format!("… and {more} more, which --json lists.")) } else { Text::default() }
}
