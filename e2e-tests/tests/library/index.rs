//! The index of activity on a chain whose latest block isn't final, and is retracted.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use muac::activity::{Activity, Topic};
use muac::chain::{
    Account, Action, Balance, Block, BlockId, Chain, ChainError, ChainInfo, Embedded, Entries, Estimate, Event,
    Receipt, Selection, Signer,
};
use muac::{Client, Follower, Home};
use muac_e2e_tests::table::key;

use crate::{deploy, sign};

/// A node whose best block is that of one copy of a chain, and whose final block is that of another.
struct Forked {
    best: Arc<Embedded>,
    finalized: Arc<Embedded>,
}

#[async_trait]
impl Chain for Forked {
    fn info(&self) -> &ChainInfo {
        self.best.info()
    }

    async fn read(&self, contract: Account, selection: Selection<'_>) -> Result<Entries, ChainError> {
        self.best.read(contract, selection).await
    }

    async fn events(&self, block: u32) -> Result<Option<(Block, Vec<Event>)>, ChainError> {
        self.best.events(block).await
    }

    async fn balance(&self, account: Account) -> Result<Balance, ChainError> {
        self.best.balance(account).await
    }

    async fn dry_run(&self, origin: Account, action: &Action) -> Result<Estimate, ChainError> {
        self.best.dry_run(origin, action).await
    }

    async fn fee(&self, origin: Account, action: &Action, estimate: &Estimate) -> Result<Balance, ChainError> {
        self.best.fee(origin, action, estimate).await
    }

    async fn submit(&self, signer: &Signer, action: &Action, estimate: &Estimate) -> Result<Receipt, ChainError> {
        self.best.submit(signer, action, estimate).await
    }

    async fn final_block(&self) -> Result<BlockId, ChainError> {
        self.finalized.final_block().await
    }

    async fn block_id(&self, number: u32) -> Result<Option<BlockId>, ChainError> {
        self.best.block_id(number).await
    }

    async fn read_at(&self, of: Account, selection: Selection<'_>, at: BlockId) -> Result<Option<Entries>, ChainError> {
        self.finalized.read_at(of, selection, at).await
    }
}

#[tokio::test]
async fn a_retracted_block_leaves_no_trace_in_the_index() {
    let folder = tempfile::tempdir().unwrap();
    let [kept, retracted] = ["kept", "retracted"].map(|name| folder.path().join(name));
    let finalized = Arc::new(Embedded::open(&kept));
    let vault = deploy(finalized.clone(), "users.ann.holds = { gem = 1, ore = 1 }").await.vault().address();
    std::fs::create_dir(&retracted).unwrap();
    std::fs::copy(kept.join("chain.bin"), retracted.join("chain.bin")).unwrap();
    let best = Arc::new(Embedded::open(&retracted));

    let withdraw_and_index = async |chain: Arc<dyn Chain>, card: &str| {
        let game = Client::new(chain, Some(Home(folder.path().join("home")))).unwrap().game(Some(vault)).await.unwrap();
        let selection = muac::flow::Selection { cards: vec![card.into()], ..Default::default() };
        sign(game.plan_withdrawal_with_money(key("ann").account(), &selection, None).await, &key("ann")).await;
        let follower = Follower::start(game).await.unwrap();
        let (activity, snapshot) = (Activity::open(&follower, false).unwrap(), follower.share().unwrap());
        assert!(activity.catch_up(snapshot.block.number, Duration::MAX).await.unwrap());
        ["gem", "ore"].map(|card| activity.feed(&snapshot, &Topic::Card(card.into()), None, 9).unwrap().entries.len())
    };
    assert_eq!(withdraw_and_index(Arc::new(Forked { best, finalized: finalized.clone() }), "gem").await, [1, 1]);
    assert_eq!(withdraw_and_index(finalized, "ore").await, [1, 2]);
}
