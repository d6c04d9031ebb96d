//! Counts, bundles, named accounts, limits, expiry and offers: each settles, and is refused when it is broken.

use muac::verifier::Refusal;
use muac_e2e_tests::table::{Table, key, message};

use crate::claim;

fn with_rule(rule: &str) -> Table {
    Table::new(&format!(
        "users.ann = {{ holds = {{ gem = 5, cap = 1 }}, rules = '{rule}' }}\nusers.ben.holds.ore = 5\nusers.cal.holds.ore = 1"
    ))
}

#[test]
fn counts() {
    let table = with_rule("Gives(Me, 3 gem, u) :- Gives(u, 2 ore, Me)");
    let transfers = ["ann gem ben", "ann gem ben", "ann gem ben", "ben ore ann"];
    let underpaid =
        |payments| claim(&table, &transfers, &[("ann", Some(0), &[0, 1, 2], payments), ("ben", None, &[3], &[])]);
    assert_eq!(table.unfair("ben", &underpaid(&[3])), Refusal::WrongShape { instance: 0 });
    assert_eq!(table.unfair("ben", &underpaid(&[3, 3])), Refusal::SpentTwice { transfer: 3 });
    table.send(&key("ben"), message(&table.claim("ben", &["gem"], &["ore", "ore"])));
    assert_eq!([table.holding("ben", "gem"), table.holding("ann", "ore")], [3, 2]);
}

#[test]
fn bundles() {
    let table = with_rule("Gives(Me, gem, u), Gives(Me, cap, u) :- Gives(v, ore, Me)");
    let half =
        claim(&table, &["ann gem ben", "ben ore ann"], &[("ann", Some(0), &[0], &[1]), ("ben", None, &[1], &[])]);
    assert_eq!(table.unfair("ben", &half), Refusal::WrongShape { instance: 0 });
    let split = claim(
        &table,
        &["ann gem ben", "ann cap cal", "ben ore ann"],
        &[("ann", Some(0), &[0, 1], &[2]), ("ben", None, &[2], &[])],
    );
    assert_eq!(table.unfair("ben", &split), Refusal::NotPromised { instance: 0, transfer: 1 });
    table.send(&key("ben"), message(&table.claim("ben", &["gem"], &["ore"])));
    assert_eq!([table.holding("ben", "gem"), table.holding("ben", "cap")], [1, 1]);
}

#[test]
fn named_accounts() {
    let table = with_rule("Gives(Me, gem, @ben) :-");
    assert_eq!(
        table.unfair("cal", &claim(&table, &["ann gem cal"], &[("ann", Some(0), &[0], &[])])),
        Refusal::NotPromised { instance: 0, transfer: 0 }
    );
    table.send(&key("cal"), message(&table.claim("ben", &["gem"], &[])));
    assert_eq!(table.holding("ben", "gem"), 1);
}

#[test]
fn limits_hold_within_an_exchange_across_exchanges_and_across_rules_set() {
    let rule = "Gives(Me, gem, u) :- limit 2";
    let table = with_rule(rule);
    let gifts = |count: usize| {
        let instances = [("ann", Some(0), &[0][..], &[][..]), ("ann", Some(0), &[1], &[]), ("ann", Some(0), &[2], &[])];
        claim(&table, &vec!["ann gem ben"; count], &instances[..count])
    };
    let used_up = Refusal::LimitReached { instance: 0 };
    assert_eq!(table.unfair("ben", &gifts(3)), used_up);
    table.send(&key("ben"), message(&gifts(1)));
    assert_eq!(table.unfair("ben", &gifts(2)), used_up);
    table.send(&key("ben"), message(&gifts(1)));
    for same in [rule, "Gives(Me, gem, v) :- limit 1", "Gives(Me, gem, u) :- limit 0"] {
        table.set_rules("ann", same);
        assert_eq!(table.unfair("ben", &gifts(1)), used_up);
    }
    assert_eq!(table.holding("ben", "gem"), 2);
}

#[test]
fn a_rule_holds_to_the_last_millisecond_of_its_day() {
    let table = with_rule("Gives(Me, gem, u) :- until 2027-01-31");
    let (gift, midnight) = (table.claim("ben", &["gem"], &[]), 1_801_440_000_000);
    table.embedded.set_time(midnight - 1);
    table.send(&key("ben"), message(&gift));
    table.embedded.set_time(midnight);
    assert_eq!(table.unfair("ben", &gift), Refusal::Lapsed { instance: 0 });
}

#[test]
fn an_offer_binds_only_its_signer() {
    let table = with_rule("Gives(Me, gem, u) :- Gives(v, ore, Me)");
    let offer = table.claim("ben", &["gem"], &["ore"]);
    for other in ["ann", "cal", "ferdie"] {
        assert!(matches!(table.unfair(other, &offer), Refusal::NotSigner { .. }));
    }
    table.send(&key("ben"), message(&offer));
    assert_eq!([table.holding("ben", "gem"), table.holding("ben", "ore")], [1, 4]);
}

#[test]
fn reordering_a_rule_refills_no_limit() {
    let table =
        with_rule("Gives(Me, gem, u), Gives(Me, cap, @cal) :- Gives(@ben, ore, Me), Gives(w, 2 ore, u) limit 1");
    let stored = table.snapshot().stored_rules(key("ann").account()).to_vec();
    table.set_rules(
        "ann",
        "Gives(Me, cap, @cal), Gives(Me, gem, b) :- Gives(a, 2 ore, b), Gives(@ben, ore, Me) limit 1",
    );
    assert_eq!(table.snapshot().stored_rules(key("ann").account()), stored);
    table.set_rules(
        "ann",
        "Gives(Me, cap, @cal), Gives(Me, gem, b) :- Gives(b, 2 ore, a), Gives(@ben, ore, Me) limit 1",
    );
    assert_ne!(table.snapshot().stored_rules(key("ann").account()), stored);
}
