//! Money and `by`: known answers, and seeded random markets held against the plain definition.

#![allow(clippy::unwrap_used, reason = "its helpers are part of the tests")]

mod support;

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use muac_prover::calculus::{Judgement as Claim, compile_with_payments, expand};
use muac_prover::{
    Amount, Answer, ClearingTerms, Exchange, Fault, Judgement, LiveMarket, Market, Prover, Request, ResourceId, Signer,
    Transfer, fair_st, judge_with_payments,
};
use muac_reference::{Good, Step};
use proptest::prelude::*;
use proptest::sample::Index;
use support::money::{MoneyCase, assert_verified_with, exhaustible_with_money, money_case, steps};
use support::{NOW, check, market, market_of, request, shape, user};

static NEVER: AtomicBool = AtomicBool::new(false);
const MINUTE: Duration = Duration::from_secs(60);

fn amount(market: &Market, text: &str) -> Amount {
    market.currency().parse(text).unwrap()
}

fn paying(market: &Market, user: &str, want: &str, pay: &str) -> Request {
    let mut request = request(market, user, &[want]);
    request.pay = amount(market, pay);
    request
}

fn proved(market: &Market, request: &Request) -> Option<Exchange> {
    match fair_st(market, NOW, request) {
        Answer::Found { exchange, minimal: true } => {
            assert_verified_with(market, request.user, request.pay, &exchange);
            Some(exchange)
        }
        Answer::None => None,
        undecided => panic!("{undecided:?}"),
    }
}

/// Its transfers as `giver good receiver`, sorted.
fn show(market: &Market, exchange: &Exchange) -> String {
    let line = |(at, it): (usize, &Transfer)| {
        let card = || market.resource_name(it.resource).to_owned();
        let good = exchange.amount(at).map_or_else(card, |amount| market.currency().words(amount));
        format!("{} {good} {}", market.user_name(it.from), market.user_name(it.to))
    };
    let mut lines: Vec<String> = exchange.transfers().iter().enumerate().map(line).collect();
    lines.sort();
    lines.join(", ")
}

fn solve(text: &str, user: &str, want: &str, pay: &str) -> Option<String> {
    let market = market(text);
    proved(&market, &paying(&market, user, want, pay)).map(|it| show(&market, &it))
}

const SHOPS: &str = "users.ann = { holds.sword = 1, rules = 'Gives(Me, sword, u) :- Gives(v, $30, Me)' }
                     users.amy = { holds.sword = 1, rules = 'Gives(Me, sword, u) :- Gives(v, $15, Me)' }\n";

#[test]
fn a_bid_pays_the_lowest_ask_and_no_more() {
    let bidder =
        |money| format!("{SHOPS}users.ben = {{ money = {money}, rules = 'Gives(Me, $40, u) :- Gives(v, sword, Me)' }}");
    assert_eq!(solve(&bidder("50"), "ben", "sword", "0").unwrap(), "amy sword ben, ben $15 amy");
    assert_eq!(solve(&bidder("14.99"), "ben", "sword", "0"), None);
}

#[test]
fn a_user_spends_what_the_same_exchange_pays_them() {
    let text = format!(
        "{SHOPS}users.ben = {{ money = 5, holds.pin = 1, rules = 'Gives(Me, pin, u) :- Gives(v, $10, Me)' }}
         users.cy = {{ money = 12, rules = 'Gives(Me, $12, u) :- Gives(v, pin, Me) limit 1' }}"
    );
    assert_eq!(solve(&text, "ben", "sword", "15").unwrap(), "amy sword ben, ben $15 amy, ben pin cy, cy $10 ben");
    assert_eq!(solve(&text, "ben", "sword", "14.99"), None);
}

