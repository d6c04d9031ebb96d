//! Solves a relaxation roughly and rounds it, for programs that would take the simplex method too long.

mod gradient;
mod repair;

use gradient::Pull;

use crate::budget::{Budget, Exhausted, Halt};
use crate::check;
use crate::constants::*;
use crate::program::{Column, Program, Row, Solution};

/// Values and dual values that are nearly feasible and nearly best. The program may change between two calls.
#[derive(Clone, Default)]
pub struct Estimate {
    /// By column.
    pub values: Vec<f32>,
    /// By row.
    pub duals: Vec<f32>,
}

impl Estimate {
    /// Improves it by this many runs of the first-order method, each of which reads the program some fifty times.
    pub fn refine(&mut self, program: &Program, runs: usize, budget: &mut Budget<'_>) -> Result<(), Exhausted> {
        self.fit(program);
        (0..runs).try_for_each(|_| gradient::run(self, program, |_| Some(Pull::default()), budget))
    }

    /// What its dual values prove of every solution's cost, however rough they are.
    pub fn bound(&self, program: &Program) -> Option<i64> {
        let dual = |row: Row| f64::from(self.duals.get(row.index()).copied().unwrap_or(0.0)) * DUAL_UNIT as f64;
        check::lower_bound(program, |row| (dual(row) as i64).clamp(-MAX_DUAL, MAX_DUAL), DUAL_UNIT, std::iter::empty())
    }

    /// Brings the values near whole numbers, in at most this many runs.
    ///
    /// Each fractional value is pulled to one side. The pull grows for as long as the value stays fractional, until the
    /// other side is the cheaper one to pull to. Nothing is ever fixed, so there are no dead ends.
    pub fn settle(&mut self, program: &Program, runs: usize, budget: &mut Budget<'_>) -> Result<(), Exhausted> {
        self.fit(program);
        let (mut random, growth) = (fastrand::Rng::with_seed(1), PULL_GROWTH.powf(1.0 / runs as f32));
        let mut first = || FIRST_PULL * (1.0 + random.f32());
        let mut strengths: Vec<[f32; 2]> = program.columns().map(|_| [first(), first()]).collect();
        let is_of_use = |it: Column| self.values[it.index()] > 0.0 || self.reduced_cost(program, it) < HOPELESS;
        let mut pulls: Vec<Option<Pull>> = program.columns().map(|it| is_of_use(it).then(Pull::default)).collect();
        for _ in 0..runs {
            let mut is_whole = true;
            for ((value, strengths), pull) in self.values.iter().zip(&mut strengths).zip(&mut pulls) {
                let Some(pull) = pull else { continue };
                pull.target = value.round();
                if (value - pull.target).abs() > SETTLED {
                    let is_up = strengths[1] * (1.0 - value.fract()) < strengths[0] * value.fract();
                    strengths[usize::from(is_up)] *= growth;
                    *pull = Pull { target: value.floor() + f32::from(is_up), strength: strengths[usize::from(is_up)] };
                    is_whole = false;
                }
            }
            if is_whole {
                break;
            }
            gradient::run(self, program, |column| pulls[column.index()], budget)?;
        }
        Ok(())
    }

    /// A solution near its values. It loses the less, the better they have [settled](Self::settle).
    pub fn round(&self, program: &Program, budget: &mut Budget<'_>) -> Result<Solution, Halt> {
        let rounded = program.columns().zip(&self.values).map(|(it, value)| (it, value.round() as u32));
        let solution = repair::repair(program, rounded.filter(|it| it.1 > 0).collect(), budget)?;
        check::is_feasible(program, &solution, std::iter::empty()).then_some(solution).ok_or(Halt::Unconfirmed)
    }

    fn fit(&mut self, program: &Program) {
        self.values.resize(program.costs.len(), 0.0);
        for (value, &upper) in self.values.iter_mut().zip(&program.uppers) {
            *value = value.min(upper as f32);
        }
        self.duals.resize(program.constraints.len(), 0.0);
    }

    fn reduced_cost(&self, program: &Program, column: Column) -> f32 {
        let worth = program.entries(column).iter().map(|&(row, entry)| self.duals[row.index()] * entry as f32);
        program.costs[column.index()] as f32 - worth.sum::<f32>()
    }
}
