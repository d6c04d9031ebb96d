//! A vault beside two collections that its operator has never heard of, with one-line ways to trade their tokens.

use std::ops::Deref;

use futures::executor::block_on;
use muac::chain::{Account, Estimate, Receipt, Selection};
use muac::interface::psp34::Id;
use muac::interface::storage::TOKEN_ENTRIES;
use muac::interface::tokens::{Criterion, FIRST_TOKEN, TokenEntry};
use muac::verifier::{Amount, FullRule, ResourceId};
use muac::{Collection, Message, Token, TokenSet};
use muac_e2e_tests::bank::Bank;
use muac_e2e_tests::table::{account, key};
use muac_reference::Good;
use parity_scale_codec::{DecodeAll, Encode};

use crate::payments::swap;

const MARKET: &str = "users = { alice.holds.pin = 1, bob = {}, charlie = {} }";
/// The market's only kind of card.
pub const PIN: ResourceId = ResourceId(0);

pub struct Gallery {
    pub bank: Bank,
    pub apes: Collection,
    pub cats: Collection,
}

impl Deref for Gallery {
    type Target = Bank;

    fn deref(&self) -> &Bank {
        &self.bank
    }
}

/// One of an atom's choices, as its owner signs it.
#[derive(Clone)]
pub enum Choice {
    Card(ResourceId),
    Money(Amount),
    Tokens(Criterion<Account>),
}

pub fn just(token: &Token) -> Choice {
    Choice::Tokens(Criterion::Token(token.clone()))
}

pub fn any_of(collection: &Collection) -> Choice {
    Choice::Tokens(Criterion::Collection(collection.address()))
}

pub fn any_in(set: &TokenSet) -> Choice {
    Choice::Tokens(Criterion::Set(set.digest()))
}

/// "I give any one of these to anyone, if anyone gives me any one of those", with the criteria that it points to.
pub struct Terms {
    pub criteria: Vec<Criterion<Account>>,
    pub rule: FullRule<Account>,
}

impl Terms {
    pub fn new(gives: &[Choice], gets: &[Choice]) -> Self {
        let mut criteria = Vec::new();
        let mut good = |choice: &Choice| match choice.clone() {
            Choice::Card(card) => Good::Card(card),
            Choice::Money(amount) => Good::Money(amount),
            Choice::Tokens(criterion) => {
                criteria.push(criterion);
                Good::Card(ResourceId(FIRST_TOKEN + criteria.len() as u32 - 1))
            }
        };
        let [gives, gets] = [gives, gets].map(|choices| Vec::from_iter(choices.iter().map(&mut good)));
        Self { rule: swap(&gives, &gets), criteria }
    }

    pub fn with_price_count(mut self, count: u16) -> Self {
        self.rule.choices.rule.prices[0].count = count;
        self
    }

    pub fn with_limit(mut self, limit: u32) -> Self {
        self.rule.choices.rule.limit = Some(limit);
        self
    }

    pub fn message(&self) -> Message {
        Message::change_token_rules(&[], &self.criteria, std::slice::from_ref(&self.rule), None)
    }
}

/// The set of these tokens of one collection.
pub fn set_of(tokens: &[&Token]) -> TokenSet {
    TokenSet::new(tokens[0].collection, tokens.iter().map(|token| token.id.clone()))
}

/// The set of the tokens with these numbers, which needn't be minted.
pub fn numbered(collection: &Collection, numbers: impl IntoIterator<Item = u32>) -> TokenSet {
    TokenSet::new(collection.address(), numbers.into_iter().map(Id::U32))
}

/// The call that stores the pages from `start` to before `end`.
pub fn upload(set: &TokenSet, start: usize, end: usize) -> Message {
    Message::store_set(set.collection(), set.digest(), &set.pages()[start..end], set.links()[end])
}

/// Who holds the token with this id as itself, by the vault's storage.
pub fn holder(bank: &Bank, id: ResourceId, token: &Token) -> Option<Account> {
    let keys = [(TOKEN_ENTRIES, id).encode()];
    let (_, value) = block_on(bank.chain.read(bank.vault.address(), Selection::Keys(&keys))).unwrap().pairs.remove(0);
    let entry = TokenEntry::<Account>::decode_all(&mut &value[..]).unwrap();
    assert_eq!(&entry.token, token);
    entry.held.map(|held| held.holder)
}

impl Gallery {
    pub fn new() -> Self {
        Self::at(Bank::native(MARKET))
    }

    pub fn at(bank: Bank) -> Self {
        let [apes, cats] = [(); 2].map(|()| bank.deploy(Collection::CARDS_CODE));
        Self { bank, apes, cats }
    }

    /// A new token for the user, who approves the vault for all that they own there.
    pub fn mint_in(&self, collection: &Collection, user: &str) -> Token {
        self.send_to(collection, &key(user), Collection::approve(self.vault.address(), None));
        block_on(collection.mint(&self.operator, &[account(user)], drop)).unwrap().remove(0)
    }

    /// A new token that the user has deposited as itself.
    pub fn give(&self, collection: &Collection, user: &str) -> Token {
        let token = self.mint_in(collection, user);
        self.send(&key(user), Message::add_tokens(std::slice::from_ref(&token)));
        token
    }

    #[track_caller]
    pub fn add_rule(&self, user: &str, terms: Terms) -> Receipt {
        self.send(&key(user), terms.message())
    }

    pub fn store(&self, set: &TokenSet) {
        let pages = set.pages().len();
        for start in (0..pages).step_by(100) {
            self.send(&key("dave"), upload(set, start, pages.min(start + 100)));
        }
    }

    pub fn id_of(&self, criterion: Criterion<Account>) -> Option<ResourceId> {
        block_on(self.vault.query(Message::new("criterion_id", criterion))).unwrap()
    }

    #[track_caller]
    pub fn id(&self, token: &Token) -> ResourceId {
        self.id_of(Criterion::Token(token.clone())).unwrap()
    }

    /// The token as a transfer moves it.
    #[track_caller]
    pub fn good(&self, token: &Token) -> Good {
        Good::Card(self.id(token))
    }

    pub fn holder(&self, token: &Token) -> Option<Account> {
        holder(self, self.id(token), token)
    }

    #[track_caller]
    pub fn estimate(&self, signer: &str, message: Message) -> Estimate {
        block_on(self.vault.prepare(account(signer), message)).unwrap().estimate().clone()
    }
}
