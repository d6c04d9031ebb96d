//! What a card is offered and sought for.

use muac_verifier::ResourceId;

use crate::market::rule::OwnedRule;
use crate::search::index::Entry;
use crate::{Prover, Quotes};

impl Prover<'_> {
    /// The card's lowest ask and its highest bid.
    pub fn quotes(&self, card: ResourceId) -> Quotes {
        let (market, rule) = (self.market, |entry: &Entry| OwnedRule::find(self.market, entry.owner, entry.id));
        let asks = self.index.heads(card, None).iter().filter_map(|entry| rule(entry)?.ask(market, card));
        let bids = self.index.prices(card, None).iter().filter_map(|entry| rule(entry)?.bid(market));
        Quotes { lowest_ask: asks.min_by_key(|it| it.amount), highest_bid: bids.max_by_key(|it| it.amount) }
    }
}
