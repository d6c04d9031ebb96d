//! A follower is equal to a fresh snapshot, whatever has been played.

use std::collections::BTreeSet;
use std::sync::Arc;

use muac::chain::Embedded;
use muac::flow::{Chore, ClearingLimits, Finder, Matchmaker, RuleEdit, Selection, Wanted, Watch};
use muac::plan::Plan;
use muac::prover::format_instant;
use muac::prover::text::Source;
use muac::report::Finding;
use muac::{Client, Error, Follower, Game, Snapshot};
use muac_e2e_tests::cli::block_on;
use muac_e2e_tests::table::{Table, key};
use muac_reference::strategy::seeded;
use proptest::prelude::*;

use crate::{deploy, sign};

const PLAYERS: [&str; 4] = ["alice", "bob", "charlie", "dave"];
const CARDS: [&str; 4] = ["gem", "ore", "pin", "new"];
const MARKET: &str = "context.guild = ['bob']
    users.alice = { holds = { gem = 3 }, rules = 'Gives(Me, gem, u) :- Gives(v, ore, Me) limit 2' }
    users.bob = { holds = { ore = 3 }, rules = 'Gives(Me, ore, u) :- Gives(v, gem, Me) limit 3. Gives(Me, ore, u) :- Gives(v, pin, Me)' }
    users.charlie = { holds = { pin = 2 }, rules = 'Gives(Me, pin, u) :- with guild(u) limit 1' }";

#[derive(Clone, Debug)]
enum Move {
    Request { card: usize, offer: Option<usize> },
    AddRule { give: usize, get: BTreeSet<usize>, limit: Option<u32>, is_guarded: bool },
    RemoveRule(u32),
    VoidRules,
    DeleteVoid,
    Withdraw(usize),
    Deposit(usize),
    Mint(usize),
    SetFact(bool),
    AddResource,
    AddPredicate,
    Seal(usize),
    HandOver,
    Clear,
}

fn any_move() -> impl Strategy<Value = Move> {
    let card = || 0..CARDS.len();
    let rule = (card(), prop::collection::btree_set(card(), 0..3), prop::option::of(1..3_u32), any::<bool>());
    prop_oneof![
        6 => (card(), prop::option::of(card())).prop_map(|(card, offer)| Move::Request { card, offer }),
        5 => rule.prop_map(|(give, get, limit, is_guarded)| Move::AddRule { give, get, limit, is_guarded }),
        2 => (0..3_u32).prop_map(Move::RemoveRule),
        2 => prop_oneof![Just(Move::VoidRules), Just(Move::DeleteVoid), Just(Move::Clear)],
        5 => prop_oneof![card().prop_map(Move::Withdraw), card().prop_map(Move::Deposit), card().prop_map(Move::Mint)],
        2 => any::<bool>().prop_map(Move::SetFact),
        2 => prop_oneof![Just(Move::AddResource), Just(Move::AddPredicate), Just(Move::HandOver), card().prop_map(Move::Seal)],
    ]
}

