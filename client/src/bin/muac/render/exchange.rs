//! An exchange, as one user sees it.

use std::collections::BTreeMap;

use muac::prover::text::{counted, listed};
use muac::prover::{Exchange, Market, Transfer, UserId};
use serde_json::{Value, json};

use crate::ui::{BOLD, GOOD, NOTE, Text};

pub struct View<'a> {
    pub market: &'a Market,
    pub exchange: &'a Exchange,
    pub user: UserId,
}

/// `2 gem and 1 ore`, or `nothing`.
pub fn amounts(counts: &BTreeMap<&str, usize>) -> String {
    if counts.is_empty() {
        "nothing".into()
    } else {
        listed(counts.iter().map(|(name, count)| format!("{count} {name}")))
    }
}

/// How often each name occurs.
pub fn tally<'a>(names: impl IntoIterator<Item = &'a str>) -> BTreeMap<&'a str, usize> {
    let mut counts = BTreeMap::new();
    names.into_iter().for_each(|name| *counts.entry(name).or_default() += 1);
    counts
}

impl<'a> View<'a> {
    pub fn gives(&self) -> BTreeMap<&'a str, usize> {
        self.count(|transfer| transfer.from == self.user)
    }

    pub fn gets(&self) -> BTreeMap<&'a str, usize> {
        self.count(|transfer| transfer.to == self.user)
    }

    fn count(&self, counts: impl Fn(&Transfer) -> bool) -> BTreeMap<&'a str, usize> {
        tally(self.exchange.transfers().iter().filter(|it| counts(it)).map(|it| self.market.resource_name(it.resource)))
    }

    /// Each transfer as giver, resource, receiver, and the rule's id and text unless it is an offer.
    fn rows(&self) -> impl Iterator<Item = (&'a str, &'a str, &'a str, Option<(u32, String)>)> {
        let market = self.market;
        self.exchange.transfers().iter().enumerate().map(move |(position, it)| {
            let rule = self
                .exchange
                .rule_of(position)
                .map(|id| (id.0, market.rule(it.from, id).map_or_else(String::new, |rule| market.rule_text(rule))));
            (market.user_name(it.from), market.resource_name(it.resource), market.user_name(it.to), rule)
        })
    }

    /// `minimal` is absent where nobody has looked for a smaller exchange.
    pub fn text(&self, minimal: Option<bool>) -> Text {
        let size = format!(
            "{} among {}",
            counted(self.exchange.transfers().len(), "transfer"),
            counted(self.exchange.participants().len(), "user")
        );
        let heading = match minimal {
            Some(true) => Text::default().styled(GOOD, "The smallest fair exchange: ", size),
            Some(false) => Text::default().styled(
                NOTE,
                "A fair exchange, though time ran out before a smaller was ruled out: ",
                size,
            ),
            None => Text::default().styled(GOOD, "A fair exchange: ", size),
        };
        let rows = self.rows().zip(1..).map(|((from, resource, to, rule), number)| {
            let reason = rule.map_or("a one-time offer".to_owned(), |(id, text)| format!("#{id} {text}"));
            [format!("{number}"), from.to_owned(), resource.to_owned(), to.to_owned(), reason]
        });
        let name = self.market.user_name(self.user);
        let table = heading.line("").table(["", "from", "gives", "to", "by the giver's rule"], rows).line("");
        table.styled(BOLD, format!("{name} gives "), amounts(&self.gives())).styled(
            BOLD,
            format!("{name} gets  "),
            amounts(&self.gets()),
        )
    }

    pub fn json(&self, minimal: Option<bool>) -> Value {
        let transfer = |(from, resource, to, rule): (_, _, _, Option<(u32, String)>)| {
            let (rule_id, rule) = rule.unzip();
            json!({ "from": from, "resource": resource, "to": to, "rule_id": rule_id, "rule": rule })
        };
        let transfers: Value = self.rows().map(transfer).collect();
        json!({ "outcome": "found", "minimal": minimal, "transfers": transfers, "gives": self.gives(), "gets": self.gets() })
    }
}
