//! Cards with their lowest asks and highest bids.

use muac_prover::{Quotes, ResourceId, UserId};
use serde::Serialize;
use utoipa::ToSchema;

use crate::Snapshot;
use crate::report::QuoteReport;

/// A card as a shop window has it.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Listing {
    /// Its name.
    pub resource: String,
    /// How many copies users hold.
    pub held: u64,
    /// The least that it is sold for.
    pub lowest_ask: Option<QuoteReport>,
    /// The most that is bid for it.
    pub highest_bid: Option<QuoteReport>,
}

impl Snapshot {
    /// Every card, by id, with its best prices.
    pub fn listings(&self) -> Vec<Listing> {
        self.listings_for(None, self.market().cards())
    }

    /// The same for these cards of its market alone, which is quicker, as each price takes a look at the card's rules.
    ///
    /// A user's own rules are no asks or bids for them.
    pub fn listings_for(&self, user: Option<UserId>, cards: impl IntoIterator<Item = ResourceId>) -> Vec<Listing> {
        let (market, prover) = (self.market(), self.prover());
        let mut held = vec![0; market.resources().len()];
        let holdings = market.users().flat_map(|user| market.holdings(user));
        holdings.for_each(|&(card, count)| held[card.0 as usize] += u64::from(count));
        let cards = Vec::from_iter(cards);
        let quotes = match self.currency {
            Some(_) => prover.quotes_of_each(&cards, user),
            None => vec![Quotes::default(); cards.len()],
        };
        let listing = |(card, quotes): (ResourceId, Quotes)| {
            let held = held[card.0 as usize];
            let [lowest_ask, highest_bid] =
                [quotes.lowest_ask, quotes.highest_bid].map(|quote| quote.map(|it| QuoteReport::new(market, it)));
            Listing { resource: market.resource_name(card).to_owned(), held, lowest_ask, highest_bid }
        };
        cards.into_iter().zip(quotes).map(listing).collect()
    }
}
