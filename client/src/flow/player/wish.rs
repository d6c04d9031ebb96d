//! Wishes: "any one of these cards, for any one of those, once". A wish is a rule that needs no rule language.
//!
//! Money may be one more choice. A wish that pays is a bid, and one that takes a price is a sale.

use muac_chain::Account;
use muac_prover::{FullRule, ResourceId, RuleId, Timestamp, trade_rule};
use muac_verifier::MAX_CHOICES;
use serde::Serialize;

use super::custody::Custody;
use super::rules::{duplicate_warning, rule_steps};
use crate::error::{Denial, InputError};
use crate::flow::names;
use crate::plan::{Done, Draft, Plan, Stage};
use crate::report::{Money, QuoteReport, RuleReport, Settlement, Warning, WishReport, WishState};
use crate::{Error, Game, Snapshot};

/// A wish, by names.
#[derive(Clone, Debug, Default)]
pub struct Wish {
    /// Any one of these is wanted.
    pub want: Vec<String>,
    /// Any one of these may be given.
    pub gives: Vec<String>,
    /// When it lapses.
    pub until: Option<Timestamp>,
}

/// What a wish may have besides its cards. Amounts are in whole coins.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WishTerms {
    /// The most that may be paid in place of a card.
    pub pay: Option<String>,
    /// The amount that is taken in place of a card.
    pub price: Option<String>,
    /// Whether to remove the standing rules that give the same on easier terms.
    pub replaces: bool,
}

/// A wish that is made.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Wished {
    /// The wish.
    pub wish: WishReport,
    /// The cards that are deposited for it.
    pub deposited: Custody,
    /// The standing rules that give one of its cards on easier terms.
    pub cheaper: Vec<RuleReport>,
    /// Such rules that are removed for it.
    pub replaced: Vec<RuleReport>,
    /// The standing rules that will offer the card that it brings.
    pub offered_by: Vec<RuleReport>,
    /// For a sale, a bid that stands above its price.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub higher_bid: Option<QuoteReport>,
    /// Whether it has been made.
    pub submitted: bool,
    /// The exchange that could meet it at once, if there was one.
    pub exchange: Option<Settlement>,
}

impl Snapshot {
    /// The rule that gives one of these, once, for one of those.
    pub(super) fn trade(
        &self,
        gives: &[String],
        pay: Option<&str>,
        want: &[String],
        price: Option<&str>,
    ) -> Result<FullRule<Account>, Error> {
        let side = |cards, money: Option<&str>| {
            let cards = names::resources(self.market(), cards)?;
            let money = money.map(|text| {
                self.check_currency()?;
                Money::parse_positive(self.market().currency(), text).map(|it| it.amount())
            });
            let fits = (usize::from(money.is_none())..=MAX_CHOICES).contains(&cards.len());
            Ok::<_, Error>((fits.then_some(cards).ok_or(InputError::WrongNumberOfChoices)?, money.transpose()?))
        };
        let ((gives, pay), (want, price)) = (side(gives, pay)?, side(want, price)?);
        if pay.is_some() && price.is_some() {
            return Err(InputError::MoneyOnBothSides.into());
        }
        Ok(trade_rule(gives, pay, want, price))
    }

    /// What a bidder or a seller should know of the money in their rule, with the bid that tops a seller's price.
    fn money_warning(&self, owner: Account, rule: &FullRule<Account>) -> (Option<Warning>, Option<QuoteReport>) {
        let (market, balance) = (self.market(), self.balance(owner));
        let money = |amount| Money::new(market.currency(), amount);
        if rule.amounts_of(0).any(|bid| bid > balance) {
            return (Some(Warning::BidAboveBalance { balance: money(balance) }), None);
        }
        let Some(price) = rule.amounts_of(1).next() else { return (None, None) };
        let bids = rule.cards(0).filter_map(|card| self.prover().quotes_for(card, self.find_user(owner)).highest_bid);
        let highest = bids.filter(|bid| bid.amount > price).max_by_key(|bid| bid.amount);
        let highest = highest.map(|bid| QuoteReport::new(market, bid));
        (highest.clone().map(|bid| Warning::HigherBid { bid, price: money(price) }), highest)
    }
}

