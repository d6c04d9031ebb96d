//! What earlier releases have stored and printed, and moving from their vaults to a new one.

use muac::interface::psp34::Id;
use muac::{Prepared, Vault};
use muac_e2e_tests::cli::{Muac, block_on};
use muac_e2e_tests::server::{Server, eventually};
use muac_e2e_tests::table::key;
use serde_json::{Value, json};

use crate::transactions::asking_collection;
use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![
    the_released_json_stands,
    the_newer_commands_work_on_a_vault_of_version_1,
    a_player_moves_to_a_new_vault,
    a_move_that_stopped_is_finished,
    a_met_wish_in_the_new_vault_hides_no_open_one,
    data_of_version_2_opens,
    data_of_version_3_opens,
    data_of_version_4_opens,
    a_vault_with_foreign_code_is_warned_of,
];

/// Fields whose values differ from run to run, or are sentences for people.
const BY_TYPE_ONLY: [&str; 9] =
    ["time", "ref_time", "proof_size", "help", "message", "error", "script", "derivation", "steps"];

/// Later releases may add fields, and change nothing else.
fn assert_stands(released: &Value, now: &Value, path: &str, is_by_type: bool) {
    match (released, now) {
        (Value::Object(fields), Value::Object(new)) => {
            for (name, value) in fields {
                let now = new.get(name).unwrap_or_else(|| panic!("{path}.{name} is gone"));
                assert_stands(
                    value,
                    now,
                    &format!("{path}.{name}"),
                    is_by_type || BY_TYPE_ONLY.contains(&name.as_str()),
                );
            }
        }
        (Value::Array(items), Value::Array(new)) if items.len() == new.len() => {
            items.iter().zip(new).for_each(|(item, now)| assert_stands(item, now, &format!("{path}[]"), is_by_type));
        }
        _ if is_by_type => assert_eq!(std::mem::discriminant(released), std::mem::discriminant(now), "{path}"),
        _ => assert_eq!(released, now, "{path}"),
    }
}

/// The snapshot holds each command with what the first release printed for it, starting from `fixtures/version-1`.
fn the_released_json_stands(muac: &Muac) {
    muac.load_fixture("version-1");
    let snapshot: Vec<Value> = serde_json::from_str(include_str!("../../fixtures/released/json-1.json")).unwrap();
    for entry in &snapshot {
        let line = entry["run"].as_str().unwrap();
        let run = muac.shell(line).exits(entry["status"].as_i64().unwrap() as i32, "");
        // A new contract's address is random.
        assert_stands(&entry["json"], &run.json(), line, line.contains("deploy"));
    }
}

fn the_newer_commands_work_on_a_vault_of_version_1(muac: &Muac) {
    muac.load_fixture("version-1");
    assert!(!muac.run("status").exits(0, "version 1,").stderr.contains("warning"));
    muac.run("rules add Gives(Me,spell_book,u):-Gives(v,light_weapon|heavy_weapon,Me) --as alice --yes")
        .exits(2, "version 1, which has no rules with choices");
    muac.run("wish light_weapon heavy_weapon --for spell_book --as alice --yes").exits(2, "version 1");
    muac.run("admin resource seal spell_book --yes").exits(2, "version 1");
    muac.write("players.csv", "player,card,count\ndora,spell_book,2\n");
    muac.ok("admin load players.csv --yes");
    let server = Server::start(muac, "");
    muac.run("wish light_weapon --for spell_book --as dora --yes").exits(0, "Settled");
    muac.ok("clear --yes");
    eventually("the server has followed", || server.get("/api/status").1 == muac.json("status"));

    let collection = asking_collection(muac, &[Id::U64(1)]);
    muac.ok(&format!("admin label spell_book 1 --collection {collection}"));
    let block = muac.json("status")["block"].clone();
    muac.run(&format!("deposit spell_book --collection {collection} --as bob"))
        .exits(1, "which a vault of version 1 forbids");
    assert_eq!(muac.json("status")["block"], block, "an approval was paid for");
}

