//! A want list is read, cleared and imported without a panic, and its result is one: each item moves at most once.

#![no_main]

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use muac_prover::Market;
use muac_prover::text::Source;
use muac_prover::want_list::WantList;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok((list, _)) = WantList::parse("wants", bytes.to_vec()) else { return };
    for bound in [None, Some(3)] {
        let results = list.clone().clear(bound, Duration::from_secs(1), &AtomicBool::new(false));
        let items: Vec<&str> = results.loops().flatten().map(|trade| trade.item).collect();
        assert!(items.len() <= results.at_most() && items.iter().collect::<BTreeSet<_>>().len() == items.len());
        assert!(results.loops().all(|trades| trades.count() <= bound.unwrap_or(usize::MAX)));
        assert!(results.posted_lines().len() > results.lines().len());
    }
    if let Ok((market, _)) = WantList::import("wants", bytes.to_vec()) {
        let printed = market.to_toml();
        assert_eq!(Market::parse(&Source::new("again", &printed)).map(|market| market.to_toml()), Ok(printed));
    }
});
