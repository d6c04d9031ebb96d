//! A math trade from its sign-up to its settlement, with the participants' own keys.

use std::collections::BTreeSet;
use std::io::Read;

use muac::chain::{Account, Signer};
use muac_e2e_tests::cli::{Muac, Run};
use muac_e2e_tests::server::{Server, eventually};
use serde_json::{Value, json};

use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![a_trade_ends_as_its_result_says, a_trade_with_cash_ends_as_its_result_says];
pub const ON_EMBEDDED: Suite<fn(&Muac)> = named![
    a_withdrawal_in_between_changes_the_result_and_is_asked_about,
    joining_again_changes_only_what_differs,
    an_edited_list_counts_as_far_as_it_was_signed,
    a_second_run_after_a_kill_settles_the_same_result,
    a_participant_joins_and_withdraws_on_the_page,
    an_imported_list_is_for_its_moderator,
    a_trade_that_cannot_start_says_why,
];

/// ann prefers BOWL, which a clearing without priorities needn't give her.
const PRIORITIES: &str = "#! LINEAR-PRIORITIES\n(ann) LAMP : BOWL ; VASE\n(ben) BOWL : LAMP\n(cy) VASE : LAMP\n";

fn secret(user: &str) -> String {
    format!("0x{}", hex::encode(muac::chain::blake2_256(user.as_bytes())))
}

pub fn address(user: &str) -> Account {
    Signer::from_secret(&secret(user)).unwrap().account()
}

/// Deploys a vault, and loads the list for these users, each of whom has a key of their own, as the moderator has.
pub fn open(muac: &Muac, list: &str, users: &[&str]) {
    muac.ok("deploy");
    muac.write("wants.txt", list);
    let rows: String = users.iter().map(|user| format!("{user},{}\n", address(user))).collect();
    muac.write("players.csv", format!("Name,Wallet address\n{rows}"));
    muac.ok("admin load wants.txt players.csv --yes");
    let addresses: Vec<String> = users.iter().chain(&["mod"]).map(|user| address(user).to_string()).collect();
    muac.ok(&format!("admin fund {} --amount 100UNIT", addresses.join(" ")));
    users.iter().chain(&["mod"]).for_each(|user| muac.write(&format!("{user}.key"), secret(user)));
}

pub fn joining(user: &str, flags: &str) -> String {
    format!("join wants.txt --moderator {} --secret-file {user}.key {flags}", address("mod"))
}

pub fn join(muac: &Muac, users: &[&str]) {
    users.iter().for_each(|user| _ = muac.run(&joining(user, "--yes")).exits(0, "Joined."));
}

pub const SETTLE: &str = "clear wants.txt --settle --secret-file mod.key";

pub fn look(muac: &Muac) -> Value {
    muac.json(&format!("clear wants.txt --moderator {}", address("mod")))
}

/// Each participant's state, with what is missing.
pub fn states(result: &Value) -> Vec<String> {
    let words = |it: &Value| {
        let missing = it["missing"].as_array().unwrap().iter().map(|gap| format!(" {}", gap["what"].as_str().unwrap()));
        format!("{} {}{}", it["user"].as_str().unwrap(), it["state"].as_str().unwrap(), missing.collect::<String>())
    };
    result["participants"].as_array().unwrap().iter().map(words).collect()
}

/// Who gets which item by the posted text, in the form of [`Muac::holdings`].
fn posted(run: &Run) -> BTreeSet<String> {
    let items = run.stdout.split("ITEM SUMMARY").nth(1).unwrap().split("CASH SUMMARY").next().unwrap();
    let summary = items.lines().filter(|line| line.starts_with('('));
    let owned = |line: &str| {
        let words: Vec<&str> = line.split_whitespace().collect();
        let item = if words[2] == "receives" { words[4] } else { words[1] };
        format!("{} 1 {item}", words[0].trim_matches(['(', ')']).to_lowercase())
    };
    summary.map(owned).filter(|it| !it.contains('$')).collect()
}

