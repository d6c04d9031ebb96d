//! Unique tokens with traits: asks with royalties, bids for sets, and swaps. A few users hold hundreds of tokens.

use std::collections::BTreeMap;

use super::case;
use super::random::{Random, Weights};
use crate::Case;

struct Collection {
    name: &'static str,
    tokens_per_user: usize,
    /// The worth of a token with the commonest traits.
    floor: f64,
}

const COLLECTIONS: [Collection; 2] = [
    Collection { name: "apes", tokens_per_user: 2, floor: 40.0 },
    Collection { name: "cats", tokens_per_user: 1, floor: 18.0 },
];
/// Each with the number of its values. Every value has a set in each collection.
const TRAITS: [(&str, usize); 3] = [("hat", 16), ("fur", 12), ("eyes", 10)];
const ROYALTY: f64 = 0.05;
const REQUESTS_OF_EACH_KIND: usize = 15;

struct Token {
    name: String,
    worth: f64,
}

struct Set {
    name: String,
    /// Their positions among the tokens.
    members: Vec<usize>,
    floor: f64,
}

struct Collector {
    tokens: Vec<usize>,
    money: u32,
}

struct Writer<'r> {
    random: &'r mut Random,
    tokens: Vec<Token>,
    sets: Vec<Set>,
}

impl<'r> Writer<'r> {
    /// A rarer trait is worth more.
    fn mint(users: usize, random: &'r mut Random) -> Self {
        let (mut tokens, mut sets) = (Vec::new(), BTreeMap::<String, Vec<usize>>::new());
        let traits = TRAITS.map(|(name, values)| (name, Weights::popularity(values, 1)));
        for Collection { name: collection, tokens_per_user, floor } in COLLECTIONS {
            for id in 1..=tokens_per_user * users {
                let mut worth = floor;
                for (name, weights) in &traits {
                    let value = random.weighted(weights);
                    worth *= 1.0 + value as f64 / 25.0;
                    sets.entry(format!("{collection}_{name}{value}")).or_default().push(tokens.len());
                }
                tokens.push(Token { name: format!("{collection}#{id}"), worth });
            }
        }
        let floor = |members: &[usize]| members.iter().map(|&at| tokens[at].worth).fold(f64::MAX, f64::min);
        let sets = sets.into_iter().map(|(name, members)| Set { name, floor: floor(&members), members }).collect();
        Self { random, tokens, sets }
    }

    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.random.fraction()
    }

    fn some_set(&mut self) -> String {
        format!("any {}", self.sets[self.random.below(self.sets.len())].name)
    }

    fn names(&self, tokens: &[usize]) -> Vec<&str> {
        tokens.iter().map(|&at| self.tokens[at].name.as_str()).collect()
    }

    /// Most tokens aren't on offer.
    fn offer(&mut self, token: usize) -> Option<String> {
        let (shape, ask) = (self.random.fraction(), self.tokens[token].worth * self.between(1.0, 1.6));
        let rest = match shape {
            ..0.06 => format!(" :- Gives(v, ${ask:.2}, Me)"),
            ..0.12 => {
                format!(" :- Gives(v, ${:.2}, Me), Gives(w, ${:.2}, @artist)", ask * (1.0 - ROYALTY), ask * ROYALTY)
            }
            ..0.2 => format!(" :- Gives(v, {}, Me)", self.some_set()),
            ..0.26 => {
                let wanted = self.random.distinct(self.tokens.len(), 5);
                format!(" :- Gives(v, {}, Me)", self.names(&wanted).join(" | "))
            }
            ..0.29 => format!(", Gives(Me, ${:.2}, x) :- Gives(v, {}, Me)", ask / 4.0, self.some_set()),
            ..0.31 => format!(" :- Gives(v, {}, Me), Gives(w, any cats, Me)", self.some_set()),
            _ => return None,
        };
        Some(format!("Gives(Me, {}, u){rest} limit 1\n", self.tokens[token].name))
    }

    /// A fifth of the users bid for a collection, and three in ten for a trait.
    fn bids(&mut self) -> String {
        let collection = &COLLECTIONS[self.random.below(COLLECTIONS.len())];
        let set = &self.sets[self.random.below(self.sets.len())];
        let mut bids = String::new();
        for (name, floor, share) in
            [(collection.name.to_owned(), collection.floor, 0.2), (set.name.clone(), set.floor, 0.3)]
        {
            if self.random.fraction() < share {
                let (bid, limit) = (floor * self.between(0.6, 1.02), 1 + self.random.below(3));
                bids += &format!("Gives(Me, ${bid:.2}, u) :- Gives(v, any {name}, Me) limit {limit}\n");
            }
        }
        bids
    }

    /// Half ask for a token and half for a set. Of each, half offer all their money and half a token.
    fn requests(&mut self, collectors: &[Collector], on_offer: &[usize]) -> Vec<Case> {
        let has_means = |&user: &usize| !collectors[user].tokens.is_empty() && collectors[user].money > 0;
        let (askers, mut cases): (Vec<usize>, _) = ((0..collectors.len()).filter(has_means).collect(), Vec::new());
        for (wants_set, pays) in [(false, true), (false, false), (true, true), (true, false)] {
            for user in self.random.with_repeats(askers.len(), REQUESTS_OF_EACH_KIND).into_iter().map(|at| askers[at]) {
                let want =
                    if wants_set { self.some_set() } else { self.tokens[self.random.one_of(on_offer)].name.clone() };
                let pay = pays.then(|| collectors[user].money.to_string());
                let offer = (!pays).then(|| self.tokens[self.random.one_of(&collectors[user].tokens)].name.clone());
                cases.push(Case { pay, offer, ..case(user, [want]) });
            }
        }
        cases
    }
}

pub fn generate(users: usize, random: &mut Random) -> (String, Vec<Case>) {
    let mut writer = Writer::mint(users, random);
    let collector = |_| Collector { tokens: Vec::new(), money: writer.random.one_of(&[0, 20, 50, 100, 300]) };
    let mut collectors: Vec<Collector> = (0..users).map(collector).collect();
    let wealth = Weights::new((0..users).map(|user| (user as f64 + 3.0).powf(-0.7)));
    for token in 0..writer.tokens.len() {
        collectors[writer.random.weighted(&wealth)].tokens.push(token);
    }
    let (mut text, mut on_offer) = ("[sets]\n".to_owned(), Vec::new());
    for set in &writer.sets {
        text += &format!("{} = {:?}\n", set.name, writer.names(&set.members));
    }
    for (user, Collector { tokens, money }) in collectors.iter().enumerate() {
        text += &format!("\n[users.user{user}]\ntokens = {:?}\nmoney = {money}\nrules = '''\n", writer.names(tokens));
        for &token in tokens {
            if let Some(rule) = writer.offer(token) {
                text += &rule;
                on_offer.push(token);
            }
        }
        text += &(writer.bids() + "'''\n");
    }
    (text + "\n[users.artist]\n", writer.requests(&collectors, &on_offer))
}
