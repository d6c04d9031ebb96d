//! A math trade off its happy path: no address book, edits of the list, latecomers, and a second trade.

use muac_e2e_tests::cli::Muac;
use muac_e2e_tests::proxy::{Fate, Proxy};
use serde_json::{Value, json};

use crate::trades::{SETTLE, address, join, joining, look, open, states};
use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![
    a_buyer_is_never_taken_for_the_seller,
    what_was_signed_shows_after_an_edit,
    leaving_takes_what_is_the_trades_and_no_more,
    a_settled_trade_says_so_and_keeps_its_results,
    the_moderators_own_deal_settles_no_trade,
    wants_keep_their_order,
    a_name_may_get_another_address,
];
pub const ON_NODE: Suite<fn(&Muac, u16)> = named![used_rules_stand_in_for_a_discarded_history];

pub const WHO_IS_WHO: &str = include_str!("../../fixtures/faults/who-is-who.txt");

fn open_with_cash(muac: &Muac, list: &str, users: &[&str]) {
    open(muac, list, users);
    muac.ok("admin currency set native --yes");
}

fn forget_all_names(muac: &Muac) {
    std::fs::remove_file(muac.folder.path().join("home/addresses.json")).unwrap();
}

fn leave(muac: &Muac, user: &str) -> Value {
    muac.json(&joining(user, "--leave --yes"))
}

fn a_buyer_is_never_taken_for_the_seller(muac: &Muac) {
    // eve only bids.
    open_with_cash(muac, &WHO_IS_WHO.replace("(eve) BOWL : $900\n", ""), &["ann", "eve"]);
    forget_all_names(muac);
    join(muac, &["ann", "eve"]);
    muac.run(&format!("{SETTLE} --yes")).exits(0, "Settled: 2 trades");
    assert_eq!(leave(muac, "eve")["money"], "5.5 UNIT");
    assert_eq!(muac.json(&joining("eve", "--yes"))["user"], "EVE");
    muac.run(&joining("eve", "--name ann --yes")).exits(2, "ANN has another address");
    // An address book that disagrees doesn't count either.
    muac.ok(&format!("address add ann {}", address("eve")));
    assert_eq!(states(&look(muac)), ["ANN traded", "EVE traded"]);
    muac.ok("address remove ann");

    // In a second trade she offers what she has bought, and ann still lists what she has sold.
    muac.write("wants.txt", "#! CASH\n(eve) LAMP : $8\n(ann) $9 : LAMP\n(ann) RUG : $1\n");
    assert_eq!(
        (states(&look(muac)), &look(muac)["settlement"]),
        (vec!["EVE absent rules".into(), "ANN absent rules".into()], &Value::Null)
    );
    assert_eq!(muac.json("admin load wants.txt players.csv --yes")["minted"], 0);
    let second = muac.json(&joining("eve", "--yes"));
    assert_eq!(json!([second["user"], second["added"], second["got"]]), json!(["EVE", ["LAMP for 8 UNIT"], []]));
    join(muac, &["ann"]);
    muac.ok(&format!("{SETTLE} --yes"));
    assert_eq!(muac.json(&joining("eve", ""))["got"], json!([{ "what": "8 UNIT", "with": "ANN" }]));
}

fn what_was_signed_shows_after_an_edit(muac: &Muac) {
    let others = "(ben) BOWL : LAMP\n(cy) VASE : LAMP\n";
    open(muac, &format!("(ann) LAMP : BOWL VASE\n(ann) MUG : BOWL\n{others}"), &["ann", "ben", "cy"]);
    join(muac, &["ann", "ben", "cy"]);
    muac.write("wants.txt", format!("(ann) LAMP : BOWL\n{others}"));
    assert_eq!(states(&look(muac)), ["ANN joined unlisted", "BEN joined", "CY joined"]);
    let again = muac.json(&joining("ann", "--yes"));
    let lamp = json!({ "gives": ["LAMP"], "takes": ["BOWL", "VASE"], "is_listed": false, "unlisted": ["VASE"] });
    let mug = json!({ "gives": ["MUG"], "takes": ["BOWL"], "is_listed": false, "unlisted": [] });
    assert_eq!(again["signed"], json!([lamp, mug]));
    // The item that the list has dropped comes back with its rule.
    assert_eq!(muac.holdings(), "ann 1 LAMP; ben 1 BOWL; cy 1 VASE");
    assert_eq!(states(&look(muac))[0], "ANN joined");

    // One whom the list has dropped can still leave.
    muac.write("wants.txt", "(ann) LAMP : BOWL\n(ben) BOWL : LAMP\n");
    muac.run(&joining("cy", "--yes")).exits(2, "no user of the list");
    assert_eq!(leave(muac, "cy")["removed"], json!(["VASE for LAMP"]));
    assert_eq!(muac.holdings(), "ann 1 LAMP; ben 1 BOWL");
}

