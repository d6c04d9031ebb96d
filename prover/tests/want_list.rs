//! Want lists: reading them, their best results against exhaustive search, their text, and importing them.

#![allow(clippy::unwrap_used, missing_docs, reason = "a test fails by panicking")]

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use muac_prover::text::Problems;
use muac_prover::want_list::{Results, WantList, WantListError};
use muac_prover::{ClearingTerms, Prover};
use muac_reference::strategy::seeded;
use muac_verifier::{Submission, verify};
use proptest::prelude::*;

const NO_LIMIT: Duration = Duration::from_secs(3600);

fn clear(text: &str, bound: Option<usize>) -> Results {
    WantList::parse("wants", text.into()).unwrap().0.clear(bound, NO_LIMIT, &AtomicBool::new(false))
}

/// Trades, cost and users.
fn figures(results: &Results) -> (usize, Reverse<u64>, usize) {
    let givers: BTreeSet<&str> = results.loops().flatten().map(|trade| trade.giver).collect();
    (results.loops().flatten().count(), Reverse(results.cost()), givers.len())
}

fn messages(problems: &Problems) -> Vec<String> {
    problems.list.iter().map(|it| format!("{}: {}", it.line, it.message)).collect()
}

fn error(text: &str) -> String {
    match WantList::parse("wants", text.into()) {
        Err(WantListError::Problems(problems)) => messages(&problems).join("; "),
        other => panic!("{other:?}"),
    }
}

#[test]
fn each_scheme_prices_a_rank() {
    // D is A's third want, after a semicolon, and the only one that trades. Its rank is 12.
    for (options, cost) in [
        ("", 2),
        ("LINEAR-PRIORITIES", 13),
        ("TRIANGLE-PRIORITIES", 79),
        ("SQUARE-PRIORITIES", 145),
        ("SCALED-PRIORITIES BIG-STEP=0", 1682),
        ("linear-priorities small-step=0 big-step=100", 102),
        ("LINEAR-PRIORITIES SMALL-STEP=5 ITERATIONS=50 SEED=7 VERBOSE SHRINK=2 METRIC=Users-Trading", 21),
    ] {
        assert_eq!(clear(&format!("#! {options}\nA : B C;D\nB :\nC :\nD : A"), None).cost(), cost, "{options}");
    }
    assert_eq!(clear("#! EXPLICIT-PRIORITIES\nA : B=15 D C=193\nB :\nC :\nD : A=4", None).cost(), 20);
    // An official item without a list takes a rank, and an unknown one doesn't.
    let official =
        "#! LINEAR-PRIORITIES\n!BEGIN-OFFICIAL-NAMES\nA one\nB: two\nC\n!END-OFFICIAL-NAMES\nA : X C B\nB : A";
    assert_eq!(clear(official, None).cost(), 3);
}

#[test]
fn a_loop_that_costs_more_than_not_trading_is_left() {
    let results = |cost| clear(&format!("#! EXPLICIT-PRIORITIES NONTRADE-COST={cost}\nA : B=9\nB : A=1"), None);
    assert_eq!([4, 5].map(|cost| (figures(&results(cost)).0, results(cost).at_most())), [(0, 2), (2, 2)]);
}

#[test]
fn wants_that_cannot_count_are_warnings_with_their_lines() {
    let text = "#! SHOW-WANTS METRIC=Chain-Sizes-SOS\n(ann) A : a B b X C=2 D\n(ann) D : X\n(ben) B : A\n(ben) B : D\n(ben) %Z : A";
    assert_eq!(
        messages(&WantList::parse("wants", text.into()).unwrap().1),
        [
            "1: muac can't honour SHOW-WANTS, and prints no want lists",
            "1: muac can't honour METRIC=CHAIN-SIZES-SOS",
            "2: a is on its own want list",
            "2: b is repeated in this want list",
            "2: the item X is unknown, and is left out of 2 want lists",
            "2: C=2 is left out: `=` needs the option EXPLICIT-PRIORITIES",
            "2: D is this user's own item",
            "5: this want list for B is left out: it has one already",
            "6: this want list for %Z is left out: dummy items need the option ALLOW-DUMMIES",
        ]
    );
    let count =
        |options: &str| WantList::parse("wants", format!("#! {options}\nA : B B X\nB :").into()).unwrap().1.list.len();
    assert_eq!(["", "HIDE-REPEATS", "HIDE-ERRORS"].map(count), [2, 1, 0]);
}

