//! Whole collections: their catalogs, the sets that their traits make, and what the API says of them.

use muac_e2e_tests::cli::{Muac, block_on};
use muac_e2e_tests::server::{Server, eventually};
use muac_e2e_tests::table::account;
use serde_json::{Value, json};

use crate::tokens::apes_and_cats;
use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![
    a_collections_catalog_is_filled_and_resumed,
    traits_make_sets,
    the_api_lists_collections_and_their_tokens,
    a_collections_feed_has_its_own_tokens_alone,
    a_sale_with_a_royalty_meets_a_bid,
    a_best_bid_pays_the_royalty_that_it_has_room_for,
    a_royalty_that_cannot_be_used_is_explained,
    the_inbox_has_the_offers_that_can_be_honoured,
    the_inbox_has_direct_swaps_with_no_time_to_search,
];

/// The cats' catalog is in `art`. Cats 1 and 3 have a gold crown, and cat 2 has markup for a hat.
pub fn with_art(muac: &Muac) -> [String; 2] {
    let [apes, cats] = apes_and_cats(muac);
    muac.shell(&format!("mkdir -p art/{cats}")).exits(0, "");
    for (number, hat, fur) in
        [(1, "Gold crown", "red"), (2, "<img src=x onerror=alert(1)>", "red"), (3, "Gold crown", "blue")]
    {
        let attributes = json!([{"trait_type": "hat", "value": hat}, {"trait_type": "fur", "value": fur}]);
        muac.write(
            &format!("art/{cats}/{number}.json"),
            json!({"name": "apes#1", "attributes": attributes}).to_string(),
        );
    }
    [apes, cats]
}

fn a_collections_catalog_is_filled_and_resumed(muac: &Muac) {
    let [apes, _] = apes_and_cats(muac);
    let uri = r#"data:application/json,{"attributes":[{"trait_type":"number","value":"{id}"}]}"#;
    let fill = |flags: &str| muac.json(&format!("admin catalog art --collection apes --uri {uri} {flags}"));
    assert_eq!(fill("--ids 2")["written"], json!(["apes#2"]));
    let all = fill("");
    assert_eq!([&all["written"], &all["kept"]], [&json!(["apes#1", "apes#3"]), &json!(["apes#2"])]);
    let set = muac.json("set add third --collection apes --trait number=3 --catalog art");
    assert_eq!([&set["members"], &set["collection"]], [&json!(["3"]), &json!(apes)]);
}

fn traits_make_sets(muac: &Muac) {
    with_art(muac);
    let flags = "--any cats --trait 'hat=gold crown' --catalog art";
    muac.shell(&format!("muac wish {flags} --for apes#1 --as alice --yes")).exits(0, "the set cats_hat_gold_crown");
    muac.run("rules show --as alice").exits(0, "any cats_hat_gold_crown");
    muac.shell(&format!("muac deposit {flags} --trait fur=blue --as bob")).exits(0, "Deposited cats#3");
    muac.ok("request apes#1 --offer cats#3 --as bob --yes");
    muac.run("set add x --collection cats --trait fur=rex --catalog art").exits(2, "did you mean `fur: red`");
    muac.run("set add x --collection cats --trait fur=red --trait fur=blue --catalog art").exits(2, "all these traits");
    muac.run("set add x --collection apes --trait fur=red --catalog art").exits(2, "no token of the collection");
}

fn the_api_lists_collections_and_their_tokens(muac: &Muac) {
    let [_, cats] = with_art(muac);
    muac.ok(&format!("admin collection name {cats} cats --yes"));
    muac.ok("admin currency set native --yes");
    muac.ok("deposit apes#1 --money 50 --as alice");
    let server = Server::start(muac, "--catalog art");
    muac.shell("muac sell cats#3 --price 30 --as bob --yes; muac wish --any cats --pay 9 --as alice --yes")
        .exits(0, "");
    eventually("the bid shows", || server.get("/api/collections").1["collections"][0]["best_bid"]["amount"] == "9");
    let listed = server.get("/api/collections").1["collections"].clone();
    assert_eq!(listed.as_array().unwrap().len(), 1, "a collection that the operator hasn't named is listed");
    assert_eq!([&listed[0]["name"], &listed[0]["floor"]["amount"]], ["cats", "30"]);

    let names = |query: &str| -> Vec<Value> {
        let answer = server.get(&format!("/api/collections/cats/tokens?{query}")).1;
        answer["tokens"].as_array().unwrap().iter().map(|token| token["resource"].clone()).collect()
    };
    assert_eq!(names(""), ["cats#1", "cats#2", "cats#3"]);
    assert_eq!(names("q=2"), ["cats#2"]);
    assert_eq!(names("trait=hat:%20Gold%20crown&sort=price"), ["cats#3", "cats#1"]);
    assert_eq!(names("user=alice&show=available"), ["cats#3"]);
    assert_eq!(server.get(&format!("/api/collections/{cats}/tokens")).1["traits"]["fur: red"], 2);
    let inbox = server.get("/api/users/bob/inbox").1;
    assert_eq!([&inbox["bids"][0]["resource"], &inbox["bids"][0]["highest_bid"]["amount"]], ["cats#3", "9"]);
    assert_eq!(server.get("/api/collections/dogs/tokens").0, 404);
}

