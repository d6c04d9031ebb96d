//! Want lists, the input of a board-game "math trade", in the format of TradeMaximizer.
//!
//! Each line offers one item for any one of several. The best result has the most trades, then the least cost by the
//! list's priorities, and then the most users who trade. `docs/clearing.md` says how it is found.
//!
//! ```
//! use std::{sync::atomic::AtomicBool, time::Duration};
//! use muac_prover::want_list::WantList;
//!
//! let text = "(ann) CATAN : AZUL\n(ben) AZUL : DUNE\n(cy) DUNE : CATAN\n";
//! let (list, _warnings) = WantList::parse("wants.txt", text.into())?;
//! let results = list.clear(None, Duration::from_secs(10), &AtomicBool::new(false));
//! assert_eq!(results.loops().map(Iterator::count).collect::<Vec<_>>(), [3]);
//! # Ok::<(), muac_prover::want_list::WantListError>(())
//! ```

mod assignment;
mod backed;
mod bounded;
mod cash;
mod cash_loops;
mod generation;
pub(crate) mod graph;
mod hitting_set;
mod import;
mod list;
mod loops;
mod neighbourhood;
mod optima;
mod options;
mod parse;
mod partition;
mod posting;
mod pricing;
mod results;
mod short_loops;
mod solve;
mod substitutes;
mod users;

pub use backed::ListedTrade;
pub use list::WantList;
pub use parse::WantListError;
pub use results::{Results, Trade};

/// Tells a search that its time is up.
type Clock<'c> = &'c dyn Fn() -> bool;
