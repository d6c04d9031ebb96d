//! Want lists with cash and with short loops, held against exhaustive search.

#![allow(clippy::unwrap_used, reason = "its helpers are part of the tests")]

mod support;

use std::fmt::Write;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use fastrand::Rng;
use muac_prover::want_list::{Results, WantList};
use muac_prover::{Amount, Currency};
use proptest::prelude::*;
use support::check;
use support::money::assert_verified_with;

static NEVER: AtomicBool = AtomicBool::new(false);
const MINUTE: Duration = Duration::from_secs(60);

fn clear(text: &str, bound: Option<usize>) -> Results {
    WantList::parse("wants", text.into()).unwrap().0.clear(bound, MINUTE, &NEVER)
}

fn trades(results: &Results) -> usize {
    results.loops().flatten().filter(|it| it.amount.is_none()).count()
}

const LIMITS: &str =
    "(ann) LAMP : $20\n(ben) $20 : VASE\n(ben) LIMIT : $10\n(cy) $25 : LAMP\n(cy) LIMIT : $20\n(dee) VASE : LAMP\n";

#[test]
fn a_bid_pays_the_ask_within_its_owners_limit() {
    let results = clear(&format!("#! GEEKLIST=1 CODE-DIGITS=3 CODE-LETTERS=5 YEAR=2020 MONTH=1\n{LIMITS}"), None);
    let moved: Vec<_> = results.loops().flatten().map(|it| (it.giver, it.item, it.receiver)).collect();
    assert_eq!((&moved[..], results.at_most()), (&[("CY", "$20", "ANN"), ("ANN", "LAMP", "CY")][..], 1));
    for line in ["(ANN) pays $0 and is paid $20", "(CY) pays $20 and is paid $0", "Num trades  = 1 of 2 items (50.0%)"]
    {
        assert!(results.lines().iter().any(|it| it == line), "{:#?}", results.lines());
    }
}

#[test]
fn a_geeklist_has_dummies_and_forgives_a_missing_colon() {
    let lines = "(ann) LAMP : %ONE\n(ann) %ONE : BOWL\n(ben) BOWL LAMP\n";
    let list = format!("#! REQUIRE-COLONS\n#! GEEKLIST=1\n{lines}");
    assert_eq!(clear(&list, None).loops().flatten().count(), 2);
    let warnings = WantList::parse("wants", list.into()).unwrap().1.list;
    assert!(matches!(&warnings[..], [only] if only.line == 5 && only.message.contains("no colon")), "{warnings:?}");
    assert!(WantList::parse("wants", format!("#! REQUIRE-COLONS CASH\n{lines}").into()).is_err());
}

#[test]
fn slips_about_cash_are_named() {
    let problems =
        |text: &str| WantList::parse("wants", text.into()).map_or_else(|it| it.to_string(), |it| it.1.to_string());
    assert!(problems(LIMITS).contains("without the option CASH"));
    for (line, words) in [
        ("(a) X : $1,50", "no comma"),
        ("(a) $0 : X", "above 0"),
        ("(a) LIMIT : lots", "one amount"),
        ("(a) X : $1 $2", "a price already"),
    ] {
        assert!(problems(&format!("#! CASH\n{line}")).contains(words), "{line}");
    }
}

/// An item, or with a ceiling a bid.
#[derive(Clone, Debug)]
struct Offer {
    owner: usize,
    wants: Vec<usize>,
    ask: Option<Amount>,
    bid: Option<Amount>,
}

const USERS: usize = 4;
const ITEMS: usize = 6;

fn offers(rng: &mut Rng, bids: usize) -> Vec<Offer> {
    let owners: Vec<usize> = (0..ITEMS + bids).map(|at| rng.usize(..if at < ITEMS { USERS } else { 2 })).collect();
    let offer = |(at, &owner): (usize, &usize)| {
        let wants = (0..ITEMS)
            .filter(|&it| owners[it] != owner && rng.u8(..8) < if at < ITEMS && bids > 0 { 1 } else { 4 })
            .collect();
        Offer {
            owner,
            wants,
            ask: (at < ITEMS && bids > 0).then(|| rng.u128(1..8)),
            bid: (at >= ITEMS).then(|| rng.u128(3..9)),
        }
    };
    owners.iter().enumerate().map(offer).collect()
}

fn text(offers: &[Offer], limit: Amount) -> String {
    let mut text = "#! CASH\n".to_owned();
    for (at, Offer { owner, wants, ask, bid }) in offers.iter().enumerate() {
        let wants: Vec<String> =
            wants.iter().map(|it| format!("I{it}")).chain(ask.map(|it| format!("${it}"))).collect();
        writeln!(text, "(U{owner}) {} : {}", bid.map_or(format!("I{at}"), |it| format!("${it}")), wants.join(" "))
            .unwrap();
    }
    text + &(0..USERS).map(|user| format!("(U{user}) LIMIT : ${limit}\n")).collect::<String>()
}

