//! Random play on the Wasm, beside a plain model.

use std::cell::Cell;
use std::collections::BTreeMap;

use fastrand::Rng;
use futures::executor::block_on;
use muac::chain::Signer;
use muac::interface::{Fact, VaultError};
use muac::prover::{Answer, ChoiceRule, PredicateId, Request, ResourceId, RuleId, fair_st};
use muac::verifier::{Consent, Proof};
use muac::{Error, Message, Token};
use muac_e2e_tests::table::{Table, key};
use muac_reference::strategy::{self, seeded};
use muac_reference::{Shape, User, World, mutate, transfers_of};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;

use crate::events::Follower;

const SHAPE: Shape = Shape { users: 4, resources: 3, rules: 0, now: 1_800_000_000_000 };
const MARKET: &str = "context = { unary = [], binary = [] }
    users.model = { holds = { r0 = 0, r1 = 0, r2 = 0 }, rules = 'Gives(Me, r0, u) :- with unary(u) binary(u, u) limit 0' }";

/// What a user does next.
#[derive(Clone, Debug)]
enum Action {
    Deposit {
        resource: ResourceId,
        count: usize,
    },
    /// The token that was withdrawn last goes back in.
    Redeposit,
    Withdraw {
        resource: ResourceId,
        position: Option<Index>,
    },
    ChangeRules {
        remove: Option<Index>,
        add: ChoiceRule<User>,
    },
    VoidRules,
    SetFact {
        fact: (PredicateId, Vec<User>),
        holds: bool,
    },
    /// The seed decides how the proof is spoilt first.
    Exchange {
        want: ResourceId,
        offer: ResourceId,
        seed: u64,
    },
}

fn action() -> impl Strategy<Value = Action> {
    let resource = || strategy::resource(SHAPE);
    // Now and then enough to fill pages.
    let count = prop_oneof![7 => Just(1), 1 => Just(17)];
    prop_oneof![
        5 => (resource(), count).prop_map(|(resource, count)| Action::Deposit { resource, count }),
        2 => Just(Action::Redeposit),
        5 => (resource(), any::<Option<Index>>()).prop_map(|(resource, position)| Action::Withdraw { resource, position }),
        8 => (prop::option::weighted(0.2, any::<Index>()), strategy::rule(SHAPE)).prop_map(|(remove, add)| Action::ChangeRules { remove, add }),
        1 => Just(Action::VoidRules),
        3 => (strategy::fact(SHAPE), prop::bool::weighted(0.75)).prop_map(|(fact, holds)| Action::SetFact { fact, holds }),
        16 => (resource(), resource(), any::<u64>()).prop_map(|(want, offer, seed)| Action::Exchange { want, offer, seed }),
    ]
}

struct Game {
    table: Table,
    follower: Follower,
    /// Ascending by account, so that the model's users sort as their accounts do.
    players: Vec<(String, Signer)>,
    world: World,
    stacks: BTreeMap<(User, ResourceId), Vec<Token>>,
    outside: Vec<(User, ResourceId, Token)>,
    next_rule: [u32; SHAPE.users as usize],
    /// How many proofs were refused, how many settled, and how many of those needed a choice past an atom's first.
    outcomes: [u32; 3],
}

#[test]
fn random_play_matches_the_model_and_loses_no_token() {
    let outcomes = Cell::new([0; 3]);
    proptest!(seeded(12), |(actions in vec((0..SHAPE.users, action()), 0..200))| {
        let mut game = Game::new();
        // Few exchanges are possible until everyone holds something.
        for (user, resource) in (0..SHAPE.users).flat_map(|user| (0..SHAPE.resources).map(move |it| (user, it))) {
            game.act(user, Action::Deposit { resource: ResourceId(resource), count: 1 });
        }
        for (user, action) in actions {
            game.act(user, action);
            game.compare();
        }
        game.withdraw_everything();
        outcomes.update(|sums| [0, 1, 2].map(|at| sums[at] + game.outcomes[at]));
    });
    let [refused, settled, by_choice] = outcomes.get();
    println!("{refused} proofs refused, {settled} settled, {by_choice} of them by a further choice");
    assert!(refused.min(settled).min(by_choice) > 20);
}

