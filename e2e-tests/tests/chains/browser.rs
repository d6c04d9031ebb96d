//! The page, in headless Chromium. The scripts in `e2e-tests/browser` play it, and these tests check the vault afterwards.

use std::process::Command;

use muac::chain::Signer;
use muac_e2e_tests::cli::{Muac, Run};
use muac_e2e_tests::nginx::{self, Nginx};
use muac_e2e_tests::proxy::Proxy;
use muac_e2e_tests::repository;
use muac_e2e_tests::server::Server;
use serde_json::{Value, json};

use crate::both::card_game;
use crate::keys::MNEMONIC;
use crate::{Suite, named};

pub const ON_EMBEDDED: Suite<fn(&Muac)> = named![
    the_card_game_is_played,
    a_collector_buys_bids_and_sells,
    a_new_player_buys_reprices_and_sells_wide_and_narrow,
    hostile_names_stay_text,
    no_click_is_lost,
    holders_swap_for_a_token_a_trait_and_a_collection,
    a_want_lists_result_is_kept_and_taken_away,
    every_screen_of_the_demo_is_accessible
];

pub const ON_NODE: Suite<fn(&Muac, u16)> = named![
    a_wallet_plays_through_the_page,
    holders_swap_and_bargain_with_their_wallets,
    signatures_are_spaced_where_a_chain_takes_no_batches,
    a_ledger_signs_whole_transactions,
    a_player_learns_at_once_that_their_time_is_up,
    a_trade_with_cash_is_held_on_the_page,
];

/// `CHROMIUM`, or else `chromium` on the path.
fn chromium() -> Option<std::path::PathBuf> {
    std::env::var_os("CHROMIUM").map(Into::into).or_else(|| muac_e2e_tests::on_path("chromium"))
}

pub fn is_installed() -> bool {
    chromium().is_some() && repository("e2e-tests/browser/node_modules").exists()
}

fn play(muac: &Muac, script: &str, flags: &str, arguments: &[&str]) {
    let server = Server::start(muac, flags);
    play_at(muac, &server, &server.url, script, arguments);
}

fn play_at(muac: &Muac, server: &Server, url: &str, script: &str, arguments: &[&str]) {
    let mut node = muac.prepare(Command::new("node"));
    node.arg(repository("e2e-tests/browser").join(script)).args(arguments).env("CHROMIUM", chromium().unwrap());
    node.env("MUAC", muac_e2e_tests::cli::binary())
        .env("MUAC_URL", url)
        .env("MUAC_PROCESS", server.process_id().to_string());
    Run::from(node.output().unwrap()).exits(0, "played to the end");
}

fn the_card_game_is_played(muac: &Muac) {
    card_game(muac);
    play(muac, "card-game.mjs", "", &[]);
    assert_eq!(
        muac.holdings(),
        "alice 1 healing_potion; alice 1 heavy_weapon; bob 1 healing_potion; bob 2 spell_book; carl 1 light_weapon; carl 1 spell_book; carl 2 heavy_weapon"
    );
}

fn no_click_is_lost(muac: &Muac) {
    card_game(muac);
    play(muac, "clicks.mjs", "", &[]);
}

fn holders_swap_for_a_token_a_trait_and_a_collection(muac: &Muac) {
    trade_collections(muac, "picker", "");
}

fn holders_swap_and_bargain_with_their_wallets(muac: &Muac, _: u16) {
    trade_collections(muac, "wallet", "--host cards.example");
}

