//! What each method is worth: the same work with one method after another switched off.

use std::time::Duration;

use muac_prover::want_list::WantList;
use muac_prover::{ClearingTerms, Market, Method, Prover};

use crate::strangers::load;
use crate::tally::Tally;
use crate::{Case, NEVER, Result, beside, markets, outside, timed};

const FOR_REQUESTS: [Method; 6] = [
    Method::Narrowing,
    Method::Backtracking,
    Method::Lookahead,
    Method::Samples,
    Method::Enumeration,
    Method::BranchAndBound,
];
/// The requests of each market, and the time for each.
const REQUESTS: usize = 12;
const REQUEST_LIMIT: Duration = Duration::from_secs(1);
const CLEARING_LIMIT: Duration = Duration::from_secs(4);

pub fn measure() -> Result<()> {
    for name in ["swaps:10000", "bazaar:1000", "counts:1000", "bazaar:10000", "shops:10000", "motley:100000"] {
        let (market, cases) = load(name)?;
        requests(name, &market, &cases, REQUESTS)?;
    }
    let (large, _) = markets::generate("bazaar", 10_000, 1).ok_or("no such kind of market")?;
    let (market, cases) = beside::with_small_cases(large)?;
    if !cases.is_empty() {
        requests("small cases beside bazaar:10000", &market, &cases, cases.len())?;
    }
    clearing("bazaar:3000", Method::Estimate)?;
    if let Some(path) = outside::find("want-lists/uk-2021.txt.gz") {
        let (list, _) = WantList::parse("list", outside::read(&path)?)?;
        short_loops(&list, 20, Method::BestWants);
        short_loops(&list, 5, Method::Packing);
    }
    Ok(())
}

fn requests(name: &str, market: &Market, cases: &[Case], count: usize) -> Result<()> {
    let tally = |prover| Tally::of(&prover, cases.iter().step_by(cases.len().div_ceil(count)), REQUEST_LIMIT);
    println!("{name}, within {REQUEST_LIMIT:?}: {}", tally(Prover::new(market, 0))?);
    for method in FOR_REQUESTS {
        println!("  without {method:?}: {}", tally(Prover::new(market, 0).without(method))?);
    }
    Ok(())
}

fn clearing(name: &str, method: Method) -> Result<()> {
    let ((market, _), mut terms) = (load(name)?, ClearingTerms::default());
    terms.time_limit = CLEARING_LIMIT;
    let with = (Prover::new(&market, 0), format!("clearing {name}"));
    for (prover, label) in [with, (Prover::new(&market, 0).without(method), format!("  without {method:?}"))] {
        let (time, clearing) = timed(|| prover.clear(&terms, &NEVER));
        let clearing = clearing?;
        println!("{label}: {} trades of at most {}, in {time:.1?}", clearing.trades(), clearing.at_most);
    }
    Ok(())
}

fn short_loops(list: &WantList, bound: usize, method: Method) {
    let with = (list.clone(), format!("the British trade in loops of {bound}"));
    for (list, label) in [with, (list.clone().without(method), format!("  without {method:?}"))] {
        let (time, results) = timed(|| list.clear(Some(bound), CLEARING_LIMIT, &NEVER));
        println!(
            "{label}: {} trades of at most {}, in {time:.1?}",
            results.loops().flatten().count(),
            results.at_most()
        );
    }
}
