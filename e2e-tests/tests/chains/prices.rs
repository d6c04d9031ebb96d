//! A card has one price for a buyer, wherever it is shown, and no cap hides a way to it.

use std::fmt::Write;

use muac_e2e_tests::cli::Muac;
use muac_e2e_tests::server::{Server, eventually};
use muac_e2e_tests::table::account;
use serde_json::{Value, json};

use crate::collecting::{SHOP, dialog, each};
use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![
    every_place_shows_the_same_price,
    a_royalty_and_a_lot_have_a_price,
    payments_that_cancel_out_leave_no_past_price,
    a_price_that_is_not_proved_says_so,
    a_hard_price_is_the_same_from_the_tile_to_the_dialog,
    a_way_that_takes_more_than_another_is_left_out,
    a_thousand_cards_hide_no_way,
    nobodys_own_rule_is_their_price,
    the_hint_under_one_giver_buys_that_givers_copy,
    names_sort_as_people_count_and_each_list_has_its_pages,
];

/// Long enough for a proof on a busy machine. The screens keep their own limit, so they are asked until they have one.
const PATIENT: &str = "--time-limit 600";
const CARDS: [&str; 5] = ["axe", "bow", "cap", "gem", "orb"];

/// Five players with asks, lots, royalties, swaps and bids.
fn random_market(seed: u64) -> String {
    let (mut random, mut file) = (fastrand::Rng::with_seed(seed), "[users]\n".to_owned());
    for user in 0..5 {
        let (own, mut rules) = ([CARDS[user], CARDS[(user + random.usize(1..5)) % 5]], String::new());
        for card in own {
            let (other, amount) = (CARDS[(user + random.usize(1..5)) % 5], random.u32(2..40));
            let rule = match random.u32(..6) {
                0 => format!("Gives(Me, {card}, u) :- Gives(v, ${amount}.5, Me)"),
                1 => format!("Gives(Me, 2 {card}, u) :- Gives(v, ${amount}, Me)"),
                2 => format!("Gives(Me, {card}, u) :- Gives(v, ${amount}, Me), Gives(w, $2, @p0)"),
                3 => format!("Gives(Me, {card}, u) :- Gives(v, {other} | ${amount}, Me)"),
                4 => format!("Gives(Me, {card}, u) :- Gives(v, {other}, Me), Gives(w, $1, Me)"),
                _ => format!("Gives(Me, ${amount}, u) :- Gives(v, {other}, Me) limit 1"),
            };
            writeln!(rules, "{rule}").unwrap();
        }
        let ([first, second], money) = (own, random.u32(5..45));
        writeln!(
            file,
            "p{user} = {{ holds = {{ {first} = 2, {second} = 2 }}, money = {money}, rules = '''{rules}''' }}"
        )
        .unwrap();
    }
    file
}

/// The words that a person sees.
pub fn words_of(html: &str) -> String {
    html.split('<').filter_map(|part| Some(part.split_once('>')?.1)).collect()
}

fn number(amount: &Value) -> Option<f64> {
    amount.as_str().map(|text| text.parse().unwrap())
}

