//! Wishes: "any one of these cards, for any one of those, once". A wish is a rule that needs no rule language.

use std::num::NonZero;

use muac_chain::Account;
use muac_prover::{Answer, FullRule, ResourceId, RuleId, Timestamp, wish_rule};
use muac_verifier::{Guard, MAX_CHOICES};
use serde::Serialize;

use super::custody::Custody;
use super::rules::{duplicate_warning, rule_steps};
use crate::error::{Denial, InputError};
use crate::flow::exchange::search::{Wanted, Watch};
use crate::flow::names;
use crate::plan::{Done, Draft, Plan, Stage};
use crate::report::{Deal, NoDeal, RuleReport, Settlement, Verdict, WishReport, WishState};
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

/// A rule of the commonest form, by names: some of one card for some of another.
#[derive(Clone, Debug)]
pub struct Swap {
    /// How many are given, of any one of these cards.
    pub gives: (NonZero<u16>, Vec<String>),
    /// How many are asked for, of any one of those.
    pub gets: (NonZero<u16>, Vec<String>),
    /// A predicate that must hold for the receiver.
    pub only_to: Option<String>,
    /// How often it may be used.
    pub limit: Option<u32>,
    /// When it lapses.
    pub until: Option<Timestamp>,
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
    /// Whether it has been made.
    pub submitted: bool,
    /// The exchange that could meet it at once, if there was one.
    pub exchange: Option<Settlement>,
}

fn check_sides(one: &[ResourceId], other: &[ResourceId]) -> Result<(), Error> {
    let fits = [one, other].iter().all(|cards| (1..=MAX_CHOICES).contains(&cards.len()));
    fits.then_some(()).ok_or(InputError::WrongNumberOfChoices.into())
}

impl Snapshot {
    /// The swap in the rule language.
    pub fn swap_text(&self, swap: &Swap) -> Result<String, Error> {
        let market = self.market();
        let (gives, gets) = (names::resources(market, &swap.gives.1)?, names::resources(market, &swap.gets.1)?);
        check_sides(&gives, &gets)?;
        let mut whole = wish_rule(gives, gets);
        let rule = &mut whole.rule;
        (rule.heads[0].count, rule.prices[0].count, rule.limit, rule.until) =
            (swap.gives.0.get(), swap.gets.0.get(), swap.limit, swap.until);
        if let Some(name) = &swap.only_to {
            rule.guards
                .push(Guard { predicate: names::predicate(market, name)?, arguments: vec![rule.heads[0].receiver] });
        }
        Ok(market.named_rule_text(&whole))
    }
}

impl Game {
    /// Plans to add the wish, and to deposit one of each card that it gives and that is still outside the vault.
    pub async fn plan_wish(&self, snapshot: &Snapshot, owner: Account, wish: &Wish) -> Result<Plan<Wished>, Error> {
        self.plan_wishing(snapshot, owner, wish, false).await
    }

    /// The same, and it removes the standing rules that give one of the wish's cards on easier terms.
    pub async fn plan_replacing_wish(
        &self,
        snapshot: &Snapshot,
        owner: Account,
        wish: &Wish,
    ) -> Result<Plan<Wished>, Error> {
        self.plan_wishing(snapshot, owner, wish, true).await
    }

    async fn plan_wishing(
        &self,
        snapshot: &Snapshot,
        owner: Account,
        wish: &Wish,
        replaces: bool,
    ) -> Result<Plan<Wished>, Error> {
        let market = snapshot.market();
        let (want, gives) = (names::resources(market, &wish.want)?, names::resources(market, &wish.gives)?);
        if let Some(&both) = want.iter().find(|card| gives.contains(card)) {
            return Err(InputError::OnBothSides { card: market.resource_name(both).to_owned() }.into());
        }
        check_sides(&want, &gives)?;
        if wish.until.is_some_and(|until| until < snapshot.proving_time()) {
            return Err(InputError::LapsesTooSoon.into());
        }
        let mut rule = FullRule::from(wish_rule(gives, want));
        rule.choices.rule.until = wish.until;
        let (next, rules) = (snapshot.rule_book(owner).next, std::slice::from_ref(&rule));
        let mut cheaper = snapshot.cheaper_rules(owner, rules, &[]);
        let replaced = if replaces { std::mem::take(&mut cheaper) } else { Vec::new() };
        let removed: Vec<RuleId> = replaced.iter().map(|it| RuleId(it.id)).collect();
        // A rule that is replaced has to go before the card that it would offer comes in.
        let removing = Stage::resumable("Removing the cheaper rules", rule_steps(&self.vault, &removed, &[], None)?);
        let wishing = Stage::new("Making the wish", rule_steps(&self.vault, &[], rules, Some(next))?);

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

        let warnings = duplicate_warning(snapshot.stored_rules(owner), rules)
            .into_iter()
            .chain(self.unsealed_warning(snapshot, rule.cards(1)));
        let draft = Draft::new(self, owner).stage(removing).stages(deposits).stage(wishing).warnings(warnings);
        let report = Wished {
            wish: snapshot.wish_report(next, &rule, WishState::Open),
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

    /// Plans the smallest exchange that meets the wish now, and in which its owner gives by no other rule.
    ///
    /// It fails with [`Error::NoExchange`] where there is none.
    pub async fn plan_meeting(
        &self,
        owner: Account,
        wish: &WishReport,
        limits: &Wanted,
        watch: Watch<'_>,
    ) -> Result<Plan<Settlement>, Error> {
        let mut snapshot = self.snapshot().await?;
        let user = self.user_in(&mut snapshot, owner);
        let terms = Wanted { wants: wish.want.clone(), only_rule: Some(RuleId(wish.id)), ..limits.clone() };
        let outcomes = snapshot.prover().browse(&terms.request(snapshot.market(), user)?, watch.stop)?;
        // A gift would bring the card too, but leave the wish open for a second one.
        let exchanges = outcomes.iter().filter_map(|(_, outcome)| outcome.exchange());
        let meeting = exchanges.filter(|exchange| exchange.instances().iter().any(|it| it.owner == user));
        let Some(exchange) = meeting.min_by_key(|exchange| exchange.transfers().len()) else {
            let is_proved = outcomes.iter().all(|(_, outcome)| outcome.answer == Answer::None);
            let verdict = if is_proved { Verdict::None } else { Verdict::Unknown };
            return Err(Error::NoExchange(Box::new(NoDeal::new(verdict, 0, Vec::new()))));
        };
        self.plan_settlement(self.propose(&snapshot, owner, Deal::new(snapshot.market(), user, exchange.clone()))?)
            .await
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
