//! The catalog of the demo's market.

use serde::Deserialize;

use super::metadata::Metadata;
use super::{Catalog, Original, Picture};

const CARDS: &str = include_str!("../../examples/fair.json");

/// A card's metadata, with a drawing on a square of 120 units, and the hue of its background.
#[derive(Deserialize)]
struct Card {
    card: String,
    #[serde(flatten)]
    metadata: Metadata,
    hue: u16,
    drawing: String,
}

impl Catalog {
    /// That of [`Game::lively`](crate::Game::lively).
    pub fn of_the_demo() -> Self {
        let mut catalog = Self::default();
        for Card { card, metadata, hue, drawing } in serde_json::from_str::<Vec<Card>>(CARDS).unwrap_or_default() {
            let svg = format!(
                "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 120 120'><radialGradient id='glow' r='.75'>\
                 <stop stop-color='hsl({hue},62%,68%)'/><stop offset='1' stop-color='hsl({hue},52%,27%)'/></radialGradient>\
                 <path d='M0 0h120v120H0z' fill='url(#glow)'/>\
                 <g stroke='#221a2e' stroke-width='2' stroke-linejoin='round' stroke-linecap='round'>{drawing}</g></svg>"
            );
            catalog.pictures.insert(card.clone(), Original::Drawn(Picture::svg(svg)));
            catalog.cards.insert(card, metadata.description());
        }
        catalog
    }
}
