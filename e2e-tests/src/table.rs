//! A vault and a card collection on a chain in memory, with one-line ways to use them.

use std::collections::BTreeSet;
use std::sync::Arc;

use futures::executor::block_on;
use muac::chain::{Account, Chain, Embedded, Receipt, Selection, Signer};
use muac::interface::{VaultError, storage};
use muac::prover::text::Source;
use muac::prover::{Answer, Market, Request, ResourceId, Vocabulary, fair_st};
use muac::verifier::{Changes, Proof, Refusal};
use muac::{Collection, Contract, Error, Message, Prepared, RuleChange, Snapshot, Token, Vault};

/// The vault as it was first released.
pub const VAULT_1: &[u8] = include_bytes!("../fixtures/released/vault-1.wasm");

/// The vault of the second release.
pub const VAULT_2: &[u8] = include_bytes!("../fixtures/released/vault-2.wasm");

pub struct Table {
    pub embedded: Arc<Embedded>,
    pub chain: Arc<dyn Chain>,
    pub operator: Signer,
    pub vault: Vault,
    pub cards: Collection,
    names: Vec<String>,
}

/// A proof with its new state.
pub type Claim = (Proof<Account>, Changes);

pub fn key(name: &str) -> Signer {
    Signer::development(name)
}

pub fn account(name: &str) -> Account {
    key(name).account()
}

pub fn message((proof, changes): &Claim) -> Message {
    Message::exchange(proof, changes)
}

impl Table {
    pub fn new(market: &str) -> Self {
        Self::on(Embedded::in_memory(), market)
    }

    pub fn on(embedded: Embedded, market: &str) -> Self {
        Self::with_code(embedded, Vault::CODE, market)
    }

    /// On the vault of the first release.
    pub fn of_version_1(market: &str) -> Self {
        Self::with_code(Embedded::in_memory(), VAULT_1, market)
    }

    /// On the vault of the second release.
    pub fn of_version_2(market: &str) -> Self {
        Self::with_code(Embedded::in_memory(), VAULT_2, market)
    }

    fn with_code(embedded: Embedded, code: &[u8], market: &str) -> Self {
        let market = Market::parse(&Source::new("market", market)).unwrap_or_else(|problems| panic!("{problems}"));
        let (embedded, operator) = (Arc::new(embedded), key("ferdie"));
        let chain: Arc<dyn Chain> = embedded.clone();
        let vault = block_on(Vault::open(chain.clone(), instantiate(&chain, code))).unwrap();
        let cards = Collection::at(chain.clone(), instantiate(&chain, Collection::CARDS_CODE));
        let names = market.users().map(|user| market.user_name(user).to_owned()).collect();
        let table = Self { embedded, chain, operator, vault, cards, names };
        table.admit(table.cards.address(), None);
        let setup = muac::populate(
            &table.vault,
            &table.cards,
            &table.operator,
            &market,
            |user| account(market.user_name(user)),
            |_, _| {},
        );
        block_on(setup).unwrap();
        table
    }

    pub fn deploy(&self, code: &[u8]) -> Collection {
        Collection::at(self.chain.clone(), instantiate(&self.chain, code))
    }

    pub fn admit(&self, collection: Account, resource: Option<ResourceId>) {
        self.send(&self.operator, Message::set_collection(collection, Some(storage::Collection { resource })));
    }

    pub fn snapshot(&self) -> Snapshot {
        let names: std::collections::BTreeMap<_, _> = self.names.iter().map(|name| (account(name), name)).collect();
        block_on(self.vault.snapshot(|account| names.get(&account).map(|&name| name.clone()))).unwrap()
    }

    pub fn resource(&self, name: &str) -> ResourceId {
        self.snapshot().market().resource(name).unwrap()
    }

    /// By the vault's own message.
    pub fn holding(&self, user: &str, resource: &str) -> u32 {
        block_on(self.vault.query(Message::new("holding", (account(user), self.resource(resource))))).unwrap()
    }

    pub fn owner_of(&self, token: &Token) -> Option<Account> {
        block_on(Collection::at(self.chain.clone(), token.collection).owner_of(&token.id)).unwrap()
    }

    pub fn tokens(&self, user: &str, resource: &str) -> Vec<Token> {
        block_on(self.vault.deposited(account(user), self.resource(resource))).unwrap()
    }

    #[track_caller]
    pub fn send(&self, signer: &Signer, message: Message) -> Receipt {
        self.send_to(&self.vault, signer, message)
    }

    #[track_caller]
    pub fn send_to(&self, contract: &Contract, signer: &Signer, message: Message) -> Receipt {
        block_on(contract.send(signer, message)).unwrap()
    }

