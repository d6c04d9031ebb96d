//! The embedded chain's files, under commands that are killed, that run at once, or that come from a later muac.

use std::fs;
use std::time::Instant;

use muac_e2e_tests::cli::Muac;

use crate::both::{AT_FIRST, after_the_circle, card_game};
use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![
    the_demo_plays_to_the_end,
    commands_at_once_all_take_effect,
    a_killed_command_leaves_all_or_nothing,
    a_damaged_or_newer_file_is_refused_and_kept,
    data_of_version_1_opens,
];

fn the_demo_plays_to_the_end(muac: &Muac) {
    muac.run("demo").exits(0, "The collection names alice as the owner").exits(0, "Refused by the contract");
    let demo = muac.json("demo");
    assert_eq!([&demo["owner"], &demo["refused"]], ["alice", "light_weapon from bob to carl pays for two promises"]);
    assert!(!muac.folder.path().join("home").exists());
}

fn commands_at_once_all_take_effect(muac: &Muac) {
    muac.deploy(&(0..8).map(|n| format!("users.player{n}.holds.gem = 2\n")).collect::<String>());
    let runs = muac.at_once((0..8).map(|n| format!("withdraw gem --as player{n}")));
    runs.into_iter().for_each(|run| drop(run.exits(0, "Withdrew")));
    assert_eq!(muac.holdings(), (0..8).map(|n| format!("player{n} 1 gem")).collect::<Vec<_>>().join("; "));
}

fn a_killed_command_leaves_all_or_nothing(muac: &Muac) {
    card_game(muac);
    let (path, request) = (muac.folder.path().join("home/embedded/chain.bin"), "request heavy_weapon --as alice --yes");
    let (before, started) = (fs::read(&path).unwrap(), Instant::now());
    muac.ok(request);
    let whole_run = started.elapsed();
    let has_settled_after = |wait| {
        fs::write(&path, &before).unwrap();
        let mut child = muac.command(request).spawn().unwrap();
        std::thread::sleep(wait);
        child.kill().and_then(|()| child.wait()).unwrap();
        let holdings = muac.holdings();
        assert!([AT_FIRST, &after_the_circle()].contains(&holdings.as_str()), "{holdings}");
        holdings != AT_FIRST
    };
    // The kills close in on the moment of saving from both sides, however fast the machine is just now.
    let (mut wait, mut outcomes) = (whole_run / 2, [0, 0]);
    while outcomes.iter().any(|&count| count < 8) {
        assert!(outcomes.iter().sum::<u32>() < 400, "the kills were all too early or all too late: {outcomes:?}");
        let has_settled = has_settled_after(wait);
        outcomes[usize::from(has_settled)] += 1;
        wait = wait.mul_f64(if has_settled { 0.95 } else { 1.05 });
    }
    // What a kill in the middle of saving leaves behind.
    fs::write(path.with_extension("new"), &before[..before.len() / 2]).unwrap();
    muac.ok("withdraw spell_book --as alice");
}

fn a_damaged_or_newer_file_is_refused_and_kept(muac: &Muac) {
    card_game(muac);
    let path = muac.folder.path().join("home/embedded/chain.bin");
    let whole = fs::read(&path).unwrap();
    for (at, words) in [(whole.len() / 2, "damaged"), (10, "version 257")] {
        let mut changed = whole.clone();
        changed[at] ^= 1;
        fs::write(&path, &changed).unwrap();
        muac.run("deploy").exits(4, words);
        assert_eq!(fs::read(&path).unwrap(), changed);
    }
    muac.write("home/deployments.json", r#"{"version": 2}"#);
    muac.run("status").exits(2, "is of version 2");
}

/// The fixture holds a vault, a chain, an address book and a proposal as the first release wrote them.
fn data_of_version_1_opens(muac: &Muac) {
    muac.load_fixture("version-1");
    assert_eq!(muac.ok("export").stdout, fs::read_to_string(muac.folder.path().join("export.toml")).unwrap());
    muac.ok("solve export.toml heavy_weapon --as alice");
    muac.run("rules set carl.muac --as carl --yes").exits(0, "Nothing to change");
    muac.run("rules show --as carl").exits(0, "2 of 3 uses left");
    muac.ok("submit circle.json --as alice --yes");
    muac.ok("withdraw heavy_weapon --as alice");
    muac.ok("deposit heavy_weapon --as alice");
    assert_eq!(muac.json("history")["history"].as_array().unwrap().len(), 12);
    muac.run("address list").exits(0, "dana");
}
