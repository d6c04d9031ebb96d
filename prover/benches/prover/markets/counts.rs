//! A game's market, whose prices are up to 30 copies of one card, gold.

use super::random::{Random, Weights};
use super::{REQUESTS_OF_EACH_KIND, card, case, user_table};
use crate::Case;

const CARDS: usize = 150;
const GOLD_HELD: usize = 30;

/// One rule, and the card that it asks for. Prices stray from a card's worth by up to a quarter.
fn rule(own: usize, worth: &[f64], popularity: &Weights, random: &mut Random) -> (String, Option<usize>) {
    let (wanted, shape) = (random.weighted(popularity), random.fraction());
    let mut gold = |worth: f64| format!("{:.0} gold", (worth * (0.8 + 0.45 * random.fraction())).max(2.0));
    let (gives, takes) = (format!("Gives(Me, card{own}, u)"), format!("Gives(v, card{wanted}, Me)"));
    let difference = worth[own] - worth[wanted];
    let rule = match shape {
        ..0.3 => return (format!("{gives} :- Gives(v, {}, Me) limit 1", gold(worth[own])), None),
        ..0.55 => format!("Gives(Me, {}, u) :- {takes}", gold(worth[wanted])),
        ..0.75 if difference > 2.0 => format!("{gives} :- {takes}, Gives(x, {}, Me)", gold(difference)),
        _ => format!("{gives} :- {takes}"),
    };
    (rule + " limit 1", Some(wanted))
}

/// A third of the requests are for a card that the user's rules ask for, a third for two, and a third for any card.
pub fn generate(users: usize, random: &mut Random) -> (String, Vec<Case>) {
    let worth: Vec<f64> = (0..CARDS).map(|_| 3.0 + 22.0 * random.fraction()).collect();
    let (popularity, mut text, mut wishes) = (Weights::popularity(CARDS, 20), String::new(), Vec::new());
    for user in 0..users {
        let held = [(); 4].map(|()| random.weighted(&popularity));
        let (rules, asked): (Vec<_>, Vec<_>) = held.iter().map(|&own| rule(own, &worth, &popularity, random)).unzip();
        let gold = std::iter::repeat_n("gold".to_owned(), GOLD_HELD);
        text += &user_table(user, &Vec::from_iter(held.map(card).into_iter().chain(gold)), &rules);
        wishes.push(Vec::from_iter(asked.into_iter().flatten()));
    }
    let mut cases = Vec::new();
    for wished in [1, 2, 0] {
        for user in random.with_repeats(users, REQUESTS_OF_EACH_KIND) {
            let mut wants: Vec<usize> = wishes[user].iter().copied().take(wished).collect();
            wants.extend(wants.is_empty().then(|| random.below(CARDS)));
            cases.push(case(user, wants.into_iter().map(card)));
        }
    }
    (text.trim_start().to_owned(), cases)
}
