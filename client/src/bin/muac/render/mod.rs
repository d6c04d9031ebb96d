//! Results as text, JSON and pictures.

pub mod cost;
pub mod exchange;
pub mod hints;
mod layout;
pub mod picture;
pub mod problems;
