//! For each resource, who can give it and who has a use for it.

use muac_verifier::ResourceId;
use rustc_hash::FxHashMap;

use crate::UserId;
use crate::market::atom::Atom;

/// Users, ascending, with a quick test for members.
#[derive(Default)]
pub(crate) struct UserSet {
    pub list: Vec<UserId>,
    /// One bit for each user up to the last, where that isn't much larger than the list.
    bits: Vec<u64>,
}

static NOBODY: UserSet = UserSet { list: Vec::new(), bits: Vec::new() };

impl UserSet {
    fn sort(&mut self) {
        self.list.sort_unstable();
        self.list.dedup();
        let words = self.list.last().map_or(0, |last| last.index() / 64 + 1);
        if words <= 16 * self.list.len() {
            self.bits = vec![0; words];
            for user in &self.list {
                self.bits[user.index() / 64] |= 1 << (user.index() % 64);
            }
        }
    }

    #[inline]
    pub fn contains(&self, user: UserId) -> bool {
        if self.bits.is_empty() {
            return self.list.binary_search(&user).is_ok();
        }
        self.bits.get(user.index() / 64).is_some_and(|word| word >> (user.index() % 64) & 1 == 1)
    }
}

#[derive(Default)]
struct Traders {
    givers: UserSet,
    receivers: UserSet,
    may_go_to_anyone: bool,
    /// Where its [lots](super::lots) have pools, the users who stay out of them.
    unpooled: Option<UserSet>,
}

/// A transfer is *useful* if it may pay a price, stock a giver who would run out, or meet the request.
#[derive(Default)]
pub(crate) struct Parties(FxHashMap<ResourceId, Traders>);

impl Parties {
    pub fn add_giver(&mut self, resource: ResourceId, user: UserId) {
        self.0.entry(resource).or_default().givers.list.push(user);
    }

    /// Notes that a transfer to this user, or to anyone, may be useful.
    pub fn add_receiver(&mut self, resource: ResourceId, user: Option<UserId>) {
        let sides = self.0.entry(resource).or_default();
        sides.receivers.list.extend(user);
        sides.may_go_to_anyone |= user.is_none();
    }

    /// Ends the additions.
    pub fn sort(&mut self) {
        self.0.values_mut().flat_map(|sides| [&mut sides.givers, &mut sides.receivers]).for_each(UserSet::sort);
    }

    /// Notes that the resource's lots go through pools, but for those of these users.
    pub fn pool_lots(&mut self, resource: ResourceId, unpooled: impl Iterator<Item = UserId>) {
        let unpooled = UserSet { list: unpooled.collect(), bits: Vec::new() };
        self.0.entry(resource).or_default().unpooled.insert(unpooled).sort();
    }

    /// If the owner's atom is a lot that goes through a pool, the partners whom the pool doesn't reach.
    #[inline]
    pub fn beyond_pool(&self, owner: UserId, atom: Atom<'_>) -> Option<&UserSet> {
        self.0.get(&atom.cards.first)?.unpooled.as_ref().filter(|unpooled| !unpooled.contains(owner))
    }

    pub fn givers(&self, resource: ResourceId) -> &UserSet {
        self.0.get(&resource).map_or(&NOBODY, |sides| &sides.givers)
    }

    /// The users to whom a transfer may be useful, or `None` for anyone.
    pub fn receivers(&self, resource: ResourceId) -> Option<&UserSet> {
        self.0.get(&resource).map_or(Some(&NOBODY), |sides| (!sides.may_go_to_anyone).then_some(&sides.receivers))
    }
}
