//! What anyone does with files, without a chain.

pub(crate) mod files;
pub(crate) mod judge;