    /// Mints labelled cards for the user, who approves the vault for all that they own.
    #[expect(deprecated, reason = "released calls must keep working")]
    pub fn mint(&self, user: &str, resource: ResourceId, count: usize) -> Vec<Token> {
        block_on(muac::fund(&self.chain, &self.operator, account(user), 3 * count)).unwrap();
        let tokens = block_on(self.cards.mint(&self.operator, &vec![account(user); count], drop)).unwrap();
        let labels: Vec<_> = tokens.iter().map(|token| (token.clone(), Some(resource))).collect();
        block_on(self.vault.send_in_batches(
            &self.operator,
            &labels,
            |batch| Message::label_tokens(&labels[batch]),
            drop,
        ))
        .unwrap();
        self.send_to(&self.cards, &key(user), Collection::approve(self.vault.address(), None));
        tokens
    }

    #[expect(deprecated, reason = "released calls must keep working")]
    pub fn mint_and_deposit(&self, user: &str, resource: ResourceId, count: usize) -> Vec<Token> {
        let tokens = self.mint(user, resource, count);
        let deposits: Vec<_> = tokens.iter().map(|token| (token.clone(), resource)).collect();
        block_on(self.vault.send_in_batches(
            &key(user),
            &deposits,
            |batch| Message::add_resources(&deposits[batch]),
            drop,
        ))
        .unwrap();
        tokens
    }

    #[expect(deprecated, reason = "released calls must keep working")]
    pub fn set_rules(&self, user: &str, text: &str) {
        let snapshot = self.snapshot();
        let mut market = snapshot.market().clone();
        let (rules, _) = market.parse_rules(&Source::new("rules", text), None, Vocabulary::Closed, 0).unwrap();
        let rules = rules.into_iter().map(|rule| rule.map_accounts(|user| account(market.user_name(user)))).collect();
        block_on(RuleChange::to(&snapshot, account(user), rules).send_in_batches(&self.vault, &key(user), drop))
            .unwrap();
    }

    /// The prover's proof for a request, made at the beginning of time so that no rule has lapsed.
    pub fn claim(&self, user: &str, wants: &[&str], offers: &[&str]) -> Claim {
        let mut snapshot = self.snapshot();
        let user = snapshot.user(account(user));
        let resources =
            |names: &[&str]| names.iter().map(|name| snapshot.market().resource(name).unwrap()).collect::<Vec<_>>();
        let mut request = Request::new(user, resources(wants));
        request.offers = resources(offers);
        let Answer::Found { exchange, .. } = fair_st(snapshot.market(), 0, &request) else {
            panic!("no exchange for {wants:?}")
        };
        exchange.proof(|user| snapshot.account(user))
    }

    /// Everything that the vault and the cards store.
    pub fn storage(&self) -> BTreeSet<(Account, Vec<u8>, Vec<u8>)> {
        let entries = |contract| {
            block_on(self.chain.read(contract, Selection::Matching(&|_| true)))
                .unwrap()
                .pairs
                .into_iter()
                .map(move |(key, value)| (contract, key, value))
        };
        [self.vault.address(), self.cards.address()].into_iter().flat_map(entries).collect()
    }

    /// Submits the message for real, with no dry run to stop it, and returns the error. Nothing may change.
    #[track_caller]
    pub fn failure(&self, signer: &Signer, message: Message) -> Error {
        let before = self.storage();
        let error = block_on(self.vault.prepare(signer.account(), message.clone()))
            .err()
            .expect("the vault accepts the message");
        let mut ample = muac::chain::Estimate::default();
        (ample.required, ample.deposit) = (self.chain.info().max_weight, 20 * self.chain.info().entry_cost as i128);
        let action = muac::chain::Action::Call { contract: self.vault.address(), input: message.0 };
        let outcome = block_on(self.chain.submit(signer, &action, &ample));
        assert!(matches!(outcome, Err(muac::chain::ChainError::Reverted(_))), "{outcome:?}");
        assert!(self.storage() == before, "a refused message changed the storage");
        error
    }

    #[track_caller]
    pub fn refusal(&self, signer: &Signer, message: Message) -> VaultError {
        match self.failure(signer, message) {
            Error::Refused(error) => error,
            other => panic!("no typed error: {other}"),
        }
    }

    #[track_caller]
    pub fn unfair(&self, signer: &str, claim: &Claim) -> Refusal {
        match self.refusal(&key(signer), message(claim)) {
            VaultError::Unfair(refusal) => refusal,
            other => panic!("refused, but not as unfair: {other:?}"),
        }
    }
}

fn instantiate(chain: &Arc<dyn Chain>, code: &[u8]) -> Account {
    block_on(async { Prepared::instantiate(chain, account("ferdie"), code).await?.create(&key("ferdie")).await })
        .unwrap()
}
