//! The steps of a dive that decide which token a leg moves, and under which [label](crate::market::labels).
//!
//! A price of `any apes` adds one leg, and leaves its item open. The head that promises the leg decides it.

use muac_solver::Exhausted;
use muac_verifier::ResourceId;
use smallvec::SmallVec;

use super::dive::{Dive, Explored};
use super::partial::{Anchor, Partial, Slot};
use crate::UserId;
use crate::market::atom::Side;
use crate::market::money::Net;
use crate::market::rule::OwnedRule;
use crate::search::constants::{FEW_PICKS, STEPS_PER_PICK};
use crate::search::problem::Toll;

type Items = SmallVec<[ResourceId; 4]>;

impl<'a> Dive<'a, '_, '_> {
    /// Adds an instance whose head promises a leg of a token or a set, with each token that both allow.
    pub fn promise_token(&mut self, owned: OwnedRule<'a>, anchor: Anchor, opposite: Option<ResourceId>) -> Explored {
        let mut tokens = Items::new();
        for choice in owned.atom(anchor.position).cards.iter() {
            tokens.extend(self.tokens_for(owned.owner, choice, Some(anchor.leg))?);
        }
        tokens.sort_unstable();
        tokens.dedup();
        for token in tokens {
            self.after(|it| it.decide(anchor.leg, token), |dive| dive.add(owned, Some(anchor), opposite))?;
        }
        Ok(())
    }

    /// Places a head of a token or a set: with each token, in a leg from `first_leg` on, or in a new one with each label.
    pub fn place_token(&mut self, slot: Slot, rest: &[Slot], first_leg: usize) -> Explored {
        let (market, legs) = (self.problem.market, self.partial.legs.len());
        let Some(owner) = self.partial.bindings.user(slot.from) else { return Ok(()) };
        // As for cards, copies of a slot take legs in ascending order.
        let next_leg = |leg: usize| if rest.first() == Some(&slot) { leg + 1 } else { 0 };
        for leg in first_leg..legs {
            if self.partial.legs[leg].is_free(Side::Head) && !(first_leg..leg).any(|it| self.partial.are_alike(it, leg))
            {
                for token in self.tokens_for(owner, slot.resource, Some(leg))? {
                    let attach = |partial: &mut Partial<'a>| {
                        partial.decide(leg, token);
                        partial.attach(slot, leg).then_some(())
                    };
                    self.branch(attach, |dive, ()| dive.place(rest, next_leg(leg)))?;
                }
            }
        }
        if !self.admits(1, &Toll { money: -Net::ENDLESS, cards: 0 }) {
            return Ok(());
        }
        for token in self.tokens_for(owner, slot.resource, None)? {
            let (index, receiver) = (self.problem.index, self.partial.bindings.user(slot.to));
            let mut labels: Items = market.labels(token).filter(|&it| index.prices(it, receiver).len > 0).collect();
            // A leg may pay for nothing under any label, so it needs its own only if it has no other.
            labels.extend(labels.is_empty().then_some(token));
            for label in labels {
                let add_leg = |it: &mut Partial<'a>| it.add_leg(Slot { resource: label, ..slot }, token);
                self.after(add_leg, |dive| dive.place(rest, next_leg(legs)))?;
            }
        }
        Ok(())
    }

    /// The tokens that the owner may give by this choice of a head, in this leg or in a new one. Their own come first.
    fn tokens_for(&mut self, owner: UserId, choice: ResourceId, leg: Option<usize>) -> Result<Items, Exhausted> {
        let (market, index, legs) = (self.problem.market, self.problem.index, &self.partial.legs);
        let (item, label) = leg.map_or((choice, choice), |leg| (legs[leg].item, legs[leg].resource));
        let fits = |&token: &ResourceId| [choice, item, label].iter().all(|&it| market.has_label(token, it));
        if let Some(named) = [choice, item].into_iter().find(|&it| !market.is_set(it)) {
            return Ok(Some(named).into_iter().filter(fits).collect());
        } else if !market.may_overlap(choice, item) {
            return Ok(Items::new());
        }
        let mut tokens: Items = market.held_items(owner, choice).filter(fits).collect();
        for moving in legs.iter().map(|it| it.item).filter(|&it| !market.is_set(it)).filter(fits) {
            if !tokens.contains(&moving) {
                tokens.push(moving);
            }
        }
        // Any other member must first come to the owner: by a leg whose item is still open, or by one more.
        let is_open = |at: usize| Some(at) != leg && market.is_set(legs[at].item);
        let more = u32::from(leg.is_none()) + u32::from(!(0..legs.len()).any(is_open));
        let members = std::cmp::min_by_key(market.members(choice), market.members(item), |it| it.len());
        self.spend(market.holdings(owner).len().min(members.len()) / 4)?;
        if self.admits(more, &Toll { money: -Net::ENDLESS, cards: 0 }) {
            if members.len() as u64 > (self.guard_steps / STEPS_PER_PICK).max(FEW_PICKS) {
                self.left_out.doubtful = self.left_out.doubtful.min(self.partial.legs.len() + more as usize);
            } else {
                self.spend(members.len())?;
                let is_new = |it: &ResourceId| index.supply(*it) > 0 && !tokens.contains(it);
                let others: Items = members.iter().copied().filter(fits).filter(is_new).collect();
                tokens.extend(others);
            }
        }
        Ok(tokens)
    }

    /// Brings a token, or some member of a set, to one of `users`: by a leg that leaves this open, or by a new one.
    pub fn supply_token(&mut self, needed: ResourceId, users: &[UserId], missing: usize, toll: &Toll) -> Explored {
        let (market, index) = (self.problem.market, self.problem.index);
        for leg in 0..self.partial.legs.len() {
            let (to, item, label) =
                (self.partial.legs[leg].to, self.partial.legs[leg].item, self.partial.legs[leg].resource);
            let decides_token = market.is_set(item) && !market.is_set(needed);
            let is_open = decides_token || self.partial.bindings.user(to).is_none();
            let fits = market.may_overlap(item, needed) && market.may_overlap(label, needed);
            if is_open && fits && !(0..leg).any(|earlier| self.partial.are_alike(earlier, leg)) {
                let token = if decides_token { needed } else { item };
                for &user in users {
                    self.after(|it| it.decide(leg, token), |dive| dive.with_user(to, user))?;
                }
            }
        }
        if !self.admits(missing.min(self.problem.max_transfers + 1) as u32, toll) {
            return Ok(());
        }
        for &user in users {
            let mut labels: Items = index.token_prices(user).filter(|&it| market.may_overlap(it, needed)).collect();
            labels.sort_unstable();
            labels.dedup();
            // Under a label that allows all that is needed, the leg may as well pay for nothing.
            let is_wide =
                |&label: &ResourceId| market.has_label(needed, label) || Some(label) == market.collection_of(needed);
            labels.extend((!labels.iter().any(is_wide)).then_some(needed));
            for label in labels {
                let item = if market.is_set(label) { needed } else { label };
                self.after(|it| it.demand(label, item, user, users), Self::visit)?;
            }
        }
        Ok(())
    }
}
