//! Sells a card at the highest bid for it, in one step.

use muac_chain::{Account, Wallet};
use muac_prover::{Quote, ResourceId, ResourceKind};
use serde::Serialize;

use super::custody::Custody;
use super::own_rule::OwnRule;
use super::wish_rule::{Share, WishRule};
use super::wishing::Desk;
use crate::catalog::{Royalties, Royalty};
use crate::error::{Denial, InputError};
use crate::flow::{Wanted, names};
use crate::plan::{Agreement, Front, Halted, Plan};
use crate::report::{QuoteReport, RuleReport, Settlement, Warning};
use crate::{Error, Game, Snapshot};

const KIND: &str = "sale";

/// A sale to whoever bids the most.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BestBid {
    /// The card.
    pub card: String,
    /// Whether to take back the seller's other sales of it too. That is done in any case if no copy is left.
    pub replaces: bool,
    /// What the sale pays out of the bid, where the bid leaves room for it.
    pub royalties: Royalties,
    /// The limits of the search for the exchange.
    pub limits: Wanted,
}

/// A card that goes to the highest bid.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Sold {
    /// That bid.
    pub bid: QuoteReport,
    /// The card, if it is deposited for this.
    pub deposited: Custody,
    /// The seller's other sales of it that are taken back.
    pub replaced: Vec<RuleReport>,
    /// The exchange.
    pub exchange: Settlement,
}

impl BestBid {
    /// It leaves the seller's other sales while there is a copy for them.
    pub fn new(card: String, limits: Wanted) -> Self {
        Self { card, replaces: false, royalties: Royalties::default(), limits }
    }
}

impl Game {
    /// Sells the card at the highest bid. If that fails, no rule is left standing.
    pub async fn sell_to_best_bid(
        &self,
        sale: &BestBid,
        desk: &dyn Desk,
        front: &dyn Front<Sold>,
        wallet: &dyn Wallet,
    ) -> Result<Agreement<Sold>, Halted> {
        let plan = async |snapshot: &Snapshot| self.plan_best_bid(snapshot, wallet.account(), sale, desk).await;
        self.transact_own_rule(KIND, plan, desk, front, wallet).await
    }

    async fn plan_best_bid(
        &self,
        snapshot: &Snapshot,
        owner: Account,
        sale: &BestBid,
        desk: &dyn Desk,
    ) -> Result<Plan<Sold>, Error> {
        snapshot.check_currency()?;
        let snapshot = self.knowing(snapshot, [&sale.card]).await?;
        let market = snapshot.market();
        let card = names::resource(market, &sale.card)?;
        if market.kind(card) == ResourceKind::Set {
            return Err(InputError::NotOneToken(sale.card.clone()).into());
        }
        let bid = snapshot.prover().quotes_for(card, snapshot.find_user(owner)).highest_bid;
        let bid = bid.ok_or_else(|| Denial::NoBid { card: sale.card.clone() })?;
        let royalty = snapshot.collection_address(card).and_then(|collection| sale.royalties.of(collection));
        let (terms, warning) = snapshot.sale_for(owner, card, bid, royalty);
        let (rule, is_last_copy) = (terms.rule(), snapshot.held(owner, card) <= 1);
        let replaced = if sale.replaces || is_last_copy { snapshot.rivals(owner, &rule) } else { Vec::new() };
        let warnings = self.backing_warning().await?.into_iter().chain(warning).collect();
        let own = OwnRule { owner, card, rule, kind: KIND, replaced: &replaced, warnings, limits: &sale.limits };
        let bid = QuoteReport::new(market, bid);
        let report = |deposited, exchange| Sold { bid, deposited, replaced: replaced.clone(), exchange };
        self.plan_own_rule(&snapshot, own, desk, report, |sold| &mut sold.exchange).await
    }
}

impl Snapshot {
    /// The sale that takes all of the bid. A ceiling covers one payment, so it is split as the bid is.
    fn sale_for(
        &self,
        seller: Account,
        card: ResourceId,
        bid: Quote,
        royalty: Option<Royalty>,
    ) -> (WishRule, Option<Warning>) {
        let rule = self.market().full_rule(bid.owner, bid.rule);
        // Atom 1 of a bid with one ceiling is its price, in which an amount is no ceiling.
        let heads = rule.iter().flat_map(|rule| (0..rule.choices.rule.heads.len()).flat_map(|it| rule.amounts_of(it)));
        let mut ceilings = heads.fuse();
        let [first, second] = [(); 2].map(|()| ceilings.next().unwrap_or(0));

        let mut sale = WishRule { gives: vec![card], price: Some(bid.amount), ..WishRule::default() };
        // Nobody can pay themselves.
        sale.set_royalty(seller, royalty.filter(|it| it.receiver != self.account(bid.owner)));
        let share = sale.royalty.map_or(0, |share| share.amount);
        if share <= second && bid.amount - share <= first {
            return (sale, None);
        }
        let warning = sale.royalty.and_then(|share| share.receiver).map(|_| Warning::RoyaltyUnpaid);
        sale.royalty = (bid.amount > first).then(|| Share { amount: bid.amount - first, receiver: None });
        (sale, warning)
    }
}
