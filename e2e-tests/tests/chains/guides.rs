//! The commands of the README and the docs, and the examples.
//!
//! Every `sh` block of a page runs, in order, in one shell. Blocks marked `text` or `shell` are for the reader only.

use std::process::Command;
use std::{env, fs};

use muac_e2e_tests::cli::{self, Muac, Run};
use muac_e2e_tests::repository;
use muac_e2e_tests::server::Server;

use crate::both::{after_the_circle, card_game};
use crate::{Suite, named};

pub const ON_EMBEDDED: Suite<fn(&Muac)> = named![the_readme_and_the_guides_run];
pub const ON_NODE: Suite<fn(&Muac, u16)> = named![the_guides_run_on_a_node, the_library_example_settles];

fn run_page(node: Option<String>, page: &str) {
    let text = fs::read_to_string(repository(page)).unwrap();
    let script: String = text.split("```sh\n").skip(1).map(|block| block.split("```").next().unwrap()).collect();
    assert!(script.contains("muac "), "{page} has no commands");
    let muac = Muac::new(node);
    std::os::unix::fs::symlink(repository("client"), muac.folder.path().join("client")).unwrap();
    let path = env::join_paths(
        [cli::binary().parent().unwrap().to_owned()].into_iter().chain(env::split_paths(&env::var_os("PATH").unwrap())),
    );
    Run::from(
        muac.prepare(Command::new("bash"))
            .args(["-euxo", "pipefail", "-c", &script])
            .env("PATH", path.unwrap())
            .output()
            .unwrap(),
    )
    .exits(0, "");
}

fn the_readme_and_the_guides_run(_: &Muac) {
    for page in [
        "README.md",
        "docs/playing.md",
        "docs/operating.md",
        "docs/clearing.md",
        "docs/language.md",
        "docs/calculus.md",
    ] {
        run_page(None, page);
    }
}

fn the_guides_run_on_a_node(muac: &Muac, _: u16) {
    ["README.md", "docs/playing.md", "docs/operating.md", "docs/clearing.md"]
        .iter()
        .for_each(|page| run_page(muac.node.clone(), page));
}

/// The node's URL and the vault's address.
fn deployed(muac: &Muac) -> [String; 2] {
    card_game(muac);
    [muac.node.clone().unwrap(), muac.json("status")["vault"].as_str().unwrap().to_owned()]
}

fn the_library_example_settles(muac: &Muac, _: u16) {
    let mut example = muac.prepare(Command::new(cli::binary().with_file_name("examples").join("request")));
    Run::from(example.args(deployed(muac)).args(["alice", "heavy_weapon"]).output().unwrap())
        .exits(0, "3 transfers settled");
    assert_eq!(muac.holdings(), after_the_circle());
}

pub fn has_polkadot_js() -> bool {
    repository("examples/polkadot-js/node_modules").exists()
}

pub fn polkadot_js_uses_the_bundle(muac: &Muac, _: u16) {
    let mut script = muac.prepare(Command::new("node"));
    script.arg(repository("examples/polkadot-js/withdraw.mjs")).args(deployed(muac));
    let resources = muac.json("status")["resources"].clone();
    let light_weapon = resources.as_array().unwrap().iter().position(|name| name == "light_weapon").unwrap();
    let run =
        Run::from(script.args(["//Bob", &light_weapon.to_string()]).output().unwrap()).exits(0, "holding {\"ok\":1}\n");
    let bob = muac_e2e_tests::table::account("bob");
    run.exits(0, &format!("Withdrawn [\"{bob}\",{light_weapon},")).exits(0, "holding {\"ok\":0}\n");
    assert!(!muac.holdings().contains("bob"));
}

pub fn a_backend_plays_through_the_api(muac: &Muac, _: u16) {
    muac.deploy("users.ann.holds.gem = 2\nusers.ben.money = 1");
    muac.ok("withdraw --all --as ann");
    muac.ok("admin fund ben --amount 100UNIT");
    let (server, mut script) = (Server::start(muac, ""), muac.prepare(Command::new("node")));
    script.arg(repository("examples/polkadot-js/backend.mjs")).args([muac.node.as_ref().unwrap(), &server.url]);
    let run = Run::from(script.args(["//muac//ann", "//muac//ben", "gem"]).output().unwrap());
    run.exits(0, "bought gem for 30\nthe seller's way to buy one back: none\ntook the other sale back");
    let ann = muac.json("status --as ann")["users"]["ann"].take();
    assert_eq!((muac.holdings().as_str(), ann["money"].as_str()), ("ann 1 gem; ben 1 gem", Some("30")));
    assert!(ann["wishes"].as_array().unwrap().iter().all(|wish| wish["state"] == "met"), "{ann}");
}
