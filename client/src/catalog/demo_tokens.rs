//! The traits of the demo's two collections, and the pictures that are drawn from them.

use muac_chain::Account;
use muac_interface::psp34::Id;

use super::{Catalog, Description, Original, Picture, Trait, tokens};
use crate::Token;

/// The names of the collections.
pub(crate) const COLLECTIONS: [&str; 2] = ["apes", "cats"];
/// How many tokens each has. They count from 1.
pub(crate) const SUPPLY: u32 = 200;

/// Each value of a trait with how it is drawn, the commonest first.
type Values = &'static [(&'static str, &'static str)];

const FURS: Values =
    &[("Brown", "#9a6a45"), ("Grey", "#9aa0ab"), ("Ginger", "#e08a3c"), ("Black", "#45404f"), ("Blue", "#5b8fe0")];
const SKIES: Values =
    &[("Mint", "#b7ead2"), ("Sand", "#f3e0b0"), ("Lilac", "#d8c8f5"), ("Rose", "#f7c3cf"), ("Night", "#2d3266")];
const EYES: Values = &[
    ("Calm", "<circle cx='48' cy='68' r='3'/><circle cx='72' cy='68' r='3'/>"),
    ("Sleepy", "<path d='M42 68q6 5 12 0M66 68q6 5 12 0' fill='none'/>"),
    (
        "Wide",
        "<g fill='#fff'><circle cx='48' cy='68' r='7'/><circle cx='72' cy='68' r='7'/></g><path d='M48 68h.1M72 68h.1' stroke-width='6'/>",
    ),
    ("Shades", "<path d='M37 62h46v6l-5 7H66l-6-8-6 8H42l-5-7z'/>"),
];
const HATS: Values = &[
    ("None", ""),
    ("Cap", "<path d='M38 47q2-22 24-22t22 18h16v5z' fill='#d9453d'/>"),
    ("Top hat", "<path d='M44 42V14h32v28h11v6H33v-6z' fill='#332d44'/>"),
    ("Halo", "<ellipse cx='60' cy='22' rx='20' ry='6' fill='none' stroke='#ffd23f' stroke-width='4'/>"),
    ("Gold crown", "<path d='M41 46l-4-25 13 11 10-17 10 17 13-11-4 25z' fill='#ffd23f'/>"),
];
/// What sets the two animals apart: the ears behind the head, and the muzzle on it.
const ANIMALS: [[&str; 2]; 2] = [
    [
        "<circle cx='27' cy='70' r='11'/><circle cx='93' cy='70' r='11'/>",
        "<ellipse cx='60' cy='88' rx='19' ry='12' fill='#f2d6b3'/><path d='M56 83h.1M64 83h.1M50 90q10 7 20 0' fill='none'/>",
    ],
    [
        "<path d='M31 62l-4-36 27 17zM89 62l4-36-27 17z'/>",
        "<path d='M56 80h8l-4 5z' fill='#f59bb0'/><path d='M60 85q-4 7-9 3m9-3q4 7 9 3M42 82l-20-3m20 8l-19 5m55-10l20-3m-20 8l19 5' fill='none'/>",
    ],
];

impl Catalog {
    /// Adds the tokens of the demo's collections, which are at these addresses.
    pub(crate) fn draw_tokens(&mut self, addresses: [Account; 2]) {
        for (seed, (collection, [ears, muzzle])) in (0..).zip(addresses.into_iter().zip(ANIMALS)) {
            let mut random = fastrand::Rng::with_seed(seed);
            // The lower of two throws makes each value rarer than the one before.
            let mut pick = |values: Values| values[random.usize(..values.len()).min(random.usize(..values.len()))];
            for number in 1..=SUPPLY {
                let [fur, sky, eyes, hat] = [FURS, SKIES, EYES, HATS].map(&mut pick);
                let svg = format!(
                    "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 120 120'><path d='M0 0h120v120H0z' fill='{}'/>\
                     <g fill='#221a2e' stroke='#221a2e' stroke-width='2' stroke-linejoin='round' stroke-linecap='round'>\
                     <g fill='{}'>{ears}<path d='M26 122q4-24 34-24t34 24z'/><circle cx='60' cy='72' r='32'/></g>{muzzle}{}{}</g></svg>",
                    sky.1, fur.1, eyes.1, hat.1
                );
                let traits = [("Fur", fur), ("Sky", sky), ("Eyes", eyes), ("Hat", hat)]
                    .map(|(kind, (value, _))| Trait { kind: kind.into(), value: value.into() });
                let key = tokens::key(&Token { collection, id: Id::U32(number) });
                self.pictures.insert(key.clone(), Original::Drawn(Picture::svg(svg)));
                self.cards.insert(key.clone(), Description { traits: traits.into(), ..Description::default() });
                self.tokens.entry(collection).or_default().insert(Id::U32(number), key);
            }
        }
    }
}
