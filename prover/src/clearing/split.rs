//! Splits a clearing's instances into exchanges that each stand alone and are small enough.
//!
//! A transfer is *loose* if its promise may go to anyone and its price may come from anyone. It then binds nobody,
//! since any like transfer would do. The other transfers join instances into *clusters*. A set of clusters that
//! gives and takes as many loose transfers of each kind is an exchange, and a search finds a small such set
//! around each cluster.

use std::collections::BTreeMap;

use muac_solver::{Budget, Column, Constraint, Program, peel};
use muac_verifier::{Amount, ResourceId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::market::atom::Side;
use crate::market::rule::{Instance, Transfer};
use crate::search::encoding::columns::Sketch;
use crate::search::encoding::delivery::{AtomAt, ends, pair, pay};
use crate::search::encoding::listing::{Audience, Ends};
use crate::{Market, UserId};

/// One transfer, from the atom that promises it to the atom that it pays.
#[derive(Clone, Copy)]
struct Link {
    promise: AtomAt,
    payment: AtomAt,
    /// Its kind, if it is loose.
    kind: Option<(ResourceId, Audience)>,
}

/// The exchanges. Instances for which it finds none are left out. `None` if the instances aren't a clearing.
pub(super) fn split<'a>(
    market: &Market,
    mut sketches: Vec<Sketch<'a>>,
    max_transfers: usize,
    budget: &mut Budget<'_>,
) -> Option<Vec<Vec<Instance<'a>>>> {
    let mut links = links(&sketches)?;
    let (count, bonds) = (sketches.len(), bonds(market, &sketches));
    let joined = |links: &[Link], is_joining: fn(&Link) -> bool| {
        components(
            count,
            links
                .iter()
                .filter(|it| is_joining(it))
                .map(|it| (it.promise.sketch, it.payment.sketch))
                .chain(bonds.clone()),
        )
    };
    let sizes: Vec<usize> = sketches.iter().map(|it| it.instance.promises().count()).collect();
    let size = |members: &[usize]| members.iter().map(|&at| sizes[at]).sum::<usize>();
    let too_large: FxHashSet<usize> =
        joined(&links, |_| true).into_iter().filter(|it| size(it) > max_transfers).flatten().collect();
    let mut clusters = joined(&links, |link| link.kind.is_none());
    clusters.retain(|members| too_large.contains(&members[0]));

    // What no piece takes still pays for itself, and may be small enough by then.
    let mut group_of: Vec<usize> = (0..count).map(|at| too_large.contains(&at).into()).collect();
    let program = cluster_program(&clusters, &links, size);
    // Clusters with more ends are harder to close, so they go first, while there is much to close them with.
    let mut seeds: Vec<Column> = program.columns().collect();
    seeds.sort_by_key(|&column| std::cmp::Reverse(program.entries(column).len()));
    for (group, columns) in (2..).zip(peel(&program, &seeds, max_transfers as i32, budget)) {
        for &at in columns.iter().flat_map(|(column, _)| &clusters[column.index()]) {
            group_of[at] = group;
        }
    }
    relink(&mut links, &group_of, &mut sketches);
    let parts = joined(&links, |_| true).into_iter().filter(|members| size(members) <= max_transfers);
    Some(parts.map(|members| members.iter().map(|&at| sketches[at].instance.clone()).collect()).collect())
}

