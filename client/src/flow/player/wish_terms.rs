//! From a wish by names to its terms in a market, and from a stored rule back to names.

use std::collections::BTreeSet;
use std::num::NonZeroU32;

use muac_chain::Account;
use muac_prover::{Amount, FullRule, ResourceId, ResourceKind, RuleId, Timestamp, format_instant};
use muac_verifier::{MAX_ATOMS, MAX_CHOICES};

use super::wish_rule::{Share, WishRule};
use crate::catalog::{Royalties, Royalty};
use crate::error::{Denial, InputError};
use crate::flow::names;
use crate::report::{Money, RoyaltyReport, WishReport, WishState};
use crate::{Error, Snapshot, StoredRule};

/// A rule's atoms also have to hold the first card, what is wanted, and money.
const MAX_FURTHER_CARDS: usize = MAX_ATOMS - 3;

/// A wish, by names. Amounts are in whole coins.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WishTerms {
    /// Any one of these is wanted.
    pub want: Vec<String>,
    /// Any one of these may be given.
    pub gives: Vec<String>,
    /// The most that may be paid in place of a card.
    pub pay: Option<String>,
    /// The amount that is taken in place of a card.
    pub price: Option<String>,
    /// Each of these is given too.
    pub with: Vec<String>,
    /// The most that may be paid on top of the cards.
    pub adds: Option<String>,
    /// The amount that is taken on top of the card.
    pub asks: Option<String>,
    /// What a sale pays out of its price, and what a bid leaves room for.
    pub royalties: Royalties,
    /// When it lapses.
    pub until: Option<Timestamp>,
    /// Whether to take back the owner's other sales of these cards, or their bids for them, and their rules that give
    /// the same on easier terms.
    pub replaces: bool,
    /// The id of an open wish that this one takes the place of. That one's cards, its royalty and its end are kept.
    pub changes: Option<u32>,
    /// How often it may be met, if more than once.
    pub times: Option<NonZeroU32>,
    /// A predicate that has to relate the owner to whoever gets what they give, such as `friend`.
    pub only_for: Option<String>,
}

impl Snapshot {
    pub(super) fn positive_amount(&self, text: Option<&str>) -> Result<Option<Amount>, Error> {
        let Some(text) = text else { return Ok(None) };
        self.check_currency()?;
        Ok(Some(Money::parse_positive(self.market().currency(), text)?.amount()))
    }

    /// The terms that give one of these for one of those.
    pub(super) fn trade(
        &self,
        gives: &[String],
        pay: Option<&str>,
        want: &[String],
        price: Option<&str>,
    ) -> Result<WishRule, Error> {
        let side = |cards, money: Option<&str>| {
            let cards = names::resources(self.market(), cards)?;
            let fits = (usize::from(money.is_none())..=MAX_CHOICES).contains(&cards.len());
            let cards = fits.then_some(cards).ok_or(InputError::WrongNumberOfChoices)?;
            Ok::<_, Error>((cards, self.positive_amount(money)?))
        };
        let ((gives, pay), (want, price)) = (side(gives, pay)?, side(want, price)?);
        if pay.is_some() && price.is_some() {
            return Err(InputError::MoneyOnBothSides.into());
        }
        Ok(WishRule { gives, pay, want, price, ..WishRule::default() })
    }

    /// The terms by the market's ids, with their rule. The snapshot has to know all their names.
    pub(super) fn wish_rule(
        &self,
        owner: Account,
        name: String,
        terms: &WishTerms,
    ) -> Result<(WishRule, FullRule<Account>), Error> {
        let market = self.market();
        let old = terms.changes.map(|id| self.open_wish(owner, name, id)).transpose()?;
        let mut wish = match &old {
            Some((old, _)) => {
                let [gives, want] = [&old.gives, &old.want].map(|it| names::resource_names(market, it.iter().copied()));
                let new = self.trade(&gives, terms.pay.as_deref(), &want, terms.price.as_deref())?;
                WishRule { with: old.with.clone(), adds: old.adds, asks: old.asks, ..new }
            }
            None => WishRule {
                with: names::resources(market, &terms.with)?,
                adds: self.positive_amount(terms.adds.as_deref())?,
                asks: self.positive_amount(terms.asks.as_deref())?,
                ..self.trade(&terms.gives, terms.pay.as_deref(), &terms.want, terms.price.as_deref())?
            },
        };
        self.check_wish(&wish)?;
        let royalty = match old.as_ref().and_then(|(old, _)| old.royalty.zip(old.price.or(old.pay))) {
            Some((share, total)) => Some(Royalty::making(share.amount, total, share.receiver.unwrap_or(owner))),
            None => self.royalty(owner, &wish, &terms.royalties)?,
        };
        wish.set_royalty(owner, royalty);
        if let Some(name) = &terms.only_for {
            let predicate = names::predicate(market, name)?;
            if let Some(arity) = market.arity(predicate).filter(|&arity| arity != 2) {
                return Err(InputError::WrongArity { predicate: name.clone(), arity, given: 2 }.into());
            }
            wish.only_for = Some(predicate);
        }
        let until = old.map_or(terms.until, |(_, until)| until);
        if until.is_some_and(|until| until < self.proving_time()) {
            return Err(InputError::LapsesTooSoon.into());
        }
        let mut rule = wish.rule();
        rule.choices.rule.until = until;
        rule.choices.rule.limit = Some(terms.times.map_or(1, NonZeroU32::get));
        Ok((wish, rule))
    }

