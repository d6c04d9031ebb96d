//! What a marketplace is made of: ways to cards, tokens, the index of activity, and a catalog.

use muac::chain::{Account, Signer};
use muac::report::short_name;
use muac_e2e_tests::cli::Muac;
use muac_e2e_tests::node::{self, Node};
use muac_e2e_tests::proxy::Proxy;
use muac_e2e_tests::server::{Server, eventually};
use muac_e2e_tests::table::account;
use serde_json::{Value, json};

use crate::keys::MNEMONIC;
use crate::{Suite, named};

pub const ON_BOTH: Suite<fn(&Muac)> = named![the_index_has_what_the_history_has];
pub const ON_NODE: Suite<fn(&Muac, u16)> =
    named![the_index_outlives_pruning_and_names_its_gaps, a_live_chain_warns_in_plain_words];
pub const TESTS: Suite<fn(&Muac)> = named![
    each_card_has_its_simplest_way,
    a_pile_of_cards_is_the_last_way,
    money_alone_comes_before_a_rules_card_with_money,
    a_tile_has_the_simplest_way_and_not_the_quickest_found,
    an_exchange_that_is_none_of_the_ways_stands_above_them,
    a_way_says_what_else_it_brings,
    a_way_says_that_a_rule_gives_a_card_too,
    the_cards_that_a_player_can_get_come_page_by_page,
    a_search_that_runs_out_of_time_rules_nothing_out,
    a_player_picks_what_to_pay_with_and_from_whom,
    a_player_may_pay_where_their_rule_would_give_a_card,
    the_tokens_that_are_named_are_those_that_move,
    warnings_and_refusals_say_you_and_titles,
    the_market_shows_the_trait_that_it_filters_by,
];

pub const SHOP: &str = "[users]
me = { holds = { pin = 2, cap = 1 }, money = 20, rules = 'Gives(Me, cap, u) :- Gives(v, mug, Me)' }
ann = { holds = { mug = 1, bow = 2 }, money = 50, rules = '''Gives(Me, mug, u) :- Gives(v, cap, Me)
                                                             Gives(Me, bow, u) :- Gives(v, pin | $9, Me)''' }
ben = { holds = { gem = 1, bow = 1 }, rules = '''Gives(Me, gem, u) :- Gives(v, $15, Me)
                                                 Gives(Me, bow, u) :- Gives(v, cap | $12, Me)''' }
cy = { holds = { axe = 1, orb = 1 }, rules = '''Gives(Me, axe, u) :- Gives(v, 2 pin, Me), Gives(w, $5, Me)
                                                Gives(Me, orb, u) :- Gives(v, $21, Me)''' }";

/// This field of each item, joined by spaces.
pub fn each(items: &Value, pointer: &str) -> String {
    let field = |item: &Value| item.pointer(pointer).and_then(Value::as_str).unwrap_or("-").to_owned();
    items.as_array().unwrap().iter().map(field).collect::<Vec<_>>().join(" ")
}

fn each_card_has_its_simplest_way(muac: &Muac) {
    muac.deploy(SHOP);
    muac.ok("request gem --pay 15 --as ann --yes");
    muac.ok("sell gem --price 15 --as ann --yes");
    let server = Server::start(muac, "");
    let cards = |query: &str| server.get(&format!("/api/cards?user=me&{query}")).1["cards"].clone();
    assert_eq!(each(&cards(""), "/resource"), "axe bow cap gem mug orb pin");
    assert_eq!(each(&cards(""), "/way/kind"), "offer_and_money offer - money rule - -");
    assert_eq!(each(&cards("show=available"), "/resource"), "axe bow gem mug");
    assert_eq!(each(&cards("show=affordable&sort=price"), "/lowest_ask/amount"), "9 15");
    assert_eq!(
        [each(&cards("max_price=14.9"), "/resource"), each(&cards("max_price=15"), "/resource")],
        ["bow", "bow gem"]
    );
    assert_eq!(server.get("/api/cards?max_price=1,5").0, 400);
    eventually("the sale is indexed", || cards("sort=recent")[0]["resource"] == "gem");
    assert_eq!(server.get("/api/cards?sort=size").0, 400);
}