fn trade_collections(muac: &Muac, signing: &str, flags: &str) {
    let [apes, cats] = crate::marketplace::with_a_royalty(muac);
    muac.ok(&format!("admin collection name {cats} cats --yes"));
    muac.ok("address remove apes");
    muac.ok("admin predicate add friend --arity 2 --by-players");
    muac.ok("deposit --money 100 --as bob");
    play(muac, "collections.mjs", &format!("--catalog art {flags}"), &[&apes, signing]);
    muac.ok(&format!("address add apes {apes}"));
    let sales = muac.json("status --as bob")["users"]["bob"]["wishes"].take();
    let open = sales.as_array().unwrap().iter().filter(|it| it["state"] == "open");
    let terms: Vec<_> = open.map(|it| [&it["for"][0], &it["price"]]).collect();
    assert_eq!(terms, [["apes#1", "5"], ["apes#3", "5"]]);
    assert_eq!(
        muac.holdings(),
        "alice 1 cats#1; alice 1 cats#3; bob 1 apes#1; bob 1 apes#2; bob 1 apes#3; bob 1 cats#2"
    );
    assert_eq!(crate::marketplace::balances(muac), ["102", "97", "1"]);
}

fn a_collector_buys_bids_and_sells(muac: &Muac) {
    muac.deploy(&format!("context.guild = ['ann']\n{}", crate::collecting::SHOP));
    muac.shell("mkdir art").exits(0, "");
    muac.write("art/bow.json", r#"{"name": "Long Bow"}"#);
    muac.write("art/pin.json", r#"{"name": "Silver Pin"}"#);
    play(muac, "shopping.mjs", "--catalog art", &[]);
    muac.ok("request pin --pay 7 --as ann --yes");
    muac.ok("sell orb --price 2 --as cy --yes");
    play(muac, "shopping.mjs", "--catalog art", &["later"]);
    assert_eq!(muac.json("status --as me")["users"]["me"]["money"], "12.5");
}

fn a_new_player_buys_reprices_and_sells_wide_and_narrow(_: &Muac) {
    for width in ["1200", "360"] {
        let (muac, filler) = (&Muac::new(None), (1..=40).map(|it| format!("card{it} = 1")).collect::<Vec<_>>());
        muac.deploy(&format!(
            "[users]
            me.money = 10
            ann = {{ holds.bow = 1, rules = 'Gives(Me, bow, u) :- Gives(v, gem | $30, Me)' }}
            ben = {{ holds.gem = 1, rules = 'Gives(Me, gem, u) :- Gives(v, $4, Me)' }}
            cy = {{ money = 50, holds = {{ {} }} }}",
            filler.join(", ")
        ));
        muac.shell("mkdir art").exits(0, "");
        muac.write("art/bow.json", r#"{"name": "Long Bow"}"#);
        play(muac, "repricing.mjs", "--catalog art", &[width]);
        let me = muac.json("status --as me")["users"]["me"].take();
        assert_eq!([&me["money"], &me["holds"]], [&json!("19"), &json!({"bow": 1, "gem": 1})]);
    }
}

fn hostile_names_stay_text(muac: &Muac) {
    muac.deploy(
        r#"context."<i>guild" = ["<img src=x onerror=alert(1)>"]
        users."<img src=x onerror=alert(1)>" = { holds = { "\"><script>alert(2)</script>" = 2 }, rules = '''Gives(Me, "\"><script>alert(2)</script>", u) :- Gives(v, "../?a=1&b#</svg>", Me)''' }
        users."' onfocus='alert(3)\u202e" = { holds = { "../?a=1&b#</svg>" = 1 }, rules = '''Gives(Me, "../?a=1&b#</svg>", u) :- Gives(v, "\"><script>alert(2)</script>", Me) with "<i>guild"(u)''' }"#,
    );
    muac.ok("admin resource add trap");
    muac.shell("mkdir art").exits(0, "");
    let markup = "\"><i onfocus=alert(4)>\u{202e}</title><script>alert(5)</script>";
    let traits = [json!({"trait_type": markup, "value": markup})];
    muac.write("art/trap.json", json!({"name": markup, "description": markup, "attributes": traits}).to_string());
    muac.write(
        "art/trap.svg",
        "<svg xmlns='http://www.w3.org/2000/svg' onload='alert(6)'><script>alert(7)</script><text>trap</text></svg>",
    );
    play(muac, "hostile-names.mjs", "--catalog art", &[]);
    assert!(muac.holdings().contains("<img src=x onerror=alert(1)> 1 ../?a=1&b#</svg>"));
}

fn a_want_lists_result_is_kept_and_taken_away(muac: &Muac) {
    muac.ok("deploy --no-cards");
    play(muac, "want-list.mjs", "", &[]);
}

fn every_screen_of_the_demo_is_accessible(muac: &Muac) {
    play(muac, "screens.mjs", "--demo", &[]);
    assert!(!muac.folder.path().join("home").exists());
}

pub fn the_page_works_behind_the_proxy_of_the_docs(muac: &Muac) {
    for stream in ["open", "held back"] {
        card_game(muac);
        let server = Server::start(muac, &format!("--host {}", nginx::HOST));
        let alice = Signer::development("alice").account().to_string();
        play_at(muac, &server, &Nginx::before(&server).url, "proxy.mjs", &[&alice, stream]);
    }
}

/// dana starts with three spell books outside the vault. Returns her status afterwards.
fn play_with_a_wallet(muac: &Muac, part: &str, flags: &str) -> Value {
    card_game(muac);
    let secret = format!("{MNEMONIC}//browser{}", muac::now());
    muac.ok(&format!("address add dana {}", Signer::from_secret(&secret).unwrap().account()));
    muac.ok("admin mint spell_book --to dana --count 3");
    // With a host name there is no picker, as on a real chain.
    play(muac, "wallet.mjs", &format!("--host cards.example {flags}"), &[&secret, part]);
    muac.json("status --as dana")["users"]["dana"].take()
}

fn a_wallet_plays_through_the_page(muac: &Muac, _: u16) {
    let dana = play_with_a_wallet(muac, "trading", "");
    assert_eq!([&dana["outside"], &dana["approved"]], [&json!({ "light_weapon": 1, "spell_book": 2 }), &json!([])]);
}

fn signatures_are_spaced_where_a_chain_takes_no_batches(muac: &Muac, port: u16) {
    let proxy = Proxy::rewriting(port, &hex::encode("\x1cUtility"), &hex::encode("\x1cFatuity"));
    let dana = play_with_a_wallet(muac, "one by one", &format!("--node {}", proxy.url));
    assert_eq!((&dana["wishes"][0]["state"], proxy.submissions()), (&json!("open"), 3));
}

fn a_ledger_signs_whole_transactions(muac: &Muac, _: u16) {
    assert_eq!(play_with_a_wallet(muac, "ledger", "")["holds"], json!({ "spell_book": 1 }));
}

fn a_player_learns_at_once_that_their_time_is_up(muac: &Muac, _: u16) {
    assert_eq!(play_with_a_wallet(muac, "slowly", "--signing-time 8s")["holds"], json!({}));
}

fn a_trade_with_cash_is_held_on_the_page(muac: &Muac, _: u16) {
    let secrets = ["ann", "eve", "cy"].map(|name| format!("{MNEMONIC}//{name}{}", muac::now()));
    let [ann, eve, cy] = secrets.each_ref().map(|secret| Signer::from_secret(secret).unwrap().account());
    let lines = ["(ann) LAMP : VASE $20", "(ann) RUG : $5.50", "(cy) VASE : RUG", "(eve) $25 : LAMP", "(eve) $6 : RUG"];
    muac.write("wants.txt", format!("#! CASH\n{}\n(eve) LIMIT : $31\n", lines.join("\n")));
    muac.write("players.csv", format!("player,address\nann,{ann}\neve,{eve}\ncy,{cy}\n"));
    muac.ok("deploy");
    muac.run("admin load wants.txt players.csv --yes").exits(0, "until the vault has a currency");
    muac.ok("admin currency set native --yes");
    std::fs::remove_file(muac.folder.path().join("home/addresses.json")).unwrap();
    let flags = "--host cards.example --trade wants.txt --moderator alice";
    play(muac, "trade.mjs", flags, &secrets.each_ref().map(String::as_str));
    let status = muac.json(&format!("status --as {eve}"));
    assert_eq!(
        (muac.holdings(), &status["users"][eve.to_string()]["outside"]),
        (String::new(), &json!({ "LAMP": 1, "RUG": 1 }))
    );
}
