//! An exchange as one user sees it, or why there is none.

use std::collections::BTreeMap;

use muac_chain::Weight;
use muac_prover::text::{counted, listed};
use muac_prover::{Answer, Exchange, Justification, Market, Order, Outcome, Request, ResourceId, Transfer, UserId};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::clearing::Movement;
use super::money::Money;
use super::reason::Reason;
use super::rule::{HardRule, RuleReport};
use super::token::TokenReport;
use super::warning::Warning;
use super::words::{goods, short_name, tally};

/// How a search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// There is an exchange.
    Found,
    /// It is proved that there is none within the limit on transfers.
    None,
    /// Time ran out first.
    Unknown,
}

/// The answer to a request.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(untagged)]
pub enum Finding {
    /// An exchange.
    Found(Deal),
    /// No exchange.
    Missing(NoDeal),
}

/// A fair exchange, as one user sees it.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Deal {
    /// Always `found`.
    pub outcome: Verdict,
    /// Whether it is proved that no exchange is smaller, where somebody has looked here.
    pub minimal: Option<bool>,
    /// Whether it is proved that none leaves the user more money, where somebody has looked here: none of the
    /// smallest, or in the cheapest order none at all.
    pub cheapest: Option<bool>,
    /// It is proved that no exchange has fewer transfers than this.
    pub at_least: Option<usize>,
    /// If there are any, the answer is proved for a market without these rules.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub proved_without: Vec<HardRule>,
    /// In an order in which they can be made.
    pub transfers: Vec<DealTransfer>,
    /// Every card that the user gives, by resource, also one that they only pass on.
    pub gives: BTreeMap<String, usize>,
    /// Every card that the user gets, likewise.
    pub gets: BTreeMap<String, usize>,
    /// How the user's holdings change.
    pub net: NetChange,
    /// In a vault, the user's standing rules that will offer what they get.
    pub offered_by: Vec<RuleReport>,
    /// A request with more transfers that leaves the user more money.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cheaper: Option<Box<Hint>>,
    /// Its MuACL derivation, if that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub derivation: Option<String>,
    /// The user's name.
    #[serde(skip)]
    pub user: String,
    /// Likely slips in the request.
    #[serde(skip)]
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(crate) typed_warnings: Vec<Warning>,
    #[serde(skip)]
    order: Order,
    #[serde(skip)]
    pub(crate) exchange: Exchange,
}

/// The difference between a user's holdings before an exchange and after it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct NetChange {
    /// How many fewer they hold, by resource.
    pub gives: BTreeMap<String, usize>,
    /// How many more they hold.
    pub gets: BTreeMap<String, usize>,
    /// How many they both get and give. The token that they end with may be another copy.
    pub passes_on: BTreeMap<String, usize>,
    /// By how much their balance falls.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pays: Option<Money>,
    /// By how much it rises.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub earns: Option<Money>,
}

impl NetChange {
    fn new(gives: &BTreeMap<String, usize>, gets: &BTreeMap<String, usize>) -> Self {
        let excess = |of: &BTreeMap<String, usize>, over: &BTreeMap<String, usize>| {
            let less =
                |(name, count): (&String, &usize)| (name.clone(), count.saturating_sub(*over.get(name).unwrap_or(&0)));
            of.iter().map(less).filter(|it| it.1 > 0).collect::<BTreeMap<_, _>>()
        };
        let lost = excess(gives, gets);
        Self { passes_on: excess(gives, &lost), gives: lost, gets: excess(gets, gives), pays: None, earns: None }
    }

    /// What the user parts with, as in `1 pin and 5 UNIT`.
    pub fn given(&self) -> String {
        goods(&self.gives, self.pays.as_ref())
    }

    /// What they gain.
    pub fn got(&self) -> String {
        goods(&self.gets, self.earns.as_ref())
    }

    /// Whether it takes a card or money that the other doesn't.
    pub(crate) fn is_dearer_than(&self, other: &Self) -> bool {
        let amount = |money: &Option<Money>| money.as_ref().map_or(0, Money::amount);
        self.gives.iter().any(|(card, count)| other.gives.get(card) < Some(count))
            || amount(&self.pays) > amount(&other.pays)
            || amount(&self.earns) < amount(&other.earns)
    }
}

/// One transfer, with the rule that allows it.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct DealTransfer {
    /// The giver.
    pub from: String,
    /// What is given.
    pub resource: String,
    /// For a payment, its amount. `resource` is then the same after a `$`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub amount: Option<Money>,
    /// The receiver.
    pub to: String,
    /// The giver's rule, or `null` for an offer.
    pub rule_id: Option<u32>,
    /// That rule's text.
    pub rule: Option<String>,
    /// For a card that the signer gives or gets, the token that would move now, where that has been looked up. Once
    /// the exchange has settled, it is the token that did move.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub token: Option<TokenReport>,
    /// The token that was shown, where another has moved.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub instead_of: Option<TokenReport>,
    /// Whether another copy may be next to leave by the time it settles. Only the signer's own sole copy is certain.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub may_differ: bool,
    /// The positions of the transfers that pay for it.
    #[serde(skip)]
    payments: Vec<usize>,
}

