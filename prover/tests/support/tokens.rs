//! Tiny random markets with tokens and sets, each beside its *spelled* form, which has neither.
//!
//! There each token is a kind of card, and each set is a choice among its members. Both have the same exchanges.

use std::cmp::Reverse;
use std::fmt;

use fastrand::Rng;
use muac_prover::{Amount, Exchange, Goal, Market, Order, Request, ResourceId, RuleId};
use proptest::prelude::*;

use super::money::assert_verified_with;
use super::{PATIENCE, market};

const TOKENS: [&str; 7] = ["apes#1", "apes#2", "apes#3", "apes#4", "apes#5", "cats#1", "cats#2"];
/// Each with the positions of its members. The first two are collections.
const SETS: [(&str, &[usize]); 4] =
    [("apes", &[0, 1, 2, 3, 4]), ("cats", &[5, 6]), ("crown", &[0, 1, 2]), ("blue", &[2, 3])];

/// An exchange's transfers, the requester's balance after it, and the cards and tokens that they give. Less is better.
pub type Rank = (usize, Reverse<Amount>, usize);

#[derive(Clone)]
pub struct TokenCase {
    pub market: Market,
    pub spelled: Market,
    pub request: Request,
}

impl fmt::Debug for TokenCase {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = |list: &[ResourceId]| list.iter().map(|&it| self.market.resource_name(it)).collect::<Vec<_>>();
        let (wants, offers) = (names(&self.request.wants), names(&self.request.offers));
        write!(formatter, "{wants:?} for {offers:?}, {:?} in\n{}", self.request, self.market.to_toml())
    }
}

/// A piece of a market file, in both forms.
#[derive(Default)]
struct Forms {
    with_sets: String,
    spelled: String,
}

impl Forms {
    fn push(&mut self, with_sets: &str, spelled: &str) {
        self.with_sets += with_sets;
        self.spelled += spelled;
    }

    fn push_both(&mut self, text: &str) {
        self.push(text, text);
    }
}

fn one_of<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

fn spell_set(members: &[usize]) -> String {
    members.iter().map(|&at| format!("\"{}\"", TOKENS[at])).collect::<Vec<_>>().join(" | ")
}

/// Adds an atom. Its tokens are mostly among the `likely` ones.
fn add_atom(rng: &mut Rng, text: &mut Forms, [giver, receiver]: [&str; 2], likely: &[&str]) {
    if rng.u8(..12) == 0 {
        let (name, members) = one_of(rng, &SETS);
        let copy = format!("Gives({giver}, {}, {receiver})", spell_set(members));
        return text.push(&format!("Gives({giver}, 2 any {name}, {receiver})"), &format!("{copy}, {copy}"));
    }
    text.push_both(&format!("Gives({giver}, "));
    let sets = if giver == "Me" { 2 } else { 5 };
    for nth in 0..one_of(rng, &[1, 1, 1, 2]) {
        text.push_both(if nth > 0 { " | " } else { "" });
        match rng.u8(..10) {
            kind if kind < sets => {
                let (name, members) = one_of(rng, &SETS);
                text.push(&format!("any {name}"), &spell_set(members));
            }
            9 => text.push_both("gem"),
            8 if nth > 0 || receiver != "u" => text.push_both(&format!("${}", rng.u8(1..5))),
            _ => {
                let tokens = if likely.is_empty() || rng.u8(..6) == 0 { &TOKENS } else { likely };
                let token = one_of(rng, tokens);
                text.push(token, &format!("\"{token}\""));
            }
        }
    }
    text.push_both(&format!(", {receiver})"));
}

fn add_rule(rng: &mut Rng, text: &mut Forms, held: &[&str]) {
    if rng.u8(..8) == 0 {
        let (ceiling, (name, members)) = (rng.u8(1..6), one_of(rng, &SETS));
        let bid = |choices: &str| format!("Gives(Me, ${ceiling}, u) :- Gives(v, {choices}, Me) limit 2\n");
        return text.push(&bid(&format!("any {name}")), &bid(&spell_set(members)));
    }
    add_atom(rng, text, ["Me", "u"], held);
    if rng.u8(..5) == 0 {
        text.push_both(", ");
        let receiver = one_of(rng, &["u", "w"]);
        add_atom(rng, text, ["Me", receiver], held);
    }
    text.push_both(" :-");
    for nth in 0..one_of(rng, &[0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2]) {
        text.push_both(" ");
        let giver = if nth > 0 { "x" } else { one_of(rng, &["v", "v", "u"]) };
        let receiver = if rng.u8(..12) == 0 { one_of(rng, &["y", "@user0"]) } else { "Me" };
        add_atom(rng, text, [giver, receiver], &[]);
    }
    text.push_both(one_of(rng, &["", "", "", "", " with guild(u)"]));
    text.push_both(one_of(rng, &["\n", " limit 1\n", " limit 1\n", " limit 2\n"]));
}

pub fn token_case(users: usize, max_transfers: usize) -> impl Strategy<Value = TokenCase> {
    any::<u64>().prop_map(move |seed| TokenCase::new(&mut Rng::with_seed(seed), users, max_transfers))
}

