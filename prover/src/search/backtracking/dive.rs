//! A depth-first search over partial exchanges, within a bound on their size.
//!
//! Each step takes one *flaw*, something that is missing, and tries every way to *mend* it. If the partial exchange is
//! part of an exchange within the bound, one of those ways keeps it so, and the search misses none.

use muac_solver::{Budget, Exhausted};
use muac_verifier::{Amount, MAX_TRANSFERS, ResourceId, ResourceKind};
use smallvec::SmallVec;

use super::estimate::{Costs, Estimator};
use super::flaw::{Flaw, Flaws};
use super::guard_cache::GuardCache;
use super::lookahead::{Lookahead, Owners};
use super::partial::{Anchor, Leg, Partial, Slot};
use super::ranking::{Mend, Ranker, Ranking};
use crate::market::atom::{Pick, Side};
use crate::market::bindings::Who;
use crate::market::money::Net;
use crate::market::rule::OwnedRule;
use crate::search::constants::{FAR, FEW_PICKS, GUARD_GLANCE, NEW_TABLE_PENALTY, STEPS_PER_PICK};
use crate::search::index::Entry;
use crate::search::index::graph::Direction;
use crate::search::problem::{Problem, Standing, Toll};
use crate::{Market, UserId};

pub(super) type Explored = Result<(), Exhausted>;

/// Which flaw to mend first. Each order is complete.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FlawOrder {
    /// The one with the fewest mends. This tends to grow one end of one path.
    Narrowest,
    /// The oldest. This grows every end, and so finds an end that is dead.
    Oldest,
    /// The narrowest, but only once the lookahead has found that it may lead somewhere.
    LookingAhead,
}

/// What a finished dive left out.
pub(super) struct LeftOut {
    /// The least size of the partial exchanges that were past the bound.
    pub beyond: usize,
    /// The least size of the partial exchanges whose guards were too hard, or whose next rule had too many picks.
    pub doubtful: usize,
}

/// Tries every way to complete the partial exchange within the bound.
pub(super) struct Dive<'a, 's, 'b> {
    pub problem: &'s Problem<'a>,
    pub estimator: &'s mut Estimator<'a>,
    pub lookahead: Option<&'s mut Lookahead>,
    pub guards: &'s mut GuardCache<'a>,
    pub standing: &'s mut Standing<'a>,
    pub budget: &'s mut Budget<'b>,
    /// The most transfers.
    pub bound: usize,
    pub order: FlawOrder,
    /// The steps that one partial exchange's guards may take.
    pub guard_steps: u64,
    pub partial: &'s mut Partial<'a>,
    pub left_out: LeftOut,
    pub has_money: bool,
    /// The highest price that the requester can be paid.
    pub most_received: Amount,
}

impl<'a> Dive<'a, '_, '_> {
    pub fn visit(&mut self) -> Explored {
        let toll = &self.least_toll();
        if !self.partial.is_consistent() || !self.admits(0, toll) {
            return Ok(());
        }
        self.spend(16 + 4 * self.partial.legs.len())?;
        let has_money = self.has_money;
        let is_unpriced = |leg: &Leg| has_money && leg.resource == ResourceId::MONEY && leg.is_free(Side::Price);
        if let Some(&owned) = self.problem.required.iter().find(|&&it| self.partial.uses_of(it) == 0) {
            self.add(owned, None, None)
        } else if let Some(shortfall) = self.partial.shortfall(self.problem) {
            self.supply(shortfall.resource, &[shortfall.user], shortfall.missing, toll)
        } else if let missing @ 1.. = self.partial.missing_members(self.problem) {
            // One want may have the member that another needs, so a new member of any of the sets may help.
            let problem = self.problem;
            problem.wanted_sets().try_for_each(|set| self.supply_token(set.resource, &[problem.user], missing, toll))
        } else if let Some(leg) = self.partial.legs.iter().position(|it| is_unpriced(it) && it.is_free(Side::Head)) {
            self.give_price(leg)
        } else if let Some(debtor) = self.has_money.then(|| self.partial.debtor(self.problem)).flatten() {
            self.supply(ResourceId::MONEY, &[debtor], 1, toll)
        } else if let Some((open, users)) = self.lookahead.is_some().then(|| self.partial.few_receivers()).flatten() {
            // The lookahead knows no guards, so it would take a friend for anyone.
            users.into_iter().try_for_each(|user| self.with_user(open, user))
        } else if self.partial.legs.iter().any(|leg| leg.is_free(Side::Head)) {
            self.extend(toll)
        } else if let Some(leg) = self.partial.legs.iter().position(is_unpriced) {
            self.give_price(leg)
        } else if let Some((resource, users)) = self.partial.stranded(self.problem) {
            self.supply(resource, &users, 1, toll)
        } else {
            self.finish(0)
        }
    }

