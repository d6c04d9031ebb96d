//! Who gives a card, and for what.

use std::collections::BTreeMap;
use std::ops::Range;

use muac_prover::{Amount, Market, Prover, Quotes, ResourceId, ResourceKind, Timestamp, UserId};
use muac_verifier::{Alternatives, Head, Rule};
use serde::Serialize;
use utoipa::ToSchema;

use crate::flow::names;
use crate::report::{Barter, QuoteReport};
use crate::{Error, Snapshot};

/// Who gives a card, and for what.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Supply {
    /// The card.
    pub resource: String,
    /// In a vault, whether no further token can come to count as it by the operator's word.
    pub sealed: Option<bool>,
    /// How many copies users hold.
    pub held: u64,
    /// The least that it is sold for.
    pub lowest_ask: Option<QuoteReport>,
    /// The most that is bid for it.
    pub highest_bid: Option<QuoteReport>,
    /// The rules that give it, those of its holders first, and then the cheapest first.
    pub givers: Vec<Giver>,
    /// How many such rules there are in all.
    pub total: usize,
    /// For a token, the swaps and bids of others that it would meet.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub takers: Vec<Taker>,
}

/// A rule that has a token as a price, by its name or through a set.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Taker {
    /// Its owner.
    pub user: String,
    /// The rule's id.
    pub rule_id: u32,
    /// Its text.
    pub rule: String,
    /// The same in plain words.
    pub words: String,
    /// The same for a front with its own titles. It is always there.
    #[serde(skip)]
    pub barter: Option<Barter>,
}

/// A rule that gives a card.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Giver {
    /// Its owner.
    pub user: String,
    /// How many of the card they hold.
    pub holds: u32,
    /// The rule's id.
    pub rule_id: u32,
    /// Its text.
    pub rule: String,
    /// The same in plain words.
    pub words: String,
    /// The same for a front with its own titles. It is always there.
    #[serde(skip)]
    pub barter: Option<Barter>,
}

/// Who gives the card in a market. It lists the givers in this range.
///
/// The user's own rules are no asks or bids for them.
pub fn supply_for(market: &Market, user: Option<UserId>, card: &str, listed: Range<usize>) -> Result<Supply, Error> {
    let (resource, now) = (names::resource(market, card)?, crate::now());
    let quotes =
        if market.has_money() { Prover::new(market, now).quotes_for(resource, user) } else { Quotes::default() };
    supply_at(market, now, resource, quotes, listed)
}

/// Where a rule stands among those that give a card. The fields compare in their order.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    lacks_the_card: bool,
    /// The cards asked for each copy given, in steps of 2⁻³², which tell all such fractions apart.
    price: u64,
    is_for_some_only: bool,
    /// How many rules with the same rank and the same cards as their price come before it.
    alike_before: u32,
    asks: Vec<ResourceId>,
    /// The least money that its prices take, where they take nothing else.
    money: Amount,
}

impl Rank {
    /// `None` if the rule doesn't give the card.
    ///
    /// `stands_for` has the ids that name it in a head, ascending.
    fn of(rule: &Rule<UserId>, alternatives: &[Alternatives], stands_for: &[ResourceId], holds: u32) -> Option<Self> {
        let gives_it = |&(atom, head): &(usize, &Head)| {
            let mut choices = [&head.resource].into_iter().chain(Alternatives::of(alternatives, atom));
            choices.any(|choice| stands_for.binary_search(choice).is_ok())
        };
        let copies = || rule.heads.iter().enumerate().filter(gives_it).map(|(_, head)| u64::from(head.count));
        let fewest = copies().min()?;
        Some(Self {
            lacks_the_card: u64::from(holds) < fewest,
            price: ((rule.required() as u64) << 32) / copies().sum::<u64>(),
            is_for_some_only: !rule.guards.is_empty() || !rule.named.is_empty(),
            alike_before: 0,
            asks: rule.prices.iter().map(|price| price.resource).collect(),
            money: 0,
        })
    }
}

