//! Transactions that a user has yet to agree to, and signing exactly those.

mod calls;
mod consent;
mod draft;
mod joining;
mod run;
mod step;
mod terms;

pub use calls::PlannedCall;
pub use consent::{Agreement, Consent, Front, transact};
pub(crate) use draft::{DRY_RUNS_AT_ONCE, Draft};
pub use run::{Advance, Halted};
pub(crate) use step::{Order, Stage, Step};
pub use terms::{Cost, Plan};
pub(crate) use terms::{Done, Landed};
