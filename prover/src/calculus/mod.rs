//! MuACL, the logic of fair exchanges: its formulas, a kernel that checks derivations, the expansion of an
//! exchange into one, and a decision procedure. `docs/calculus.md` ties them together.
//!
//! ```
//! use muac_prover::calculus::{Cut, Decision, Sequent, prove};
//! use muac_prover::text::Source;
//!
//! let sequent = Sequent::parse(&Source::new("gift", "G(I -oo (gem@ann -o gem@ben)); gem@ann |- gem@ben"))?;
//! let decision = prove(&sequent, Cut::Forbidden, std::time::Duration::from_secs(10));
//! assert!(matches!(decision, Decision::Provable(derivation) if derivation.check().is_ok()));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod build;
mod compile;
mod decide;
mod derivation;
mod formula;
mod instance;
mod integer;
mod intuitionistic;
mod kernel;
mod latex;
mod multiset;
mod parse;
mod print;
mod simplex;

pub use compile::{compile, compile_with_payments, expand};
pub use decide::{Decision, ProveError, prove, try_prove};
pub use derivation::{Cut, Derivation, Inference, Step};
pub use formula::{Delta, Holding, Holding as Atom, Implication, Judgement, Omega, Sequent, Sigma, Theta};
pub use kernel::Unsound;
pub use multiset::Multiset;