fn leaving_takes_what_is_the_trades_and_no_more(muac: &Muac) {
    open_with_cash(muac, WHO_IS_WHO, &["ann", "eve"]);
    let deposit = |user: &str, amount| muac.ok(&format!("deposit --money {amount} --secret-file {user}.key --yes"));
    let balance = |user: &str| muac.json("status")["users"][user]["money"].clone();
    join(muac, &["ann", "eve"]);
    deposit("ann", 7);
    deposit("eve", 40);
    muac.write("wants.txt", "#! CASH\n(ann) LAMP : $20\n(eve) BOWL : $900\n");
    let (ann, eve) = (leave(muac, "ann"), leave(muac, "eve"));
    assert_eq!(json!([ann["money"], eve["money"], eve["money_kept"]]), json!([null, "31 UNIT", "40 UNIT"]));
    assert_eq!(muac.holdings(), "");

    muac.write("wants.txt", WHO_IS_WHO);
    join(muac, &["ann", "eve"]);
    muac.ok(&format!("{SETTLE} --yes"));
    // A second time takes nothing more.
    for _ in 0..2 {
        ["ann", "eve"].iter().for_each(|user| drop(leave(muac, user)));
        assert_eq!([balance("ann"), balance("eve")], ["7", "9"]);
    }
}

fn a_settled_trade_says_so_and_keeps_its_results(muac: &Muac) {
    let list = "(ann) LAMP : BOWL\n(ben) BOWL : LAMP\n(cy) VASE : LAMP\n(dee) KITE : VASE\n";
    open(muac, list, &["ann", "ben", "cy", "dee"]);
    join(muac, &["ann", "ben", "cy"]);
    // ann's leaving crosses the settlement.
    let mut leaving = muac.at_terminal(&joining("ann", "--leave"));
    leaving.question();
    muac.ok(&format!("{SETTLE} --yes"));
    leaving.answer("y");
    assert!(leaving.question().contains("You withdraw BOWL"));
    leaving.answer("y");
    leaving.finish().exits(0, "Done.");

    for user in ["ann", "ben"] {
        muac.ok(&format!("rules remove 0 --secret-file {user}.key --yes"));
    }
    muac.run(&joining("ann", "--yes")).exits(0, "You gave LAMP to BEN.").exits(0, "You got BOWL from BEN.");
    muac.run(&joining("cy", "--yes")).exits(0, "The trade is settled. CY hasn't traded.").exits(0, "--leave");
    muac.run(&joining("dee", "--yes")).exits(1, "the trade is settled, so nobody can join");
    assert_eq!(states(&look(muac)), ["ANN traded", "BEN traded", "CY joined", "DEE absent rules"]);
    muac.run(&format!("clear wants.txt --moderator {}", address("mod"))).exits(0, "The trade is settled.");
}

fn the_moderators_own_deal_settles_no_trade(muac: &Muac) {
    open(muac, "(ann) LAMP : BOWL\n(ben) BOWL : LAMP\n", &["ann", "ben"]);
    muac.ok("deposit LAMP --secret-file ann.key");
    muac.ok("rules add Gives(Me,LAMP,u):- --secret-file ann.key --yes");
    muac.ok("request LAMP --secret-file mod.key --yes");
    assert_eq!(look(muac)["settlement"], Value::Null);
    join(muac, &["ben"]);
}

fn wants_keep_their_order(muac: &Muac) {
    let list = "#! LINEAR-PRIORITIES ALLOW-DUMMIES CASH
        (ben) A : X\n(ben) B : X\n(ben) C : X\n(ben) D : X
        (ann) X : D $5 A ; C\n(ann) Y : %ONE\n(ann) %ONE : C %TWO A\n(ann) %TWO : D B\n(ann) $9 : B D A";
    open_with_cash(muac, list, &["ann", "ben"]);
    let lines = ["X for D, 5 UNIT, A or C", "Y for C, D, B or A", "at most 9 UNIT for B, D or A"];
    assert_eq!(muac.json(&joining("ann", "--yes"))["added"], json!(lines));
    assert_eq!(leave(muac, "ann")["removed"], json!(lines));
}

fn a_name_may_get_another_address(muac: &Muac) {
    open(muac, "(ann) LAMP : BOWL\n(ben) BOWL : LAMP\n", &["ann", "ben"]);
    forget_all_names(muac);
    muac.write("players.csv", format!("player,address\nann,{}\n", address("another")));
    muac.run("admin load wants.txt players.csv --yes").exits(0, &format!("ANN had the address {}", address("ann")));
    forget_all_names(muac);
    assert_eq!(look(muac)["participants"][0]["address"], json!(address("another")));
    muac.run(&joining("ann", "--yes")).exits(2, "no user of the list");
}

fn used_rules_stand_in_for_a_discarded_history(muac: &Muac, port: u16) {
    open_with_cash(muac, WHO_IS_WHO, &["ann", "eve"]);
    join(muac, &["ann", "eve"]);
    muac.ok(&format!("{SETTLE} --yes"));
    // This is a node's answer for a block whose state it has discarded.
    let pruned = Proxy::on(port, "state_getRuntimeVersion", |_, request| Fate::refusal(request, 4003, "Discarded"));
    let run = |user, flags| muac.json(&format!("{} --node {}", joining(user, flags), pruned.url));
    let eve = run("eve", "");
    assert_eq!(
        json!([eve["state"], eve["is_incomplete"], eve["got"][0]]),
        json!(["traded", true, { "what": "LAMP", "with": "ANN" }])
    );
    assert_eq!(["ann", "eve"].map(|user| run(user, "--leave --yes")["money"].take()), ["25.5 UNIT", "5.5 UNIT"]);
    assert_eq!(muac.holdings(), "");
}
