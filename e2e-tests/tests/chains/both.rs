//! What must work the same on the embedded chain and on a node.

use muac::prover::format_instant;
use muac_e2e_tests::cli::Muac;
use muac_e2e_tests::table::account;
use serde_json::json;

use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![
    a_card_is_requested_withdrawn_and_deposited,
    nothing_is_submitted_without_consent,
    a_saved_proposal_settles_once_and_an_offer_only_for_its_signer,
    rules_are_set_added_shown_and_removed,
    a_rule_that_is_about_to_lapse_is_not_used,
    two_players_race_for_the_last_card,
    a_changed_state_is_proved_and_asked_about_again,
    one_yes_settles_one_exchange,
    an_operator_runs_a_game_and_hands_it_over,
    wrong_addresses_and_names_are_named,
    too_few_funds,
    hints_succeed_when_pasted,
];

pub const AT_FIRST: &str = "alice 2 spell_book; bob 1 light_weapon; carl 2 healing_potion; carl 3 heavy_weapon";
const OTHERS: &str = "bob 1 spell_book; carl 1 light_weapon; carl 2 healing_potion; carl 2 heavy_weapon";

pub fn after_the_circle() -> String {
    format!("alice 1 heavy_weapon; alice 1 spell_book; {OTHERS}")
}

pub fn card_game(muac: &Muac) {
    muac.ok("deploy --market card-game.toml");
}

fn a_card_is_requested_withdrawn_and_deposited(muac: &Muac) {
    card_game(muac);
    assert_eq!(muac.holdings(), AT_FIRST);
    let settled = muac.json("request heavy_weapon --as alice --yes");
    assert_eq!(
        [&settled["outcome"], &settled["minimal"], &settled["gives"]],
        [&json!("found"), &json!(true), &json!({ "spell_book": 1 })]
    );
    assert!(["ref_time", "proof_size"].iter().all(|part| settled["weight"][part].as_u64() > Some(100_000)));
    assert_eq!(muac.holdings(), after_the_circle());
    let withdrawn = muac.json("withdraw heavy_weapon --as alice");
    assert_eq!(muac.holdings(), format!("alice 1 spell_book; {OTHERS}"));
    muac.run("withdraw heavy_weapon --as alice").exits(1, "alice holds no heavy_weapon");
    assert_eq!(muac.json("deposit heavy_weapon --as alice")["token"], withdrawn["token"]);
    assert_eq!(muac.holdings(), after_the_circle());
    muac.run("deposit heavy_weapon --as alice").exits(1, "found no heavy_weapon of alice");

    let history = muac.json("history --as alice");
    let kinds: Vec<_> =
        history["history"].as_array().unwrap().iter().map(|entry| entry["kind"].as_str().unwrap()).collect();
    assert_eq!(
        (kinds.join(" ").as_str(), &history["complete"]),
        ("deposit deposit exchange withdrawal deposit", &json!(true))
    );
    assert_eq!(
        history["history"][2]["transfers"][2],
        json!({ "from": "carl", "resource": "heavy_weapon", "to": "alice" })
    );
    assert_eq!(muac.json("history")["history"].as_array().unwrap().len(), 11);
    muac.run("history --limit 1").exits(0, "These are the last 1");
}

fn nothing_is_submitted_without_consent(muac: &Muac) {
    card_game(muac);
    muac.run("request heavy_weapon --as alice").exits(1, "no terminal").exits(1, "alice gives 1 spell_book");
    let mut dialogue = muac.at_terminal("request heavy_weapon --as alice --rule-text");
    let shown = dialogue.question();
    assert!(
        ["Gives(v, light_weapon, Me)", "alice gets  1 heavy_weapon", "Fee: ", "Storage deposit: "]
            .iter()
            .all(|it| shown.contains(it)),
        "{shown}"
    );
    dialogue.answer("");
    dialogue.finish().exits(1, "Nothing was submitted");
    assert_eq!(muac.holdings(), AT_FIRST);
}

