//! Very many random markets of a few users, in the whole language. A few of them are hard for their size.

use muac_prover::{Answer, Prover};
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

use crate::support::{NOW, case, shape};
use crate::{NEVER, Result, summary, timed};

const MARKETS: usize = 30_000;

pub fn measure() -> Result<()> {
    let (mut runner, mut times, mut unproved) = (TestRunner::deterministic(), Vec::new(), 0);
    let kinds = [shape(6, 4, 4), shape(5, 7, 3)].map(|shape| case(shape, 256));
    for kind in kinds.iter().cycle().take(MARKETS) {
        let case = kind.new_tree(&mut runner).map_err(|reason| reason.to_string())?.current();
        let (time, outcome) = timed(|| Prover::new(&case.market, NOW).search(&case.request, &NEVER, |_| {}));
        unproved += usize::from(!matches!(outcome?.answer, Answer::None | Answer::Found { minimal: true, .. }));
        times.push(time);
    }
    println!("{MARKETS} random markets of five or six users: {unproved} unproved; {}", summary(&times));
    Ok(())
}
