//! A market's rules as an integer program: the method for bundles, several prices and large exchanges.
//!
//! Counting how often each rule is used, and with whom, makes consent and payment linear. Possession also needs each
//! giver to be reached from a holder, which is added as a cut whenever a solution breaks it.

mod bloom;
pub(crate) mod clearing;
pub(crate) mod columns;
pub(crate) mod delivery;
mod inexact;
pub(crate) mod labels;
mod lax;
mod lister;
pub(crate) mod listing;
mod lots;
pub(crate) mod money;
mod network;
pub(crate) mod parties;
mod parts;
pub(crate) mod request;
mod run;
pub(super) mod scope;
mod stocks;