#[test]
fn one_smallest_unit_decides_among_a_million_coins() {
    let text = "users.ann = { holds.gem = 1, rules = 'Gives(Me, gem, u) :- Gives(v, $1000000.000000000000000001, Me)' }
                users.amy = { holds.gem = 1, rules = 'Gives(Me, gem, u) :- Gives(v, $1000000.000000000000000002, Me)' }
                users.ben.money = 1000000.000000000000000002";
    assert_eq!(solve(text, "ben", "gem", "2000000").unwrap(), "ann gem ben, ben $1000000.000000000000000001 ann");
    assert_eq!(solve(text, "ben", "gem", "1000000"), None);
}

#[test]
fn only_its_signer_may_use_a_rule_with_by() {
    let market = market(
        "users.ann = { holds.gem = 1, rules = 'Gives(Me, gem, u) :- Gives(v, ore, Me) by @ben' }
         users.ben = { holds.ore = 1, rules = 'Gives(Me, ore, u) :- Gives(v, gem, Me)' }",
    );
    assert!(proved(&market, &request(&market, "ben", &["gem"])).is_some());
    assert!(proved(&market, &request(&market, "ann", &["ore"])).is_none());
    let trades = [None, market.user("ann"), market.user("ben")].map(|signer| {
        let mut terms = ClearingTerms::default();
        terms.signer = signer;
        Prover::new(&market, NOW).clear(&terms, &NEVER).unwrap().trades()
    });
    assert_eq!(trades, [0, 0, 2]);
}

