//! Players who change their minds, and a market that changes under them.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;

use muac::flow::{Finder, RuleEdit, Wanted, WishTerms};
use muac::{Coin, Message, Prepared};
use muac_e2e_tests::cli::{Muac, block_on};
use muac_e2e_tests::server::Server;
use muac_e2e_tests::table::{account, key};
use serde_json::{Value, json};

use crate::collecting::{dialog, each};
use crate::prices::words_of;
use crate::{Suite, named};

pub const ON_BOTH: Suite<fn(&Muac)> = named![
    a_new_price_or_bid_takes_the_place_of_the_old,
    a_card_is_sold_to_the_best_bid,
    a_take_back_that_came_too_late_says_so,
    only_the_token_that_was_shown_moves,
];
pub const ON_EMBEDDED: Suite<fn(&Muac)> = named![
    the_token_that_is_reported_is_the_one_that_moved,
    a_sale_goes_to_the_highest_bid_of_anyone_else,
    a_sale_to_a_bid_that_has_gone_leaves_nothing_standing,
    my_cards_lists_every_rule_with_what_it_lacks,
    a_server_is_held_to_the_giver_and_the_rules,
    a_seller_hears_that_the_currency_shows_too_little,
    the_builder_refuses_what_it_cannot_read,
];

const BIDS: &str = include_str!("../../markets/bids.toml");
const SHOP: &str = "[users]
ann.holds = { gem = 2, hat = 1 }
ben.money = 100
cy.money = 100";

fn terms_of(muac: &Muac, user: &str) -> String {
    let mut rules = muac.json(&format!("rules show --as {user}"))["rules"].take();
    rules.as_array_mut().unwrap().retain(|rule| rule["uses_left"] != 0);
    each(&rules, "/text")
}

fn block(muac: &Muac) -> u64 {
    muac.json("status")["block"].as_u64().unwrap()
}

fn a_new_price_or_bid_takes_the_place_of_the_old(muac: &Muac) {
    muac.deploy(SHOP);
    muac.ok("sell hat --price 50 --as ann --yes");
    muac.ok("sell gem --price 4.8 --as ann --yes");
    let lower = muac.run("sell gem --price 4.6 --as ann --json").exits(1, "can be met as well. --replace removes them");
    assert_eq!(lower.json()["others"][0]["id"], 1);
    let before = block(muac);
    muac.ok("sell gem --price 4.6 --replace --as ann --yes");
    assert_eq!(block(muac), before + 1, "it takes one transaction");
    muac.run("request gem --pay 9 --as ben --yes").exits(0, "ben gives 4.6 UNIT");
    muac.run("request gem --pay 9 --as cy --yes").exits(1, "No exchange");
    assert!(terms_of(muac, "ann").contains("$50"));

    muac.ok("wish gem --pay 2 --as cy --yes");
    let mut dialogue = muac.at_terminal("wish gem --pay 3 --as cy");
    for question in ["Replace them?", "Make this bid?"] {
        assert!(dialogue.question().contains(question));
        dialogue.answer("y");
    }
    dialogue.finish().exits(0, "No exchange meets it now");
    assert_eq!(terms_of(muac, "cy"), "Gives(Me, $3, u) :- Gives(v, gem, Me) limit 1");
}

fn a_sale_goes_to_the_highest_bid_of_anyone_else(muac: &Muac) {
    muac.deploy(BIDS);
    assert_eq!(muac.json("sell hat --price 10 --as ann --yes")["higher_bid"]["amount"], "70");
    muac.run("sell gem --price 30 --as ann --yes").exits(0, "ann gives gem to cy");
}