fn a_pile_of_cards_is_the_last_way(muac: &Muac) {
    muac.deploy(
        "users.me = { holds.pin = 4, money = 9 }
        users.ann = { holds = { axe = 1, bow = 1, cap = 1 }, rules = '''Gives(Me, axe, u) :- Gives(v, 3 pin, Me)
                                                                        Gives(Me, bow | cap, u) :- Gives(v, 4 pin, Me)
                                                                        Gives(Me, axe | bow, u) :- Gives(v, $9, Me)''' }",
    );
    let server = Server::start(muac, "");
    assert_eq!(each(&server.get("/api/cards?user=me").1["cards"], "/way/kind"), "offer money offer -");
    assert_eq!(each(&server.get("/api/cards/bow/ways?user=me").1["ways"]["bow"], "/kind"), "money offer");
}

fn money_alone_comes_before_a_rules_card_with_money(muac: &Muac) {
    muac.deploy(
        "users.me = { holds.pin = 1, money = 9, rules = 'Gives(Me, pin, u) :- Gives(v, bow, Me)' }
        users.ann = { holds.bow = 1, rules = 'Gives(Me, bow, u) :- Gives(v, pin, Me), Gives(w, $5, Me)' }
        users.ben = { holds.bow = 1, rules = 'Gives(Me, bow, u) :- Gives(v, gem, Me)' }
        users.cy = { holds.gem = 1, rules = 'Gives(Me, gem, u) :- Gives(v, orb, Me)' }
        users.dee = { holds.orb = 1, rules = 'Gives(Me, orb, u) :- Gives(v, $9, Me)' }",
    );
    let server = Server::start(muac, "");
    assert_eq!(each(&server.get("/api/cards?user=me&q=bow").1["cards"], "/way/pay"), "9");
    assert_eq!(each(&server.get("/api/cards/bow/ways?user=me").1["ways"]["bow"], "/pay"), "9 5");
}

/// In the demo, a search's first moment finds a dearer kind of way to each of these, and no simpler one.
fn a_tile_has_the_simplest_way_and_not_the_quickest_found(muac: &Muac) {
    let server = Server::start(muac, "--demo --time-limit 600");
    let cards = server.get("/api/cards?user=alice&trait=Rarity%3A+Legendary").1["cards"].take();
    assert_eq!(each(&cards, "/way/kind"), "money money money money");
}

fn an_exchange_that_is_none_of_the_ways_stands_above_them(muac: &Muac) {
    muac.deploy(SHOP);
    let server = Server::start(muac, "");
    for (picks, is_above) in [("pay=9", false), ("pay=10", false), ("offer=cap&offer=pin", true)] {
        eventually("the exchange is in its place", || {
            let page = server.screen("me", &format!("/card?name=bow&{picks}"));
            let places = page.find("id=\"exchange\"").zip(page.find("Ways to get it"));
            places.is_some_and(|(exchange, ways)| (exchange < ways) == is_above)
        });
    }
}

fn a_way_says_what_else_it_brings(muac: &Muac) {
    muac.deploy(
        "users.me.holds = { pin = 1, cap = 1, mug = 1 }
        users.ann = { holds = { bow = 2, gem = 1 }, rules = '''Gives(Me, bow, u) :- Gives(v, pin, Me)
                                                               Gives(Me, 2 bow, u) :- Gives(v, cap, Me)
                                                               Gives(Me, bow, u), Gives(Me, gem, u) :- Gives(v, mug, Me)''' }",
    );
    let (server, mut page) = (Server::start(muac, ""), String::new());
    eventually("all three ways are there", || {
        page = server.screen("me", "/card?name=bow");
        page.matches("class=\"way\"").count() == 3
    });
    let extras = page.split("You also get <bdi>").skip(1).map(|it| it.split('<').next().unwrap());
    let mut extras: Vec<&str> = extras.collect();
    extras.sort_unstable();
    assert_eq!(extras, ["1 bow", "1 gem"], "{page}");
}

fn a_way_says_that_a_rule_gives_a_card_too(muac: &Muac) {
    muac.deploy(
        "users.me = { holds.pin = 1, money = 9, rules = 'Gives(Me, pin, u) :- Gives(v, bow, Me)' }
        users.ann = { holds.bow = 1, rules = 'Gives(Me, bow, u) :- Gives(v, pin, Me), Gives(w, $5, Me)' }",
    );
    let server = Server::start(muac, "");
    eventually("the way has its label", || server.screen("me", "/card?name=bow").contains("By your rules, and pay"));
}

