//! Where the screens are, for those that link to each other.

pub use crate::server::link::{link, picture_path};

pub fn card_link(card: &str) -> String {
    link("/card", &[("name", card)])
}

pub fn player_link(player: &str) -> String {
    link("/player", &[("name", player)])
}

/// By its name, or by its address.
pub fn collection_link(collection: &str) -> String {
    link("/collection", &[("name", collection)])
}
