//! Whole programs, seeded and random, held against `microlp`.

#![allow(clippy::unwrap_used, reason = "its helpers are part of the tests")]

use std::time::Duration;

use fastrand::Rng;
use microlp::{ComparisonOp, OptimizationDirection, Problem};
use muac_solver::{
    BranchAndBound, Branching, Budget, Column, Constraint, Deadline, Enumeration, Estimate, Family, Halt, NEVER,
    Program, Pruning, Row, Solution, Start, peel,
};

/// Above any least cost that enumeration is asked for.
const CEILING: i32 = 9;

struct Case {
    program: Program,
    rows: Vec<(Row, Constraint)>,
    /// The first column, which is 1 in every solution and costs nothing.
    demand: Column,
}

fn budget() -> Budget<'static> {
    Budget::unlimited(Deadline::new(Duration::from_secs(60), &NEVER))
}

fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("MUAC_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

/// Costs are drawn from `costs`. If that starts at 1, some rows have families, and columns pay for what they add there.
fn case(seed: u64, costs: std::ops::RangeInclusive<i32>) -> Case {
    let (mut rng, mut program) = (Rng::with_seed(seed), Program::default());
    let (mut rows, mut counted) = (Vec::new(), Vec::new());
    for nth in 0..rng.usize(3..9) {
        let kinds = [Constraint::Balance, Constraint::Hub, Constraint::Equation, Constraint::AtLeast(-rng.i64(0..3))];
        let constraint = kinds[if nth < 2 { rng.usize(..2) } else { rng.usize(..4) }];
        if *costs.start() == 1 && !matches!(constraint, Constraint::AtLeast(_)) && rng.bool() {
            counted.push(program.add_row_of(Family(rng.u32(..2)), constraint));
            rows.push((counted[counted.len() - 1], constraint));
        } else {
            rows.push((program.add_row(constraint), constraint));
        }
    }
    let demand = program.add_column(0, 1, &mut vec![(rows[0].0, -rng.i32(1..4)), (rows[1].0, -rng.i32(0..3))]);
    for _ in 0..rng.usize(4..70) {
        let entry = |rng: &mut Rng| (rows[rng.usize(..rows.len())].0, [-2, -1, -1, -1, 1, 1, 2][rng.usize(..7)]);
        let mut entries: Vec<_> = (0..rng.usize(1..5)).map(|_| entry(&mut rng)).collect();
        let added: i32 = entries.iter().filter(|it| counted.contains(&it.0)).map(|it| it.1.max(0)).sum();
        let cost = rng.i32(costs.clone());
        program.add_column(if added > 0 { cost.max(added) } else { cost }, rng.u32(0..4), &mut entries);
    }
    Case { program, rows, demand }
}

impl Case {
    /// By `microlp`, in whole numbers or in fractions.
    fn least_cost(&self, is_whole: bool) -> Option<f64> {
        let (program, mut problem) = (&self.program, Problem::new(OptimizationDirection::Minimize));
        let variable = |column: Column| {
            let (cost, lower) = (program.cost(&vec![(column, 1)]) as f64, i32::from(self.is_demanded(column)));
            match program.upper(column) as i32 {
                upper if is_whole => problem.add_integer_var(cost, (lower, upper)),
                upper => problem.add_var(cost, (lower.into(), upper.into())),
            }
        };
        let variables: Vec<_> = program.columns().map(variable).collect();
        for &(row, constraint) in &self.rows {
            let sum = program.columns().map(|it| (variables[it.index()], self.entry(it, row) as f64));
            let sum: Vec<_> = sum.filter(|term| term.1 != 0.0).collect();
            match constraint {
                _ if sum.is_empty() => {}
                Constraint::Equation => problem.add_constraint(sum, ComparisonOp::Eq, 0.0),
                Constraint::AtLeast(least) => problem.add_constraint(sum, ComparisonOp::Ge, least as f64),
                Constraint::Balance | Constraint::Hub => problem.add_constraint(sum, ComparisonOp::Ge, 0.0),
            }
        }
        match problem.solve() {
            Err(microlp::Error::Infeasible) => None,
            outcome => Some(outcome.unwrap().solution().unwrap().objective()),
        }
    }

    /// Without its demand, all zeros are a solution.
    fn without_demand(mut self) -> Self {
        self.program.set_column(self.demand, 0, 0);
        self
    }

    fn is_demanded(&self, column: Column) -> bool {
        column == self.demand && self.program.upper(column) > 0
    }

    fn optimum(&self) -> Option<i64> {
        self.least_cost(true).map(|cost| cost.round() as i64)
    }

    fn entry(&self, column: Column, row: Row) -> i64 {
        self.program.entries(column).iter().find(|it| it.0 == row).map_or(0, |it| it.1.into())
    }

    /// The cost of what must be a solution.
    fn cost(&self, solution: &Solution) -> i64 {
        assert_eq!(solution.contains(&(self.demand, 1)), self.is_demanded(self.demand));
        assert!(solution.iter().all(|it| it.1 <= self.program.upper(it.0)));
        for &(row, constraint) in &self.rows {
            let sum: i64 = solution.iter().map(|&(column, value)| self.entry(column, row) * i64::from(value)).sum();
            let least = if let Constraint::AtLeast(least) = constraint { least } else { 0 };
            assert!(sum == least || (sum > least && constraint != Constraint::Equation));
        }
        self.program.cost(solution)
    }

    /// The least cost up to [`CEILING`], and the steps that it took.
    fn enumerate(&self, without: &[Pruning]) -> (Option<i64>, u64) {
        let budget = &mut budget();
        let mut enumeration = Enumeration::new(&self.program, budget).unwrap();
        without.iter().for_each(|&pruning| enumeration.switch_off(pruning));
        enumeration.start_from(vec![(self.demand, 1)]);
        let solution = (0..=CEILING).find_map(|ceiling| enumeration.find(ceiling, budget).unwrap());
        (solution.map(|it| self.cost(&it)), budget.spent())
    }
}

fn branch_and_bound(program: &Program, demand: Column, start: Start, branching: Branching) -> Option<Solution> {
    let (mut solver, mut ceiling, mut best) = (BranchAndBound::new(program, 1000, start), 1000, None);
    solver.set_range(demand, 1, 1);
    while let Some(solution) = solver.next(ceiling, branching, &mut budget()).unwrap() {
        (ceiling, best) = (program.cost(&solution) - 1, Some(solution));
    }
    best
}

#[test]
fn branch_and_bound_finds_the_optimum_or_proves_that_there_is_none() {
    let mut counts = [0; 2];
    for seed in seeds(400) {
        for (start, costs) in [(Start::Empty, 0..=4), (Start::Whole, -2..=4)] {
            let case = case(seed, costs);
            let optimum = case.optimum();
            for branching in [Branching::ForProof, Branching::ForSolution] {
                let found = branch_and_bound(&case.program, case.demand, start, branching);
                assert_eq!(found.map(|it| case.cost(&it)), optimum, "seed {seed}");
            }
            counts[usize::from(optimum.is_some())] += 1;
        }
    }
    assert!(counts.iter().all(|&count| count > 50), "{counts:?}");
}

#[test]
fn column_generation_reaches_the_bound_of_the_whole_relaxation() {
    for seed in seeds(600) {
        let case = case(seed, 0..=4);
        let mut solver = BranchAndBound::new(&case.program, 1000, Start::Empty);
        solver.set_range(case.demand, 1, 1);
        let (bound, cost) = (solver.bound(1000, &mut budget()).unwrap(), case.least_cost(false).unwrap_or(1001.0));
        assert!(bound <= (cost - 1e-6).ceil() as i64 && bound >= (cost - 0.05).ceil() as i64, "seed {seed}");
    }
}

#[test]
fn urgent_columns_change_no_optimum() {
    for seed in seeds(400) {
        let mut case = case(seed, -2..=2);
        case.program.columns().skip(1).step_by(2).for_each(|column| case.program.mark_urgent(column));
        let (found, optimum) =
            (branch_and_bound(&case.program, case.demand, Start::Whole, Branching::ForProof), case.optimum());
        assert_eq!(found.map(|it| case.cost(&it)), optimum, "seed {seed}");
        let mut solver = BranchAndBound::new(&case.program, 1000, Start::Whole);
        solver.set_range(case.demand, 1, 1);
        let rounded = solver.round(-1000, &mut budget()).unwrap();
        assert!(rounded.is_none_or(|it| optimum.is_some_and(|least| least <= case.cost(&it))), "seed {seed}");
    }
}

#[test]
fn presolving_keeps_the_optimum() {
    for seed in seeds(400) {
        let mut case = case(seed, -2..=4);
        let kept = case.program.columns().len();
        // A column that the substitution may take out: it alone supplies a new equation.
        let link = case.program.add_row(Constraint::Equation);
        case.rows.push((link, Constraint::Equation));
        case.program.add_column(-1, 2, &mut vec![(link, -2), (case.rows[0].0, 1)]);
        case.program.add_column(0, 100, &mut vec![(link, 1), (case.rows[2].0, -1)]);
        let mut program = case.program.clone();
        program.drop_dead_columns();
        program.tighten_uppers();
        let substitution = program.substitute(kept + 1);
        let found = branch_and_bound(&program, case.demand, Start::Whole, Branching::ForProof);
        let found = found.filter(|_| program.upper(case.demand) > 0);
        assert_eq!(found.map(|it| case.cost(&substitution.restore(&it))), case.optimum(), "seed {seed}");
    }
}

#[test]
fn enumeration_finds_the_optimum() {
    for seed in seeds(1500) {
        let case = case(seed, 1..=3);
        assert_eq!(case.enumerate(&[]).0, case.optimum().filter(|&cost| cost <= CEILING.into()), "seed {seed}");
    }
}

#[test]
fn each_pruning_saves_steps_and_loses_nothing() {
    use Pruning::*;
    const ALL: [Pruning; 5] = [ReducedCosts, Families, PaidRows, DeadEnds, IdleConsumers];
    let mut has_saved = [false; ALL.len()];
    for seed in seeds(300) {
        let case = case(seed, 1..=3);
        let (cost, unpruned_steps) = case.enumerate(&ALL);
        for (pruning, has_saved) in ALL.into_iter().zip(&mut has_saved) {
            let (alone, steps) = case.enumerate(&ALL.into_iter().filter(|&it| it != pruning).collect::<Vec<_>>());
            assert_eq!([alone, case.enumerate(&[pruning]).0], [cost; 2], "{pruning:?}, seed {seed}");
            *has_saved |= steps < unpruned_steps;
        }
    }
    assert_eq!(has_saved, [true; ALL.len()]);
}

/// The last column supplies nothing, but the equation needs it, and it needs the balance's surplus.
#[test]
fn a_consumer_that_only_closes_an_equation_is_not_idle() {
    let mut program = Program::default();
    let [surplus, equation] = [Constraint::Balance, Constraint::Equation].map(|it| program.add_row(it));
    let given = program.add_column(0, 1, &mut vec![(surplus, 1), (equation, 1)]);
    (0..3).for_each(|_| _ = program.add_column(5, 1, &mut vec![(equation, -1)]));
    let closing = program.add_column(1, 1, &mut vec![(surplus, -1), (equation, -1)]);
    let mut enumeration = Enumeration::new(&program, &mut budget()).unwrap();
    enumeration.start_from(vec![(given, 1)]);
    assert_eq!(enumeration.find(1, &mut budget()), Ok(Some(vec![(given, 1), (closing, 1)])));
}

#[test]
fn a_family_that_a_column_makes_for_nothing_is_refused() {
    let mut program = Program::default();
    let row = program.add_row_of(Family(0), Constraint::Balance);
    program.add_column(1, 1, &mut vec![(row, 2)]);
    assert_eq!(Enumeration::new(&program, &mut budget()).err(), Some(Halt::Unconfirmed));
}

#[test]
fn an_estimate_bounds_the_optimum_and_rounds_to_a_solution() {
    let (mut tight, mut found, mut optima) = (0, 0, 0);
    for seed in seeds(200) {
        let (case, mut estimate) = (case(seed, -3..=2).without_demand(), Estimate::default());
        let (program, optimum) = (&case.program, case.optimum().unwrap());
        // However rough it is, both must hold.
        for runs in [0, 1, 30] {
            estimate.refine(program, runs, &mut budget()).unwrap();
            assert!(estimate.bound(program).unwrap() <= optimum, "seed {seed}");
            assert!(case.cost(&estimate.round(program, &mut budget()).unwrap()) >= optimum, "seed {seed}");
        }
        tight += u64::from(estimate.bound(program).unwrap() as f64 >= case.least_cost(false).unwrap() - 0.01);
        estimate.settle(program, 30, &mut budget()).unwrap();
        (found, optima) = (found + case.cost(&estimate.round(program, &mut budget()).unwrap()), optima + optimum);
    }
    assert!(10 * tight >= 9 * seeds(200).end && 10 * found <= 9 * optima, "{tight} tight, {found} of {optima}");
}

#[test]
fn pieces_are_small_and_fit_all_together() {
    let mut count = 0;
    for seed in seeds(300) {
        let (case, mut all) = (case(seed, 0..=3).without_demand(), std::collections::BTreeMap::new());
        for piece in peel(&case.program, &case.program.columns().collect::<Vec<_>>(), 5, &mut budget()) {
            assert!(case.program.cost(&piece) <= 5, "seed {seed}");
            piece.into_iter().for_each(|(column, value)| *all.entry(column).or_insert(0) += value);
            case.cost(&all.clone().into_iter().collect());
            count += 1;
        }
    }
    assert!(count > seeds(300).end);
}
