//! Want lists in short loops that are too large for exhaustive search, held against `microlp` on a list of all loops.

#![allow(clippy::unwrap_used, reason = "its helpers are part of the tests")]

use std::collections::BTreeSet;
use std::time::Duration;

use fastrand::Rng;
use microlp::{ComparisonOp, OptimizationDirection, Problem};
use muac_prover::want_list::WantList;
use muac_solver::NEVER;

/// The items before this one are real, and the rest are dummies.
const REAL: usize = 60;
const ITEMS: usize = 72;
const USERS: usize = 6;

/// For each item its wants: other users' real items, and its owner's dummies.
fn wants(rng: &mut Rng) -> Vec<BTreeSet<usize>> {
    let mut wants_of = |item: usize| {
        let mut wants = BTreeSet::new();
        while wants.len() < 2 {
            let wanted = if rng.u8(..3) == 0 { rng.usize(REAL..ITEMS) } else { rng.usize(..REAL) };
            wants.extend((wanted != item && (wanted % USERS == item % USERS) == (wanted >= REAL)).then_some(wanted));
        }
        wants
    };
    (0..ITEMS).map(&mut wants_of).collect()
}

fn text(wants: &[BTreeSet<usize>]) -> String {
    let name = |&item: &usize| format!("{}I{item} ", if item < REAL { "" } else { "%" });
    let line = |it| format!("(U{}) {}: {}\n", it % USERS, name(&it), wants[it].iter().map(name).collect::<String>());
    "#! ALLOW-DUMMIES\n".to_owned() + &(0..ITEMS).map(line).collect::<String>()
}

fn trades(items: &[usize]) -> usize {
    items.iter().filter(|&&it| it < REAL).count()
}

/// Every loop that goes on from the path, through items above its first.
fn list_loops(wants: &[BTreeSet<usize>], bound: usize, path: &[usize], loops: &mut Vec<Vec<usize>>) {
    for &next in wants[path[path.len() - 1]].iter().filter(|_| trades(path) <= bound) {
        if next == path[0] {
            loops.push(path.to_vec());
        } else if next > path[0] && !path.contains(&next) {
            list_loops(wants, bound, &[path, &[next]].concat(), loops);
        }
    }
}

fn most_trades(wants: &[BTreeSet<usize>], bound: usize) -> usize {
    let (mut loops, mut problem) = (Vec::new(), Problem::new(OptimizationDirection::Maximize));
    (0..REAL).for_each(|first| list_loops(wants, bound, &[first], &mut loops));
    let variables: Vec<_> = loops.iter().map(|it| problem.add_binary_var(trades(it) as f64)).collect();
    for item in (0..ITEMS).filter(|item| loops.iter().any(|it| it.contains(item))) {
        let uses = variables.iter().zip(&loops).filter(|it| it.1.contains(&item)).map(|it| (*it.0, 1.0));
        problem.add_constraint(uses.collect::<Vec<_>>(), ComparisonOp::Le, 1.0);
    }
    problem.solve().unwrap().solution().unwrap().objective().round() as usize
}

/// Past 8, no loops are listed, so the bound is that of pricing alone.
#[test]
fn the_bound_holds_and_the_trades_are_near_the_most() {
    let cases = 40 * std::env::var("MUAC_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let (mut found, mut most, mut bounded) = (0, 0, 0);
    for seed in 0..cases {
        let mut rng = Rng::with_seed(seed);
        let (wants, bound) = (wants(&mut rng), rng.usize(6..=11));
        let list = WantList::parse("wants", text(&wants).into()).unwrap().0;
        let clear = |bound| list.clone().clear(bound, Duration::from_secs(3600), &NEVER);
        let (results, best) = (clear(Some(bound)), most_trades(&wants, bound));
        let count = results.loops().flatten().count();
        assert!(results.loops().all(|it| it.count() <= bound), "seed {seed}");
        assert!([count, best, results.at_most()].is_sorted() && (bound > 8 || count == best), "seed {seed}");
        assert_eq!(results.posted_lines(), clear(Some(bound)).posted_lines());
        (found, most) = (found + count, most + best);
        bounded += u64::from(bound > 8 && results.at_most() < clear(None).at_most());
    }
    assert!(100 * found >= 97 * most && 5 * bounded >= cases, "{found} of {most}, {bounded} bounded");
}
