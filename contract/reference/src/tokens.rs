//! Markets with single tokens and sets of them. Each has the same few, so that a vault can keep them from one to the next.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use fastrand::Rng;
use muac_verifier::{Amount, Consent, FullRule, Instance, ResourceId, ResourceKind};
use proptest::prelude::*;

use crate::{Good, PlantedWithMoney, Shape, Step, User, World, planted_with_money};

/// How many tokens there are. Their ids follow those of the cards.
pub const TOKENS: u32 = 7;
/// The members of each set, by their numbers among the tokens. The sets' ids follow those of the tokens.
///
/// The first set is a whole collection, and the last token is of another.
pub const SETS: [&[u32]; 3] = [&[0, 1, 2, 3, 4, 5], &[0, 2, 4], &[0, 1, 2]];

impl World {
    /// What the resource stands for.
    pub fn kind(&self, resource: ResourceId) -> ResourceKind {
        if self.sets.contains_key(&resource) {
            ResourceKind::Set
        } else if self.tokens.contains(&resource) {
            ResourceKind::Token
        } else {
            ResourceKind::Card
        }
    }

    /// Adds the [`TOKENS`] and the [`SETS`], which nobody holds or names yet.
    pub fn add_tokens(&mut self) {
        let first = self.resources;
        let token = |number: u32| ResourceId(first + number);
        self.tokens = (0..TOKENS).map(token).collect();
        let sets = (first + TOKENS..).map(ResourceId).zip(SETS);
        self.sets = sets.map(|(set, members)| (set, members.iter().copied().map(token).collect())).collect();
        self.resources += TOKENS + SETS.len() as u32;
    }

    /// Adds them, deals the tokens out, and has about half the atoms of the rules name a token or a set.
    pub fn scatter_tokens(&mut self, rng: &mut Rng) {
        self.add_tokens();
        for token in self.tokens.clone() {
            self.holdings.insert((rng.u8(..self.users), token), 1);
        }
        for (owner, id) in self.rules.clone().into_keys() {
            let Some(mut rule) = self.choice_rule(owner, id).map(FullRule::from) else { continue };
            for (atom, count) in counts(&rule).into_iter().enumerate() {
                let mut choices: Vec<ResourceId> = rule.cards(atom).collect();
                if !choices.is_empty() && rng.bool() {
                    choices.retain(|_| count == 1 && rng.bool());
                    choices.extend(if count == 1 { self.token_or_set(rng) } else { self.set_with(rng, &[]) });
                    rule.choices.set_choices(atom, choices);
                }
            }
            self.put_rule(owner, id, rule.choices);
        }
    }

    fn token_or_set(&self, rng: &mut Rng) -> Option<ResourceId> {
        if rng.bool() { rng.choice(&self.tokens).copied() } else { self.set_with(rng, &[]) }
    }

    /// One of the sets that have all these tokens.
    fn set_with(&self, rng: &mut Rng, tokens: &[ResourceId]) -> Option<ResourceId> {
        let fitting = self.sets.iter().filter(|(_, members)| tokens.iter().all(|token| members.contains(token)));
        rng.choice(Vec::from_iter(fitting.map(|(&set, _)| set)))
    }
}

/// As [`planted_with_money`], but some kinds of card have become tokens, which the rules name singly or by a set.
pub fn planted_with_tokens(
    shape: Shape,
    transfers: RangeInclusive<usize>,
    most: Amount,
) -> impl Strategy<Value = PlantedWithMoney> {
    (planted_with_money(shape, transfers, most), any::<u64>())
        .prop_filter_map("the tokens run out", |(cards, seed)| with_tokens(cards, &mut Rng::with_seed(seed)))
}

fn with_tokens(PlantedWithMoney { mut world, claim }: PlantedWithMoney, rng: &mut Rng) -> Option<PlantedWithMoney> {
    let replaced: Vec<ResourceId> = (0..world.world.resources).map(ResourceId).filter(|_| rng.u8(..4) > 0).collect();
    world.world.add_tokens();
    let mut steps = claim.steps();
    deal(&mut world.world, &mut steps, &replaced, rng)?;
    for (position, instance) in claim.proof.instances.iter().enumerate() {
        let Consent::Rule { owner, id } = instance.consent else { continue };
        let mut rule = world.full_rule(owner as User, id)?;
        let unused_heads = claim.payments.unused_heads.get(position).copied().unwrap_or(0);
        let picks = picks(&rule, instance, unused_heads, &steps);
        for (atom, (count, picked)) in counts(&rule).into_iter().zip(picks).enumerate() {
            let moves_tokens = picked.iter().any(|it| world.world.tokens.contains(it));
            if count == 1 {
                let mut choices: Vec<ResourceId> = rule.cards(atom).collect();
                if moves_tokens {
                    choices.retain(|_| rng.u8(..4) == 0);
                    choices.push(if rng.u8(..3) == 0 { picked[0] } else { world.world.set_with(rng, &picked)? });
                }
                choices.extend(world.world.token_or_set(rng).filter(|_| rng.u8(..3) == 0));
                rule.set_atom(atom, choices, rule.amounts_of(atom).collect());
            } else if moves_tokens {
                rule.set_atom(atom, vec![world.world.set_with(rng, &picked)?], Vec::new());
            }
        }
        world.put_rule(owner as User, id, rule);
    }
    let mut new_claim = world.claim_of(&steps, claim.signer, claim.pay);
    (new_claim.proof.instances, new_claim.payments) = (claim.proof.instances, claim.payments);
    Some(PlantedWithMoney { world, claim: new_claim })
}

/// Puts a token in the place of each of the `replaced` cards, and gives it to its first giver. Whoever has received one
/// for that card passes it on. The other tokens go to givers too, so that a cheat has something to try.
fn deal(world: &mut World, steps: &mut [Step], replaced: &[ResourceId], rng: &mut Rng) -> Option<()> {
    let mut unused = Vec::from_iter(world.sets.values().next()?.iter().copied());
    rng.shuffle(&mut unused);
    let mut received = BTreeMap::<(User, ResourceId), Vec<ResourceId>>::new();
    for (from, good, to) in steps.iter_mut() {
        let Some(&card) = replaced.iter().find(|&&card| *good == Good::Card(card)) else { continue };
        let token = received.entry((*from, card)).or_default().pop().or_else(|| {
            let token = unused.pop()?;
            world.holdings.insert((*from, token), 1);
            Some(token)
        })?;
        received.entry((*to, card)).or_default().push(token);
        *good = Good::Card(token);
    }
    for &token in unused.iter().chain(world.tokens.last()) {
        world.holdings.insert((rng.choice(&*steps)?.0, token), 1);
    }
    Some(())
}

/// For each atom, the cards and tokens that the instance moves for it.
fn picks(rule: &FullRule<User>, instance: &Instance, unused_heads: u32, steps: &[Step]) -> Vec<Vec<ResourceId>> {
    let mut goods = instance.promises.iter().chain(&instance.payments).map(|&it| steps[usize::from(it)].1);
    let of_atom = |(atom, count): (usize, u16)| {
        let copies = if unused_heads >> atom & 1 == 1 { 0 } else { count.into() };
        // A payment is a whole atom.
        goods.by_ref().take(copies).map_while(|good| if let Good::Card(it) = good { Some(it) } else { None }).collect()
    };
    counts(rule).into_iter().enumerate().map(of_atom).collect()
}

fn counts(rule: &FullRule<User>) -> Vec<u16> {
    let rule = &rule.choices.rule;
    rule.heads.iter().map(|head| head.count).chain(rule.prices.iter().map(|price| price.count)).collect()
}
