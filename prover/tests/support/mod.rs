//! Helpers that the prover's tests share.

#![allow(dead_code, clippy::unwrap_used, reason = "each test file uses some of them")]

use fastrand::Rng;
use muac_prover::text::Source;
use muac_prover::{Answer, Exchange, Market, Request, ResourceId, UserId, fair_st};
use muac_reference::{ARITIES, Shape, Transfer, User, World};
use muac_verifier::{Submission, verify};

/// 2027-01-15T08:00:00Z.
pub const NOW: u64 = 1_800_000_000_000;

pub const CARD_GAME: &str = include_str!("../../../client/examples/card-game.toml");

/// How many cases a property test runs: `usual`, times `MUAC_TEST_SCALE` for a long run.
pub fn cases(usual: u64) -> u64 {
    usual * std::env::var("MUAC_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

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
    match fair_st(market, NOW, request) {
        Answer::Found { exchange, minimal: true } => {
            let (proof, changes) = exchange.proof(|user| user);
            verify(&mut &*market, Submission { signer: &request.user, now: NOW }, &proof, &changes).unwrap();
            Some(exchange)
        }
        Answer::None => None,
        undecided => panic!("{undecided:?} for {request:?} in\n{}", market.to_toml()),
    }
}

/// A random world, the same as a market, and a request there.
pub struct Case {
    pub rng: Rng,
    pub world: World,
    pub market: Market,
    pub request: Request,
}

impl Case {
    pub fn new(seed: u64, users: User, resources: u32, rules: u32) -> Self {
        let (mut rng, shape) = (Rng::with_seed(seed), Shape { users, resources, rules, now: NOW });
        let world = shape.world(&mut rng);
        let market = market_of(&world);
        let wants: Vec<_> = (0..[1, 1, 1, 2, 2, 3][rng.usize(..6)]).map(|_| shape.resource(&mut rng)).collect();
        let mut request = Request::new(user(&market, rng.u8(..users)), wants);
        request.offers = (0..[0, 0, 1, 2][rng.usize(..4)]).map(|_| shape.resource(&mut rng)).collect();
        Self { rng, world, market, request }
    }

    pub fn requester(&self) -> User {
        self.request.user.index() as User
    }
}

/// Each honest proof of a random market, with its case.
pub fn honest(count: u64) -> impl Iterator<Item = (u64, Case, Exchange)> {
    let solved = (0..).filter_map(|seed| {
        let mut case = Case::new(seed, 4, 3, 4);
        case.request.max_transfers = 8;
        decided(&case.market, &case.request).map(|exchange| (seed, case, exchange))
    });
    solved.take(count as usize)
}

pub fn user(market: &Market, user: User) -> UserId {
    market.users().nth(user.into()).unwrap()
}

pub fn plain(exchange: &Exchange) -> Vec<Transfer> {
    exchange.transfers().iter().map(|it| (it.from.index() as User, it.resource, it.to.index() as User)).collect()
}

fn market_of(world: &World) -> Market {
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
    for owner in 0..world.users {
        let rules = world.rules.iter().filter(|(key, _)| key.0 == owner);
        market.set_rules(id(owner), rules.map(|(key, rule)| (key.1, rule.clone().map_accounts(id))));
    }
    market
}
