//! Bargains, which are wishes with further cards or with money on top, as the player who could accept one sees them.
//!
//! A request gets none of the money that a bargain adds, since every payment has to pay a price. So accepting writes the
//! same terms the other way round.

use std::collections::{BTreeMap, BTreeSet};

use muac_chain::{Account, Wallet};
use muac_prover::{PredicateId, ResourceId, ResourceKind, UserId};
use muac_verifier::{MAX_ATOMS, Term};
use serde::Serialize;
use utoipa::ToSchema;

use super::own_rule::OwnRule;
use super::wish_rule::{Choices, PAYEE, RECEIVER, WishRule, rule_of};
use super::wishing::Desk;
use crate::error::InputError;
use crate::flow::{Wanted, names};
use crate::plan::{Agreement, Front, Halted, Plan};
use crate::report::{Money, Settlement};
use crate::{Error, Game, Snapshot};

const KIND: &str = "swap";
/// A rule's atoms also have to hold the card that is given, and money.
const MAX_GOT: usize = MAX_ATOMS - 2;

/// What another player would give now for one of the user's cards.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Bargain {
    /// Who offers it.
    pub user: String,
    /// The user's cards, any one of which it takes.
    pub takes: Vec<String>,
    /// The user gets all of these.
    pub gets: Vec<String>,
    /// And this on top.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub earns: Option<Money>,
    /// Or else pays this on top.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pays: Option<Money>,
}

/// The terms of a [`Bargain`] that a user accepts. Amounts are in whole coins.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Acceptance {
    /// The card that they give.
    pub card: String,
    /// They get all of these.
    pub gets: Vec<String>,
    /// And this on top.
    pub earns: Option<String>,
    /// Or else pay at most this on top.
    pub pays: Option<String>,
    /// The limits of the search for the exchange.
    pub limits: Wanted,
}

impl Acceptance {
    /// With no money on either side.
    pub fn new(card: String, gets: Vec<String>, limits: Wanted) -> Self {
        Self { card, gets, earns: None, pays: None, limits }
    }
}

impl Snapshot {
    /// The bargains that the user could accept, and that their owners can honour. One with a choice is listed once for each.
    pub fn bargains_for(&self, user: UserId) -> Vec<Bargain> {
        let mut wishes = self.swaps_open_to(user);
        wishes.retain(|(_, wish)| wish.has_extras());
        self.met_by(user, &wishes)
    }

    /// Those of these wishes that the user could accept, and that their owners can honour.
    pub(crate) fn met_by(&self, user: UserId, wishes: &[(UserId, WishRule)]) -> Vec<Bargain> {
        wishes.iter().flat_map(|(owner, wish)| self.bargains_of(*owner, wish, user)).collect()
    }

    /// Others' wishes of cards for cards that the user may meet, each with its owner.
    pub(crate) fn swaps_open_to(&self, user: UserId) -> Vec<(UserId, WishRule)> {
        let (market, mut wishes) = (self.market(), Vec::new());
        let mut markers = BTreeMap::<PredicateId, BTreeSet<UserId>>::new();
        let mut is_marked = |predicate, by: UserId| {
            let of_user = || market.facts(predicate).filter(|users| users.last() == Some(&user)).map(|users| users[0]);
            markers.entry(predicate).or_insert_with(|| of_user().collect()).contains(&by)
        };
        for owner in market.users().filter(|&owner| owner != user) {
            for stored in self.usable_rules(self.account(owner)) {
                // Most rules are sales or bids, and those show without reading them whole.
                let is_money = |resource| resource == ResourceId::MONEY;
                let is_swap = stored.rule.prices.first().is_some_and(|it| !is_money(it.resource))
                    && !is_money(stored.rule.heads[0].resource);
                if is_swap
                    && let Some(wish) = WishRule::read(&stored.full())
                    && wish.only_for.is_none_or(|predicate| is_marked(predicate, owner))
                {
                    wishes.push((owner, wish));
                }
            }
        }
        wishes
    }