impl Game {
    fn new() -> Self {
        let table = Table::new(MARKET);
        table.embedded.set_time(SHAPE.now);
        let mut players: Vec<_> = ["alice", "bob", "charlie", "dave"].map(|name| (name.to_owned(), key(name))).into();
        players.sort_by_key(|(_, signer)| signer.account());
        let world = World { users: SHAPE.users, resources: SHAPE.resources, now: SHAPE.now, ..World::default() };
        Self {
            follower: Follower::new(&table),
            table,
            players,
            world,
            stacks: BTreeMap::new(),
            outside: Vec::new(),
            next_rule: Default::default(),
            outcomes: [0; 3],
        }
    }

    fn signer(&self, user: User) -> &Signer {
        &self.players[usize::from(user)].1
    }

    fn act(&mut self, user: User, action: Action) {
        match action {
            Action::Deposit { resource, count } => {
                let tokens = self.table.mint_and_deposit(&self.players[usize::from(user)].0, resource, count);
                self.stacks.entry((user, resource)).or_default().extend(tokens);
            }
            Action::Redeposit => {
                let Some((user, resource, token)) = self.outside.pop() else { return };
                self.table.send_to(
                    &self.table.cards,
                    self.signer(user),
                    muac::Collection::approve(self.table.vault.address(), Some(&token.id)),
                );
                self.table.send(self.signer(user), Message::add_resource(&token, resource));
                self.stacks.entry((user, resource)).or_default().push(token);
            }
            Action::Withdraw { resource, position } => self.withdraw(user, resource, position),
            Action::ChangeRules { remove, add } => self.change_rules(user, remove, add),
            Action::VoidRules => {
                self.table.send(self.signer(user), Message::void_rules());
                self.world.rules.retain(|key, _| key.0 != user);
            }
            Action::SetFact { fact: (predicate, users), holds } => {
                let arguments = users.iter().map(|&user| self.signer(user).account()).collect();
                self.table.send(&self.table.operator, Message::set_facts(&[Fact { predicate, arguments }], holds));
                if holds {
                    self.world.facts.insert((predicate, users))
                } else {
                    self.world.facts.remove(&(predicate, users))
                };
            }
            Action::Exchange { want, offer, seed } => self.exchange(user, want, offer, &mut Rng::with_seed(seed)),
        }
    }

    fn withdraw(&mut self, user: User, resource: ResourceId, position: Option<Index>) {
        let (signer, stack) = (&self.players[usize::from(user)].1, self.stacks.entry((user, resource)).or_default());
        let token = match position {
            _ if stack.is_empty() => {
                return assert_eq!(
                    self.table.refusal(signer, Message::withdraw_resource(resource)),
                    VaultError::NotHeld
                );
            }
            Some(position) => {
                let position = position.index(stack.len());
                self.table.send(signer, Message::withdraw_token(&stack[position], position as u32));
                stack.swap_remove(position)
            }
            None => {
                self.table.send(signer, Message::withdraw_resource(resource));
                stack.pop().unwrap()
            }
        };
        assert_eq!(self.table.owner_of(&token), Some(signer.account()));
        self.outside.push((user, resource, token));
    }

    fn change_rules(&mut self, user: User, remove: Option<Index>, add: ChoiceRule<User>) {
        let own: Vec<RuleId> = self.world.rules.keys().filter(|key| key.0 == user).map(|key| key.1).collect();
        let remove = Vec::from_iter(remove.filter(|_| !own.is_empty()).map(|index| *index.get(&own)));
        let rule = add.clone().map_accounts(|it| self.signer(it).account());
        let message = match rule.alternatives[..] {
            [] => Message::change_rules(&remove, &[rule.rule], None),
            _ => Message::change_choice_rules(&remove, &[rule], None),
        };
        self.table.send(self.signer(user), message);
        self.world.rules.retain(|key, _| key.0 != user || !remove.contains(&key.1));
        self.world.put_rule(user, RuleId(self.next_rule[usize::from(user)]), add);
        self.next_rule[usize::from(user)] += 1;
    }

