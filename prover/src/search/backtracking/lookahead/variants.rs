//! The rules as the lookahead sees them: with every pick made, and with no guard and no limit.

use std::ops::Range;

use muac_solver::{Budget, Exhausted};
use muac_verifier::{Amount, ResourceId, Term};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use crate::market::atom::{Atom, Pick, Side};
use crate::market::bindings::Who;
use crate::market::rule::OwnedRule;
use crate::search::constants::{FEW_RECEIVERS, LOOKAHEAD_TRANSFERS};
use crate::search::index::graph::node;
use crate::{Market, UserId};

/// What an [`End`] supplies or needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Good(u32);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// A transfer of the resource.
    Transfer,
    /// That some of the resource comes to a user. One who lacks what they promise needs one.
    Arrival,
    /// One of the copies that the requester offers.
    Offered,
}

impl Good {
    pub const MONEY: Self = Self(0);

    pub fn new(kind: Kind, resource: ResourceId) -> Self {
        Self(3 * node(resource) + kind as u32)
    }

    /// One more than the highest index.
    pub fn count(market: &Market) -> usize {
        3 * (1 + market.resources().len())
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn is(self, kind: Kind) -> bool {
        self.0 % 3 == kind as u32
    }
}

/// An amount in 32 bits, or 0 for a card. Rounding keeps the order, so a ceiling covers all that it did.
pub(super) fn rough(amount: Amount) -> u32 {
    if amount == 0 { 0 } else { (amount as f32).to_bits() }
}

/// One copy of a head or of a price. Two ends are *linked* where one transfer serves both.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct End {
    pub side: Side,
    pub good: Good,
    pub amount: u32,
    /// A head's giver, or a price's receiver.
    pub near: Who,
    /// The user at the other end of the transfer.
    pub far: Who,
    /// Whether `far` is a variable that no other end has.
    pub is_free: bool,
}

impl End {
    pub fn new(side: Side, good: Good, amount: u32, [near, far]: [Who; 2]) -> Self {
        Self { side, good, amount, near, far, is_free: false }
    }

    pub fn arrival(side: Side, resource: ResourceId, user: Who) -> Self {
        Self::new(side, Good::new(Kind::Arrival, resource), 0, [user; 2])
    }

    /// One more than the highest variable among them.
    pub fn variables(ends: &[Self]) -> usize {
        let index = |who| if let Who::Open(variable) = who { variable as usize + 1 } else { 0 };
        ends.iter().map(|it| index(it.near).max(index(it.far))).max().unwrap_or(0)
    }

    /// Marks those that are free.
    pub fn mark_free(ends: &mut [Self]) {
        for at in 0..ends.len() {
            let far = ends[at].far;
            let mentions = || ends.iter().map(|it| usize::from(it.near == far) + usize::from(it.far == far));
            ends[at].is_free = far.user().is_none() && mentions().sum::<usize>() == 1;
        }
    }
}

/// One way to use a rule. It has only the heads that are of use, and its size counts the others too.
#[derive(Clone)]
pub(super) struct Variant {
    pub ends: Range<u32>,
    pub size: u8,
    pub variables: u8,
}

#[derive(Default)]
pub(super) struct Variants {
    pub all: Vec<Variant>,
    pub ends: Vec<End>,
}

impl Variants {
    pub fn new(market: &Market, rules: &[OwnedRule<'_>], budget: &mut Budget<'_>) -> Result<Self, Exhausted> {
        let mut writer = Writer {
            market,
            variants: Self::default(),
            lacking: FxHashSet::default(),
            users: SmallVec::new(),
            draft: Vec::new(),
            budget,
        };
        writer.variants.ends.reserve(3 * rules.len());
        for &owned in rules {
            for head in owned.heads() {
                for resource in head.choices().filter(|&it| lacks(market, owned.owner, head, it)) {
                    writer.lacking.extend([(Some(owned.owner), resource), (None, resource)]);
                }
            }
        }
        for &owned in rules {
            writer.users = (0..owned.variables() as u32).map(Who::Open).collect();
            writer.bind(owned, 0)?;
        }
        Ok(writer.variants)
    }

    pub fn ends_of(&self, variant: &Variant) -> &[End] {
        &self.ends[variant.ends.start as usize..variant.ends.end as usize]
    }
}

/// Whether the owner may be unable to give this unless some arrives.
fn lacks(market: &Market, owner: UserId, head: Atom<'_>, resource: ResourceId) -> bool {
    match resource {
        ResourceId::MONEY => market.balance(owner) < head.most_money(),
        card => market.holding(owner, card) < head.count.into(),
    }
}

struct Writer<'w, 'b> {
    market: &'w Market,
    variants: Variants,
    /// Who needs an arrival of what, and with `None` what anyone does.
    lacking: FxHashSet<(Option<UserId>, ResourceId)>,
    /// What each of the rule's variables stands for.
    users: SmallVec<[Who; 4]>,
    draft: Vec<End>,
    budget: &'w mut Budget<'b>,
}

impl Writer<'_, '_> {
    /// Tries each user for the variables, from this one on, that a guard such as `friend(Me, v)` leaves few for.
    fn bind(&mut self, owned: OwnedRule<'_>, variable: usize) -> Result<(), Exhausted> {
        if variable == self.users.len() || owned.rule.guards.is_empty() {
            return self.pick(owned, 0, 0);
        }
        let term = Term::Variable(variable as u8);
        let is_in_atom = owned.atoms().any(|it| it.giver == term || it.receiver == term);
        let Some(users) = owned.few_users(self.market, term, FEW_RECEIVERS).filter(|_| is_in_atom) else {
            return self.bind(owned, variable + 1);
        };
        users.into_iter().try_for_each(|user| {
            self.users[variable] = Who::User(user);
            self.bind(owned, variable + 1)
        })
    }

