//! The flows: everything that a user can do, by names, with a typed report at the end.
//!
//! Most are methods of [`Game`](crate::Game) or [`Snapshot`](crate::Snapshot). Those that need no chain are functions
//! here. None prints or asks. One that needs a signature returns a [`Plan`](crate::plan::Plan).

mod admin;
mod approvals;
mod browse;
mod catalog;
mod clear;
mod copying;
mod custody;
mod demo;
mod deploy;
mod deposit;
mod files;
mod funding;
mod judge;
mod labels;
mod load;
mod matchmaker;
mod mint;
mod moving;
mod names;
pub(crate) mod populate;
mod remote;
mod request;
mod roster;
mod rules;
mod search;
mod settle;
mod standing;
mod status;
mod suggested;
mod wish;
mod withdrawal;

pub use admin::{Changed, Chore};
pub use approvals::Revoked;
pub use browse::{Available, Browsing, Giver, Prospect, Supply, browse, supply};
pub use clear::{
    ClearedFile, ClearingLimits, ClearingProposals, Imported, clear_file, clear_want_list, import, read_bytes,
};
pub use custody::{Custody, MovedToken, Quantity, Selection};
pub use demo::{Demo, demo};
pub use deploy::{Deployed, Deployment, MarketFile};
pub use files::{
    AddressBook, Checked, Proved, check, check_want_list, format, format_in_place, is_market, is_want_list, prove,
};
pub use funding::Funded;
pub use judge::{Fairness, FaultReport, Judged, judge};
pub use matchmaker::Matchmaker;
pub use moving::Moved;
pub use remote::RequestBody;
pub use request::{Finder, Requesting};
pub use roster::{Roster, RosterError, RosterFault, RosterLine};
pub use rules::{ReadRules, RuleEdit, RuleList, RulesChanged};
pub use search::{DerivationForm, Wanted, Watch, solve};
pub use settle::Proposed;
pub use status::{Happening, HistoryEntry, HistoryReport, Status, TokenReport, UserStatus};
pub use wish::{Swap, Wish, Wished};