/// Returns the flags that move a player from the fixture's vault to a new one, which takes nothing yet, and its cards.
fn old_and_new(muac: &Muac) -> (String, String) {
    muac.load_fixture("version-1");
    let old = muac.json("status");
    let new = muac.json("deploy --no-cards")["vault"].clone();
    // In another order than in the old vault, so that the ids differ.
    muac.ok("admin resource add healing_potion heavy_weapon light_weapon spell_book");
    let cards = old["collections"].as_object().unwrap().keys().next().unwrap().clone();
    (format!("--contract {} --to {} --as carl --yes", old["vault"].as_str().unwrap(), new.as_str().unwrap()), cards)
}

fn label_as_in_old(muac: &Muac, flags: &str) -> Value {
    let carl =
        muac.json(&format!("status {} --as carl", flags.split(" --to").next().unwrap()))["users"]["carl"].clone();
    for (resource, tokens) in carl["tokens"].as_object().unwrap() {
        tokens
            .as_array()
            .unwrap()
            .iter()
            .for_each(|it| drop(muac.ok(&format!("admin label {resource} {}", it["token"].as_str().unwrap()))));
    }
    carl
}

fn assert_moved(muac: &Muac, flags: &str, before: &Value) {
    let (after, texts) = (&muac.json("status --as carl")["users"]["carl"], |user: &Value| {
        user["rules"].as_array().unwrap().iter().map(|it| it["text"].clone()).collect::<Vec<_>>()
    });
    assert_eq!((&after["holds"], texts(after)), (&before["holds"], texts(before)));
    let old = &muac.json(&format!("status {} --as carl", flags.split(" --to").next().unwrap()))["users"]["carl"];
    assert_eq!([&old["holds"], &old["rules"]], [&json!({}), &json!([])]);
    muac.run(&format!("move {flags}")).exits(0, "Nothing is left to move");
}

fn a_player_moves_to_a_new_vault(muac: &Muac) {
    let (flags, cards) = old_and_new(muac);
    muac.ok("admin predicate add is_paladin");
    muac.run(&format!("move {flags}")).exits(1, "the new vault doesn't take token");
    let old = flags.split(' ').nth(1).unwrap();
    let (all, copy) = (muac.json(&format!("status --contract {old}")), format!("admin copy --from {old} --yes"));
    muac.ok(&copy);
    assert_eq!(muac.json(&copy)["block"], Value::Null);
    let new = muac.json("status");
    assert_eq!([&new["facts"], &new["collections"]], [&all["facts"], &json!({ cards: null })]);
    let before = muac.json(&format!("status --contract {old} --as carl"))["users"]["carl"].clone();
    muac.run(&format!("move {flags}")).exits(0, "at most 2 times");
    assert_moved(muac, &flags, &before);
    assert_eq!(muac.json("status --as carl")["users"]["carl"]["tokens"], before["tokens"]);
}

/// Signs one transaction, and declines the next.
pub struct Tiring(pub muac::chain::Signer, pub std::sync::atomic::AtomicUsize);

#[async_trait::async_trait]
impl muac::chain::Wallet for Tiring {
    fn account(&self) -> muac::chain::Account {
        self.0.account()
    }
    async fn sign(&self, _: &muac::chain::Payload) -> Result<muac::chain::Signature, muac::chain::ChainError> {
        unreachable!("the embedded chain takes the key")
    }
    fn key(&self) -> Option<&muac::chain::Signer> {
        (self.1.fetch_add(1, std::sync::atomic::Ordering::SeqCst) == 0).then_some(&self.0)
    }
}

/// A wallet that declines after some signatures stops the move at each of its steps in turn.
fn a_move_that_stopped_is_finished(muac: &Muac) {
    let (flags, cards) = old_and_new(muac);
    muac.ok("admin predicate add is_paladin");
    muac.ok(&format!("admin collection add {cards}"));
    let before = label_as_in_old(muac, &flags);
    let runs = block_on(async {
        let (client, old) = (muac.client().await, flags.split(' ').nth(1).unwrap().parse().unwrap());
        let (old, new) = (client.game(Some(old)).await.unwrap(), client.game(None).await.unwrap());
        let mut runs = 1;
        while let Err(halted) =
            old.plan_move(key("carl").account(), &new).await.unwrap().sign(&Tiring(key("carl"), 0.into()), |_| {}).await
        {
            assert!(halted.is_resumable && halted.done.len() == 1 && runs < 20, "{halted:?}");
            runs += 1;
        }
        runs
    });
    assert!(runs > 5);
    assert_moved(muac, &flags, &before);
}