    /// No way to go on that is as small as the best exchange takes less from the requester.
    fn least_toll(&self) -> Toll {
        let (user, mut money) = (self.problem.user, Net::ZERO);
        if self.has_money {
            let size = self.standing.cost().map_or(self.problem.max_transfers, |best| best.transfers);
            let to_come = (self.partial.legs.len()..size).map(|_| Net::from(self.most_received)).sum();
            money = -(self.partial.most_earned(user, self.most_received) + to_come);
        }
        Toll { money, cards: self.partial.cards_from(user) }
    }

    /// Every payment must pay a price.
    fn give_price(&mut self, leg: usize) -> Explored {
        let mends = self.problem.index.prices(ResourceId::MONEY, self.partial.bindings.user(self.partial.legs[leg].to));
        let flaw = Flaw { leg, resource: ResourceId::MONEY, side: Side::Price, position: 0, mends };
        self.spend(mends.len)?;
        mends.iter().try_for_each(|entry| self.mend(&flaw, entry, None))
    }

    /// Whether it is worth going on if `more` transfers are needed. If only the bound stops it, that is noted.
    pub fn admits(&mut self, more: u32, toll: &Toll) -> bool {
        let size = self.partial.legs.len() + more as usize;
        let is_worthwhile = more < FAR && size <= self.standing.worthwhile(toll);
        if is_worthwhile && size > self.bound {
            self.left_out.beyond = self.left_out.beyond.min(size);
        }
        is_worthwhile && size <= self.bound
    }

    /// Whether nothing has been found, and nothing has been left for a higher bound.
    fn is_first_dead_end(&self) -> bool {
        self.left_out.beyond == usize::MAX && self.standing.best.is_none()
    }

    pub fn spend(&mut self, work: usize) -> Explored {
        self.budget.spend(work + std::mem::take(&mut self.estimator.work) as usize)
    }

