//! The lookahead by itself, on the example of its module.

use std::time::Duration;

use muac_solver::{Budget, Deadline, NEVER};

use super::Lookahead;
use super::clusters::Cluster;
use super::duals::Room;
use super::ends::{Good, GoodKind};
use super::ports::{Need, Port};
use crate::search::backtracking::partial::Partial;
use crate::search::constants::LOOKAHEAD_TRANSFERS;
use crate::search::problem::Problem;
use crate::text::Source;
use crate::{Market, Prover, Request};

const EXAMPLE: &str = "
    context.guild = ['dee']
    users.ann = { holds = { axe = 2, bow = 2 }, rules = 'Gives(Me, axe, u), Gives(Me, bow, u) :- Gives(v, gem, Me)' }
    users.ben = { holds = { cap = 1, ore = 1 }, rules = 'Gives(Me, cap, u) :- Gives(v, axe, Me). Gives(Me, ore, u) :- Gives(v, bow, Me)' }
    users.cy = { holds.gem = 2, rules = 'Gives(Me, gem, u) :- Gives(v, cap, Me). Gives(Me, gem, u) :- Gives(v, ore, Me)' }
    users.dee = { holds.ore = 1 }";

/// Runs `work` on the lookahead for a request of cy's.
fn with_lookahead<T>(text: &str, work: impl FnOnce(&Problem<'_>, &mut Lookahead, &mut Budget<'_>) -> T) -> T {
    let market = Market::parse(&Source::new("example", text)).unwrap();
    Prover::new(&market, 0).with_problem(&Request::new(market.user("cy").unwrap(), []), |problem| {
        let budget = &mut Budget::unlimited(Deadline::new(Duration::MAX, &NEVER));
        work(&problem, &mut Lookahead::new(&problem, budget).unwrap(), budget)
    })
}

/// The fewest transfers in all for which the lookahead doesn't deny cy the cards. It must allow each larger number too.
fn least_size(text: &str, cards: &[&str]) -> Option<usize> {
    with_lookahead(text, |problem, lookahead, budget| {
        let mut partial = Partial::new();
        for card in cards {
            let card = problem.market.resource(card).unwrap();
            partial.demand(card, card, problem.user, &[problem.user]);
        }
        let mut allows = |size| lookahead.completion(problem, &partial, (size - cards.len()) as u32, budget).unwrap();
        let sizes: Vec<usize> = (cards.len()..=LOOKAHEAD_TRANSFERS).filter(|&size| allows(size).is_some()).collect();
        assert!(sizes.iter().rev().copied().eq((0..=LOOKAHEAD_TRANSFERS).rev().take(sizes.len())), "{sizes:?}");
        sizes.first().copied()
    })
}

#[test]
fn a_bundle_and_the_uses_of_both_its_cards_are_one_cluster() {
    with_lookahead(EXAMPLE, |problem, lookahead, budget| {
        let good = |card| Good::new(GoodKind::Transfer, problem.market.resource(card).unwrap());
        let (need, room) = (Need { good: good("cap"), receiver: None }, Room { transfers: 4, gap: 1_000 });
        let clusters = Cluster::all(&lookahead.table, need, room, budget).unwrap();
        let [ore, gem] = ["ore", "gem"].map(|card| [Port { good: good(card), amount: 0 }]);
        assert!(clusters.iter().any(|it| it.size == 4 && it.ports.heads[..] == ore && it.ports.prices[..] == gem));
    });
}

#[test]
fn a_bundle_counts_in_full_where_one_of_its_cards_is_wasted() {
    assert_eq!([least_size(EXAMPLE, &["cap"]), least_size(EXAMPLE, &["cap", "ore"])], [Some(4), Some(5)]);
}

#[test]
fn the_cards_of_one_bundle_serve_one_user() {
    let apart = EXAMPLE.replace(". Gives(Me, ore, u) :- Gives(v, bow, Me)", "");
    let apart = apart.replace("holds.ore = 1 }", "holds.ore = 1, rules = 'Gives(Me, ore, u) :- Gives(v, bow, Me)' }");
    assert_eq!(least_size(&apart, &["cap", "ore"]), Some(8));
}

#[test]
fn a_guard_holds_within_a_cluster() {
    let for_the_guild = EXAMPLE.replace("Gives(v, gem, Me)", "Gives(v, gem, Me) with guild(u)");
    // ben may not get both cards of one bundle. A single card is a port, which knows no guard.
    assert_eq!(least_size(&for_the_guild, &["cap", "ore"]), Some(8));
}

#[test]
fn a_giver_who_lacks_a_card_needs_it_brought() {
    let no_cap = EXAMPLE.replace("cap = 1, ", "");
    assert_eq!(least_size(&no_cap, &["cap"]), None);
}
