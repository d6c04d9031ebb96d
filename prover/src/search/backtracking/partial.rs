//! A partial exchange: some instances and some transfers, with variables where nothing is decided yet.

use std::collections::BTreeSet;

use muac_solver::{Budget, Exhausted};
use muac_verifier::{Amount, ResourceId};
use smallvec::SmallVec;

use crate::UserId;
use crate::market::atom::{Atom, Pick, Side};
use crate::market::bindings::{self, Bindings, Use, Who, roomy};
use crate::market::guard::{self, Condition};
use crate::market::order;
use crate::market::rule::{Instance, OwnedRule};
use crate::search::constants::FEW_RECEIVERS;
use crate::search::problem::Problem;

/// A transfer whose ends may be open, as in "somebody gives ann a bow". Different legs are different transfers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Leg {
    pub from: Who,
    /// Its [label](crate::market::labels).
    pub resource: ResourceId,
    /// What it moves. Until somebody promises it, this may be a set that the token must be in.
    pub item: ResourceId,
    pub to: Who,
    /// By [`Side`]: whether an instance promises it, and whether it pays for one or is known not to.
    pub taken: [bool; 2],
    /// It was made to fill a shortfall, and its giver may be anyone.
    pub from_anyone: bool,
    /// Its giver is known to end with enough.
    is_stocked: bool,
    /// For a payment, by [`Side`]: the place of its ceiling and of its price among the picks.
    amounts: [Option<u16>; 2],
    /// If a head of a set promises it, that head's place among the picks.
    set_head: Option<u16>,
}

impl Leg {
    pub fn is_free(&self, side: Side) -> bool {
        !self.taken[side as usize]
    }
}

/// One copy of one atom of an instance, which a leg must fill.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Slot {
    pub side: Side,
    pub from: Who,
    pub resource: ResourceId,
    pub to: Who,
    /// For a payment, its place among the picks.
    pub amount: Option<u16>,
    /// The same for a head of a set.
    pub set_head: Option<u16>,
}

/// The atom of a new instance that fills a leg.
#[derive(Clone, Copy)]
pub(super) struct Anchor {
    /// The atom's position in its rule.
    pub position: usize,
    pub leg: usize,
}

pub(super) type Slots = SmallVec<[Slot; 4]>;

/// A user who would end with `missing` too few.
pub(super) struct Shortfall {
    pub user: UserId,
    pub resource: ResourceId,
    pub missing: usize,
}

/// A state to go back to: the lengths of the lists.
#[derive(Clone, Copy)]
pub(super) struct Checkpoint(bindings::Mark, [usize; 7], Amount);

pub(super) struct Partial<'a> {
    pub bindings: Bindings,
    pub legs: Vec<Leg>,
    uses: Vec<Use<'a>>,
    /// One for each atom of each use.
    picks: Vec<Pick<'a>>,
    /// What the requester's offer of money pays so far.
    offered: Amount,
    conditions: Vec<Condition<'a>>,
    /// The sides and the legs that have been marked, for undoing.
    attached: Vec<(usize, Side)>,
    stocked: Vec<usize>,
    /// The legs whose items have been decided, each with the item that it had.
    decided: Vec<(usize, ResourceId)>,
}

impl<'a> Partial<'a> {
    pub fn new() -> Self {
        let (legs, uses, picks, attached, stocked) = (roomy(), roomy(), roomy(), roomy(), roomy());
        Self {
            bindings: Bindings::roomy(),
            legs,
            uses,
            picks,
            offered: 0,
            conditions: Vec::new(),
            attached,
            stocked,
            decided: Vec::new(),
        }
    }

    pub fn mark(&self) -> Checkpoint {
        let Self { bindings, legs, uses, picks, offered, conditions, attached, stocked, decided } = self;
        let lengths =
            [legs.len(), uses.len(), picks.len(), conditions.len(), attached.len(), stocked.len(), decided.len()];
        Checkpoint(bindings.mark(), lengths, *offered)
    }

