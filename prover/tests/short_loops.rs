//! Want lists in short loops that are too large for exhaustive search, held against `microlp` on a list of all loops.

#![allow(clippy::unwrap_used, reason = "its helpers are part of the tests")]

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::time::Duration;

use fastrand::Rng;
use microlp::{ComparisonOp, OptimizationDirection, Problem};
use muac_prover::want_list::{Results, Trade, WantList};
use muac_solver::NEVER;

/// The items before this one are real, and the rest are dummies.
const REAL: usize = 60;
const ITEMS: usize = 72;
const USERS: usize = 6;

/// For each item its wants: other users' real items, and its owner's dummies.
fn wants(count: usize, rng: &mut Rng) -> Vec<BTreeSet<usize>> {
    let mut wants_of = |item: usize| {
        let mut wants = BTreeSet::new();
        while wants.len() < count {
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

/// Whether each trade is one that the list allows, by a want or through dummies, and no item is in two.
fn is_allowed(results: &Results, wants: &[BTreeSet<usize>]) -> bool {
    let number = |trade: Trade<'_>| trade.item[1..].parse::<usize>().unwrap();
    let loops: Vec<Vec<usize>> = results.loops().map(|it| it.map(number).collect()).collect();
    let pairs: Vec<_> =
        loops.iter().flat_map(|it| it.iter().copied().zip(it.iter().copied().cycle().skip(1))).collect();
    pairs.iter().map(|it| it.0).collect::<BTreeSet<_>>().len() == pairs.len() && can_route(&pairs, wants, 0)
}

/// Whether each receiver has a way to its sender, with no dummy used twice. `used` has a bit for each.
fn can_route(pairs: &[(usize, usize)], wants: &[BTreeSet<usize>], used: u32) -> bool {
    let Some((&(receiver, sender), rest)) = pairs.split_first() else { return true };
    if wants[receiver].contains(&sender) {
        return can_route(rest, wants, used);
    }
    wants[receiver].range(REAL..).any(|&dummy| {
        let bit = 1 << (dummy - REAL);
        used & bit == 0 && can_route(&[&[(dummy, sender)], rest].concat(), wants, used | bit)
    })
}

/// Returns the share of the cases in which the bound costs trades.
fn check(count: usize, bounds: RangeInclusive<usize>) -> f64 {
    let (cases, mut bounded) = (40 * std::env::var("MUAC_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap()), 0);
    for seed in 0..cases {
        let mut rng = Rng::with_seed(seed);
        let (wants, bound) = (wants(count, &mut rng), rng.usize(bounds.clone()));
        let list = WantList::parse("wants", text(&wants).into()).unwrap().0;
        let clear = |bound| list.clone().clear(bound, Duration::from_secs(3600), &NEVER);
        let (results, best) = (clear(Some(bound)), most_trades(&wants, bound));
        assert!(results.loops().all(|it| it.count() <= bound) && is_allowed(&results, &wants), "seed {seed}");
        assert_eq!([results.loops().flatten().count(), results.at_most()], [best; 2], "seed {seed}");
        assert_eq!(results.posted_lines(), clear(Some(bound)).posted_lines());
        bounded += u32::from(best < clear(None).at_most());
    }
    f64::from(bounded) / cases as f64
}

#[test]
fn with_few_wants_the_most_trades_are_found_and_proved() {
    assert!(check(2, 6..=11) > 0.5);
}

/// Here the relaxation often has more trades than any result.
#[test]
fn with_many_wants_the_most_trades_are_found_and_proved() {
    assert!(check(4, 2..=4) > 0.5);
}

/// The bound costs Cy the loop of three, so B1 should give way to C.
#[test]
fn an_idle_user_takes_the_place_of_one_who_trades_twice() {
    let text = "#! ALLOW-DUMMIES\n(ann) A : %ANY\n(ann) %ANY : B1 C\n(ben) B1 : A\n(ben) B2 : D\n(dee) D : B2\n\
                (cy) C : %ONE\n(cy) %ONE : A\n(cy) X : Y\n(eve) Y : Z\n(fay) Z : X\n";
    let results = WantList::parse("wants", text.into()).unwrap().0.clear(Some(2), Duration::from_secs(3600), &NEVER);
    let items: BTreeSet<&str> = results.loops().flatten().map(|it| it.item).collect();
    assert_eq!(Vec::from_iter(items), ["A", "B2", "C", "D"]);
}