/// Pairs of instances that must be in one exchange, since somebody spends in one what they earn in the other.
fn bonds(market: &Market, sketches: &[Sketch<'_>]) -> Vec<(usize, usize)> {
    let mut users: BTreeMap<UserId, (Amount, Vec<usize>)> = BTreeMap::new();
    for (AtomAt { sketch: at, atom: nth }, transfer) in ends(sketches, Side::Head).chain(ends(sketches, Side::Price)) {
        let atom = sketches[at].atoms[nth];
        if let Some(&amount) = atom.amount {
            let (user, charge) = if atom.side == Side::Head { (transfer.from, amount) } else { (transfer.to, 0) };
            let (charged, instances) = users.entry(user).or_default();
            *charged = charged.saturating_add(charge);
            instances.push(at);
        }
    }
    users.retain(|&user, (charged, _)| *charged > market.balance(user));
    users.values().flat_map(|(_, instances)| instances.iter().map(|&at| (instances[0], at))).collect()
}

fn links(sketches: &[Sketch<'_>]) -> Option<Vec<Link>> {
    let receivers: FxHashSet<_> = ends(sketches, Side::Head).map(|(_, it)| (it.resource, it.to)).collect();
    let link = |(promise, payment): (AtomAt, AtomAt)| {
        let Transfer { from, resource, .. } = sketches[payment.sketch].transfer(payment.atom);
        let kind = match [promise, payment].map(|it| sketches[it.sketch].atoms[it.atom].ends) {
            // If its giver also gets this resource, another pairing might have them pay themselves.
            [Ends::ToAudience { audience, .. }, Ends::FromAnyone(_)] if !receivers.contains(&(resource, from)) => {
                Some((resource, audience))
            }
            _ => None,
        };
        Link { promise, payment, kind }
    };
    Some(pair(sketches)?.into_iter().map(link).collect())
}

/// The sets of instances that the pairs join, each ascending.
fn components(instances: usize, pairs: impl Iterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    let mut parents: Vec<usize> = (0..instances).collect();
    let root = |parents: &mut [usize], mut at: usize| {
        while parents[at] != at {
            parents[at] = parents[parents[at]];
            at = parents[at];
        }
        at
    };
    for (giver, receiver) in pairs {
        let (giver, receiver) = (root(&mut parents, giver), root(&mut parents, receiver));
        parents[giver.max(receiver)] = giver.min(receiver);
    }
    let mut members: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for at in 0..instances {
        members.entry(root(&mut parents, at)).or_default().push(at);
    }
    members.into_values().collect()
}

/// A column for each cluster, which costs its transfers, and an equation for each kind of loose transfer.
fn cluster_program(clusters: &[Vec<usize>], links: &[Link], size: impl Fn(&[usize]) -> usize) -> Program {
    let (mut program, mut rows) = (Program::default(), FxHashMap::default());
    let mut entries: FxHashMap<usize, Vec<_>> = FxHashMap::default();
    for (link, kind) in links.iter().filter_map(|link| Some((link, link.kind?))) {
        let row = *rows.entry(kind).or_insert_with(|| program.add_row(Constraint::Equation));
        entries.entry(link.promise.sketch).or_default().push((row, 1));
        entries.entry(link.payment.sketch).or_default().push((row, -1));
    }
    for members in clusters {
        let entries = members.iter().filter_map(|at| entries.remove(at)).flatten();
        program.add_column(size(members) as i32, 1, &mut entries.collect());
    }
    program
}

/// Pairs the loose transfers anew, within each group.
fn relink(links: &mut [Link], group_of: &[usize], sketches: &mut [Sketch<'_>]) {
    let mut promises: FxHashMap<_, Vec<AtomAt>> = FxHashMap::default();
    let is_moved = |link: &Link| link.kind.is_some() && group_of[link.payment.sketch] != group_of[link.promise.sketch];
    for it in links.iter().filter(|link| is_moved(link)) {
        promises.entry((it.kind, group_of[it.promise.sketch])).or_default().push(it.promise);
    }
    for link in links.iter_mut().filter(|link| is_moved(link)) {
        let Some(promise) = promises.get_mut(&(link.kind, group_of[link.payment.sketch])).and_then(Vec::pop) else {
            continue;
        };
        link.promise = promise;
        let atom =
            |it: AtomAt| sketches[it.sketch].instance.owned.atom(sketches[it.sketch].atoms[it.atom].position.into());
        let (head, price) = (atom(promise), atom(link.payment));
        let (giver, receiver) = (
            sketches[promise.sketch].instance.owned.owner,
            sketches[link.payment.sketch].transfer(link.payment.atom).to,
        );
        sketches[promise.sketch].instance.bind(head.receiver, receiver);
        sketches[link.payment.sketch].instance.bind(price.giver, giver);
        pay(sketches, promise, link.payment);
    }
}
