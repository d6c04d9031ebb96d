//! Tokens as themselves, sets and players' facts, from the command line and the API. The operator only deploys.

use muac::chain::Account;
use muac::interface::psp34::Id;
use muac::{Collection, Message, Prepared};
use muac_e2e_tests::cli::{Muac, block_on};
use muac_e2e_tests::server::{Server, eventually};
use muac_e2e_tests::table::{account, key};
use serde_json::{Value, json};

use crate::{Suite, named};

pub const ON_BOTH: Suite<fn(&Muac)> = named![two_players_swap_tokens_with_no_operator];

pub const ON_EMBEDDED: Suite<fn(&Muac)> = named![
    a_bid_for_a_collection_takes_later_mints_too,
    a_server_follows_tokens_and_answers_for_them,
    a_clearing_passes_tokens_round,
    a_look_alike_never_stands_for_a_collection,
    friends_are_their_players_own_word,
    tokens_sets_and_friends_move_to_a_new_vault,
    slips_with_tokens_are_explained,
    older_vaults_refuse_tokens,
    a_label_is_not_replaced_without_a_word,
];

/// alice has minted apes 1 to 3, and bob cats 1 to 3. Returns the two addresses.
pub fn apes_and_cats(muac: &Muac) -> [String; 2] {
    muac.ok("deploy --no-cards --as ferdie");
    [("apes", "alice"), ("cats", "bob")].map(|(name, minter)| {
        muac.ok(&format!("collection new {name} --as {minter}"));
        text(&muac.json(&format!("collection mint {name} --count 3 --as {minter}"))["collection"])
    })
}

fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

fn with_money(muac: &Muac, user: &str) {
    muac.ok("admin currency set native --yes");
    muac.ok(&format!("deposit --money 100 --as {user}"));
}

/// A collection of bob's with ids of 64 bits, which asks the receiver of a transfer, and that the vault doesn't admit.
fn foreign_collection(muac: &Muac, numbers: &[u64]) -> Account {
    block_on(async {
        let (chain, bob) = (muac.chain().await, key("bob"));
        let prepared = Prepared::instantiate(&chain, bob.account(), include_bytes!("../../asking/asking.wasm"));
        let collection = Collection::at(chain.clone(), prepared.await.unwrap().create(&bob).await.unwrap());
        for &number in numbers {
            collection.send(&bob, Message::new("mint", (account("bob"), Id::U64(number)))).await.unwrap();
        }
        collection.address()
    })
}

fn two_players_swap_tokens_with_no_operator(muac: &Muac) {
    muac.ok("deploy --no-cards --as ferdie");
    muac.ok("collection new apes --as alice");
    muac.ok("collection mint apes --count 2 --as alice");
    muac.ok(&format!("address add owls {}", foreign_collection(muac, &[8, 902, 903])));
    muac.ok("set add gold_crown owls#8 owls#902");
    muac.run("wish --any gold_crown --for apes#2 --as alice --yes").exits(0, "No exchange meets it now");
    muac.run("browse owls#902").exits(0, "alice gives apes#2");
    assert!(muac.json("browse owls#903")["takers"].is_null());

    muac.run("request apes#2 --offer owls#902 --as bob --yes").exits(1, "muac deposit 'owls#902'");
    muac.ok("deposit owls#902 owls#903 --as bob");
    muac.run("request apes#2 --offer owls#903 --as bob --yes").exits(1, "No exchange");
    let settled = muac.json("request --any apes --offer owls#902 --as bob --yes");
    assert_eq!([&settled["gets"], &settled["gives"]], [&json!({"apes#2": 1}), &json!({"owls#902": 1})]);
    assert_eq!(muac.holdings(), "alice 1 owls#902; bob 1 apes#2; bob 1 owls#903");

    assert_eq!(muac.json("withdraw owls#902 --as alice")["token"], "u64:902");
    muac.run("withdraw apes#2 --as alice").exits(1, "holds no apes#2");
    assert_eq!(muac.json("withdraw --all --as bob")["tokens"].as_array().unwrap().len(), 2);
    assert_eq!(muac.holdings(), "");
    muac.run("history").exits(0, "alice withdraws owls#902");
    muac.run("deposit owls#902 --as bob").exits(1, "belongs to alice");
    muac.ok("deposit --any owls --as alice");
    assert_eq!(muac.holdings(), "alice 1 owls#902");
}

