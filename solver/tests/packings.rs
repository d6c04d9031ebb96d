//! Random packings, held against `microlp`.

#![allow(clippy::unwrap_used, reason = "its helpers are part of the tests")]

use std::time::Duration;

use fastrand::Rng;
use microlp::{ComparisonOp, OptimizationDirection, Problem};
use muac_solver::{Budget, Deadline, Halt, NEVER, Packing, Set};

const UNIT: u32 = 10;

/// Small sets that mostly lose nothing, so that the relaxation takes halves and thirds of them.
fn problem(rng: &mut Rng) -> (Vec<Set>, Vec<u32>) {
    let idle_losses: Vec<u32> = (0..rng.u32(5..26)).map(|_| UNIT * rng.u32(..3)).collect();
    let set = |rng: &mut Rng| {
        let size = rng.usize(2..5);
        Set { items: rng.choose_multiple(0..idle_losses.len() as u32, size), loss: rng.u32(..12).saturating_sub(8) }
    };
    ((0..rng.usize(1..3 * idle_losses.len())).map(|_| set(rng)).collect(), idle_losses)
}

fn saving(set: &Set, idle_losses: &[u32]) -> i64 {
    set.items.iter().map(|&it| i64::from(idle_losses[it as usize])).sum::<i64>() - i64::from(set.loss)
}

fn least_loss(sets: &[Set], idle_losses: &[u32]) -> u32 {
    let mut problem = Problem::new(OptimizationDirection::Maximize);
    let variables: Vec<_> = sets.iter().map(|it| problem.add_binary_var(saving(it, idle_losses) as f64)).collect();
    for item in (0..idle_losses.len() as u32).filter(|item| sets.iter().any(|it| it.items.contains(item))) {
        let uses = variables.iter().zip(sets).filter(|it| it.1.items.contains(&item)).map(|it| (*it.0, 1.0));
        problem.add_constraint(uses.collect::<Vec<_>>(), ComparisonOp::Le, 1.0);
    }
    idle_losses.iter().sum::<u32>() - problem.solve().unwrap().solution().unwrap().objective().round() as u32
}

/// In turns that start too short for anything, so that it is broken off in all sorts of places.
fn search(sets: &[Set], idle_losses: &[u32], room: u32) -> Option<Vec<Vec<u32>>> {
    let mut packing = Packing::new(sets.to_vec(), idle_losses.to_vec(), room, UNIT);
    let budget = &mut Budget::unlimited(Deadline::new(Duration::from_secs(3600), &NEVER));
    let turns = (1..).map(|turn| budget.within(100 * turn, |budget| packing.search(budget)));
    { turns }.find(|it| *it != Err(Halt::Exhausted)).unwrap().unwrap()
}

#[test]
fn it_finds_a_packing_exactly_if_one_fits_the_room() {
    for seed in 0..300 * std::env::var("MUAC_TEST_SCALE").map_or(1, |scale| scale.parse::<u64>().unwrap()) {
        let (sets, idle_losses) = problem(&mut Rng::with_seed(seed));
        let least = least_loss(&sets, &idle_losses);
        assert_eq!(least.checked_sub(1).and_then(|room| search(&sets, &idle_losses, room)), None, "seed {seed}");
        let found = search(&sets, &idle_losses, least).unwrap_or_else(|| panic!("seed {seed}"));
        let saved =
            |items: &Vec<u32>| sets.iter().filter(|it| it.items == *items).map(|it| saving(it, &idle_losses)).max();
        let saved: i64 = found.iter().map(|it| saved(it).unwrap()).sum();
        assert_eq!(i64::from(idle_losses.iter().sum::<u32>()) - saved, least.into(), "seed {seed}");
        let mut items = found.concat();
        items.sort_unstable();
        assert!(items.is_sorted_by(|a, b| a < b), "seed {seed}");
    }
}
