//! Transactions at once, jobs that stop halfway, and nodes that refuse or limit.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use muac::chain::Account;
use muac::interface::psp34::Id;
use muac::{Collection, Message, Prepared};
use muac_e2e_tests::cli::{Muac, block_on};
use muac_e2e_tests::proxy::{Fate, Proxy};
use muac_e2e_tests::table::{account, key};
use serde_json::json;

use crate::both::{AT_FIRST, after_the_circle, card_game};
use crate::failures::{overtaken_by, through};
use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> =
    named![four_commands_at_once_from_one_account, a_deployment_is_shown_and_asked_about];
pub const ON_NODE: Suite<fn(&Muac, u16)> = named![
    new_players_are_deployed_ten_times_in_a_row,
    a_second_fee_is_paid_only_after_a_second_question,
    a_mint_that_stopped_is_finished_and_not_repeated,
    a_deployment_that_stopped_is_finished_and_not_repeated,
    a_refusal_is_no_lost_connection,
    a_rate_limit_is_waited_out,
    a_connection_that_died_at_the_prompt_is_made_anew,
    one_token_among_many_is_found_in_a_few_calls,
];

const NEW_PLAYERS: &str = include_str!("../../fixtures/new-players.toml");
const REQUEST: &str = "request heavy_weapon --as alice --yes";

fn four_commands_at_once_from_one_account(muac: &Muac) {
    muac.deploy("users.alice.holds.gem = 9\ncontext.friend = [['alice', 'bob']]");
    let all_succeed = |command: &dyn Fn(usize) -> String| {
        muac.at_once((0..4).map(command)).into_iter().for_each(|run| drop(run.exits(0, "")))
    };
    for round in 0..2 {
        all_succeed(&|n| format!("admin resource add card{round}{n}"));
        all_succeed(&|_| "admin mint gem --to bob".into());
        all_succeed(&|n| format!("rules add Gives(Me,gem,u):-Gives(u,card{round}{n},Me) --as alice --yes"));
        all_succeed(&|_| "withdraw gem --as alice".into());
        all_succeed(&|_| "deposit gem --as bob".into());
    }
    let (alice, bob) = (muac.json("status --as alice"), muac.json("status --as bob"));
    assert_eq!(
        [&alice["users"]["alice"]["holds"], &bob["users"]["bob"]["holds"]],
        [&json!({ "gem": 1 }), &json!({ "gem": 8 })]
    );
    assert_eq!(
        [&alice["resources"], &alice["users"]["alice"]["rules"]].map(|list| list.as_array().unwrap().len()),
        [9, 8]
    );
}

fn a_deployment_is_shown_and_asked_about(muac: &Muac) {
    let mut dialogue = muac.at_terminal("deploy --market card-game.toml");
    let shown = dialogue.question();
    assert!(
        ["Deploying the vault.", "Minting 8 cards.", " transactions. Fee: ", "Storage deposit: "]
            .iter()
            .all(|it| shown.contains(it)),
        "{shown}"
    );
    dialogue.answer("n");
    dialogue.finish().exits(1, "Nothing was submitted");
    muac.run("status").exits(2, "no vault is remembered");
}

/// The newcomers get other names each time, so that each is new and needs play money.
fn new_players_are_deployed_ten_times_in_a_row(muac: &Muac, _: u16) {
    for round in 0..10 {
        let mut market = NEW_PLAYERS.to_owned();
        if round > 0 {
            market = ["first_", "second_", "third_"]
                .iter()
                .fold(market, |market, it| market.replace(it, &format!("{it}{round}")));
        }
        muac.deploy(&market);
        assert_eq!(muac.holdings().matches(" 1 ").count(), 4);
    }
}

fn a_second_fee_is_paid_only_after_a_second_question(muac: &Muac, port: u16) {
    muac.deploy("users.bob.holds.gem = 1");
    muac.write("rules.muac", "Gives(Me, gem, @alice) :-");
    let proxy = overtaken_by(muac, port, "rules add Gives(Me,gem,@dave):- --as bob --yes");
    // The rival takes the nonce, which costs nothing, and then the rule's id, which costs the fee.
    let mut dialogue = muac.at_terminal(&format!("rules set rules.muac --as bob --timeout 60 --node {}", proxy.url));
    dialogue.question();
    dialogue.answer("y");
    let (again, submissions) = (dialogue.question(), proxy.submissions());
    assert!(again.contains("rules changed meanwhile") && again.contains("Fee: at most"), "{again}");
    dialogue.answer("n");
    dialogue.finish().exits(1, "Nothing was submitted");
    assert_eq!((submissions, proxy.submissions()), (2, 2));
}

fn cut_at(port: u16, submission: usize) -> Proxy {
    Proxy::new(port, move |number, _| if number == submission { Fate::Cut } else { Fate::Deliver })
}

fn a_mint_that_stopped_is_finished_and_not_repeated(muac: &Muac, port: u16) {
    muac.deploy("users.bob.holds.gem = 1");
    let mint = "admin mint gem --to bob --count 300";
    through(&cut_at(port, 1), muac, mint).exits(4, "This is done: 1 of the 2 transactions for minting 300 cards");
    // This one lands, though the command can't learn that.
    let vanishing = Proxy::new(port, |_, _| Fate::DeliverAndVanish);
    through(&vanishing, muac, &format!("{mint} --timeout 3")).exits(4, "Minting 44 cards");
    assert_eq!(muac.run(&format!("{mint} --json")).exits(0, "has minted 300 of the 300").json()["tokens"][299], "301");
    assert_eq!(muac.json("status --as bob")["users"]["bob"]["outside"], json!({ "gem": 300 }));
    assert_eq!(muac.json(mint)["tokens"][0], "302");
}

