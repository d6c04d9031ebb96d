//! The same random play with tokens, sets and facts of the players.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::slice::from_ref;

use fastrand::Rng;
use futures::executor::block_on;
use muac::chain::{Account, Selection};
use muac::interface::money::MoneyError;
use muac::interface::storage::{HOLDINGS, Holding, Predicate};
use muac::interface::tokens::{Criterion, FIRST_TOKEN};
use muac::interface::{Fact, VaultError};
use muac::verifier::{FullRule, PredicateId, ResourceId};
use muac::{Collection, Message, Token};
use muac_e2e_tests::bank::Bank;
use muac_e2e_tests::table::key;
use muac_reference::strategy::{fact, seeded};
use muac_reference::{SETS, TOKENS, User, planted_with_tokens};
use parity_scale_codec::{DecodeAll, Encode};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::gallery::{Gallery, holder, set_of};
use crate::money_model::{Action, Game, MOST, SHAPE, action};

const MARKET: &str = "context = { unary = [] }
    users.model = { holds = { r0 = 0, r1 = 0, r2 = 0 }, rules = 'Gives(Me, r0, u) :- with unary(u) limit 0' }";
/// The predicate of the planted guards.
const BINARY: PredicateId = PredicateId(1);

/// What a user does next, or tries to.
#[derive(Clone, Debug)]
enum TokenAction {
    Deposit(ResourceId),
    Withdraw(ResourceId),
    SetFact { fact: (PredicateId, Vec<User>), holds: bool, is_operator: bool },
    Other(Action),
}

fn token_action() -> impl Strategy<Value = TokenAction> {
    let token = (0..TOKENS).prop_map(|number| ResourceId(SHAPE.resources + number));
    prop_oneof![
        3 => token.clone().prop_map(TokenAction::Deposit),
        3 => token.prop_map(TokenAction::Withdraw),
        3 => (fact(SHAPE), any::<[bool; 2]>())
            .prop_map(|(fact, [holds, is_operator])| TokenAction::SetFact { fact, holds, is_operator }),
        5 => action(planted_with_tokens(SHAPE, 2..=5, MOST)).prop_map(TokenAction::Other),
    ]
}

#[test]
fn random_play_with_tokens_matches_the_model_and_loses_none() {
    let outcomes = Cell::new([0; 4]);
    proptest!(seeded(3), |(seed: u64, actions in vec((0..SHAPE.users, token_action()), 0..200))| {
        let (mut game, mut rng) = (Game::with_tokens(), Rng::with_seed(seed));
        for (user, action) in actions {
            match action {
                TokenAction::Deposit(token) => game.deposit_token(user, token),
                TokenAction::Withdraw(token) => game.withdraw_token(user, token),
                TokenAction::SetFact { fact, holds, is_operator } => game.set_fact((!is_operator).then_some(user), fact, holds),
                TokenAction::Other(action) => game.act(user, action, &mut rng),
            }
            game.compare_events_and_money();
            game.compare_holdings();
        }
        for token in game.model.world.tokens.clone() {
            game.holder(token).into_iter().for_each(|user| game.withdraw_token(user, token));
            prop_assert_ne!(game.bank.owner_of(game.token(token)), Some(game.bank.vault.address()));
        }
        outcomes.update(|sums| [0, 1, 2, 3].map(|at| sums[at] + game.outcomes[at]));
    });
    let [refused, settled, _, with_token] = outcomes.get();
    println!("{refused} claims refused, {settled} settled, {with_token} of them with a token");
    assert!(refused.min(with_token) > 10);
}

impl Game {
    /// The tokens start outside the vault, and get their ids in the model's order.
    fn with_tokens() -> Self {
        let gallery = Gallery::at(Bank::native(MARKET));
        let binary = Predicate { name: "binary".into(), arity: 2 };
        gallery.send(&gallery.operator, Message::register_players_predicates(&[binary]));
        let collection = |number| if SETS[0].contains(&number) { &gallery.apes } else { &gallery.cats };
        let tokens = Vec::from_iter((0..TOKENS).map(|number| gallery.mint_in(collection(number), "alice")));
        let mut criteria = Vec::from_iter(tokens.iter().cloned().map(Criterion::Token));
        criteria.push(Criterion::Collection(gallery.apes.address()));
        for members in &SETS[1..] {
            let set = set_of(&Vec::from_iter(members.iter().map(|&number| &tokens[number as usize])));
            gallery.store(&set);
            criteria.push(Criterion::Set(set.digest()));
        }
        gallery.send(&gallery.operator, Message::change_token_rules(&[], &criteria, &[], None));
        let named = criteria.into_iter().map(|it| (gallery.id_of(it.clone()).unwrap(), it)).collect();
        let mut game = Self::new(gallery.bank, named);
        game.model.world.add_tokens();
        game.model.world.players_predicates.insert(BINARY);
        for (user, collection) in (0..SHAPE.users).flat_map(|user| [(user, &gallery.apes), (user, &gallery.cats)]) {
            game.bank.send_to(collection, game.signer(user), Collection::approve(game.bank.vault.address(), None));
        }
        game
    }

