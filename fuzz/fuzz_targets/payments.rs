//! Any bytes decode or don't, and whatever the verifier accepts with money and `by` is fair.

#![no_main]

use std::sync::LazyLock;

use muac_reference::{Claim, MoneyWorld, Shape, User};
use muac_verifier::{Amount, Changes, Payments, Proof, ResourceId};
use parity_scale_codec::Decode;

const SHAPE: Shape = Shape { users: 4, resources: 3, rules: 6, now: 1 << 40 };
/// Amounts are small, so that the fuzzer can guess a price.
const MOST: Amount = 3;

static WORLDS: LazyLock<Vec<MoneyWorld>> = LazyLock::new(|| (0..32).map(world).collect());

/// Every other one has tokens and sets.
fn world(seed: u64) -> MoneyWorld {
    let mut rng = fastrand::Rng::with_seed(seed / 2);
    let mut world = SHAPE.money_world(&mut rng, MOST);
    if seed % 2 == 1 {
        world.world.scatter_tokens(&mut rng);
    }
    world
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok((world, signer, pay, proof, payments)) = <(u8, User, u8, Proof<User>, Payments)>::decode(&mut &*bytes)
    else {
        return;
    };
    // The fuzzer would seldom guess `st'`.
    let change = |place: usize| {
        let count = |end: fn(&muac_verifier::Transfer) -> u16| {
            proof.transfers.iter().filter(|it| usize::from(end(it)) == place).count() as i16
        };
        if proof.places[place].resource == ResourceId::MONEY { 0 } else { count(|it| it.to) - count(|it| it.from) }
    };
    let changes = Changes((0..proof.places.len()).map(change).collect());
    let (world, claim) =
        (&WORLDS[usize::from(world) % WORLDS.len()], Claim { signer, proof, changes, payments, pay: pay.into() });
    // The plain reading knows only the world's own users, and is too slow for long exchanges.
    if world.verify(&claim).is_ok()
        && claim.proof.accounts.iter().all(|&it| it < SHAPE.users)
        && claim.proof.transfers.len() <= 8
    {
        assert!(world.is_fair_if_signed(&claim.steps(), signer, claim.pay));
    }
});