    /// Tries each pick for the atoms from this one on. Those before promise `size` transfers.
    fn pick(&mut self, owned: OwnedRule<'_>, position: usize, size: usize) -> Result<(), Exhausted> {
        self.budget.spend(2)?;
        // A transfer is at most one head with its need, and one price with its arrival.
        if size > LOOKAHEAD_TRANSFERS || self.draft.len() > 4 * LOOKAHEAD_TRANSFERS {
            return Ok(());
        } else if position == owned.atoms().len() {
            return self.finish(size);
        }
        let atom = owned.atom(position);
        let who = |term| match term {
            Term::Variable(variable) => self.users[usize::from(variable)],
            fixed => Who::User(owned.fixed(fixed).unwrap_or(owned.owner)),
        };
        let (giver, receiver, before) = (who(atom.giver), who(atom.receiver), self.draft.len());
        let anyone = Who::Open((self.users.len() + position) as u32);
        let go_on = |writer: &mut Self, end: End, copies: u16, other: Option<End>, transfers: u16| {
            let others = other.into_iter().cycle().take(if atom.side == Side::Price { copies.into() } else { 1 });
            writer.draft.extend(std::iter::repeat_n(end, copies.into()).chain(others));
            let outcome = writer.pick(owned, position + 1, size + usize::from(transfers));
            writer.draft.truncate(before);
            outcome
        };
        if atom.side == Side::Head {
            self.pick(owned, position + 1, size + atom.least_transfers())?;
        }
        for pick in std::iter::successors(Some(atom.pick_of(atom.cards.first)), |&it| atom.pick_after(it)) {
            let (count, amount) = (atom.transfers(pick), rough(pick.amount()));
            let Some(resource) = pick.resource().filter(|_| usize::from(count) <= LOOKAHEAD_TRANSFERS) else {
                continue;
            };
            let good = Good::new(Kind::Transfer, resource);
            if atom.side == Side::Price {
                let is_needed = self.lacking.contains(&(receiver.user(), resource));
                let arrival = is_needed.then(|| End::arrival(Side::Head, resource, receiver));
                go_on(self, End::new(Side::Price, good, amount, [receiver, giver]), count, arrival, 0)?;
                continue;
            }
            let (head, needs) = (End::new(Side::Head, good, amount, [giver, receiver]), |kind| {
                Some(End::new(Side::Price, Good::new(kind, resource), 0, [giver, anyone]))
            });
            let arrival = Some(End::arrival(Side::Price, resource, giver));
            for useful in 1..=count {
                match pick {
                    Pick::Card(_) if owned.id.is_none() => go_on(self, head, useful, needs(Kind::Offered), count)?,
                    _ if !lacks(self.market, owned.owner, atom, resource) => go_on(self, head, useful, None, count)?,
                    // The card that arrives pays some price too, or else it comes for this alone.
                    Pick::Card(_) => [arrival, needs(Kind::Transfer)]
                        .into_iter()
                        .try_for_each(|need| go_on(self, head, useful, need, count))?,
                    Pick::Money(_) | Pick::Unused => {
                        go_on(self, head, useful, arrival, count)?;
                        if let balance @ 1.. = rough(self.market.balance(owned.owner)) {
                            go_on(self, End { amount: balance, ..head }, useful, None, count)?;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn finish(&mut self, size: usize) -> Result<(), Exhausted> {
        if self.draft.iter().all(|it| it.side == Side::Price) {
            return Ok(());
        }
        let Variants { all, ends } = &mut self.variants;
        let first = ends.len();
        ends.extend(&self.draft);
        End::mark_free(&mut ends[first..]);
        let variables = End::variables(&self.draft) as u8;
        // Every instance promises a transfer, even if only its price is of use.
        all.push(Variant { ends: first as u32..ends.len() as u32, size: size.max(1) as u8, variables });
        self.budget.spend(4 * self.draft.len())
    }
}
