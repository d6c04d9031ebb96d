//! What muac keeps on the user's machine.

mod backup;
mod directory;
mod home;
mod journal;

pub use backup::Backup;
pub(crate) use directory::{Addresses, Directory};
pub use home::{Home, write_file};
pub(crate) use journal::{Journal, Noted};
