//! Asks, bids, swaps with money on top, and small balances. Few orders cross, and hardly any two amounts are equal.

use super::random::{Random, Weights};
use super::{REQUESTS_OF_EACH_KIND, card, case, user_table};
use crate::Case;

const CARDS: usize = 400;

struct Shops<'r> {
    random: &'r mut Random,
    popularity: Weights,
    worth: Vec<f64>,
}

impl Shops<'_> {
    /// Another card of about the same worth, or any other where none turns up.
    fn near(&mut self, own: usize) -> usize {
        let is_near =
            |other: usize| self.worth[other] / self.worth[own] > 0.5 && self.worth[other] / self.worth[own] < 2.0;
        let mut draws = std::iter::repeat_with(|| self.random.weighted(&self.popularity)).take(100_000);
        draws.find(|&other| other != own && is_near(other)).unwrap_or((own + 1) % CARDS)
    }

    fn amount(&mut self, value: f64, (low, high): (f64, f64)) -> String {
        format!("${:.2}", (value * (low + (high - low) * self.random.fraction())).max(0.5))
    }

    fn rule(&mut self, mine: usize, wanted: usize) -> String {
        let (ask, bid) = ((0.95, 1.5), (0.6, 1.05));
        let (shape, payer) = (self.random.fraction(), self.random.one_of(&['u', 'v', 'v']));
        let (own, other) = (self.worth[mine], self.worth[wanted]);
        let (gives, takes) = (format!("Gives(Me, card{mine}, u)"), format!("Gives(v, card{wanted}, Me)"));
        let rule = match shape {
            ..0.2 => format!("{gives} :- Gives(v, {}, Me)", self.amount(own, ask)),
            ..0.4 => format!("Gives(Me, {}, u) :- {takes}", self.amount(other, bid)),
            ..0.55 => format!("{gives} :- Gives(v, card{wanted} | {}, Me)", self.amount(own, ask)),
            ..0.8 if other > own => format!("{gives}, Gives(Me, {}, x) :- {takes}", self.amount(other - own, bid)),
            ..0.8 => format!("{gives} :- {takes}, Gives(w, {}, Me)", self.amount(own - other, ask)),
            _ => format!("{gives} :- Gives({payer}, card{wanted}, Me)"),
        };
        rule + " limit 1"
    }
}

/// A third of the requests offer money, a third offer a card, and a third rely on standing rules.
pub fn generate(users: usize, random: &mut Random) -> (String, Vec<Case>) {
    let worth = (0..CARDS).map(|_| 1.0 + (2.5 + 0.8 * random.normal()).exp()).collect();
    let (mut it, mut text) = (Shops { random, popularity: Weights::popularity(CARDS, 30), worth }, String::new());
    let mut traders = Vec::new();
    for user in 0..users {
        let held = [(); 5].map(|()| it.random.weighted(&it.popularity));
        let wishes = [0, 1, 2, 3].map(|nth| it.near(held[nth]));
        let rules = [0, 1, 2, 3].map(|nth| it.rule(held[nth], wishes[nth]));
        let money = format!("money = {}\nrules =", it.random.one_of(&[0, 0, 5, 10, 20, 50]));
        text += &user_table(user, &held.map(card), &rules).replace("rules =", &money);
        traders.push((held[4], wishes));
    }
    let mut cases = Vec::new();
    for kind in 0..3 {
        for user in it.random.with_repeats(users, REQUESTS_OF_EACH_KIND) {
            let (spare, wanted) = (traders[user].0, it.random.one_of(&traders[user].1));
            let (pay, offer) =
                ((kind == 0).then(|| format!("{:.2}", it.worth[wanted])), (kind == 1).then(|| card(spare)));
            cases.push(Case { pay, offer, ..case(user, [card(wanted)]) });
        }
    }
    (text.trim_start().to_owned(), cases)
}