fn the_cards_that_a_player_can_get_come_page_by_page(muac: &Muac) {
    let cards: Vec<String> = (100..250).map(|number| format!("c{number}")).collect();
    let sold: Vec<&str> = cards.iter().map(String::as_str).step_by(3).collect();
    muac.deploy(&format!(
        "[users]\nme.money = 1\nann = {{ holds = {{ {} = 1 }}, rules = 'Gives(Me, {}, u) :- Gives(v, $1, Me)' }}",
        cards.join(" = 1, "),
        sold.join(" | "),
    ));
    let server = Server::start(muac, "");
    let page = |number: usize| {
        let screen = || server.screen("me", &format!("/?show=available&page={number}"));
        let mut page = String::new();
        eventually("the search is done", || {
            page = screen();
            !page.contains("isn't done")
        });
        page
    };
    let (first, second) = (page(1), page(2));
    let tiles = |page: &str| page.split("/card?name=").skip(1).map(|it| it[..4].to_owned()).collect::<Vec<_>>();
    assert_eq!([tiles(&first), tiles(&second)], [&sold[..48], &sold[48..]]);
    assert!(first.contains("Page 1<") && first.contains("Next"), "{first}");
    assert!(second.contains("Page 2 of 2") && !second.contains("Next"), "{second}");
    assert_eq!(server.get("/api/cards?user=me&show=available").1["total"], 50);
}

fn a_search_that_runs_out_of_time_rules_nothing_out(muac: &Muac) {
    // dee has money, and can afford nothing. That no rule of hers helps is plain without a search.
    muac.deploy(&format!("{SHOP}\ndee.money = 1"));
    let (patient, hasty) = (Server::start(muac, ""), Server::start(muac, "--time-limit 0"));
    for (path, proved, unknown) in [
        ("/", "Wish or bid for it", "Open it to find out"),
        ("/?show=available", "get you none of these", "The search isn't done for 7 cards"),
        ("/card?name=orb", "No exchange gets you this", "No answer yet"),
    ] {
        eventually(proved, || patient.screen("dee", path).contains(proved));
        let page = hasty.screen("dee", path);
        assert!(page.contains(unknown) && !page.contains(proved), "{page}");
    }
    let shelf = hasty.get("/api/cards?user=dee").1;
    assert!(shelf["cards"].as_array().unwrap().iter().all(|it| it["is_unknown"] == true), "{shelf}");
}

fn a_player_picks_what_to_pay_with_and_from_whom(muac: &Muac) {
    muac.deploy(SHOP);
    let server = Server::start(muac, "");
    let ways = |query: &str| server.get(&format!("/api/cards/bow/ways?user=me{query}")).1["ways"]["bow"].clone();
    assert_eq!([each(&ways(""), "/kind"), each(&ways(""), "/pay")], ["offer offer money", "- - 9"]);
    assert_eq!([each(&ways("&from=ben"), "/offer/0"), each(&ways("&from=ben"), "/pay")], ["cap -", "- 12"]);
    let body = json!({"user": "me", "want": ["bow"], "pay": "20", "from": "ben", "name_tokens": true});
    let deal = server.post("/api/request", &body).1;
    assert_eq!(deal["net"]["pays"], "12");
    assert!(deal["transfers"].as_array().unwrap().iter().any(|it| it["token"]["token"].is_string()), "{deal}");
    muac.write("deal.json", deal["proposal"].to_string());
    muac.ok("submit deal.json --as me --yes");
}

fn a_player_may_pay_where_their_rule_would_give_a_card(muac: &Muac) {
    muac.deploy(SHOP);
    muac.ok("sell mug --price 6 --later --as ann --yes");
    let server = Server::start(muac, "");
    let ways = server.get("/api/cards/mug/ways?user=me").1["ways"]["mug"].clone();
    assert_eq!([each(&ways, "/kind"), each(&ways, "/pay")], ["rule money", "- 6"]);
    let body = json!({"user": "me", "want": ["mug"], "pay": "6", "without_rules": ways[1]["without_rules"]});
    let net = server.post("/api/request", &body).1["net"].clone();
    assert_eq!([&net["pays"], &net["gives"]], [&json!("6"), &json!({})]);
}

