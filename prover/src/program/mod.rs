//! Integer programs over ground instances: the complete method for what is small but hard.

mod core;
pub(crate) mod ground;
pub(crate) mod solver;
mod unbounded;

pub(crate) use self::core::Core;
