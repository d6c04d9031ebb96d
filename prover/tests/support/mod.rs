//! Helpers that the prover's tests share.

#![allow(dead_code, clippy::unwrap_used, reason = "each test file uses some of them")]

pub mod economy;
pub mod ground;
pub mod money;
pub mod strangers;
pub mod tokens;

use std::fmt;
use std::time::Duration;

use fastrand::Rng;
use muac_prover::text::Source;
use muac_prover::{Answer, Exchange, Market, Request, ResourceId, UserId, fair_st};
use muac_reference::{ARITIES, Shape, Transfer, User, World, strategy};
use muac_verifier::{RuleId, Submission, verify};
use proptest::collection::vec;
use proptest::prelude::*;

/// 2027-01-15T08:00:00Z.
pub const NOW: u64 = 1_800_000_000_000;

/// A time limit that only a search without end reaches, so that no test depends on the machine's speed.
pub const PATIENCE: Duration = Duration::from_secs(600);

pub const CARD_GAME: &str = include_str!("../../../client/examples/card-game.toml");

pub fn market(text: &str) -> Market {
    Market::parse(&Source::new("market.toml", text)).unwrap_or_else(|problems| panic!("{problems}"))
}

pub fn resources(market: &Market, names: &[&str]) -> Vec<ResourceId> {
    names.iter().map(|name| market.resource(name).unwrap()).collect()
}

pub fn request(market: &Market, user: &str, wants: &[&str]) -> Request {
    Request::new(market.user(user).unwrap(), resources(market, wants))
}

/// The answer's exchange, which must be proved minimal and pass the verifier, or `None` if that is proved.
pub fn decided(market: &Market, request: &Request) -> Option<Exchange> {
    let mut patient = request.clone();
    patient.time_limit = PATIENCE;
    match fair_st(market, NOW, &patient) {
        Answer::Found { exchange, minimal: true } => {
            if !exchange.transfers().is_empty() {
                assert_verified(market, request.user, &exchange);
            }
            Some(exchange)
        }
        Answer::None => None,
        undecided => panic!("{undecided:?} for {request:?} in\n{}", market.to_toml()),
    }
}

pub fn assert_verified(market: &Market, signer: UserId, exchange: &Exchange) {
    let (proof, changes) = exchange.proof(|user| user);
    verify(&mut &*market, Submission { signer: &signer, now: NOW }, &proof, &changes).unwrap();
}

pub const fn shape(users: User, resources: u32, rules: u32) -> Shape {
    Shape { users, resources, rules, now: NOW }
}

/// Worlds in the whole language. Some have neither gifts nor bundles, since counting argues differently there.
pub fn world(shape: Shape) -> impl Strategy<Value = World> {
    let (users, places) = (usize::from(shape.users), usize::from(shape.users) * shape.resources as usize);
    let rules = vec((0..shape.users, strategy::rule(shape)), 0..=users * shape.rules as usize);
    let whole = (vec(0..=2_u32, places), rules, vec(strategy::fact(shape), 0..=4 * users));
    let whole = whole.prop_map(move |(counts, rules, facts)| {
        let mut world = World { users: shape.users, resources: shape.resources, now: NOW, ..World::default() };
        let places = (0..shape.users).flat_map(|user| (0..shape.resources).map(move |it| (user, ResourceId(it))));
        world.holdings = places.zip(counts).filter(|holding| holding.1 > 0).collect();
        world.facts = facts.into_iter().collect();
        (0..).zip(rules).for_each(|(id, (owner, rule))| world.put_rule(owner, RuleId(id), rule));
        world
    });
    prop_oneof![whole, any::<u64>().prop_map(move |seed| shape.world(&mut Rng::with_seed(seed)))]
}

/// A world, the same as a market, and a request there.
#[derive(Clone)]
pub struct Case {
    pub world: World,
    pub market: Market,
    pub request: Request,
}

impl fmt::Debug for Case {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:?} in\n{}", self.request, self.market.to_toml())
    }
}

impl Case {
    pub fn requester(&self) -> User {
        self.request.user.index() as User
    }

    /// The exchange's transfers, and how many of them the requester gives.
    pub fn cost(&self, exchange: &Exchange) -> (usize, usize) {
        (exchange.transfers().len(), exchange.transfers().iter().filter(|it| it.from == self.request.user).count())
    }

