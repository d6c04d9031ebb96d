//! A market of plain swaps whose answers are known, and a rule that is switched on and off in it.

use std::collections::VecDeque;
use std::fmt::Write;

use muac::chain::Account;
use muac::prover::text::Source;
use muac::prover::{RuleId, Vocabulary};
use muac::verifier::Rule;
use muac::{Game, Message};
use muac_e2e_tests::cli::Muac;
use muac_e2e_tests::table::key;
use tokio::runtime::Runtime;

pub const WANTS_EACH: usize = 3;

/// Each user holds one card, and has a rule for each of a few others that they would swap it for.
pub struct Swaps {
    pub wants: Vec<[usize; WANTS_EACH]>,
    cards: usize,
}

impl Swaps {
    pub fn new(users: usize, cards: usize) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let others = |user: usize| std::array::from_fn(|_| (user + random.usize(1..cards)) % cards);
        Self { wants: (0..users).map(others).collect(), cards }
    }

    pub fn file(&self) -> String {
        let (asker, giver, card) = (Switch::ASKER, Switch::GIVER, Switch::CARD);
        let mut file = format!(
            "[users]\n{giver}.holds.{card} = 1\n\
             {asker} = {{ holds.coin = 1, rules = 'Gives(Me, coin, u) :- Gives(v, {card}, Me)' }}\n"
        );
        for (user, wants) in self.wants.iter().enumerate() {
            let own = user % self.cards;
            let rules = wants.map(|want| format!("Gives(Me, card{own}, u) :- Gives(v, card{want}, Me)")).join("\n");
            writeln!(file, "user{user} = {{ holds.card{own} = 1, rules = '''{rules}''' }}").unwrap();
        }
        file
    }

    /// The size of the smallest exchange, by a breadth-first search from the wanted card to the user's own.
    pub fn smallest(&self, user: usize, card: usize) -> Option<usize> {
        let (mut sizes, mut queue) = (vec![None; self.cards], VecDeque::from([(card, 1)]));
        while let Some((given, size)) = queue.pop_front() {
            if sizes[given].is_none() {
                sizes[given] = Some(size);
                let prices = self.wants.iter().skip(given).step_by(self.cards).flatten();
                queue.extend(prices.map(|&price| (price, size + 1)));
            }
        }
        sizes[user % self.cards]
    }
}

/// The one rule by which [`Switch::ASKER`] can get [`Switch::CARD`].
pub struct Switch {
    runtime: Runtime,
    game: Game,
    rule: Rule<Account>,
    flips: u32,
}

impl Switch {
    pub const ASKER: &str = "asker";
    pub const CARD: &str = "relic";
    const GIVER: &str = "bob";

    pub fn new(muac: &Muac) -> Self {
        let runtime = Runtime::new().unwrap();
        let game = runtime.block_on(async { muac.client().await.game(None).await.unwrap() });
        let snapshot = runtime.block_on(game.snapshot()).unwrap();
        let text = Source::new("rule", format!("Gives(Me, {}, u) :- Gives(v, coin, Me)", Self::CARD));
        let (mut rules, _) = snapshot.market().clone().parse_rules(&text, None, Vocabulary::Closed, 0).unwrap();
        Self { rule: rules.remove(0).map_accounts(|user| snapshot.account(user)), runtime, game, flips: 0 }
    }

    pub fn is_on(&self) -> bool {
        self.flips % 2 == 1
    }

    /// Returns the block of the change, once that is final.
    pub fn flip(&mut self) -> u32 {
        let message = match self.is_on() {
            true => Message::change_rules(&[RuleId(self.flips / 2)], &[], None),
            false => Message::change_rules(&[], std::slice::from_ref(&self.rule), None),
        };
        self.flips += 1;
        self.runtime.block_on(self.game.vault().send(&key(Self::GIVER), message)).unwrap().block
    }
}
