//! The fewest users that include one of each of some sets, by branch and bound.

use std::collections::BTreeSet;

use super::Clock;
use super::list::Owner;

pub(super) type Users = BTreeSet<Owner>;

/// The fewest users that include one of each core, or `None` if time runs out.
pub(super) fn smallest_hitting_set(cores: &[Users], is_late: Clock<'_>) -> Option<Users> {
    let (mut rest, mut chosen): (Vec<&Users>, _) = (cores.iter().collect(), Users::new());
    // Cores that share no user, even through others, are hit separately.
    while let Some(first) = rest.pop() {
        let (mut group, mut members) = (vec![first], first.clone());
        while let Some(position) = rest.iter().position(|core| !core.is_disjoint(&members)) {
            members.extend(rest[position]);
            group.push(rest.swap_remove(position));
        }
        group.sort_by_key(|core| core.len());
        let mut part = Users::new();
        (1..).find(|&size| is_late() || can_hit(&group, &mut part, &mut Users::new(), size, is_late));
        chosen.extend(part);
    }
    Some(chosen).filter(|_| cores.is_empty() || !is_late())
}

/// Whether `more` users, none of them `barred`, make `chosen` hit every core. If so, it adds them.
fn can_hit(cores: &[&Users], chosen: &mut Users, barred: &mut Users, more: usize, is_late: Clock<'_>) -> bool {
    let open: Vec<&Users> = cores.iter().copied().filter(|core| core.is_disjoint(chosen)).collect();
    let Some(smallest) = open.first() else { return true };
    // Cores that share no user need one each.
    let mut covered = Users::new();
    let separate = open.iter().filter(|core| {
        core.is_disjoint(&covered) && {
            covered.extend(core.difference(barred));
            true
        }
    });
    if separate.count() > more || is_late() {
        return false;
    }
    let options: Vec<Owner> = smallest.difference(barred).copied().collect();
    let is_hit = options.iter().any(|&user| {
        chosen.insert(user);
        can_hit(&open, chosen, barred, more - 1, is_late) || {
            chosen.remove(&user);
            barred.insert(user);
            false
        }
    });
    for user in &options {
        _ = barred.remove(user);
    }
    is_hit
}