    /// Where one of the model's tokens or sets stands in [`Self::named`].
    fn position(&self, resource: ResourceId) -> Option<usize> {
        Some(resource.0.checked_sub(SHAPE.resources)? as usize).filter(|&at| at < self.named.len())
    }

    /// The vault's id for one of the model's resources.
    pub fn id(&self, resource: ResourceId) -> ResourceId {
        self.position(resource).map_or(resource, |at| self.named[at].0)
    }

    fn token(&self, token: ResourceId) -> &Token {
        let Criterion::Token(token) = &self.named[self.position(token).unwrap()].1 else { panic!("that is a set") };
        token
    }

    /// Who holds the token in the model.
    fn holder(&self, token: ResourceId) -> Option<User> {
        (0..SHAPE.users).find(|&user| self.model.world.holdings.contains_key(&(user, token)))
    }

    /// The criteria and the rule as its owner signs them. The criteria descend, so the vault has to sort the choices.
    pub fn signed(&self, mut rule: FullRule<Account>) -> (Vec<Criterion<Account>>, FullRule<Account>) {
        let last = FIRST_TOKEN + self.named.len() as u32 - 1;
        for atom in 0..rule.choices.rule.heads.len() + rule.choices.rule.prices.len() {
            let choices = rule.cards(atom).map(|it| self.position(it).map_or(it, |at| ResourceId(last - at as u32)));
            rule.choices.set_choices(atom, choices.collect());
        }
        (self.named.iter().rev().map(|it| it.1.clone()).collect(), rule)
    }

    /// A token that is outside the vault goes to the user first.
    fn deposit_token(&mut self, user: User, id: ResourceId) {
        let (token, message) = (self.token(id), Message::add_tokens(from_ref(self.token(id))));
        if self.holder(id).is_some() {
            return assert_eq!(self.bank.refusal(self.signer(user), message), VaultError::AlreadyDeposited);
        }
        let owner = (0..SHAPE.users).find(|&it| self.bank.owner_of(token) == Some(self.account(it))).unwrap();
        if owner != user {
            assert_eq!(self.bank.refusal(self.signer(user), message.clone()), VaultError::NotTokenOwner);
            let transfer = Message::new("PSP34::transfer", (self.account(user), &token.id, Vec::<u8>::new()));
            self.bank.send_to(&Collection::at(self.bank.chain.clone(), token.collection), self.signer(owner), transfer);
        }
        self.bank.send(self.signer(user), message);
        self.model.world.holdings.insert((user, id), 1);
    }

    fn withdraw_token(&mut self, user: User, id: ResourceId) {
        let message = Message::withdraw_token(self.token(id), 0);
        if self.model.world.holdings.remove(&(user, id)).is_some() {
            self.bank.send(self.signer(user), message);
            assert_eq!(self.bank.owner_of(self.token(id)), Some(self.account(user)));
        } else {
            assert_eq!(self.bank.refusal(self.signer(user), message), VaultError::NotHeld);
        }
    }

    /// Has the user hold the token in the vault, wherever it is now.
    pub fn hand_token(&mut self, user: User, token: ResourceId) {
        if self.holder(token) != Some(user) {
            self.holder(token).into_iter().for_each(|holder| self.withdraw_token(holder, token));
            self.deposit_token(user, token);
        }
    }

    /// The vault must let just those set a fact whom the model lets. `None` is the operator.
    pub fn set_fact(&mut self, author: Option<User>, fact: (PredicateId, Vec<User>), holds: bool) {
        let on_chain = [Fact { predicate: fact.0, arguments: fact.1.iter().map(|&it| self.account(it)).collect() }];
        let (name, message, error) = match author {
            Some(user) => (self.name(user), Message::set_own_facts(&on_chain, holds), MoneyError::NotOwnFact),
            None => ("ferdie", Message::set_facts(&on_chain, holds), VaultError::UnknownPredicate.into()),
        };
        if self.model.world.set_fact(author, fact.clone(), holds) {
            self.bank.send(&key(name), message);
        } else {
            assert_eq!(self.bank.money_refusal(name, message), error);
        }
        let has_fact: bool = block_on(self.bank.vault.query(Message::new("has_fact", &on_chain[0]))).unwrap();
        assert_eq!(has_fact, self.model.world.facts.contains(&fact));
    }

    /// By the vault's storage. Only cards may have an entry among the holdings.
    fn compare_holdings(&self) {
        let table = HOLDINGS.encode();
        let is_holding = |key: &[u8]| key.starts_with(&table);
        let entries = block_on(self.bank.chain.read(self.bank.vault.address(), Selection::Matching(&is_holding)));
        let count = |value: Vec<u8>| Holding::decode_all(&mut &value[..]).unwrap().count;
        let stored = BTreeMap::from_iter(entries.unwrap().pairs.into_iter().map(|(key, value)| (key, count(value))));
        let cards = self.model.world.holdings.iter().filter(|(key, _)| key.1.0 < SHAPE.resources);
        let expected = cards.map(|(&(user, card), &count)| ((HOLDINGS, self.account(user), card).encode(), count));
        assert_eq!(stored, expected.collect());
        for &token in &self.model.world.tokens {
            let expected = self.holder(token).map(|user| self.account(user));
            assert_eq!(holder(&self.bank, self.id(token), self.token(token)), expected);
        }
    }
}