fn held(muac: &Muac) -> BTreeSet<String> {
    muac.holdings()
        .split("; ")
        .map(|it| it.split_once(' ').map(|(user, rest)| format!("{} {rest}", user.to_lowercase())).unwrap())
        .collect()
}

fn a_trade_ends_as_its_result_says(muac: &Muac) {
    let list = "#! LINEAR-PRIORITIES
        (ann) LAMP : BOWL ; VASE
        (ben) BOWL : LAMP
        (cy) VASE : LAMP KITE HARP
        (dee) KITE : VASE
        (gus) HARP : VASE";
    open(muac, list, &["ann", "ben", "cy", "dee", "gus"]);
    muac.run(&joining("ann", "")).exits(1, "LAMP for BOWL or VASE").exits(1, "Storage deposit");
    join(muac, &["ann", "ben", "cy", "gus"]);
    // Nobody trades early: not by the others' rules, and not by clearing the vault.
    muac.run("request BOWL --offer LAMP --secret-file ann.key --yes").exits(1, "No exchange");
    assert_eq!(muac.json("clear --secret-file cy.key --yes")["trades"], 0);
    assert_eq!(look(muac)["trades"], 4);
    muac.run(&joining("gus", "--leave --yes")).exits(0, "You withdraw HARP");

    let settled =
        muac.run(&format!("{SETTLE} --yes")).exits(0, "DEE hasn't joined").exits(0, "GUS hasn't joined, or has left");
    let outside = BTreeSet::from(["dee 1 KITE", "gus 1 HARP"].map(String::from));
    assert_eq!(&held(muac) | &outside, posted(&settled));
    assert_eq!(muac.holdings(), "ann 1 BOWL; ben 1 LAMP; cy 1 VASE");

    muac.run(&joining("ann", "")).exits(0, "You gave LAMP to BEN.").exits(0, "You got BOWL from BEN.");
    ["ann", "ben", "cy"].iter().for_each(|user| _ = muac.ok(&joining(user, "--leave --yes")));
    assert_eq!(muac.holdings(), "");
    assert_eq!(muac.json("status --as ann")["users"]["ann"]["outside"], json!({ "BOWL": 1 }));
    assert_eq!(muac.ok(&format!("{SETTLE} --yes")).stdout, settled.stdout);
}

fn a_trade_with_cash_ends_as_its_result_says(muac: &Muac) {
    let list = "#! LINEAR-PRIORITIES CASH
        (ann) LAMP : BOWL ; VASE
        (ben) BOWL : LAMP
        (cy) VASE : LAMP KITE HARP
        (dee) KITE : VASE
        (eli) DRUM : $15
        (fay) $20 : DRUM
        (fay) LIMIT : $20
        (gus) HARP : VASE";
    open(muac, list, &["ann", "ben", "cy", "dee", "eli", "fay", "gus"]);
    muac.run(&joining("fay", "--yes")).exits(2, "no currency");
    muac.ok("admin currency set native --yes");
    muac.run(&joining("ann", "")).exits(1, "LAMP for BOWL or VASE").exits(1, "Storage deposit");
    join(muac, &["ann", "ben", "cy", "eli", "fay", "gus"]);
    // Nobody trades early: not by the others' rules, and not by clearing the vault.
    muac.run("request BOWL --offer LAMP --secret-file ann.key --yes").exits(1, "No exchange");
    assert_eq!(muac.json("clear --secret-file cy.key --yes")["trades"], 0);
    assert_eq!(look(muac)["trades"], 5);
    muac.run(&joining("gus", "--leave --yes")).exits(0, "You withdraw HARP");

    let settled =
        muac.run(&format!("{SETTLE} --yes")).exits(0, "DEE hasn't joined").exits(0, "GUS hasn't joined, or has left");
    let mut expected = posted(&settled);
    // Those two keep their items outside the vault, and the seller has money in place of his.
    expected.retain(|it| !it.starts_with("dee") && !it.starts_with("gus") && !it.starts_with("eli"));
    expected.insert("fay 1 DRUM".into());
    assert!(settled.stdout.contains("$15") && settled.stdout.contains("(3 total trades)"), "{}", settled.stdout);
    assert_eq!(held(muac), expected);
    assert_eq!(muac.holdings(), "ann 1 BOWL; ben 1 LAMP; cy 1 VASE; fay 1 DRUM");
    let users = muac.json("status")["users"].clone();
    assert_eq!([&users["eli"]["money"], &users["fay"]["money"]], ["15", "5"]);

    muac.run(&joining("ann", "")).exits(0, "You gave LAMP to BEN.").exits(0, "You got BOWL from BEN.");
    muac.run(&joining("eli", "")).exits(0, "You gave DRUM to FAY.").exits(0, "You got 15 UNIT from FAY.");
    ["ann", "ben", "cy", "eli", "fay"].iter().for_each(|user| _ = muac.ok(&joining(user, "--leave --yes")));
    assert_eq!(muac.holdings(), "");
    assert_eq!(muac.json("status --as fay")["users"]["fay"]["outside"], json!({ "DRUM": 1 }));
    let again = muac.ok(&format!("{SETTLE} --yes"));
    assert_eq!(again.stdout, settled.stdout);
}

