//! Sells a card at the highest bid for it, in one step.
//!
//! A payment has to pay some rule's price, so this adds a sale, meets it and removes it. Only its owner's own signature
//! can use that sale. Where the chain takes batches, all of it is one transaction.

use std::cell::Cell;

use muac_chain::{Account, Wallet};
use muac_prover::{PredicateId, Quote, ResourceId, ResourceKind, RuleId};
use muac_verifier::{Guard, Term};
use serde::Serialize;

use super::custody::{Custody, MovedToken};
use super::rules::{RuleEdit, rule_steps};
use super::wish_rule::{Share, WishRule};
use super::wishing::{Desk, watched};
use crate::catalog::{Royalties, Royalty};
use crate::error::{Denial, InputError};
use crate::flow::{Wanted, names};
use crate::plan::{Agreement, Draft, Front, Halted, Plan, Stage, transact};
use crate::report::{QuoteReport, RuleReport, Settlement, Warning, WishState};
use crate::vault::snapshot::register::UNREGISTERED;
use crate::{Error, Game, Snapshot};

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
    #[serde(skip)]
    sale: RuleId,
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
        let added = Cell::new(None);
        let plan = || async {
            let plan = self.plan_best_bid(wallet.account(), sale, desk).await?;
            added.set(Some(plan.report.sale));
            Ok(plan)
        };
        let mut outcome = transact(plan, front, wallet).await;
        if let (Err(halted), Some(id)) = (&mut outcome, added.get())
            && !halted.is_resumable
            && self.remove_own_sale(id, desk, wallet).await.unwrap_or(false)
        {
            halted.done.push("removing that sale again".to_owned());
        }
        outcome
    }

    /// Returns whether the sale was still there. Its removal is part of what the user has agreed to.
    async fn remove_own_sale(&self, id: RuleId, desk: &dyn Desk, wallet: &dyn Wallet) -> Result<bool, Halted> {
        let (snapshot, owner) = (desk.snapshot().await?, wallet.account());
        // Where the sale never landed, another rule may have got its id.
        if !snapshot.usable_rules(owner).any(|it| it.id == id && it.rule.by() == Some(&owner)) {
            return Ok(false);
        }
        self.plan_rules(&snapshot, owner, &RuleEdit::Remove(vec![id.0])).await?.sign(wallet, |_| {}).await?;
        Ok(true)
    }

    async fn plan_best_bid(&self, owner: Account, sale: &BestBid, desk: &dyn Desk) -> Result<Plan<Sold>, Error> {
        let snapshot = desk.snapshot().await?;
        snapshot.check_currency()?;
        let snapshot = self.knowing(&snapshot, [&sale.card]).await?;
        let (market, id) = (snapshot.market(), snapshot.rule_book(owner).next);
        let card = names::resource(market, &sale.card)?;
        if market.kind(card) == ResourceKind::Set {
            return Err(InputError::NotOneToken(sale.card.clone()).into());
        }
        let bid = snapshot.prover().quotes_for(card, snapshot.find_user(owner)).highest_bid;
        let bid = bid.ok_or_else(|| Denial::NoBid { card: sale.card.clone() })?;
        let royalty = snapshot.collection_address(card).and_then(|collection| sale.royalties.of(collection));
        let (terms, warning) = snapshot.sale_for(owner, card, bid, royalty);
        let mut rule = terms.rule();
        let signer = Term::Named(rule.choices.rule.named.len() as u8);
        rule.choices.rule.named.push(owner);
        rule.choices.rule.guards.push(Guard { predicate: PredicateId::SIGNS, arguments: vec![signer] });

        let held = snapshot.held(owner, card);
        let (deposited, deposits) = self.deposits_for(&snapshot, owner, &rule).await?;
        let replaced = if sale.replaces || held <= 1 { snapshot.rivals(owner, &rule) } else { Vec::new() };
        let removed: Vec<RuleId> = replaced.iter().map(|it| RuleId(it.id)).chain([id]).collect();

        let mut ahead = (*snapshot).clone();
        let user = self.user_in(&mut ahead, owner);
        ahead.assume(user, id, rule.clone(), card);
        // If a stranger's token takes that id first, the proof names one that the seller lacks, and is refused.
        if snapshot.token(card).is_some() && snapshot.vault_id(card) == UNREGISTERED {
            ahead.set_vault_id(card, self.vault.next_token_id().await?);
        }
        let wish = ahead.wish_report(id, &terms, &rule, WishState::Open);
        let deal = watched(desk, |watch| ahead.meeting(owner, &wish, &sale.limits, watch))?;
        let mut proposed = self.propose(&ahead, owner, deal)?;
        proposed.deal.offered_by.retain(|it| !removed.contains(&RuleId(it.id)));
        proposed.expect_deposits(deposited.tokens.iter().filter_map(MovedToken::as_token).map(|token| (token, card)));
        let settling = self.settling_step(&mut proposed).await?;

        let adding = self.rule_steps(&snapshot, &[], std::slice::from_ref(&rule), Some(id))?;
        let draft = Draft::new(self, owner)
            .stages(deposits)
            .stage(Stage::new("Adding a sale that only you can use", adding))
            .stage(Stage::new("Making the exchange", [settling]))
            .stage(Stage::new("Removing the sale", rule_steps(&self.vault, &removed, &[], None)?))
            .warnings(self.backing_warning().await?.into_iter().chain(warning))
            .whole();
        let bid = QuoteReport::new(market, bid);
        let report = |exchange| Sold { bid, deposited, replaced, exchange, sale: id };
        self.plan_exchange(draft, proposed, [(ahead.vault_id(card), held)].into(), report, |sold| &mut sold.exchange)
            .await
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
