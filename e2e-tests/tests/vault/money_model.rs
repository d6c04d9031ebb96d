//! Random play with money and `by` on the Wasm, beside the reference.

use std::cell::Cell;

use fastrand::Rng;
use futures::executor::block_on;
use muac::chain::{Account, Signer};
use muac::interface::money::MoneyError;
use muac::interface::tokens::Criterion;
use muac::verifier::{Amount, Consent, FullRule, Proof, ResourceId, RuleId};
use muac::{Coin, Error, Message};
use muac_e2e_tests::bank::Bank;
use muac_e2e_tests::table::key;
use muac_reference::strategy::seeded;
use muac_reference::{Claim, Good, MoneyWorld, PlantedWithMoney, Shape, User, World, planted_with_money};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::events::Follower;

pub const SHAPE: Shape = Shape { users: 4, resources: 3, rules: 0, now: 1_800_000_000_000 };
const MARKET: &str = "context = { unary = [], binary = [] }
    users.model = { holds = { r0 = 0, r1 = 0, r2 = 0 }, rules = 'Gives(Me, r0, u) :- with unary(u) binary(u, u) limit 0' }";
/// Small, so that amounts often meet and balances often run out.
pub const MOST: Amount = 4;

/// What a user does next.
#[derive(Clone, Debug)]
pub enum Action {
    Deposit(Amount),
    Withdraw(Option<Amount>),
    RemoveRule,
    VoidRules,
    /// The users add the rules of a planted exchange and get what it needs. Then it is submitted, some mutants first.
    Trade(Box<PlantedWithMoney>),
    /// An earlier claim, or a mutant of it, is submitted again in whatever state there is now.
    Repeat,
}

pub fn action(trades: impl Strategy<Value = PlantedWithMoney>) -> impl Strategy<Value = Action> {
    prop_oneof![
        3 => (1..=MOST).prop_map(Action::Deposit),
        5 => prop::option::of(1..=MOST).prop_map(Action::Withdraw),
        1 => Just(Action::RemoveRule),
        1 => Just(Action::VoidRules),
        5 => trades.prop_map(|it| Action::Trade(it.into())),
        8 => Just(Action::Repeat),
    ]
}

pub struct Game {
    pub bank: Bank,
    follower: Follower,
    /// Ascending by account, so that the model's users sort as their accounts do.
    players: Vec<(&'static str, Signer)>,
    pub model: MoneyWorld,
    claims: Vec<Claim>,
    next_rule: [u32; SHAPE.users as usize],
    /// The model's tokens and then its sets, each with the vault's id for it.
    pub named: Vec<(ResourceId, Criterion<Account>)>,
    /// How many claims were refused, how many settled, and how many of those had a payment, and a token.
    pub outcomes: [u32; 4],
}

#[test]
fn random_play_with_money_matches_the_model_and_loses_none() {
    let (outcomes, action) = (Cell::new([0; 3]), action(planted_with_money(SHAPE, 2..=5, MOST)));
    proptest!(seeded(6), |(is_native: bool, seed: u64, actions in vec((0..SHAPE.users, action), 0..100))| {
        let bank = if is_native { Bank::native(MARKET) } else { Bank::with_token(MARKET, Coin::CODE) };
        let (mut game, mut rng) = (Game::new(bank, Vec::new()), Rng::with_seed(seed));
        for (user, action) in actions {
            game.act(user, action, &mut rng);
            game.compare_events_and_money();
            game.compare_cards();
        }
        (0..SHAPE.users).for_each(|user| game.withdraw(user, None));
        prop_assert_eq!(game.bank.outside(game.bank.vault.address()), 0);
        outcomes.update(|sums| [0, 1, 2].map(|at| sums[at] + game.outcomes[at]));
    });
    let [refused, settled, paying] = outcomes.get();
    println!("{refused} claims refused, {settled} settled, {paying} of them with a payment");
    assert!(refused.min(settled).min(paying) > 20);
}

impl Game {
    pub fn new(bank: Bank, named: Vec<(ResourceId, Criterion<Account>)>) -> Self {
        bank.embedded.set_time(SHAPE.now);
        let mut players: Vec<_> = ["alice", "bob", "charlie", "dave"].map(|name| (name, key(name))).into();
        players.sort_by_key(|(_, signer)| signer.account());
        let world = World { users: SHAPE.users, resources: SHAPE.resources, now: SHAPE.now, ..World::default() };
        let model =
            MoneyWorld { world, balances: (0..SHAPE.users).map(|user| (user, 0)).collect(), ..MoneyWorld::default() };
        let (claims, next_rule, outcomes) = Default::default();
        Self { follower: Follower::new(&bank), bank, players, model, claims, next_rule, named, outcomes }
    }

