//! A `Chain` from outside its crate, which builds every answer itself and counts what it is asked.

use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use muac::chain::{
    Account, Action, Balance, Block, Chain, ChainError, ChainInfo, Embedded, Entries, Estimate, Event, Receipt,
    Selection, Signer,
};
use muac::flow::{Finder, Wanted, Watch};
use muac_e2e_tests::table::key;

use crate::{CARD_GAME, deploy, sign};

struct Outside {
    info: ChainInfo,
    inner: Embedded,
    asked: Mutex<Asked>,
}

#[derive(Debug, Default, PartialEq, Eq)]
struct Asked {
    scans: usize,
    keys: usize,
    dry_runs: usize,
    submissions: usize,
}

#[async_trait]
impl Chain for Outside {
    fn info(&self) -> &ChainInfo {
        &self.info
    }

    async fn read(&self, contract: Account, selection: Selection<'_>) -> Result<Entries, ChainError> {
        match selection {
            Selection::Keys(keys) => self.asked.lock().unwrap().keys += keys.len(),
            Selection::Matching(_) => self.asked.lock().unwrap().scans += 1,
        }
        self.inner.read(contract, selection).await.map(|entries| Entries::new(entries.block, entries.pairs))
    }

    async fn events(&self, block: u32) -> Result<Option<(Block, Vec<Event>)>, ChainError> {
        self.inner.events(block).await
    }

    async fn balance(&self, account: Account) -> Result<Balance, ChainError> {
        self.inner.balance(account).await
    }

    async fn dry_run(&self, origin: Account, action: &Action) -> Result<Estimate, ChainError> {
        self.asked.lock().unwrap().dry_runs += 1;
        let (found, mut estimate) = (self.inner.dry_run(origin, action).await?, Estimate::default());
        (estimate.output, estimate.consumed, estimate.required) = (found.output, found.consumed, found.required);
        (estimate.deposit, estimate.created) = (found.deposit, found.created);
        Ok(estimate)
    }

    async fn fee(&self, _: Account, _: &Action, _: &Estimate) -> Result<Balance, ChainError> {
        Ok(0)
    }

    async fn submit(&self, signer: &Signer, action: &Action, estimate: &Estimate) -> Result<Receipt, ChainError> {
        self.asked.lock().unwrap().submissions += 1;
        let done = self.inner.submit(signer, action, &estimate.limits(self.info.max_weight).into()).await?;
        let mut receipt = Receipt::new(done.block, done.weight, done.events);
        receipt.created = done.created;
        Ok(receipt)
    }
}

fn outside() -> Arc<Outside> {
    let inner = Embedded::in_memory();
    let like = inner.info();
    let mut info = ChainInfo::new("outside", "a chain of the test's", like.max_weight)
        .with_deposits(like.item_deposit, like.byte_deposit);
    (info.is_development, info.minimum_balance) = (true, like.minimum_balance);
    Arc::new(Outside { info, inner, asked: Mutex::default() })
}

#[tokio::test]
async fn a_request_reads_and_dry_runs_once() {
    let (chain, alice) = (outside(), key("alice"));
    let game = deploy(chain.clone(), CARD_GAME).await;
    std::mem::take(&mut *chain.asked.lock().unwrap());
    let requesting = game.request(alice.account(), Wanted::new(vec!["heavy_weapon".into()]), Finder::Local);
    assert_eq!(sign(requesting.plan(Watch::default()).await, &alice).await.deal.transfers.len(), 3);
    // The keys are those of the two tokens that alice gives and gets, before the exchange and after it.
    assert_eq!(*chain.asked.lock().unwrap(), Asked { scans: 1, keys: 9, dry_runs: 1, submissions: 1 });
}

#[tokio::test]
async fn a_proposal_reads_only_what_it_touches() {
    let mut counts = Vec::new();
    for others in [0, 30] {
        let crowd: String = (0..others)
            .map(|n| format!("[users.other{n}]\nholds.card{n} = 1\nrules = 'Gives(Me, card{n}, @bob) :-'\n"))
            .collect();
        let (chain, bob) = (outside(), key("bob"));
        let game = deploy(chain.clone(), &(CARD_GAME.to_owned() + &crowd)).await;
        // Its exchange has a guard.
        let finding = game.request(bob.account(), Wanted::new(vec!["spell_book".into()]), Finder::Local);
        let proposal = finding.propose(Watch::default()).await.unwrap().proposal;
        std::mem::take(&mut *chain.asked.lock().unwrap());
        let submitting = game.request(bob.account(), Wanted::new(Vec::new()), Finder::Saved(proposal));
        assert!(sign(submitting.plan(Watch::default()).await, &bob).await.submitted);
        counts.push(std::mem::take(&mut *chain.asked.lock().unwrap()));
    }
    assert!(counts[0] == counts[1] && counts[0].scans == 0, "{counts:?}");
}