    /// Runs `change` on the partial exchange, goes on with `then` if it held, and undoes it.
    pub fn branch<T>(
        &mut self,
        change: impl FnOnce(&mut Partial<'a>) -> Option<T>,
        then: impl FnOnce(&mut Self, T) -> Explored,
    ) -> Explored {
        let mark = self.partial.mark();
        let flow = change(self.partial).map_or(Ok(()), |value| then(self, value));
        self.partial.undo(mark);
        flow
    }

    /// The same for a change that can't fail.
    pub fn after(
        &mut self,
        change: impl FnOnce(&mut Partial<'a>),
        then: impl FnOnce(&mut Self) -> Explored,
    ) -> Explored {
        let mark = self.partial.mark();
        change(self.partial);
        let flow = then(self);
        self.partial.undo(mark);
        flow
    }

    pub fn with_user(&mut self, open: Who, user: UserId) -> Explored {
        self.branch(|it| it.bindings.unify(open, Who::User(user)).then_some(()), |dive, ()| dive.visit())
    }

    /// Brings the resource to one of `users` from outside: by a leg whose receiver is open, or by new ones.
    fn supply(&mut self, resource: ResourceId, users: &[UserId], missing: usize, toll: &Toll) -> Explored {
        if self.problem.market.kind(resource) == ResourceKind::Token {
            return self.supply_token(resource, users, missing, toll);
        }
        for leg in 0..self.partial.legs.len() {
            let to = self.partial.legs[leg].to;
            let is_open = self.partial.legs[leg].resource == resource && self.partial.bindings.user(to).is_none();
            if is_open && !(0..leg).any(|earlier| self.partial.are_alike(earlier, leg)) {
                users.iter().try_for_each(|&user| self.with_user(to, user))?;
            }
        }
        if self.admits(missing.min(FAR as usize) as u32, toll) {
            for &user in users {
                self.after(|it| (0..missing).for_each(|_| it.demand(resource, resource, user, users)), Self::visit)?;
            }
        }
        Ok(())
    }

    /// Adds one instance, at the flaw that promises the least work.
    fn extend(&mut self, toll: &Toll) -> Explored {
        let (wants, spares) = (self.flaws(Side::Head), self.flaws(Side::Price));
        let can_be_offered = |want: &Flaw<'_>| self.offers_for(want).next().is_some();
        if wants
            .iter()
            .any(|it| self.problem.index.supply(it.resource) == 0 || (it.width() == 0 && !can_be_offered(it)))
        {
            return Ok(());
        }
        self.spend(Costs::steps(wants.len(), spares.len()))?;
        let room = (self.bound.min(self.standing.worthwhile(toll)) - self.partial.legs.len()) as u32;
        let is_one_path = wants.len() == 1 && spares.len() == 1;
        let cap = if is_one_path && self.is_first_dead_end() { MAX_TRANSFERS as u32 } else { room };
        let costs = self.costs(&wants, &spares, cap);
        let at_least = if spares.is_empty() { self.estimator.origins.least_without_spares() } else { 0 };
        if !self.admits(costs.least(None, None).max(at_least), toll) {
            return Ok(());
        }
        let likely = match &mut self.lookahead {
            Some(lookahead) => lookahead.completion(self.problem, self.partial, room, self.budget)?,
            None => Some(Owners::new()),
        };
        let Some(likely) = likely else {
            self.admits(room + 1, toll);
            return Ok(());
        };
        let optional = self.narrow_spare(&wants, &spares);
        let flaw = optional.unwrap_or_else(|| self.choose(&wants, &spares, &costs, toll));
        for offer in self.offers_for(&flaw) {
            self.add_at(offer, Anchor { position: 0, leg: flaw.leg }, None)?;
        }
        let far_ends = if flaw.side == Side::Head { &spares } else { &wants };
        let is_first_dead_end = self.is_first_dead_end();
        let Self { problem, estimator, partial, budget, .. } = self;
        let mut ranker = Ranker { problem, estimator, partial, budget, is_first_dead_end };
        let Ranking { mends, least_refused } = ranker.rank(&flaw, far_ends, &costs, room, &likely)?;
        self.admits(least_refused, toll);
        for Mend { more, entry, opposite } in mends {
            // The best may have improved since the ranking.
            if self.admits(more, toll) {
                self.mend(&flaw, &entry, opposite)?;
            }
        }
        optional.map_or(Ok(()), |spare| self.after(|it| it.waste(spare.leg), Self::visit))
    }

    /// A spare that few prices can take, where every want has many mends.
    ///
    /// The estimate lets it pay any price of its resource. So it is best decided first, even if it may pay for nothing.
    fn narrow_spare(&self, wants: &Flaws<'a>, spares: &Flaws<'a>) -> Option<Flaw<'a>> {
        let narrowest_want = wants.iter().map(Flaw::width).min().filter(|_| self.estimator.origins.has_bundles())?;
        let cards = spares.iter().filter(|it| it.resource != ResourceId::MONEY);
        cards
            .min_by_key(|it| it.width())
            .filter(|it| self.problem.thresholds.narrow_spare * it.width() <= narrowest_want)
            .copied()
    }

    fn mend(&mut self, flaw: &Flaw<'_>, entry: &Entry, opposite: Option<ResourceId>) -> Explored {
        let Some(owned) = OwnedRule::find(self.problem.market, entry.owner, entry.id) else { return Ok(()) };
        let (receiver, to) = (entry.receiver().map(Who::User), self.partial.legs[flaw.leg].to);
        let bind = |it: &mut Partial<'a>| receiver.is_none_or(|user| it.bindings.unify(to, user)).then_some(());
        let anchor = Anchor { position: entry.atom.into(), leg: flaw.leg };
        self.branch(bind, |dive, ()| dive.add_at(owned, anchor, opposite))
    }

    fn add_at(&mut self, owned: OwnedRule<'a>, anchor: Anchor, opposite: Option<ResourceId>) -> Explored {
        let is_card = self.problem.market.kind(self.partial.legs[anchor.leg].item) == ResourceKind::Card;
        if is_card || anchor.position >= owned.rule.heads.len() {
            self.add(owned, Some(anchor), opposite)
        } else {
            self.promise_token(owned, anchor, opposite)
        }
    }

    fn flaws(&self, side: Side) -> Flaws<'a> {
        let (index, bindings) = (self.problem.index, &self.partial.bindings);
        let mut flaws = Flaws::new();
        for (at, leg) in self.partial.legs.iter().enumerate().filter(|(_, leg)| leg.is_free(side)) {
            let (resource, mends) = match side {
                Side::Head => (leg.item, index.heads(leg.item, bindings.user(leg.from))),
                Side::Price => (leg.resource, index.prices(leg.resource, bindings.user(leg.to))),
            };
            let flaw = Flaw { leg: at, resource, side, position: flaws.len(), mends };
            // A leg that no price can take is no spare.
            if side == Side::Head || flaw.width() > 0 {
                flaws.push(flaw);
            }
        }
        flaws
    }

