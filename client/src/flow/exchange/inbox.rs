//! What others would give now for what a user holds.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use muac_prover::UserId;
use serde::Serialize;
use utoipa::ToSchema;

use super::browse::{Prospect, after, available, prospects};
use super::listing::Listing;
use super::search::Wanted;
use crate::flow::Bargain;
use crate::{Error, Snapshot};

/// Finding the gifts takes this part of the time. They turn up soon, and proving that there are no more would take all of it.
const SHARE_FOR_GIFTS: u32 = 8;

/// The offers of others that a user could accept now.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Inbox {
    /// Each of their cards and tokens that has a bid.
    pub bids: Vec<Listing>,
    /// The offers of several cards, or with money on either side.
    pub bargains: Vec<Bargain>,
    /// What each would get in a swap, through any number of players.
    pub swaps: Vec<Prospect>,
    /// Those that may get more than is listed, because time ran out for them.
    pub untried: Vec<String>,
}

impl Snapshot {
    /// What others would give now for each thing that the user holds, apart from the user's own rules.
    ///
    /// The time limit is for the longer chains. What one other player offers is listed however short it is.
    pub fn inbox(&self, user: UserId, limits: &Wanted, stop: &AtomicBool) -> Result<Inbox, Error> {
        let (market, prover, started) = (self.market(), self.prover(), Instant::now());
        let mut wanted = limits.clone();
        wanted.without_rules = true;
        let (request, held) = (self.request(&wanted, user)?, market.holdings(user).iter().map(|&(card, _)| card));
        let mut bids = self.listings_for(Some(user), held.clone());
        bids.retain(|listing| listing.highest_bid.is_some());
        let (with_extras, plain): (Vec<_>, Vec<_>) =
            self.swaps_open_to(user).into_iter().partition(|(_, wish)| wish.has_extras());
        let (bargains, direct) = (self.met_by(user, &with_extras), self.met_by(user, &plain));

        // What anyone may have for nothing is no swap.
        let mut for_nothing = request.clone();
        for_nothing.time_limit /= SHARE_FOR_GIFTS;
        let gifts = available(&prover, &for_nothing, stop)?;
        let chains = prospects(&prover, &after(request, started), held.collect(), &gifts, stop, |_, _| String::new())?;

        let mut gets = BTreeMap::<&String, BTreeSet<&String>>::new();
        for chain in &chains.list {
            let is_swap = |got: &&String| !bargains.iter().any(|it| it.covers(&chain.resource, got));
            gets.entry(&chain.resource).or_default().extend(chain.gets.iter().filter(is_swap));
        }
        for swap in direct.iter().filter(|swap| !gifts.available.iter().any(|gift| gift.resource == swap.gets[0])) {
            for card in swap.takes.iter().filter(|&card| *card != swap.gets[0]) {
                gets.entry(card).or_default().insert(&swap.gets[0]);
            }
        }
        let prospect = |(card, gets): (&String, BTreeSet<&String>)| {
            let gets: Vec<String> = gets.into_iter().cloned().collect();
            let command = wanted.command(gets.get(..1)?, std::slice::from_ref(card), None, wanted.max_transfers);
            Some(Prospect { resource: card.clone(), gets, command })
        };
        let swaps = gets.into_iter().filter_map(prospect).collect();
        Ok(Inbox { bids, bargains, swaps, untried: chains.untried })
    }
}