fn a_card_is_sold_to_the_best_bid(muac: &Muac) {
    muac.deploy(BIDS);
    let before = terms_of(muac, "ann");
    muac.ok("sell gem --price 99 --as ann --yes");
    let sold = muac.json("sell gem --to-best-bid --as ann --yes");
    assert_eq!([&sold["bid"]["user"], &sold["exchange"]["net"]["earns"]], ["cy", "80"]);
    muac.ok("withdraw hat --as ann");
    muac.run("sell hat --to-best-bid --as ann --yes").exits(0, "It deposits hat").exits(0, "ann gets  70 UNIT");
    assert_eq!([muac.holdings(), terms_of(muac, "ann")], ["ben 1 hat; cy 1 gem".to_owned(), before]);
    muac.run("sell gem --to-best-bid --as cy --yes").exits(0, "cy gets  31 UNIT");
    muac.run("sell gem --to-best-bid --as ben --yes").exits(1, "nobody else has a bid for gem");
}

fn a_sale_to_a_bid_that_has_gone_leaves_nothing_standing(muac: &Muac) {
    muac.deploy(BIDS);
    let before = terms_of(muac, "ann");
    let mut dialogue = muac.at_terminal("sell gem --to-best-bid --as ann");
    dialogue.question();
    muac.ok("wish --cancel 0 --as cy");
    dialogue.answer("y");
    dialogue.finish().exits(1, "removing that sale again");
    assert_eq!([muac.holdings(), terms_of(muac, "ann")], ["ann 1 gem; ann 1 hat".to_owned(), before]);
}

fn a_take_back_that_came_too_late_says_so(muac: &Muac) {
    muac.deploy(SHOP);
    let (sell, buy) = ("sell gem --price 5 --as ann --yes", "request gem --pay 5 --as ben --yes");
    muac.ok(sell);
    assert!(!muac.ok("wish --cancel 0 --as ann").stderr.contains("too late"));
    // The sale is met while its owner thinks.
    muac.ok(sell);
    let mut dialogue = muac.at_terminal("wish --cancel 1 --as ann");
    dialogue.question();
    muac.ok(buy);
    dialogue.answer("y");
    assert!(dialogue.question().contains("has just used a rule"));
    dialogue.answer("y");
    dialogue.finish().exits(0, "too late for rule #1");
    // The sale is met after the last check, and a change of its price is refused once that is known.
    muac.ok(sell);
    block_on(async {
        let (game, ann) = (muac.client().await.game(None).await.unwrap(), account("ann"));
        let plan = game.plan_rules(&game.snapshot().await.unwrap(), ann, &RuleEdit::Remove(vec![2])).await.unwrap();
        assert!(plan.report.too_late.is_empty());
        muac.ok(buy);
        let mut terms = WishTerms::default();
        (terms.changes, terms.price) = (Some(2), Some("9".into()));
        let refusal = game.plan_wishing(&game.snapshot().await.unwrap(), ann, &terms).await.err().unwrap();
        assert!(refusal.to_string().contains("has met that sale already"), "{refusal}");
        assert_eq!(plan.sign(&key("ann"), |_| {}).await.unwrap().too_late, [2]);
    });
}

/// ann sells a gem. This takes her only one out of the vault, and returns the other that she puts in.
fn swap_the_only_copy(muac: &Muac) -> serde_json::Value {
    let other = muac.json("status --as ann")["users"]["ann"]["outside_tokens"]["gem"][0]["token"].take();
    muac.ok("withdraw gem --as ann");
    muac.ok(&format!("deposit gem --token {} --as ann", other.as_str().unwrap()));
    other
}

fn only_the_token_that_was_shown_moves(muac: &Muac) {
    muac.deploy(SHOP);
    muac.ok("withdraw gem --as ann");
    muac.shell("muac rules add 'Gives(Me, gem, u) :- Gives(v, $5, Me)' --as ann --yes").exits(0, "");
    let before = muac.holdings();
    block_on(async {
        let (game, mut wanted) = (muac.client().await.game(None).await.unwrap(), Wanted::new(vec!["gem".into()]));
        wanted.pay = Some("5".into());
        let plan = game.request(account("ben"), wanted, Finder::Local).plan(Default::default()).await.unwrap();
        assert!(plan.report.deal.transfers.iter().all(|transfer| !transfer.may_differ));
        swap_the_only_copy(muac);
        let refusal = plan.sign(&key("ben"), |_| {}).await.err().unwrap().cause.to_string();
        assert!(refusal.contains("another copy of a card would move"), "{refusal}");
    });
    assert_eq!(muac.holdings(), before);
}