impl Game {
    /// Plans to add the wish, and to deposit one of each card that it gives and that is still outside the vault.
    pub async fn plan_wish(&self, snapshot: &Snapshot, owner: Account, wish: &Wish) -> Result<Plan<Wished>, Error> {
        self.plan_wish_with(snapshot, owner, wish, &WishTerms::default()).await
    }

    /// The same with money, or in place of cheaper rules.
    pub async fn plan_wish_with(
        &self,
        snapshot: &Snapshot,
        owner: Account,
        wish: &Wish,
        terms: &WishTerms,
    ) -> Result<Plan<Wished>, Error> {
        let (market, mut rule) =
            (snapshot.market(), snapshot.trade(&wish.gives, terms.pay.as_deref(), &wish.want, terms.price.as_deref())?);
        if let Some(both) = rule.cards(1).find(|&card| rule.cards(0).any(|given| given == card)) {
            return Err(InputError::OnBothSides { card: market.resource_name(both).to_owned() }.into());
        }
        if wish.until.is_some_and(|until| until < snapshot.proving_time()) {
            return Err(InputError::LapsesTooSoon.into());
        }
        rule.choices.rule.until = wish.until;
        let (next, rules) = (snapshot.rule_book(owner).next, std::slice::from_ref(&rule));
        let report = snapshot.wish_report(next, &rule, WishState::Open);
        let mut cheaper = snapshot.cheaper_rules(owner, rules, &[]);
        let replaced = if terms.replaces { std::mem::take(&mut cheaper) } else { Vec::new() };
        let removed: Vec<RuleId> = replaced.iter().map(|it| RuleId(it.id)).collect();
        // A rule that is replaced has to go before the card that it would offer comes in.
        let removing = Stage::resumable("Removing the cheaper rules", rule_steps(&self.vault, &removed, &[], None)?);
        let wishing =
            Stage::new(format!("Making the {}", report.kind()), rule_steps(&self.vault, &[], rules, Some(next))?);

        let missing: Vec<ResourceId> = rule.cards(0).filter(|&card| snapshot.held(owner, card) == 0).collect();
        let outside =
            if missing.is_empty() { Vec::new() } else { self.vault.outside(&snapshot.collections, owner).await? };
        let find = |&card: &ResourceId| {
            let token = outside.iter().find(|it| it.1 == card).cloned();
            let card = market.resource_name(card).to_owned();
            token.ok_or_else(|| Error::from(Denial::NothingToGive { owner: self.name(owner), card }))
        };
        let tokens: Vec<_> = missing.iter().map(find).collect::<Result<_, _>>()?;
        self.check_depositable(owner, &tokens).await?;
        let mut deposited = Custody::new(market, tokens.iter().map(|(token, resource)| (token, *resource)));
        deposited.rules = snapshot.rules_offering(owner, &missing.into_iter().collect());
        deposited.rules.retain(|it| !removed.contains(&RuleId(it.id)));
        // A card that is in the vault isn't deposited again.
        let deposits =
            self.deposit_stages(owner, &tokens).await?.into_iter().map(|it| Stage { is_resumable: true, ..it });

        let (money_warning, higher_bid) = snapshot.money_warning(owner, &rule);
        let warnings = duplicate_warning(snapshot.stored_rules(owner), rules)
            .into_iter()
            .chain(money_warning)
            .chain(self.unsealed_warning(snapshot, rule.cards(1)));
        let draft = Draft::new(self, owner).stage(removing).stages(deposits).stage(wishing).warnings(warnings);
        let report = Wished {
            wish: report,
            higher_bid,
            deposited,
            cheaper,
            replaced,
            offered_by: snapshot.rules_offering_proceeds(owner, rules, &removed),
            submitted: false,
            exchange: None,
        };
        let finish = |report: &mut Wished, _: Done| {
            report.submitted = true;
            Ok(())
        };
        draft.plan(report, finish).await
    }
}

impl Wished {
    /// Notes what became of the exchange that could meet the wish at once.
    pub fn with_exchange(mut self, exchange: Settlement) -> Self {
        if exchange.submitted {
            self.wish.state = WishState::Met;
        }
        Self { exchange: Some(exchange), ..self }
    }
}
