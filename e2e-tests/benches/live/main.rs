//! Times the `muac` binary on real chains: deploying a market, following a node, serving under load, and each screen.
//!
//!     cargo build --release
//!     cargo bench --workspace --bench live -- [deploy] [follow] [load] [screens] [collections]
//!         [--seconds 600] [--users 10000]
//!
//! With no part named, all five run. The parts on a node need its binary in `CONTRACTS_NODE`.

#![allow(clippy::unwrap_used, reason = "a benchmark stops at the first thing that goes wrong")]

mod collections;
mod load;
mod screens;
mod swaps;

use std::time::{Duration, Instant};

use muac_e2e_tests::cli::Muac;
use muac_e2e_tests::node::{self, Node};
use muac_e2e_tests::server::Server;
use serde_json::json;

use crate::swaps::{Swaps, Switch};

const CHANGES: usize = 40;

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let is_named = |part: &str| arguments.iter().any(|it| it == part);
    let runs =
        |part| is_named(part) || !["deploy", "follow", "load", "screens", "collections"].into_iter().any(is_named);
    let number =
        |flag, usual: u64| arguments.iter().skip_while(|it| *it != flag).nth(1).map_or(usual, |it| it.parse().unwrap());
    if runs("deploy") {
        let [small, large] = [300, 3000].map(|users| deploy(&Muac::new(None), users, "the embedded chain"));
        println!("Ten times the users take {:.1} times as long.", large.div_duration_f64(small));
    }
    if runs("follow") {
        match node::binary() {
            Some(_) => follow(),
            None => println!("Skipped following a node: CONTRACTS_NODE isn't set."),
        }
    }
    if runs("load") {
        load::run(Duration::from_secs(number("--seconds", 600)));
    }
    if runs("screens") {
        screens::run(number("--users", 10_000) as usize);
    }
    if runs("collections") {
        collections::run(number("--users", 5000) as usize);
    }
}

fn timed(work: impl FnOnce()) -> Duration {
    let started = Instant::now();
    work();
    started.elapsed()
}

/// The median and the worst.
fn spread(mut times: Vec<Duration>) -> String {
    times.sort();
    format!("{:.1?}, at worst {:.1?}", times[times.len() / 2], times[times.len() - 1])
}

fn deploy(muac: &Muac, users: usize, chain: &str) -> Duration {
    let market = Swaps::new(users, users * 3 / 10).file();
    let time = timed(|| muac.deploy(&market));
    println!(
        "Deploying {users} users on {chain}: {time:.1?}. Reading them: {:.1?}.",
        timed(|| drop(muac.ok("export")))
    );
    time
}

/// The time runs from when the sender of a change hears that its block is final.
fn follow() {
    let node = Node::start(node::free_port(), &[]);
    let muac = Muac::new(Some(node::url(node.port)));
    deploy(&muac, 1000, "a node");
    let (server, mut switch) = (Server::start(&muac, ""), Switch::new(&muac));
    let request = json!({ "user": Switch::ASKER, "want": [Switch::CARD] });
    let delay = |_| {
        switch.flip();
        let outcome = if switch.is_on() { "found" } else { "none" };
        timed(|| {
            while server.post("/api/request", &request).1["outcome"] != outcome {
                std::thread::sleep(Duration::from_millis(2));
            }
        })
    };
    println!("From a final block to an answer that reflects it: {}.", spread((0..CHANGES).map(delay).collect()));
}