#[test]
fn lines_that_cannot_be_understood_are_errors() {
    for (text, expected) in [
        ("#! LINEAR-PRIORTIES", "1: muac doesn't know the option LINEAR-PRIORTIES"),
        ("#! BIG-STEP=-1", "1: BIG-STEP takes a whole number"),
        ("A : B\n#! HIDE-LOOPS", "2: options must stand before"),
        ("#! REQUIRE-COLONS\nA B", "2: this want list has no colon"),
        ("#! REQUIRE-USERNAMES\nA : B", "2: this want list has no user name"),
        ("(ann A : B", "1: the user's name lacks its `)`"),
        ("A B : C", "1: a want list starts with exactly one item"),
        ("A : B # why not", "1: parentheses stand only"),
        ("!BEGIN-OFFICIAL-NAMES\nA", "1: the official names have no !END"),
        ("#! SQUARE-PRIORITIES BIG-STEP=99999999999\nA : ; B\nB : A", "2: the priorities are too large"),
        ("{\"wants\": {\"A\": []}}", "1: this looks like JSON"),
    ] {
        assert!(error(text).starts_with(expected), "{text}: {}", error(text));
    }
}

#[test]
fn encodings_and_capitals_do_not_matter() {
    let bytes = b"!BEGIN-OFFICIAL-NAMES\r\nCAF\xc3\x89 d\xe9j\xe0 vu\r\nGO \x81\xff\r\n!END-OFFICIAL-NAMES\r\n(Zo\xeb) caf\xc3\xa9: go\r\n(b) GO CAF\xc9";
    let (list, warnings) = WantList::parse("wants", bytes.to_vec()).unwrap();
    let results = list.clear(None, NO_LIMIT, &AtomicBool::new(false));
    assert_eq!((figures(&results).0, results.user("zoë"), warnings.list.len()), (2, Some("ZOË"), 0));
    assert_eq!(figures(&clear("#! CASE-SENSITIVE\nA : b\nB : A", None)).0, 0);
}

#[test]
fn the_text_is_what_moderators_post() {
    let list = "!BEGIN-OFFICIAL-NAMES\nGO\nCHESS\nLUDO\nRISK\n!END-OFFICIAL-NAMES\n(ann) GO : %X\n(ann) %X : CHESS\n(ben) CHESS : GO\n(ben) LUDO :";
    let text = |options: &str| clear(&format!("#! ALLOW-DUMMIES {options}\n{list}"), None).lines()[2..].join("\n");
    let whole = "TRADE LOOPS (2 total trades):

(ANN) GO    receives (BEN) CHESS
(BEN) CHESS receives (ANN) GO

ITEM SUMMARY (2 total trades):

(ANN) GO    receives (BEN) CHESS and sends to (BEN) CHESS
(BEN) CHESS receives (ANN) GO    and sends to (ANN) GO
(BEN) LUDO              does not trade

Num trades  = 2 of 3 items (66.7%)
Total cost  = 2 (avg 1.00)
Num groups  = 1
Group sizes = 2
Sum squares = 4
Users trading = 2 of 2";
    assert_eq!(text(""), whole);
    assert_eq!(
        text("HIDE-LOOPS HIDE-SUMMARY HIDE-STATS SHOW-MISSING"),
        "**** Missing want list for official name RISK\n\nNum trades  = 2 of 3 items (66.7%)"
    );
    let sorted = text("SORT-BY-ITEM HIDE-LOOPS HIDE-NONTRADES");
    assert!(sorted.contains(":\n\nCHESS (BEN) receives GO (ANN)") && !sorted.contains("LUDO"), "{sorted}");
    assert_eq!(clear(&format!("#! ALLOW-DUMMIES\n{list}"), None).lines_of("ANN").len(), 1);
}

#[test]
fn many_users_who_compete_for_few_trades_are_counted() {
    let rivals =
        (0..60).map(|n| format!("(rival{n}) R{n} : {}\n", (0..30).map(|it| format!("P{it} ")).collect::<String>()));
    let prizes = (0..30)
        .map(|n| format!("(owner{}) P{n} : {}\n", n / 2, (0..60).map(|it| format!("R{it} ")).collect::<String>()));
    let results = clear(&rivals.chain(prizes).collect::<String>(), None);
    assert_eq!((figures(&results), results.is_optimal()), ((60, Reverse(60), 45), true));
}

#[test]
fn nested_dummies_are_merged_or_else_left_out_with_a_warning() {
    let import = |lines: &str| {
        WantList::import("wants", format!("#! ALLOW-DUMMIES\n(b) X : A B\n(c) Y : A B\n{lines}").into()).unwrap()
    };
    let (market, warnings) = import("(a) A : %P\n(a) B : %P\n(a) %P : %Q X\n(a) %Q : Y");
    assert!(
        market.to_toml().contains("Gives(Me, A | B, u) :- Gives(v, X | Y, Me) limit 1") && warnings.list.is_empty()
    );
    let (_, warnings) = import("(a) A : %P\n(a) B : %Q\n(a) %P : %Q X\n(a) %Q : Y");
    assert_eq!(messages(&warnings), ["6: no rule can say that %P wants %Q, so the market leaves that want out"]);
}

