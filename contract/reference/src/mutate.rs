//! Small random changes to a proof, as a cheat would try them.

use fastrand::Rng;
use muac_verifier::{Changes, Consent, Place, Proof, ResourceId, RuleId};

use crate::{User, World};

/// Makes one to three changes. Half the time it then repairs the order of the lists and `st'`, so that the
/// deeper checks have to find the fault.
pub fn mutate(rng: &mut Rng, world: &World, proof: &mut Proof<User>, changes: &mut Changes) {
    for _ in 0..rng.u8(1..=3) {
        change_once(rng, world, proof, changes);
    }
    if rng.bool() {
        proof.instances.sort_by_key(|instance| instance.consent);
        changes.0 = vec![0; proof.places.len()];
        for transfer in &proof.transfers {
            for (place, by) in [(transfer.from, -1), (transfer.to, 1)] {
                changes.0.get_mut(usize::from(place)).into_iter().for_each(|change| *change += by);
            }
        }
    }
}

pub(crate) fn change_once(rng: &mut Rng, world: &World, proof: &mut Proof<User>, changes: &mut Changes) {
    // Each may be one past the end.
    let account = rng.u16(..=proof.accounts.len() as u16);
    let place = rng.u16(..=proof.places.len() as u16);
    let transfer = rng.u8(..=proof.transfers.len() as u8);
    let (user, resource, id, coin) =
        (rng.u8(..world.users), rng.u32(..world.resources), RuleId(rng.u32(..5)), rng.bool());
    match rng.u8(..18) {
        0 => edit(rng, &mut proof.accounts, |it| *it = user),
        1 => edit(rng, &mut proof.places, |it| if coin { it.account = account } else { it.resource.0 = resource }),
        2 | 3 => edit(rng, &mut proof.transfers, |it| if coin { it.from = place } else { it.to = place }),
        4 => edit(rng, &mut changes.0, |it| *it += if coin { 1 } else { -1 }),
        5 | 6 => edit(rng, &mut proof.instances, |it| it.consent = Consent::Rule { owner: account, id }),
        7 => edit(rng, &mut proof.instances, |it| {
            (it.consent, it.payments, it.witnesses) = (Consent::Offer, vec![], vec![])
        }),
        8 | 9 => {
            let mut inner = rng.fork();
            edit(rng, &mut proof.instances, |it| {
                edit(&mut inner, if coin { &mut it.promises } else { &mut it.payments }, |it| *it = transfer)
            });
        }
        10 => edit(rng, &mut proof.instances, |it| {
            it.witnesses.pop();
            it.witnesses.extend(coin.then_some(account));
        }),
        11 => reshape(rng, &mut proof.instances),
        12 => reshape(rng, &mut proof.transfers),
        13 => repeat_instance(rng, proof),
        14 => swap_transfers(rng, proof),
        15 | 16 => change_resource(rng, proof, ResourceId(resource)),
        _ => drop_last_transfer(proof),
    }
}

pub(crate) fn edit<T>(rng: &mut Rng, items: &mut [T], change: impl FnOnce(&mut T)) {
    rng.choice(items).map(change);
}

fn reshape<T: Clone>(rng: &mut Rng, items: &mut Vec<T>) {
    match (rng.choice(0..items.len()), rng.u8(..3)) {
        (Some(at), 0) => drop(items.remove(at)),
        (Some(at), 1) => items.push(items[at].clone()),
        _ => rng.shuffle(items),
    }
}

/// Takes a promise again, with new transfers, for the same payment.
fn repeat_instance(rng: &mut Rng, proof: &mut Proof<User>) {
    let Some(mut instance) = rng.choice(&proof.instances).cloned() else { return };
    for promise in &mut instance.promises {
        proof.transfers.extend(proof.transfers.get(usize::from(*promise)).copied());
        *promise = proof.transfers.len().saturating_sub(1) as u8;
    }
    proof.instances.push(instance);
}

/// Has one transfer move another resource between the same users, as in a choice that the rule doesn't offer.
pub(crate) fn change_resource(rng: &mut Rng, proof: &mut Proof<User>, resource: ResourceId) {
    if let Some(position) = rng.choice(0..proof.transfers.len()) {
        change_resource_at(proof, position, resource);
    }
}

pub(crate) fn change_resource_at(proof: &mut Proof<User>, position: usize, resource: ResourceId) {
    for is_giver in [true, false] {
        let ends = proof.transfers[position];
        let Some(&old) = proof.places.get(usize::from(if is_giver { ends.from } else { ends.to })) else { return };
        let place = Place { resource, ..old };
        let at = proof.places.binary_search(&place).unwrap_or_else(|at| {
            proof.places.insert(at, place);
            let indices = proof.transfers.iter_mut().flat_map(|it| [&mut it.from, &mut it.to]);
            indices.filter(|index| usize::from(**index) >= at).for_each(|index| *index += 1);
            at
        });
        let ends = &mut proof.transfers[position];
        *if is_giver { &mut ends.from } else { &mut ends.to } = at as u16;
    }
}

/// Changes the order only: the instances follow their transfers.
fn swap_transfers(rng: &mut Rng, proof: &mut Proof<User>) {
    let (Some(a), Some(b)) = (rng.choice(0..proof.transfers.len() as u8), rng.choice(0..proof.transfers.len() as u8))
    else {
        return;
    };
    proof.transfers.swap(a.into(), b.into());
    for index in proof.instances.iter_mut().flat_map(|it| it.promises.iter_mut().chain(&mut it.payments)) {
        *index = if *index == a {
            b
        } else if *index == b {
            a
        } else {
            *index
        };
    }
}

/// Leaves a transfer out with every trace of it, as in half a bundle or an unpaid price.
fn drop_last_transfer(proof: &mut Proof<User>) {
    proof.transfers.pop();
    for list in proof.instances.iter_mut().flat_map(|it| [&mut it.promises, &mut it.payments]) {
        list.retain(|&index| usize::from(index) < proof.transfers.len());
    }
    proof.instances.retain(|instance| !instance.promises.is_empty());
}
