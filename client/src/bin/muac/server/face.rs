//! A picture for a card that has none, drawn from its name.

use std::f64::consts::TAU;

use maud::{Markup, html};
use muac::chain::blake2_256;

/// A sky in one hue with a sun and two ranges of hills, and before it an emblem in another hue.
pub fn face(name: &str) -> Markup {
    let seed = blake2_256(name.as_bytes());
    let between = |byte: usize, low: f64, high: f64| low + (high - low) * f64::from(seed[byte]) / 255.0;
    let hue = between(0, 0.0, 360.0);
    let colour = |turn: f64, saturation: u8, lightness: u8| {
        format!("hsl({:.0} {saturation}% {lightness}%)", (hue + turn) % 360.0)
    };
    let hills = |byte: usize, base: f64| {
        let [left, first, second, right] = [0, 1, 2, 3].map(|offset| base + between(byte + offset, -16.0, 16.0));
        format!("M0 {left:.0}C40 {first:.0} 80 {second:.0} 120 {right:.0}V120H0z")
    };
    let (rays, accent) = (3 + usize::from(seed[1] % 6), between(2, 100.0, 260.0));
    let star = |outer: f64, inner: f64, turn: f64| {
        let corner = |index: usize| {
            let (radius, angle) =
                (if index.is_multiple_of(2) { outer } else { inner }, TAU * (index as f64 + turn) / (2 * rays) as f64);
            format!("{:.1},{:.1}", 60.0 + radius * angle.sin(), 58.0 - radius * angle.cos())
        };
        (0..2 * rays).map(corner).collect::<Vec<_>>().join(" ")
    };
    html! {
        svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 120 120" {
            rect width="120" height="120" fill=(colour(0.0, 58, 56)) {}
            circle cx=(format!("{:.0}", between(3, 10.0, 110.0))) cy="24" r=(format!("{:.0}", between(4, 22.0, 44.0))) fill=(colour(18.0, 70, 68)) {}
            path d=(hills(5, 74.0)) fill=(colour(345.0, 52, 42)) {}
            path d=(hills(9, 96.0)) fill=(colour(335.0, 50, 29)) {}
            polygon points=(star(between(13, 24.0, 31.0), 12.0, 1.0)) fill=(colour(accent, 70, 62)) {}
            polygon points=(star(35.0, between(14, 11.0, 22.0), 0.0)) fill=(colour(accent, 85, 92)) stroke=(colour(accent, 45, 24)) stroke-width="2" stroke-linejoin="round" {}
            circle cx="60" cy="58" r=(format!("{:.0}", between(15, 4.0, 9.0))) fill=(colour(accent, 65, 42)) {}
        }
    }
}
