//! Small random changes to a claim with payments, as a cheat would try them.

use fastrand::Rng;
use muac_verifier::{Amount, Consent, Instance, ResourceId};

use super::{Claim, MoneyWorld};
use crate::World;
use crate::mutate::{change_once, change_resource, change_resource_at, edit};

impl Claim {
    /// Makes one to three changes. Mostly it then repairs the order and the lengths of the lists, and the new state, so
    /// that the deeper checks have to find the fault.
    pub fn mutate(&mut self, rng: &mut Rng, world: &MoneyWorld) {
        for _ in 0..[1, 1, 2, 3][rng.usize(..4)] {
            self.change_once(rng, world);
        }
        if rng.u8(..4) > 0 {
            self.repair(rng, world);
        }
    }

    fn change_once(&mut self, rng: &mut Rng, world: &MoneyWorld) {
        if !world.world.tokens.is_empty() && rng.u8(..3) == 0 {
            return self.change_token(rng, &world.world);
        }
        let (amount, coin) = (some_amount(rng, world), rng.bool());
        let nudge = |it: &mut Amount| *it = if coin { it.wrapping_add(1) } else { it.wrapping_sub(1) };
        match rng.u8(..20) {
            0 | 1 => edit(rng, &mut self.payments.amounts, |it| *it = amount),
            2 => edit(rng, &mut self.payments.amounts, nudge),
            3 => rng.shuffle(&mut self.payments.amounts),
            4 if coin => self.payments.amounts.push(amount),
            4 => drop(self.payments.amounts.pop()),
            5 if rng.bool() => self.pay = amount,
            5 => nudge(&mut self.pay),
            6 => self.signer = rng.u8(..world.world.users),
            7 | 8 => change_resource(rng, &mut self.proof, ResourceId::MONEY),
            9 | 10 => self.flip_unused_head(rng),
            11 => self.add_offer(rng),
            _ => change_once(rng, &world.world, &mut self.proof, &mut self.changes),
        }
    }

    /// Has a transfer move something else that its giver holds, so that only the rules can stand in the way. Now and
    /// then it moves a set.
    fn change_token(&mut self, rng: &mut Rng, world: &World) {
        let Some(position) = rng.choice(0..self.proof.transfers.len()) else { return };
        let place = self.proof.places.get(usize::from(self.proof.transfers[position].from));
        let giver = place.and_then(|place| self.proof.accounts.get(usize::from(place.account)));
        let held = world.holdings.keys().filter(|it| Some(&it.0) == giver).map(|it| it.1);
        let others: Vec<ResourceId> =
            if rng.u8(..8) == 0 { world.sets.keys().copied().collect() } else { held.collect() };
        if let Some(other) = rng.choice(others) {
            change_resource_at(&mut self.proof, position, other);
        }
    }

    /// Calls a head unused or used, and half the time takes a transfer out of its promises for that.
    fn flip_unused_head(&mut self, rng: &mut Rng) {
        let Some(position) = rng.choice(0..self.proof.instances.len()) else { return };
        self.payments.unused_heads.resize(self.proof.instances.len(), 0);
        self.payments.unused_heads[position] ^= 1 << [0, 0, 1, 1, 2, 31][rng.usize(..6)];
        let promises = &mut self.proof.instances[position].promises;
        if let Some(at) = rng.choice(0..promises.len()).filter(|_| rng.bool()) {
            promises.remove(at);
        }
    }

    /// Makes a transfer once more, as the signer's offer: for a payment, one that pays no price.
    fn add_offer(&mut self, rng: &mut Rng) {
        let Some(&transfer) = rng.choice(&self.proof.transfers) else { return };
        let promises = vec![self.proof.transfers.len() as u8];
        self.proof.transfers.push(transfer);
        self.proof.instances.push(Instance { consent: Consent::Offer, promises, payments: vec![], witnesses: vec![] });
        self.pay = Amount::MAX;
    }

    fn repair(&mut self, rng: &mut Rng, world: &MoneyWorld) {
        let Self { proof, changes, payments, .. } = self;
        let unused = std::mem::take(&mut payments.unused_heads).into_iter().chain(std::iter::repeat(0));
        let mut instances: Vec<(Instance, u32)> =
            std::mem::take(&mut proof.instances).into_iter().zip(unused).collect();
        instances.sort_by_key(|(instance, _)| instance.consent);
        (proof.instances, payments.unused_heads) = instances.into_iter().unzip();

        let is_money =
            |place: u16| proof.places.get(usize::from(place)).is_some_and(|it| it.resource == ResourceId::MONEY);
        let count = proof.transfers.iter().filter(|it| is_money(it.from)).count();
        payments.amounts.resize_with(count, || some_amount(rng, world));
        changes.0 = vec![0; proof.places.len()];
        for (place, by) in
            proof.transfers.iter().flat_map(|it| [(it.from, -1), (it.to, 1)]).filter(|it| !is_money(it.0))
        {
            changes.0.get_mut(usize::from(place)).into_iter().for_each(|change| *change += by);
        }
    }
}

/// Mostly one that a rule states, since any other pays no price.
fn some_amount(rng: &mut Rng, world: &MoneyWorld) -> Amount {
    let stated = rng.choice(Vec::from_iter(world.amounts.values().flatten())).map(|it| it.amount);
    stated.filter(|_| rng.u8(..8) > 0).unwrap_or([0, 1, Amount::MAX][rng.usize(..3)])
}
