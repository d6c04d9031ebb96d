//! The variants' ends, listed by good and by user.

use std::ops::Range;

use muac_solver::{Budget, Exhausted};

use super::duals::{Duals, Room};
use super::ends::{End, Good};
use super::tags::{Tag, Tags};
use super::unary::UnaryFacts;
use super::variants::Variants;
use crate::UserId;
use crate::market::atom::Side;
use crate::search::constants::LOOKAHEAD_UNIT;
use crate::search::problem::Problem;

/// An end of a variant.
#[derive(Clone, Copy, Default)]
pub(super) struct Listed {
    pub variant: u32,
    pub position: u8,
    pub size: u8,
    /// The variant's reduced cost, and a free head's premium too.
    pub waste: u16,
    pub near: Option<UserId>,
    /// What its near user has by it.
    pub own: Tag,
    /// Some of what its far user needs for the variant's other ends.
    pub far: [Tag; 2],
}

/// The ends of one good on one side.
#[derive(Clone, Default)]
pub(super) struct EndLists {
    /// Those that aren't free, and those that are, each by ascending waste.
    pub tied: Vec<Listed>,
    pub free: Vec<Listed>,
    /// Again those whose near user may be anyone.
    pub at_anyone: Vec<Listed>,
}

pub(super) struct Table {
    pub variants: Variants,
    pub duals: Duals,
    by_good: Vec<[EndLists; 2]>,
    /// The ends whose near user is known, and where each user's are.
    by_user: Vec<Listed>,
    places: Vec<Range<u32>>,
    /// For each user: the tags from ends that waste less than a transfer, and those from all.
    tags: Vec<[Tags; 2]>,
    facts: Vec<UnaryFacts>,
}

impl Table {
    pub fn new(problem: &Problem<'_>, budget: &mut Budget<'_>) -> Result<Self, Exhausted> {
        let (market, variants) = (problem.market, Variants::new(problem, budget)?);
        let duals = Duals::new(&variants, Good::count(market), budget)?;
        budget.spend(market.users().len())?;
        let (mut common, mut starts) = (Tags::DEFAULT, vec![0; market.users().len() + 1]);
        for end in &variants.ends {
            end.near.user().map_or_else(|| common.insert(Tag::of(end)), |user| starts[user.index() + 1] += 1);
        }
        for user in 1..starts.len() {
            starts[user] += starts[user - 1];
        }
        let mut by_user = vec![Listed::default(); starts[starts.len() - 1] as usize];
        let mut places: Vec<_> = starts.into_iter().map(|start| start..start).collect();
        let mut tags: Vec<_> = market.users().map(|user| [common.with(Tag::of_user(user)); 2]).collect();
        let mut by_good = vec![<[EndLists; 2]>::default(); Good::count(market)];
        for (variant, it) in (0..).zip(&variants.all) {
            let (ends, size, reduced_cost) = (variants.ends_of(it), it.size, duals.reduced_cost(&variants, it));
            budget.spend(2 * ends.len())?;
            for (position, end) in distinct(ends) {
                let (waste, near, own) = (reduced_cost + duals.premium_of(end), end.near.user(), Tag::of(end));
                let far = far_tags(ends, position.into());
                let listed = Listed { variant, position, size, waste: waste as u16, near, own, far };
                let lists = &mut by_good[end.good.index()][end.side as usize];
                if end.is_free { &mut lists.free } else { &mut lists.tied }.push(listed);
                let Some(user) = near.map(UserId::index) else {
                    lists.at_anyone.push(listed);
                    continue;
                };
                by_user[places[user].end as usize] = listed;
                places[user].end += 1;
                for it in &mut tags[user][usize::from(waste >= LOOKAHEAD_UNIT)..] {
                    it.insert(own);
                }
            }
        }
        let lists = by_good.iter_mut().flatten().flat_map(|it| [&mut it.tied, &mut it.free]);
        for list in lists {
            list.sort_by_key(|it| it.waste);
        }
        Ok(Self { variants, duals, by_good, by_user, places, tags, facts: UnaryFacts::by_user(market, budget)? })
    }

    pub fn lists(&self, side: Side, good: Good) -> &EndLists {
        &self.by_good[good.index()][side as usize]
    }

    /// The ends whose near user this is.
    pub fn ends_at(&self, user: UserId) -> &[Listed] {
        let Range { start, end } = self.places[user.index()];
        &self.by_user[start as usize..end as usize]
    }

    /// Whether the end's guards may allow this far user.
    pub fn may_reach(&self, end: &End, far: Option<UserId>) -> bool {
        end.facts == UnaryFacts::default() || far.is_none_or(|user| self.facts[user.index()].include(end.facts))
    }

    pub fn end(&self, listed: &Listed) -> &End {
        &self.variants.ends_of(&self.variants.all[listed.variant as usize])[usize::from(listed.position)]
    }

    /// At least those that the user has by variants that fit the room.
    #[inline]
    pub fn tags(&self, user: UserId, room: Room) -> &Tags {
        match room.transfers {
            0 => &Tags::DEFAULT,
            _ => &self.tags[user.index()][usize::from(room.gap >= LOOKAHEAD_UNIT)],
        }
    }
}

/// With their positions. Of two ends that are alike, either does as well in a link.
fn distinct(ends: &[End]) -> impl Iterator<Item = (u8, &End)> {
    (0..).zip(ends).filter(|&(at, end)| !ends[..usize::from(at)].contains(end))
}

fn far_tags(ends: &[End], position: usize) -> [Tag; 2] {
    let far = ends[position].far;
    // An arrival, whose two users are one, may go unused.
    let others = ends.iter().enumerate().filter(|&(at, it)| at != position && it.far == far && it.near != far);
    let of_user = far.user().map(Tag::of_user).unwrap_or_default();
    others.take(2).fold([of_user, Tag::default()], |[first, _], it| [Tag::for_link(it.1), first])
}