fn a_withdrawal_in_between_changes_the_result_and_is_asked_about(muac: &Muac) {
    open(muac, PRIORITIES, &["ann", "ben", "cy"]);
    join(muac, &["ann", "ben", "cy"]);
    let mut dialogue = muac.at_terminal(SETTLE);
    assert!(dialogue.question().contains("(ANN) LAMP receives (BEN) BOWL"));
    muac.ok("withdraw BOWL --secret-file ben.key");
    dialogue.answer("y");
    let second = dialogue.question();
    for words in ["BEN lacks BOWL in the vault", "no longer  BEN gives BOWL to ANN", "now        CY gives VASE to ANN"]
    {
        assert!(second.contains(words), "{second}");
    }
    assert_eq!(muac.holdings(), "ann 1 LAMP; cy 1 VASE");
    dialogue.answer("y");
    let settled = dialogue.finish().exits(0, "Settled: 2 trades in 1 exchange");
    assert_eq!(&held(muac) | &BTreeSet::from(["ben 1 BOWL".to_owned()]), posted(&settled));
    assert_eq!(muac.holdings(), "ann 1 VASE; cy 1 LAMP");
}

fn joining_again_changes_only_what_differs(muac: &Muac) {
    let list = |last: &str| {
        format!(
            "#! ALLOW-DUMMIES\n(ann) LAMP : %ONE\n(ann) MUG : %ONE\n(ann) %ONE : BOWL\n(ben) BOWL : LAMP\n(cy) VASE :\n{last}"
        )
    };
    open(muac, &list("(ann) PIN : BOWL"), &["ann", "ben", "cy"]);
    // A participant has no address book, and is known by what the vault says.
    std::fs::remove_file(muac.folder.path().join("home/addresses.json")).unwrap();
    muac.run(&joining("mod", "")).exits(2, "no user of the list has the address");
    let first = muac.json(&joining("ann", "--yes"));
    assert_eq!(json!([first["user"], first["lines"]]), json!(["ANN", ["LAMP or MUG for BOWL", "PIN for BOWL"]]));
    let rules = || muac.json("rules show --secret-file ann.key")["rules"].clone();
    let before = rules();
    assert!(before[0]["text"].as_str().unwrap().contains(" limit 1 until 20"), "{before}");
    muac.run(&joining("ann", "--yes")).exits(0, "nothing has changed");

    muac.write("wants.txt", list("(ann) PIN : BOWL VASE"));
    assert_eq!(states(&look(muac)), ["ANN partial lines", "BEN absent rules"]);
    let second = muac.json(&joining("ann", "--yes"));
    assert_eq!(
        json!([second["added"], second["removed"], second["deposited"]["tokens"], second["until"]]),
        json!([["PIN for BOWL or VASE"], ["PIN for BOWL"], [], first["until"]])
    );
    assert_eq!([&rules()[0], &rules()[1]["id"]], [&before[0], &json!(2)]);
    assert_eq!(muac.json(&joining("ann", "--until 2999-01-01 --yes"))["added"].as_array().unwrap().len(), 2);
    muac.run(&joining("ann", "--until 2001-01-01 --yes")).exits(2, "would lapse");
}

