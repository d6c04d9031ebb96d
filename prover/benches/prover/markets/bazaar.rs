//! People swap like for like, ask two cards for a dearer one, and give two for a dearer one.

use std::collections::BTreeSet;

use super::random::{Random, Weights};
use super::{REQUESTS_OF_EACH_KIND, card, case, user_list, user_table};
use crate::Case;

fn worth(card: usize) -> u32 {
    [1, 1, 1, 2, 2, 4][card % 6]
}

/// One rule, and the cards that it asks for. One in ten misjudges its card's worth.
fn rule(held: &[usize], popularity: &Weights, random: &mut Random) -> (String, Vec<usize>) {
    let given: Vec<usize> = random.distinct(held.len(), 2).into_iter().map(|at| held[at]).collect();
    let value = if random.fraction() < 0.1 { random.one_of(&[1, 2, 4]) } else { worth(given[0]) };
    let (payer, shape) = (random.one_of(&['u', 'v', 'v']), random.fraction());
    let (heads, values) = match value {
        2.. if shape < 0.3 => (1, vec![value / 2; 2]),
        ..4 if shape > 0.7 && worth(given[1]) <= value => (2, vec![2 * value]),
        _ => (1, vec![value]),
    };
    let draw = |value| std::iter::repeat_with(|| random.weighted(popularity)).find(|&it| worth(it) == value).unwrap();
    let asked: Vec<usize> = values.into_iter().map(draw).collect();
    let heads: Vec<String> = given[..heads].iter().map(|it| format!("Gives(Me, card{it}, u)")).collect();
    let prices: Vec<String> =
        asked.iter().zip([payer, 'w']).map(|(it, by)| format!("Gives({by}, card{it}, Me)")).collect();
    let guard = if random.fraction() < 0.1 { " with in_guild(u)" } else { "" };
    let limit = if random.fraction() < 0.5 { " limit 1" } else { "" };
    (format!("{} :- {}{guard}{limit}", heads.join(", "), prices.join(", ")), asked)
}

pub fn generate(users: usize, random: &mut Random) -> (String, Vec<Case>) {
    let mut text = format!("[context]\nin_guild = {}\n", user_list(&random.distinct(users, users / 3)));
    let (popularity, mut wishes, mut around) = (Weights::popularity(300, 30), Vec::new(), BTreeSet::new());
    for user in 0..users {
        let held: Vec<usize> = (0..8).map(|_| random.weighted(&popularity)).collect();
        let (rules, asked): (Vec<_>, Vec<_>) = (0..5).map(|_| rule(&held, &popularity, random)).unzip();
        let held: Vec<String> = held.into_iter().map(card).collect();
        text += &user_table(user, &held, &rules);
        around.extend(held);
        wishes.push(asked.concat());
    }
    let (around, mut cases) = (Vec::from_iter(&around), Vec::new());
    for wished in [1, 2, 0] {
        for user in random.with_repeats(users, REQUESTS_OF_EACH_KIND) {
            let wants = random.distinct(wishes[user].len(), wished).into_iter().map(|at| card(wishes[user][at]));
            cases.push(case(user, wants.chain((wished == 0).then(|| random.one_of(&around).clone()))));
        }
    }
    (text, cases)
}