fn the_tokens_that_are_named_are_those_that_move(muac: &Muac) {
    muac.deploy(SHOP);
    assert!(!muac.run("request bow --offer pin --as me").exits(1, "bow is token").stderr.contains("another copy"));
    let shown = muac.json("request axe --offer pin --offer pin --pay 5 --as me --yes");
    // Once a token has left, the vault no longer knows which it was.
    muac.ok("withdraw axe --as me");
    let history = muac.json("history --as cy --limit 1");
    let tokens: Vec<Value> = shown["transfers"].as_array().unwrap().iter().map(|it| it["token"].clone()).collect();
    assert_eq!(tokens.iter().filter(|it| it["collection"].is_string()).count(), 3);
    assert_eq!(history["history"][0]["tokens"], json!(tokens));
    muac.write("deal.json", shown.to_string());
    muac.run("judge market.toml deal.json --as me --offer pin --offer pin --pay 5").exits(0, "Fair");
}

fn title_the_pin(muac: &Muac) {
    muac.shell("mkdir art").exits(0, "");
    muac.write("art/pin.json", r#"{"name": "Silver Pin"}"#);
}

/// What the dialog first says to a player with a wallet.
pub fn dialog(server: &Server, player: Account, action: &Value) -> String {
    let turn = server.post("/page/jobs", &json!({ "player": player, "has_wallet": true, "action": action })).1;
    turn["html"].as_str().unwrap_or_else(|| panic!("{turn}")).to_owned()
}

fn warnings_and_refusals_say_you_and_titles(muac: &Muac) {
    muac.deploy(SHOP);
    title_the_pin(muac);
    // A server has no name for a player with a wallet.
    let (me, dana) = (account("me"), Signer::from_secret(MNEMONIC).unwrap().account());
    muac.ok(&format!("admin fund {dana}"));
    let bidding = "muac deposit --money 9 --yes; muac wish pin --pay 8 --yes";
    muac.shell(&format!("export MUAC_SECRET='{MNEMONIC}'; {bidding}")).exits(0, "");
    let server = Server::start(muac, "--catalog art");
    let outbid = format!(">{} bids up to 8 UNIT", short_name(&dana.to_string()));
    for (player, action, words) in [
        (me, json!({"do": "withdraw_money", "amount": "21"}), "You have only 20 UNIT in the vault."),
        (me, json!({"do": "withdraw", "card": "pin", "count": 3}), "You hold only 2 Silver Pin in the vault."),
        (me, json!({"do": "deposit", "card": "pin", "count": 1}), "Found no Silver Pin of yours outside the vault."),
        (me, json!({"do": "remove_rule", "id": 9}), "You have no rule #9."),
        (me, json!({"do": "sell", "card": "pin", "price": "7"}), &outbid),
        (me, json!({"do": "wish", "want": ["orb"], "gives": [], "pay": "21"}), "Your balance is 20 UNIT"),
        (dana, json!({"do": "sell", "card": "pin", "price": "7"}), "You have no Silver Pin to give"),
        (dana, json!({"do": "settle", "want": ["bow"], "offer": ["pin"], "pay": "9"}), "You offer Silver Pin, but"),
        (account("stranger"), json!({"do": "deposit_money", "amount": "1"}), "You have too few funds"),
    ] {
        let said = dialog(&server, player, &action);
        assert!(said.contains(words), "{action}: {said}");
    }
}

/// Only a chain that isn't for development has this warning.
fn a_live_chain_warns_in_plain_words(muac: &Muac, port: u16) {
    muac.deploy("users.ann = { holds = { pin = 1, cap = 1, mug = 1 }, money = 1, rules = 'Gives(Me, pin, u) :-' }");
    title_the_pin(muac);
    let dana = Signer::from_secret(MNEMONIC).unwrap().account();
    muac.ok(&format!("admin fund {dana}"));
    let live = Proxy::rewriting(port, r#""result":"Development""#, r#""result":"Live""#);
    let server = Server::start(muac, &format!("--catalog art --node {}", live.url));
    let bid = json!({"do": "wish", "want": ["pin", "cap", "mug"], "gives": [], "pay": "1"});
    for (action, cards) in
        [(json!({"do": "settle", "want": ["pin"], "offer": []}), "Silver Pin"), (bid, "Silver Pin, cap and mug")]
    {
        let said = dialog(&server, dana, &action);
        assert!(said.contains(&format!("The operator can add more copies of {cards}, and")), "{said}");
    }
}

/// The whole feed, oldest first, read in pages of three.
pub fn feed(server: &Server, query: &str) -> Vec<Value> {
    eventually("the index is whole", || server.get("/api/activity").1["gaps"] == json!([]));
    let (mut entries, mut before) = (Vec::new(), String::new());
    loop {
        let page = server.get(&format!("/api/activity?limit=3&before={before}&{query}")).1;
        entries.extend(page["entries"].as_array().unwrap().iter().cloned());
        match page["before"].as_u64() {
            Some(id) => before = id.to_string(),
            None => break entries.into_iter().rev().collect(),
        }
    }
}

fn the_index_has_what_the_history_has(muac: &Muac) {
    muac.deploy(SHOP);
    let server = Server::start(muac, "");
    muac.ok("request bow --pay 9 --as me --yes");
    eventually("the sale is indexed", || server.get("/api/cards/bow/sales").1[0]["price"] == "9");
    server.stop();
    muac.ok("withdraw bow --money 1 --as me");
    muac.ok("request bow --pay 12 --as ann --yes");
    muac.ok("request axe --offer pin --offer pin --pay 5 --as me --yes");
    let server = Server::start(muac, "");
    let (all, history) = (feed(&server, ""), muac.json("history"));
    let without_places = all.iter().cloned().map(|mut entry| {
        assert!(entry["transaction"].as_str().unwrap().starts_with(&format!("{}-", entry["block"])));
        entry.as_object_mut().unwrap().retain(|key, _| key != "id" && key != "transaction");
        entry
    });
    assert_eq!(Value::from_iter(without_places), history["history"]);
    assert_eq!(each(&feed(&server, "card=axe").into(), "/kind"), "deposit exchange");
    assert_eq!(each(&server.get("/api/cards/bow/sales").1, "/price"), "9 12");
    assert_eq!(server.get("/api/cards/axe/sales").1, json!([]), "money on top of cards is no price");
    let news = feed(&server, "user=ann&news_after=0");
    assert_eq!(each(&news.clone().into(), "/signer"), "me");
    assert_eq!(feed(&server, &format!("user=ann&news_after={}", news[0]["id"])).len(), 0);
    server.stop();
    assert_eq!(feed(&Server::start(muac, "--reindex"), ""), all);
}

fn the_index_outlives_pruning_and_names_its_gaps(_: &Muac, _: u16) {
    let node = Node::start(node::free_port(), &["--state-pruning", "4"]);
    let muac = &Muac::new(Some(node::url(node.port)));
    muac.deploy("users.ann.holds.gem = 9");
    let server = Server::start(muac, "");
    let indexed = feed(&server, "");
    server.stop();
    muac.ok("withdraw gem --count 9 --as ann");
    let server = Server::start(muac, "");
    let page = || server.get("/api/activity").1;
    eventually("the gap is known for what it is", || page()["gaps"][0]["is_discarded"] == true);
    let (entries, gap) = (page()["entries"].as_array().unwrap().clone(), page()["gaps"][0].clone());
    assert!(entries.iter().rev().take(9).eq(&indexed) && entries.len() < 18, "{entries:?}");
    assert_eq!(gap["last"].as_u64().unwrap() - gap["first"].as_u64().unwrap() + 1, 18 - entries.len() as u64);
    let discarded = |name| crate::running::metric(&server, &format!("{name}{{state=\"discarded\"}}")).unwrap() as usize;
    assert_eq!(["index_gaps", "index_missing_blocks"].map(discarded), [1, 18 - entries.len()]);
}

fn the_market_shows_the_trait_that_it_filters_by(muac: &Muac) {
    let cards: Vec<String> = (10..31).map(|number| format!("c{number}")).collect();
    muac.deploy(&format!("users.me.holds = {{ {} = 1 }}", cards.join(" = 1, ")));
    muac.shell("mkdir art").exits(0, "");
    for card in &cards {
        let traits: Vec<Value> = (0..10).map(|value| json!({"trait_type": card, "value": value})).collect();
        muac.write(&format!("art/{card}.json"), json!({ "attributes": traits }).to_string());
    }
    let server = Server::start(muac, "--catalog art");
    assert!(!server.screen("me", "/").contains("c30: 9"), "the list has room for every trait");
    let page = server.screen("me", "/?trait=c30%3A+9");
    assert!(page.contains(r#"value="c30: 9" checked>"#) && page.contains("/card?name=c30"), "{page}");
    assert!(server.screen("me", "/?trait=c30%3A+9&q=c10").contains("No card with this trait has such a name."));
    assert!(server.screen("me", "/?trait=none").contains("No card has this trait."));
}
