//! Pools for a resource that is promised and asked for in many copies at once, such as `20 gold`.
//!
//! A *lot* is an atom's copies, all of which go from one user to one other. Binding each lot to every partner would
//! take n² columns. But all that one user gives another is some lots of the one's heads, and it pays some lots of the
//! other's prices: a *shipment* on each side. Only their sizes must fit, so shipments meet in one pool for each size.
//!
//! That holds between users whose atoms of the resource are all *plain*: each is for the owner and anyone else, with no
//! choice. Every other user is *unpooled*, and lots are bound to each of those as usual.

use std::collections::{BTreeMap, BTreeSet};

use muac_solver::{Budget, Column, Constraint, Exhausted, Program, Row, Solution};
use muac_verifier::{ResourceId, ResourceKind, Term};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::columns::Sketch;
use super::lax::{Laxity, is_free};
use super::listing::Ends;
use super::stocks::Stocks;
use crate::UserId;
use crate::market::atom::{Atom, Side};
use crate::market::rule::OwnedRule;
use crate::search::constants::{FEW_RECEIVERS, STEPS_PER_BINDING};
use crate::search::problem::Problem;

/// So many lots of one size.
#[derive(Clone, Copy)]
struct Batch {
    lot: u16,
    count: u32,
}

/// Batches with lots of different sizes.
type Shipment = SmallVec<[Batch; 2]>;

/// One user's heads of a resource, or their prices.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Dock {
    pub resource: ResourceId,
    pub user: UserId,
    pub side: Side,
}

/// What a column does that puts a shipment in a pool, or takes one out.
struct Shipping {
    dock: Dock,
    /// The pool's.
    size: usize,
    shipment: Shipment,
}

/// The users who must stay out of a resource's pools, since a solution had to know their partners.
pub(super) type Unpooled = Vec<(UserId, ResourceId)>;

/// One resource's atoms.
#[derive(Default)]
struct Census {
    /// The most lots of each size that a user's plain atoms can have.
    plain: BTreeMap<Dock, Shipment>,
    unpooled: BTreeSet<UserId>,
    /// Whether a price may be paid to anyone, so that every user's partners matter.
    pays_anyone: bool,
}

#[derive(Default)]
pub(super) struct Lots {
    /// For each resource that has pools, its unpooled users.
    unpooled: Vec<(ResourceId, BTreeSet<UserId>)>,
    /// Whether some shipments were left out for being too many.
    pub is_partial: bool,
    shipments: BTreeMap<Dock, Vec<Shipment>>,
    /// The lots of one size that a user has promised, or can pay prices with.
    rows: FxHashMap<(Dock, u16), Row>,
    routes: FxHashMap<Column, Shipping>,
}

fn size(shipment: &Shipment) -> usize {
    shipment.iter().map(|batch| usize::from(batch.lot) * batch.count as usize).sum()
}

fn is_plain(owned: OwnedRule<'_>, atom: Atom<'_>) -> bool {
    matches!(atom.partner(), Term::Variable(_))
        && owned.rule.terms().filter(|&term| term == atom.partner()).count() == 1
        && (atom.side == Side::Head || atom.receiver == Term::Me)
        && !atom.has_choice()
}

/// Every shipment of these lots up to a size, and each lot alone whatever its size. `None` if there are more than `most`.
fn shipments(lots: &Shipment, largest: usize, most: usize) -> Option<Vec<Shipment>> {
    let mut all = vec![Shipment::new()];
    for &Batch { lot, count: most_lots } in lots {
        for at in 0..all.len() {
            let fitting = (largest.saturating_sub(size(&all[at])) / usize::from(lot)).max(usize::from(at == 0));
            for count in 1..=most_lots.min(fitting as u32) {
                all.push(all[at].iter().copied().chain([Batch { lot, count }]).collect());
            }
            (all.len() <= most + lots.len()).then_some(())?;
        }
    }
    Some(all.split_off(1))
}

