//! A partial exchange as ends to start from.

use muac_verifier::{Amount, ResourceId};
use smallvec::{SmallVec, smallvec};

use super::duals::Room;
use super::ends::{End, Good, GoodKind, rough};
use super::table::Table;
use super::tags::Tag;
use super::unary::UnaryFacts;
use crate::market::atom::Side;
use crate::market::bindings::Who;
use crate::search::backtracking::partial::{Leg, Partial};
use crate::search::constants::LOOKAHEAD_TRANSFERS;
use crate::search::problem::Problem;

/// Its open ends. Where a payer may lack money, they come twice: with the payment cut to the payer's means, and with
/// the need for more to arrive.
pub(super) fn ends_of(problem: &Problem<'_>, table: &Table, partial: &Partial<'_>) -> SmallVec<[Vec<End>; 2]> {
    let (mut ends, mut short) = (Vec::new(), None);
    for leg in &partial.legs {
        let [price, head] = ends_of_leg(partial, leg);
        ends.extend(price);
        let is_of_use = |it: &End| it.far.user().is_none_or(|user| table.tags(user, Room::ANY).has(Tag::for_link(it)));
        if let Some(head) = head.filter(is_of_use) {
            short = short.or_else(|| Some((ends.len(), lower_means(problem, partial, &head)?)));
            ends.push(head);
        }
    }
    let mut variables = End::variables(&ends) as u32..;
    for &offer in problem.offers.iter().filter(|it| !it.has_money()) {
        let left = offer.rule.limit.map_or(0, |limit| limit as usize - partial.uses_of(offer));
        let good = Good::new(GoodKind::Offered, offer.rule.heads[0].resource);
        let copy = |variable| End::new(Side::Head, good, 0, [Who::User(problem.user), Who::Open(variable)]);
        ends.extend(variables.by_ref().take(left.min(LOOKAHEAD_TRANSFERS)).map(copy));
    }
    End::mark_free(&mut ends);
    let Some((at, means)) = short else { return smallvec![ends] };
    let needy = [&ends[..], &[End::arrival(Side::Price, ResourceId::MONEY, ends[at].near)]].concat();
    ends[at].amount = means;
    if means == 0 { smallvec![needy] } else { smallvec![ends, needy] }
}

/// A leg that nobody promises is a price to meet. One that pays no price is a head, and any other is an arrival.
fn ends_of_leg(partial: &Partial<'_>, leg: &Leg) -> [Option<End>; 2] {
    let [from, to] = [leg.from, leg.to].map(|who| partial.bindings.resolve(who));
    let end = |side, unknown, [near, far]: [Who; 2]| {
        let amount = rough(partial.amount(leg, side).unwrap_or(unknown));
        let facts = partial.uses().iter().fold(UnaryFacts::default(), |facts, it| {
            facts.and_asked_by(it.owned, |term| partial.bindings.resolve(it.who(term)) == far)
        });
        let resource = if side == Side::Price { leg.item } else { leg.resource };
        End { facts, ..End::new(side, Good::new(GoodKind::Transfer, resource), amount, [near, far]) }
    };
    let head = match leg.is_free(Side::Price) {
        true => end(Side::Head, if leg.resource == ResourceId::MONEY { Amount::MAX } else { 0 }, [from, to]),
        false => End::arrival(Side::Head, leg.resource, to),
    };
    [leg.is_free(Side::Head).then(|| end(Side::Price, 0, [to, from])), Some(head)]
}

/// The most that the head's giver can pay unless a new payment comes to them, where their balance is below its ceiling.
fn lower_means(problem: &Problem<'_>, partial: &Partial<'_>, head: &End) -> Option<u32> {
    let payer =
        head.near.user().filter(|&it| head.good == Good::MONEY && rough(problem.market.balance(it)) < head.amount)?;
    let means = partial.most_earned(payer, Amount::MAX) + problem.market.balance(payer).into();
    Some(rough(means.clamped())).filter(|&means| means < head.amount)
}
