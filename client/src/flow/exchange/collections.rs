//! Collections as a marketplace lists them, with their floors and best bids.

use muac_chain::Account;
use muac_interface::tokens::Criterion;
use serde::Serialize;
use utoipa::ToSchema;

use crate::catalog::Catalog;
use crate::report::QuoteReport;
use crate::{Error, Game, Snapshot, Token};

/// One collection.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct CollectionReport {
    /// Its name, or else its address.
    pub name: String,
    /// Its address.
    #[schema(value_type = String)]
    pub address: Account,
    /// Whether that name is the operator's or this machine's. Anyone can make a collection that looks like another.
    pub is_named: bool,
    /// How many of its tokens are in the vault as themselves.
    pub held: usize,
    /// The lowest ask for any of them.
    pub floor: Option<QuoteReport>,
    /// The highest bid that any token of it would meet.
    pub best_bid: Option<QuoteReport>,
}

impl Snapshot {
    /// The collection at this address, if the snapshot has it.
    pub fn collection_report(&self, address: Account) -> Option<CollectionReport> {
        let (market, prover, any) = (self.market(), self.prover(), self.resource_of(&Criterion::Collection(address))?);
        Some(CollectionReport {
            name: market.set_name(any).to_owned(),
            address,
            is_named: self.has_named_collection(any),
            held: market.members(any).iter().filter(|&&token| self.holder(token).is_some()).count(),
            floor: prover.asks(any, None).min_by_key(|ask| ask.amount).map(|ask| QuoteReport::new(market, ask)),
            best_bid: prover.quotes_for(any, None).highest_bid.map(|bid| QuoteReport::new(market, bid)),
        })
    }

    /// The collections that the operator has named, by name.
    pub fn named_collections(&self) -> Vec<CollectionReport> {
        let report = |(&address, name): (&Account, &String)| {
            let name = name.clone();
            let unseen = CollectionReport { name, address, is_named: true, held: 0, floor: None, best_bid: None };
            self.collection_report(address).unwrap_or(unseen)
        };
        let mut reports: Vec<CollectionReport> = self.collection_names().iter().map(report).collect();
        reports.sort_by(|a, b| a.name.cmp(&b.name));
        reports
    }
}

impl Game {
    /// A copy of the snapshot that has the collection, with all its tokens in the catalog.
    pub async fn with_collection(
        &self,
        snapshot: &Snapshot,
        address: Account,
        catalog: &Catalog,
    ) -> Result<Snapshot, Error> {
        let mut whole = self.knowing(snapshot, [&format!("any {address}")]).await?.into_owned();
        for id in catalog.token_ids(address) {
            self.add_token(&mut whole, &Token { collection: address, id: id.clone() });
        }
        Ok(whole)
    }
}