fn a_saved_proposal_settles_once_and_an_offer_only_for_its_signer(muac: &Muac) {
    card_game(muac);
    muac.ok("request heavy_weapon --as alice --out circle.json");
    muac.ok("request heavy_weapon --offer light_weapon --as bob --out offer.json");
    muac.run("submit offer.json --as carl --yes").exits(1, "light_weapon from bob to carl is an offer");
    muac.run("submit offer.json --as bob").exits(1, "bob gives 1 light_weapon");
    let text = std::fs::read_to_string(muac.folder.path().join("circle.json")).unwrap();
    muac.write("forged.json", text.replace(r#""resource": "spell_book""#, r#""resource": "healing_potion""#));
    muac.run("submit forged.json --as alice --yes").exits(1, "the exchange is refused");
    assert_eq!(muac.holdings(), AT_FIRST);
    muac.ok("submit circle.json --as dave --yes");
    muac.run("submit circle.json --as alice --yes").exits(1, "bob no longer holds light_weapon");
    assert_eq!(muac.holdings(), after_the_circle());
    card_game(muac);
    muac.run("submit circle.json --as alice --yes").exits(2, "another vault");
}

fn rules_are_set_added_shown_and_removed(muac: &Muac) {
    card_game(muac);
    muac.write("carl.muac", "Gives(Me, heavy_weapon, who) :- limit 2 until 2999-01-31\n");
    let declined = muac.run("rules set carl.muac --as carl").exits(1, "gift to anyone");
    declined
        .exits(1, "add     You give 1 heavy_weapon to anyone for nothing, at most 2 times")
        .exits(1, "remove  You give 1 healing_potion");
    assert_eq!(muac.json("rules set carl.muac --as carl --yes")["removed"], json!([0, 1, 2]));
    muac.ok("request heavy_weapon --as dave --yes");
    let shown = muac.ok("rules show --as carl").stdout;
    assert_eq!(shown, "Gives(Me, heavy_weapon, u) :- limit 1 until 2999-01-31  // #3, 1 of 2 uses left\n");
    muac.run("export").exits(0, "limit 1 until 2999-01-31");
    muac.write("shown.muac", shown);
    muac.ok("request heavy_weapon --as dave --yes");
    for file in ["carl.muac", "shown.muac"] {
        muac.run(&format!("rules set {file} --as carl --yes")).exits(0, "Nothing to change");
    }
    muac.run("request heavy_weapon --as dave --yes").exits(1, "No exchange");

    muac.run("rules add Gives(Me,heavy_wepon,@dave):- --as carl --yes").exits(2, "did you mean `heavy_weapon`?");
    muac.run("rules add Gives(Me,heavy_weapon,@daev):- --as carl --yes").exits(2, "did you mean `dave`?");
    muac.ok(&format!("rules add Gives(Me,heavy_weapon,@{}):- --as carl --yes", account("dave")));
    muac.run("rules remove 9 --as carl").exits(2, "no rule #9");
    muac.ok("rules remove 3 --as carl");
    assert_eq!(muac.ok("rules show --as carl").stdout, "Gives(Me, heavy_weapon, @dave) :-  // #4\n");
    muac.ok("rules remove --all --as carl");
    assert_eq!(muac.ok("rules show --as carl").stdout, "");
    muac.run("rules remove --void --as carl").exits(0, "comes back");
}

/// A development node's last block is older than the clock, so the chain's time alone would let it pass.
fn a_rule_that_is_about_to_lapse_is_not_used(muac: &Muac) {
    let until = |seconds: u64| format!("until {}", format_instant(muac::now() + seconds * 1000));
    muac.deploy(&format!(
        "users.bob = {{ holds = {{ gem = 1, ore = 1 }}, rules = 'Gives(Me, gem, u) :- {}. Gives(Me, ore, u) :- {}' }}",
        until(50),
        until(3600)
    ));
    let refused = muac
        .run("request gem --as alice --yes")
        .exits(1, "No exchange")
        .exits(1, "Rule #0 of bob would allow an exchange, but it lapses too soon");
    assert!(!refused.stdout.contains("Nobody offers"));
    muac.write("soon.muac", format!("Gives(Me, ore, @alice) :- {}", until(50)));
    assert!(!muac.ok("rules add soon.muac --as bob --yes").stderr.contains("lapsed"));
    muac.ok("request ore --as alice --yes");
}

const LAST_CARD: &str = "
    users.alice = { holds = { ore = 1 }, rules = 'Gives(Me, ore, u) :- Gives(u, gem, Me)' }
    users.bob = { holds = { ore = 1 }, rules = 'Gives(Me, ore, u) :- Gives(u, gem, Me)' }
    users.carl = { holds = { gem = 1 }, rules = 'Gives(Me, gem, u) :- Gives(u, ore, Me)' }";

fn two_players_race_for_the_last_card(muac: &Muac) {
    muac.deploy(LAST_CARD);
    let mut racers = ["alice", "bob"].map(|name| muac.at_terminal(&format!("request gem --as {name}")));
    racers.iter_mut().for_each(|racer| drop(racer.question()));
    racers.iter_mut().for_each(|racer| racer.answer("y"));
    let [alice, bob] = racers.map(|racer| racer.finish());
    let (winner, loser, expected) = match alice.status {
        0 => (alice, bob, "alice 1 gem; bob 1 ore; carl 1 ore"),
        _ => (bob, alice, "alice 1 ore; bob 1 gem; carl 1 ore"),
    };
    winner.exits(0, "Settled");
    loser.exits(1, "carl no longer holds gem");
    assert_eq!(muac.holdings(), expected);
}

fn a_changed_state_is_proved_and_asked_about_again(muac: &Muac) {
    muac.deploy(&format!(
        "{LAST_CARD}\nusers.dave = {{ holds = {{ gem = 1 }}, rules = 'Gives(Me, gem, u) :- Gives(u, ore, Me)' }}"
    ));
    let mut dialogue = muac.at_terminal("request gem --as alice");
    let (first, second) = if dialogue.question().contains("carl") { ("carl", "dave") } else { ("dave", "carl") };
    muac.ok(&format!("withdraw gem --as {first}"));
    // The second yes is typed before the second question, so it mustn't answer that.
    dialogue.answer("y\ny");
    let again = dialogue.question();
    assert!(again.contains(&format!("{first} no longer holds gem")) && again.contains(second), "{again}");
    assert_eq!(muac.holdings(), format!("alice 1 ore; bob 1 ore; {second} 1 gem"));
    dialogue.answer("no");
    dialogue.finish().exits(1, "Nothing was submitted");
    let mut dialogue = muac.at_terminal("request gem --as alice");
    dialogue.question();
    dialogue.answer("yes");
    dialogue.finish().exits(0, "Settled");
    assert_eq!(muac.holdings(), format!("alice 1 gem; bob 1 ore; {second} 1 ore"));
}

fn one_yes_settles_one_exchange(muac: &Muac) {
    muac.deploy(&LAST_CARD.replace("= 1", "= 2"));
    muac.ok("request gem --as alice --out deal.json");
    let mut dialogue = muac.at_terminal("request gem --as alice");
    dialogue.question();
    muac.ok("submit deal.json --as bob --yes");
    dialogue.answer("y");
    assert!(dialogue.question().contains("your own holdings are no longer the same"));
    dialogue.answer("n");
    dialogue.finish().exits(1, "Nothing was submitted");
    assert_eq!(muac.holdings(), "alice 1 gem; alice 1 ore; bob 2 ore; carl 1 gem; carl 1 ore");
}

fn an_operator_runs_a_game_and_hands_it_over(muac: &Muac) {
    muac.ok("deploy");
    muac.ok("admin resource add gem ore");
    muac.run("admin mint gme --to zoë").exits(2, "did you mean `gem`?");
    muac.run("admin mint gem --to zoë --as bob").exits(1, "only alice may mint");
    assert_eq!(muac.json("admin mint gem --to zoë --count 3")["tokens"], json!(["1", "2", "3"]));
    muac.ok("admin label ore 3");
    muac.run("deposit gem --token 3 --as zoë").exits(1, "no token with this id counts as gem");
    muac.run("deposit gem --token 2 --as bob").exits(1, "token 2 belongs to zoë");
    ["deposit gem --token 2", "deposit gem", "deposit ore"]
        .iter()
        .for_each(|command| drop(muac.ok(&format!("{command} --as zoë"))));
    muac.run("admin label ore 1-2").exits(1, "the token is in the vault");
    assert_eq!(muac.json("withdraw gem --token 2 --as zoë")["token"], "2");
    assert_eq!(muac.json("status --as zoë")["users"]["zoë"]["tokens"]["gem"][0]["token"], "1");

    muac.ok("admin predicate add friend --arity 2");
    muac.run("admin fact add friend bob").exits(2, "relates 2 users");
    muac.ok(&format!("admin fact add friend zoë {}", account("bob")));
    muac.ok("admin hand-over bob");
    muac.run("admin take-over --as dave").exits(1, "hasn't named this account");
    muac.ok("admin take-over --as bob");
    muac.run("admin fact remove friend zoë bob --as alice").exits(1, "only its operator");
    let status = muac.json("status");
    assert_eq!(
        [&status["operator"], &status["facts"]],
        [&json!(account("bob")), &json!({ "friend": [["zoë", "bob"]] })]
    );
}

fn wrong_addresses_and_names_are_named(muac: &Muac) {
    muac.run("status").exits(2, "run `muac deploy`");
    let deployed = muac.json("deploy --market card-game.toml");
    muac.run(&format!("status --contract {}", deployed["cards"].as_str().unwrap())).exits(2, "is no muac vault");
    muac.run(&format!("status --contract {}", account("bob"))).exits(2, "there is no contract at");
    muac.run(&format!("admin collection add {}", deployed["vault"].as_str().unwrap()))
        .exits(2, "is no PSP34 collection");
    muac.run("request heavy_weapn --as alice").exits(2, "did you mean `heavy_weapon`?");
    muac.run("request heavy_weapon --as alcie").exits(2, "did you mean `alice`?");
    muac.run("request heavy_weapon").exits(2, "--as NAME");
    muac.run("admin mint spell_book --to alcie").exits(2, "did you mean `alice`?");
    muac.run(&format!("admin mint spell_book --to {}", deployed["vault"].as_str().unwrap()))
        .exits(2, "could never leave");
    muac.run("request heavy_weapon --as alice --out card-game.toml").exits(2, "wasn't replaced");
    muac.run("request heavy_weapon --as alice --picture card-game.toml").exits(2, "ends in .svg");
    assert!(!muac.run("status --as //Hush").exits(2, "looks like a secret").stderr.contains("Hush"));
    muac.run(&format!("status --as {}x", &account("bob").to_string()[..47])).exits(2, "not an SS58 address");
}

fn too_few_funds(muac: &Muac) {
    muac.deploy("users.bob = { holds = { gem = 1 }, rules = 'Gives(Me, gem, u) :-' }");
    // A name that no earlier test on this chain has funded.
    let pauper = format!("pauper{}", muac::now());
    muac.run(&format!("request gem --as {pauper} --yes")).exits(1, "too few funds");
    muac.run(&format!("rules add Gives(Me,gem,u):- --as {pauper} --yes")).exits(1, "too few funds");
    muac.ok(&format!("admin fund {pauper}"));
    muac.ok(&format!("request gem --as {pauper} --yes"));
}

fn hints_succeed_when_pasted(muac: &Muac) {
    card_game(muac);
    let available = muac.json("browse --as bob")["available"].clone();
    assert_eq!(
        available[0],
        json!({ "resource": "healing_potion", "gives": { "light_weapon": 1 }, "users": 2, "transfers": 2, "minimal": true })
    );
    assert_eq!(
        [&available[1]["resource"], &available[1]["gives"], &available[2]],
        [&json!("spell_book"), &json!({}), &json!(null)]
    );
    let hints = muac.run("request heavy_weapon --as bob --yes --json").exits(1, "").json()["hints"].clone();
    let command = hints[0]["command"].as_str().unwrap();
    assert_eq!(command, "muac request heavy_weapon --offer light_weapon --as bob --yes --json");
    assert_eq!(muac.ok(&command["muac ".len()..]).json()["gets"], json!({ "heavy_weapon": 1 }));
}