/// An item's owner, whether it is a dummy, and the items that it wants in order.
type Item = (usize, bool, Vec<usize>);

fn tiny_list() -> impl Strategy<Value = Vec<Item>> {
    let item = (0..5_usize, prop::bool::weighted(0.25), prop::collection::vec(0..9_usize, 0..6));
    prop::collection::vec(item, 2..=9).prop_map(|items: Vec<Item>| {
        let tidy = |(own, (owner, is_dummy, wants)): (usize, &Item)| {
            let mut seen = BTreeSet::from([own]);
            let may_want =
                |want: &usize| items.get(*want).is_some_and(|it| (it.0 == *owner) == it.1) && seen.insert(*want);
            (*owner, *is_dummy, wants.iter().copied().filter(may_want).collect())
        };
        items.iter().enumerate().map(tidy).collect()
    })
}

fn text_of(items: &[Item], is_ranked: bool) -> String {
    let name = |item: usize| format!("{}I{item}", if items[item].1 { "%" } else { "" });
    let line = |(item, (owner, _, wants)): (usize, &Item)| {
        format!("(U{owner}) {} : {}\n", name(item), wants.iter().map(|&it| name(it)).collect::<Vec<_>>().join(" "))
    };
    format!("#! ALLOW-DUMMIES {}\n", if is_ranked { "LINEAR-PRIORITIES" } else { "" })
        + &items.iter().enumerate().map(line).collect::<String>()
}

/// One possible result.
struct Possible {
    figures: (usize, Reverse<u64>, usize),
    longest: usize,
    /// Each item that moves, with its receiver.
    moves: BTreeSet<(String, String)>,
}

fn all_results(items: &[Item], is_ranked: bool, senders: &mut Vec<usize>, found: &mut Vec<Possible>) {
    let Some((_, _, wants)) = items.get(senders.len()) else {
        let trading: Vec<usize> = (0..items.len()).filter(|&item| senders[item] != item && !items[item].1).collect();
        let onward =
            |first: usize| std::iter::successors(Some(senders[first]), |&it| Some(senders[it])).take(items.len());
        let rank = |item: usize| items[item].2.iter().position(|&want| want == senders[item]).unwrap() as u64 + 1;
        let cost = trading.iter().map(|&item| if is_ranked { rank(item) } else { 1 }).sum();
        let users = trading.iter().map(|&item| items[item].0).collect::<BTreeSet<_>>().len();
        let longest =
            trading.iter().map(|&item| onward(item).filter(|&it| !items[it].1).collect::<BTreeSet<_>>().len()).max();
        let received = |&item: &usize| {
            (format!("I{}", onward(item).find(|&it| !items[it].1).unwrap()), format!("U{}", items[item].0))
        };
        let moves = trading.iter().map(received).collect();
        return found.push(Possible {
            figures: (trading.len(), Reverse(cost), users),
            longest: longest.unwrap_or(0),
            moves,
        });
    };
    for sender in wants.iter().copied().chain([senders.len()]) {
        if !senders.contains(&sender) {
            senders.push(sender);
            all_results(items, is_ranked, senders, found);
            senders.pop();
        }
    }
}

fn possible(items: &[Item], is_ranked: bool) -> Vec<Possible> {
    let mut found = Vec::new();
    all_results(items, is_ranked, &mut Vec::new(), &mut found);
    found
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn the_result_is_the_best_of_all(items in tiny_list(), is_ranked: bool, bound in prop::option::of(1..5_usize)) {
        let results = clear(&text_of(&items, is_ranked), bound);
        let mut allowed = possible(&items, is_ranked);
        allowed.retain(|it| bound.is_none_or(|bound| it.longest <= bound));
        let moves: BTreeSet<_> = results.loops().flatten().map(|it| (it.item.to_owned(), it.receiver.to_owned())).collect();
        prop_assert!(allowed.iter().any(|it| it.moves == moves && it.figures == figures(&results)));
        prop_assert!(results.loops().all(|trades| trades.count() <= bound.unwrap_or(usize::MAX)));
        let best = allowed.iter().map(|it| it.figures).max().unwrap();
        prop_assert!(best.0 <= results.at_most());
        prop_assert!(results.is_optimal() || bound.is_some());
        prop_assert!(!results.is_optimal() || figures(&results) == best);
    }

    #[test]
    fn an_imported_list_allows_no_other_trade_and_without_a_warning_as_many(items in tiny_list()) {
        let (market, warnings) = WantList::import("wants", text_of(&items, false).into()).unwrap();
        let clearing = Prover::new(&market, 0).clear(&ClearingTerms::default(), &AtomicBool::new(false)).unwrap();
        let transfers = clearing.exchanges.iter().flat_map(|exchange| exchange.transfers());
        let moves: BTreeSet<_> = transfers.map(|it| (market.resource_name(it.resource).to_owned(), market.user_name(it.to).to_owned())).collect();
        let allowed = possible(&items, false);
        prop_assert!(allowed.iter().any(|it| it.moves == moves));
        prop_assert!(!warnings.list.is_empty() || allowed.iter().all(|it| it.moves.len() <= moves.len()));
    }
}

