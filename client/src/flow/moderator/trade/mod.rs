//! A math trade, from its want list to its settlement.
//!
//! Each *participant* is a user of the list. They *join* by depositing their items and adding their lines as rules that
//! are `by` the *moderator*, so that nobody else can trade with them. The moderator then settles the list's best result,
//! as far as the vault *backs* the list.

mod backing;
mod join;
mod leave;
mod line;
mod list;
pub(crate) mod names;
mod part;
mod participant;
mod past;
mod settle;

pub use self::join::{Joined, Joining};
pub use self::leave::Left;
pub use self::list::{Moderated, Trade, TradeError};
pub use self::part::{LineReport, Part, Standing};
pub use self::participant::{Gap, Participant, Participation};
pub use self::past::{Handover, TradeSettled};
pub use self::settle::{Settling, TradeResult};