impl Census {
    /// For each kind of card that some atom has several copies of.
    fn of_all(laxity: Laxity<'_, '_>, rules: &[OwnedRule<'_>]) -> BTreeMap<ResourceId, Self> {
        let counted = rules.iter().flat_map(|it| it.atoms()).filter(|it| it.count > 1).flat_map(|it| it.cards.iter());
        let is_card = |it: &ResourceId| laxity.problem.market.kind(*it) == ResourceKind::Card;
        let mut all: BTreeMap<_, _> = counted.filter(is_card).map(|resource| (resource, Self::default())).collect();
        for &owned in if all.is_empty() { &[] } else { rules } {
            for atom in owned.atoms().filter(|&it| !(is_free(it) && laxity.is_lax_at_once(owned))) {
                for resource in atom.cards.iter() {
                    all.entry(resource).and_modify(|census| census.add(laxity.problem, resource, owned, atom));
                }
            }
        }
        all
    }

    fn add(&mut self, problem: &Problem<'_>, resource: ResourceId, owned: OwnedRule<'_>, atom: Atom<'_>) {
        if is_plain(owned, atom) {
            let batches = self.plain.entry(Dock { resource, user: owned.owner, side: atom.side }).or_default();
            let most = owned.rule.limit.unwrap_or(u32::MAX);
            match batches.iter_mut().find(|batch| batch.lot == atom.count) {
                Some(batch) => batch.count = batch.count.saturating_add(most),
                None => batches.push(Batch { lot: atom.count, count: most }),
            }
            return;
        }
        self.unpooled.insert(owned.owner);
        if atom.side == Side::Price {
            let named = owned.fixed(atom.receiver).map(|user| vec![user]);
            match named.or_else(|| Some(owned.few_users(problem.market, atom.receiver, FEW_RECEIVERS)?.to_vec())) {
                Some(receivers) => self.unpooled.extend(receivers),
                None => self.pays_anyone = true,
            }
        }
    }

    /// About how many bindings pools spare. They spare those of the lots of several, and add some for the others.
    fn spared(&self) -> usize {
        let (mut several, mut single) = (0_usize, 0_usize);
        for (_, batches) in self.plain.iter().filter(|(dock, _)| !self.unpooled.contains(&dock.user)) {
            several += batches.iter().filter(|batch| batch.lot > 1).count();
            single += batches.iter().filter(|batch| batch.lot == 1).count();
        }
        (several * (several + single) / 2).saturating_sub(single * self.unpooled.len())
    }
}

impl Lots {
    /// Decides which resources get pools. No shipment of more than `largest` copies is of interest.
    pub fn new(
        laxity: Laxity<'_, '_>,
        rules: &[OwnedRule<'_>],
        largest: usize,
        unpooled: &Unpooled,
        budget: &mut Budget<'_>,
    ) -> Result<Self, Exhausted> {
        let (mut lots, thresholds) = (Self::default(), laxity.problem.thresholds);
        for (resource, mut census) in Census::of_all(laxity, rules) {
            census.unpooled.extend(unpooled.iter().filter(|&&(_, its)| its == resource).map(|&(user, _)| user));
            let spared = census.spared();
            if census.pays_anyone || spared < thresholds.few_bindings {
                continue;
            }
            // A few users with too many shipments are unpooled. If there are more, only smaller shipments are listed.
            let mut up_to = largest;
            let listed = loop {
                budget.spend(20 * census.plain.len())?;
                let list = |(&dock, batches)| (dock, shipments(batches, up_to, thresholds.shipments));
                let listed: Vec<_> = census.plain.iter().map(list).collect();
                let too_many = listed.iter().filter(|(_, shipments)| shipments.is_none()).count();
                if up_to == 0 || too_many <= thresholds.few_unpooled {
                    break listed;
                }
                up_to /= 2;
            };
            if up_to < largest && spared as u64 * STEPS_PER_BINDING < budget.steps_left() {
                continue;
            }
            lots.is_partial |= up_to < largest;
            census
                .unpooled
                .extend(listed.iter().filter(|(_, shipments)| shipments.is_none()).map(|(dock, _)| dock.user));
            for (dock, shipments) in listed.into_iter().filter(|(dock, _)| !census.unpooled.contains(&dock.user)) {
                lots.shipments.insert(dock, shipments.unwrap_or_default());
            }
            lots.unpooled.push((resource, census.unpooled));
        }
        Ok(lots)
    }

    /// The row for a user's lots of one size.
    pub fn row(&self, dock: Dock, size: u16) -> Option<Row> {
        self.rows.get(&(dock, size)).copied()
    }

    /// Adds the rows, and the columns that carry shipments. None carries more than `most`.
    pub fn write(
        &mut self,
        Stocks { places, parties }: &mut Stocks,
        most: u32,
        program: &mut Program,
        budget: &mut Budget<'_>,
    ) -> Result<(), Exhausted> {
        let all = std::mem::take(&mut self.shipments);
        for (resource, unpooled) in std::mem::take(&mut self.unpooled) {
            parties.pool_lots(resource, unpooled.iter().copied());
            let docks = || all.iter().filter(|(dock, _)| dock.resource == resource);
            let sizes: BTreeSet<usize> = docks().flat_map(|(_, shipments)| shipments).map(size).collect();
            let pools: BTreeMap<_, _> = sizes.into_iter().map(|it| (it, program.add_row(Constraint::Hub))).collect();
            // A larger shipment does whatever a smaller one does.
            for (&smaller, &larger) in pools.values().zip(pools.values().skip(1)) {
                program.add_column(0, most, &mut vec![(larger, -1), (smaller, 1)]);
            }
            let mut users: BTreeSet<UserId> = docks().map(|(dock, _)| dock.user).collect();
            for (&(user, its), place) in places.iter() {
                if its == resource && place.stock.is_some() && !unpooled.contains(&user) {
                    users.insert(user);
                }
            }
            for (user, side) in users.into_iter().flat_map(|user| [(user, Side::Head), (user, Side::Price)]) {
                let (dock, before) = (Dock { resource, user, side }, program.columns().len());
                let place = places.get(&(user, resource)).filter(|_| side == Side::Price);
                let stock = place.and_then(|place| Some((place.stock?, place.lack)));
                // One who may run out has a use for more than their prices take, and even for a shipment that pays none.
                let for_stock = stock.map(|_| Shipment::new());
                for shipment in all.get(&dock).into_iter().flatten().chain(&for_stock) {
                    for (&size, &pool) in pools.range(size(shipment)..) {
                        let sign = if side == Side::Head { 1 } else { -1 };
                        let mut entries = vec![(pool, sign)];
                        entries.extend(stock.map(|(stock, _)| (stock, size as i32)));
                        for &Batch { lot, count } in shipment {
                            let row = self.rows.entry((dock, lot));
                            let row = row.or_insert_with(|| program.add_row(Constraint::Balance));
                            entries.push((*row, -sign * count as i32));
                        }
                        self.routes.insert(
                            program.add_column(0, most, &mut entries),
                            Shipping { dock, size, shipment: shipment.clone() },
                        );
                        if stock.is_none_or(|(_, lack)| size >= lack) {
                            break;
                        }
                    }
                }
                budget.spend(20 * (program.columns().len() - before))?;
            }
        }
        Ok(())
    }

    /// Gives each lot of a solution its partner. It fails with a user who would have to ship to themselves.
    pub fn bind(
        &self,
        problem: &Problem<'_>,
        solution: &Solution,
        sketches: &mut [Sketch<'_>],
    ) -> Result<(), (UserId, ResourceId)> {
        let used = solution.iter().filter_map(|&(column, value)| Some((self.routes.get(&column)?, value as usize)));
        let (mut given, mut taken): (Vec<_>, Vec<_>) = used
            .flat_map(|(route, value)| std::iter::repeat_n(route, value))
            .partition(|it| it.dock.side == Side::Head);
        let mut partners = BTreeMap::<(Dock, u16), Vec<UserId>>::new();
        taken.sort_by_key(|it| std::cmp::Reverse(it.size));
        for (at, &&Shipping { dock: to, size, shipment: ref prices }) in taken.iter().enumerate() {
            // Whatever fits here fits all that follow, so it is best to use up one of a user who still has to take.
            let fitting =
                (0..given.len()).filter(|&it| given[it].dock.resource == to.resource && given[it].size >= size);
            let takes_later = |&it: &usize| taken[at..].iter().any(|other| other.dock.user == given[it].dock.user);
            let chosen = fitting
                .filter(|&it| given[it].dock.user != to.user)
                .max_by_key(takes_later)
                .ok_or((to.user, to.resource))?;
            let Shipping { dock: from, shipment: heads, .. } = given.swap_remove(chosen);
            for (dock, shipment, partner) in [(*from, heads, to.user), (to, prices, from.user)] {
                for &Batch { lot, count } in shipment {
                    partners.entry((dock, lot)).or_default().extend(vec![partner; count as usize]);
                }
            }
        }
        for Sketch { instance, atoms } in sketches {
            for atom in atoms {
                let Ends::Lot(owner) = atom.ends else { continue };
                let shipped = partners
                    .get_mut(&(Dock { resource: atom.resource, user: owner, side: atom.side }, atom.count as u16));
                // A lot that nobody takes may go to anyone.
                let user = shipped.and_then(Vec::pop).or_else(|| problem.market.users().find(|&it| it != owner));
                instance.bind(instance.owned.atom(atom.position.into()).partner(), user.ok_or((owner, atom.resource))?);
            }
        }
        Ok(())
    }
}