#[test]
fn the_posted_text_has_what_moderators_scripts_read() {
    let list = "#+ Spring trade\n# A comment\n#! METRIC=Users-Trading\n(ann lee) LAMP : VASE;gone VASE VASE\n(ben)VASE: lamp GONE";
    let posted = clear(list, None).posted_lines().join("\n");
    // Both checksums were worked out apart, by the method that reproduces those of a real posted result.
    let start = "#+ Spring trade
Options: METRIC=USERS-TRADING
Input Checksum: adbb95e3f23cdc5c28b96fc737b2ba9
ERRORS:
*** Unknown item GONE (2 occurrences)
**** (ANN LEE) LAMP: VASE is repeated in this want list

[ users trading = 2 ]
TRADE LOOPS (2 total trades):";
    assert!(posted.starts_with(start), "{posted}");
    assert!(posted.contains("\n\nResults Checksum: febed638d4862506ff7948ab4cfa547\n\nNum trades"), "{posted}");
    assert!(!clear(&format!("#! HIDE-ERRORS\n{list}"), None).posted_lines().contains(&"ERRORS:".to_owned()));
}

#[test]
fn every_slip_is_kept_and_a_check_hides_none() {
    let lists: String = (0..1500).map(|n| format!("(user{n}) ITEM{n} : VASE VASE VASE GONE{n}\n")).collect();
    let text = format!("{lists}(ben) VASE :");
    let (_, warnings) = WantList::parse("wants", text.clone().into()).unwrap();
    let minor = warnings.list.iter().filter(|it| it.is_minor).count();
    assert_eq!((warnings.list.len(), minor, warnings.omitted), (3000, 1500, 0));
    let (_, checked) = WantList::check("wants", format!("#! HIDE-ERRORS HIDE-REPEATS\n{text}").into()).unwrap();
    assert_eq!(checked.list.len(), 3000);
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_backed_list_settles_its_best_result_without_those_who_are_missing(items in tiny_list(), missing in 0..8_usize) {
        let (trade, warnings) = WantList::read_trade("wants", text_of(&items, true).into()).unwrap();
        let (mut backed, stop) = (trade.market().clone(), AtomicBool::new(false));
        // A user who is missing has either no rules, or none of their items.
        let absent = format!("U{}", missing / 2);
        match backed.user(&absent) {
            Some(user) if missing % 2 == 0 => backed.set_rules(user, []),
            Some(user) => trade.market().holdings(user).iter().for_each(|it| backed.set_holding(user, it.0, 0)),
            None => {}
        }
        let (results, exchanges) = trade.clear(&backed, &[], 256, NO_LIMIT, &stop);
        let mut allowed = possible(&items, true);
        allowed.retain(|it| it.moves.iter().all(|(_, receiver)| *receiver != absent));
        let transfers = exchanges.iter().flat_map(|exchange| exchange.transfers());
        let moves: BTreeSet<_> = transfers.map(|it| (backed.resource_name(it.resource).to_owned(), backed.user_name(it.to).to_owned())).collect();
        prop_assert!(allowed.iter().any(|it| it.moves == moves && it.figures == figures(&results)));
        prop_assert!(!warnings.list.is_empty() || allowed.iter().all(|it| it.figures <= figures(&results)));
        let mut used = BTreeSet::new();
        for exchange in &exchanges {
            let (proof, changes) = exchange.proof(|user| user);
            let submission = Submission { signer: &proof.accounts[0], now: 0 };
            prop_assert_eq!(verify(&mut &backed, submission, &proof, &changes).err(), None);
            prop_assert!(exchange.instances().iter().all(|it| used.insert((it.owner, it.rule))));
        }
        // With some of it settled, the rest makes a result that is as good. With all of it, the text is the same.
        let (again, rest) = trade.clear(&backed, &exchanges[..exchanges.len() / 2], 256, NO_LIMIT, &stop);
        prop_assert_eq!((figures(&again).0, again.cost()), (figures(&results).0, results.cost()));
        prop_assert!(rest.iter().flat_map(|it| it.transfers()).all(|it| exchanges[..exchanges.len() / 2].iter().all(|made| !made.transfers().contains(it))));
        prop_assert_eq!(trade.clear(&backed, &exchanges, 256, NO_LIMIT, &stop).0.posted_lines(), results.posted_lines());
    }
}
