//! Any bytes decode or don't, and whatever the verifier accepts is fair.

#![no_main]

use std::sync::LazyLock;

use muac_reference::{Shape, User, World, transfers_of};
use muac_verifier::{Changes, Proof, Submission, verify};
use parity_scale_codec::Decode;

const SHAPE: Shape = Shape { users: 4, resources: 3, rules: 6, now: 1 << 40 };

static WORLDS: LazyLock<Vec<World>> = LazyLock::new(|| (0..32).map(world).collect());

/// Every other one has tokens and sets.
fn world(seed: u64) -> World {
    let mut rng = fastrand::Rng::with_seed(seed / 2);
    let mut world = SHAPE.world_with_choices(&mut rng);
    if seed % 2 == 1 {
        world.scatter_tokens(&mut rng);
    }
    world
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok((world, signer, proof, mut changes)) = <(u8, User, Proof<User>, Changes)>::decode(&mut &*bytes) else {
        return;
    };
    let (world, submission) =
        (&WORLDS[usize::from(world) % WORLDS.len()], Submission { signer: &signer, now: SHAPE.now });
    // The fuzzer would seldom guess `st'`, so a wrong one is put right and tried again.
    if verify(&mut &*world, submission, &proof, &changes) == Err(muac_verifier::Refusal::WrongState) {
        let count = |place: usize, end: fn(&muac_verifier::Transfer) -> u16| {
            proof.transfers.iter().filter(|it| usize::from(end(it)) == place).count() as i16
        };
        changes = Changes(
            (0..proof.places.len()).map(|place| count(place, |it| it.to) - count(place, |it| it.from)).collect(),
        );
    }
    // The plain reading knows only the world's own users, and is too slow for long exchanges.
    if verify(&mut &*world, submission, &proof, &changes).is_ok()
        && proof.accounts.iter().all(|&it| it < SHAPE.users)
        && proof.transfers.len() <= 8
    {
        assert!(world.is_fair_if_signed(&transfers_of(&proof), signer));
    }
});
