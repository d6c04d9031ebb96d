//! `muac clear` on a vault.

use muac_e2e_tests::cli::Muac;
use muac_e2e_tests::proxy::{Fate, Proxy};
use serde_json::json;

use crate::failures::through;
use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![a_stale_exchange_stops_no_other, saved_proposals_settle_in_any_order];
pub const ON_NODE: Suite<fn(&Muac, u16)> = named![a_second_run_clears_what_is_left];

/// Three pairs of players, who each swap once.
fn pairs(muac: &Muac) {
    pairs_with(muac, 1);
}

/// The same where each player has so many copies of their card.
pub fn pairs_with(muac: &Muac, copies: u32) {
    let player = |name: &str, n, own: &str, other: &str| {
        format!(
            "users.{name}{n} = {{ holds.{own}{n} = {copies}, rules = 'Gives(Me, {own}{n}, u) :- Gives(v, {other}{n}, Me) limit 1' }}\n"
        )
    };
    muac.deploy(&(0..3).map(|n| player("ann", n, "gem", "ore") + &player("ben", n, "ore", "gem")).collect::<String>());
}

const SWAPPED: &str = "ann0 1 ore0; ann1 1 ore1; ann2 1 ore2; ben0 1 gem0; ben1 1 gem1; ben2 1 gem2";

fn a_stale_exchange_stops_no_other(muac: &Muac) {
    pairs(muac);
    let mut dialogue = muac.at_terminal("clear --json");
    let shown = dialogue.question();
    assert!(
        shown.contains("6 trades among 6 users, in 3 exchanges") && shown.contains("3 transactions. Fee: "),
        "{shown}"
    );
    muac.ok("withdraw gem1 --as ann1");
    dialogue.answer("y");
    let report = dialogue.finish().exits(1, "").json();
    let stale: Vec<_> =
        report["exchanges"].as_array().unwrap().iter().filter_map(|exchange| exchange["outdated"].as_str()).collect();
    assert_eq!((&report["settled"], stale), (&json!(2), vec!["ann1 no longer holds gem1"]));
    muac.ok("deposit gem1 --as ann1");
    muac.run("clear --yes").exits(0, "Settled 1 exchange.");
    assert_eq!(muac.holdings(), SWAPPED);
    muac.run("clear").exits(0, "No trade is possible.");
}

fn saved_proposals_settle_in_any_order(muac: &Muac) {
    pairs(muac);
    muac.ok("clear --out deals");
    muac.run("clear --out deals").exits(2, "isn't empty");
    [3, 1, 2].iter().for_each(|number| drop(muac.ok(&format!("submit deals/{number}.json --as dave --yes"))));
    assert_eq!(muac.holdings(), SWAPPED);
}

fn a_second_run_clears_what_is_left(muac: &Muac, port: u16) {
    pairs(muac);
    let proxy = Proxy::new(port, |number, _| if number == 1 { Fate::Cut } else { Fate::Deliver });
    through(&proxy, muac, "clear --yes").exits(4, "This is done: 1 of the 3 transactions");
    muac.run("clear --yes").exits(0, "Settled 2 exchanges.");
    assert_eq!(muac.holdings(), SWAPPED);
}
