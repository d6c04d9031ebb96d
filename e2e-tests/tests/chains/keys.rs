//! Real users' keys. The fixture's keystore was written by polkadot.js, for a mnemonic that guards nothing.

use std::fs;
use std::path::Path;

use muac_e2e_tests::cli::{Muac, Run};
use muac_e2e_tests::proxy::Proxy;
use muac_e2e_tests::repository;

use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac, u16)> =
    named![a_real_user_signs_and_no_secret_shows, development_keys_stay_on_development_chains];

pub const MNEMONIC: &str = "oak ecology airport behave allow return multiply slender steak life dilemma rally";
const ADDRESS: &str = "5Fe7Tg6MCRG3wycsXStRMmCTGxc42KT3GvC8EkZrbNJKjk59";
const ALICE_SEED: &str = "0xe5be9a5092b81bca64be81d212e7f2f9eba183bb7a90954f7b76361f6edb5c0a";
const PASSWORD: &str = "open sesame";

fn set_up(muac: &Muac) {
    muac.deploy("users.bob = { holds = { gem = 9 }, rules = 'Gives(Me, gem, u) :-' }");
    muac.ok(&format!("address add dana {ADDRESS}"));
    muac.ok("admin fund dana");
    muac.write("secret", format!("{MNEMONIC}\r\n"));
    muac.write("keystore.json", fs::read(repository("e2e-tests/fixtures/keystore.json")).unwrap());
}

fn with(muac: &Muac, variable: &str, value: &str, command: &str) -> Run {
    let run = Run::from(muac.command(command).env(variable, value).output().unwrap());
    assert!(!has_secret(&format!("{}{}", run.stdout, run.stderr)), "{}", run.stderr);
    run
}

fn has_secret(text: &str) -> bool {
    ["ecology", "slender", "sesame"].iter().any(|word| text.contains(word))
}

fn a_real_user_signs_and_no_secret_shows(muac: &Muac, _: u16) {
    set_up(muac);
    let request = "request gem --yes";
    with(muac, "MUAC_SECRET", MNEMONIC, request).exits(0, "dana gets  1 gem");
    with(muac, "MUAC_SECRET", "", &format!("{request} --secret-file secret --as dana")).exits(0, "Settled");
    with(muac, "MUAC_PASSWORD", PASSWORD, &format!("{request} --keystore keystore.json")).exits(0, "Settled");
    assert_eq!(muac.holdings(), "bob 6 gem; dana 3 gem");

    with(muac, "MUAC_SECRET", MNEMONIC, &format!("{request} --as bob")).exits(2, "the key is that of dana, not of bob");
    with(muac, "MUAC_SECRET", &MNEMONIC.replace("oak", "oaks"), request).exits(2, "is no mnemonic");
    with(muac, "MUAC_PASSWORD", "shut sesame", &format!("{request} --keystore keystore.json"))
        .exits(2, "password doesn't open");
    with(muac, "MUAC_PASSWORD", PASSWORD, &format!("{request} --keystore secret"))
        .exits(2, "isn't a polkadot.js export");
    with(muac, "MUAC_SECRET", "", &format!("{request} --secret-file {}", MNEMONIC.replace(' ', "-")))
        .exits(2, "is missing");
    with(muac, "MUAC_SECRET", "", &format!("{request} --as dana")).exits(2, "needs the user's key");
    with(muac, "MUAC_SECRET", MNEMONIC, "request gem --out deal.json").exits(0, "Saved");
    let saved = ["home/addresses.json", "home/deployments.json", "deal.json"].map(Path::new);
    assert!(!saved.iter().any(|file| has_secret(&fs::read_to_string(muac.folder.path().join(file)).unwrap())));
}

fn development_keys_stay_on_development_chains(muac: &Muac, port: u16) {
    set_up(muac);
    let live = Proxy::rewriting(port, r#""result":"Development""#, r#""result":"Live""#);
    let on_live = |secret, command: &str| with(muac, "MUAC_SECRET", secret, &format!("{command} --node {}", live.url));
    on_live("", "request gem --yes --as alice").exits(2, "there is no user `alice`");
    on_live("//Alice", "request gem --yes").exits(2, "development chains only");
    on_live(ALICE_SEED, "request gem --yes").exits(2, "development chains only");
    // Only this machine's list of development names shows whose key this is.
    muac.ok("admin fund dora");
    for name in ["alice", "dora"] {
        let keystore = repository(&format!("e2e-tests/fixtures/keys/{name}.json"));
        let command = format!("request gem --yes --keystore {} --node {}", keystore.display(), live.url);
        with(muac, "MUAC_PASSWORD", PASSWORD, &command).exits(2, "development chains only");
    }
    on_live(MNEMONIC, "deploy --market card-game.toml").exits(2, "needs a development chain");
    on_live(MNEMONIC, "request gem --yes").exits(0, "Settled").exits(0, "gem isn't sealed");
    // Real money is spent only with consent.
    on_live(MNEMONIC, "withdraw gem").exits(1, "no terminal");
    on_live(MNEMONIC, "withdraw gem --yes").exits(0, "Withdrew");
    assert_eq!(live.submissions(), 2);
}