/// A move that the state doesn't allow is an error, and changes nothing.
async fn play(game: &Game, player: &str, what: &Move) -> Result<(), Error> {
    async fn run<R>(plan: Plan<R>) -> Result<(), Error> {
        let signer = PLAYERS.iter().chain(&["ferdie"]).map(|name| key(name)).find(|it| it.account() == plan.account());
        sign(Ok(plan), &signer.unwrap()).await;
        Ok(())
    }
    let (snapshot, account, name) =
        (game.snapshot().await?, key(player).account(), |card: &usize| CARDS[*card].to_owned());
    let rules = async |edit| run(game.plan_rules(&snapshot, account, &edit).await?).await;
    let chore = async |chore| run(game.plan_chore(&snapshot, key("ferdie").account(), &chore).await?).await;
    let one = |card| Selection { cards: vec![name(card)], ..Selection::default() };
    match what {
        Move::Request { card, offer } => {
            let mut wanted = Wanted::new(vec![name(card)]);
            wanted.offers.extend(offer.iter().map(name));
            run(game.request(account, wanted, Finder::Local).plan(Watch::default()).await?).await
        }
        Move::AddRule { give, get, limit, is_guarded } => {
            let price = (!get.is_empty())
                .then(|| format!("Gives(v, {}, Me)", get.iter().map(name).collect::<Vec<_>>().join(" | ")));
            let clauses =
                [price, is_guarded.then(|| "with guild(u)".into()), limit.map(|limit| format!("limit {limit}"))];
            let body: Vec<String> = clauses.into_iter().flatten().collect();
            rules(RuleEdit::Add(Source::new("rule", format!("Gives(Me, {}, u) :- {}", name(give), body.join(" ")))))
                .await
        }
        Move::RemoveRule(id) => rules(RuleEdit::Remove(vec![*id])).await,
        Move::VoidRules => rules(RuleEdit::VoidAll).await,
        Move::DeleteVoid => rules(RuleEdit::DeleteVoid).await,
        Move::Withdraw(card) => run(game.plan_withdrawal_with_money(account, &one(card), None).await?).await,
        Move::Deposit(card) => run(game.plan_deposit_with_money(&snapshot, account, &one(card), None).await?).await,
        Move::Mint(card) => {
            chore(Chore::Mint { resource: name(card), to: player.into(), count: 1, collection: None }).await
        }
        Move::SetFact(holds) => {
            chore(Chore::SetFact { predicate: "guild".into(), users: vec![player.into()], holds: *holds }).await
        }
        Move::AddResource => chore(Chore::AddResources(vec!["new".into()])).await,
        Move::AddPredicate => chore(Chore::AddPredicate { name: player.into(), arity: 2 }).await,
        Move::Seal(card) => chore(Chore::Seal(vec![name(card)])).await,
        Move::HandOver => chore(Chore::HandOver(Some(player.into()))).await,
        Move::Clear => {
            let found = game.clear(&snapshot, &ClearingLimits::default(), Watch::default().stop)?;
            run(game.plan_clearing(account, found, None).await?).await
        }
    }
}

/// All that a snapshot says, and the size of each player's smallest exchange for each card by its prover.
fn contents(game: &Game, snapshot: &Snapshot) -> impl PartialEq + std::fmt::Debug + use<> {
    let mut snapshot = snapshot.clone();
    let status = serde_json::json!(game.status(&snapshot));
    let stored = PLAYERS.map(|player| snapshot.stored_rules(key(player).account()).to_vec());
    let sizes = PLAYERS.map(|player| {
        let user = game.user_in(&mut snapshot, key(player).account());
        let browsing = snapshot.browse(user, &Wanted::new(Vec::new()), Watch::default().stop).unwrap();
        browsing.available.into_iter().map(|it| (it.resource, it.transfers)).collect::<Vec<_>>()
    });
    (status, stored, sizes, snapshot.header, snapshot.block)
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn a_follower_is_equal_to_a_fresh_snapshot(
        is_version_1: bool,
        moves in prop::collection::vec((0..PLAYERS.len(), any_move(), 0..4_u8), 10..40),
    ) {
        let table = if is_version_1 { Table::of_version_1(MARKET) } else { Table::new(MARKET) };
        block_on(async {
            let game = Client::new(table.chain.clone(), None).unwrap().game(Some(table.vault.address())).await.unwrap();
            let follower = Follower::start(game.clone()).await.unwrap();
            for (player, what, pause) in &moves {
                // Now and then it falls several blocks behind, or somebody holds on to its snapshot.
                follower.catch_up().await.unwrap().iter().for_each(|change| assert!(!change.reread));
                let kept = (*pause == 1).then(|| follower.share().unwrap()).map(|kept| (contents(&game, &kept), kept));
                for round in 0..=usize::from(*pause == 0) * 2 {
                    let _ = play(&game, PLAYERS[(player + round) % PLAYERS.len()], what).await;
                }
                follower.catch_up().await.unwrap().iter().for_each(|change| assert!(!change.reread));
                assert_eq!(contents(&game, &follower.share().unwrap()), contents(&game, &game.snapshot().await.unwrap()), "after {what:?}");
                kept.iter().for_each(|(before, kept)| assert_eq!(&contents(&game, kept), before));
            }
        });
    }
}

