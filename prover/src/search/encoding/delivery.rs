//! Gives each open variable of a solution its user.

use std::collections::BTreeMap;

use muac_solver::Solution;
use muac_verifier::ResourceId;
use rustc_hash::FxHashMap;

use super::columns::Sketch;
use super::listing::{BoundAtom, Ends, Listings};
use super::network::{Network, Pool, Route, Routes};
use crate::UserId;
use crate::market::atom::{Pick, Side};
use crate::market::rule::Transfer;

/// For each outbox, the receivers of its tokens.
type Deliveries = BTreeMap<(Pool, UserId), Vec<UserId>>;

/// The sketches, with a user for every variable. `None` if the solution doesn't add up.
pub(super) fn deliver<'a>(
    listings: &Listings<'a>,
    network: &Network<'_, 'a>,
    routes: &Routes,
    solution: &Solution,
    mut sketches: Vec<Sketch<'a>>,
) -> Option<Vec<Sketch<'a>>> {
    let mut deliveries = routed(routes, solution)?;
    let mut named = Vec::new();
    for atom in sketches.iter().flat_map(|sketch| &sketch.atoms).filter(|atom| atom.side == Side::Price) {
        if let Ends::Both(from, to) = atom.ends {
            let transfer = Transfer { from, resource: atom.resource, to };
            named.extend(std::iter::repeat_n(transfer, atom.count as usize));
            if let Some(audience) = network.direct_audience(transfer) {
                deliveries
                    .entry((Pool { resource: atom.resource, audience }, from))
                    .or_default()
                    .extend(vec![to; atom.count as usize]);
            }
        }
    }
    sketches.iter_mut().try_for_each(|sketch| bind_receivers(listings, sketch, &mut deliveries))?;

    let mut givers: BTreeMap<(ResourceId, UserId), Vec<UserId>> = BTreeMap::new();
    for (_, transfer) in ends(&sketches, Side::Head) {
        givers.entry((transfer.resource, transfer.to)).or_default().push(transfer.from);
    }
    for Transfer { from, resource, to } in named {
        let givers = givers.get_mut(&(resource, to))?;
        givers.swap_remove(givers.iter().position(|&giver| giver == from)?);
    }
    for Sketch { instance, atoms } in &mut sketches {
        for atom in atoms {
            if let Ends::FromAnyone(receiver) = atom.ends {
                instance.bind(
                    instance.owned.atom(atom.position.into()).giver,
                    givers.get_mut(&(atom.resource, receiver))?.pop()?,
                );
            }
        }
    }
    if sketches.iter().any(|it| it.instance.owned.has_money()) {
        for (head, price) in pair(&sketches)? {
            pay(&mut sketches, head, price);
        }
    }
    Some(sketches)
}

/// One atom of one sketch, each by its position.
#[derive(Clone, Copy)]
pub(crate) struct AtomAt {
    pub sketch: usize,
    pub atom: usize,
}

/// Each transfer on one side of the sketches, with the atom that it is of.
pub(crate) fn ends(sketches: &[Sketch<'_>], side: Side) -> impl Iterator<Item = (AtomAt, Transfer)> {
    let atoms = (0..)
        .zip(sketches)
        .flat_map(|(sketch, it)| (0..).zip(&it.atoms).map(move |(atom, it)| (AtomAt { sketch, atom }, it)));
    let copies = |(end, atom): (AtomAt, &BoundAtom<'_>)| {
        std::iter::repeat_n((end, sketches[end.sketch].transfer(end.atom)), atom.count as usize)
    };
    atoms.filter(move |it| it.1.side == side).flat_map(copies)
}

/// For each price, a head of its own that promises its transfer.
pub(crate) fn pair(sketches: &[Sketch<'_>]) -> Option<Vec<(AtomAt, AtomAt)>> {
    let mut heads: FxHashMap<Transfer, Vec<AtomAt>> = FxHashMap::default();
    for (end, transfer) in ends(sketches, Side::Head) {
        heads.entry(transfer).or_default().push(end);
    }
    ends(sketches, Side::Price).map(|(price, transfer)| Some((heads.get_mut(&transfer)?.pop()?, price))).collect()
}

/// Gives a ceiling the amount of the price that it pays.
pub(crate) fn pay(sketches: &mut [Sketch<'_>], head: AtomAt, price: AtomAt) {
    if let Some(amount) = sketches[price.sketch].atoms[price.atom].amount {
        let Sketch { instance, atoms } = &mut sketches[head.sketch];
        instance.picks[usize::from(atoms[head.atom].position)] = Pick::Money(amount);
    }
}

/// A token that is left in an outbox goes to anyone.
fn bind_receivers(listings: &Listings<'_>, sketch: &mut Sketch<'_>, deliveries: &mut Deliveries) -> Option<()> {
    for atom in &sketch.atoms {
        if let Ends::ToAudience { giver, audience, useful: 1.. } = atom.ends {
            let routed = deliveries.get_mut(&(Pool { resource: atom.resource, audience }, giver)).and_then(Vec::pop);
            let receiver = routed.or_else(|| listings.members(audience).find(|&user| user != giver))?;
            sketch.instance.bind(sketch.instance.owned.atom(atom.position.into()).receiver, receiver);
        }
    }
    Some(())
}

fn routed(routes: &Routes, solution: &Solution) -> Option<Deliveries> {
    let (mut deliveries, mut pools) = (Deliveries::new(), BTreeMap::<Pool, [Vec<UserId>; 2]>::new());
    for &(column, value) in solution {
        let Some(&(pool, route)) = routes.get(&column) else { continue };
        let (list, user) = match route {
            Route::Direct(from, to) => (deliveries.entry((pool, from)).or_default(), to),
            Route::IntoPool(from) => (&mut pools.entry(pool).or_default()[0], from),
            Route::OutOfPool(to) => (&mut pools.entry(pool).or_default()[1], to),
        };
        list.extend(std::iter::repeat_n(user, value as usize));
    }
    for (pool, [givers, receivers]) in pools {
        for (from, to) in pair_apart(givers, &receivers)? {
            deliveries.entry((pool, from)).or_default().push(to);
        }
    }
    Some(deliveries)
}

/// Gives each receiver a giver who is somebody else. There may be more givers than receivers.
fn pair_apart(mut givers: Vec<UserId>, receivers: &[UserId]) -> Option<Vec<(UserId, UserId)>> {
    for (at, &user) in receivers.iter().enumerate() {
        if *givers.get(at)? == user {
            let other =
                (0..givers.len()).find(|&other| givers[other] != user && receivers.get(other) != Some(&user))?;
            givers.swap(at, other);
        }
    }
    Some(givers.into_iter().zip(receivers.iter().copied()).collect())
}
