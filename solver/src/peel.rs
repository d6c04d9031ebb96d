//! Takes many small solutions out of one program, with no proof that they are smallest or that no more are left.
//!
//! A *piece* starts as one column, and grows by a column that mends one of its broken rows. The search is best-first,
//! by the columns so far and by how much is still broken.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use rustc_hash::FxHashSet;

use crate::budget::{Budget, Exhausted};
use crate::constants::{BREACH_RANK, PIECE_STEPS, PLAIN_RANK};
use crate::program::{Column, Constraint, Program, Row, Solution};
use crate::sparse::Lists;

/// A piece: an earlier one with one more column.
#[derive(Clone, Copy)]
struct Piece {
    parent: Option<u32>,
    column: Column,
    cost: i32,
    /// What its columns count in the order of the search.
    rank: i64,
}

struct Peeler<'p> {
    program: &'p Program,
    by_row: Lists<(Column, i32)>,
    /// By column, what the pieces have left of its upper bound.
    left: Vec<u32>,
    /// By row, how far its sum is above what it asks for.
    slacks: Vec<i64>,
    /// By row, how many columns that are left consume from it, and supply it.
    ways: Vec<[u32; 2]>,
}

/// Solutions that fit the program all together, each with one of the seeds and at a cost of at most `most`.
///
/// No cost may be negative. Each meets the equations by itself, and each inequality together with those before it.
pub fn peel(program: &Program, seeds: &[Column], most: i32, budget: &mut Budget<'_>) -> Vec<Solution> {
    let row_of = |column: usize, entry: (Row, i32)| (program.uppers[column] > 0).then_some(entry.0.index());
    let by_row = program.entries.regroup(program.constraints.len(), row_of, |at, entry| (Column(at as u32), entry.1));
    let ways = |row| [false, true].map(|side| by_row.get(row).iter().filter(|it| (it.1 > 0) == side).count() as u32);
    let (ways, slacks) = ((0..by_row.len()).map(ways).collect(), program.constraints.iter().map(|it| -it.least()));
    let (mut peeler, mut pieces) =
        (Peeler { program, by_row, left: program.uppers.clone(), slacks: slacks.collect(), ways }, Vec::new());
    let mut steps = PIECE_STEPS.end;
    for &seed in seeds {
        while peeler.left[seed.index()] > 0 {
            let found = budget.within(steps, |budget| peeler.piece(seed, most, budget));
            steps = (if matches!(found, Ok(Some(_))) { 2 * steps } else { steps - steps / 8 })
                .clamp(PIECE_STEPS.start, PIECE_STEPS.end);
            let Ok(Some(columns)) = found else { break };
            let mut piece = BTreeMap::new();
            for column in columns {
                peeler.shift(column, 1);
                *piece.entry(column).or_default() += 1;
            }
            pieces.push(piece.into_iter().collect());
        }
        if budget.spend(0).is_err() {
            break;
        }
    }
    pieces
}

impl Peeler<'_> {
    /// Takes one of the column, or puts one back.
    fn shift(&mut self, column: Column, by: i32) {
        let before = self.left[column.index()];
        self.left[column.index()] = before.wrapping_add_signed(-by);
        let is_last = before.min(self.left[column.index()]) == 0;
        for &(row, entry) in self.program.entries(column) {
            self.slacks[row.index()] += i64::from(by * entry);
            let ways = &mut self.ways[row.index()][usize::from(entry > 0)];
            *ways = ways.wrapping_add_signed(if is_last { -by } else { 0 });
        }
    }

    /// How broken the row would be with this added to its sum. An inequality counts once, since its unit may be tiny.
    fn breach(&self, row: Row, change: i32) -> i64 {
        let slack = self.slacks[row.index()] + i64::from(change);
        if self.program.constraints[row.index()] == Constraint::Equation { slack.abs() } else { (slack < 0).into() }
    }

    fn piece(&mut self, seed: Column, most: i32, budget: &mut Budget<'_>) -> Result<Option<Vec<Column>>, Exhausted> {
        let (program, mut seen) = (self.program, FxHashSet::default());
        let mut nodes = vec![Piece { parent: None, column: seed, cost: program.costs[seed.index()], rank: 0 }];
        let mut queue = BinaryHeap::from_iter((nodes[0].cost <= most).then_some(Reverse((0, 0))));
        while let Some(Reverse((_, at))) = queue.pop() {
            let node = nodes[at as usize];
            let line = std::iter::successors(Some(node), |it| Some(nodes[it.parent? as usize]));
            let columns: Vec<Column> = line.map(|it| it.column).collect();
            for &column in &columns {
                self.shift(column, 1);
            }
            let rows = columns.iter().flat_map(|&it| program.entries(it)).filter(|it| self.breach(it.0, 0) > 0);
            let mut broken: Vec<(Row, i64)> = rows.map(|it| (it.0, self.slacks[it.0.index()])).collect();
            broken.sort_unstable();
            broken.dedup();
            let breach: i64 = broken.iter().map(|it| self.breach(it.0, 0)).sum();
            // The row with the fewest ways to mend it has the fewest branches.
            let hardest = broken.iter().copied().min_by_key(|it| self.ways[it.0.index()][usize::from(it.1 < 0)]);
            let mut steps = 20 + 5 * columns.len();
            if let Some((row, slack)) = hardest.filter(|_| seen.insert(broken)) {
                steps += self.by_row.get(row.index()).len();
                for &(column, entry) in self.by_row.get(row.index()) {
                    let cost = node.cost + program.costs[column.index()];
                    if (entry > 0) == (slack < 0) && self.left[column.index()] > 0 && cost <= most {
                        let entries = program.entries(column).iter();
                        let change: i64 = entries.map(|&(row, it)| self.breach(row, it) - self.breach(row, 0)).sum();
                        let rank = node.rank + if program.entries(column).len() <= 2 { PLAIN_RANK } else { 1 };
                        queue.push(Reverse((rank + BREACH_RANK * (breach + change), nodes.len() as u32)));
                        nodes.push(Piece { parent: Some(at), column, cost, rank });
                        steps += 4;
                    }
                }
            }
            for &column in &columns {
                self.shift(column, -1);
            }
            if hardest.is_none() {
                return Ok(Some(columns));
            }
            budget.spend(steps)?;
        }
        Ok(None)
    }
}
