//! What muac keeps on the user's machine.

mod backup;
mod directory;
mod home;
mod journal;
mod sets;

pub use backup::Backup;
pub(crate) use directory::{Addresses, Directory};
pub use home::{Home, write_file};
pub(crate) use journal::{Journal, Noted};
pub(crate) use sets::{NamedSet, Sets};