fn supply_at(
    market: &Market,
    now: Timestamp,
    resource: ResourceId,
    quotes: Quotes,
    listed: Range<usize>,
) -> Result<Supply, Error> {
    let (mut rules, mut held) = (Vec::new(), 0);
    let mut named: Vec<ResourceId> = market.members(resource).iter().copied().chain([resource]).collect();
    named.sort();
    let mut with_sets = [&named, market.sets_of(resource)].concat();
    with_sets.sort();
    for user in market.users() {
        let of_it = market.holdings(user).iter().filter(|(it, _)| named.binary_search(it).is_ok());
        let holds: u32 = of_it.map(|&(_, count)| count).sum();
        // A rule that gives any of a set is a way to this token only in its holder's hands.
        let stands_for = if holds > 0 { &with_sets } else { &named };
        held += u64::from(holds);
        for (id, rule) in market.rules(user).iter().filter(|(_, rule)| !rule.has_lapsed(now) && rule.limit != Some(0)) {
            if let Some(mut rank) = Rank::of(rule, market.alternatives(user, *id), stands_for, holds) {
                if let Some(full) =
                    rank.asks.contains(&ResourceId::MONEY).then(|| market.full_rule(user, *id)).flatten()
                {
                    let in_money =
                        (rule.heads.len()..).zip(&rule.prices).filter(|it| it.1.resource == ResourceId::MONEY);
                    rank.money = in_money.filter_map(|it| full.amounts_of(it.0).next()).fold(0, Amount::saturating_add);
                }
                rules.push((rank, market.user_name(user), *id, user, holds));
            }
        }
    }
    rules.sort();
    // Nothing says whether a gem is worth less than an ore, so among equal counts the different prices take turns.
    let mut earlier: BTreeMap<Rank, u32> = BTreeMap::new();
    for (rank, ..) in &mut rules {
        rank.alike_before =
            *earlier.entry(Rank { money: 0, ..rank.clone() }).and_modify(|count| *count += 1).or_default();
    }
    rules.sort();
    let giver = |&(_, name, id, user, holds): &(Rank, &str, _, _, _)| {
        let rule = market.full_rule(user, id)?;
        let barter = Some(Barter::of(market, Some(name), &rule, |&it| market.user_name(it).to_owned()));
        let (rule, words) = (market.full_rule_text(&rule), market.full_rule_in_words(Some(name), &rule));
        Some(Giver { user: name.to_owned(), holds, rule_id: id.0, rule, words, barter })
    };
    let givers = rules.iter().take(listed.end).skip(listed.start).filter_map(giver).collect();
    let [lowest_ask, highest_bid] =
        [quotes.lowest_ask, quotes.highest_bid].map(|quote| quote.map(|it| QuoteReport::new(market, it)));
    Ok(Supply {
        resource: market.resource_name(resource).to_owned(),
        sealed: None,
        held,
        lowest_ask,
        highest_bid,
        givers,
        total: rules.len(),
        takers: takers(market, now, resource),
    })
}

fn takers(market: &Market, now: Timestamp, token: ResourceId) -> Vec<Taker> {
    if market.kind(token) != ResourceKind::Token {
        return Vec::new();
    }
    let taker = |(user, id)| {
        let rule = market.full_rule(user, id).filter(|_| market.holding(user, token) == 0)?;
        let is_usable = !rule.choices.rule.has_lapsed(now) && rule.choices.rule.limit != Some(0);
        let name = market.user_name(user);
        is_usable.then(|| Taker {
            user: name.to_owned(),
            rule_id: id.0,
            rule: market.full_rule_text(&rule),
            words: market.full_rule_in_words(Some(name), &rule),
            barter: Some(Barter::of(market, Some(name), &rule, |&it| market.user_name(it).to_owned())),
        })
    };
    market.offers_met_by(token).into_iter().filter_map(taker).collect()
}

impl Snapshot {
    /// Who gives the card in the vault. It lists the givers in this range.
    ///
    /// The user's own rules are no asks or bids for them.
    pub fn supply_for(&self, user: Option<UserId>, card: &str, listed: Range<usize>) -> Result<Supply, Error> {
        let resource = names::resource(self.market(), card)?;
        let supply = supply_at(self.market(), self.now(), resource, self.prover().quotes_for(resource, user), listed)?;
        Ok(Supply { sealed: self.criterion(resource).is_none().then(|| self.is_sealed(resource)), ..supply })
    }
}
