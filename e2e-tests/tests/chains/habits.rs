//! Deposits from a collection with the habits of real ones.

use std::sync::atomic::{AtomicUsize, Ordering};

use async_trait::async_trait;
use muac::chain::{Account, ChainError, Payload, Signature, Signer, Wallet};
use muac::flow::{Custody, Quantity, Selection};
use muac::interface::psp34::Id;
use muac::plan::{Consent, Front, Plan, transact};
use muac::{Collection, Error, Message};
use muac_e2e_tests::cli::{Muac, block_on};
use muac_e2e_tests::table::{account, key};

use crate::transactions::asking_collection;
use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![ten_tokens_go_in_with_one_confirmation];
pub const ON_NODE: Suite<fn(&Muac, u16)> =
    named![a_wallet_deposits_ten_tokens_with_one_signature, a_batch_over_its_limit_blames_no_other_transaction];

/// More than a deposit from muac's own collection takes, with the room that a batch adds.
const ENTRIES_PER_TRANSFER: u32 = 3;

/// Gives bob ten gems, of a collection that approves only single tokens, and stores much for each transfer.
fn ten_gems(muac: &Muac) -> Account {
    muac.ok("deploy --no-cards");
    muac.ok("admin resource add gem");
    let address = asking_collection(muac, &Vec::from_iter((1..=10).map(Id::U64)));
    muac.ok(&format!("admin label gem 1-10 --collection {address}"));
    block_on(set_habits(muac, address, ENTRIES_PER_TRANSFER));
    address
}

async fn set_habits(muac: &Muac, address: Account, entries_per_transfer: u32) {
    let message = Message::new("set_habits", (true, entries_per_transfer));
    Collection::at(muac.chain().await, address).send(&key("alice"), message).await.unwrap();
}

fn ten_tokens_go_in_with_one_confirmation(muac: &Muac) {
    let address = ten_gems(muac);
    block_on(async {
        let (game, bob) = (muac.client().await.game(None).await.unwrap(), key("bob"));
        // An approval from a run that stopped isn't paid for again.
        let earlier = Collection::approve(game.vault().address(), Some(&Id::U64(4)));
        Collection::at(muac.chain().await, address).send(&bob, earlier).await.unwrap();
        assert_eq!(deposit_all(muac, &bob).await, [1, 10]);
    });
    assert_eq!(muac.holdings(), "bob 10 gem");
}

fn a_wallet_deposits_ten_tokens_with_one_signature(muac: &Muac, _: u16) {
    ten_gems(muac);
    assert_eq!(block_on(deposit_all(muac, &Elsewhere(key("bob")))), [1, 1]);
    assert_eq!(muac.holdings(), "bob 10 gem");
}

/// Returns how often bob was asked, and for how many transactions.
async fn deposit_all(muac: &Muac, wallet: &dyn Wallet) -> [usize; 2] {
    let (game, front) = (muac.client().await.game(None).await.unwrap(), Counting::default());
    let all = Selection { quantity: Quantity::All, ..Selection::default() };
    let plan = || async { game.plan_deposit_with_money(&game.snapshot().await?, account("bob"), &all, None).await };
    transact(plan, &front, wallet).await.unwrap();
    [front.questions, front.transactions].map(AtomicUsize::into_inner)
}

#[derive(Default)]
struct Counting {
    questions: AtomicUsize,
    transactions: AtomicUsize,
}

#[async_trait]
impl Front<Custody> for Counting {
    async fn consent(&self, plan: &Plan<Custody>) -> Result<Consent, Error> {
        self.questions.fetch_add(1, Ordering::Relaxed);
        self.transactions.fetch_add(plan.cost.transactions, Ordering::Relaxed);
        Ok(Consent::AfterAsking)
    }
}

/// A wallet that keeps its key to itself, as a browser's does.
struct Elsewhere(Signer);

#[async_trait]
impl Wallet for Elsewhere {
    fn account(&self) -> Account {
        self.0.account()
    }

    async fn sign(&self, payload: &Payload) -> Result<Signature, ChainError> {
        Wallet::sign(&self.0, payload).await
    }
}

/// A collection whose storage can't be foreseen, since it grows between the plan and the signature.
struct Growing<'m> {
    muac: &'m Muac,
    collection: Account,
    reasons: std::sync::Mutex<Vec<String>>,
}

#[async_trait]
impl Front<Custody> for Growing<'_> {
    async fn consent(&self, _: &Plan<Custody>) -> Result<Consent, Error> {
        if !self.reasons.lock().unwrap().is_empty() {
            return Ok(Consent::Declined);
        }
        set_habits(self.muac, self.collection, 4 * ENTRIES_PER_TRANSFER).await;
        Ok(Consent::AfterAsking)
    }

    fn outdated(&self, reason: &str) {
        self.reasons.lock().unwrap().push(reason.to_owned());
    }
}

fn a_batch_over_its_limit_blames_no_other_transaction(muac: &Muac, _: u16) {
    let front = Growing { muac, collection: ten_gems(muac), reasons: Default::default() };
    block_on(async {
        let game = muac.client().await.game(None).await.unwrap();
        let all = Selection { quantity: Quantity::All, ..Selection::default() };
        let plan = || async { game.plan_deposit_with_money(&game.snapshot().await?, account("bob"), &all, None).await };
        transact(plan, &front, &Elsewhere(key("bob"))).await.unwrap();
    });
    assert_eq!(front.reasons.into_inner().unwrap(), [ChainError::Underestimated.to_string()]);
}
