//! The commands that reports suggest. They are part of those reports' JSON, in the API too, so the library writes
//! them. No other part of it knows a flag.

use muac_prover::Request;
use muac_verifier::MAX_TRANSFERS;

use super::search::Wanted;
use crate::CommandLine;
use crate::report::Money;

/// A wish that is suggested offers at most this many kinds of card.
const MAX_WISH_CARDS: usize = 3;

impl Wanted {
    /// The command for a request like this one.
    pub(super) fn command(
        &self,
        want: &[String],
        offer: &[String],
        pay: Option<&Money>,
        max_transfers: usize,
    ) -> String {
        let line = CommandLine::default().operands(&self.hint_file).operands(want).option("--offer", offer);
        let line = line.option("--pay", pay.map(Money::number));
        let bound = (max_transfers < MAX_TRANSFERS).then(|| max_transfers.to_string());
        let is_default = self.time_limit == Request::DEFAULT_TIME_LIMIT;
        let time_limit = (!is_default).then(|| self.time_limit.as_secs_f64().to_string());
        let line = line.option("--max-transfers", bound).option("--time-limit", time_limit);
        let line = line.with_flags_of(&self.hint_request_flags).with_flags_of(&self.hint_flags);
        line.of(if self.hint_file.is_some() { "solve" } else { "request" })
    }

    pub(super) fn deposit_command(&self, cards: &[String], money: Option<&Money>) -> String {
        CommandLine::default()
            .operands(cards)
            .option("--money", money.map(Money::number))
            .with_flags_of(&self.hint_flags)
            .of("deposit")
    }

    /// A wish for the one wanted card, for what was offered or else for what the user holds most of.
    pub(super) fn wish_command(&self, mut held: Vec<(&str, u32)>, has_choices: bool) -> Option<String> {
        let [want] = &self.wants[..] else { return None };
        held.retain(|&(card, count)| {
            count > 0 && card != want && (self.offers.is_empty() || self.offers.iter().any(|it| it == card))
        });
        held.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        held.truncate(if has_choices { MAX_WISH_CARDS } else { 1 });
        let line = CommandLine::default().operand(want).option("--for", held.iter().map(|it| it.0));
        (!held.is_empty()).then(|| line.with_flags_of(&self.hint_flags).of("wish"))
    }
}
