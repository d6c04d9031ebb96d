//! Released calls that a better one has replaced. Each stays, as a thin call of that one.

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use muac_prover::{Market, ResourceId, UserId};

use crate::flow::{Browsing, Listing, Proposed, Prospect, Requesting, Supply, Wanted, Watch, supply_for};
use crate::plan::Plan;
use crate::report::Settlement;
use crate::{Error, Game, Snapshot};

/// Who gives the card in a market, as a stranger sees it.
#[deprecated(note = "use `supply_for`")]
pub fn supply(market: &Market, card: &str, listed: Range<usize>) -> Result<Supply, Error> {
    supply_for(market, None, card, listed)
}

impl Snapshot {
    /// Who gives the card in the vault, as a stranger sees it.
    #[deprecated(note = "use `supply_for`")]
    pub fn supply(&self, card: &str, listed: Range<usize>) -> Result<Supply, Error> {
        self.supply_for(None, card, listed)
    }

    /// These cards with their best prices, as a stranger sees them.
    #[deprecated(note = "use `listings_for`")]
    pub fn listings_of(&self, cards: impl IntoIterator<Item = ResourceId>) -> Vec<Listing> {
        self.listings_for(None, cards)
    }
}

impl Requesting {
    /// The plan, with the tokens that the user would give and get.
    #[deprecated(note = "use `plan`, which names the tokens too")]
    pub async fn plan_with_tokens(&self, watch: Watch<'_>) -> Result<Plan<Settlement>, Error> {
        self.plan(watch).await
    }
}

impl Game {
    /// Plans the settlement, with the tokens that the signer would give and get.
    #[deprecated(note = "use `plan_settlement`, which names the tokens too")]
    pub async fn plan_named_settlement(&self, proposed: Proposed) -> Result<Plan<Settlement>, Error> {
        self.plan_settlement(proposed).await
    }

    /// What each of the user's cards outside the vault would get as an offer, beyond what is `known` to be available.
    #[deprecated(note = "use `add_deposit_prospects`, which also names the cards that time ran out for")]
    pub async fn deposit_prospects(
        &self,
        snapshot: &Snapshot,
        user: UserId,
        wanted: &Wanted,
        known: &Browsing,
        stop: &AtomicBool,
    ) -> Result<Vec<Prospect>, Error> {
        let mut browsing = Browsing { deposits: Vec::new(), ..known.clone() };
        self.add_deposit_prospects(snapshot, user, wanted, &mut browsing, stop).await?;
        Ok(browsing.deposits)
    }
}
