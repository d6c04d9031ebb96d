//! An operator's chores: loading from CSV, sealing, and other people's collections.

use muac::interface::psp34::Id;
use muac_e2e_tests::cli::Muac;
use muac_e2e_tests::table::account;
use serde_json::json;

use crate::transactions::asking_collection;
use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![
    a_roster_is_loaded_once,
    a_second_load_undoes_no_retraction_and_outlives_the_vault,
    a_faulty_roster_loads_nothing,
    a_seal_is_for_good,
    a_collection_that_calls_back_and_has_wide_ids
];

fn a_roster_is_loaded_once(muac: &Muac) {
    muac.ok("deploy");
    let dana = account("somebody with a key of their own");
    let rows = format!(
        "Spring season;;;;;\r\n\r\nPlayer;Address;Card;Count;Fact;With;Notes\r\ndana;{dana};gem;2,0;in_guild;;\"a; b\"\r\nzoë;;ore;;friend;dana;\r\n;;;;;;\r\n"
    );
    muac.write("players.csv", format!("\u{feff}{rows}"));
    muac.run("admin load players.csv")
        .exits(1, "Minting 3 cards")
        .exits(1, "Storage deposit: ")
        .exits(1, "doesn't read: `Notes`");
    let figures = |file: &str| {
        let loaded = muac.json(&format!("admin load {file} --yes"));
        json!([loaded["players"], loaded["resources"], loaded["minted"], loaded["facts"]])
    };
    assert_eq!(figures("players.csv"), json!([2, 2, 3, 2]));
    muac.ok("deposit ore --as zoë");
    assert_eq!(figures("players.csv"), json!([2, 0, 0, 0]));
    let more = rows.replace("2,0", "3").replace(';', "\t");
    muac.write(
        "more.txt",
        [0xfeff].into_iter().chain(more.encode_utf16()).flat_map(u16::to_le_bytes).collect::<Vec<u8>>(),
    );
    assert_eq!(figures("more.txt"), json!([2, 0, 1, 0]));
    let status = muac.json("status --as dana");
    assert_eq!(
        [&status["users"]["dana"]["address"], &status["users"]["dana"]["outside"]],
        [&json!(dana), &json!({ "gem": 3 })]
    );
    assert_eq!(status["facts"], json!({ "friend": [["zoë", "dana"]], "in_guild": [["dana"]] }));
}

fn a_second_load_undoes_no_retraction_and_outlives_the_vault(muac: &Muac) {
    let old = muac.json("deploy")["vault"].clone();
    muac.write("players.csv", "players,cards,amount,fact,notes\nann,gem,3,vip,\n");
    muac.run("admin load players.csv --yes").exits(0, "Adding 1 resource (gem)");
    muac.ok("admin fact remove vip ann");
    muac.run("admin load players.csv --yes").exits(0, "leaves out 1 fact").exits(0, "doesn't read: `notes`");
    muac.ok("deploy --no-cards");
    muac.ok("admin resource add ore");
    muac.ok(&format!("admin copy --from {} --yes", old.as_str().unwrap()));
    let loaded = muac.json("admin load players.csv --yes");
    assert_eq!([&loaded["minted"], &loaded["facts"]], [0, 0]);
    assert_eq!(muac.json("status --as ann")["users"]["ann"]["outside"], json!({ "gem": 3 }));
}

fn a_faulty_roster_loads_nothing(muac: &Muac) {
    muac.ok("deploy");
    for (rows, words) in [
        ("gem,3\n".to_owned(), "has no header"),
        ("player,card,count\nbob,gem,1\nbob,gem,\"1,000\"\n".to_owned(), "line 3: `1,000` is no count"),
        ("player,card\n#N/A,gem\n".to_owned(), "line 2: `#N/A` is a spreadsheet's error"),
        ("player,card\nbob,gem,3\n".to_owned(), "line 2: this row has more cells"),
        ("player,address\nbob,5Grwva\n".to_owned(), "line 2: `5Grwva` is not an SS58 address"),
        (format!("player,address\nann,{}\nann,{}\n", account("a"), account("b")), "line 3: `ann` stands for"),
        ("player,fact,with\nbob,friend,eve\nbob,friend,\n".to_owned(), "line 3: `friend` relates 2 users, not 1"),
    ] {
        muac.write("players.csv", rows);
        muac.run("admin load players.csv --yes").exits(2, words);
    }
    assert_eq!(muac.json("status")["resources"], json!([]));
}

fn a_seal_is_for_good(muac: &Muac) {
    muac.deploy("users.bob.holds = { gem = 1, ore = 1 }");
    muac.ok("admin mint gem --to bob");
    muac.run("admin resource seal gem").exits(1, "Sealing gem for good");
    muac.ok("admin resource seal gem --yes");
    assert_eq!([&muac.json("status")["sealed"], &muac.json("browse gem")["sealed"]], [&json!(["gem"]), &json!(true)]);
    muac.run("admin mint gem --to bob").exits(1, "`gem` is sealed");
    muac.ok("deposit gem --as bob");
    assert_eq!(muac.json("admin mint ore --to bob")["tokens"], json!(["4"]));
    muac.run("admin label gem 4").exits(1, "`gem` is sealed");
}

fn a_collection_that_calls_back_and_has_wide_ids(muac: &Muac) {
    muac.deploy("users.alice.holds.gem = 1");
    let collection = asking_collection(muac, &[Id::U64(1), Id::U64(2), Id::U64(3)]);
    muac.run(&format!("admin label gem 9 --collection {collection}")).exits(2, "as in u64:9");
    muac.ok(&format!("admin label gem 1-3 --collection {collection}"));
    assert_eq!(muac.json("deposit gem --as bob")["token"], "u64:1");
    muac.ok("deposit --all --as bob");
    assert_eq!(muac.holdings(), "alice 1 gem; bob 3 gem");
    muac.ok("withdraw --all --as bob");
    assert_eq!(muac.json("status --as bob")["users"]["bob"]["outside"], json!({ "gem": 3 }));
}
