//! The best prices at which a card is on sale, and sought.

use std::collections::BTreeMap;

use muac_verifier::{Amount, ResourceId, RuleId, Term};

use super::atom::Atom;
use super::rule::OwnedRule;
use crate::{Market, UserId};

/// A rule that trades a card for money with anyone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Quote {
    /// Whose rule it is.
    pub owner: UserId,
    /// The rule.
    pub rule: RuleId,
    /// All of an ask's payments together, or a bid's ceilings as far as its owner's balance covers them.
    pub amount: Amount,
    /// How many copies that is for.
    pub copies: u32,
}

/// Only rules count that anyone may meet, and that their owners can honour now.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Quotes {
    /// The ask that takes the least for each copy.
    pub lowest_ask: Option<Quote>,
    /// The most that is bid for one.
    pub highest_bid: Option<Quote>,
}

impl Quote {
    /// The amount for each copy, as its whole part and its fraction in steps of 2⁻⁶⁴, which tell all lots apart.
    pub(crate) fn for_each_copy(self) -> (Amount, Amount) {
        let copies = Amount::from(self.copies);
        (self.amount / copies, ((self.amount % copies) << 64) / copies)
    }
}

fn is_anyone(term: Term) -> bool {
    matches!(term, Term::Variable(_))
}

impl OwnedRule<'_> {
    fn quote(self, amount: Amount, copies: u32) -> Option<Quote> {
        Some(Quote { owner: self.owner, rule: self.id?, amount, copies }).filter(|_| amount > 0 && copies > 0)
    }

    /// As an ask for this card, if the buyer can meet it with money alone. `None` stands for a stranger.
    pub(crate) fn ask(self, market: &Market, card: ResourceId, buyer: Option<UserId>) -> Option<Quote> {
        let mut total: Amount = 0;
        for price in self.prices() {
            // Nobody can pay themselves, so a rule is no ask for the one who gets its royalty.
            let payee = self.fixed(price.receiver)?;
            (is_anyone(price.giver) && Some(payee) != buyer).then_some(())?;
            total = total.checked_add(price.amounts.first()?.amount)?;
        }
        let is_open = self.rule.guards.is_empty() && Some(self.owner) != buyer;
        self.quote(total, self.copies_given(market, card)?).filter(|_| is_open)
    }

    /// How many copies of the card, or members of the set, one instance gives to anyone, unless its owner lacks a card for some head.
    fn copies_given(self, market: &Market, card: ResourceId) -> Option<u32> {
        let mut given = BTreeMap::<ResourceId, u32>::new();
        let mut copies = 0;
        // A head that has a choice goes last, so that it doesn't take what another one needs.
        let is_fixed = |head: &Atom<'_>| !head.has_choice() && !market.is_set(head.cards.first);
        for head in self.heads().filter(is_fixed).chain(self.heads().filter(|it| !is_fixed(it))) {
            let (picks, count) = if market.is_counted_set(head) { (head.count, 1) } else { (1, head.count.into()) };
            for _ in 0..picks {
                let is_left = |it: &ResourceId| market.holding(self.owner, *it) - given.get(it).unwrap_or(&0) >= count;
                let wanted =
                    market.held_items(self.owner, card).find(|it| market.admits(head.cards, *it) && is_left(it));
                let pick = if let Some(item) = wanted.filter(|_| is_anyone(head.receiver)) {
                    copies += count;
                    item
                } else if head.may_go_unused() {
                    continue;
                } else {
                    market.held_among(self.owner, head.cards).find(is_left)?
                };
                *given.entry(pick).or_default() += count;
            }
        }
        Some(copies)
    }

    /// As a bid for any card that its price names. A bid that leaves room for a royalty has a second ceiling for that.
    pub(crate) fn bid(self, market: &Market) -> Option<Quote> {
        let (heads, [price], []) = (&self.rule.heads[..], &self.rule.prices[..], &self.rule.guards[..]) else {
            return None;
        };
        let ceiling = match heads {
            [_] => self.atom(0).most_money(),
            [a, b] if [a.resource, b.resource] == [ResourceId::MONEY; 2] && a.receiver != b.receiver => {
                self.atom(0).most_money().saturating_add(self.atom(1).most_money())
            }
            _ => return None,
        };
        let is_open =
            heads.iter().all(|head| is_anyone(head.receiver)) && is_anyone(price.giver) && price.receiver == Term::Me;
        let ceiling = ceiling.min(market.balance(self.owner));
        self.quote(ceiling, 1).filter(|_| is_open && price.count == 1)
    }
}
