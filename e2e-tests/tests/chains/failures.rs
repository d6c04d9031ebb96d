//! Nodes and connections that fail.

use std::net::TcpListener;

use muac_e2e_tests::cli::{Muac, Run};
use muac_e2e_tests::node::{self, Node};
use muac_e2e_tests::proxy::{Fate, Proxy};
use serde_json::{Value, json};

use crate::both::{AT_FIRST, after_the_circle, card_game};
use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac, u16)> = named![
    a_node_that_is_down_or_silent,
    a_connection_lost_after_submitting,
    a_connection_lost_before_the_node_heard,
    a_node_that_never_comes_back,
    a_dropped_or_invalid_transaction,
    a_transaction_that_is_overtaken_on_its_way,
    yes_does_not_cover_a_dearer_exchange,
    a_deposit_that_stopped_after_approving,
    a_chain_without_the_pallet,
    a_pruned_node_and_a_restarted_one,
];

const REQUEST: &str = "request heavy_weapon --as alice --yes";

pub fn through(proxy: &Proxy, muac: &Muac, command: &str) -> Run {
    muac.run(&format!("{command} --node {}", proxy.url))
}

fn a_node_that_is_down_or_silent(muac: &Muac, _: u16) {
    let refused = muac
        .run(&format!("status --node {}/an-access-key", node::url(node::free_port())))
        .exits(4, "can't reach ws://127.0.0.1:");
    assert!(!refused.stderr.contains("access-key"));
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    muac.run(&format!("status --timeout 1 --node {}", node::url(silent.local_addr().unwrap().port())))
        .exits(4, "no answer in 1 s");
    muac.run("status --node 127.0.0.1").exits(2, "starts with ws://");
}

fn a_connection_lost_after_submitting(muac: &Muac, port: u16) {
    card_game(muac);
    let proxy = Proxy::new(port, |_, _| Fate::DeliverAndCut);
    through(&proxy, muac, REQUEST).exits(0, "Settled");
    assert_eq!((proxy.submissions(), muac.holdings()), (1, after_the_circle()));
}

fn a_connection_lost_before_the_node_heard(muac: &Muac, port: u16) {
    card_game(muac);
    let proxy = Proxy::new(port, |_, _| Fate::Cut);
    through(&proxy, muac, REQUEST).exits(4, "didn't reach the chain");
    assert_eq!((proxy.submissions(), muac.holdings().as_str()), (1, AT_FIRST));
}

fn a_node_that_never_comes_back(muac: &Muac, port: u16) {
    card_game(muac);
    let proxy = Proxy::new(port, |_, _| Fate::DeliverAndVanish);
    through(&proxy, muac, &format!("{REQUEST} --timeout 4")).exits(4, "it isn't known whether the transaction 0x");
    assert_eq!((proxy.submissions(), muac.holdings()), (1, after_the_circle()));
}

fn a_dropped_or_invalid_transaction(muac: &Muac, port: u16) {
    card_game(muac);
    let status = |request: &Value, status| {
        let update = json!({ "jsonrpc": "2.0", "method": "author_extrinsicUpdate", "params": { "subscription": "s", "result": status } });
        vec![json!({ "jsonrpc": "2.0", "id": request["id"], "result": "s" }), update]
    };
    let proxy = Proxy::new(port, move |number, request| {
        let error = json!({ "code": 1010, "message": "Invalid Transaction", "data": "Transaction is outdated" });
        Fate::Answer(match number {
            0 => status(request, "dropped"),
            1 => status(request, "invalid"),
            _ => vec![json!({ "jsonrpc": "2.0", "id": request["id"], "error": error })],
        })
    });
    for (status, words) in
        [(4, "reported it as dropped"), (4, "reported it as invalid"), (1, "Transaction is outdated")]
    {
        through(&proxy, muac, REQUEST).exits(status, words);
    }
    assert_eq!((proxy.submissions(), muac.holdings().as_str()), (3, AT_FIRST));
}

/// The dry run passed, so the refusal has to be worked out from a failed transaction.
fn a_transaction_that_is_overtaken_on_its_way(muac: &Muac, port: u16) {
    card_game(muac);
    let proxy = overtaken_by(muac, port, "withdraw light_weapon --as bob");
    through(&proxy, muac, &format!("{REQUEST} --timeout 60"))
        .exits(1, "bob no longer holds light_weapon")
        .exits(1, "were paid");
    assert_eq!((proxy.submissions(), muac.holdings()), (1, AT_FIRST.replace("bob 1 light_weapon; ", "")));
}

fn yes_does_not_cover_a_dearer_exchange(muac: &Muac, port: u16) {
    let seller = |name, price| {
        format!("users.{name} = {{ holds.gem = 1, rules = 'Gives(Me, gem, u) :- Gives(u, {price} ore, Me)' }}\n")
    };
    muac.deploy(
        &(seller("bob", 1) + &seller("carl", 3) + "users.alice = { holds.ore = 3, rules = 'Gives(Me, ore, u) :-' }"),
    );
    let proxy = overtaken_by(muac, port, "withdraw gem --as bob");
    through(&proxy, muac, "request gem --as alice --yes --timeout 60").exits(1, "takes something else from you");
    assert_eq!((proxy.submissions(), muac.holdings().as_str()), (1, "alice 3 ore; carl 1 gem"));
}

/// Runs the rival command while a transaction is on its way.
pub fn overtaken_by(muac: &Muac, port: u16, rival: &str) -> Proxy {
    let mut rival = muac.command(rival);
    Proxy::new(port, move |number, _| {
        assert!(number > 0 || rival.output().unwrap().status.success());
        Fate::Deliver
    })
}

fn a_deposit_that_stopped_after_approving(muac: &Muac, port: u16) {
    card_game(muac);
    muac.ok("admin mint spell_book --to dave");
    let proxy = Proxy::new(port, |number, _| if number == 1 { Fate::Cut } else { Fate::Deliver });
    through(&proxy, muac, "deposit spell_book --as dave").exits(4, "Approving");
    assert_eq!(muac.holdings(), AT_FIRST);
    through(&proxy, muac, "deposit spell_book --as dave").exits(0, "Deposited");
    assert_eq!((proxy.submissions(), muac.holdings()), (3, format!("{AT_FIRST}; dave 1 spell_book")));
}

fn a_chain_without_the_pallet(muac: &Muac, port: u16) {
    let proxy = Proxy::rewriting(port, &hex::encode("\x24Contracts"), &hex::encode("\x24Conquests"));
    through(&proxy, muac, "deploy").exits(2, "has no pallet-contracts");
}

fn a_pruned_node_and_a_restarted_one(_: &Muac, _: u16) {
    let first = Node::start(node::free_port(), &["--state-pruning", "4"]);
    let (port, muac) = (first.port, Muac::new(Some(node::url(first.port))));
    card_game(&muac);
    muac.ok(REQUEST);
    (0..2).for_each(|_| drop(muac.ok("withdraw heavy_weapon --as carl")));
    (0..2).for_each(|_| drop(muac.ok("withdraw healing_potion --as carl")));
    assert_eq!(muac.run("history --json").exits(0, "has discarded block").json()["complete"], false);
    drop(first);
    let _second = Node::start(port, &[]);
    muac.run("status").exits(2, "the vault is gone");
}
