//! No card is lost by surprise: forgotten rules are named, the cheapest giver is shown, and so is what really changes.

use std::io::Read;

use muac_e2e_tests::cli::Muac;
use muac_e2e_tests::server::Server;
use muac_e2e_tests::table::account;
use serde_json::{Value, json};

use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![
    a_dearer_rule_names_the_cheaper_ones,
    a_dearer_rule_can_replace_the_cheaper_ones,
    whatever_brings_a_card_in_names_the_rules_that_offer_it,
    the_cheapest_giver_comes_first,
    an_exchange_shows_what_changes,
];

const OLD_LISTING: &str = "[users]
ann = { holds = { pin = 1 }, rules = 'Gives(Me, pin, u) :- Gives(u, gem, Me) limit 1' }
ben.holds = { gem = 3 }
cy.holds = { mug = 1 }";
const RAISED: &str = "Gives(Me, pin, u) :- Gives(u, 3 gem, Me) limit 1";

fn ids(rules: &Value) -> Vec<u64> {
    rules.as_array().unwrap().iter().map(|rule| rule["id"].as_u64().unwrap()).collect()
}

/// What the server answers a browser in which this player is signed in.
fn seen_by(player: &str, server: &Server, line: &str, body: &str) -> String {
    let (mut text, cookie) = (String::new(), format!("Cookie: muac_player={}", account(player)));
    server.open(line, &[&cookie], body).read_to_string(&mut text).unwrap();
    text
}

fn without_tags(html: &str) -> String {
    html.split('<').map(|part| part.split_once('>').map_or(part, |it| it.1)).collect()
}

fn a_dearer_rule_names_the_cheaper_ones(muac: &Muac) {
    muac.deploy(
        "context.vip = ['ben']
        users.ben.holds.gem = 1
        users.ann.rules = '''
        Gives(Me, pin | cap, u) :- Gives(u, 2 gem | ore, Me)
        Gives(Me, mug, u) :- Gives(u, gem, Me) with vip(u)
        Gives(Me, jug, u) :-
        Gives(Me, axe, u) :- Gives(u, gem, Me) until 2001-01-01
        Gives(Me, 3 bow, u) :- Gives(u, 3 gem, Me)'''",
    );
    for (rule, cheaper) in [
        ("Gives(Me, cap, u) :- Gives(v, 3 ore, Me)", &[0][..]),
        ("Gives(Me, pin, u) :- Gives(u, 2 gem, Me), Gives(u, mug, Me)", &[0]),
        ("Gives(Me, 2 pin, u) :- Gives(u, 5 gem, Me)", &[0]),
        ("Gives(Me, pin, u) :- Gives(u, 2 gem, Me) with vip(u)", &[0]),
        ("Gives(Me, mug, u) :- Gives(u, 2 gem, Me) with vip(u)", &[1]),
        ("Gives(Me, jug | pin, u) :- Gives(u, 9 gem, Me)", &[0, 2]),
        ("Gives(Me, 2 bow, u) :- Gives(u, 3 gem, Me)", &[4]),
        // A lower price, another card as the price, a bundle, discounts for friends and for bulk, and a lapsed rule.
        ("Gives(Me, pin, u) :- Gives(u, gem, Me)", &[]),
        ("Gives(Me, pin, u) :- Gives(u, 5 mug, Me)", &[]),
        ("Gives(Me, pin, u), Gives(Me, mug, u) :- Gives(u, 3 gem, Me)", &[]),
        ("Gives(Me, mug, u) :- Gives(u, 2 gem, Me)", &[]),
        ("Gives(Me, 2 pin, u) :- Gives(u, 3 gem, Me)", &[]),
        ("Gives(Me, bow, u) :- Gives(u, 2 gem, Me)", &[]),
        ("Gives(Me, axe, u) :- Gives(u, 2 gem, Me)", &[]),
    ] {
        muac.write("new.muac", rule);
        assert_eq!(ids(&muac.run("rules add new.muac --as ann --json").json()["cheaper"]), cheaper, "{rule}");
    }
    muac.write("new.muac", "Gives(Me, jug, u) :- Gives(u, gem, Me)");
    muac.run("rules add new.muac --as ann").exits(1, "this is dearer").exits(1, "--replace").exits(1, "#2 ");
    assert_eq!(muac.run("rules set new.muac --as ann --json").json()["cheaper"], json!([]));
}