    /// A few mutants of the prover's proof, and then, unless one of them settled, the proof itself.
    fn exchange(&mut self, user: User, want: ResourceId, offer: ResourceId, rng: &mut Rng) {
        let mut snapshot = self.table.snapshot();
        let users: Vec<_> = self.players.iter().map(|(_, signer)| snapshot.user(signer.account())).collect();
        // The prover sees one random choice for each atom, so that it doesn't always settle on the same ones.
        let mut market = snapshot.market().clone();
        for &(owner, id) in self.world.rules.keys() {
            let mut rule = self.world.choice_rule(owner, id).unwrap();
            for atom in rule.alternatives.clone().iter().map(|list| usize::from(list.atom)) {
                rule.set_choices(atom, Vec::from_iter(rng.choice(Vec::from_iter(rule.choices(atom)))));
            }
            market.put_rule(users[usize::from(owner)], id, rule.map_accounts(|it| users[usize::from(it)]));
        }
        let mut request = Request::new(users[usize::from(user)], [want]);
        (request.offers, request.max_transfers) = (vec![offer], 8);
        let Answer::Found { exchange, .. } = fair_st(&market, SHAPE.now, &request) else { return };
        let honest = exchange.proof(|it| users.iter().position(|&user| user == it).unwrap() as User);
        for attempt in 0..4 {
            let (mut proof, mut changes) = honest.clone();
            if attempt < 3 {
                mutate(rng, &self.world, &mut proof, &mut changes);
            }
            let Proof { accounts, places, transfers, instances } = proof.clone();
            let on_chain = Proof {
                accounts: accounts.iter().map(|&it| self.signer(it).account()).collect(),
                places,
                transfers,
                instances,
            };
            match block_on(self.table.vault.send(self.signer(user), Message::exchange(&on_chain, &changes))) {
                Ok(_) => return self.apply(user, &proof),
                Err(Error::Refused(VaultError::Unfair(_))) if attempt < 3 => self.outcomes[0] += 1,
                Err(error) => panic!("{error} for {proof:?}"),
            }
        }
    }

    fn apply(&mut self, signer: User, proof: &Proof<User>) {
        let transfers = transfers_of(proof);
        assert!(self.world.is_fair_if_signed(&transfers, signer), "an unfair exchange settled: {proof:?}");
        let first_choices = World { alternatives: BTreeMap::new(), ..self.world.clone() };
        self.outcomes[2] += u32::from(!first_choices.is_fair_if_signed(&transfers, signer));
        for (from, resource, to) in transfers {
            let token = self.stacks.get_mut(&(from, resource)).unwrap().pop().unwrap();
            self.stacks.entry((to, resource)).or_default().push(token);
        }
        for instance in &proof.instances {
            if let Consent::Rule { owner, id } = instance.consent {
                self.world
                    .rules
                    .get_mut(&(proof.accounts[usize::from(owner)], id))
                    .unwrap()
                    .limit
                    .iter_mut()
                    .for_each(|left| *left -= 1);
            }
        }
        self.outcomes[1] += 1;
    }

    /// Each token that the vault owns has exactly the holder that the model says.
    fn compare(&mut self) {
        self.follower.catch_up(&self.table);
        self.stacks.retain(|_, stack| !stack.is_empty());
        self.world.holdings = self.stacks.iter().map(|(&place, stack)| (place, stack.len() as u32)).collect();
        let (snapshot, vault) = (self.table.snapshot(), &self.table.vault);
        for user in 0..SHAPE.users {
            let account = self.signer(user).account();
            for resource in (0..SHAPE.resources).map(ResourceId) {
                assert_eq!(
                    block_on(vault.deposited(account, resource)).unwrap(),
                    self.stacks.get(&(user, resource)).cloned().unwrap_or_default()
                );
            }
            let stored = snapshot.stored_rules(account).iter().filter(|it| !it.is_void).map(|it| (it.id, it.left()));
            assert!(
                stored.eq(self
                    .world
                    .rules
                    .iter()
                    .filter(|(key, _)| key.0 == user)
                    .map(|(key, rule)| (key.1, rule.limit)))
            );
        }
        let market = snapshot.market();
        let held: u32 = market.users().flat_map(|user| market.holdings(user)).map(|holding| holding.1).sum();
        let owned: u32 = block_on(self.table.cards.query(Message::new("PSP34::balance_of", vault.address()))).unwrap();
        assert_eq!([held, owned], [self.world.holdings.values().sum::<u32>(); 2]);
    }

    fn withdraw_everything(&mut self) {
        while let Some(&(user, resource)) = self.stacks.keys().next() {
            self.withdraw(user, resource, None);
            self.stacks.retain(|_, stack| !stack.is_empty());
        }
        self.compare();
        assert!(
            self.outside
                .iter()
                .all(|(user, _, token)| self.table.owner_of(token) == Some(self.signer(*user).account()))
        );
    }
}
