//! What a card is offered and sought for.

use muac_verifier::ResourceId;
use rustc_hash::FxHashMap;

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
        self.quotes_of_each(&[card], user)[0]
    }

    /// The same for many cards or tokens. It looks at the bids for a set once, however many of its members are among them.
    pub fn quotes_of_each(&self, cards: &[ResourceId], user: Option<UserId>) -> Vec<Quotes> {
        let mut highest_bids = FxHashMap::default();
        let quotes = |&card: &ResourceId| {
            // A bid for a collection is one for each of its sets too.
            let collection = self.market.collection_of(card).filter(|_| self.market.is_set(card));
            let labels = self.market.labels(card).chain(collection);
            let bids = labels.filter_map(|it| *highest_bids.entry(it).or_insert_with(|| self.highest_bid(it, user)));
            Quotes {
                lowest_ask: self.asks(card, user).min_by_key(|ask| (ask.for_each_copy(), ask.amount)),
                highest_bid: bids.max_by_key(|bid| bid.amount),
            }
        };
        cards.iter().map(quotes).collect()
    }

    /// Among the bids that name this very card, token or set.
    fn highest_bid(&self, label: ResourceId, user: Option<UserId>) -> Option<Quote> {
        let seeking = self.index.prices(label, None).iter().filter(|entry| Some(entry.owner) != user);
        let bids = seeking.filter_map(|entry| OwnedRule::find(self.market, entry.owner, entry.id)?.bid(self.market));
        bids.max_by_key(|bid| bid.amount)
    }

    /// Every ask for the card that this buyer, or else a stranger, can meet.
    pub fn asks(&self, card: ResourceId, buyer: Option<UserId>) -> impl Iterator<Item = Quote> {
        let giving = self.index.heads(card, None).iter();
        giving.filter_map(move |it| OwnedRule::find(self.market, it.owner, it.id)?.ask(self.market, card, buyer))
    }
}