#[tokio::test]
async fn a_rule_that_lapses_is_noticed() {
    let (chain, in_a_day) = (Arc::new(Embedded::in_memory()), muac::now() + 86_400_000);
    let game = deploy(
        chain.clone(),
        &format!("users.bob = {{ holds.gem = 1, rules = 'Gives(Me, gem, u) :- until {}' }}", format_instant(in_a_day)),
    )
    .await;
    let follower = Follower::start(game.clone()).await.unwrap();
    let find = || {
        let (snapshot, user) = follower.share_with(key("eve").account()).unwrap();
        snapshot.find(user, &Wanted::new(vec!["gem".into()]), Watch::default()).unwrap()
    };
    assert!(matches!(find(), Finding::Found(_)));
    chain.set_time(in_a_day - 30_000);
    play(&game, "eve", &Move::AddResource).await.unwrap();
    assert_eq!(follower.catch_up().await.unwrap().unwrap().users, ["bob"]);
    assert!(matches!(find(), Finding::Missing(missing) if missing.reasons[0].contains("lapses too soon")));
}

#[tokio::test]
async fn after_a_long_gap_it_reads_anew() {
    let game = deploy(Arc::new(Embedded::in_memory()), MARKET).await;
    let follower = Follower::start(game.clone()).await.unwrap();
    play(&game, "bob", &Move::Withdraw(1)).await.unwrap();
    for n in 0..300 {
        muac::fund(
            game.vault().chain(),
            &key("eve"),
            muac::chain::Account(muac::chain::blake2_256(&u32::to_le_bytes(n))),
            0,
        )
        .await
        .unwrap();
    }
    assert!(follower.catch_up().await.unwrap().unwrap().reread);
    assert_eq!(contents(&game, &follower.share().unwrap()), contents(&game, &game.snapshot().await.unwrap()));
}

#[tokio::test]
async fn strangers_are_forgotten_without_reading_the_vault_anew() {
    let game = deploy(Arc::new(Embedded::in_memory()), MARKET).await;
    let choices = Move::AddRule { give: 0, get: [1, 2].into(), limit: Some(2), is_guarded: true };
    let history = [
        ("alice", choices),
        ("alice", Move::Request { card: 1, offer: None }),
        ("bob", Move::VoidRules),
        ("bob", Move::Seal(2)),
    ];
    for (player, what) in &history {
        play(&game, player, what).await.unwrap();
    }
    let follower = Follower::start(game.clone()).await.unwrap();
    for n in 0..10_001_u32 {
        follower.read_as(muac::chain::Account(muac::chain::blake2_256(&n.to_le_bytes())), |_, _| ()).unwrap();
        if n % 100 == 0 {
            assert_eq!(follower.catch_up().await.unwrap(), None);
        }
    }
    let snapshot = follower.share().unwrap();
    assert_eq!(snapshot.market().users().len(), 3);
    assert_eq!(contents(&game, &snapshot), contents(&game, &game.snapshot().await.unwrap()));
}

#[tokio::test]
async fn rules_with_huge_limits_do_not_drain_a_matchmaker() {
    let either_way =
        "Gives(Me, gem, u) :- Gives(v, ore, Me) limit 9999. Gives(Me, ore, u) :- Gives(v, gem, Me) limit 9999";
    let market = format!(
        "users.bob = {{ holds.gem = 3, rules = '{either_way}' }}\nusers.charlie = {{ holds.ore = 3, rules = '{either_way}' }}
         users.dave = {{ holds.pin = 1, rules = 'Gives(Me, pin, u) :- Gives(v, cap, Me) limit 9999' }}\nusers.eve.holds.cap = 1"
    );
    let game = deploy(Arc::new(Embedded::in_memory()), &market).await;
    let mut matchmaker =
        Matchmaker::new(Follower::start(game.clone()).await.unwrap(), Arc::new(key("ferdie")), u128::MAX);
    let mut round = async || matchmaker.round(Arc::default()).await.unwrap().exchanges.len();
    let mut settled = Vec::new();
    for _ in 0..8 {
        settled.push(round().await);
    }
    // Each of the two pairs of rules gets eight uses.
    assert_eq!((settled.iter().sum::<usize>(), &settled[6..]), (16, &[0, 0][..]));
    let wish = RuleEdit::Add(Source::new("rule", "Gives(Me, cap, u) :- Gives(v, pin, Me) limit 1"));
    sign(game.plan_rules(&game.snapshot().await.unwrap(), key("eve").account(), &wish).await, &key("eve")).await;
    assert_eq!(round().await, 1);
}
