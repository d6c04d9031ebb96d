//! A clearing of a market or a vault.

use muac::prover::text::counted;
use muac::report::{Cleared, short_name};

use crate::text::{BAD, GOOD, NOTE, Text, styled};

/// The exchanges, or with a user only that user's transfers.
pub fn exchanges(cleared: &Cleared, user: Option<&str>) -> Text {
    let mut text = Text::default();
    for (number, exchange) in (1..).zip(&cleared.exchanges) {
        let shown = exchange.transfers.iter().filter(|it| user.is_none_or(|user| it.from == user || it.to == user));
        let lines: Vec<String> = shown.map(|it| format!("  {}", it.words())).collect();
        if !lines.is_empty() {
            text = text
                .heading(format!("Exchange {number}, of {}", counted(exchange.transfers.len(), "transfer")))
                .lines(lines);
        }
    }
    match user {
        Some(user) if text.as_bytes().is_empty() && cleared.trades > 0 => {
            text.line(format!("{} doesn't trade.", short_name(user))).line("")
        }
        _ if cleared.trades > 0 => text.line(""),
        _ => text,
    }
}

pub fn summary(cleared: &Cleared) -> Text {
    styled(if cleared.optimal { GOOD } else { NOTE }, "", cleared.summary())
}

/// What became of a vault's exchanges.
pub fn settled(cleared: &Cleared) -> Text {
    let all = counted(cleared.exchanges.len(), "exchange");
    let mut text = match cleared.settled.unwrap_or(0) {
        count if count == cleared.exchanges.len() => styled(GOOD, "Settled ", format!("{all}.")),
        count => styled(NOTE, "Settled ", format!("{count} of {all}. `muac clear` clears what is left.")),
    };
    for (number, exchange) in (1..).zip(&cleared.exchanges) {
        text = exchange
            .outdated
            .iter()
            .fold(text, |text, reason| text.styled(BAD, "stale   ", format!("exchange {number}: {reason}")));
    }
    text
}