fn a_collections_feed_has_its_own_tokens_alone(muac: &Muac) {
    apes_and_cats(muac);
    let server = Server::start(muac, "");
    let feed = |query: &str| server.get(&format!("/api/activity?{query}")).1;
    let kinds = |query: &str| -> Vec<Value> {
        feed(query)["entries"].as_array().unwrap().iter().map(|entry| entry["kind"].clone()).collect()
    };
    assert_eq!(feed("collection=cats")["entries"], json!([]));

    muac.ok("deposit apes#2 --as alice");
    muac.ok("wish --any cats --for apes#1 --as alice --yes");
    muac.ok("deposit cats#3 --as bob");
    muac.ok("request apes#1 --offer cats#3 --as bob --yes");
    muac.ok("withdraw cats#3 --as alice");
    eventually("all is indexed", || kinds("").len() == 5);
    assert_eq!(kinds("collection=apes"), ["exchange", "deposit", "deposit"]);
    assert_eq!(kinds("collection=cats"), ["withdrawal", "exchange", "deposit"]);
    let older = feed("collection=cats&limit=2")["before"].clone();
    assert_eq!(kinds(&format!("collection=cats&before={older}")), ["deposit"]);
    assert_eq!(server.get("/api/activity?collection=dogs").0, 404);
    assert_eq!(server.get("/api/activity?collection=cats&user=bob").0, 400);
}

/// As [`with_art`], with a currency and a royalty of 5% on the cats for eve. alice has 100 in the vault.
pub fn with_a_royalty(muac: &Muac) -> [String; 2] {
    let [apes, cats] = with_art(muac);
    let royalty = json!({"name": "Cats", "seller_fee_basis_points": 500, "fee_recipient": account("eve").to_string()});
    muac.write(&format!("art/{cats}/collection.json"), format!("\u{feff}{royalty}\r\n"));
    muac.ok("admin currency set native --yes");
    muac.ok("deposit --money 100 --as alice");
    [apes, cats]
}

/// Those of alice, bob and eve.
pub fn balances(muac: &Muac) -> [Value; 3] {
    ["alice", "bob", "eve"].map(|user| muac.json(&format!("status --as {user}"))["users"][user]["money"].take())
}

fn a_sale_with_a_royalty_meets_a_bid(muac: &Muac) {
    with_a_royalty(muac);
    muac.run("sell cats#1 --price 30 --catalog art --as bob --yes").exits(0, "1.5 UNIT is a royalty for");
    assert_eq!(muac.json("browse cats#1")["lowest_ask"]["amount"], "30");
    muac.run("wish cats#1 --pay 29.99 --catalog art --as alice --yes").exits(0, "No exchange meets it");
    muac.run("wish cats#1 --pay 30 --replace --catalog art --as alice --yes").exits(0, "Settled");
    assert_eq!(balances(muac), ["70", "28.5", "1.5"]);

    // The bid comes first here, and meets a sale at its whole amount whether or not the seller declines.
    muac.ok("wish --any cats --pay 20 --times 2 --catalog art --as alice --yes");
    assert_eq!(muac.json("browse cats#2")["highest_bid"]["amount"], "20");
    muac.run("sell cats#2 --price 20 --catalog art --no-royalty --as bob --yes").exits(0, "Settled");
    assert_eq!(balances(muac), ["50", "48.5", "1.5"]);
    muac.run("sell cats#3 --price 10 --catalog art --as bob --yes").exits(0, "Settled");
    assert_eq!(balances(muac), ["40", "58", "2"]);
}