fn an_edited_list_counts_as_far_as_it_was_signed(muac: &Muac) {
    open(muac, &format!("{PRIORITIES}(dee) KITE : LAMP\n"), &["ann", "ben", "cy", "dee"]);
    join(muac, &["ann", "ben", "cy", "dee"]);
    // The moderator can't give ann what she hasn't listed, however the list is changed.
    muac.write("wants.txt", "#! LINEAR-PRIORITIES\n(ann) LAMP : KITE VASE\n(cy) VASE : LAMP\n(dee) KITE : LAMP\n");
    assert_eq!(states(&look(muac)), ["ANN partial lines", "CY joined", "DEE joined"]);
    muac.ok(&format!("{SETTLE} --yes"));
    assert_eq!(muac.holdings(), "ann 1 VASE; ben 1 BOWL; cy 1 LAMP; dee 1 KITE");
    // Nobody else has anything to settle.
    assert_eq!(muac.json("clear wants.txt --settle --secret-file dee.key --yes")["trades"], 0);
}

fn a_second_run_after_a_kill_settles_the_same_result(muac: &Muac) {
    // Each group of four has several best results.
    let line = |n: usize| format!("(u{n}) I{n} : I{} I{} I{}\n", n ^ 1, n ^ 2, n ^ 3);
    muac.write("wants.txt", (0..60).map(line).collect::<String>());
    muac.deploy(&muac.ok("import wants.txt --moderator alice").stdout);
    let (settle, before) = ("clear wants.txt --settle --as alice --max-transfers 2 --yes", held(muac));
    let promised = muac.ok("clear wants.txt --moderator alice --max-transfers 2");
    let mut first = muac.command(settle).spawn().unwrap();
    let journals = || {
        std::fs::read_dir(muac.folder.path().join("home/jobs"))
            .unwrap()
            .map(|it| std::fs::read_to_string(it.unwrap().path()).unwrap_or_default())
    };
    eventually("the first exchange", || {
        journals().any(|text| text.contains("\"exchange\"") && text.contains("\"done\""))
    });
    first.kill().unwrap();
    first.wait().unwrap();
    let between = held(muac);
    assert!(between != before && between != posted(&promised), "the kill came too early or too late");

    // A participant who has traded takes their item home, which undoes nothing.
    let early: Vec<&str> = between.difference(&before).next().unwrap().split(' ').collect();
    let user = early[0].to_uppercase();
    muac.ok(&format!("withdraw {} --as {user}", early[2]));
    let second = muac.run(settle).exits(0, "An earlier run has settled");
    assert_eq!(second.stdout, promised.stdout);
    muac.ok(&format!("deposit {} --as {user}", early[2]));
    assert_eq!(held(muac), posted(&promised));
}

