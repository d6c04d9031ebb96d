//! The definition: ground every rule over all users, and try every multiset of instances.

use std::collections::{BTreeMap, BTreeSet};

use muac_verifier::{ResourceId, Rule, RuleId, Term};

use crate::{Holdings, Transfer, User, World};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Instance {
    /// Instances of one rule, or of one offer, share a number and a limit.
    rule: usize,
    limit: u32,
    heads: Vec<Transfer>,
    body: Vec<Transfer>,
}

impl World {
    /// The holdings after the transfers, or `None` where a giver comes up short.
    pub fn replay(&self, transfers: &[Transfer]) -> Option<Holdings> {
        let mut holdings = self.holdings.clone();
        for &(from, resource, to) in transfers {
            let held = holdings.get_mut(&(from, resource))?;
            *held = held.checked_sub(1)?;
            *holdings.entry((to, resource)).or_default() += 1;
        }
        holdings.retain(|_, count| *count > 0);
        Some(holdings)
    }

    /// Whether the transfers, in this order, are a fair exchange where `signer` offers `offers`.
    pub fn is_fair(&self, transfers: &[Transfer], signer: User, offers: &[ResourceId]) -> bool {
        let mut instances = self.instances(signer, offers);
        instances.retain(|instance| instance.heads.iter().chain(&instance.body).all(|atom| transfers.contains(atom)));
        self.replay(transfers).is_some() && explain(&instances, transfers, transfers, &[])
    }

    /// The fewest transfers, up to `most`, by which `user` gains `wants`, and then the fewest given by `user`.
    pub fn smallest(
        &self,
        user: User,
        wants: &[ResourceId],
        offers: &[ResourceId],
        most: usize,
    ) -> Option<(usize, usize)> {
        let instances = self.instances(user, offers);
        let mut best = None;
        for_each_multiset(&instances, most, &mut Vec::new(), &mut |chosen| {
            let mut heads: Vec<Transfer> = chosen.iter().flat_map(|instance| instance.heads.iter().copied()).collect();
            let gain = |resource| {
                count(&heads, |it| it.1 == resource && it.2 == user)
                    - count(&heads, |it| it.1 == resource && it.0 == user)
            };
            if !wants.iter().all(|&resource| gain(resource) >= count(wants, |&other| other == resource)) {
                return;
            }
            let body: Vec<Transfer> = chosen.iter().flat_map(|instance| instance.body.iter().copied()).collect();
            let cost = (heads.len(), count(&heads, |transfer| transfer.0 == user) as usize);
            if best.is_none_or(|best| cost < best) && without(&heads, &body).is_some() && self.can_order(&mut heads, 0)
            {
                best = Some(cost);
            }
        });
        best
    }

    pub(crate) fn can_order(&self, transfers: &mut [Transfer], placed: usize) -> bool {
        placed == transfers.len()
            || (placed..transfers.len()).any(|next| {
                transfers.swap(placed, next);
                let works = self.replay(&transfers[..=placed]).is_some() && self.can_order(transfers, placed + 1);
                transfers.swap(placed, next);
                works
            })
    }

    fn instances(&self, signer: User, offers: &[ResourceId]) -> Vec<Instance> {
        let mut found = BTreeSet::new();
        for (number, (&(owner, id), rule)) in self.rules.iter().enumerate() {
            if rule.until.is_some_and(|until| self.now > until) {
                continue;
            }
            for rule in &self.picks(owner, id) {
                let ground = |binding| self.ground(owner, rule, &binding);
                let limit = rule.limit.unwrap_or(u32::MAX);
                for (heads, body) in self.bindings(rule).filter_map(ground) {
                    let promised = heads.len();
                    for mut heads in self.with_members([heads, body].concat()) {
                        let body = heads.split_off(promised);
                        found.insert(Instance { rule: number, limit, heads, body });
                    }
                }
            }
        }
        for &resource in offers {
            let (rule, limit) =
                (self.rules.len() + resource.0 as usize, count(offers, |&other| other == resource) as u32);
            let receivers = (0..self.users).filter(|&user| user != signer);
            found.extend(receivers.map(|to| Instance {
                rule,
                limit,
                heads: vec![(signer, resource, to)],
                body: Vec::new(),
            }));
        }
        found.into_iter().collect()
    }