/// A vault of version 3 can't bind the copies.
fn the_token_that_is_reported_is_the_one_that_moved(muac: &Muac) {
    muac.load_fixture("version-3");
    muac.shell("muac admin resource add gem; muac admin mint gem --to ann --count 2; muac admin fund ben").exits(0, "");
    muac.shell("muac deposit gem --as ann; muac deposit --money 5 --as ben").exits(0, "");
    muac.shell("muac rules add 'Gives(Me, gem, u) :- Gives(v, $5, Me)' --as ann --yes").exits(0, "");
    let swap_the_only_copy = || swap_the_only_copy(muac);
    let mut dialogue = muac.at_terminal("request gem --pay 5 --as ben");
    assert!(dialogue.question().contains("or another copy"));
    swap_the_only_copy();
    dialogue.answer("y");
    assert!(dialogue.question().contains("another copy of a card would move"));
    dialogue.answer("n");
    dialogue.finish().exits(1, "Nothing was submitted");

    block_on(async {
        let (game, mut wanted) = (muac.client().await.game(None).await.unwrap(), Wanted::new(vec!["gem".into()]));
        wanted.pay = Some("5".into());
        let plan = game.request(account("ben"), wanted, Finder::Local).plan(Default::default()).await.unwrap();
        let gem = |deal: &muac::report::Deal| deal.transfers.iter().find(|it| it.resource == "gem").unwrap().clone();
        let (shown, moved) = (gem(&plan.report.deal).token, swap_the_only_copy());
        let reported = gem(&plan.sign(&key("ben"), |_| {}).await.unwrap().deal);
        assert_eq!((json!(reported.token.unwrap().token), reported.instead_of), (moved, shown));
    });

    // ann can swap even her only copy, and nobody but the signer can swap theirs.
    muac.shell("muac admin resource add hat; muac admin mint hat --to ann; muac wish gem --for hat --as ann --yes")
        .exits(0, "");
    let shown = muac.run("request hat --offer gem --as ben --json").json();
    let doubts = shown["transfers"].as_array().unwrap().iter().filter(|it| it["may_differ"] == true);
    assert_eq!(doubts.map(|it| &it["resource"]).collect::<Vec<_>>(), ["hat"]);
}