impl TokenCase {
    fn new(rng: &mut Rng, users: usize, max_transfers: usize) -> Self {
        let mut text = Forms::default();
        text.push_both("context.guild = ['user0', 'user1']\n");
        for (name, members) in &SETS[2..] {
            text.push(&format!("sets.{name} = {:?}\n", members.iter().map(|&at| TOKENS[at]).collect::<Vec<_>>()), "");
        }
        let holders = TOKENS.map(|_| rng.usize(..users));
        for user in 0..users {
            let held: Vec<&str> = TOKENS.into_iter().zip(holders).filter(|it| it.1 == user).map(|it| it.0).collect();
            let cards: String = held.iter().map(|token| format!(", '{token}' = 1")).collect();
            let start = format!("[users.user{user}]\nmoney = {}\nholds = {{ gem = {}", rng.u8(..6), rng.u8(..2));
            text.push(&format!("{start} }}\ntokens = {held:?}\n"), &format!("{start}{cards} }}\n"));
            text.push_both("rules = '''\n");
            (0..rng.u8(2..=4)).for_each(|_| add_rule(rng, &mut text, &held));
            text.push_both("'''\n");
        }
        let (market, spelled) = (market(&text.with_sets), market(&text.spelled));
        let user = market.user(&format!("user{}", rng.usize(..users))).unwrap();
        let mut wants = Vec::new();
        for _ in 0..one_of(rng, &[1, 1, 1, 2]) {
            // A token that the requester holds already is worth a second draw.
            let draws = [(); 2].map(|()| rng.usize(..TOKENS.len()));
            let token = TOKENS[draws[usize::from(holders[draws[0]] == user.index())]];
            let name = if rng.bool() { token.to_owned() } else { format!("any {}", one_of(rng, &SETS).0) };
            wants.extend(market.resource(&name));
        }
        let mut request = Request::new(user, wants);
        request.offers = market.holdings(user).iter().map(|it| it.0).filter(|_| rng.u8(..3) == 0).collect();
        request.pay = market.currency().parse(one_of(rng, &["0", "2", "5"])).unwrap();
        request.goal = if rng.u8(..6) == 0 { Goal::Hold } else { Goal::Gain };
        request.meets = (rng.u8(..10) == 0).then_some(RuleId(0));
        (request.max_transfers, request.time_limit) = (max_transfers, PATIENCE);
        Self { market, spelled, request }
    }

    /// The card that stands for a token or a card in the spelled form. Money stays money.
    pub fn spell(&self, item: ResourceId) -> ResourceId {
        self.spelled.resource(self.market.resource_name(item)).unwrap_or(ResourceId::MONEY)
    }

    /// The requests in the spelled form, with each member in place of each wanted set. To meet one is to meet this case.
    pub fn readings(&self) -> Vec<Request> {
        let mut first = self.request.clone();
        first.wants.clear();
        first.offers = first.offers.iter().map(|&it| self.spell(it)).collect();
        let mut readings = vec![first];
        for want in &self.request.wants {
            let items =
                Some(self.market.members(*want)).filter(|it| !it.is_empty()).unwrap_or(std::slice::from_ref(want));
            for reading in std::mem::take(&mut readings) {
                for &item in items {
                    readings.push(reading.clone());
                    readings.last_mut().unwrap().wants.push(self.spell(item));
                }
            }
        }
        readings
    }

    /// That of an exchange in either form, which must be fair there.
    pub fn rank(&self, market: &Market, exchange: &Exchange) -> Rank {
        let user = self.request.user;
        if !exchange.transfers().is_empty() {
            assert_verified_with(market, user, self.request.pay, exchange);
        }
        let cards = exchange.transfers().iter().filter(|it| it.from == user && it.resource != ResourceId::MONEY);
        let balance = market.balance(user) + exchange.paid_to(user) - exchange.paid_by(user);
        (exchange.transfers().len(), Reverse(balance), cards.count())
    }

    /// The rank of the best exchange in the spelled form, in the request's order.
    pub fn best(&self) -> Option<Rank> {
        let prover = muac_prover::Prover::new(&self.spelled, super::NOW);
        let rank = |reading: &Request| match prover.fair_st(reading) {
            muac_prover::Answer::Found { exchange, minimal } => {
                assert!(minimal || reading.order == Order::Cheapest);
                Some(self.rank(&self.spelled, &exchange))
            }
            answer => {
                assert_eq!(answer, muac_prover::Answer::None);
                None
            }
        };
        let money_first = self.request.order == Order::Cheapest;
        self.readings().iter().filter_map(rank).min_by_key(|&rank| (money_first.then_some(rank.1), rank))
    }

    /// Whether the exchange leaves the requester with what they want.
    pub fn is_met_by(&self, exchange: &Exchange) -> bool {
        let user = self.request.user;
        self.readings().iter().any(|reading| {
            reading.wants.iter().all(|&card| {
                let moves = || exchange.transfers().iter().filter(|it| self.spell(it.resource) == card);
                let held = if reading.goal == Goal::Hold { self.spelled.holding(user, card) as usize } else { 0 };
                let wanted = reading.wants.iter().filter(|&&it| it == card).count();
                held + moves().filter(|it| it.to == user).count()
                    >= wanted + moves().filter(|it| it.from == user).count()
            })
        })
    }
}