    /// The rule once for each way to pick a resource for each of its atoms.
    fn picks(&self, owner: User, id: RuleId) -> Vec<Rule<User>> {
        let mut picks = vec![self.rules[&(owner, id)].clone()];
        for list in self.alternatives.get(&(owner, id)).into_iter().flatten() {
            for mut rule in picks.clone() {
                for &resource in &list.resources {
                    match usize::from(list.atom).checked_sub(rule.heads.len()) {
                        None => rule.heads[usize::from(list.atom)].resource = resource,
                        Some(price) => rule.prices[price].resource = resource,
                    }
                    picks.push(rule.clone());
                }
            }
        }
        picks
    }

    /// The transfers once for each way to put a member in the place of each set. Every transfer picks for itself.
    pub(crate) fn with_members(&self, transfers: Vec<Transfer>) -> Vec<Vec<Transfer>> {
        let Some(at) = transfers.iter().position(|it| self.sets.contains_key(&it.1)) else { return vec![transfers] };
        let with_member = |&member| {
            let mut transfers = transfers.clone();
            transfers[at].1 = member;
            self.with_members(transfers)
        };
        self.sets[&transfers[at].1].iter().flat_map(with_member).collect()
    }

    pub(crate) fn bindings(&self, rule: &Rule<User>) -> impl Iterator<Item = BTreeMap<Term, User>> {
        let variables: BTreeSet<Term> = rule.terms().filter(|term| matches!(term, Term::Variable(_))).collect();
        let users = u32::from(self.users);
        (0..users.pow(variables.len() as u32)).map(move |number| {
            variables
                .iter()
                .zip(0..)
                .map(|(&variable, digit)| (variable, (number / users.pow(digit) % users) as User))
                .collect()
        })
    }

    fn ground(
        &self,
        owner: User,
        rule: &Rule<User>,
        binding: &BTreeMap<Term, User>,
    ) -> Option<(Vec<Transfer>, Vec<Transfer>)> {
        let user = |term| match term {
            Term::Me => owner,
            Term::Named(index) => rule.named[usize::from(index)],
            Term::Variable(_) => binding[&term],
        };
        let heads: Vec<Transfer> =
            rule.heads.iter().flat_map(|it| vec![(owner, it.resource, user(it.receiver)); it.count.into()]).collect();
        let body: Vec<Transfer> = rule
            .prices
            .iter()
            .flat_map(|it| vec![(user(it.giver), it.resource, user(it.receiver)); it.count.into()])
            .collect();
        let nobody_gives_to_themselves = heads.iter().chain(&body).all(|atom| atom.0 != atom.2);
        let owner_does_not_pay = body.iter().all(|atom| atom.0 != owner);
        let guards_hold = rule
            .guards
            .iter()
            .all(|it| self.facts.contains(&(it.predicate, it.arguments.iter().map(|&term| user(term)).collect())));
        (nobody_gives_to_themselves && owner_does_not_pay && guards_hold).then_some((heads, body))
    }
}

/// Whether some instances promise exactly `unpromised` and ask for no more than `unspent`.
fn explain(instances: &[Instance], unpromised: &[Transfer], unspent: &[Transfer], used: &[usize]) -> bool {
    let Some(first) = unpromised.first() else { return true };
    instances.iter().filter(|instance| instance.heads.contains(first)).any(|instance| {
        let has_use_left = count(used, |&rule| rule == instance.rule) < instance.limit.into();
        match (without(unpromised, &instance.heads), without(unspent, &instance.body)) {
            (Some(unpromised), Some(unspent)) if has_use_left => {
                explain(instances, &unpromised, &unspent, &[used, &[instance.rule]].concat())
            }
            _ => false,
        }
    })
}

fn for_each_multiset<'a>(
    instances: &'a [Instance],
    room: usize,
    chosen: &mut Vec<&'a Instance>,
    visit: &mut impl FnMut(&[&Instance]),
) {
    visit(chosen);
    for (position, instance) in instances.iter().enumerate().filter(|(_, instance)| instance.heads.len() <= room) {
        if count(chosen, |other| other.rule == instance.rule) < instance.limit.into() {
            chosen.push(instance);
            for_each_multiset(&instances[position..], room - instance.heads.len(), chosen, visit);
            chosen.pop();
        }
    }
}

/// The difference of two multisets, if the second is part of the first.
pub(crate) fn without<T: Copy + Eq>(all: &[T], some: &[T]) -> Option<Vec<T>> {
    let mut rest = all.to_vec();
    for transfer in some {
        rest.remove(rest.iter().position(|other| other == transfer)?);
    }
    Some(rest)
}

pub(crate) fn count<T>(items: &[T], test: impl Fn(&T) -> bool) -> i64 {
    items.iter().filter(|item| test(item)).count() as i64
}
