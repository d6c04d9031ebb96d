//! The cheapest order, and requests to meet a rule: known answers, and seeded markets against exhaustive search.

#![allow(clippy::unwrap_used, reason = "its helpers are part of the tests")]

mod support;

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use muac_prover::{Amount, Answer, Market, Order, Outcome, Prover, Request, ResourceId, RuleId, trade_rule};
use proptest::prelude::*;
use support::money::{MoneyCase, assert_verified_with, exhaustible_with_money, money_case};
use support::{NOW, PATIENCE, check, market, request, shape};

static NEVER: AtomicBool = AtomicBool::new(false);

fn search(market: &Market, request: &Request) -> Outcome {
    let mut patient = request.clone();
    patient.time_limit = PATIENCE;
    Prover::new(market, NOW).search(&patient, &NEVER, |_| {}).unwrap()
}

fn cheapest(market: &Market, user: &str, wants: &[&str], pay: &str) -> Request {
    let mut request = request(market, user, wants);
    (request.pay, request.order) = (market.currency().parse(pay).unwrap(), Order::Cheapest);
    request
}

/// What the requester pays in the outcome's exchange, which must be fair, and its transfers.
fn price(market: &Market, request: &Request, outcome: &Outcome) -> Option<(String, usize)> {
    let exchange = outcome.exchange()?;
    assert_verified_with(market, request.user, request.pay, exchange);
    Some((market.currency().number(exchange.paid_by(request.user)), exchange.transfers().len()))
}

const SWORDS: &str = "users.ben.money = 50
    users.ann = { holds.sword = 1, rules = 'Gives(Me, sword, u) :- Gives(v, $15, Me)' }
    users.amy = { holds.sword = 1, rules = 'Gives(Me, sword, u) :- Gives(v, $10, Me), Gives(v, $2, @ann)' }
    users.cy = { holds.sword = 1, rules = 'Gives(Me, sword, u) :- Gives(v, pin, Me)' }
    users.dan = { holds.pin = 1, rules = 'Gives(Me, pin, u) :- Gives(v, $4, Me)' }";

#[test]
fn the_cheapest_exchange_may_be_longer_than_the_smallest() {
    let market = market(SWORDS);
    let mut request = cheapest(&market, "ben", &["sword"], "50");
    let outcome = search(&market, &request);
    assert_eq!(price(&market, &request, &outcome), Some(("4".into(), 3)));
    assert!(
        outcome.cheapest && outcome.at_least == 2 && matches!(outcome.answer, Answer::Found { minimal: false, .. })
    );

    request.order = Order::Smallest;
    let outcome = search(&market, &request);
    assert_eq!((price(&market, &request, &outcome), outcome.cheapest), (Some(("15".into(), 2)), true));
}

#[test]
fn with_no_time_at_all_the_cheapest_order_still_has_the_lowest_ask() {
    let market = market(SWORDS);
    let (prover, mut request) = (Prover::new(&market, NOW), cheapest(&market, "ben", &["sword"], "50"));
    request.time_limit = Duration::ZERO;
    let browsed = prover.browse(&request, &NEVER).unwrap().remove(0).1;
    for outcome in [prover.search(&request, &NEVER, |_| {}).unwrap(), browsed] {
        assert_eq!((price(&market, &request, &outcome), outcome.cheapest), (Some(("12".into(), 3)), false));
    }
}

#[test]
fn browsing_and_searching_prove_one_price_for_each_card_of_the_demo() {
    let mut market = market(include_str!("../../client/examples/fair.toml"));
    let buyer = market.add_user("buyer");
    market.set_balance(buyer, market.currency().parse("200").unwrap());
    let mut request = cheapest(&market, "buyer", &[], "200");
    request.time_limit = PATIENCE;
    for (card, browsed) in Prover::new(&market, NOW).browse(&request, &NEVER).unwrap() {
        request.wants = vec![card];
        let searched = search(&market, &request);
        assert_eq!(price(&market, &request, &browsed), price(&market, &request, &searched));
        assert!(searched.answer == Answer::None || (browsed.cheapest && searched.cheapest));
    }
}

fn sale_to(market: &mut Market, seller: &str, card: &str, price: Amount) -> Option<String> {
    let mut request = request(market, seller, &[]);
    let sale = trade_rule(vec![market.resource(card).unwrap()], None, vec![], Some(price));
    market.put_full_rule(request.user, RuleId(99), sale);
    request.meets = Some(RuleId(99));
    let exchange = search(market, &request).exchange()?.clone();
    assert_verified_with(market, request.user, 0, &exchange);
    let payment = exchange.transfers().iter().find(|it| it.to == request.user).unwrap();
    Some(market.user_name(payment.from).to_owned())
}

