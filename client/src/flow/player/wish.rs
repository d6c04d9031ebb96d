//! Wishes: "any one of these cards, for any one of those, once". A wish is a rule that needs no rule language.
//!
//! Money may be one more choice. A wish that pays is a bid, and one that takes a price is a sale.

use std::collections::BTreeSet;

use muac_chain::Account;
use muac_prover::{FullRule, ResourceId, ResourceKind, RuleId};
use serde::Serialize;

use super::custody::Custody;
use super::removal::Removal;
use super::rules::duplicate_warning;
use super::wish_rule::WishRule;
use super::wish_terms::WishTerms;
use crate::error::Denial;
use crate::plan::{Done, Draft, Plan, Stage};
use crate::report::{Money, QuoteReport, RuleReport, Settlement, Warning, WishReport, WishState};
use crate::vault::snapshot::register::resources_in;
use crate::{Error, Game, Snapshot, StoredRule};

/// What became of the try to meet a new wish at once.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Meeting {
    /// There was none.
    NotTried,
    /// It is proved that no exchange meets the wish now.
    None,
    /// Time ran out.
    Unknown,
    /// There is an exchange, and the user said no to it.
    Declined,
    /// The exchange has settled.
    Settled,
    /// It failed, and the wish stands.
    Failed {
        /// Why.
        cause: String,
        /// Whether a fee was paid.
        consequences: String,
    },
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
    /// The owner's further sales of its cards, or bids for them. Each can be met beside this one.
    pub others: Vec<RuleReport>,
    /// The rules that are removed for it.
    pub replaced: Vec<RuleReport>,
    /// The ids of those of them that an exchange has used since the plan was made.
    pub too_late: Vec<u32>,
    /// The standing rules that will offer the card that it brings.
    pub offered_by: Vec<RuleReport>,
    /// For a sale, a bid that stands above its price.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub higher_bid: Option<QuoteReport>,
    /// Whether it has been made.
    pub submitted: bool,
    /// The exchange that could meet it at once, if there was one.
    pub exchange: Option<Settlement>,
    /// What became of that.
    #[serde(skip)]
    pub meeting: Meeting,
}

impl Snapshot {
    /// What a bidder or a seller should know of the money in their rule, with the bid that tops a seller's price.
    fn money_warning(&self, owner: Account, wish: &WishRule) -> (Option<Warning>, Option<QuoteReport>) {
        let (market, balance) = (self.market(), self.balance(owner));
        let money = |amount| Money::new(market.currency(), amount);
        if wish.pay.or(wish.adds).is_some_and(|bid| bid > balance) {
            return (Some(Warning::BidAboveBalance { balance: money(balance) }), None);
        }
        let Some(price) = wish.price.filter(|_| wish.with.is_empty()) else { return (None, None) };
        let bids = wish.gives.iter().filter_map(|&it| self.prover().quotes_for(it, self.find_user(owner)).highest_bid);
        let highest = bids.filter(|bid| bid.amount > price).max_by_key(|bid| bid.amount);
        let highest = highest.map(|bid| QuoteReport::new(market, bid));
        (highest.clone().map(|bid| Warning::HigherBid { bid, price: money(price) }), highest)
    }

    /// The owner's other sales of the rule's cards if it is a sale, and their other bids for them if it is a bid.
    /// A rule with a guard is for some people only, and so no rival.
    pub(super) fn rivals(&self, owner: Account, new: &FullRule<Account>) -> Vec<RuleReport> {
        let (sold, sought) = (cards_for_money(new, Side::Gives), cards_for_money(new, Side::Gets));
        let is_rival = |stored: &&StoredRule| {
            let rule = stored.full();
            stored.rule.guards.is_empty()
                && (!cards_for_money(&rule, Side::Gives).is_disjoint(&sold)
                    || !cards_for_money(&rule, Side::Gets).is_disjoint(&sought))
        };
        self.usable_rules(owner).filter(is_rival).filter_map(|it| self.rule_report(owner, it, true)).collect()
    }
}

#[derive(Clone, Copy)]
enum Side {
    Gives,
    Gets,
}

/// The cards on one side of a rule, if money alone can be the other side.
fn cards_for_money(rule: &FullRule<Account>, side: Side) -> BTreeSet<ResourceId> {
    let (heads, prices) = (rule.choices.rule.heads.len(), rule.choices.rule.prices.len());
    let (own, other) = match side {
        Side::Gives => (0..heads, heads..heads + prices),
        Side::Gets => (heads..heads + prices, 0..heads),
    };
    let has_money = !other.is_empty() && other.into_iter().all(|atom| rule.amounts_of(atom).next().is_some());
    own.filter(|_| has_money).flat_map(|atom| rule.cards(atom)).collect()
}