impl DealTransfer {
    /// The card's name, or the amount with its symbol.
    pub fn what(&self) -> String {
        self.amount.as_ref().map_or_else(|| self.resource.clone(), Money::to_string)
    }

    /// `gives` or `pays`.
    pub fn verb(&self) -> &'static str {
        if self.amount.is_some() { "pays" } else { "gives" }
    }
}

/// Why there is no exchange, and what would get one.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct NoDeal {
    /// `none` or `unknown`.
    pub outcome: Verdict,
    /// Always empty.
    pub transfers: Vec<DealTransfer>,
    /// It is proved that no exchange has fewer transfers than this.
    pub at_least: usize,
    /// If there are any, the answer is proved for a market without these rules.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub proved_without: Vec<HardRule>,
    /// Why, in sentences.
    pub reasons: Vec<String>,
    /// The same for a front with its own words.
    #[serde(skip)]
    pub typed_reasons: Vec<Reason>,
    /// Other requests that succeed.
    pub hints: Vec<Hint>,
    /// A deposit after which a request succeeds.
    pub deposit: Option<DepositHint>,
    /// The command for a wish that keeps the request open.
    pub wish: Option<String>,
    /// Why an exchange that was found first could no longer settle.
    pub outdated: Option<String>,
    /// Likely slips in the request.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

/// A request that succeeds.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Hint {
    /// The command to paste.
    pub command: String,
    /// What it asks for.
    pub want: Vec<String>,
    /// What it offers.
    pub offer: Vec<String>,
    /// The most that it consents to pay.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pay: Option<Money>,
    /// The size of its exchange.
    pub transfers: usize,
    /// As in "gives 1 gem for 1 ore, in 2 transfers".
    #[serde(skip)]
    pub summary: String,
}

/// Cards or money outside the vault that would help.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct DepositHint {
    /// The command that deposits them.
    pub command: String,
    /// A card is listed once for each copy.
    pub resources: Vec<String>,
    /// What the user's balance lacks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub money: Option<Money>,
    /// The request that then succeeds.
    pub then: Hint,
}

/// An exchange on its way to a vault.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Settlement {
    /// The exchange.
    #[serde(flatten)]
    pub deal: Deal,
    /// The most that the fee is, in the chain's smallest unit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fee: Option<String>,
    /// The storage deposit that the dry run found.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub storage_deposit: Option<String>,
    /// Whether it has settled.
    pub submitted: bool,
    /// In which block.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub block: Option<u32>,
    /// The weight of the contract's work. A node reports the dry run's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight: Option<Weight>,
}

impl Deal {
    pub(crate) fn new(market: &Market, user: UserId, exchange: Exchange) -> Self {
        let transfer = |(position, it): (usize, &Transfer)| {
            let promises = |instance: &&Justification| instance.promises.iter().any(|&at| usize::from(at) == position);
            let instance = exchange.instances().iter().find(promises);
            let id = instance.and_then(|instance| instance.rule);
            let Movement { from, resource, amount, to, .. } = Movement::of(market, &exchange, position);
            DealTransfer {
                from,
                resource,
                amount,
                to,
                token: None,
                instead_of: None,
                may_differ: false,
                rule_id: id.map(|id| id.0),
                rule: id.and_then(|id| market.full_rule(it.from, id)).map(|rule| market.full_rule_text(&rule)),
                payments: instance.iter().flat_map(|it| &it.payments).map(|&at| at.into()).collect(),
            }
        };
        let count = |is_counted: &dyn Fn(&Transfer) -> bool| {
            let cards = exchange.transfers().iter().filter(|it| it.resource != ResourceId::MONEY && is_counted(it));
            tally(cards.map(|it| market.resource_name(it.resource)))
        };
        let (gives, gets) = (count(&|transfer| transfer.from == user), count(&|transfer| transfer.to == user));
        let (paid, received) = (exchange.paid_by(user), exchange.paid_to(user));
        let [pays, earns] = [paid.saturating_sub(received), received.saturating_sub(paid)]
            .map(|amount| Money::if_any(market.currency(), amount));
        Self {
            outcome: Verdict::Found,
            minimal: None,
            cheapest: None,
            order: Order::Smallest,
            at_least: None,
            proved_without: Vec::new(),
            transfers: exchange.transfers().iter().enumerate().map(transfer).collect(),
            net: NetChange { pays, earns, ..NetChange::new(&gives, &gets) },
            cheaper: None,
            gives,
            gets,
            offered_by: Vec::new(),
            derivation: None,
            user: market.user_name(user).to_owned(),
            warnings: Vec::new(),
            typed_warnings: Vec::new(),
            exchange,
        }
    }