/// The most trades, by giving each offer in turn every sender that it may have.
fn most(offers: &[Offer], (limit, bound): (Amount, usize), senders: &mut Vec<usize>) -> usize {
    let at = senders.len();
    let Some(offer) = offers.get(at) else {
        let paid = |user| {
            (0..at)
                .filter(|&it| offers[senders[it]].owner == user && offers[senders[it]].bid.is_some())
                .filter_map(|it| offers[it].ask)
                .sum::<Amount>()
        };
        let size = |first: usize| {
            std::iter::successors(Some(first), |&it| Some(senders[it]).filter(|&it| it != first)).count()
        };
        let fits = (0..USERS).all(|user| paid(user) <= limit) && (0..at).all(|it| size(it) <= bound);
        return (0..ITEMS).filter(|&it| fits && senders[it] != it).count();
    };
    let pays = |it: usize| offers[it].owner != offer.owner && offer.ask.is_some() && offer.ask <= offers[it].bid;
    let allowed: Vec<usize> = (0..offers.len())
        .filter(|it| (*it == at || offer.wants.contains(it) || pays(*it)) && !senders.contains(it))
        .collect();
    let with = |sender| {
        senders.push(sender);
        (most(offers, (limit, bound), senders), senders.pop()).0
    };
    allowed.into_iter().map(with).max().unwrap_or(0)
}

#[test]
fn with_cash_the_trades_are_the_most_and_can_be_settled() {
    check(300, 0.2, (any::<u64>(), 3..12_u128), |(seed, limit)| {
        let offers = offers(&mut Rng::with_seed(seed), 4);
        let (text, best) = (text(&offers, limit), most(&offers, (limit, usize::MAX), &mut Vec::new()));
        let results = clear(&text, None);
        assert_eq!((trades(&results), results.at_most()), (best, best), "{text}");
        assert!(clear(&text, Some(3)).loops().all(|it| it.count() <= 3));

        let trade = WantList::read_trade("wants", text.clone().into()).unwrap().0;
        let (market, limit_in_units) = (trade.market(), Currency::default().parse(&limit.to_string()).unwrap());
        let (results, exchanges) = trade.clear(market, &[], 256, MINUTE, &NEVER);
        assert_eq!((trades(&results), results.loops().count()), (best, exchanges.len()), "{text}");
        exchanges.iter().for_each(|it| assert_verified_with(market, it.transfers()[0].from, 0, it));
        assert!(
            market.users().all(|user| exchanges.iter().map(|it| it.paid_by(user)).sum::<Amount>() <= limit_in_units)
        );
        let (again, more) = trade.clear(market, &exchanges, 256, MINUTE, &NEVER);
        assert_eq!((trades(&again), more.len()), (best, 0), "{text}");
        best < most(&offers, (Amount::MAX, usize::MAX), &mut Vec::new())
    });
}

#[test]
fn an_imported_bid_stands_in_one_rule() {
    let text = "#! CASH ALLOW-DUMMIES\n(a) X : $3\n(a) Y : $4\n(b) P : %D\n(b) %D : X\n(b) $5 : %D\n(b) $6 : %D Y\n(b) %E : Y\n(b) $2 : %E X";
    let (market, warnings) = WantList::import("wants", text.into()).unwrap();
    let rules = market.to_toml();
    for rule in [
        "P | $5, u) :- Gives(v, X, Me)",
        "(Me, $6, u) :- Gives(v, Y, Me)",
        "(Me, $2, u) :- Gives(v, X | Y, Me)",
        "money = \"6\"",
    ] {
        assert!(rules.contains(rule), "{rules}");
    }
    assert!(["wants %D and more", "spend their proceeds"].iter().all(|it| warnings.to_string().contains(it)));
}

#[test]
fn in_short_loops_the_trades_are_the_most() {
    let six = "(a) A : B D\n(b) B : D E\n(c) C : A E F\n(d) D : B C F\n(e) E : B F\n(f) F : A E";
    assert_eq!(trades(&clear(six, Some(2))), 4);
    check(300, 0.1, (any::<u64>(), 2..=4_usize), |(seed, bound)| {
        let offers = offers(&mut Rng::with_seed(seed), 0);
        let (results, best) = (clear(&text(&offers, 0), Some(bound)), most(&offers, (0, bound), &mut Vec::new()));
        assert_eq!((trades(&results), results.at_most()), (best, best));
        assert!(results.loops().all(|it| it.count() <= bound));
        best < most(&offers, (0, usize::MAX), &mut Vec::new())
    });
}

#[test]
fn with_cash_in_short_loops_the_trades_are_the_most() {
    let elsewhere =
        "#! CASH\n(ann) A : B\n(bob) B : $10\n(dee) D : $10\n(eve) $10 : A\n(eve) $10 : D\n(eve) LIMIT : $10";
    assert_eq!(trades(&clear(elsewhere, Some(2))), 1);
    check(400, 0.1, (any::<u64>(), 3..12_u128, 2..=4_usize), |(seed, limit, bound)| {
        let offers = offers(&mut Rng::with_seed(seed), 4);
        let (text, best) = (text(&offers, limit), most(&offers, (limit, bound), &mut Vec::new()));
        let results = clear(&text, Some(bound));
        assert_eq!((trades(&results), results.at_most()), (best, best), "{text}");
        assert!(results.loops().all(|it| it.count() <= bound));
        best < most(&offers, (limit, usize::MAX), &mut Vec::new())
    });
}
