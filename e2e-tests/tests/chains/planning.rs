//! A game's own program and site, on the API.

use std::io::Read;

use muac::chain::{Action, Estimate, Limits, Weight};
use muac_e2e_tests::cli::{Muac, block_on};
use muac_e2e_tests::server::Server;
use muac_e2e_tests::table::key;
use serde_json::{Value, json};

use crate::collecting::SHOP;
use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![
    the_calls_of_each_action_land_within_their_limits,
    a_trade_is_joined_and_left_by_its_calls,
    only_a_site_that_is_allowed_may_call_the_api
];

/// Signs one call just as it is given.
fn sign(muac: &Muac, user: &str, call: &Value) {
    let text = |field: &str| call[field].as_str().unwrap();
    let [ref_time, proof_size] = ["ref_time", "proof_size"].map(|it| call["gas_limit"][it].as_u64().unwrap());
    let (contract, input) = (text("contract").parse().unwrap(), hex::decode(&text("data")[2..]).unwrap());
    let action = Action::PayableCall { contract, input, value: text("value").parse().unwrap() };
    let limits =
        Limits { weight: Weight { ref_time, proof_size }, deposit: text("storage_deposit_limit").parse().unwrap() };
    block_on(async { muac.chain().await.submit(&key(user), &action, &Estimate::from(limits)).await }).unwrap();
}

fn the_calls_of_each_action_land_within_their_limits(muac: &Muac) {
    muac.deploy(SHOP);
    let server = Server::start(muac, "");
    let collection = muac.json("status")["collections"].as_object().unwrap().keys().next().unwrap().clone();
    for (user, mut action) in [
        ("me", json!({"action": "withdraw", "card": "pin", "count": 2})),
        ("me", json!({"action": "deposit", "card": "pin", "count": 2})),
        ("me", json!({"action": "revoke", "collection": collection})),
        ("me", json!({"action": "deposit_money", "amount": "5"})),
        ("me", json!({"action": "withdraw_money", "amount": "1"})),
        ("me", json!({"action": "settle", "want": ["bow"], "pay": "20"})),
        ("me", json!({"action": "sell", "card": "pin", "price": "30"})),
        ("me", json!({"action": "reprice", "id": 1, "price": "31"})),
        ("me", json!({"action": "take_back", "id": 2})),
        ("ann", json!({"action": "wish", "want": ["cap"], "pay": "7"})),
        ("me", json!({"action": "accept_bid", "card": "cap"})),
        ("me", json!({"action": "add_rule", "text": "Gives(Me, bow, u) :- Gives(v, gem, Me)"})),
        ("me", json!({"action": "replace_rule", "text": "Gives(Me, bow, u) :- Gives(v, 2 gem, Me)"})),
        ("me", json!({"action": "remove_rule", "id": 0})),
    ] {
        action["user"] = json!(user);
        let block = muac.json("status")["block"].take();
        let (status, plan) = server.post("/api/plan", &action);
        assert!(status == 200 && plan["calls"][0].is_object() && plan["report"].is_object(), "{action}: {plan}");
        assert_eq!(muac.json("status")["block"], block, "planning has sent something");
        plan["calls"].as_array().unwrap().iter().for_each(|call| sign(muac, user, call));
    }
    let me = muac.json("status --as me")["users"]["me"].take();
    assert_eq!([&me["holds"], &me["money"]], [&json!({"pin": 2, "bow": 1}), &json!("22")]);
    assert_eq!(crate::collecting::each(&me["rules"], "/text"), "Gives(Me, bow, u) :- Gives(v, 2 gem, Me)");
    for (action, status) in [
        (json!({"user": "me", "action": "fly"}), 422),
        (json!({"user": "me", "action": "sell", "card": "pin", "price": "3", "prize": "30"}), 422),
        (json!({"user": "me", "action": "sell", "card": "pen", "price": "3"}), 404),
        (json!({"user": "me", "action": "settle", "want": ["orb"]}), 409),
    ] {
        assert_eq!(server.post("/api/plan", &action).0, status, "{action}");
    }
}

fn a_trade_is_joined_and_left_by_its_calls(muac: &Muac) {
    const LIST: &str = "(ann) LAMP : BOWL\n(ben) BOWL : LAMP\n(cy) VASE : LAMP\n";
    muac.ok("deploy");
    muac.write("wants.txt", LIST);
    muac.write("players.csv", "player\nann\nben\ncy\n");
    muac.ok("admin load wants.txt players.csv --yes");
    let request = |user: &str, action: &str| json!({ "user": user, "action": action });
    assert_eq!(Server::start(muac, "").post("/api/plan", &request("ann", "join_trade")).0, 400);

    let server = Server::start(muac, "--trade wants.txt --moderator alice");
    // Returns how many calls it has signed.
    let act = |user: &str, action: &str| {
        let (status, plan) = server.post("/api/plan", &request(user, action));
        assert!(status == 200 && plan["report"].is_object(), "{user}, {action}: {plan}");
        plan["calls"].as_array().unwrap().iter().map(|call| sign(muac, user, call)).count()
    };
    let has_rules = |user: &str| muac.json(&format!("rules show --as {user}"))["rules"] != json!([]);
    assert_eq!(server.post("/api/plan", &request("dave", "join_trade")).0, 400);
    ["ann", "ben", "cy"].iter().for_each(|user| assert!(act(user, "join_trade") > 0 && has_rules(user)));
    assert_eq!(muac.holdings(), "ann 1 LAMP; ben 1 BOWL; cy 1 VASE");
    assert_eq!(act("ann", "join_trade"), 0, "she has signed her lines already");

    assert!(act("cy", "leave_trade") > 0 && !has_rules("cy"));
    muac.ok("clear wants.txt --settle --as alice --yes");
    assert_eq!(muac.holdings(), "ann 1 BOWL; ben 1 LAMP");
    ["ann", "ben"].iter().for_each(|user| _ = act(user, "leave_trade"));
    assert_eq!(muac.holdings(), "");
    assert_eq!(muac.json("status --as ann")["users"]["ann"]["outside"], json!({ "BOWL": 1 }));
}

fn only_a_site_that_is_allowed_may_call_the_api(muac: &Muac) {
    muac.deploy(SHOP);
    muac.run("serve --allow-origin game.example.org").exits(2, "as in https://game.example.org");
    let server = Server::start(muac, "--allow-origin https://Game.example.org:443/play");
    let answer = |line: &str, origin: &str| {
        let (origin, mut text) = (format!("Origin: {origin}"), String::new());
        let headers = [origin.as_str(), "Sec-Fetch-Site: cross-site", "Access-Control-Request-Method: POST"];
        server.open(line, &headers, "").read_to_string(&mut text).unwrap();
        (text[9..12].to_owned(), text.contains("access-control-allow-origin: https://game.example.org\r"))
    };
    for line in ["GET /api/status", "OPTIONS /api/plan"] {
        assert_eq!(answer(line, "https://game.example.org"), ("200".into(), true), "{line}");
        assert_eq!(answer(line, "http://game.example.org"), ("403".into(), false), "{line}");
    }
    assert_eq!(answer("POST /page/jobs", "https://game.example.org"), ("403".into(), false));
    let (status, health) = server.send("GET /health", &["Host: probe.example.org"], "");
    assert_eq!((status, &health["version"]), (200, &json!(env!("CARGO_PKG_VERSION"))));
}
