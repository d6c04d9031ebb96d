//! Random play on the Wasm, beside a plain model.

use std::collections::BTreeMap;

use fastrand::Rng;
use futures::executor::block_on;
use muac::chain::Signer;
use muac::interface::{Fact, VaultError};
use muac::prover::{Answer, Request, ResourceId, RuleId, fair_st};
use muac::verifier::{Consent, Proof};
use muac::{Error, Message, Token};
use muac_e2e_tests::table::{Table, key};
use muac_reference::{Shape, User, World, mutate};

const SHAPE: Shape = Shape { users: 4, resources: 3, rules: 0, now: 1_800_000_000_000 };
const MARKET: &str = "context = { unary = [], binary = [] }
    users.model = { holds = { r0 = 0, r1 = 0, r2 = 0 }, rules = 'Gives(Me, r0, u) :- with unary(u) binary(u, u) limit 0' }";

struct Game {
    rng: Rng,
    table: Table,
    /// Ascending by account, so that the model's users sort as their accounts do.
    players: Vec<(String, Signer)>,
    world: World,
    stacks: BTreeMap<(User, ResourceId), Vec<Token>>,
    outside: Vec<(User, ResourceId, Token)>,
    next_rule: [u32; SHAPE.users as usize],
    /// How many proofs were refused, and how many settled.
    outcomes: [u32; 2],
}

#[test]
fn random_play_matches_the_model_and_loses_no_token() {
    let scale = std::env::var("MUAC_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let mut outcomes = [0; 2];
    for seed in 0..4 * scale {
        let mut game = Game::new(seed);
        for _ in 0..150 {
            game.step();
            game.compare();
        }
        game.withdraw_everything();
        outcomes = [0, 1].map(|at| outcomes[at] + game.outcomes[at]);
    }
    println!("{} proofs refused, {} settled", outcomes[0], outcomes[1]);
    assert!(outcomes.iter().all(|&count| count > 20), "{outcomes:?}");
}

impl Game {
    fn new(seed: u64) -> Self {
        println!("seed {seed}");
        let table = Table::new(MARKET);
        table.embedded.set_time(SHAPE.now);
        let mut players: Vec<_> = ["alice", "bob", "charlie", "dave"].map(|name| (name.to_owned(), key(name))).into();
        players.sort_by_key(|(_, signer)| signer.account());
        let world = World { users: SHAPE.users, resources: SHAPE.resources, now: SHAPE.now, ..World::default() };
        Self {
            rng: Rng::with_seed(seed),
            table,
            players,
            world,
            stacks: BTreeMap::new(),
            outside: Vec::new(),
            next_rule: Default::default(),
            outcomes: [0; 2],
        }
    }

    fn signer(&self, user: User) -> &Signer {
        &self.players[usize::from(user)].1
    }

    fn step(&mut self) {
        let (user, resource) = (self.rng.u8(..SHAPE.users), SHAPE.resource(&mut self.rng));
        match self.rng.u8(..40) {
            0..5 => {
                // Now and then enough to fill pages.
                let count = if self.rng.u8(..8) == 0 { 17 } else { 1 };
                let tokens = self.table.mint_and_deposit(&self.players[usize::from(user)].0, resource, count);
                self.stacks.entry((user, resource)).or_default().extend(tokens);
            }
            5..7 => {
                let Some((user, resource, token)) = self.outside.pop() else { return };
                self.table.send_to(
                    &self.table.cards,
                    self.signer(user),
                    muac::Collection::approve(self.table.vault.address(), Some(&token.id)),
                );
                self.table.send(self.signer(user), Message::add_resource(&token, resource));
                self.stacks.entry((user, resource)).or_default().push(token);
            }
            7..12 => self.withdraw(user, resource),
            12..20 => self.change_rules(user),
            20 => {
                self.table.send(self.signer(user), Message::void_rules());
                self.world.rules.retain(|key, _| key.0 != user);
            }
            21..24 => {
                let ((predicate, users), holds) = (SHAPE.fact(&mut self.rng), self.rng.u8(..4) > 0);
                let arguments = users.iter().map(|&user| self.signer(user).account()).collect();
                self.table.send(&self.table.operator, Message::set_facts(&[Fact { predicate, arguments }], holds));
                if holds {
                    self.world.facts.insert((predicate, users))
                } else {
                    self.world.facts.remove(&(predicate, users))
                };
            }
            _ => self.exchange(user, resource),
        }
    }

    fn withdraw(&mut self, user: User, resource: ResourceId) {
        let (signer, stack) = (&self.players[usize::from(user)].1, self.stacks.entry((user, resource)).or_default());
        let token = match self.rng.choice(0..stack.len()) {
            None => {
                return assert_eq!(
                    self.table.refusal(signer, Message::withdraw_resource(resource)),
                    VaultError::NotHeld
                );
            }
            Some(position) if self.rng.bool() => {
                self.table.send(signer, Message::withdraw_token(&stack[position], position as u32));
                stack.swap_remove(position)
            }
            Some(_) => {
                self.table.send(signer, Message::withdraw_resource(resource));
                stack.pop().unwrap()
            }
        };
        assert_eq!(self.table.owner_of(&token), Some(signer.account()));
        self.outside.push((user, resource, token));
    }

    fn change_rules(&mut self, user: User) {
        let own = self.world.rules.keys().filter(|key| key.0 == user).map(|key| key.1);
        let remove: Vec<RuleId> = own.filter(|_| self.rng.u8(..8) == 0).collect();
        let rule = SHAPE.rule(&mut self.rng, true);
        self.table.send(
            self.signer(user),
            Message::change_rules(&remove, &[rule.clone().map_accounts(|it| self.signer(it).account())], None),
        );
        self.world.rules.retain(|key, _| key.0 != user || !remove.contains(&key.1));
        self.world.rules.insert((user, RuleId(self.next_rule[usize::from(user)])), rule);
        self.next_rule[usize::from(user)] += 1;
    }

    /// A few mutants of the prover's proof, and then, unless one of them settled, the proof itself.
    fn exchange(&mut self, user: User, resource: ResourceId) {
        let mut snapshot = self.table.snapshot();
        let mut request = Request::new(snapshot.user(self.signer(user).account()), [resource]);
        (request.offers, request.max_transfers) = (vec![SHAPE.resource(&mut self.rng)], 8);
        let Answer::Found { exchange, .. } = fair_st(snapshot.market(), SHAPE.now, &request) else { return };
        let honest = exchange.proof(|it| {
            self.players.iter().position(|(_, signer)| signer.account() == snapshot.account(it)).unwrap_or(0) as User
        });
        for attempt in 0..4 {
            let (mut proof, mut changes) = honest.clone();
            if attempt < 3 {
                mutate(&mut self.rng, &self.world, &mut proof, &mut changes);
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
        let place = |index: u16| {
            (
                proof.accounts[usize::from(proof.places[usize::from(index)].account)],
                proof.places[usize::from(index)].resource,
            )
        };
        let transfers: Vec<_> =
            proof.transfers.iter().map(|it| (place(it.from).0, place(it.from).1, place(it.to).0)).collect();
        let offers: Vec<ResourceId> = transfers.iter().filter(|it| it.0 == signer).map(|it| it.1).collect();
        assert!(self.world.is_fair(&transfers, signer, &offers), "an unfair exchange settled: {proof:?}");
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
            self.withdraw(user, resource);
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