fn a_dearer_rule_can_replace_the_cheaper_ones(muac: &Muac) {
    muac.deploy(OLD_LISTING);
    let standing = || ids(&muac.json("rules show --as ann")["rules"]);
    muac.write("raised.muac", RAISED);
    let mut dialogue = muac.at_terminal("rules add raised.muac --as ann");
    assert!(dialogue.question().contains("Replace them?"));
    dialogue.answer("y");
    assert!(dialogue.question().contains("Change your rules so?"));
    dialogue.answer("y");
    dialogue.finish().exits(0, "1 added, 1 removed");
    muac.run("request pin --offer gem --as ben --yes").exits(1, "No exchange");

    muac.write("raised.muac", RAISED.replace('3', "4"));
    muac.ok("rules add raised.muac --replace --as ann --yes");
    assert_eq!(standing(), [2]);
    muac.write("gift.muac", "Gives(Me, pin, u) :-");
    muac.ok("rules add gift.muac --as ann --yes");
    assert_eq!(ids(&muac.run("wish mug --for pin --as ann --json").json()["cheaper"]), [3]);
    muac.ok("wish mug --for pin --replace --as ann --yes");
    assert_eq!(standing(), [2, 4]);

    let (server, text) = (Server::start(muac, ""), RAISED.replace('3', "5"));
    let preview = seen_by("ann", &server, "POST /page/rule", &json!({ "text": text }).to_string());
    assert!(preview.contains("This is dearer") && preview.contains("replace_rule"), "{preview}");
    let start =
        json!({ "player": account("ann"), "has_wallet": false, "action": { "do": "replace_rule", "text": text } });
    let asked = server.post("/page/jobs", &start).1;
    let answer = json!({ "number": asked["number"], "agrees": true });
    assert_eq!(server.post(&format!("/page/jobs/{}", asked["id"].as_str().unwrap()), &answer).1["is_done"], true);
    assert_eq!(standing(), [4, 5]);
}

fn whatever_brings_a_card_in_names_the_rules_that_offer_it(muac: &Muac) {
    const NOTICE: &str = "These rules of yours will offer";
    muac.deploy(OLD_LISTING);
    muac.ok("wish pin --for mug --as cy --yes");
    assert!(!muac.ok("request mug --offer pin --as ann --yes").stdout.contains(NOTICE));
    muac.ok("wish mug --for pin --as cy --yes");

    muac.write("buy.muac", "Gives(Me, mug, u) :- Gives(u, pin, Me) limit 1");
    muac.ok("request pin --offer mug --as ann --out deal.json");
    let server = Server::start(muac, "");
    let remote = format!("request pin --offer mug --prover {}", server.url);
    for command in ["request pin --offer mug", &remote, "submit deal.json", "wish pin --for mug", "rules add buy.muac"]
    {
        muac.run(&format!("{command} --as ann")).exits(1, NOTICE).exits(1, "#0 ");
    }
    assert!(seen_by("ann", &server, "GET /card?name=pin&offer=mug", "").contains(NOTICE));

    // A rule that the exchange itself uses up offers nothing afterwards.
    muac.write("either.muac", "Gives(Me, mug | pin, u) :- Gives(u, pin, Me) limit 1");
    muac.ok("rules add either.muac --as ann --yes");
    muac.run("clear --as ann").exits(1, NOTICE);
    assert_eq!(ids(&muac.json("request pin --as ann --yes")["offered_by"]), [0]);
}

fn the_cheapest_giver_comes_first(muac: &Muac) {
    muac.load_fixture("faults");
    let shown = muac.ok("browse pin --market cheapest-hidden.toml").stdout;
    assert!(shown.lines().nth(2).unwrap().contains("zoe gives 1 pin"), "{shown}");

    muac.deploy(
        "[users]
        a = { rules = 'Gives(Me, pin, u) :-' }
        b = { holds.pin = 1, rules = 'Gives(Me, 2 pin, u) :- Gives(u, gem, Me)' }
        c = { holds.pin = 1, rules = 'Gives(Me, pin, u) :- Gives(u, 2 gem, Me)' }
        d = { holds.pin = 1, rules = 'Gives(Me, pin, u) :- Gives(u, 2 gem, Me)' }
        e = { holds.pin = 1, rules = 'Gives(Me, pin, u) :- Gives(u, 2 ore, Me)' }
        f = { holds.pin = 2, rules = 'Gives(Me, 2 pin, u) :- Gives(u, 3 gem, Me)' }",
    );
    let supply = muac.json("browse pin");
    let order: String = supply["givers"].as_array().unwrap().iter().map(|it| it["user"].as_str().unwrap()).collect();
    assert_eq!(order, "fcedab");
    let screen = seen_by("a", &Server::start(muac, ""), "GET /card?name=pin", "");
    let first = screen.split("Who gives it").nth(1).unwrap().split("<li>").nth(1).unwrap();
    assert!(without_tags(first).starts_with("f gives 2 pin"), "{first}");
}

fn an_exchange_shows_what_changes(muac: &Muac) {
    muac.deploy(
        "[users]
        ann = { holds.old_map = 1, rules = 'Gives(Me, old_map, u) :-' }
        ben = { holds.pin = 1, rules = 'Gives(Me, pin, u) :- Gives(u, 2 old_map, Me)' }
        cy = { holds.old_map = 1, rules = 'Gives(Me, old_map, @ann) :-' }",
    );
    let shown = muac.run("request pin --as ann");
    shown.exits(1, "ann gives 1 old_map\nann gets  1 pin\nann also gets and passes on 1 old_map");
    let net = json!({ "gives": { "old_map": 1 }, "gets": { "pin": 1 }, "passes_on": { "old_map": 1 } });
    assert_eq!(muac.run("request pin --as ann --json").json()["net"], net);
    let available = muac.json("browse --as ann")["available"].clone();
    assert_eq!(available.as_array().unwrap().iter().find(|it| it["resource"] == "pin").unwrap()["gives"], net["gives"]);
    let screen = seen_by("ann", &Server::start(muac, ""), "GET /card?name=pin", "");
    let given = screen.split("You give").nth(1).unwrap().split("</div>").next().unwrap();
    assert_eq!(without_tags(given), "1 old_map");
}
