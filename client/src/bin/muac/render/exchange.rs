//! An exchange, or why there is none.

use muac::report::{Deal, DealTransfer, Hint, NoDeal, Verdict, amounts, short_name};

use super::status::offering;
use crate::text::{BAD, BOLD, DIM, GOOD, NOTE, Text, styled};

pub fn deal(deal: &Deal, with_rule_text: bool) -> Text {
    let (kind, size) = deal.heading();
    let mut text = styled(if deal.may_improve() { NOTE } else { GOOD }, format!("{kind}: "), size).line("");
    let width = deal.transfers.len().to_string().len();
    for (number, it) in (1..).zip(&deal.transfers) {
        let (from, to, reason) = (short_name(&it.from), short_name(&it.to), deal.reason(it));
        let lead = format!("  {number:>width$}. ");
        text = text.styled(DIM, &lead, format!("{from} {} {} to {to}, {reason}", it.verb(), it.what()));
        if let Some((id, rule)) = it.rule_id.zip(it.rule.as_ref()).filter(|_| with_rule_text) {
            text = text.line(format!("{:1$}#{id} {rule}", "", lead.len()));
        }
    }
    let name = short_name(&deal.user);
    let passed = (!deal.net.passes_on.is_empty())
        .then(|| format!("{name} also gets and passes on {}", amounts(&deal.net.passes_on)));
    text = text
        .line("")
        .styled(BOLD, format!("{name} gives "), deal.net.given())
        .styled(BOLD, format!("{name} gets  "), deal.net.got())
        .lines(passed)
        .lines(deal.transfers.iter().filter_map(token))
        .then(offering("what you get", &deal.offered_by, with_rule_text));
    deal.cheaper.iter().fold(text, |text, hint| with_hint(text.heading("A longer exchange costs you less:"), hint))
}

fn token(transfer: &DealTransfer) -> Option<String> {
    let caveat = if transfer.may_differ { ", or another copy if that is next to leave by then" } else { "" };
    Some(format!("  {} is {}{caveat}", transfer.resource, transfer.token.as_ref()?.words()))
}

/// Says so where another copy has moved than the one that was shown.
pub fn other_token(transfer: &DealTransfer) -> Option<String> {
    let (moved, shown) = (transfer.token.as_ref()?.words(), transfer.instead_of.as_ref()?.words());
    Some(format!("Another copy of {} has moved: {moved}, and not {shown}.", transfer.resource))
}

fn with_hint(text: Text, hint: &Hint) -> Text {
    text.verbatim([format!("  {}", hint.command)]).line(format!("      {}", hint.summary))
}

pub fn no_deal(missing: &NoDeal) -> Text {
    let mut text = match missing.outcome {
        Verdict::Unknown => {
            styled(NOTE, "No answer. ", format!("{} Try a higher --time-limit.", missing.reasons.join(" ")))
        }
        _ => styled(BAD, "No exchange. ", missing.reasons.join(" ")),
    };
    if !missing.hints.is_empty() {
        text = missing.hints.iter().fold(text.heading("What would work:"), with_hint);
    }
    if let Some(deposit) = &missing.deposit {
        let heading = if deposit.money.is_some() {
            "With more money in the vault:"
        } else {
            "With your cards outside the vault:"
        };
        text = with_hint(text.heading(heading).verbatim([format!("  {}", deposit.command)]), &deposit.then);
    }
    if let Some(wish) = &missing.wish {
        text =
            text.heading("To keep the request open, so that others can meet it later:").verbatim([format!("  {wish}")]);
    }
    text
}
