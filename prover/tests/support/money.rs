//! Random markets with money and `by`, each with its plain definition beside it.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::fmt;

use fastrand::Rng;
use muac_prover::{
    Amount, Currency, Exchange, FullRule, Market, Order, Request, ResourceId, RuleId, UserId, trade_rule,
};
use muac_reference::{Good, MoneyWorld, Shape, Step, User};
use muac_verifier::{Submission, Term, verify_with_payments};
use proptest::prelude::*;

use super::{NOW, market_of, shape, user};

/// The fewest transfers, the requester's balance after them, and the cards that they give.
pub type Figures = (usize, Amount, usize);

#[derive(Clone)]
pub struct MoneyCase {
    pub world: MoneyWorld,
    pub market: Market,
    pub request: Request,
}

impl fmt::Debug for MoneyCase {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:?} in\n{}", self.request, self.market.to_toml())
    }
}

/// Its amounts are at most `most`.
pub fn money_case(shape: Shape, most: Amount, max_transfers: usize) -> impl Strategy<Value = MoneyCase> {
    any::<u64>().prop_map(move |seed| {
        let rng = &mut Rng::with_seed(seed);
        let mut world = shape.money_world(rng, most);
        let mut cards = |count| (0..count).map(|_| ResourceId(rng.u32(..shape.resources))).collect::<Vec<_>>();
        let (wants, offers) = (cards(1 + seed % 5 / 4), cards(seed % 3 / 2));
        // Few random rules ever pay, so some plain asks and bids join them.
        for id in (100..).map(RuleId).take(rng.usize(..4)) {
            let (owner, amount) = (rng.u8(..shape.users), Some(rng.u128(1..=most)));
            let card = if id.0 == 100 { wants[0] } else { ResourceId(rng.u32(..shape.resources)) };
            let is_ask = id.0 == 100 || rng.bool();
            let rule = if is_ask {
                trade_rule(vec![card], None, vec![], amount)
            } else {
                trade_rule(vec![], amount, vec![card], None)
            };
            world.put_rule(owner, id, rule);
        }
        // Poor users have to sell before they can buy.
        world.balances.values_mut().for_each(|balance| *balance /= rng.u128(1..=6));
        let mut market = market_of(&world.world);
        let users: Vec<UserId> = market.users().collect();
        market.set_currency(Currency::new(0, "").unwrap());
        world.balances.iter().for_each(|(&it, &balance)| market.set_balance(users[usize::from(it)], balance));
        for &(owner, id) in world.amounts.keys() {
            let rule = world.full_rule(owner, id).unwrap().map_accounts(|it| users[usize::from(it)]);
            market.put_full_rule(users[usize::from(owner)], id, rule);
        }
        let mut request = Request::new(user(&market, rng.u8(..shape.users)), wants);
        request.pay = if rng.u8(..3) > 0 { rng.u128(..=2 * most) } else { 0 };
        (request.offers, request.max_transfers) = (offers, max_transfers);
        MoneyCase { world, market, request }
    })
}

/// Cases whose `max_transfers` is as high as exhaustive search can go in a moment.
pub fn exhaustible_with_money(most: Amount) -> impl Strategy<Value = MoneyCase> {
    const MULTISETS: f64 = 1e6;
    prop_oneof![money_case(shape(3, 2, 2), most, 0), money_case(shape(3, 2, 3), most, 0)].prop_map(|mut case| {
        let amounts = case.world.amounts.values().flatten().map(|it| it.amount).collect::<BTreeSet<_>>().len() as f64;
        let instances = |rule: FullRule<User>| {
            let plain = &rule.choices.rule;
            let variables: BTreeSet<Term> = plain.terms().filter(|it| matches!(it, Term::Variable(_))).collect();
            let picks = (0..plain.heads.len() + plain.prices.len()).map(|atom| {
                let payments = if atom < plain.heads.len() { amounts } else { 1.0 };
                rule.cards(atom).count() as f64 + payments * rule.amounts_of(atom).count() as f64
            });
            picks.product::<f64>() * 2_f64.powi(variables.len() as i32)
        };
        let rules = case.world.world.rules.keys().filter_map(|&(owner, id)| case.world.full_rule(owner, id));
        let instances = rules.map(instances).sum::<f64>() + 2.0 * amounts;
        let multisets = |size: usize| (1..=size).map(|nth| instances / nth as f64).product::<f64>();
        case.request.max_transfers = (3..=5).rfind(|&size| multisets(size) <= MULTISETS).unwrap_or(2);
        case
    })
}

pub fn steps(exchange: &Exchange) -> Vec<Step> {
    let good = |at, card| exchange.amount(at).map_or(Good::Card(card), Good::Money);
    let transfers = exchange.transfers().iter().enumerate();
    transfers.map(|(at, it)| (it.from.index() as User, good(at, it.resource), it.to.index() as User)).collect()
}

pub fn assert_verified_with(market: &Market, signer: UserId, pay: Amount, exchange: &Exchange) {
    let ((proof, changes, payments), submission) =
        (exchange.proof_with_payments(|user| user), Submission { signer: &signer, now: NOW });
    verify_with_payments(&mut &*market, submission, &proof, &changes, &payments, pay).unwrap();
}

impl MoneyCase {
    pub fn requester(&self) -> User {
        self.request.user.index() as User
    }

    /// Those of what must be a fair exchange.
    pub fn figures(&self, exchange: &Exchange) -> Figures {
        let user = self.request.user;
        assert_verified_with(&self.market, user, self.request.pay, exchange);
        let cards = exchange.transfers().iter().filter(|it| it.from == user && it.resource != ResourceId::MONEY);
        let balance = self.market.balance(user) + exchange.paid_to(user) - exchange.paid_by(user);
        (exchange.transfers().len(), balance, cards.count())
    }

    /// By exhaustive search.
    pub fn best(&self) -> Option<Figures> {
        let Request { wants, offers, pay, max_transfers, meets, order, .. } = &self.request;
        let (user, mut world) = (self.requester(), self.world.clone());
        world.world.rules.retain(|key, _| key.0 != user || meets.is_none_or(|id| key.1 == id));
        let all = world.figures(user, wants, offers, *pay, *max_transfers, *meets);
        let money_first = *order == Order::Cheapest && self.deals_in_money();
        all.into_iter().min_by_key(|&(transfers, balance, cards)| {
            (Reverse(money_first.then_some(balance)), transfers, Reverse(balance), cards)
        })
    }

    /// Whether the request may pay, or may use a rule of the requester's that names money.
    pub fn deals_in_money(&self) -> bool {
        let Request { user, pay, meets, .. } = self.request;
        let rules = self.market.rules(user).iter().filter(|it| meets.is_none_or(|id| it.0 == id));
        let is_usable = |rule: &FullRule<UserId>| {
            let plain = &rule.choices.rule;
            plain.until.is_none_or(|until| NOW <= until) && plain.by().is_none_or(|&signer| signer == user)
        };
        pay > 0
            || rules
                .filter_map(|it| self.market.full_rule(user, it.0))
                .any(|it| is_usable(&it) && !it.amounts.is_empty())
    }

    /// The same case as a request to meet one of the requester's rules, if they have any.
    pub fn meeting(mut self, seed: usize) -> Self {
        let rules = self.market.rules(self.request.user);
        if !rules.is_empty() {
            self.request.meets = Some(rules[seed % rules.len()].0);
            self.request.wants.truncate(seed / 8 % 4 / 3);
        }
        self
    }
}