fn every_place_shows_the_same_price(_: &Muac) {
    let (mut bought, mut below_the_ask, mut too_dear) = (0, 0, 0);
    for seed in 1..=3 * std::env::var("MUAC_TEST_SCALE").map_or(1, |scale| scale.parse::<u64>().unwrap()) {
        let muac = &Muac::new(None);
        muac.deploy(&random_market(seed));
        let server = Server::start(muac, PATIENT);
        for user in ["p0", "p3"] {
            let shelf = |query: &str| server.get(&format!("/api/cards?user={user}&{query}")).1["cards"].take();
            let (tiles, balance) = (shelf(""), number(&server.get(&format!("/api/users/{user}/cards")).1["money"]));
            let tiles = tiles.as_array().unwrap();
            let price_of = |tile: &Value| number(&tile["price"]["amount"]);
            let names_within = |most: Option<f64>| {
                each(
                    &tiles.iter().filter(|it| price_of(it).is_some() && price_of(it) <= most).cloned().collect(),
                    "/resource",
                )
            };
            assert_eq!(each(&shelf("show=affordable"), "/resource"), names_within(balance), "seed {seed}");
            let mut ascending: Vec<&Value> = tiles.iter().collect();
            ascending.sort_by(|a, b| price_of(a).unwrap_or(f64::MAX).total_cmp(&price_of(b).unwrap_or(f64::MAX)));
            assert_eq!(shelf("sort=price"), json!(ascending), "seed {seed}");

            for tile in tiles {
                let (card, price) = (tile["resource"].as_str().unwrap(), &tile["price"]["amount"]);
                let case = format!("seed {seed}, {card} for {user}");
                let ways = server.get(&format!("/api/cards/{card}/ways?user={user}")).1;
                assert_eq!(ways["prices"][card], tile["price"], "{case}");
                let is_purchase = |way: &&Value| way["kind"] == "money" && way["net"]["gives"] == json!({});
                let purchases: Vec<&Value> =
                    ways["ways"][card].as_array().into_iter().flatten().filter(is_purchase).collect();
                let body =
                    json!({"user": user, "want": [card], "pay": "1000", "without_rules": true, "cheapest": true});
                let answer = server.post("/api/request", &body).1;
                let Some(figure) = price.as_str() else {
                    assert!(
                        tile["lowest_ask"].is_null() && purchases.is_empty() && answer["outcome"] == "none",
                        "{case}"
                    );
                    continue;
                };
                assert_eq!(tile["price"]["cheapest"], true, "{case}");
                assert_eq!(
                    each(&shelf(&format!("max_price={figure}")), "/resource"),
                    names_within(number(price)),
                    "{case}"
                );
                let ask = number(&tile["lowest_ask"]["amount"]).unwrap_or(f64::MAX);
                assert!(number(price) <= Some(ask), "{case}");
                below_the_ask += usize::from(number(price) < Some(ask));
                for (path, words) in [(format!("/?q={card}"), "Price "), (format!("/card?name={card}"), "Price")] {
                    let shown = || words_of(&server.screen(user, &path));
                    eventually(&case, || {
                        shown().contains(&format!("{words}{figure} UNIT")) && !shown().contains("or less")
                    });
                }
                if number(price) > balance {
                    assert!(purchases.is_empty() && answer["outcome"] == "none", "{case}");
                    too_dear += 1;
                } else if figure != "0" {
                    let [way] = purchases[..] else { panic!("{case}: {ways}") };
                    assert_eq!([&way["net"]["pays"], &answer["net"]["pays"]], [price, price], "{case}");
                    assert!(!is_purchase(&&tile["way"]) || tile["way"]["net"]["pays"] == *price, "{case}");
                    let action =
                        json!({"do": "settle", "want": [card], "offer": [], "pay": way["pay"], "without_rules": true});
                    let asked = words_of(&dialog(&server, account(user), &action));
                    assert!(asked.contains(&format!("You give{figure} UNIT")), "{case}: {asked}");
                    bought += 1;
                }
            }
        }
    }
    assert!(bought > 0 && below_the_ask > 0 && too_dear > 0, "{bought}, {below_the_ask} and {too_dear}");
}

fn a_royalty_and_a_lot_have_a_price(muac: &Muac) {
    muac.deploy(include_str!("../../markets/royalty.toml"));
    muac.run("browse gem").exits(0, "lowest ask   30 UNIT, by ann");
    muac.run("browse ore").exits(0, "lowest ask   50 UNIT for 5, by dee");
    let server = Server::start(muac, PATIENT);
    assert_eq!(each(&server.get("/api/cards?user=ben&show=affordable").1["cards"], "/price/amount"), "30 50");
    assert_eq!(each(&server.get("/api/cards").1["cards"], "/price/amount"), "30 50");
    muac.run("request gem --pay 100 --as ben --yes")
        .exits(0, "The cheapest fair exchange")
        .exits(0, "ben gives 30 UNIT");
    muac.ok("deposit --money 25 --as ben");
    muac.ok("request ore --pay 100 --as ben --yes");
    let sale = |card: &str| server.get(&format!("/api/cards/{card}/sales")).1[0].clone();
    eventually("both sales are indexed", || sale("ore").is_object());
    assert_eq!(
        ["gem", "ore"].map(|it| (sale(it)["price"].take(), sale(it)["copies"].take())),
        [(json!("30"), json!(1)), (json!("50"), json!(5))]
    );
}