fn a_bid_for_a_collection_takes_later_mints_too(muac: &Muac) {
    apes_and_cats(muac);
    with_money(muac, "bob");
    muac.run("wish --any apes --pay 20 --times 2 --as bob --yes").exits(0, "up to 2 times");
    muac.ok("collection mint apes --as alice");
    // The vault has never seen this token, and it is deposited and sold in one plan.
    muac.run("sell apes#4 --to-best-bid --as alice --yes").exits(0, "Settled");
    muac.run("sell apes#1 --price 15 --as alice --yes").exits(0, "Settled");
    muac.run("sell apes#2 --price 15 --as alice --yes").exits(0, "No exchange meets it now");
    assert_eq!(muac.holdings(), "alice 1 apes#2; bob 1 apes#1; bob 1 apes#4");
    assert_eq!(muac.json("status --as alice")["users"]["alice"]["money"], "35");

    muac.ok("deposit --any cats --all --as bob");
    muac.write("rules.muac", "Gives(Me, apes#2, u) :- Gives(v, 2 any cats, Me) limit 1");
    muac.ok("rules set rules.muac --as alice --yes");
    muac.ok("request apes#2 --offer cats#1 --offer cats#3 --out deal.json --as bob");
    muac.ok("submit deal.json --as bob --yes");
    assert_eq!(muac.json("status --as alice")["users"]["alice"]["holds"], json!({"cats#1": 1, "cats#3": 1}));
}

fn a_server_follows_tokens_and_answers_for_them(muac: &Muac) {
    let [apes, _] = apes_and_cats(muac);
    let server = Server::start(muac, "");
    let follows = || eventually("the server has followed", || server.get("/api/status").1 == muac.json("status"));
    muac.ok("set add odd cats#1 cats#3");
    muac.ok("wish --any odd --for apes#1 --as alice --yes");
    muac.ok("deposit cats#2 cats#3 --as bob");
    follows();
    // Each of these takes a new market.
    muac.ok("admin resource add gem");
    muac.ok(&format!("admin collection name {apes} primates --yes"));
    follows();

    let ask = |want: &str, offer: &str| {
        server.post("/api/request", &json!({"user": "bob", "want": [want], "offer": [offer]})).1["outcome"].clone()
    };
    assert_eq!([ask("apes#1", "cats#3"), ask("apes#1", "cats#2"), ask("apes#3", "cats#3")], ["found", "none", "none"]);
    muac.ok(&format!("request --any primates --offer cats#3 --prover {} --as bob --yes", server.url));
    follows();
    eventually("the index has the swap", || {
        server.get("/api/activity?card=apes%231").1["entries"][0]["transfers"].to_string().contains("cats#3")
    });
    assert_eq!(muac.holdings(), "alice 1 cats#3; bob 1 apes#1; bob 1 cats#2");
}

fn a_clearing_passes_tokens_round(muac: &Muac) {
    apes_and_cats(muac);
    muac.ok("collection mint cats --to charlie --as bob");
    muac.ok("set add odd cats#1 cats#3");
    muac.ok("wish --any odd --for apes#1 --later --as alice --yes");
    muac.ok("wish cats#4 --for cats#2 cats#3 --later --as bob --yes");
    muac.ok("wish --any apes --for cats#4 --later --as charlie --yes");
    assert_eq!(muac.json("clear --as dave --yes")["trades"], 3);
    assert_eq!(muac.holdings(), "alice 1 cats#3; bob 1 cats#2; bob 1 cats#4; charlie 1 apes#1");
}

fn a_look_alike_never_stands_for_a_collection(muac: &Muac) {
    let [apes, cats] = apes_and_cats(muac);
    let fake = foreign_collection(muac, &[1]);
    muac.ok(&format!("admin collection name {fake} apes --yes"));
    muac.ok("set add odd cats#1 cats#3");
    muac.ok("wish apes#1 --for cats#1 --later --as bob --yes");
    muac.ok("wish --any odd --for apes#2 --later --as alice --yes");
    muac.ok(&format!("deposit {fake}#1 --as bob"));
    // The address book comes first, so the operator's `apes` goes by its address.
    assert_eq!(muac.json("status --as bob")["users"]["bob"]["holds"], json!({"cats#1": 1, format!("{fake}#1"): 1}));

    muac.shell("muac address remove apes; muac address remove cats; muac set remove odd").exits(0, "");
    muac.run("rules show --as bob").exits(0, &format!("{apes}#1"));
    let theirs = muac.ok("rules show --as alice").stdout;
    let set = theirs.split("any ").nth(1).unwrap().split(',').next().unwrap();
    muac.run(&format!("wish --any {set} --for apes#1 --later --as bob --yes"))
        .exits(0, &format!("It has 2 tokens of the collection {cats}: 1, 3"))
        .exits(0, &format!("have named the collection {cats}"));
}

