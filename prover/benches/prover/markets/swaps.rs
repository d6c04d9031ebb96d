//! Each rule gives one card, and rings of relics are planted, whose answers are known.
//!
//! A relic is the price of one rule only, so whoever asks for a ring's first relic needs the whole ring.

use super::random::{Random, Weights};
use super::{card, case, tally, user_list, user_table};
use crate::Case;

struct Economy<'r> {
    random: &'r mut Random,
    popularity: Weights,
    held: Vec<Vec<String>>,
    rules: Vec<Vec<String>>,
}

impl Economy<'_> {
    fn cards(&mut self, count: usize) -> Vec<String> {
        (0..count).map(|_| card(self.random.weighted(&self.popularity))).collect()
    }

    fn rule(&mut self, user: usize, shape: usize) -> String {
        let (given, asked) = (self.random.one_of(&tally(&self.held[user])).0.clone(), self.cards(2));
        let body = match (shape, &asked[0], &asked[1]) {
            (0, price, _) => format!("Gives(u, {price}, Me)"),
            (1, price, _) => format!("Gives(v, {price}, Me)"),
            (2, price, _) => format!("Gives(u, {price}, Me) with in_guild(u)"),
            (3, price, _) => format!("Gives(u, {price}, v) with friend(Me, v)"),
            (_, price, second) => format!("Gives(v, {price}, Me) Gives(w, {second}, Me)"),
        };
        format!("Gives(Me, {given}, u) :- {body}")
    }

    /// Returns the first relic. In a broken ring, one member lacks theirs.
    fn plant(&mut self, name: &str, members: &[usize], is_broken: bool) -> String {
        let relic = |nth: usize| format!("{name}_{}", nth % members.len());
        for (nth, &member) in members.iter().enumerate() {
            self.held[member].extend((!is_broken || nth != members.len() / 2).then(|| relic(nth)));
            let prices = [relic(nth + 1)].into_iter().chain(self.cards(2));
            self.rules[member].extend(prices.map(|it| format!("Gives(Me, {}, u) :- Gives(v, {it}, Me)", relic(nth))));
        }
        relic(0)
    }
}

pub fn generate(users: usize, random: &mut Random) -> (String, Vec<Case>) {
    let mut it = Economy { random, popularity: Weights::popularity(500, 10), held: Vec::new(), rules: Vec::new() };
    it.held = (0..users).map(|_| it.cards(6)).collect();
    let shares = Weights::new([30.0, 35.0, 10.0, 10.0, 15.0].into_iter());
    for user in 0..users {
        let rules = [(); 5].map(|()| it.random.weighted(&shares)).map(|shape| it.rule(user, shape));
        it.rules.push(rules.into());
    }
    let mut cases = Vec::new();
    for length in [2, 3, 5, 8, 16] {
        for (name, answer) in [("ring", Some(length)), ("broken", None)] {
            let members = it.random.distinct(users, length);
            let want = it.plant(&format!("{name}{length}"), &members, answer.is_none());
            cases.push(Case { expected: Some(answer), ..case(members[length - 1], [want]) });
        }
    }
    let members = it.random.distinct(users, 8);
    let rings = [("left", &members[1..4]), ("right", &members[4..])];
    let wants = rings.map(|(name, others)| it.plant(name, &[others, &members[..1]].concat(), false));
    cases.push(Case { expected: Some(Some(9)), ..case(members[0], wants) });

    let pairs = (0..users).flat_map(|user| it.random.distinct(users, 3).into_iter().map(move |other| [user, other]));
    let friends = pairs.filter(|pair| pair[0] != pair[1]).map(|pair| user_list(&pair)).collect::<Vec<_>>().join(", ");
    let guild = user_list(&it.random.distinct(users, users / 10));
    let mut text = format!("[context]\nin_guild = {guild}\nfriend = [{friends}]\n");
    text.extend((0..users).map(|user| user_table(user, &it.held[user], &it.rules[user])));
    (text, cases)
}