fn payments_that_cancel_out_leave_no_past_price(muac: &Muac) {
    muac.deploy(include_str!("../../markets/price-without-money.toml"));
    muac.ok("request gem --pay 1000000 --as ben --yes");
    let server = Server::start(muac, "");
    eventually("the exchange is indexed", || server.get("/api/activity").1["entries"][0]["kind"] == "exchange");
    for card in ["gem", "hat"] {
        assert_eq!(server.get(&format!("/api/cards/{card}/sales")).1, json!([]));
    }
}

fn a_price_that_is_not_proved_says_so(muac: &Muac) {
    muac.deploy(
        "[users]
        me.money = 50
        ann = { holds.sword = 1, rules = 'Gives(Me, sword, u) :- Gives(v, gem | $30, Me)' }
        ben = { holds.gem = 1, rules = 'Gives(Me, gem, u) :- Gives(v, $4, Me)' }",
    );
    let request = json!({"user": "me", "want": ["sword"], "pay": "50", "cheapest": true});
    let (hasty, patient) = (Server::start(muac, "--time-limit 0"), Server::start(muac, PATIENT));
    for (server, amount, is_proved) in [(&hasty, "30", false), (&patient, "4", true)] {
        let (price, answer) =
            (server.get("/api/cards?q=sword").1["cards"][0]["price"].take(), server.post("/api/request", &request).1);
        assert_eq!(price, json!({"amount": amount, "cheapest": is_proved}));
        assert_eq!([&answer["net"]["pays"], &answer["cheapest"]], [&json!(amount), &json!(is_proved)]);
    }
    assert!(words_of(&hasty.screen("me", "/?sort=price")).contains("Price 30 UNIT or less"));
    assert!(words_of(&hasty.screen("me", "/card?name=sword&pay=30")).contains("may find a cheaper one"));
    muac.run("request sword --pay 50 --time-limit 0 --as me").exits(1, "may find a cheaper one");
}

/// The demo's dragon takes far longer to prove than this server allows, so each search may end somewhere else.
fn a_hard_price_is_the_same_from_the_tile_to_the_dialog(muac: &Muac) {
    let server = Server::start(muac, "--demo --time-limit 0.3");
    let tile = || server.get("/api/cards?user=alice&sort=price&q=dragon").1["cards"][0]["price"]["amount"].take();
    let deposit =
        json!({"player": account("alice"), "has_wallet": false, "action": {"do": "deposit_money", "amount": "200"}});
    let asked = server.post("/page/jobs", &deposit).1;
    server.post(
        &format!("/page/jobs/{}", asked["id"].as_str().unwrap()),
        &json!({"number": asked["number"], "agrees": true}),
    );
    let first = tile();
    let price = server.get("/api/cards/ember_dragon/ways?user=alice").1["prices"]["ember_dragon"]["amount"].take();
    assert!(number(&price) <= number(&first) && tile() == price, "{first} and {price}");
    let found = server.get(&format!("/api/cards?user=alice&max_price={}", price.as_str().unwrap())).1;
    assert!(each(&found["cards"], "/resource").contains("ember_dragon"));
    let action = json!({"do": "settle", "want": ["ember_dragon"], "offer": [], "pay": price, "without_rules": true});
    let asked = words_of(&dialog(&server, account("alice"), &action));
    assert!(asked.contains(&format!("You give{} UNIT", price.as_str().unwrap())), "{price}: {asked}");
}

fn a_way_that_takes_more_than_another_is_left_out(muac: &Muac) {
    muac.deploy(
        "users.me = { holds = { pin = 1, cap = 1 }, money = 9 }
        users.ann = { holds.bow = 1, rules = '''Gives(Me, bow, u) :- Gives(v, $5, Me)
                                                Gives(Me, bow, u) :- Gives(v, pin, Me), Gives(w, $4, Me)
                                                Gives(Me, bow, u) :- Gives(v, cap, Me), Gives(w, $6, Me)''' }",
    );
    assert_eq!(each(&Server::start(muac, PATIENT).get("/api/cards/bow/ways?user=me").1["ways"]["bow"], "/pay"), "5 4");
}