    /// The least [cost](Self::cost), by exhaustive search.
    pub fn least_cost(&self) -> Option<(usize, usize)> {
        self.world.smallest(self.requester(), &self.request.wants, &self.request.offers, self.request.max_transfers)
    }
}

pub fn case(shape: Shape, max_transfers: usize) -> impl Strategy<Value = Case> {
    let resources = |counts| vec(strategy::resource(shape), counts);
    let wants = prop_oneof![resources(1..=1), resources(1..=3)];
    let offers = prop_oneof![resources(0..=0), resources(0..=2)];
    (world(shape), 0..shape.users, wants, offers, any::<bool>()).prop_map(
        move |(world, requester, mut wants, offers, is_modest)| {
            // A card that the requester's own rule asks for is likelier to have an exchange.
            let asked = world.rules.iter().filter(|it| it.0.0 == requester).find_map(|it| it.1.prices.first());
            wants[0] = asked.filter(|_| is_modest).map_or(wants[0], |price| price.resource);
            let market = market_of(&world);
            let mut request = Request::new(user(&market, requester), wants);
            (request.offers, request.max_transfers) = (offers, max_transfers);
            Case { world, market, request }
        },
    )
}

/// Cases whose `max_transfers` is as high as exhaustive search can go in a moment, and at most 5.
pub fn exhaustible() -> impl Strategy<Value = Case> {
    const MULTISETS: f64 = 2e5;
    prop_oneof![case(shape(3, 2, 3), 5), case(shape(3, 3, 4), 5), case(shape(4, 2, 2), 5)].prop_map(|mut case| {
        let instances = (ground::instances(&case.market, false).len() + case.request.offers.len() * 3) as f64;
        let multisets = |size: usize| (1..=size).map(|nth| instances / nth as f64).product::<f64>();
        case.request.max_transfers = (3..=5).rfind(|&size| multisets(size) <= MULTISETS).unwrap_or(2);
        case
    })
}

/// Cases that have an exchange, each with a smallest one.
pub fn solved(shape: Shape) -> impl Strategy<Value = (Case, Exchange)> {
    case(shape, 8).prop_filter_map("no exchange", |case| decided(&case.market, &case.request).map(|it| (case, it)))
}

/// Checks a property on `usual` seeded inputs, and that at least `share` of them were of the kind that it is about.
pub fn check<S: Strategy>(usual: u32, share: f64, inputs: S, is_telling: impl Fn(S::Value) -> bool) {
    let (config, telling) = (strategy::seeded(usual), std::cell::Cell::new(0));
    let cases = config.cases;
    let outcome = proptest::test_runner::TestRunner::new(config).run(&inputs, |input| {
        telling.set(telling.get() + u32::from(is_telling(input)));
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
    assert!(f64::from(telling.get()) >= share * f64::from(cases), "only {} of {cases} inputs told", telling.get());
}

pub fn user(market: &Market, user: User) -> UserId {
    market.users().nth(user.into()).unwrap()
}

pub fn plain(exchange: &Exchange) -> Vec<Transfer> {
    exchange.transfers().iter().map(|it| (it.from.index() as User, it.resource, it.to.index() as User)).collect()
}

pub fn market_of(world: &World) -> Market {
    let mut market = Market::default();
    let users: Vec<UserId> = (0..world.users).map(|user| market.add_user(&format!("user{user}"))).collect();
    let id = |user: User| users[usize::from(user)];
    (0..world.resources).for_each(|resource| _ = market.add_resource(&format!("card{resource}")));
    ARITIES.iter().for_each(|&arity| _ = market.add_predicate(&format!("relation{arity}"), Some(arity)));
    world.holdings.iter().for_each(|(&(user, resource), &count)| market.set_holding(id(user), resource, count));
    world
        .facts
        .iter()
        .for_each(|(predicate, row)| market.add_fact(*predicate, &row.iter().copied().map(id).collect::<Vec<_>>()));
    for &(owner, rule) in world.rules.keys() {
        market.put_rule(id(owner), rule, world.choice_rule(owner, rule).unwrap().map_accounts(id));
    }
    market
}