    fn bargains_of(&self, owner: UserId, wish: &WishRule, user: UserId) -> Vec<Bargain> {
        let market = self.market();
        let held = BTreeSet::from_iter(wish.want.iter().flat_map(|&wanted| market.held_items(user, wanted)));
        let takes = names::resource_names(market, held);
        let earns = wish.adds.unwrap_or(0).min(market.balance(owner));
        if takes.is_empty() || wish.asks.is_some_and(|asks| asks > market.balance(user)) {
            return Vec::new();
        }
        let money = |amount| Money::if_any(market.currency(), amount);
        let bargain = |&first: &ResourceId| {
            let gets = [&[first], &wish.with[..]].concat();
            let copies = |card| gets.iter().filter(|&it| it == card).count();
            gets.iter().all(|card| market.holding(owner, *card) as usize >= copies(card)).then(|| Bargain {
                user: market.user_name(owner).to_owned(),
                takes: takes.clone(),
                gets: names::resource_names(market, gets.iter().copied()),
                earns: money(earns),
                pays: wish.asks.and_then(money),
            })
        };
        wish.gives.iter().filter_map(bargain).collect()
    }
}

impl Bargain {
    /// Whether it gives this for that card, and asks nothing more. A plain swap of the two would then miss the rest.
    pub fn covers(&self, card: &str, got: &str) -> bool {
        self.pays.is_none() && self.gets.iter().any(|it| it == got) && self.takes.iter().any(|it| it == card)
    }
}

impl Game {
    /// Gives the card on these terms, to whoever meets them. If that fails, no rule is left standing.
    pub async fn accept_bargain(
        &self,
        terms: &Acceptance,
        desk: &dyn Desk,
        front: &dyn Front<Settlement>,
        wallet: &dyn Wallet,
    ) -> Result<Agreement<Settlement>, Halted> {
        let plan = async |snapshot: &Snapshot| self.plan_acceptance(snapshot, wallet.account(), terms, desk).await;
        self.transact_own_rule(KIND, plan, desk, front, wallet).await
    }

    async fn plan_acceptance(
        &self,
        snapshot: &Snapshot,
        owner: Account,
        terms: &Acceptance,
        desk: &dyn Desk,
    ) -> Result<Plan<Settlement>, Error> {
        if !(1..=MAX_GOT).contains(&terms.gets.len()) {
            return Err(InputError::TooManyTogether { most: MAX_GOT }.into());
        }
        let snapshot = self.knowing(snapshot, terms.gets.iter().chain([&terms.card])).await?;
        let (market, card) = (snapshot.market(), names::resource(snapshot.market(), &terms.card)?);
        if market.kind(card) == ResourceKind::Set {
            return Err(InputError::NotOneToken(terms.card.clone()).into());
        }
        let (earns, pays) = (terms.earns.as_deref(), terms.pays.as_deref());
        let (earns, pays) = (snapshot.positive_amount(earns)?, snapshot.positive_amount(pays)?);
        if earns.is_some() && pays.is_some() {
            return Err(InputError::MoneyOnBothSides.into());
        }
        let heads =
            [(Choices::card(card), RECEIVER)].into_iter().chain(pays.map(|amount| (Choices::money(amount), PAYEE)));
        let gets = terms.gets.iter().map(|name| names::resource(market, name).map(Choices::card));
        let prices = gets.collect::<Result<Vec<_>, _>>()?.into_iter().chain(earns.map(Choices::money));
        let rule = rule_of(heads.collect(), prices.map(|choices| (choices, Term::Me)).collect());

        let warnings = Vec::from_iter(if earns.is_some() { self.backing_warning().await? } else { None });
        let own = OwnRule { owner, card, rule, kind: KIND, replaced: &[], warnings, limits: &terms.limits };
        self.plan_own_rule(&snapshot, own, desk, |_, exchange| exchange, |exchange| exchange).await
    }
}
