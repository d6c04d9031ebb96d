//! What a card is offered and sought for.

use muac_verifier::ResourceId;

use crate::market::rule::OwnedRule;
use crate::{Prover, Quote, Quotes, UserId};

impl Prover<'_> {
    /// The card's lowest ask and its highest bid, as a stranger sees them.
    ///
    /// A bid for a set is a bid for each member. An ask for a member is an ask for the set.
    pub fn quotes(&self, card: ResourceId) -> Quotes {
        self.quotes_for(card, None)
    }

    /// The same for a user, whose own rules are no asks or bids for them.
    pub fn quotes_for(&self, card: ResourceId, user: Option<UserId>) -> Quotes {
        // A bid for a collection is one for each of its sets too.
        let labels =
            self.market.labels(card).chain(self.market.collection_of(card).filter(|_| self.market.is_set(card)));
        let seeking =
            labels.flat_map(|it| self.index.prices(it, None).iter()).filter(|entry| Some(entry.owner) != user);
        let bids = seeking.filter_map(|entry| OwnedRule::find(self.market, entry.owner, entry.id)?.bid(self.market));
        Quotes {
            lowest_ask: self.asks(card, user).min_by_key(|ask| (ask.for_each_copy(), ask.amount)),
            highest_bid: bids.max_by_key(|bid| bid.amount),
        }
    }

    /// Every ask for the card that this buyer, or else a stranger, can meet.
    pub fn asks(&self, card: ResourceId, buyer: Option<UserId>) -> impl Iterator<Item = Quote> {
        let giving = self.index.heads(card, None).iter();
        giving.filter_map(move |it| OwnedRule::find(self.market, it.owner, it.id)?.ask(self.market, card, buyer))
    }
}
