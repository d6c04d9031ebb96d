//! What one player can and can't do to a matchmaker, and to the others' clearing.

use std::sync::Arc;

use muac::chain::{Chain, Embedded};
use muac::flow::{ClearingLimits, Matchmaker, RuleEdit, Watch};
use muac::prover::text::Source;
use muac::{Follower, Game};
use muac_e2e_tests::table::key;

use crate::{deploy, sign};

async fn matchmaker(game: &Game, budget: u128) -> Matchmaker {
    Matchmaker::new(Follower::start(game.clone()).await.unwrap(), Arc::new(key("ferdie")), budget)
}

async fn add_rules(game: &Game, player: &str, rules: &str) {
    let (edit, signer) = (RuleEdit::Add(Source::new("rules", rules)), key(player));
    sign(game.plan_rules(&game.snapshot().await.unwrap(), signer.account(), &edit).await, &signer).await;
}

/// The exchanges of so many rounds.
async fn rounds(matchmaker: &mut Matchmaker, count: usize) -> usize {
    let mut exchanges = 0;
    for _ in 0..count {
        exchanges += matchmaker.round(Arc::default()).await.unwrap().settled.unwrap();
    }
    exchanges
}

#[tokio::test]
async fn two_players_with_many_swaps_get_only_their_allowance() {
    with_many_swaps(|_| 1).await;
    with_many_swaps(|nth| 1 + nth).await;
}

async fn with_many_swaps(limit: fn(usize) -> usize) {
    let swaps = |own: &str, other: &str| {
        (0..40)
            .map(|n| format!("Gives(Me, {own}, u) :- Gives(v, {other}, Me) limit {}. ", limit(n)))
            .collect::<String>()
    };
    let market = format!(
        "users.bob = {{ holds.gem = 40, rules = '{}' }}\nusers.charlie = {{ holds.ore = 40, rules = '{}' }}
         users.dave = {{ holds.pin = 1, rules = 'Gives(Me, pin, u) :- Gives(v, cap, Me) limit 1' }}\nusers.eve.holds.cap = 1",
        swaps("gem", "ore"),
        swaps("ore", "gem")
    );
    let chain = Arc::new(Embedded::in_memory());
    let (game, budget) = (deploy(chain.clone(), &market).await, 30 * chain.info().item_deposit);
    let mut matchmaker = matchmaker(&game, budget).await;
    rounds(&mut matchmaker, 3).await;
    assert!(!matchmaker.is_spent() && matchmaker.budget() > budget / 3, "{} of {budget}", matchmaker.budget());
    let snapshot = game.snapshot().await.unwrap();
    let counts = |player| snapshot.stored_rules(key(player).account()).iter().filter(|it| it.used > 0).count();
    assert!(counts("bob") <= 4 && counts("charlie") <= 4);

    add_rules(&game, "eve", "Gives(Me, cap, u) :- Gives(v, pin, Me) limit 1").await;
    assert_eq!(rounds(&mut matchmaker, 1).await, 1);
}

#[tokio::test]
async fn forty_swaps_cost_their_two_owners_more_than_the_matchmakers_deposits() {
    let chain = Arc::new(Embedded::in_memory());
    let game = deploy(chain.clone(), "users.bob.holds.gem = 40\nusers.charlie.holds.ore = 40").await;
    let funds = async |name| chain.balance(key(name).account()).await.unwrap();
    let before = [funds("bob").await + funds("charlie").await, funds("ferdie").await];
    for (player, own, other) in [("bob", "gem", "ore"), ("charlie", "ore", "gem")] {
        let swap = |limit| format!("Gives(Me, {own}, u) :- Gives(v, {other}, Me) limit {limit}. ");
        add_rules(&game, player, &(1..=40).map(swap).collect::<String>()).await;
    }
    let (mut matchmaker, mut fees) = (matchmaker(&game, u128::MAX).await, 0);
    for _ in 0..3 {
        fees += matchmaker.round(Arc::default()).await.unwrap().fees.unwrap().parse::<u128>().unwrap();
    }
    for signer in ["bob", "charlie"].map(key) {
        let edit = RuleEdit::Remove((0..40).collect());
        sign(game.plan_rules(&game.snapshot().await.unwrap(), signer.account(), &edit).await, &signer).await;
    }
    // The deposits are for their two new holdings, and are all that a withdrawal could still bring them.
    let (spent, deposits) =
        (before[0] - funds("bob").await - funds("charlie").await, before[1] - funds("ferdie").await - fees);
    assert!(0 < deposits && deposits < spent, "they spent {spent}, for deposits of {deposits}");
}

#[tokio::test]
async fn a_new_wish_gets_the_card_that_worn_rules_would_pass_round() {
    let rule = |own: &str, other: &str| format!("Gives(Me, {own}, u) :- Gives(v, {other}, Me) limit 99");
    let player = |name: &str, own: &str, other: &str| {
        format!("users.{name} = {{ holds.{own} = 9, rules = '{}' }}\n", rule(own, other))
    };
    let ring = player("alice", "gem", "ore | pin") + &player("bob", "ore", "cap") + &player("charlie", "cap", "gem");
    let game = deploy(Arc::new(Embedded::in_memory()), &format!("{ring}users.eve.holds.pin = 1")).await;
    let mut matchmaker = matchmaker(&game, u128::MAX).await;
    // That leaves alice one gem, and the best clearing gives it to the ring.
    assert_eq!(rounds(&mut matchmaker, 2).await, 8);
    add_rules(&game, "eve", &rule("pin", "gem")).await;
    assert_eq!(rounds(&mut matchmaker, 1).await, 1);
}

#[tokio::test]
async fn a_heavy_rule_shortens_no_loop_that_it_is_not_in() {
    const RING: usize = 134;
    let link = |n: usize| {
        let next = (n + 1) % RING;
        format!("users.u{n} = {{ holds.c{n} = 1, rules = 'Gives(Me, c{n}, u) :- Gives(v, c{next}, Me)' }}\n")
    };
    let prices: Vec<String> = (0..31).map(|n| format!("Gives(v{n}, c{n} | c{}, Me)", n + 1)).collect();
    let stranger = format!("users.zed.rules = 'Gives(Me, c0, u) :- {}'", prices.join(", "));
    let game = deploy(Arc::new(Embedded::in_memory()), &((0..RING).map(link).collect::<String>() + &stranger)).await;
    let found = game.clear(&game.snapshot().await.unwrap(), &ClearingLimits::default(), Watch::default().stop).unwrap();
    assert_eq!((found.cleared.trades, found.cleared.optimal), (RING, true));
    let settled = sign(game.plan_clearing(key("ferdie").account(), found, None).await, &key("ferdie")).await;
    assert_eq!(settled.settled, Some(1));
}