fn a_deployment_that_stopped_is_finished_and_not_repeated(muac: &Muac, port: u16) {
    let deploy = "deploy --market card-game.toml";
    through(&cut_at(port, 1), muac, deploy).exits(4, "This is done: deploying the vault.");
    for _ in 0..3 {
        through(&cut_at(port, 2), muac, deploy).exits(4, "This finishes the vault");
    }
    let last = Proxy::faithful(port);
    let deployed = through(&last, muac, &format!("{deploy} --json")).exits(0, "");
    assert!(!deployed.stderr.contains("Minting") && deployed.json()["resumed"] == true, "{}", deployed.stderr);
    // One transaction for each player, one for the labels, and at most one for play money.
    assert!(last.submissions() <= 5);
    assert_eq!((muac.holdings().as_str(), muac.ok("rules show --as carl").stdout.lines().count()), (AT_FIRST, 3));
    assert_eq!(muac.json(deploy)["resumed"], false);
}

fn a_refusal_is_no_lost_connection(muac: &Muac, port: u16) {
    card_game(muac);
    let lacking =
        Proxy::on(port, "childstate_getKeysPaged", |_, request| Fate::refusal(request, -32601, "Method not found"));
    through(&lacking, muac, "status").exits(4, "refused a request, with code -32601: Method not found");
    let unable = Proxy::on(port, "state_getStorage", |_, request| Fate::refusal(request, -32601, "Method not found"));
    through(&unable, muac, "status").exits(4, "refused a request, with code -32601");
    for code in [-32601, 1018, 1019, 1020, 1021] {
        let refusing = Proxy::new(port, move |_, request| Fate::refusal(request, code, "Not today"));
        through(&refusing, muac, REQUEST)
            .exits(1, "the node turned the transaction down, so nothing changed: Not today")
            .exits(1, "No fee was paid");
        assert_eq!(refusing.submissions(), 1);
    }
}

fn a_rate_limit_is_waited_out(muac: &Muac, port: u16) {
    card_game(muac);
    let (mut requests, mut has_refused_submission) = (0, false);
    let limiting = Proxy::on(port, "", move |_, request| {
        let is_first_submission = request["method"].as_str().unwrap().starts_with("author_submit")
            && !std::mem::replace(&mut has_refused_submission, true);
        requests += 1;
        if requests % 4 == 0 || is_first_submission {
            Fate::refusal(request, -32999, "RPC rate limit exceeded")
        } else {
            Fate::Deliver
        }
    });
    through(&limiting, muac, REQUEST).exits(0, "Settled");
    assert_eq!(muac.holdings(), after_the_circle());
    let endless = Proxy::on(port, "childstate", |_, request| Fate::refusal(request, -32999, "RPC rate limit exceeded"));
    through(&endless, muac, "status --timeout 4").exits(4, "limits the rate of requests");
}

fn a_connection_that_died_at_the_prompt_is_made_anew(muac: &Muac, port: u16) {
    card_game(muac);
    let proxy = Proxy::faithful(port);
    let mut dialogue = muac.at_terminal(&format!("request heavy_weapon --as alice --node {}", proxy.url));
    dialogue.question();
    proxy.cut(true);
    dialogue.answer("y");
    dialogue.finish().exits(0, "Settled");
    assert_eq!((proxy.submissions(), muac.holdings()), (1, after_the_circle()));
}

fn one_token_among_many_is_found_in_a_few_calls(muac: &Muac, port: u16) {
    muac.deploy("users.alice.holds.gem = 1");
    muac.ok("admin mint gem --to bob --count 200");
    muac.ok("admin mint gem --to dave");
    let dry_runs = Arc::new(AtomicUsize::new(0));
    let counted = dry_runs.clone();
    let proxy = Proxy::on(port, "state_call", move |_, request| {
        counted.fetch_add((request["params"][0] == "ContractsApi_call").into(), Ordering::SeqCst);
        Fate::Deliver
    });
    through(&proxy, muac, "deposit gem --as dave").exits(0, "token 202");
    // Three to find it, three to see that it can be deposited, and one for each transaction.
    assert!(dry_runs.load(Ordering::SeqCst) <= 8 && proxy.requests() < 120, "{dry_runs:?} of {}", proxy.requests());
}

/// Deploys the collection that calls its receivers, with these tokens of bob's, as gems of the vault in use.
pub fn asking_collection(muac: &Muac, ids: &[Id]) -> Account {
    let address = block_on(async {
        let (chain, alice) = (muac.chain().await, key("alice"));
        let prepared = Prepared::instantiate(&chain, alice.account(), include_bytes!("../../asking/asking.wasm"));
        let collection = Collection::at(chain.clone(), prepared.await.unwrap().create(&alice).await.unwrap());
        for id in ids {
            collection.send(&alice, Message::new("mint", (account("bob"), id))).await.unwrap();
        }
        collection.address()
    });
    muac.ok(&format!("admin collection add {address}"));
    address
}