fn friends_are_their_players_own_word(muac: &Muac) {
    apes_and_cats(muac);
    muac.ok("admin predicate add friend --arity 2 --by-players");
    muac.ok("admin predicate add guild");
    muac.ok("deposit apes#1 --as alice");
    muac.write("gift.muac", "Gives(Me, any apes, u) :- with friend(Me, u)");
    muac.ok("rules set gift.muac --as alice --yes");
    muac.run("admin fact add friend alice bob").exits(2, "belongs to the players");
    muac.run("fact add guild --as bob").exits(2, "is the operator's");
    muac.ok("fact add friend alice --as bob");
    muac.shell("muac fact add friend bob --as alice; muac fact remove friend bob --as alice").exits(0, "");
    muac.run("request apes#1 --as bob --yes").exits(1, "No exchange");
    muac.ok("fact add friend bob --as alice");
    muac.ok("request apes#1 --as bob --yes");
    assert_eq!(muac.holdings(), "bob 1 apes#1");

    muac.ok("rules remove --all --as alice --yes");
    muac.ok("wish apes#2 --for cats#1 --only-for friend --as bob --yes");
    muac.shell("muac fact remove friend alice --as bob; muac deposit apes#2 --as alice").exits(0, "");
    muac.run("request cats#1 --offer apes#2 --as alice --yes").exits(1, "No exchange");
    muac.ok("fact add friend alice --as bob");
    muac.ok("request cats#1 --offer apes#2 --as alice --yes");
}

fn tokens_sets_and_friends_move_to_a_new_vault(muac: &Muac) {
    apes_and_cats(muac);
    muac.ok("admin predicate add friend --arity 2 --by-players");
    muac.ok("fact add friend bob --as alice");
    muac.ok("set add odd cats#1 cats#3");
    muac.ok("deposit apes#1 apes#2 --as alice");
    muac.write("rules.muac", "Gives(Me, apes#2, u) :- Gives(u, any odd, Me) with friend(Me, u) limit 1");
    muac.ok("rules set rules.muac --as alice --yes");
    // The set then has to come from the old vault.
    muac.ok("set remove odd");
    let old = text(&muac.json("status")["vault"]);
    let new = text(&muac.json("deploy --no-cards")["vault"]);
    muac.ok(&format!("admin copy --from {old} --yes"));
    muac.ok("deposit cats#2 cats#3 --as bob");
    muac.run(&format!("move --contract {old} --to {new} --as alice --yes")).exits(0, "2 tokens and 1 rule");
    muac.run("request apes#2 --offer cats#2 --as bob --yes").exits(1, "No exchange");
    muac.ok("request apes#2 --offer cats#3 --as bob --yes");
    assert_eq!(muac.holdings(), "alice 1 apes#1; alice 1 cats#3; bob 1 apes#2; bob 1 cats#2");
}

fn slips_with_tokens_are_explained(muac: &Muac) {
    apes_and_cats(muac);
    muac.ok("set add odd cats#1 cats#3");
    muac.ok("collection mint cats --count 198 --as bob");
    let all_cats: Vec<String> = (1..=201).map(|number| format!("cats#{number}")).collect();
    let block = muac.json("status")["block"].clone();
    for (command, status, words) in [
        ("deposit apes#9", 2, "has no token `apes#9`"),
        ("deposit apez#1", 2, "did you mean `apes`"),
        ("deposit apes#x", 2, "as in apes#17"),
        ("deposit apes#1 --count 2", 2, "takes no count"),
        ("deposit --any cats", 1, "found no"),
        ("withdraw --any apes", 1, "holds no"),
        ("wish --any oddd --for apes#1 --yes", 2, "did you mean `odd`"),
        ("wish cats#1 --for cats#2 --yes", 1, "has no cats#2 to give"),
        (&format!("wish {} --for apes#1 --yes", all_cats.join(" ")), 2, "make a set of the tokens"),
        ("set add odd cats#2", 2, "another set"),
        ("set add apes cats#2", 2, "a collection"),
        ("set add mixed cats#2 apes#1", 2, "all of one collection"),
        ("set add set_1 cats#2", 2, "start with `set_`"),
        ("collection new cats", 2, "`cats` stands for"),
        ("collection mint cats", 1, "only bob may mint"),
    ] {
        muac.run(&format!("{command} --as alice")).exits(status, words);
    }
    assert_eq!(muac.json("status")["block"], block);
}

fn older_vaults_refuse_tokens(_: &Muac) {
    for version in 1..=3 {
        let muac = Muac::new(None);
        muac.load_fixture(&format!("version-{version}"));
        muac.shell("muac collection new apes --as alice; muac collection mint apes --as alice").exits(0, "");
        for command in [
            "deposit apes#1 --as alice",
            "withdraw apes#1 --as alice",
            "request --any apes --as bob",
            "rules add Gives(Me,apes#1,u):- --as alice",
            "fact add friend bob --as alice",
            "admin predicate add pal --by-players",
        ] {
            muac.run(&format!("{command} --yes")).exits(2, &format!("of version {version}, which has no"));
        }
    }
}

fn a_label_is_not_replaced_without_a_word(muac: &Muac) {
    muac.shell("muac deploy; muac admin resource add gem ore; muac admin mint gem --to bob --count 2").exits(0, "");
    assert!(!muac.ok("admin label gem 1").stderr.contains("takes the label"));
    muac.run("admin label ore 1-2").exits(0, "this takes the label gem from 2 tokens");
}