fn a_participant_joins_and_withdraws_on_the_page(muac: &Muac) {
    muac.ok("deploy");
    muac.write("wants.txt", PRIORITIES.replace("VASE", "<VASE>"));
    muac.write("players.csv", "player\nann\nben\ncy\n");
    muac.ok("admin load wants.txt players.csv --yes");
    let (server, account) =
        (Server::start(muac, "--trade wants.txt --moderator alice"), muac_e2e_tests::table::account);
    let screen = |user: &str| {
        let (mut text, cookie) = (String::new(), format!("Cookie: muac_player={}", account(user)));
        server.open("GET /trade", &[&cookie], "").read_to_string(&mut text).unwrap();
        text
    };
    let press = |user: &str, action: &str| {
        assert!(screen(user).contains(action), "{user} has no button {action}");
        let asked = server
            .post("/page/jobs", &json!({ "player": account(user), "has_wallet": false, "action": { "do": action } }))
            .1;
        let answer = json!({ "number": asked["number"], "agrees": true });
        let mut turn = server.post(&format!("/page/jobs/{}", asked["id"].as_str().unwrap()), &answer).1;
        while turn["state"] == "working" {
            turn = server
                .post(&format!("/page/jobs/{}", asked["id"].as_str().unwrap()), &json!({ "number": turn["number"] }))
                .1;
        }
        assert_eq!(turn["is_done"], true, "{turn}");
        asked["html"].as_str().unwrap().to_owned()
    };
    assert!(screen("dave").contains("no user with your address") && screen("dave").contains("0 of 3 participants"));
    assert!(press("ann", "join_trade").contains("LAMP for BOWL or &lt;VASE&gt;"));
    press("ben", "join_trade");
    assert!(screen("ann").contains("2 of 3 participants") && !screen("ann").contains("join_trade"));
    muac.ok("clear wants.txt --settle --as alice --yes");
    eventually("ann's part", || screen("ann").contains("You got <strong><bdi>BOWL</bdi></strong> from <bdi>BEN"));
    press("ann", "leave_trade");
    assert_eq!(muac.holdings(), "ben 1 LAMP");
    // cy comes too late, from a screen that is out of date.
    assert!(screen("cy").contains("The trade is settled.") && !screen("cy").contains("join_trade"));
    let late = json!({ "player": account("cy"), "has_wallet": false, "action": { "do": "join_trade" } });
    assert!(server.post("/page/jobs", &late).1["html"].as_str().unwrap().contains("nobody can join it any more"));
}

fn an_imported_list_is_for_its_moderator(muac: &Muac) {
    muac.write("wants.txt", PRIORITIES);
    let rules = muac.ok("import wants.txt --moderator alice --until 2999-01-31 --as ann").stdout;
    assert_eq!(rules, "Gives(Me, LAMP, u) :- Gives(v, BOWL | VASE, Me) limit 1 until 2999-01-31 by @alice\n");
    muac.run("import wants.txt --as anne").exits(2, "did you mean `ANN`?");
    muac.deploy(&muac.ok("import wants.txt --moderator alice").stdout);
    muac.run("request VASE --as ANN --yes").exits(1, "No exchange");
    muac.ok("clear wants.txt --settle --as alice --yes");
    assert_eq!(muac.holdings(), "ANN 1 BOWL; BEN 1 LAMP; CY 1 VASE");
}

fn a_trade_that_cannot_start_says_why(muac: &Muac) {
    muac.load_fixture("version-2");
    muac.write("wants.txt", PRIORITIES);
    let join = "join wants.txt --moderator alice --as bob --yes";
    muac.run(join).exits(2, "of version 2");
    muac.ok("deploy");
    muac.run(join).exits(2, "has to load the list first");
    muac.run("admin load wants.txt --yes").exits(2, "together with a table of its players");
    muac.write("players.csv", "player\nann\n");
    muac.run("admin load players.csv wants.txt --yes").exits(0, "no player is named BEN and CY").exits(0, "1 new card");
    assert_eq!(muac.json("admin load players.csv wants.txt --yes")["minted"], 0);
    assert_eq!(muac.json("status")["resources"], json!(["LAMP", "BOWL", "VASE"]));
    muac.run(&format!("{join} --name ben")).exits(0, "bob has no BOWL").exits(0, "the vault has no address for BEN");
    muac.run("join card-game.toml --moderator alice --as bob").exits(2, "is a market file");
}