    pub fn undo(
        &mut self,
        Checkpoint(bindings, [legs, uses, picks, conditions, attached, stocked, decided], offered): Checkpoint,
    ) {
        for (leg, side) in self.attached.drain(attached..) {
            (self.legs[leg].taken[side as usize], self.legs[leg].amounts[side as usize]) = (false, None);
            if side == Side::Head {
                self.legs[leg].set_head = None;
            }
        }
        for (leg, item) in self.decided.drain(decided..).rev() {
            self.legs[leg].item = item;
        }
        self.offered = offered;
        for leg in self.stocked.drain(stocked..) {
            self.legs[leg].is_stocked = false;
        }
        self.bindings.undo(bindings);
        self.legs.truncate(legs);
        self.uses.truncate(uses);
        self.picks.truncate(picks);
        self.conditions.truncate(conditions);
    }

    /// Adds an instance, with these picks, and with one atom attached to a leg if there is an `anchor`. Returns its other slots.
    pub fn add_use(
        &mut self,
        problem: &Problem<'a>,
        owned: OwnedRule<'a>,
        picks: &[Pick<'a>],
        anchor: Option<Anchor>,
    ) -> Option<Slots> {
        if owned.rule.limit.is_some_and(|limit| self.uses_of(owned) >= limit as usize) {
            return None;
        }
        let (instance, first_pick) = (self.bindings.instantiate(owned), self.picks.len());
        self.picks.extend_from_slice(picks);
        if let Some(Anchor { leg, .. }) = anchor.filter(|_| owned.id.is_none()) {
            let paid = self.amount(&self.legs[leg], Side::Price).unwrap_or(0);
            self.offered = self.offered.checked_add(paid).filter(|&sum| sum <= problem.pay)?;
        }
        let mut others = Slots::new();
        for (at, (atom, &pick)) in owned.atoms().zip(picks).enumerate() {
            let Atom { side, giver, count: _, receiver, cards: _, amounts: _ } = atom;
            let (resource, amount) = match pick {
                Pick::Card(card) => (card, None),
                Pick::Money(&price) if price > problem.highest_payment => return None,
                Pick::Money(_) => (ResourceId::MONEY, Some((first_pick + at) as u16)),
                Pick::Unused => continue,
            };
            let set_head = (side == Side::Head && problem.market.is_set(resource)).then_some((first_pick + at) as u16);
            let slot = Slot { side, from: instance.who(giver), resource, to: instance.who(receiver), amount, set_head };
            let anchor = anchor.filter(|it| it.position == at);
            if anchor.is_some_and(|it| !self.attach(slot, it.leg)) {
                return None;
            }
            if slot.side == Side::Price {
                self.bindings.keep_apart(slot.from, Who::User(owned.owner));
            }
            for _ in u16::from(anchor.is_some())..atom.transfers(pick) {
                others.push(slot);
            }
        }
        self.uses.push(instance);
        self.conditions.extend(guard::conditions(problem.market, instance));
        Some(others)
    }

    pub fn uses(&self) -> &[Use<'a>] {
        &self.uses
    }

    pub fn uses_of(&self, owned: OwnedRule<'_>) -> usize {
        self.uses.iter().filter(|it| it.owned.is(owned)).count()
    }

    /// Makes the slot that very transfer. On failure, the caller undoes.
    pub fn attach(&mut self, slot: Slot, leg: usize) -> bool {
        let Leg { from, to, .. } = self.legs[leg];
        self.legs[leg].taken[slot.side as usize] = true;
        self.attached.push((leg, slot.side));
        self.legs[leg].set_head = self.legs[leg].set_head.or(slot.set_head);
        if slot.amount.is_some() {
            self.legs[leg].amounts[slot.side as usize] = slot.amount;
            let [ceiling, price] = [Side::Head, Side::Price].map(|side| self.amount(&self.legs[leg], side));
            if ceiling.is_some() && price > ceiling {
                return false;
            }
        }
        self.bindings.unify(slot.from, from) && self.bindings.unify(slot.to, to)
    }

    /// Decides which token the leg moves.
    pub fn decide(&mut self, leg: usize, token: ResourceId) {
        self.decided.push((leg, std::mem::replace(&mut self.legs[leg].item, token)));
    }

    /// Decides that the leg pays for nothing, and neither does any that is like it.
    pub fn waste(&mut self, leg: usize) {
        let alike: SmallVec<[usize; 4]> = (0..self.legs.len()).filter(|&other| self.are_alike(leg, other)).collect();
        for leg in alike {
            self.legs[leg].taken[Side::Price as usize] = true;
            self.attached.push((leg, Side::Price));
        }
    }

    /// A payment's ceiling or its price, once it has one.
    pub fn amount(&self, leg: &Leg, side: Side) -> Option<Amount> {
        leg.amounts[side as usize].map(|at| self.picks[usize::from(at)].amount())
    }

    /// Makes the slot a transfer of its own.
    pub fn add_leg(&mut self, Slot { side, from, resource, to, amount, set_head }: Slot, item: ResourceId) {
        self.bindings.keep_apart(from, to);
        let taken = [side == Side::Head, side == Side::Price];
        let amounts = taken.map(|is_taken| amount.filter(|_| is_taken));
        self.legs.push(Leg {
            from,
            resource,
            item,
            to,
            taken,
            from_anyone: false,
            is_stocked: false,
            amounts,
            set_head,
        });
    }

    /// Adds a transfer to `to`, from a user who is none of `outsiders`.
    pub fn demand(&mut self, resource: ResourceId, item: ResourceId, to: UserId, outsiders: &[UserId]) {
        let from = Who::Open(self.bindings.fresh(1));
        for &user in outsiders {
            self.bindings.keep_apart(from, Who::User(user));
        }
        let (from_anyone, to, amounts) = (outsiders == [to], Who::User(to), [None; 2]);
        self.legs.push(Leg {
            from,
            resource,
            item,
            to,
            taken: [false; 2],
            from_anyone,
            is_stocked: false,
            amounts,
            set_head: None,
        });
    }

    /// Whether swapping the two legs would leave the partial exchange as it is.
    pub fn are_alike(&self, a: usize, b: usize) -> bool {
        let (a, b) = (&self.legs[a], &self.legs[b]);
        let same = |a, b| self.bindings.resolve(a) == self.bindings.resolve(b);
        let untouched = a.from_anyone && b.from_anyone && a.taken == [false; 2];
        (a.resource, a.item, a.taken, a.amounts) == (b.resource, b.item, b.taken, b.amounts)
            && same(a.to, b.to)
            && (untouched || same(a.from, b.from))
    }

    pub fn is_consistent(&self) -> bool {
        self.bindings.is_consistent() && self.conditions.iter().all(|condition| condition.may_hold(&self.bindings))
    }

    /// False only where the guards of the newest instance can't hold together, as far as the budget shows.
    pub fn may_meet_newest_guards(&mut self, budget: &mut Budget<'_>) -> bool {
        let (count, mark) = (self.uses.last().map_or(0, |it| it.owned.facts().count()), self.bindings.mark());
        let verdict = guard::satisfy(&self.conditions[self.conditions.len() - count..], &mut self.bindings, budget);
        self.bindings.undo(mark);
        verdict != Ok(false)
    }

    /// An open receiver for whom a guard leaves few users, with those.
    pub fn few_receivers(&self) -> Option<(Who, Vec<UserId>)> {
        self.conditions.iter().find_map(|condition| {
            let is_receiver = |who| self.legs.iter().any(|leg| self.bindings.resolve(leg.to) == who);
            let is_open = |&who: &Who| self.bindings.user(who).is_none() && is_receiver(self.bindings.resolve(who));
            let open = condition.arguments().iter().copied().find(is_open)?;
            (condition.rows(&self.bindings).len() <= FEW_RECEIVERS).then_some(())?;
            let users: BTreeSet<UserId> = condition.users_for(open, &self.bindings).collect();
            Some((open, users.into_iter().collect()))
        })
    }

    pub fn cards_from(&self, user: UserId) -> usize {
        self.legs
            .iter()
            .filter(|it| it.resource != ResourceId::MONEY && self.bindings.user(it.from) == Some(user))
            .count()
    }

    /// A place that ends below zero, or below the request, unless more arrives.
    ///
    /// What arrives only ever grows, so a giver who was found to have enough is not looked at again.
    pub fn shortfall(&mut self, problem: &Problem<'_>) -> Option<Shortfall> {
        let is_item = |resource| !problem.market.is_set(resource);
        let mut wanted = problem.gains.iter().map(|gain| gain.resource).filter(|&it| is_item(it));
        if let Some(goal) = wanted.find_map(|resource| self.shortfall_at(problem, problem.user, resource)) {
            return Some(goal);
        }
        for at in 0..self.legs.len() {
            let Leg { from, item: resource, is_stocked: false, .. } = self.legs[at] else { continue };
            let is_held = resource != ResourceId::MONEY && is_item(resource);
            let Some(giver) = self.bindings.user(from).filter(|_| is_held) else { continue };
            if let Some(shortfall) = self.shortfall_at(problem, giver, resource) {
                return Some(shortfall);
            }
            self.legs[at].is_stocked = true;
            self.stocked.push(at);
        }
        None
    }

    fn shortfall_at(&self, problem: &Problem<'_>, user: UserId, resource: ResourceId) -> Option<Shortfall> {
        let is_user = |who| i64::from(self.bindings.user(who) == Some(user));
        let legs = self.legs.iter().filter(|leg| leg.item == resource);
        let net: i64 = legs.map(|leg| is_user(leg.to) - is_user(leg.from)).sum();
        let missing = problem.least_gain(user, resource) - net;
        (missing > 0).then_some(Shortfall { user, resource, missing: missing as usize })
    }

    /// How many members the wanted sets lack. It is 0 for as long as the requester gets a token that isn't decided.
    pub fn missing_members(&self, problem: &Problem<'_>) -> usize {
        let is_requester = |who| self.bindings.user(who) == Some(problem.user);
        let is_undecided = |leg: &Leg| problem.market.is_set(leg.item) && is_requester(leg.to);
        if problem.wanted_sets().next().is_none() || self.legs.iter().any(is_undecided) {
            return 0;
        }
        let change = |leg: &Leg| (leg.item, i64::from(is_requester(leg.to)) - i64::from(is_requester(leg.from)));
        problem.missing_members(self.legs.iter().map(change))
    }

    /// Users who pass round a resource that none of them has. Every leg must be promised.
    pub fn stranded(&self, problem: &Problem<'_>) -> Option<(ResourceId, Vec<UserId>)> {
        let edge = |leg: &Leg| Some((self.bindings.user(leg.from)?, leg.item, self.bindings.user(leg.to)));
        order::stranded(problem.market, &self.legs.iter().filter_map(edge).collect::<Vec<_>>())
    }

    /// Binds what is still open: guards' variables, then receivers who may be anyone. The caller undoes.
    pub fn complete(
        &mut self,
        problem: &Problem<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<Option<Vec<Instance<'a>>>, Exhausted> {
        if !guard::satisfy(&self.conditions, &mut self.bindings, budget)? {
            return Ok(None);
        }
        for leg in &self.legs {
            let owners = self.uses.iter().map(|instance| instance.owned.owner);
            let mut candidates = [problem.user].into_iter().chain(owners).chain(problem.market.users());
            while self.bindings.user(leg.to).is_none() {
                let (Some(user), mark) = (candidates.next(), self.bindings.mark()) else { return Ok(None) };
                if !(self.bindings.unify(leg.to, Who::User(user)) && self.bindings.is_consistent()) {
                    self.bindings.undo(mark);
                }
            }
        }
        let mut picks = self.picks.clone();
        for (ceiling, price) in self.legs.iter().filter_map(|leg| leg.amounts[0].zip(leg.amounts[1])) {
            picks[usize::from(ceiling)] = picks[usize::from(price)];
        }
        let mut first_pick = 0;
        let instance = |&Use { owned, first_variable }: &Use<'a>| {
            // A variable that is still open occurs nowhere, so any user will do for it.
            let value = |variable| self.bindings.user(Who::Open(variable)).unwrap_or(owned.owner);
            let values = (first_variable..).take(owned.variables()).map(value).collect();
            let own = first_pick..first_pick + owned.atoms().len();
            first_pick = own.end;
            let member = |leg: &Leg| {
                let pick = leg.set_head.map(usize::from).filter(|pick| own.contains(pick))?;
                Some((pick - own.start, leg.item))
            };
            let members = self.legs.iter().filter_map(member).collect();
            Instance { owned, values, picks: picks[own].into(), members }
        };
        Ok(Some(self.uses.iter().map(instance).collect()))
    }
}