fn a_met_wish_in_the_new_vault_hides_no_open_one(muac: &Muac) {
    const MARKET: &str = "users.ann = { holds.gem = 1, rules = 'Gives(Me, gem, u) :- Gives(v, ore, Me) limit 1' }\nusers.ben.holds.ore = 1";
    let vault = || muac.json("status")["vault"].as_str().unwrap().to_owned();
    muac.deploy(MARKET);
    let old = vault();
    muac.deploy(MARKET);
    muac.ok("request gem --offer ore --as ben --yes");
    muac.ok(&format!("admin copy --from {old} --yes"));
    muac.ok(&format!("move --contract {old} --to {} --as ann --yes", vault()));
    muac.run("status --as ann").exits(0, "wish (met)").exits(0, "wish (open)");
}

/// The fixture holds a vault with choices, a wish and a seal, a proposal, and the journal of a load.
fn data_of_version_2_opens(muac: &Muac) {
    muac.load_fixture("version-2");
    assert_eq!(muac.ok("export").stdout, std::fs::read_to_string(muac.folder.path().join("export.toml")).unwrap());
    let status = muac.ok("status --json");
    assert_eq!(
        [&status.json()["version"], &status.json()["sealed"], &json!(status.stderr)],
        [&json!(2), &json!(["mug"]), &json!("")]
    );
    assert_eq!(muac.json("admin load players.csv --yes")["minted"], 0);
    muac.run("rules set bob.muac --as bob --yes").exits(0, "Nothing to change");
    muac.ok("submit deal.json --as alice --yes");
    muac.run("status --as alice").exits(0, "wish (met)");
}

/// The fixture holds a vault with balances, an ask, a bid and a rule that is `by` alice, and a proposal with a payment.
fn data_of_version_3_opens(muac: &Muac) {
    muac.load_fixture("version-3");
    assert_eq!(muac.ok("export").stdout, std::fs::read_to_string(muac.folder.path().join("export.toml")).unwrap());
    let status = muac.ok("status --json");
    assert_eq!([&status.json()["version"], &json!(status.stderr)], [&json!(3), &json!("")]);
    muac.ok("submit deal.json --as bob --yes");
    muac.run("request jug --pay 4 --as bob --yes").exits(1, "No exchange");
    muac.ok("request jug --pay 4 --as alice --yes");
    assert_eq!(muac.json("withdraw --money 28.5 --as alice")["money"], "28.5");
    assert_eq!(muac.holdings(), "alice 1 cap; alice 1 jug; bob 1 mug; bob 1 pin");
}

fn data_of_version_4_opens(muac: &Muac) {
    muac.load_fixture("version-4");
    assert_eq!(muac.ok("export").stdout, std::fs::read_to_string(muac.folder.path().join("export.toml")).unwrap());
    let status = muac.ok("status --json");
    assert_eq!([&status.json()["version"], &json!(status.stderr)], [&json!(4), &json!("")]);
    assert_eq!(muac.json("set list")["sets"][0]["members"], json!(["1", "3"]));
    muac.ok("submit deal.json --as bob --yes");
    muac.ok("sell apes#2 --to-best-bid --as alice --yes");
    assert_eq!(muac.json("withdraw felines#3 --money all --as alice")["money"], "12");
    assert_eq!(muac.holdings(), "alice 1 apes#3; bob 1 apes#1; bob 1 apes#2; bob 1 cats#2");
}

fn a_vault_with_foreign_code_is_warned_of(muac: &Muac) {
    muac.ok("deploy");
    // An empty custom section changes the code's hash, and nothing that it does.
    let code = [Vault::CODE, &[0, 2, 1, b'x']].concat();
    let address = block_on(async {
        Prepared::instantiate(&muac.chain().await, key("bob").account(), &code).await?.create(&key("bob")).await
    });
    muac.run(&format!("status --contract {}", address.unwrap())).exits(0, "not that of any muac release");
    assert_eq!(muac.ok("status").stderr, "");
}
