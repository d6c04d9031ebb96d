//! Released calls that a better one has replaced. Each stays, as a thin call of that one.

use muac_prover::ResourceId;

use crate::Snapshot;
use crate::flow::Listing;

impl Snapshot {
    /// These cards with their best prices, as a stranger sees them.
    #[deprecated(note = "use `listings_for`")]
    pub fn listings_of(&self, cards: impl IntoIterator<Item = ResourceId>) -> Vec<Listing> {
        self.listings_for(None, cards)
    }
}
