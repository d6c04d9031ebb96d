//! Finds every way to link some open ends, with new variants, until only ports are left.

use std::cmp::Reverse;

use muac_solver::{Budget, Exhausted};
use muac_verifier::ResourceId;
use smallvec::SmallVec;

use super::duals::Room;
use super::ends::{End, Good, GoodKind};
use super::ports::{Need, Port, Ports};
use super::table::{Listed, Table};
use super::tags::{Tag, Tags};
use super::variants::Variant;
use crate::UserId;
use crate::market::atom::Side;
use crate::market::bindings::{Bindings, Who, roomy};

/// Whether to stop, because what was looked for is found.
pub(super) type Found = Result<bool, Exhausted>;

/// The owners of some variants.
pub(in crate::search::backtracking) type Owners = SmallVec<[UserId; 4]>;

/// What one way to link leaves open.
pub(super) struct Leftovers {
    pub ports: Ports,
    /// The last of several given ends, if it is a free price. Its ways are the same each time, and are listed once.
    pub last: Option<Need>,
    /// Those of the variants that it has added.
    pub owners: Owners,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Open,
    /// A head that is open, and may stay unlinked.
    Optional,
    Port,
    Closed,
}

impl Status {
    fn is_open(self) -> bool {
        matches!(self, Self::Open | Self::Optional)
    }
}

/// An end, and how far it has been dealt with.
#[derive(Clone, Copy)]
struct EndState {
    end: End,
    status: Status,
}

pub(super) struct Linker<'l, 'b, F> {
    table: &'l Table,
    bindings: Bindings,
    ends: Vec<EndState>,
    /// So many were there from the start. They are different transfers, so none is linked to another.
    given: usize,
    added: Vec<&'l Variant>,
    budget: &'l mut Budget<'b>,
    /// It takes what each way leaves open, and of the room.
    on_way: F,
}