/// The bow goes for money or for any of twenty cards. The last card gets the axe, and nine copies of another the orb.
fn a_thousand_cards_hide_no_way(muac: &Muac) {
    let cards: Vec<String> = (1000..2000).map(|number| format!("c{number}")).collect();
    let accepted: Vec<&str> = cards.iter().step_by(50).map(String::as_str).collect();
    muac.deploy(&format!(
        "[users]
        me = {{ money = 9, holds = {{ {} = 1, zinc = 9 }} }}
        ann = {{ holds = {{ bow = 1, axe = 1, orb = 1 }}, rules = '''Gives(Me, bow, u) :- Gives(v, {} | $5, Me)
                                                                   Gives(Me, axe, u) :- Gives(v, c1999, Me)
                                                                   Gives(Me, orb, u) :- Gives(v, 9 zinc, Me)''' }}",
        cards.join(" = 1, "),
        accepted.join(" | "),
    ));
    let server = Server::start(muac, PATIENT);
    let ways = |card: &str| server.get(&format!("/api/cards/{card}/ways?user=me")).1["ways"][card].take();
    let bow = ways("bow");
    let mut offers: Vec<&str> = bow.as_array().unwrap().iter().filter_map(|it| it["offer"][0].as_str()).collect();
    offers.sort_unstable();
    assert_eq!((offers, &bow[20]["pay"]), (accepted.clone(), &json!("5")));
    assert_eq!([each(&ways("axe"), "/offer/0"), each(&ways("orb"), "/offer/8")], ["c1999", "zinc"]);
    assert_eq!(each(&server.get("/api/cards?user=me&show=available").1["cards"], "/resource"), "axe bow orb");
    eventually("the way to pay is in sight", || {
        let page = server.screen("me", "/card?name=bow");
        page.split("id=\"more-ways\"").next().unwrap().contains("pay=5") && words_of(&page).contains("14 more ways")
    });
    let browsed = muac.json(&format!("browse --as me {PATIENT}"));
    assert_eq!(
        (each(&browsed["offers"], "/resource"), &browsed["untried"]),
        (accepted.join(" ") + " c1999", &json!([]))
    );
    let hasty = muac.run("browse --as me --time-limit 0 --json");
    assert_eq!(hasty.json()["untried"].as_array().unwrap().len(), 1001, "{}", hasty.stderr);
}

fn nobodys_own_rule_is_their_price(muac: &Muac) {
    muac.deploy(SHOP);
    let server = Server::start(muac, PATIENT);
    for (user, price) in [("me", "9"), ("ann", "12")] {
        let tile = server.get(&format!("/api/cards?user={user}&q=bow")).1["cards"][0].take();
        assert_eq!([&tile["price"]["amount"], &tile["lowest_ask"]["amount"]], [price, price]);
        assert_eq!(muac.json(&format!("browse bow --as {user}"))["lowest_ask"]["amount"], price);
    }
}

fn the_hint_under_one_giver_buys_that_givers_copy(muac: &Muac) {
    muac.deploy(&format!("{SHOP}\ndee.money = 1"));
    // This would get ann's copy, and not ben's.
    muac.ok("admin mint pin --to dee");
    let server = Server::start(muac, PATIENT);
    let hint = "With 11 UNIT more in the vault";
    eventually(hint, || words_of(&server.screen("dee", "/card?name=bow&from=ben")).contains(hint));
    muac.ok("deposit --money 11 --as dee");
    let body = json!({"user": "dee", "want": ["bow"], "pay": "12", "from": "ben"});
    eventually("it buys that copy", || server.post("/api/request", &body).1["outcome"] == "found");
}

fn names_sort_as_people_count_and_each_list_has_its_pages(muac: &Muac) {
    let cards: Vec<String> = (1..=30).map(|number| format!("\"Ape #{number}\"")).collect();
    muac.deploy(&format!("users.me.holds = {{ {} = 1 }}", cards.join(" = 1, ")));
    muac.shell("muac withdraw 'Ape #7' --as me").exits(0, "");
    let server = Server::start(muac, "");
    assert!(each(&server.get("/api/cards").1["cards"], "/resource").starts_with("Ape #1 Ape #2 Ape #3 "));
    for path in ["/cards?inside=2", "/cards?inside=9"] {
        let page = words_of(&server.screen("me", path));
        assert!(["Page 2 of 2", "Withdraw Ape #26", "Deposit Ape #7"].iter().all(|it| page.contains(it)), "{page}");
        assert!(!page.contains("Withdraw Ape #25") && !page.contains("Next"), "{page}");
    }
    assert!(words_of(&server.screen("me", "/?page=7")).contains("Ape #30"));
}