fn a_best_bid_pays_the_royalty_that_it_has_room_for(muac: &Muac) {
    with_a_royalty(muac);
    muac.ok("wish --any cats --pay 20 --times 2 --catalog art --as alice --yes");
    muac.ok("sell cats#1 --to-best-bid --catalog art --as bob --yes");
    assert_eq!(balances(muac), ["80", "19", "1"]);
    muac.ok("sell cats#2 --to-best-bid --as bob --yes");
    assert_eq!(balances(muac), ["60", "39", "1"]);
    muac.ok("wish cats#3 --pay 10 --as alice --yes");
    muac.run("sell cats#3 --to-best-bid --catalog art --as bob --yes").exits(0, "no room for the collection's royalty");
    assert_eq!(balances(muac), ["50", "49", "1"]);
    assert_eq!(muac.json("rules show --as bob")["rules"], json!([]));
}

fn a_royalty_that_cannot_be_used_is_explained(muac: &Muac) {
    let [_, cats] = with_a_royalty(muac);
    let sale = "sell cats#1 --price 30 --for apes#1 --catalog art --as bob --yes";
    muac.run(sale).exits(2, "decline the royalty");
    muac.ok(&format!("{sale} --no-royalty"));
    for (fields, words) in [
        (json!({"seller_fee_basis_points": 500, "fee_recipient": "0x12"}), "`fee_recipient` has to be the address"),
        (json!({"seller_fee_basis_points": 9000}), "at most 5000"),
    ] {
        muac.write(&format!("art/{cats}/collection.json"), fields.to_string());
        muac.run("sell cats#2 --price 30 --catalog art --as bob --yes").exits(0, words);
    }
}

fn the_inbox_has_the_offers_that_can_be_honoured(muac: &Muac) {
    with_a_royalty(muac);
    muac.ok("admin predicate add friend --arity 2 --by-players --as ferdie");
    muac.ok("deposit apes#1 apes#2 --as alice");
    muac.ok("deposit cats#1 cats#2 --money 3 --as bob");
    muac.write(
        "offers.muac",
        "Gives(Me, apes#1, u), Gives(Me, apes#2, u), Gives(Me, $5, w) :- Gives(v, cats#1, Me) limit 1
         Gives(Me, apes#1 | apes#3, u) :- Gives(v, any cats, Me), Gives(w, $3, Me) limit 1
         Gives(Me, apes#2, u) :- Gives(v, any cats, Me), Gives(w, $4, Me) limit 1
         Gives(Me, apes#2, u), Gives(Me, $9, w) :- Gives(v, cats#2, Me) with friend(Me, u) limit 1",
    );
    muac.ok("rules add offers.muac --as alice --yes");
    let server = Server::start(muac, "");
    let inbox = || server.get("/api/users/bob/inbox").1;
    let bundle = json!({"user": "alice", "takes": ["cats#1"], "gets": ["apes#1", "apes#2"], "earns": "5"});
    let dearer = json!({"user": "alice", "takes": ["cats#1", "cats#2"], "gets": ["apes#1"], "pays": "3"});
    assert_eq!([&inbox()["bargains"], &inbox()["swaps"]], [&json!([bundle, dearer]), &json!([])]);
    muac.ok("fact add friend bob --as alice --yes");
    eventually("the offer for friends shows", || inbox()["bargains"][2]["earns"] == "9");

    let plan = |fields: Value| {
        let mut body =
            json!({"user": "bob", "action": "accept_bargain", "card": "cats#1", "gets": ["apes#1", "apes#2"]});
        body.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
        server.post("/api/plan", &body)
    };
    let (status, planned) = plan(json!({"earns": "5"}));
    assert_eq!((status, planned["calls"].as_array().unwrap().len()), (200, 3), "{planned}");
    assert_ne!(plan(json!({"earns": "5.01"})).0, 200);
    assert_eq!(plan(json!({"earns": "5", "pays": "1"})).0, 400);
    assert_eq!(plan(json!({"gets": []})).0, 400);
}

fn the_inbox_has_direct_swaps_with_no_time_to_search(muac: &Muac) {
    apes_and_cats(muac);
    muac.ok("wish --any cats --for apes#1 apes#2 --as alice --yes");
    muac.ok("deposit cats#3 --as bob");
    let mut limits = muac::flow::Wanted::new(Vec::new());
    limits.time_limit = std::time::Duration::ZERO;
    let snapshot = block_on(async { muac.client().await.game(None).await.unwrap().snapshot().await.unwrap() });
    let inbox = snapshot.inbox(snapshot.find_user(account("bob")).unwrap(), &limits, &false.into()).unwrap();
    assert_eq!(json!([inbox.swaps[0].resource, inbox.swaps[0].gets]), json!(["cats#3", ["apes#1", "apes#2"]]));
    assert_eq!(inbox.untried, ["cats#3"]);
}
