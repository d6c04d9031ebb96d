//! No plan takes more than it says, and what is worked out beforehand is enough.

use std::sync::Arc;

use muac::chain::{Chain, Embedded, Signer, Weight};
use muac::flow::{Chore, ClearingLimits, Finder, Quantity, RuleEdit, Selection, Wanted, Watch};
use muac::plan::Plan;
use muac::prover::text::Source;
use muac::{Error, Game};
use muac_e2e_tests::table::key;

use crate::{deploy, sign};

/// A parachain's 5 MB of proof in a block.
const SMALL: Weight = Weight { ref_time: 500_000_000_000, proof_size: 5_000_000 };

async fn sign_within_cost<R>(game: &Game, plan: Result<Plan<R>, Error>, signer: &Signer) -> R {
    let balance = async || game.vault().chain().balance(signer.account()).await.unwrap();
    let (cost, before) = (plan.as_ref().unwrap().cost, balance().await);
    let report = sign(plan, signer).await;
    let spent = before.saturating_sub(balance().await);
    assert!(spent <= cost.at_most() && cost.at_most() <= 2 * spent + 2 * game.info().entry_cost, "{spent} of {cost:?}");
    report
}

/// Each has several transactions, all but the first quoted by their load. A load that is too low stops its plan.
#[tokio::test]
async fn long_jobs_go_through_at_their_quoted_cost() {
    for chain in [Embedded::in_memory(), Embedded::in_memory().with_max_weight(SMALL)] {
        let game = deploy(Arc::new(chain), "users.bob.holds.gem = 1\ncontext.friend = [['bob', 'eve']]").await;
        let (operator, bob) = (key("ferdie"), key("bob"));
        let snapshot = async || game.snapshot().await.unwrap();
        let names: Vec<String> = (0..600).map(|n| format!("{n:x>128}")).collect();
        let mint = Chore::Mint { resource: "gem".into(), to: "bob".into(), count: 270, collection: None };
        for chore in [Chore::AddResources(names.clone()), mint, Chore::Seal(names.clone())] {
            sign_within_cost(&game, game.plan_chore(&snapshot().await, operator.account(), &chore).await, &operator)
                .await;
        }
        let all = Selection { quantity: Quantity::All, ..Selection::default() };
        assert_eq!(
            sign_within_cost(
                &game,
                game.plan_deposit_with_money(&snapshot().await, bob.account(), &all, None).await,
                &bob
            )
            .await
            .tokens
            .len(),
            270
        );

        let wide = format!("Gives(Me, gem | {}, u) :- Gives(v, {}, Me)\n", names[0], names.join(" | "));
        let guarded = "Gives(Me, gem, @eve) :- Gives(v, 2 gem, @dave) with friend(Me, v), friend(v, Me) limit 9\n";
        for text in [guarded.repeat(300) + &wide.repeat(40), String::new()] {
            let edit = RuleEdit::Set(Source::new("rules", text));
            let plan = game.plan_rules(&snapshot().await, bob.account(), &edit).await;
            assert!(plan.as_ref().unwrap().cost.transactions > 1 && sign(plan, &bob).await.submitted);
        }
    }
}

#[tokio::test]
async fn a_low_default_limit_on_deposits_stops_no_rich_account() {
    let entry = Embedded::in_memory().info().entry_cost;
    let game =
        deploy(Arc::new(Embedded::in_memory().with_default_deposit_limit(16 * entry)), "users.bob.holds.gem = 1").await;
    let mint = Chore::Mint { resource: "gem".into(), to: "bob".into(), count: 20, collection: None };
    let plan = game.plan_chore(&game.snapshot().await.unwrap(), key("ferdie").account(), &mint).await;
    assert!(plan.as_ref().unwrap().cost.deposit_limit > 32 * entry && sign(plan, &key("ferdie")).await.block.is_some());
}

#[tokio::test]
async fn a_deposit_that_has_risen_is_not_paid() {
    let game = deploy(
        Arc::new(Embedded::in_memory()),
        "users.bob = { holds = { gem = 2, ore = 1 }, rules = 'Gives(Me, gem, u) :- Gives(v, ore, Me)' }
         users.cy = { holds.ore = 2, rules = 'Gives(Me, ore, u) :-' }
         users.eve.holds.gem = 1",
    )
    .await;
    let eve = key("eve");
    let plan = game
        .request(eve.account(), Wanted::new(vec!["gem".into()]), Finder::Local)
        .plan(Watch::default())
        .await
        .unwrap();
    // Without his last ore, bob's holding needs a new entry.
    let (bob, ore) = (key("bob"), Selection { cards: vec!["ore".into()], ..Selection::default() });
    sign(game.plan_withdrawal_with_money(bob.account(), &ore, None).await, &bob).await;
    let balance = async || game.vault().chain().balance(eve.account()).await.unwrap();
    let before = balance().await;
    assert_eq!(plan.recheck().await.unwrap_err().to_string(), "the state has changed: the storage deposit has risen");
    assert!(matches!(plan.sign(&eve, |_| {}).await.unwrap_err().cause, Error::Outdated(_)));
    assert_eq!(balance().await, before);
}

#[tokio::test]
async fn a_clearing_keeps_each_exchange_within_a_small_block() {
    // Each of 100 players would take either neighbour's card, so a ring of all is one of the best clearings.
    let player = |n: usize| {
        let [before, after] = [(n + 99) % 100, (n + 1) % 100];
        format!(
            "users.p{n} = {{ holds.c{n} = 1, rules = 'Gives(Me, c{n}, u) :- Gives(v, c{before} | c{after}, Me) limit 1' }}\n"
        )
    };
    let game =
        deploy(Arc::new(Embedded::in_memory().with_max_weight(SMALL)), &(0..100).map(player).collect::<String>()).await;
    let found = game.clear(&game.snapshot().await.unwrap(), &ClearingLimits::default(), Watch::default().stop).unwrap();
    let cleared =
        sign_within_cost(&game, game.plan_clearing(key("dave").account(), found, None).await, &key("dave")).await;
    assert_eq!((cleared.trades, cleared.settled), (100, Some(cleared.exchanges.len())));
}

/// A program may run these on any thread of its runtime.
#[tokio::test]
async fn flows_can_be_spawned() {
    let game = deploy(Arc::new(Embedded::in_memory()), crate::CARD_GAME).await;
    let play = async move {
        let (bob, mut snapshot) = (key("bob"), game.snapshot().await?);
        let card = Selection { cards: vec!["light_weapon".into()], ..Selection::default() };
        sign(game.plan_withdrawal_with_money(bob.account(), &card, None).await, &bob).await;
        let resource = snapshot.market().resource("light_weapon").unwrap();
        assert!(game.vault().find_depositable(bob.account(), resource, None).await?.is_some());
        sign(game.plan_deposit_with_money(&snapshot, bob.account(), &card, None).await, &bob).await;
        let requesting = game.request(bob.account(), Wanted::new(vec!["healing_potion".into()]), Finder::Local);
        sign(requesting.plan(Watch::default()).await, &bob).await;
        let (cards, market) =
            (muac::Collection::at(game.vault().chain().clone(), bob.account()), muac::prover::Market::default());
        assert!(muac::populate(game.vault(), &cards, &bob, &market, |_| unreachable!(), |_, _| {}).await.is_err());
        Ok::<_, Error>(snapshot.user(bob.account()))
    };
    tokio::spawn(play).await.unwrap().unwrap();
}
