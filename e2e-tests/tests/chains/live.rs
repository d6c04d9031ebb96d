//! Wishes, waiting, and a server that follows the chain.

use muac_e2e_tests::cli::{Muac, Run};
use muac_e2e_tests::node::{self, Node};
use muac_e2e_tests::proxy::Proxy;
use muac_e2e_tests::server::{Server, eventually};
use serde_json::{Value, json};

use crate::both::{after_the_circle, card_game};
use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![
    a_matchmaker_settles_wishes_that_were_made_at_different_times,
    a_wish_is_met_at_once_by_no_other_rule,
    a_request_waits_for_its_exchange,
    a_server_finds_the_exchange,
];
pub const ON_NODE: Suite<fn(&Muac, u16)> =
    named![a_server_recovers_from_a_cut_connection, a_server_notices_a_restarted_node];

fn wish_states(muac: &Muac, user: &str) -> Vec<Value> {
    muac.json("status")["users"][user]["wishes"].as_array().unwrap().iter().map(|wish| wish["state"].clone()).collect()
}

fn a_matchmaker_settles_wishes_that_were_made_at_different_times(muac: &Muac) {
    // The rules without a limit could swap for ever, so the matchmaker must leave them.
    muac.deploy(
        "users.ann.holds = { gem = 1, cap = 1 }\nusers.ben.holds.dragon = 1
         users.cy = { holds.pin = 1, rules = 'Gives(Me, pin, u) :- Gives(v, mug, Me)' }
         users.dee = { holds.mug = 1, rules = 'Gives(Me, mug, u) :- Gives(v, pin, Me)' }",
    );
    let server = Server::start(muac, "--clear-every 300ms --as ferdie");
    let wish = &muac.run("request dragon --as ann --yes --json").exits(1, "").json()["wish"];
    assert_eq!(wish, "muac wish dragon --for gem --for cap --as ann --yes --json");
    assert_eq!(muac.shell(wish.as_str().unwrap()).exits(0, "").json()["exchange"], Value::Null);
    assert_eq!(wish_states(muac, "ann"), ["open"]);
    muac.ok("withdraw dragon --as ben");
    muac.run("wish cap --for dragon --later --as ben --yes").exits(0, "It deposits dragon");
    eventually("the wishes are met", || wish_states(muac, "ben") == ["met"]);
    assert_eq!(muac.holdings(), "ann 1 dragon; ann 1 gem; ben 1 cap; cy 1 pin; dee 1 mug");
    muac.run("status --as ann").exits(0, "wish (met): dragon for gem or cap");
    assert_eq!(server.stop(), Some(0));
}

fn a_wish_is_met_at_once_by_no_other_rule(muac: &Muac) {
    muac.deploy(
        "users.ann = { holds = { gem = 1, ore = 1 }, rules = 'Gives(Me, ore, u) :- Gives(v, dragon, Me)' }
         users.ben = { holds = { dragon = 2, pin = 1 }, rules = 'Gives(Me, dragon, u) :- Gives(v, ore | gem, Me)' }",
    );
    muac.run("wish dragon --for pin --as ann --yes").exits(1, "ann has no pin to give");
    muac.run("wish dragon --for gem --until 2020-01-01 --as ann --yes").exits(2, "would lapse");
    muac.run("wish dragon --for gem --as ann").exits(1, "no terminal");
    let wished = muac.json("wish dragon pin --for gem --until 2999-01-31 --as ann --yes");
    assert_eq!([&wished["wish"]["state"], &wished["exchange"]["gives"]], [&json!("met"), &json!({ "gem": 1 })]);
    muac.run("wish pin --for ore --as ann --yes").exits(0, "To take it back:\n  muac wish --as ann --yes --cancel 2");
    muac.ok("wish --cancel 2 --as ann");
    assert_eq!(wish_states(muac, "ann"), ["met"]);
}

fn a_request_waits_for_its_exchange(muac: &Muac) {
    muac.deploy("users.bob.holds = { gem = 1, ore = 1 }");
    let mut waiting = muac.command("request gem --wait --as alice --yes").spawn().unwrap();
    muac.ok("rules add Gives(Me,ore,@alice):- --as bob --yes");
    assert!(waiting.try_wait().unwrap().is_none());
    muac.ok("rules add Gives(Me,gem,@alice):- --as bob --yes");
    Run::from(waiting.wait_with_output().unwrap()).exits(0, "Settled");
    assert_eq!(muac.holdings(), "alice 1 gem; bob 1 ore");
}

fn a_server_finds_the_exchange(muac: &Muac) {
    card_game(muac);
    let server = Server::start(muac, "");
    let none =
        muac.run(&format!("request heavy_weapon --as bob --prover {}", server.url)).exits(1, "the server's word");
    assert!(
        none.stdout
            .contains(&format!("muac request heavy_weapon --offer light_weapon --prover {} --as bob", server.url)),
        "{}",
        none.stdout
    );
    muac.run(&format!("request heavy_weapon --as alice --yes --prover {}", server.url))
        .exits(0, "alice gives 1 spell_book");
    assert_eq!(muac.holdings(), after_the_circle());
    eventually("the server's status is the vault's", || {
        server.get("/api/status").1["users"] == muac.json("status")["users"]
    });
}

fn alice_asks(server: &Server) -> (u16, Value) {
    let (status, answer) = server.post("/api/request", &json!({ "user": "alice", "want": ["heavy_weapon"] }));
    (status, answer["outcome"].clone())
}

fn a_server_recovers_from_a_cut_connection(muac: &Muac, port: u16) {
    card_game(muac);
    let proxy = Proxy::faithful(port);
    let server = Server::start(muac, &format!("--node {}", proxy.url));
    assert_eq!(alice_asks(&server), (200, json!("found")));
    proxy.cut(false);
    eventually("the server admits that it is cut off", || server.get("/health").0 == 503);
    muac.ok("withdraw light_weapon --as bob");
    assert_eq!(alice_asks(&server).0, 503);
    proxy.cut(true);
    eventually("the server recovers", || server.get("/health").0 == 200);
    assert_eq!(alice_asks(&server), (200, json!("none")));
}

fn a_server_notices_a_restarted_node(_: &Muac, _: u16) {
    let first = Node::start(node::free_port(), &[]);
    let (port, muac) = (first.port, Muac::new(Some(node::url(first.port))));
    card_game(&muac);
    let server = Server::start(&muac, "");
    drop(first);
    let _second = Node::start(port, &[]);
    // The new chain has the same genesis, and grows past the old one's height.
    (0..2).for_each(|_| card_game(&muac));
    eventually("the server says that its vault is gone", || {
        server.get("/health").1["error"].as_str().is_some_and(|it| it.contains("no contract"))
    });
    assert_eq!(alice_asks(&server).0, 503);
}
