//! Solves integer programs with very many columns, few of which matter. It knows no market.
//!
//! [`Enumeration`] tries every small combination. [`BranchAndBound`] solves linear relaxations by column generation.
//! [`Estimate`] solves a relaxation that is too large for that roughly, and rounds it. Floating point only guides those
//! two: the module `check` confirms each bound and each solution in whole numbers. [`Packing`] picks sets that share no
//! item, and confirms its own bounds in whole numbers.
//!
//! ```
//! use muac_solver::{BranchAndBound, Branching, Budget, Constraint, Deadline, NEVER, Program, Start};
//!
//! // Five planks are needed. A pack of two costs 3, and a pack of three costs 4.
//! let mut program = Program::default();
//! let planks = program.add_row(Constraint::Balance);
//! let [two, three, need] = [(3, 2), (4, 3), (0, -5)].map(|it| program.add_column(it.0, 9, &mut vec![(planks, it.1)]));
//! let mut solver = BranchAndBound::new(&program, 100, Start::Empty);
//! solver.set_range(need, 1, 1);
//!
//! let budget = &mut Budget::unlimited(Deadline::new(std::time::Duration::from_secs(10), &NEVER));
//! assert_eq!(solver.next(7, Branching::ForProof, budget), Ok(Some(vec![(two, 1), (three, 1), (need, 1)])));
//! assert_eq!(solver.next(6, Branching::ForProof, budget), Ok(None));
//! ```

mod branching;
mod budget;
mod check;
mod constants;
mod enumeration;
mod estimate;
mod generation;
mod packing;
mod peel;
mod presolve;
mod program;
mod simplex;
mod sparse;

pub use branching::{BranchAndBound, Branching};
pub use budget::{Budget, Deadline, Exhausted, Halt, NEVER, Race};
pub use enumeration::{Enumeration, Pruning};
pub use estimate::Estimate;
pub use generation::Start;
pub use packing::{Packing, Set};
pub use peel::peel;
pub use presolve::Substitution;
pub use program::{Column, Constraint, Family, Program, Row, Solution};