    pub fn name(&self, user: User) -> &'static str {
        self.players[usize::from(user)].0
    }

    pub fn signer(&self, user: User) -> &Signer {
        &self.players[usize::from(user)].1
    }

    pub fn account(&self, user: User) -> Account {
        self.signer(user).account()
    }

    pub fn act(&mut self, user: User, action: Action, rng: &mut Rng) {
        match action {
            Action::Deposit(amount) => self.deposit(user, amount),
            Action::Withdraw(amount) => self.withdraw(user, amount),
            Action::RemoveRule => {
                let own = Vec::from_iter(self.model.world.rules.keys().filter(|key| key.0 == user).copied());
                let Some(key) = rng.choice(own) else { return };
                self.bank.send(self.signer(user), Message::change_full_rules(&[key.1], &[], None));
                self.model.world.rules.remove(&key);
            }
            Action::VoidRules => {
                self.bank.send(self.signer(user), Message::void_rules());
                self.model.world.rules.retain(|key, _| key.0 != user);
            }
            Action::Trade(planted) => {
                let claim = self.arrange(*planted);
                let is_settled = (0..3).any(|_| self.submit_mutant(claim.clone(), rng)) || self.submit(&claim);
                assert!(is_settled, "a fair exchange was refused: {claim:?}");
                self.claims.push(claim);
            }
            Action::Repeat => {
                let Some(claim) = rng.choice(self.claims.iter().rev().take(3).collect::<Vec<_>>()).cloned() else {
                    return;
                };
                _ = self.submit_mutant(claim.clone(), rng) || self.submit(&claim);
            }
        }
    }

    fn deposit(&mut self, user: User, amount: Amount) {
        self.bank.deposit(self.name(user), amount);
        *self.model.balances.entry(user).or_default() += amount;
    }

    fn withdraw(&mut self, user: User, amount: Option<Amount>) {
        let (name, balance, message) = (self.name(user), self.model.balances[&user], Message::withdraw_money(amount));
        match amount.unwrap_or(balance) {
            0 => assert_eq!(self.bank.money_refusal(name, message), MoneyError::ZeroAmount),
            amount if amount > balance => assert_eq!(self.bank.money_refusal(name, message), MoneyError::BalanceTooLow),
            amount => {
                self.bank.send(self.signer(user), message);
                self.model.balances.insert(user, balance - amount);
            }
        }
    }

    /// Makes the planted exchange fair here, and returns its claim with the ids that its rules have got.
    fn arrange(&mut self, PlantedWithMoney { world: planted, mut claim }: PlantedWithMoney) -> Claim {
        for instance in &mut claim.proof.instances {
            if let Consent::Rule { owner, id } = &mut instance.consent {
                id.0 += self.next_rule[usize::from(*owner)];
            }
        }
        for &(owner, id) in planted.world.rules.keys() {
            self.add_rule(owner, planted.full_rule(owner, id).unwrap());
        }
        for fact in planted.world.facts {
            self.set_fact(self.model.world.players_predicates.contains(&fact.0).then(|| fact.1[0]), fact, true);
        }
        for ((user, card), needed) in planted.world.holdings {
            if planted.world.tokens.contains(&card) {
                self.hand_token(user, card);
                continue;
            }
            let (name, held) = (self.name(user), self.model.world.holdings.entry((user, card)).or_default());
            if *held < needed {
                self.bank.mint_and_deposit(name, card, (needed - *held) as usize);
                *held = needed;
            }
        }
        for (user, needed) in planted.balances {
            if needed > self.model.balances[&user] {
                self.deposit(user, needed - self.model.balances[&user]);
            }
        }
        claim
    }