    fn offers_for(&self, flaw: &Flaw<'_>) -> impl Iterator<Item = OwnedRule<'a>> + use<'a> {
        let (Problem { market, offers, .. }, wanted) = (self.problem, flaw.resource);
        let offered = |offer: &OwnedRule<'_>| offer.rule.heads[0].resource;
        let candidates: &'a [_] = match flaw.side {
            Side::Price => &[],
            Side::Head if market.is_set(wanted) => offers,
            Side::Head => offers.binary_search_by_key(&wanted, offered).map_or(&[], |at| &offers[at..=at]),
        };
        let market: &'a Market = market;
        candidates.iter().copied().filter(move |it| market.has_label(offered(it), wanted))
    }

    fn costs(&mut self, wants: &Flaws<'_>, spares: &Flaws<'_>, cap: u32) -> Costs {
        self.estimator.trim();
        let Estimator { origins, work, .. } = self.estimator;
        let bundle_share = origins.bundle_share(spares.iter().map(|spare| spare.resource), wants.len(), cap, work);
        let mut cells = SmallVec::new();
        for want in wants {
            for spare in spares {
                // The wider end is likely to stay where it is, so its table will serve again.
                let anchor = if want.width() >= spare.width() { Direction::Backward } else { Direction::Forward };
                cells.push(self.estimator.via_spare(spare.resource, want.resource, cap, anchor));
            }
            cells.push(self.estimator.via_origin(want.resource, bundle_share, cap));
        }
        Costs { spares: spares.len(), bundle_share, cells }
    }

    /// Any want is a flaw. A spare is one only where the bound can't be met unless it pays for something.
    fn choose(&mut self, wants: &Flaws<'a>, spares: &Flaws<'a>, costs: &Costs, toll: &Toll) -> Flaw<'a> {
        let score = |flaw: &Flaw<'_>| {
            let (direction, far_ends) =
                if flaw.side == Side::Head { (Direction::Forward, spares) } else { (Direction::Backward, wants) };
            match self.order {
                _ if flaw.width() == 0 => 0,
                FlawOrder::Oldest => 1 + flaw.leg,
                _ if far_ends.iter().all(|end| self.estimator.has(direction, end.resource)) => flaw.width(),
                FlawOrder::Narrowest | FlawOrder::LookingAhead => NEW_TABLE_PENALTY * flaw.width(),
            }
        };
        let mut ranked: SmallVec<[(usize, &Flaw<'a>); 4]> =
            spares.iter().chain(wants).map(|flaw| (score(flaw), flaw)).collect();
        ranked.sort_by_key(|&(score, flaw)| (score, flaw.width()));
        let mut spares_to_test = if costs.is_exact() { spares.len() } else { 1 };
        let chosen = ranked.iter().find(|(_, flaw)| {
            let may_test = flaw.side == Side::Price && spares_to_test > 0;
            spares_to_test -= usize::from(may_test);
            flaw.side == Side::Head || (may_test && !self.admits(costs.least(None, Some(flaw.position)), toll))
        });
        chosen.map_or(wants[0], |&(_, flaw)| *flaw)
    }

    /// Adds an instance with each choice for its atoms, but for the anchored one and its `opposite`.
    pub fn add(&mut self, owned: OwnedRule<'a>, anchor: Option<Anchor>, opposite: Option<ResourceId>) -> Explored {
        let problem = self.problem;
        let has_hard_guards = owned.rule.guards.len() > 1;
        if !problem.allows(owned)
            || (has_hard_guards && !self.guards.may_hold(problem.market, owned, self.guard_steps, self.budget))
        {
            return Ok(());
        }
        let anchored = anchor.map(|Anchor { position, leg }| {
            let (atom, leg) = (owned.atom(position), &self.partial.legs[leg]);
            let pick = if atom.side == Side::Head { leg.item } else { leg.resource };
            (position, if problem.market.is_counted_set(atom) { atom.cards.first } else { pick })
        });
        let decided = |at| anchored.filter(|it| it.0 == at).map(|it| it.1).or(opposite);
        // A rule with very many picks would use up the turn. It waits for a longer one, and only its size is noted.
        if owned.atoms().len() > 2 || anchor.is_none() {
            let open = owned.atoms().enumerate().filter(|it| decided(it.0).is_none());
            let combinations = open.fold(1_u64, |product, (_, atom)| product.saturating_mul(atom.pick_count() as u64));
            if combinations > (self.guard_steps / STEPS_PER_PICK).max(FEW_PICKS) {
                self.left_out.doubtful = self.left_out.doubtful.min(self.partial.legs.len().max(owned.size()));
                return Ok(());
            }
        }
        let first = |at| owned.atom(at).pick_of(decided(at).unwrap_or_else(|| owned.atom(at).cards.first));
        let mut picks = SmallVec::<[Pick<'a>; 4]>::new();
        for at in 0..owned.atoms().len() {
            picks.push(first(at));
        }
        loop {
            self.spend(8)?;
            if picks[..owned.rule.heads.len()].iter().any(|&pick| pick != Pick::Unused) {
                let add = |it: &mut Partial<'a>| it.add_use(problem, owned, &picks, anchor);
                self.branch(add, |dive, slots| {
                    // Guards such as `friend(Me, m), friend(m, u)` each hold for nearly any user, and together for few.
                    let may_hold = |budget: &mut Budget<'_>| dive.partial.may_meet_newest_guards(budget);
                    if has_hard_guards && !dive.budget.within(GUARD_GLANCE, may_hold) {
                        return Ok(());
                    }
                    dive.place(&slots, 0)
                })?;
            }
            // The picks advance as the wheels of a counter do.
            let next = |at: usize| {
                owned
                    .atom(at)
                    .pick_after(picks[at])
                    .filter(|it| decided(at).is_none_or(|own| it.resource() == Some(own)))
            };
            let mut open = (0..picks.len()).filter(|&at| decided(at).is_none_or(|it| it == ResourceId::MONEY));
            let Some((at, next)) = open.find_map(|at| Some((at, next(at)?))) else { return Ok(()) };
            for earlier in 0..at {
                picks[earlier] = first(earlier);
            }
            picks[at] = next;
        }
    }

    /// Makes each slot a leg of the partial exchange, from `first_leg` on, or a new one.
    pub fn place(&mut self, slots: &[Slot], first_leg: usize) -> Explored {
        let [slot, rest @ ..] = slots else { return self.visit() };
        self.spend(self.partial.legs.len() / 4)?;
        if slot.side == Side::Head && self.problem.market.kind(slot.resource) != ResourceKind::Card {
            return self.place_token(*slot, rest, first_leg);
        }
        // Copies of a slot take legs in ascending order, since any other order gives the same partial exchange.
        let next_leg = |leg: usize| if rest.first() == Some(slot) { leg + 1 } else { 0 };
        let legs = self.partial.legs.len();
        for leg in first_leg..legs {
            let fits = self.partial.legs[leg].resource == slot.resource && self.partial.legs[leg].is_free(slot.side);
            if fits && !(first_leg..leg).any(|earlier| self.partial.are_alike(earlier, leg)) {
                self.branch(|it| it.attach(*slot, leg).then_some(()), |dive, ()| dive.place(rest, next_leg(leg)))?;
            }
        }
        let copies = slots.iter().take_while(|other| *other == slot).count();
        if !self.admits(copies as u32, &Toll { money: -Net::ENDLESS, cards: 0 }) {
            return Ok(());
        }
        let add_legs = |partial: &mut Partial<'a>| (0..copies).for_each(|_| partial.add_leg(*slot, slot.resource));
        self.after(add_legs, |dive| dive.place(&slots[copies..], 0))
    }

    /// A payment from `first_leg` on whose receiver is open may go to the requester, or to somebody else.
    fn finish(&mut self, first_leg: usize) -> Explored {
        let is_open = |(at, leg): &(usize, &Leg)| *at >= first_leg && self.partial.bindings.user(leg.to).is_none();
        let (open, requester) = (self.partial.payments().find(is_open), Who::User(self.problem.user));
        if let Some((at, &Leg { to, .. })) = open {
            self.spend(8)?;
            let to_requester =
                |it: &mut Partial<'a>| (it.bindings.unify(to, requester) && it.is_consistent()).then_some(());
            self.branch(to_requester, |dive, ()| dive.finish(at + 1))?;
            return self.finish(at + 1);
        }
        let mark = self.partial.mark();
        match self.budget.within(self.guard_steps, |budget| self.partial.complete(self.problem, budget)) {
            Ok(Some(instances)) => self.standing.consider(self.problem.user, instances),
            Ok(None) => {}
            Err(_) => self.left_out.doubtful = self.left_out.doubtful.min(self.partial.legs.len()),
        }
        self.partial.undo(mark);
        Ok(())
    }
}