    /// The request's exchange, if one was found, with what is proved of it.
    pub(crate) fn of_outcome(market: &Market, request: &Request, outcome: Outcome) -> Option<Self> {
        let proved_without = HardRule::all(market, &outcome);
        let Answer::Found { exchange, minimal } = outcome.answer else { return None };
        Some(Self {
            minimal: Some(minimal),
            cheapest: Some(outcome.cheapest),
            at_least: Some(outcome.at_least),
            proved_without,
            order: request.order,
            ..Self::new(market, request.user, exchange)
        })
    }

    /// Whether a search has ended before it had proved this exchange the best in its order.
    pub fn may_improve(&self) -> bool {
        self.may_be_cheaper() || (self.order == Order::Smallest && self.minimal == Some(false))
    }

    /// Whether the user pays or is paid, and it isn't proved that they can't do better.
    pub fn may_be_cheaper(&self) -> bool {
        self.cheapest == Some(false) && (self.net.pays.is_some() || self.net.earns.is_some())
    }

    /// Everyone who gives or receives, in order of appearance.
    pub fn participants(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for name in self.transfers.iter().flat_map(|transfer| [transfer.from.as_str(), &transfer.to]) {
            names.extend((!names.contains(&name)).then_some(name));
        }
        names
    }

    /// What kind of exchange it is, and its size: "The smallest fair exchange" and "3 transfers among 3 users".
    pub fn heading(&self) -> (&'static str, String) {
        let size = format!(
            "{} among {}",
            counted(self.transfers.len(), "transfer"),
            counted(self.participants().len(), "user")
        );
        let doubt = match &self.proved_without[..] {
            [] if self.may_be_cheaper() => ". A longer search may find a cheaper one".to_owned(),
            [] => String::new(),
            rules => format!(". None is better without {}, which the search found too hard", HardRule::words(rules)),
        };
        match (self.order, self.minimal, self.at_least) {
            (Order::Cheapest, ..) if self.cheapest == Some(true) && self.net.pays.is_some() => {
                ("The cheapest fair exchange", size)
            }
            (_, Some(true), _) => ("The smallest fair exchange", size + &doubt),
            (Order::Smallest, Some(false), Some(at_least)) => {
                ("A fair exchange", format!("{size}, and none has fewer than {at_least}{doubt}"))
            }
            _ => ("A fair exchange", size + &doubt),
        }
    }

    /// Why the giver agrees to this transfer, as in "for heavy_weapon from carl".
    pub fn reason(&self, transfer: &DealTransfer) -> String {
        if transfer.rule_id.is_none() {
            return "as a one-time offer".into();
        }
        let mut payments: Vec<(&DealTransfer, usize)> = Vec::new();
        for payment in transfer.payments.iter().filter_map(|&position| self.transfers.get(position)) {
            let is_same =
                |it: &DealTransfer| (&it.from, &it.resource, &it.to) == (&payment.from, &payment.resource, &payment.to);
            match payments.iter_mut().find(|(earlier, _)| earlier.amount.is_none() && is_same(earlier)) {
                Some((_, count)) => *count += 1,
                None => payments.push((payment, 1)),
            }
        }
        let words = payments.iter().map(|(it, count)| {
            let count = if *count == 1 { String::new() } else { format!("{count} ") };
            let receiver = if it.to == transfer.from { String::new() } else { format!(" to {}", short_name(&it.to)) };
            format!("{count}{} from {}{receiver}", it.what(), short_name(&it.from))
        });
        if payments.is_empty() { "as a gift".into() } else { format!("for {}", listed(words)) }
    }

    /// As in "gives 1 gem for 1 ore, in 2 transfers".
    pub fn summary(&self) -> String {
        format!("gives {} for {}, in {}", self.net.given(), self.net.got(), counted(self.transfers.len(), "transfer"))
    }
}

impl NoDeal {
    pub(crate) fn new(outcome: Verdict, at_least: usize, reasons: Vec<Reason>) -> Self {
        Self {
            outcome,
            transfers: Vec::new(),
            at_least,
            reasons: reasons.iter().map(Reason::to_string).collect(),
            typed_reasons: reasons,
            proved_without: Vec::new(),
            hints: Vec::new(),
            deposit: None,
            wish: None,
            outdated: None,
            warnings: Vec::new(),
        }
    }

    /// The same for this one reason instead.
    pub(crate) fn because(self, reason: Reason) -> Self {
        Self { reasons: vec![reason.to_string()], typed_reasons: vec![reason], ..self }
    }
}

impl From<Deal> for Settlement {
    fn from(deal: Deal) -> Self {
        Self { deal, fee: None, storage_deposit: None, submitted: false, block: None, weight: None }
    }
}