impl<'l, 'b, F: FnMut(Leftovers, Room, &mut Budget<'b>) -> Found> Linker<'l, 'b, F> {
    pub fn new(table: &'l Table, budget: &'l mut Budget<'b>, on_way: F) -> Self {
        Self { table, bindings: Bindings::roomy(), ends: roomy(), given: 0, added: roomy(), budget, on_way }
    }

    /// Starts from these ends, of which the heads are optional.
    pub fn link_given(mut self, ends: &[End], room: Room) -> Found {
        let status = |it: &End| if it.side == Side::Head { Status::Optional } else { Status::Open };
        self.ends.extend(ends.iter().map(|it| EndState { end: *it, status: status(it) }));
        self.given = ends.len();
        self.bindings.fresh(End::variables(ends));
        self.visit(room)
    }

    /// Starts from the other ends of the variant of a free head, which meets a port and so wastes no premium.
    pub fn link_around(&mut self, head: &Listed, room: Room) -> Found {
        let reduced_cost = i32::from(head.waste) - self.table.duals.premium_of(self.table.end(head));
        let Some(room) = room.less(head.size, reduced_cost) else { return Ok(false) };
        self.with_variant(head.variant, |it| it.with_status(head.position.into(), Status::Closed, room))
    }

    fn open(&self) -> impl Iterator<Item = (usize, &End)> {
        self.ends.iter().enumerate().filter(|(_, it)| it.status.is_open()).map(|(at, it)| (at, &it.end))
    }

    /// Takes one open end, and tries it unlinked, linked to another that is open, and linked to a new variant.
    fn visit(&mut self, room: Room) -> Found {
        self.budget.spend(3 + self.ends.len() / 2)?;
        if let Some(at) = self.newly_free() {
            self.ends[at].end.is_free = true;
            let found = self.visit(room);
            self.ends[at].end.is_free = false;
            return found;
        }
        // Those with few ways come first.
        let width = |it: &End| if it.is_free { 2 } else { u8::from(self.bindings.user(it.far).is_none()) };
        let Some((at, &end)) = self.open().min_by_key(|&(at, end)| (width(end), Reverse(at))) else {
            return self.report(None, room);
        };
        if (at < self.given && self.given > 1 && end.is_free && end.side == Side::Price && end.good != Good::MONEY)
            && let (Some(receiver), 1) = (self.bindings.user(end.near), self.open().count())
        {
            return self.report(Some(Need { good: end.good, receiver: Some(receiver) }), room);
        }
        let unlinked = match (end.is_free, end.side) {
            (true, Side::Head) => Some((Status::Port, 0)),
            (true, Side::Price) => Some((Status::Port, self.table.duals.premium(end.good))),
            (false, _) => {
                (self.ends[at].status == Status::Optional).then(|| (Status::Closed, self.table.duals.of(&end)))
            }
        };
        if let Some((status, waste)) = unlinked
            && let Some(room) = room.less(0, waste)
            && self.with_status(at, status, room)?
        {
            return Ok(true);
        }
        for other in if at < self.given { self.given } else { 0 }..self.ends.len() {
            let EndState { end: its_end, status } = &self.ends[other];
            if (fits(&end, its_end) && status.is_open())
                && let Some(room) =
                    room.less(0, self.table.duals.premium_of(&end) + self.table.duals.premium_of(its_end))
                && self.link(at, other, room)?
            {
                return Ok(true);
            }
        }
        match room.less(0, self.table.duals.premium_of(&end)) {
            Some(room) if room.transfers > 0 => self.link_to_new(at, room),
            _ => Ok(false),
        }
    }

    /// A given price whose giver no other open end mentions any more.
    fn newly_free(&self) -> Option<usize> {
        let is_alone = |&at: &usize| {
            let EndState { end, status } = &self.ends[at];
            let far = self.bindings.resolve(end.far);
            let mentions = |it: &End| self.bindings.resolve(it.near) == far || self.bindings.resolve(it.far) == far;
            (*status == Status::Open && !end.is_free && far.user().is_none())
                && self.open().all(|(other, its_end)| other == at || !mentions(its_end))
        };
        (0..self.given).find(is_alone)
    }

    fn report(&mut self, last: Option<Need>, room: Room) -> Found {
        let mut ports = Ports::default();
        for EndState { end, .. } in self.ends.iter().filter(|it| it.status == Status::Port) {
            ports.add(end.side, Port { good: end.good, amount: end.amount });
        }
        (self.on_way)(
            Leftovers { ports, last, owners: self.added.iter().map(|it| it.owner).collect() },
            room,
            self.budget,
        )
    }

    fn link_to_new(&mut self, at: usize, room: Room) -> Found {
        let (table, end) = (self.table, self.ends[at].end);
        let (lists, own) = (table.lists(end.side.opposite(), end.good), Tag::for_link(&end));
        let (near, far) = (self.bindings.user(end.near), self.bindings.user(end.far));
        let candidates: [&[Listed]; 2] = match far {
            Some(user) if table.tags(user, room).has(own) => [table.ends_at(user), &lists.at_anyone],
            Some(_) => return Ok(false),
            None => [&lists.tied, if end.is_free { &[] } else { &lists.free }],
        };
        // The open ends may take the place of any user's variants.
        let mut open = near.map_or(Tags::ALL, |user| Tags::DEFAULT.with(Tag::of_user(user)));
        for (_, end) in self.open() {
            open.insert(Tag::of(end));
        }
        let ours = near.map_or(Tags::ALL, |user| open.union(table.tags(user, room)));
        let theirs = far.is_none().then(|| self.also_needed(at)).flatten();
        for list in candidates {
            let mut read = 0;
            for it in list.iter().take_while(|it| far.is_some() || i32::from(it.waste) <= room.gap) {
                read += 1;
                if (ours.has_both(it.far) && it.own == own)
                    && theirs.zip(it.near).is_none_or(|(needed, user)| table.tags(user, room).has(needed))
                    && let Some(room) = room.less(it.size, it.waste.into())
                    && near.is_none_or(|user| it.far.iter().all(|&it| open.has(it) || table.tags(user, room).has(it)))
                    && table.may_reach(&end, it.near)
                    && fits(&end, table.end(it))
                    && table.may_reach(table.end(it), near)
                {
                    let other = self.ends.len() + usize::from(it.position);
                    if self.with_variant(it.variant, |linker| linker.link(at, other, room))? {
                        return Ok(true);
                    }
                }
            }
            self.budget.spend(2 + read / 16)?;
        }
        Ok(false)
    }

    /// Something that the end's far user needs a variant for, besides the end itself.
    fn also_needed(&self, at: usize) -> Option<Tag> {
        let far = self.bindings.resolve(self.ends[at].end.far);
        let is_tied = |&(other, end): &(usize, &End)| {
            (other != at && self.ends[other].status == Status::Open && self.bindings.resolve(end.far) == far)
                && !self.open().any(|(_, its_end)| fits(end, its_end))
        };
        self.open().find(is_tied).map(|(_, end)| Tag::for_link(end))
    }

    fn with_variant(&mut self, variant: u32, then: impl FnOnce(&mut Self) -> Found) -> Found {
        self.budget.spend(2)?;
        let (variants, mark, before) = (&self.table.variants, self.bindings.mark(), self.ends.len());
        let variant = &variants.all[variant as usize];
        let uses = self.added.iter().filter(|it| (it.owner, it.rule) == (variant.owner, variant.rule));
        if uses.count() >= variant.limit.into() {
            return Ok(false);
        }
        let first = self.bindings.fresh(variant.variables.into());
        let renamed = |who| if let Who::Open(variable) = who { Who::Open(first + variable) } else { who };
        self.ends.extend(variants.ends_of(variant).iter().map(|&end| {
            let is_optional = end.side == Side::Head && end.good.is(GoodKind::Arrival);
            let status = if is_optional { Status::Optional } else { Status::Open };
            EndState { end: End { near: renamed(end.near), far: renamed(end.far), ..end }, status }
        }));
        self.added.push(variant);
        let found = then(self);
        self.added.pop();
        self.ends.truncate(before);
        self.bindings.undo(mark);
        found
    }

    /// The ends must [fit](fits).
    fn link(&mut self, one: usize, other: usize, room: Room) -> Found {
        let [head, price] = if self.ends[one].end.side == Side::Head { [one, other] } else { [other, one] };
        let (End { near: giver, far: receiver, good, .. }, paid) = (self.ends[head].end, self.ends[price].end);
        let (mark, mut found) = (self.bindings.mark(), Ok(false));
        if (self.bindings.unify(giver, paid.far) && self.bindings.unify(receiver, paid.near))
            && (self.bindings.resolve(giver) != self.bindings.resolve(receiver) || good.is(GoodKind::Arrival))
        {
            self.ends[price].status = Status::Closed;
            // One payment that arrives may cover several that leave.
            let is_used_up = good != Good::new(GoodKind::Arrival, ResourceId::MONEY);
            found = self.with_status(head, if is_used_up { Status::Closed } else { Status::Optional }, room);
            self.ends[price].status = Status::Open;
        }
        self.bindings.undo(mark);
        found
    }

    fn with_status(&mut self, at: usize, status: Status, room: Room) -> Found {
        let before = std::mem::replace(&mut self.ends[at].status, status);
        let found = self.visit(room);
        self.ends[at].status = before;
        found
    }
}

/// Whether they can be linked, as far as users don't matter. Two free ends meet only as ports.
#[inline]
fn fits(one: &End, other: &End) -> bool {
    let (head, price) = if one.side == Side::Head { (one, other) } else { (other, one) };
    one.good == other.good && one.side != other.side && head.amount >= price.amount && !(one.is_free && other.is_free)
}