    fn add_rule(&mut self, owner: User, rule: FullRule<User>) {
        let id = RuleId(self.next_rule[usize::from(owner)]);
        let on_chain = rule.clone().map_accounts(|user| self.account(user));
        let message = if self.named.is_empty() {
            Message::change_full_rules(&[], &[on_chain], Some(id))
        } else {
            let (criteria, on_chain) = self.signed(on_chain);
            Message::change_token_rules(&[], &criteria, &[on_chain], Some(id))
        };
        self.bank.send(self.signer(owner), message);
        self.model.put_rule(owner, id, rule);
        self.next_rule[usize::from(owner)] += 1;
    }

    fn submit_mutant(&mut self, mut claim: Claim, rng: &mut Rng) -> bool {
        claim.mutate(rng, &self.model);
        self.submit(&claim)
    }

    /// Whether it settles. The vault must give the verdict that the verifier gives on the model.
    fn submit(&mut self, claim: &Claim) -> bool {
        let Proof { accounts, mut places, transfers, instances } = claim.proof.clone();
        places.iter_mut().for_each(|place| place.resource = self.id(place.resource));
        let proof =
            Proof { accounts: accounts.into_iter().map(|it| self.account(it)).collect(), places, transfers, instances };
        let message = Message::exchange_with_payments(&proof, &claim.changes, &claim.payments, claim.pay);
        let accepted =
            match (block_on(self.bank.vault.send(self.signer(claim.signer), message)), self.model.verify(claim)) {
                (Ok(_), Ok(accepted)) => accepted,
                (Err(error), Err(fault)) => {
                    let expected = MoneyError::Unfair(fault);
                    assert_eq!(error.to_string(), Error::MoneyRefused(expected).to_string());
                    self.outcomes[0] += 1;
                    return false;
                }
                (vault, model) => panic!("the vault says {vault:?} and the model {model:?} of {claim:?}"),
            };
        let steps = claim.steps();
        assert!(self.model.is_fair_if_signed(&steps, claim.signer, claim.pay), "an unfair exchange settled: {claim:?}");
        let mut cards = muac_reference::transfers_of(&claim.proof);
        cards.retain(|transfer| transfer.1 != ResourceId::MONEY);
        self.model.world.holdings = self.model.world.replay(&cards).unwrap();
        self.model.balances = self.model.balances_after(&steps).unwrap();
        for used in accepted.uses {
            let rule =
                self.model.world.rules.get_mut(&(claim.proof.accounts[usize::from(used.owner)], used.id)).unwrap();
            rule.limit = rule.limit.map(|left| left - used.instances);
        }
        self.outcomes[1] += 1;
        self.outcomes[2] += u32::from(steps.iter().any(|step| matches!(step.1, Good::Money(_))));
        self.outcomes[3] += u32::from(cards.iter().any(|transfer| self.model.world.tokens.contains(&transfer.1)));
        true
    }

    pub fn compare_events_and_money(&mut self) {
        self.follower.catch_up(&self.bank);
        let accounts: Vec<Account> = (0..SHAPE.users).map(|user| self.account(user)).collect();
        assert!(block_on(self.bank.vault.balances(&accounts)).unwrap().iter().eq(self.model.balances.values()));
        assert_eq!(self.bank.surplus(), 0);
    }

    fn compare_cards(&self) {
        let snapshot = self.bank.snapshot();
        for (user, card) in (0..SHAPE.users).flat_map(|user| (0..SHAPE.resources).map(move |it| (user, ResourceId(it))))
        {
            let held = snapshot.find_user(self.account(user)).map_or(0, |it| snapshot.market().holding(it, card));
            assert_eq!(held, self.model.world.holdings.get(&(user, card)).copied().unwrap_or(0));
        }
    }
}