#[test]
fn a_sale_goes_to_the_highest_bid_that_a_balance_covers() {
    check(100, 0.5, (proptest::collection::vec((1..20_u128, 0..20_u128), 1..6), 1..12_u128), |(bids, price)| {
        let mut market = market("users.ann.holds.gem = 1");
        for (nth, &(ceiling, balance)) in bids.iter().enumerate() {
            let (bidder, gem) = (market.add_user(&nth.to_string()), market.resource("gem").unwrap());
            market.set_balance(bidder, balance);
            market.put_full_rule(bidder, RuleId(0), trade_rule(vec![], Some(ceiling), vec![gem], None));
        }
        let height = |bid: &(Amount, Amount)| bid.0.min(bid.1);
        let buyer = sale_to(&mut market, "ann", "gem", price).map(|name| bids[name.parse::<usize>().unwrap()]);
        assert_eq!(buyer.as_ref().map(height), bids.iter().map(height).max().filter(|&highest| highest >= price));
        buyer.is_some()
    });
}

#[test]
fn a_rule_that_is_not_in_force_is_never_met() {
    let market = market(SWORDS);
    let mut request = cheapest(&market, "ben", &["sword"], "50");
    request.meets = Some(RuleId(7));
    assert_eq!(search(&market, &request).answer, Answer::None);
}

/// Adds a dear ask for the wanted card, and a way round it: a cheaper ask for the other card, and a swap.
///
/// That way has three transfers, so exhaustive search must be able to go so far.
fn with_detour(mut case: MoneyCase, seed: usize) -> MoneyCase {
    let (wanted, requester) = (case.request.wants[0], case.requester());
    let (other, [seller, second]) = (ResourceId(1 - wanted.0), [1, 2].map(|step| (requester + step) % 3));
    let rules = [
        (seller, wanted, trade_rule(vec![wanted], None, vec![other], Some(3))),
        (second, other, trade_rule(vec![other], None, vec![], Some(1 + seed as Amount % 3))),
    ];
    for (owner, card, rule) in rules {
        case.world.world.holdings.insert((owner, card), 1);
        case.world.put_rule(owner, RuleId(200), rule);
        let (users, rule) = (Vec::from_iter(case.market.users()), case.world.full_rule(owner, RuleId(200)).unwrap());
        case.market.set_holding(users[usize::from(owner)], card, 1);
        case.market.put_full_rule(
            users[usize::from(owner)],
            RuleId(200),
            rule.map_accounts(|it| users[usize::from(it)]),
        );
    }
    case.world.balances.insert(requester, 3);
    case.market.set_balance(case.request.user, 3);
    (case.request.pay, case.request.max_transfers) = (3, case.request.max_transfers.min(4));
    case
}

fn in_any_form(cases: impl Strategy<Value = MoneyCase>) -> impl Strategy<Value = MoneyCase> {
    (cases, any::<usize>(), 0..5).prop_map(|(mut case, seed, form)| {
        case.request.order = if form == 0 { Order::Smallest } else { Order::Cheapest };
        if form < 2 {
            case.meeting(seed)
        } else if form < 4 && case.request.max_transfers >= 3 {
            with_detour(case, seed)
        } else {
            case
        }
    })
}

#[test]
fn both_orders_and_meeting_agree_with_exhaustive_search() {
    check(
        400,
        0.03,
        in_any_form(prop_oneof![exhaustible_with_money(6), exhaustible_with_money(1 << 100)]),
        |mut case| {
            let outcome = search(&case.market, &case.request);
            let (figures, is_proved) = (outcome.exchange().map(|it| case.figures(it)), outcome.cheapest);
            assert_eq!(figures, case.best());
            assert!(is_proved == figures.is_some() || !case.deals_in_money());
            if let (Some(exchange), Some(id)) = (outcome.exchange(), case.request.meets) {
                let own = exchange.instances().iter().filter(|it| it.owner == case.request.user);
                assert_eq!(own.filter_map(|it| it.rule).collect::<std::collections::BTreeSet<_>>(), [id].into());
            }
            case.request.order = Order::Smallest;
            let smallest = case.best();
            assert!(smallest.is_none_or(|it| outcome.at_least <= it.0));
            smallest != figures
        },
    );
}

#[test]
fn browsing_finds_the_cheapest_as_a_request_does() {
    check(150, 0.3, money_case(shape(4, 3, 4), 20, 7), |mut case| {
        (case.request.order, case.request.time_limit) = (Order::Cheapest, PATIENCE);
        (case.request.wants, case.request.pay) = (Vec::new(), case.request.pay.max(1));
        let browsed = Prover::new(&case.market, NOW).browse(&case.request, &NEVER).unwrap();
        for (card, outcome) in &browsed {
            case.request.wants = vec![*card];
            let money = |it: &Outcome| (it.exchange().map(|it| case.figures(it).1), it.cheapest);
            assert_eq!(money(outcome), money(&search(&case.market, &case.request)));
        }
        browsed.iter().any(|it| it.1.exchange().is_some_and(|it| !it.payments().is_empty()))
    });
}