    fn check_wish(&self, wish: &WishRule) -> Result<(), InputError> {
        let (market, mut given) = (self.market(), BTreeSet::from_iter(wish.gives.iter().copied()));
        let name = |card| market.resource_name(card).to_owned();
        if wish.with.len() > MAX_FURTHER_CARDS {
            return Err(InputError::TooManyTogether { most: MAX_FURTHER_CARDS + 1 });
        }
        for &card in &wish.with {
            if !given.insert(card) && market.kind(card) == ResourceKind::Token {
                return Err(InputError::CountOfToken(name(card)));
            }
        }
        // One ape for any other is a fair wish.
        if let Some(&both) = wish.want.iter().find(|&&it| market.kind(it) != ResourceKind::Set && given.contains(&it)) {
            return Err(InputError::OnBothSides { card: name(both) });
        }
        match [wish.pay.or(wish.adds), wish.price.or(wish.asks)] {
            [Some(_), Some(_)] => Err(InputError::MoneyOnBothSides),
            _ if wish.pay.and(wish.adds).or(wish.price.and(wish.asks)).is_some() => Err(InputError::MoneyTwice),
            _ => Ok(()),
        }
    }

    /// The royalty that a sale pays, or that a bid leaves room for. A swap has none, whatever money is on top.
    pub(super) fn royalty(
        &self,
        owner: Account,
        wish: &WishRule,
        royalties: &Royalties,
    ) -> Result<Option<Royalty>, InputError> {
        let (traded, instead) = match (wish.price, wish.pay) {
            (Some(_), _) => ([&wish.gives[..], &wish.with].concat(), &wish.want),
            (None, Some(_)) => (wish.want.clone(), &wish.gives),
            (None, None) => return Ok(None),
        };
        let of_card = |&card: &ResourceId| royalties.of(self.collection_address(card)?);
        let asked: Vec<Option<Royalty>> = traded.iter().map(of_card).collect();
        // A second payment is no choice: it would be due for a swap too, and for each of the cards.
        if instead.is_empty() && asked.iter().all(|royalty| *royalty == asked[0]) {
            return Ok(asked[0]);
        }
        let is_evaded = wish.price.is_some() && asked.iter().flatten().any(|royalty| royalty.receiver != owner);
        if is_evaded { Err(InputError::RoyaltyAmongChoices) } else { Ok(None) }
    }

    /// The terms and the end of one of the owner's wishes that no exchange has met.
    fn open_wish(&self, owner: Account, name: String, id: u32) -> Result<(WishRule, Option<Timestamp>), Error> {
        let stored = self.stored_rules(owner).iter().find(|it| it.id.0 == id);
        let found = stored.and_then(|stored| Some((stored, single_wish(stored)?)));
        let (stored, wish) = found.ok_or(InputError::NoSuchRule { owner: name, id })?;
        if stored.used > 0 {
            let kind = self.wish_report(stored.id, &wish, &stored.full(), WishState::Met).kind();
            return Err(Denial::MetAlready { kind }.into());
        }
        Ok((wish, stored.rule.until))
    }

    /// The owner's rules that have the form of a wish.
    pub(super) fn wishes(&self, owner: Account) -> Vec<WishReport> {
        let report = |stored: &StoredRule| {
            let state = match (stored.used, stored.rule.has_lapsed(self.now())) {
                (1.., _) => WishState::Met,
                (0, true) => WishState::Lapsed,
                (0, false) => WishState::Open,
            };
            Some(self.wish_report(stored.id, &single_wish(stored)?, &stored.full(), state))
        };
        self.stored_rules(owner).iter().filter_map(report).collect()
    }

    /// `wish` has the terms of `rule`.
    pub(super) fn wish_report(
        &self,
        id: RuleId,
        wish: &WishRule,
        rule: &FullRule<Account>,
        state: WishState,
    ) -> WishReport {
        let (market, rule) = (self.market(), &rule.choices.rule);
        let [gives, want, with] =
            [&wish.gives, &wish.want, &wish.with].map(|cards| names::resource_names(market, cards.iter().copied()));
        let money = |amount| Money::new(market.currency(), amount);
        let [pay, price, adds, asks] = [wish.pay, wish.price, wish.adds, wish.asks].map(|amount| amount.map(money));
        let name = |account| self.find_user(account).map_or(account.to_string(), |it| market.user_name(it).to_owned());
        let paid = |Share { amount, receiver }| Some(RoyaltyReport { amount: money(amount), to: name(receiver?) });
        WishReport {
            id: id.0,
            want,
            gives,
            pay,
            price,
            with,
            adds,
            asks,
            royalty: wish.royalty.and_then(paid),
            until: rule.until.map(format_instant),
            times: rule.limit.filter(|&limit| limit > 1),
            only_for: wish.only_for.map(|predicate| market.predicate_name(predicate).to_owned()),
            state,
        }
    }
}

impl WishRule {
    /// Makes the royalty a payment of its own, within the price or the bid.
    pub(super) fn set_royalty(&mut self, owner: Account, royalty: Option<Royalty>) {
        let share = |(royalty, total): (Royalty, Amount)| Share {
            amount: royalty.of(total),
            receiver: Some(royalty.receiver).filter(|&receiver| self.price.is_some() && receiver != owner),
        };
        self.royalty = royalty.zip(self.price.or(self.pay)).map(share).filter(|share| share.amount > 0);
    }
}

/// The terms of a rule that anyone may meet, once. Only such a rule is listed as a wish, since it is either met or not.
fn single_wish(stored: &StoredRule) -> Option<WishRule> {
    let is_single = stored.rule.limit == Some(1) && stored.rule.guards.is_empty() && !stored.is_void;
    is_single.then(|| WishRule::read(&stored.full()))?
}
