//! A new player's way in: cards outside the vault, several at once, browsing, and choices.

use muac_e2e_tests::cli::{Muac, Run};
use muac_e2e_tests::table::account;
use serde_json::json;

use crate::both::card_game;
use crate::server::hard_market;
use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![several_cards_go_in_and_out, one_limit_counts_all_choices];
pub const ON_EMBEDDED: Suite<fn(&Muac)> = named![
    a_newcomer_is_never_at_a_dead_end,
    removing_a_rule_asks_at_a_terminal,
    everything_fits_80_columns,
    enter_takes_the_best_exchange_so_far
];

fn several_cards_go_in_and_out(muac: &Muac) {
    muac.deploy("users.bob = { holds = { gem = 20, ore = 2 }, rules = 'Gives(Me, gem, u) :- Gives(u, ore, Me). Gives(Me, ore, @eve) :-' }");
    assert_eq!(muac.json("withdraw gem ore --count 2 --as bob")["tokens"].as_array().unwrap().len(), 4);
    muac.run("withdraw gem --count 19 --as bob").exits(1, "bob holds only 18 gem");
    muac.run("withdraw --all --as bob").exits(0, "Withdrew 18 gem");
    assert_eq!(muac.json("status --as bob")["users"]["bob"]["outside"], json!({ "gem": 20, "ore": 2 }));
    let deposited =
        muac.run("deposit gem gem --as bob").exits(0, "#0    You give 1 gem to someone (A) if A gives you 1 ore.");
    assert!(!deposited.stderr.contains("#1"));
    muac.run("deposit ore --count 3 --as bob").exits(1, "found only 2 ore of bob");
    muac.ok("deposit --all --as bob");
    assert_eq!(muac.holdings(), "bob 2 ore; bob 20 gem");
}

fn one_limit_counts_all_choices(muac: &Muac) {
    muac.deploy("users.alice.holds = { pin = 1, cap = 1 }\nusers.bob = { holds = { mug = 1, jug = 1 }, rules = 'Gives(Me, mug | jug, u) :- Gives(u, pin | cap, Me)' }");
    muac.write("alice.muac", "Gives(Me, pin | cap, u) :- Gives(v, mug | jug, Me) limit 1");
    muac.run("rules set alice.muac --as alice --yes").exits(0, "either 1 cap or 1 pin");
    muac.ok("request jug --as alice --out deal.json");
    muac.ok("submit deal.json --as dave --yes");
    muac.run("request mug --as alice --yes").exits(1, "No exchange");
    muac.run("rules set alice.muac --as alice --yes").exits(0, "Nothing to change").exits(0, "has no use left");
    muac.run("export").exits(0, "Gives(Me, cap | pin, u) :- Gives(v, jug | mug, Me) limit 0");
}

fn a_newcomer_is_never_at_a_dead_end(muac: &Muac) {
    card_game(muac);
    muac.ok("admin mint spell_book --to dora");
    muac.run("status --as dora").exits(0, "1 spell_book outside the vault");
    let browsing = muac.json("browse --as dora");
    assert_eq!(
        [&browsing["deposits"][0]["command"], &browsing["deposits"][0]["gets"][0]],
        ["muac deposit spell_book --as dora --json", "healing_potion"]
    );
    muac.run("request light_weapon --offer spell_book --as dora").exits(1, "  muac deposit spell_book --as dora\n");
    let hint = &muac.run("request light_weapon --as dora --yes --json").exits(1, "").json()["deposit"];
    muac.shell(hint["command"].as_str().unwrap()).exits(0, "");

    let offers = &muac.json("browse --as dora")["offers"];
    assert_eq!(
        [&offers[0]["resource"], &offers[0]["gets"]],
        [&json!("spell_book"), &json!(["healing_potion", "heavy_weapon", "light_weapon"])]
    );
    muac.run("browse light_weapon").exits(0, "bob gives 1 light_weapon to anyone if anyone gives bob 1 spell_book.");
    assert_eq!(
        muac.shell(hint["then"]["command"].as_str().unwrap()).exits(0, "").json()["gets"],
        json!({ "light_weapon": 1 })
    );
}

fn removing_a_rule_asks_at_a_terminal(muac: &Muac) {
    card_game(muac);
    let mut dialogue = muac.at_terminal("rules remove 0 --as alice");
    assert!(
        dialogue.question().contains("remove  You give 1 spell_book to anyone if anyone gives you 1 heavy_weapon.")
    );
    dialogue.answer("n");
    dialogue.finish().exits(1, "Nothing was submitted");
    assert_eq!(muac.ok("rules show --as alice").stdout.lines().count(), 2);
}

fn everything_fits_80_columns(muac: &Muac) {
    let [sword, shield] = ["legendary_sword_of_the_northern_lights", "enchanted_shield_of_the_southern_seas"];
    let [ann, ben] = ["annabelle_the_collector_of_rare_things", "benedict_of_the_long_winding_road"];
    let rule = |give, get| {
        format!(
            "'Gives(Me, {give}, u) :- Gives(v, {get}, Me) with in_the_guild_of_traders(u) limit 3 until 2999-01-31'"
        )
    };
    muac.deploy(&format!(
        "context.in_the_guild_of_traders = ['{ann}', '{ben}']\n\
         users.{ann} = {{ holds.{sword} = 2, rules = {} }}\nusers.{ben} = {{ holds.{shield} = 2, rules = {} }}",
        rule(sword, shield),
        rule(shield, sword)
    ));
    // Without its name, ben shows as an address.
    let names = std::fs::read_to_string(muac.folder.path().join("home/addresses.json")).unwrap();
    muac.write("home/addresses.json", names.replace(&account(ben).to_string(), &account("nobody").to_string()));
    for command in [
        format!("request {shield} --yes"),
        "status".into(),
        "history".into(),
        "browse".into(),
        format!("browse {shield}"),
        format!("wish {shield} --for {sword} --later --yes"),
        "clear --yes".into(),
    ] {
        let run = Run::from(muac.command(&format!("{command} --as {ann}")).env("COLUMNS", "80").output().unwrap())
            .exits(0, "");
        // A command to paste stays on one line.
        let is_wide = |line: &&str| line.chars().count() > 80 && !line.starts_with("  muac ");
        let wide = run.stdout.lines().chain(run.stderr.lines()).find(is_wide);
        assert!(wide.is_none() && !run.stdout.contains("Gives("), "{command}:\n{}{}", run.stdout, run.stderr);
    }
}

/// A gift from bob would be smaller than the swap with carl, and ruling it out takes very long.
fn enter_takes_the_best_exchange_so_far(muac: &Muac) {
    let swap = "[users.carl]\nholds.grail = 1\nrules = 'Gives(Me, grail, u) :- Gives(u, ore, Me)'
                [users.alice]\nholds.ore = 1\nrules = 'Gives(Me, ore, u) :- Gives(u, grail, Me)'";
    muac.write("hard.toml", format!("{}\n{swap}", hard_market()));
    muac.enter_upon("solve hard.toml grail --as alice --time-limit 3600", "You give 1 ore. Press Enter to take it.")
        .exits(0, "2 transfers among 2 users, and none has fewer than 1");
}