#[test]
fn a_rule_without_its_amounts_is_no_gift() {
    let mut market = market(&format!("{SHOPS}users.ben.money = 99"));
    for owner in market.users() {
        for id in market.rules(owner).iter().map(|it| it.0).collect::<Vec<_>>() {
            let rule = market.choice_rule(owner, id).unwrap();
            assert_eq!(market.choice_rule_text(&rule), r#"Gives(Me, sword, u) :- Gives(v, "$", Me)"#);
            market.put_rule(owner, id, rule);
        }
    }
    assert_eq!(proved(&market, &paying(&market, "ben", "sword", "99")), None);
}

#[test]
fn hints_name_a_cheaper_longer_exchange_and_the_price_that_would_do() {
    let market = market(&format!(
        "{SHOPS}users.ben.money = 50
         users.cy = {{ holds.sword = 1, rules = 'Gives(Me, sword, u) :- Gives(v, pin, Me)' }}
         users.dan = {{ holds.pin = 1, rules = 'Gives(Me, pin, u) :- Gives(v, $4, Me)' }}
         users.eve = {{ money = 7, rules = 'Gives(Me, $9, u) :- Gives(v, sword, Me)' }}"
    ));
    let (prover, request) = (Prover::new(&market, NOW), paying(&market, "ben", "sword", "50"));
    let remedy = prover.cheaper(&request, &proved(&market, &request).unwrap(), MINUTE, &NEVER).unwrap().unwrap();
    assert_eq!(show(&market, &remedy.exchange), "ben $4 dan, cy sword ben, dan pin cy");
    assert_eq!(proved(&market, &remedy.request).as_ref(), Some(&remedy.exchange));
    assert!(prover.cheaper(&remedy.request, &remedy.exchange, MINUTE, &NEVER).unwrap().is_none());
    assert_eq!(
        prover.advise(&paying(&market, "ben", "sword", "3"), MINUTE).remedies[0].request.pay,
        amount(&market, "15")
    );
    let quotes = prover.quotes(request.wants[0]);
    assert_eq!(
        [quotes.lowest_ask, quotes.highest_bid].map(|it| it.unwrap().amount),
        ["15", "7"].map(|it| amount(&market, it))
    );
}

#[test]
fn the_judge_names_the_payment_at_fault() {
    let market = market(&format!("{SHOPS}users.ben.money = 20"));
    let [ann, amy, ben] = ["ann", "amy", "ben"].map(|it| market.user(it).unwrap());
    let judged = |seller, paid: &[&str], pay| {
        let payment = Transfer { from: ben, resource: ResourceId::MONEY, to: seller };
        let mut transfers = vec![Transfer { from: seller, resource: market.resource("sword").unwrap(), to: ben }];
        transfers.extend(paid.iter().map(|_| payment));
        let (amounts, pay) = (paid.iter().map(|it| amount(&market, it)).collect::<Vec<_>>(), amount(&market, pay));
        judge_with_payments(&market, NOW, &transfers, &amounts, Some(Signer { user: ben, offers: &[], pay }), MINUTE)
    };
    assert_eq!(judged(amy, &["15"], "15"), Judgement::Fair);
    assert_eq!(judged(amy, &["15"], "14"), Judgement::Unfair(vec![(1, Fault::NoConsent)]));
    assert_eq!(judged(amy, &["15", "1"], "20"), Judgement::Unfair(vec![(2, Fault::PaysNoPrice)]));
    assert_eq!(judged(ann, &["30"], "30"), Judgement::Unfair(vec![(1, Fault::InDebt)]));
}

#[test]
fn the_search_agrees_with_exhaustive_search() {
    check(300, 0.03, prop_oneof![exhaustible_with_money(4), exhaustible_with_money(1 << 100)], |case| {
        let exchange = proved(&case.market, &case.request);
        assert_eq!(exchange.as_ref().map(|it| case.figures(it)), case.best());
        exchange.is_some_and(|it| !it.payments().amounts.is_empty())
    });
}

fn with_payments() -> impl Strategy<Value = (MoneyCase, Exchange)> {
    money_case(shape(4, 3, 4), 5, 6).prop_filter_map("no money", |case| {
        proved(&case.market, &case.request).filter(|it| !it.payments().is_empty()).map(|it| (case, it))
    })
}

#[test]
fn the_judge_agrees_with_the_definition() {
    check(200, 0.2, (with_payments(), 0..5, any::<Index>()), |((case, exchange), change, at)| {
        let MoneyCase { world, market, request } = &case;
        let judged = |steps: &[Step]| {
            let resource = |good| if let Good::Card(card) = good { card } else { ResourceId::MONEY };
            let typed =
                |it: &Step| Transfer { from: user(market, it.0), resource: resource(it.1), to: user(market, it.2) };
            let amounts =
                steps.iter().filter_map(|it| if let Good::Money(amount) = it.1 { Some(amount) } else { None });
            let signer = Signer { user: request.user, offers: &request.offers, pay: request.pay };
            let transfers: Vec<_> = steps.iter().map(typed).collect();
            judge_with_payments(market, NOW, &transfers, &amounts.collect::<Vec<_>>(), Some(signer), MINUTE)
        };
        let mut steps = steps(&exchange);
        assert_eq!(judged(&steps), Judgement::Fair);
        let at = at.index(steps.len());
        match change {
            0 => _ = steps.remove(at),
            1 => steps.push(steps[at]),
            2 => steps.extend(steps.clone()),
            other => steps[at].1 = Good::Money(other as Amount),
        }
        let (judgement, is_fair) =
            (judged(&steps), world.is_fair(&steps, case.requester(), &request.offers, request.pay));
        assert_ne!(judgement, Judgement::Unknown);
        assert_eq!(judgement == Judgement::Fair, is_fair || steps.is_empty());
        !is_fair
    });
}

#[test]
fn an_exchange_has_a_derivation_and_survives_its_proof() {
    check(100, 0.5, with_payments(), |(case, exchange)| {
        let (proof, _, payments) = exchange.proof_with_payments(|user| user);
        let exchange = Exchange::from_proof(&proof, |&user| user).unwrap().with_payments(payments);
        case.figures(&exchange);
        let derivation = expand(&case.market, &exchange).unwrap();
        derivation.check().unwrap();
        let Some(Claim::Linear(root)) = derivation.conclusion() else { panic!("no sequent") };
        let amounts = &exchange.payments().amounts;
        assert_eq!(root.goal.iter().filter(|it| it.resource().starts_with('$')).count(), amounts.len());
        let whole = compile_with_payments(&case.market, NOW, exchange.transfers(), amounts);
        whole.inspect(|whole| assert!(root.goal.minus(&whole.goal).is_empty())).is_some()
    });
}

#[test]
fn a_live_market_and_a_printed_one_answer_as_the_market_does() {
    check(100, 0.9, with_payments(), |(case, exchange)| {
        let mut live = LiveMarket::new(market_of(&case.world.world), NOW);
        live.set_currency(case.market.currency().clone());
        for owner in case.market.users() {
            live.set_balance(owner, case.market.balance(owner));
            for &(id, _) in case.market.rules(owner) {
                live.put_full_rule(owner, id, case.market.full_rule(owner, id).unwrap());
            }
        }
        assert_eq!(live.prover().fair_st(&case.request), Answer::Found { exchange, minimal: true });
        let printed = case.market.to_toml();
        assert_eq!(market(&printed).to_toml(), printed);
        printed.contains('$')
    });
}

/// No fair set of transfers that could be a clearing moves more cards: a request's exchange in which all pay.
#[test]
fn a_clearing_is_fair_and_at_least_as_good_as_any_one_exchange() {
    check(300, 0.05, money_case(shape(4, 3, 4), 5, 6), |mut case| {
        (case.request.pay, case.request.offers) = (0, Vec::new());
        let mut terms = ClearingTerms::default();
        terms.signer = Some(case.request.user);
        let clearing = Prover::new(&case.market, NOW).clear(&terms, &NEVER).unwrap();
        let all_pay =
            |it: &Exchange| it.instances().iter().map(|it| it.payments.len()).sum::<usize>() == it.transfers().len();
        assert!(clearing.exchanges.iter().all(all_pay) && clearing.trades() <= clearing.at_most);
        clearing.exchanges.iter().for_each(|it| assert_verified_with(&case.market, case.request.user, 0, it));
        for user in case.market.users() {
            let costs = clearing.exchanges.iter().map(|it| it.paid_by(user).saturating_sub(it.paid_to(user)));
            assert!(costs.sum::<Amount>() <= case.market.balance(user));
        }
        if let Some(one) = proved(&case.market, &case.request).filter(all_pay) {
            let cards: Vec<_> = one.transfers().iter().filter(|it| it.resource != ResourceId::MONEY).collect();
            let given = |it: &Transfer| {
                cards.iter().filter(|other| (other.from, other.resource) == (it.from, it.resource)).count()
            };
            let moves_once = cards.iter().all(|it| given(it) <= case.market.holding(it.from, it.resource) as usize);
            assert!(!moves_once || cards.len() <= if clearing.optimal { clearing.trades() } else { clearing.at_most });
        }
        clearing.optimal && clearing.exchanges.iter().any(|it| !it.payments().amounts.is_empty())
    });
}

#[test]
fn a_sale_and_the_purchase_that_it_pays_for_stay_in_one_exchange() {
    let market = market(
        "users.ann = { holds.gem = 1, rules = 'Gives(Me, gem, u) :- Gives(v, $5, Me)' }
         users.cy = { money = 5, rules = 'Gives(Me, $9, u) :- Gives(v, ore, Me)' }
         [users.ben]
         holds.ore = 1
         rules = '''Gives(Me, ore, u) :- Gives(v, $5, Me)
                    Gives(Me, $5, u) :- Gives(v, gem, Me)'''",
    );
    let cleared = [4, 3].map(|most| {
        let mut terms = ClearingTerms::default();
        terms.max_transfers = most;
        let clearing = Prover::new(&market, NOW).clear(&terms, &NEVER).unwrap();
        (clearing.exchanges.len(), clearing.trades(), clearing.optimal)
    });
    assert_eq!(cleared[0], (1, 2, true));
    assert!(cleared[1].1 < 2 && !cleared[1].2);
}