impl Game {
    /// Plans to add the wish, and to deposit one of each card that it gives and that is still outside the vault.
    ///
    /// The rules that it replaces go in the same transaction. [`make_wish`](Self::make_wish) also meets it.
    pub async fn plan_wishing(
        &self,
        snapshot: &Snapshot,
        owner: Account,
        terms: &WishTerms,
    ) -> Result<Plan<Wished>, Error> {
        let known = self.knowing(snapshot, terms.gives.iter().chain(&terms.with).chain(&terms.want)).await?;
        let (snapshot, market) = (&*known, known.market());
        let (asked, rule) = snapshot.wish_rule(owner, self.name(owner), terms)?;
        let (next, rules) = (snapshot.rule_book(owner).next, std::slice::from_ref(&rule));
        let wish = snapshot.wish_report(next, &asked, &rule, WishState::Open);

        let mut cheaper = snapshot.cheaper_rules(owner, rules, &[]);
        let mut others = snapshot.rivals(owner, &rule);
        others.retain(|other| !cheaper.iter().any(|it| it.id == other.id));
        let mut removed: BTreeSet<u32> = terms.changes.into_iter().collect();
        removed.extend(cheaper.iter().chain(&others).filter(|_| terms.replaces).map(|it| it.id));
        cheaper.retain(|it| !removed.contains(&it.id));
        others.retain(|it| !removed.contains(&it.id));
        let going = snapshot.stored_rules(owner).iter().filter(|it| removed.contains(&it.id.0));
        let replaced: Vec<RuleReport> = going.filter_map(|it| snapshot.rule_report(owner, it, true)).collect();
        let removed: Vec<RuleId> = removed.into_iter().map(RuleId).collect();

        let (mut deposited, mut stages) = match terms.changes {
            Some(_) => (Custody::new(market, []), Vec::new()),
            None => self.deposits_for(snapshot, owner, &rule).await?,
        };
        deposited.rules.retain(|it| !removed.contains(&RuleId(it.id)));
        let steps = self.rule_steps(snapshot, &removed, rules, Some(next))?;
        match removed.is_empty() {
            true => stages.push(Stage::new(format!("Making the {}", wish.kind()), steps)),
            // A rule that is replaced has to go before the card that it would offer comes in.
            false => stages.insert(0, Stage::new(format!("Changing the {}", wish.kind()), steps)),
        }
        stages.insert(0, self.set_stage(snapshot, rules).await?);

        let (money_warning, higher_bid) = snapshot.money_warning(owner, &asked);
        let backing_warning = if asked.price.or(asked.asks).is_some() { self.backing_warning().await? } else { None };
        let duplicate = duplicate_warning(snapshot.stored_rules(owner), rules).filter(|_| removed.is_empty());
        let warnings =
            [duplicate, money_warning, backing_warning, self.unsealed_warning(snapshot, asked.want.into_iter())];
        let removal = Removal::new(self, snapshot, owner, &removed);
        let draft = removal.checked(Draft::new(self, owner)).stages(stages).warnings(warnings.into_iter().flatten());
        let draft = draft.warnings(snapshot.unnamed_warnings(resources_in(&rule)));
        let report = Wished {
            wish,
            higher_bid,
            deposited,
            cheaper,
            others,
            replaced,
            too_late: Vec::new(),
            offered_by: snapshot.rules_offering_proceeds(owner, rules, &removed),
            submitted: false,
            exchange: None,
            meeting: Meeting::NotTried,
        };
        let finish = |report: &mut Wished, _: Done| {
            report.submitted = true;
            Ok(())
        };
        Ok(removal.reviewed(draft.plan(report, finish).await?, |report| &mut report.too_late))
    }

    /// The deposit of one copy of each card that the wish gives and that its owner doesn't hold in the vault.
    pub(super) async fn deposits_for(
        &self,
        snapshot: &Snapshot,
        owner: Account,
        wish: &FullRule<Account>,
    ) -> Result<(Custody, Vec<Stage>), Error> {
        let market = snapshot.market();
        // Which member of a set to deposit is for its owner to say.
        let is_missing = |&card: &ResourceId| market.kind(card) != ResourceKind::Set && snapshot.held(owner, card) == 0;
        let given = (0..wish.choices.rule.heads.len()).flat_map(|atom| wish.cards(atom));
        let missing: BTreeSet<ResourceId> = given.filter(is_missing).collect();
        let lacks_a_card = missing.iter().any(|&it| market.kind(it) == ResourceKind::Card);
        let outside = if lacks_a_card { self.vault.outside(&snapshot.collections, owner).await? } else { Vec::new() };
        let mut tokens = Vec::new();
        for &card in &missing {
            let token = match snapshot.token(card) {
                Some(token) => (self.owner_outside(token).await? == Some(owner)).then_some(token),
                None => outside.iter().find(|it| it.1 == card).map(|it| &it.0),
            };
            let nothing = || Denial::NothingToGive { owner: self.name(owner), card: market.resource_name(card).into() };
            tokens.push((token.ok_or_else(nothing)?.clone(), card));
        }
        let arriving = snapshot.in_vault(&tokens);
        self.check_depositable(owner, &arriving).await?;
        let mut deposited = Custody::new(market, tokens.iter().map(|(token, resource)| (token, *resource)));
        deposited.rules = snapshot.rules_offering(owner, &missing);
        // A card that is in the vault isn't deposited again.
        let stages =
            self.deposit_stages(owner, &arriving).await?.into_iter().map(|it| Stage { is_resumable: true, ..it });
        Ok((deposited, stages.collect()))
    }
}

impl Wished {
    /// Notes what became of the exchange that could meet the wish at once.
    pub fn with_exchange(mut self, exchange: Settlement) -> Self {
        if exchange.submitted && self.wish.times.is_none() {
            self.wish.state = WishState::Met;
        }
        let meeting = if exchange.submitted { Meeting::Settled } else { Meeting::Declined };
        Self { exchange: Some(exchange), meeting, ..self }
    }
}
