//! The flows: everything that a user can do, by names, with a typed report at the end.
//!
//! Most are methods of [`Game`](crate::Game) or [`Snapshot`](crate::Snapshot). Those that need no chain are functions
//! here. None prints or asks. One that needs a signature returns a [`Plan`](crate::plan::Plan).

mod demo;
mod demo_tokens;
mod exchange;
mod moderator;
pub(crate) mod names;
mod offline;
pub(crate) mod operator;
pub(crate) mod player;
pub(crate) mod tokens;

pub use demo::{Demo, demo};
pub use exchange::browse::{Available, Browsing, Prospect, browse};
pub use exchange::collections::CollectionReport;
pub use exchange::inbox::Inbox;
pub use exchange::listing::Listing;
pub use exchange::prices::{Price, Prices};
pub use exchange::remote::RequestBody;
pub use exchange::request::{Finder, Requesting};
pub use exchange::search::{DerivationForm, Wanted, Watch, solve};
pub use exchange::settle::Proposed;
pub use exchange::shelf::{Looking, Shelf, Shop, Shopper, Show, Sort, Tile};
pub use exchange::supply::{Giver, Supply, Taker, supply_for};
pub use exchange::ways::{Way, WayKind, Ways};
pub use moderator::clear::{ClearedFile, ClearingLimits, ClearingProposals, clear_file, clear_want_list, read_bytes};
pub use moderator::import::{ImportTerms, Imported, import_with};
pub use moderator::matchmaker::Matchmaker;
pub use moderator::trade::{
    Gap, Handover, Joined, Joining, Left, LineReport, Moderated, Part, Participant, Participation, Settling, Standing,
    Trade, TradeError, TradeResult, TradeSettled,
};
pub use offline::files::{
    AddressBook, Checked, Proved, check, check_want_list, format, format_in_place, is_market, is_want_list, prove,
};
pub use offline::judge::{Fairness, FaultReport, Judged, judge, judge_paying};
pub use operator::admin::{Changed, Chore};
pub use operator::deploy::{Deployed, Deployment, MarketFile};
pub use operator::funding::Funded;
pub use operator::roster::{Roster, RosterError, RosterFault, RosterLine};
pub use player::approvals::Revoked;
pub use player::bargains::{Acceptance, Bargain};
pub use player::best_bid::{BestBid, Sold};
pub use player::collections::Minted;
pub use player::custody::{Custody, MovedToken, Quantity, Selection};
pub use player::history::{Happening, HistoryEntry, HistoryReport};
pub use player::moving::Moved;
pub use player::rule_form::{FormSide, RuleForm};
pub use player::rules::{ReadRules, RuleEdit, RuleList, RulesChanged};
pub use player::sets::{SetList, SetReport};
pub use player::status::{Status, UserStatus};
pub use player::wish::{Meeting, Wished};
pub use player::wish_terms::WishTerms;
pub use player::wishing::{Desk, Wishing};

#[allow(deprecated, reason = "they stay where they were released")]
pub use crate::compat::{Swap, Wish, import, supply};
pub use crate::report::TokenReport;