fn my_cards_lists_every_rule_with_what_it_lacks(muac: &Muac) {
    muac.deploy(
        "users.ann = { holds = { gem = 1, hat = 1 }, money = 3, rules = '''Gives(Me, gem, u) :- Gives(v, $9, Me) limit 1 until 2099-01-31
                                                                          Gives(Me, 2 hat, u) :- Gives(v, gem, Me)
                                                                          Gives(Me, $5, u) :- Gives(v, hat, Me) limit 2''' }",
    );
    let page = words_of(&Server::start(muac, "").screen("ann", "/cards"));
    for words in [
        "Your sale: gem for 9 UNIT, until 2099-01-31Change",
        "You give 2 hat to anyone for 1 gem.It can't be met now: you hold too few of hat in the vault.",
        "at most 2 times.It can't be met in full now: your balance is only 3 UNIT.",
    ] {
        assert!(page.contains(words), "{words}: {page}");
    }
}

/// A server that gives this one answer, whatever it is asked.
fn stubborn_server(answer: &Value) -> String {
    let (listener, body) = (TcpListener::bind("127.0.0.1:0").unwrap(), answer.to_string());
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let mut socket = BufReader::new(listener.accept().unwrap().0);
        let lines: Vec<String> =
            socket.by_ref().lines().map_while(Result::ok).take_while(|it| !it.is_empty()).collect();
        let length = lines.iter().find_map(|it| it.to_lowercase().strip_prefix("content-length: ")?.parse().ok());
        socket.read_exact(&mut vec![0; length.unwrap()]).unwrap();
        write!(socket.get_mut(), "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    });
    url
}

fn a_server_is_held_to_the_giver_and_the_rules(muac: &Muac) {
    muac.deploy(crate::collecting::SHOP);
    let server = Server::start(muac, "");
    let ask = |card: &str, from: Option<&str>, without_rules: bool| {
        let answer = server.post("/api/request", &json!({"user": "me", "want": [card], "pay": "9"})).1;
        let mut wanted = Wanted::new(vec![card.into()]);
        (wanted.pay, wanted.from, wanted.without_rules) = (Some("9".into()), from.map(Into::into), without_rules);
        block_on(async {
            let game = muac.client().await.game(None).await.unwrap();
            let requesting = game.request(account("me"), wanted, Finder::Server(stubborn_server(&answer)));
            requesting.propose(Default::default()).await.map(drop).map_err(|error| error.to_string())
        })
    };
    assert_eq!([ask("bow", Some("ann"), true), ask("mug", None, false)], [Ok(()), Ok(())]);
    assert!(ask("bow", Some("ben"), false).unwrap_err().contains("another giver"));
    assert!(ask("mug", None, true).unwrap_err().contains("a rule of yours that you left out"));
}

fn a_seller_hears_that_the_currency_shows_too_little(muac: &Muac) {
    muac.deploy("users.ann.holds.gem = 1\nusers.ben.holds.hat = 1");
    let coin = block_on(async {
        let (chain, code) = (muac.chain().await, include_bytes!("../../counterfeit/counterfeit.wasm"));
        let address = Prepared::instantiate(&chain, account("alice"), code).await?.create(&key("alice")).await?;
        Ok::<_, muac::Error>(address)
    })
    .unwrap();
    let set_balance = |owner, amount: u128| {
        let message = Message::new("set_balance", (owner, amount));
        block_on(async { Coin::at(muac.chain().await, coin).send(&key("alice"), message).await.map(drop) }).unwrap();
    };
    muac.ok(&format!("admin currency set {coin} --symbol FAKE --decimals 0 --yes"));
    set_balance(account("ben"), 50);
    block_on(async {
        let game = muac.client().await.game(None).await.unwrap();
        game.vault().send(&key("ben"), Message::deposit_money(50)).await.unwrap();
    });
    muac.ok("wish gem --pay 5 --as ben --yes");
    assert!(!muac.run("sell gem --price 9 --as ann").stderr.contains("owes"));
    set_balance(muac.json("status")["vault"].as_str().unwrap().parse().unwrap(), 20);
    for command in ["sell gem --price 9", "sell gem --to-best-bid", "rules add Gives(Me,gem,u):-Gives(v,$9,Me)"] {
        muac.run(&format!("{command} --as ann"))
            .exits(1, "shows 20 FAKE for the vault, which owes its players 50 FAKE");
    }
    let sale = json!({"do": "sell", "card": "gem", "price": "9"});
    assert!(dialog(&Server::start(muac, ""), account("ann"), &sale).contains("owes its players"));
}

fn the_builder_refuses_what_it_cannot_read(muac: &Muac) {
    muac.deploy(SHOP);
    let (server, cookie) = (Server::start(muac, ""), format!("Cookie: muac_player={}", account("ann")));
    for (field, value, words) in [
        ("/until", "2099-01-31", "for 1 hat, until 2099-01-31."),
        ("/until", "2099-02-30", "2099-02-30 is not a day of the calendar."),
        ("/give/count", "0", "A count is a whole number from 1 to 256, and 0 is none."),
        ("/give/count", "70000", "and 70000 is none."),
        ("/give/count", "1.5", "and 1.5 is none."),
        ("/limit", "-1", "A limit is a whole number from 1"),
        ("/limit", "twice", "and twice is none."),
    ] {
        let mut form =
            json!({"give": {"cards": ["gem"], "count": ""}, "get": {"cards": ["hat"]}, "limit": "", "until": ""});
        *form.pointer_mut(field).unwrap() = json!(value);
        let read = server.send("POST /page/rule", &[&cookie], &json!({ "form": form }).to_string()).1;
        assert!(words_of(read["html"].as_str().unwrap()).contains(words), "{value}: {read}");
        assert_eq!(read["action"].is_object(), value == "2099-01-31");
    }
}
