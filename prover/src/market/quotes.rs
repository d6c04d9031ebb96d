//! The best prices at which a card is on sale, and sought.

use muac_verifier::{Amount, ResourceId, RuleId, Term};

use super::rule::OwnedRule;
use crate::{Market, UserId};

/// A rule that trades one card for money with anyone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Quote {
    /// Whose rule it is.
    pub owner: UserId,
    /// The rule.
    pub rule: RuleId,
    /// An ask's price, or a bid's ceiling as far as its owner's balance covers it.
    pub amount: Amount,
}

/// Only rules count that anyone may meet, and that their owners can honour now.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Quotes {
    /// The least that the card is sold for.
    pub lowest_ask: Option<Quote>,
    /// The most that is bid for it.
    pub highest_bid: Option<Quote>,
}

impl OwnedRule<'_> {
    /// Whether it has one head and one price, and trades with anyone.
    fn is_open_trade(self) -> bool {
        let ([head], [price], []) = (&self.rule.heads[..], &self.rule.prices[..], &self.rule.guards[..]) else {
            return false;
        };
        matches!((head.receiver, price.giver, price.receiver), (Term::Variable(_), Term::Variable(_), Term::Me))
    }

    fn quote(self, amount: Amount) -> Option<Quote> {
        Some(Quote { owner: self.owner, rule: self.id?, amount }).filter(|_| amount > 0)
    }

    /// As an ask for a card that its head names.
    pub(crate) fn ask(self, market: &Market, card: ResourceId) -> Option<Quote> {
        (self.is_open_trade() && self.atom(0).count == 1 && market.holding(self.owner, card) > 0).then_some(())?;
        self.quote(self.atom(1).amounts.first()?.amount)
    }

    /// As a bid for any card that its price names.
    pub(crate) fn bid(self, market: &Market) -> Option<Quote> {
        (self.is_open_trade() && self.atom(1).count == 1).then_some(())?;
        self.quote(self.atom(0).most_money().min(market.balance(self.owner)))
    }
}
