//! Values as people read and type them.

pub(crate) mod amount;
pub(crate) mod command_line;
