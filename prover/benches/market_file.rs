//! Reads a market file of 100,000 users, or with the argument `tree` only parses its TOML with the `toml` crate.
//!
//! Each way takes a run of its own, so that the peak of memory is its own.

use std::time::Instant;

use muac_prover::Market;
use muac_prover::text::Source;

const USERS: usize = 100_000;
const RUNS: usize = 5;

fn main() {
    let source = Source::new("market", market_text());
    let as_tree = std::env::args().any(|argument| argument == "tree");
    let before = peak_megabytes();
    let run = |_| {
        let start = Instant::now();
        let is_read =
            if as_tree { toml::de::DeTable::parse(source.text()).is_ok() } else { Market::parse(&source).is_ok() };
        assert!(is_read);
        start.elapsed()
    };
    let fastest = (0..RUNS).map(run).min().unwrap_or_default();
    println!("{} MB of text: {fastest:.2?}, the fastest of {RUNS} runs", source.text().len() / 1_000_000);
    if let Some((before, after)) = before.zip(peak_megabytes()) {
        println!("{} MB of memory besides the text", after - before);
    }
}

/// Each user holds six cards and has five rules.
fn market_text() -> String {
    let mut rng = fastrand::Rng::with_seed(1);
    let user = |number| {
        let first = rng.usize(..2000);
        let holdings: Vec<String> = (first..first + 6).map(|card| format!("card{card} = {}", rng.u8(1..4))).collect();
        let rule = |card| format!("Gives(Me, card{card}, u) :- Gives(v, card{}, Me)\n", rng.usize(..2000));
        let rules: String = (first..first + 5).map(rule).collect();
        format!("[users.user{number}]\nholds = {{ {} }}\nrules = '''\n{rules}'''\n", holdings.join(", "))
    };
    (0..USERS).map(user).collect()
}

/// Only Linux tells it.
fn peak_megabytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: u64 = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024 / 1_000_000)
}
