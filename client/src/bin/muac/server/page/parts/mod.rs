//! What several screens share. No part knows a screen.

mod bargains;
mod chart;
mod deal;
mod failure;
mod feed;
mod forms;
mod messages;
mod outcome;
mod paging;
mod previews;
mod standing;
mod terms;
mod text;
mod viewer;
mod visit;

pub use chart::chart;
pub use failure::{failure, problems};
pub use feed::feed;
pub use forms::amount_form;
pub use paging::Paging;
pub use previews::Shown;
pub use text::{cost, empty, matches, name, notice, title, user, verbatim_notice};
pub use viewer::{Viewer, money, picture, price, token};
pub use visit::{Visit, not_found};
