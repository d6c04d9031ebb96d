//! What each user holds, gives and can use.

use muac_solver::{Budget, Column, Constraint, Exhausted, Program, Row};
use muac_verifier::{ResourceId, Term};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::labels::{Labelled, Labels};
use super::lax::{Laxity, is_free};
use super::listing::Audience;
use super::parties::Parties;
use crate::market::rule::OwnedRule;
use crate::search::constants::FEW_RECEIVERS;
use crate::search::problem::Problem;
use crate::search::request::Gain;
use crate::{Market, UserId};

/// The rows of one user and one resource.
#[derive(Default)]
pub(super) struct Place {
    /// The most that the user's rules can give.
    most_given: u64,
    is_wanted: bool,
    /// Keeps the holding from ending too low, where it could.
    pub stock: Option<Row>,
    /// With a stock, the most tokens that the user can need to be given.
    pub lack: usize,
    /// The tokens that have come to the user, for their prices that anyone may pay.
    pub inbox: Option<Row>,
    pub outboxes: SmallVec<[Outbox; 1]>,
}

/// The row for the tokens that a user has promised to anyone in an audience.
#[derive(Clone, Copy)]
pub(super) struct Outbox {
    pub audience: Audience,
    pub row: Row,
}

pub(super) type Places = FxHashMap<(UserId, ResourceId), Place>;

/// The places of a program, with only their stocks so far.
pub(super) struct Stocks {
    pub parties: Parties,
    pub places: Places,
}

/// What the user holds, as far as an exchange can tell.
fn usable(request: &Problem<'_>, user: UserId, resource: ResourceId) -> i64 {
    i64::from(request.market.holding(user, resource)).min(request.max_transfers as i64)
}

impl Stocks {
    /// For a request, which has a `laxity`, or else for a clearing, in which nobody passes on what they get.
    ///
    /// A holding of at least one that isn't wanted is taken to be endless, unless it `is_watched`.
    pub fn new(
        market: &Market,
        rules: &[OwnedRule<'_>],
        labels: &Labels,
        laxity: Option<Laxity<'_, '_>>,
        is_watched: impl Fn(UserId, ResourceId) -> bool,
        program: &mut Program,
        budget: &mut Budget<'_>,
    ) -> Result<Self, Exhausted> {
        let request = laxity.map(|it| it.problem);
        let mut stocks = Self { parties: Parties::default(), places: Places::default() };
        stocks.places.reserve(2 * rules.len());
        for &owned in rules {
            budget.spend(20 + owned.extras.alternatives.iter().map(|it| 4 * it.resources.len()).sum::<usize>())?;
            stocks.add_rule(market, owned, labels, laxity.is_some_and(|it| it.is_lax_at_once(owned)));
        }
        // A demand takes from the stock as a head does.
        if let Some(request) = request {
            let items = request.gains.iter().map(|gain| gain.resource).filter(|&it| !market.is_set(it));
            for item in items.chain(labels.wanted_members.iter().copied()) {
                stocks.places.entry((request.user, item)).or_default().is_wanted = true;
            }
        }
        let mut keys: Vec<_> = stocks.places.keys().copied().collect();
        keys.sort_unstable();
        for (user, resource) in keys {
            let place = stocks.places.entry((user, resource)).or_default();
            let (held, most_given) = match request {
                Some(it) if place.is_wanted => (usable(it, user, resource), u64::MAX),
                Some(_) if !is_watched(user, resource) && market.holding(user, resource) > 0 => (1, 0),
                Some(it) => (usable(it, user, resource), place.most_given.min(it.max_transfers as u64)),
                None => (market.holding(user, resource).into(), place.most_given),
            };
            if place.most_given > 0 && (held > 0 || request.is_some()) {
                for label in market.labels(resource) {
                    stocks.parties.add_giver(label, user);
                }
            }
            if most_given > held as u64 {
                place.lack = (most_given - held as u64) as usize;
                place.stock =
                    Some(program.add_row(if held == 0 { Constraint::Balance } else { Constraint::AtLeast(-held) }));
                if request.is_some() {
                    stocks.parties.add_receiver(resource, Some(user));
                }
            }
        }
        stocks.parties.sort();
        Ok(stocks)
    }

    fn add_rule(&mut self, market: &Market, owned: OwnedRule<'_>, labels: &Labels, is_lax: bool) {
        for (position, head) in owned.heads().enumerate() {
            if head.has_money() {
                self.parties.add_giver(ResourceId::MONEY, owned.owner);
            }
            // An item's labels follow each other, and it counts once.
            let mut last = None;
            for Labelled { item, .. } in labels.of(owned, position).filter(|it| last.replace(it.item) != Some(it.item))
            {
                let place = self.places.entry((owned.owner, item)).or_default();
                let given = u64::from(owned.rule.limit.unwrap_or(u32::MAX)) * u64::from(head.count);
                place.most_given = place.most_given.saturating_add(given);
            }
        }
        let prices = owned.atoms().enumerate().skip(owned.rule.heads.len());
        for (position, price) in prices.filter(|it| !(is_lax && is_free(it.1))) {
            let receivers = match price.receiver {
                Term::Variable(_) => owned.few_users(market, price.receiver, FEW_RECEIVERS),
                fixed => Some(owned.fixed(fixed).into_iter().collect()),
            };
            for resource in labels.choices(owned, position) {
                match &receivers {
                    Some(users) => users.iter().for_each(|&user| self.parties.add_receiver(resource, Some(user))),
                    None => self.parties.add_receiver(resource, None),
                }
            }
        }
    }

    /// The most tokens that the rules can give from their owners' holdings.
    pub fn tokens(&self, market: &Market) -> i64 {
        self.places
            .iter()
            .map(|(&(user, item), place)| place.most_given.min(market.holding(user, item).into()) as i64)
            .sum()
    }

    /// A column that, at 1, leaves the requester's stock short unless they gain this much.
    pub fn add_demand(
        &self,
        request: &Problem<'_>,
        Gain { resource, count: gain }: Gain,
        program: &mut Program,
    ) -> Column {
        if request.market.is_set(resource) {
            return self.add_demand_for_members(request, resource, gain, program);
        }
        let needed = gain.min(request.max_transfers as i64 + 1) + usable(request, request.user, resource);
        let stock = self.places.get(&(request.user, resource)).and_then(|place| place.stock);
        program.add_column(0, 1, &mut stock.map(|row| (row, -needed.max(0) as i32)).into_iter().collect())
    }

    /// Each member that counts toward the set is taken from the requester's stock, so it counts toward nothing else.
    fn add_demand_for_members(
        &self,
        request: &Problem<'_>,
        set: ResourceId,
        count: i64,
        program: &mut Program,
    ) -> Column {
        let members = program.add_row(Constraint::Balance);
        for &token in request.market.members(set) {
            let counts = request.counts_holdings || request.market.holding(request.user, token) == 0;
            let place = self.places.get(&(request.user, token)).filter(|place| counts && place.is_wanted);
            if let Some(stock) = place.and_then(|place| place.stock) {
                program.add_column(0, 1, &mut vec![(stock, -1), (members, 1)]);
            }
        }
        program.add_column(0, 1, &mut vec![(members, -count as i32)])
    }
}
