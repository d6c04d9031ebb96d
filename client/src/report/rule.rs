//! A user's rules, and the wishes among them.

use muac_prover::text::{counted, listed};
use muac_prover::{Market, Outcome, RuleId, UserId, parse_until, until_in_words};
use serde::Serialize;
use utoipa::ToSchema;

use super::barter::Barter;
use super::money::Money;
use super::words::{any_of, short_name};

/// A rule in force.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct RuleReport {
    /// Its id among its owner's.
    pub id: u32,
    /// Its text, with the uses left as its limit.
    pub text: String,
    /// The same in plain words.
    pub words: String,
    /// The same for a front with its own titles. It is always there.
    #[serde(skip)]
    pub barter: Option<Barter>,
    /// The limit that it was added with.
    pub limit: Option<u32>,
    /// The uses that are left of that.
    pub uses_left: Option<u32>,
    /// Whether its `until` has passed.
    pub lapsed: bool,
    /// For a rule that could still be used: what its owner lacks in the vault to honour it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lacks: Option<Lack>,
}

/// A rule that was too hard to search, and that alone has kept an answer from being proved.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct HardRule {
    /// Its owner.
    pub user: String,
    /// Its id.
    pub rule_id: u32,
}

impl HardRule {
    pub(crate) fn all(market: &Market, outcome: &Outcome) -> Vec<Self> {
        let named = |&(owner, id): &(UserId, RuleId)| Self { user: market.user_name(owner).to_owned(), rule_id: id.0 };
        outcome.proved_without.iter().map(named).collect()
    }

    /// As in "rule #3 of ann", or for several "4 rules".
    pub(super) fn words(rules: &[Self]) -> String {
        match rules {
            [only] => format!("rule #{} of {}", only.rule_id, short_name(&only.user)),
            _ => counted(rules.len(), "rule"),
        }
    }
}

/// What keeps a rule's owner from honouring one of its promises now.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Lack {
    /// The cards that it may give, of each of which they hold too few.
    pub cards: Vec<String>,
    /// Where it may pay instead, their balance, which is below its ceiling. A price within that can still be paid.
    pub balance: Option<Money>,
}

impl RuleReport {
    /// Whether it has a use left, and hasn't lapsed.
    pub fn is_usable(&self) -> bool {
        self.uses_left != Some(0) && !self.lapsed
    }
}

impl Lack {
    /// Whether the rule can't be met at all, unless the same exchange brings what is lacking.
    pub fn is_total(&self) -> bool {
        self.balance.as_ref().is_none_or(|balance| balance.amount() == 0)
    }
}

/// A rule that gives any one of some cards, once, for any one of some others. With money, it is a bid or a sale.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct WishReport {
    /// The rule's id.
    pub id: u32,
    /// The cards that are wished for.
    pub want: Vec<String>,
    /// The cards that may be given.
    #[serde(rename = "for")]
    pub gives: Vec<String>,
    /// For a bid, the most that may be paid in place of a card.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pay: Option<Money>,
    /// For a sale, the amount that is taken in place of a card.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub price: Option<Money>,
    /// Further cards, each of which is given too.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub with: Vec<String>,
    /// The most that may be paid on top of the cards.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub adds: Option<Money>,
    /// The amount that is taken on top of the card.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub asks: Option<Money>,
    /// For a sale, the part of its price that someone else gets.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub royalty: Option<RoyaltyReport>,
    /// When it lapses.
    pub until: Option<String>,
    /// How often it may be met, if more than once.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub times: Option<u32>,
    /// The predicate that has to relate its owner to the receiver, if it isn't for everyone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub only_for: Option<String>,
    /// Where it stands.
    pub state: WishState,
}

/// The part of a sale's price that the seller doesn't get.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct RoyaltyReport {
    /// How much.
    pub amount: Money,
    /// Who gets it.
    pub to: String,
}

/// Where a wish stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum WishState {
    /// It waits for an exchange.
    Open,
    /// An exchange has used it.
    Met,
    /// Its time ran out first.
    Lapsed,
}

impl WishReport {
    /// `wish`, `bid` or `sale`.
    pub fn kind(&self) -> &'static str {
        match (&self.pay, &self.price) {
            (_, Some(_)) => "sale",
            (Some(_), None) => "bid",
            (None, None) => "wish",
        }
    }

    /// As in "dragon for gem or ore, until 2027-01-31". A sale names what is sold first.
    pub fn words(&self) -> String {
        let side = |cards: &[String], money: Option<String>| {
            let cards = (!cards.is_empty()).then(|| any_of(cards));
            cards.into_iter().chain(money).collect::<Vec<_>>().join(" or ")
        };
        let gives = side(&self.gives, self.pay.as_ref().map(|pay| format!("at most {pay}")));
        let want = side(&self.want, self.price.as_ref().map(Money::to_string));
        let adds = self.adds.as_ref().map(|adds| format!("at most {adds}"));
        let gives = listed([gives].into_iter().chain(self.with.iter().cloned()).chain(adds));
        let mut want = listed([want].into_iter().chain(self.asks.as_ref().map(Money::to_string)));
        if let Some(RoyaltyReport { amount, to }) = &self.royalty {
            want += &format!(", of which {amount} is a royalty for {}", short_name(to));
        }
        let until = self.until.as_ref().and_then(|until| parse_until(until).ok());
        let until = until.map_or_else(String::new, |until| format!(", until {}", until_in_words(until)));
        let until = self.times.map_or_else(String::new, |times| format!(", up to {times} times")) + &until;
        let until = until
            + &self.only_for.as_ref().map_or_else(String::new, |it| format!(", only for those whom you mark “{it}”"));
        if self.price.is_some() { format!("{gives} for {want}{until}") } else { format!("{want} for {gives}{until}") }
    }
}

impl WishState {
    /// `open`, `met` or `lapsed`.
    pub fn word(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::Met => "met",
            Self::Lapsed => "lapsed",
        }
    }
}
