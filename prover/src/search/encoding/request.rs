//! Writes the integer program for some requests, and writes it anew whenever a solution shows what it lacks.

use std::collections::BTreeSet;

use muac_solver::{Budget, Constraint, Exhausted, Program, Solution};
use muac_verifier::{Amount, ResourceId};
use tracing::debug;

use super::columns::Columns;
use super::delivery::deliver;
use super::labels::Labels;
use super::lax::{Laxity, paid_by_their_owners};
use super::listing::{Listings, Purpose};
use super::lots::{Lots, Unpooled};
use super::money::{Bands, Purses, Rounding};
use super::network::{Aim, EntryCut, Network};
pub(crate) use super::run::Effort;
use super::run::{Break, RequestProgram, Solvers, solve};
use super::scope::Scope;
use super::stocks::Stocks;
use crate::market::rule::OwnedRule;
use crate::search::constants::{
    LOWEST_PRICES, MAX_MONEY_ENTRY, MAX_WRITING_STEPS, MOST_WATCHED, WIDEST_CUT, WITHOUT_LAX_FACTOR,
};
use crate::search::problem::{Case, Problem, Standing};
use crate::search::request::Gain;
use crate::{SearchError, UserId};

/// What a program has been found to need. Without them it allows more than is fair, so its bounds hold all the same.
struct Refinements<'a> {
    cuts: Vec<EntryCut>,
    /// Where bands of amounts must start.
    splits: Vec<Amount>,
    /// The holdings that may run out, or `None` for all. In a large market most bindings would only serve to stock a
    /// giver, and hardly any exchange needs that.
    watched: Option<Vec<(UserId, ResourceId)>>,
    unpooled: Unpooled,
    /// The lax rules that must be written exactly.
    needed: Vec<OwnedRule<'a>>,
    /// Whether branch and bound may split a rule's instances in all, where splitting one binding only moves the
    /// fraction to the next. It slows down every other step.
    has_totals: bool,
    /// No larger exchange is of interest.
    largest: usize,
}

/// Narrows the standings of requests that differ only in what they want and may spend, and calls `report` when it has.
///
/// What a program with lax rules leaves open is tried again without those.
pub(crate) fn narrow<'a>(
    cases: &mut [&mut Case<'a>],
    effort: Effort,
    budget: &mut Budget<'_>,
    report: &mut dyn FnMut(&Standing<'a>),
) -> Result<(), SearchError> {
    if !refine_and_solve(cases, effort, budget, report)? {
        return Ok(());
    }
    let is_open =
        |case: &Case<'_>| !effort.aspiration.is_met(&case.standing) && case.standing.settled_without.is_empty();
    let mut open: Vec<&mut Case<'a>> = cases.iter_mut().map(|case| &mut **case).filter(|case| is_open(case)).collect();
    let steps = effort.steps.saturating_mul(WITHOUT_LAX_FACTOR);
    refine_and_solve(&mut open, Effort { leaves_out_lax: true, steps, ..effort }, budget, report).map(drop)
}

/// Returns whether the last program had lax rules, and was for the whole market.
fn refine_and_solve<'a>(
    cases: &mut [&mut Case<'a>],
    effort: Effort,
    budget: &mut Budget<'_>,
    report: &mut dyn FnMut(&Standing<'a>),
) -> Result<bool, SearchError> {
    let Some(mut all) = cases.first().map(|case| case.problem.clone()) else { return Ok(false) };
    all.gains = cases.iter().flat_map(|case| &case.problem.gains).copied().collect();
    all.gains.sort_unstable();
    all.most_spent = cases.iter().map(|case| case.problem.most_spent).fold(all.most_spent, Ord::max);

    let size = |case: &Case<'_>| case.standing.cost().map_or(all.max_transfers, |best| best.transfers);
    let mut refinements = Refinements {
        cuts: Vec::new(),
        splits: first_splits(&all),
        watched: effort.is_large.then(Vec::new),
        unpooled: Vec::new(),
        needed: Vec::new(),
        has_totals: false,
        largest: cases.iter().map(|case| size(case)).max().unwrap_or(0),
    };
    let (mut done, mut is_lax) = (0, false);
    loop {
        let solve_all = |encoded: &RequestProgram<'_, 'a>, budget: &mut Budget<'_>| {
            is_lax = encoded.has_lax_rules && encoded.lacks.is_some();
            // A program with lax rules mustn't take all the time, since the one without them comes next.
            let may_go_on = encoded.is_whole() && !(is_lax && effort.steps_if_whole == u64::MAX);
            let steps = if may_go_on { effort.steps_if_whole } else { effort.steps };
            let mut solvers = Solvers::default();
            for case in cases.iter_mut().skip(done) {
                match budget.within(steps, |budget| solve(case, encoded, effort, &mut solvers, budget, report)) {
                    Ok(()) | Err(Break::Exhausted) => budget.spend(0)?,
                    Err(Break::Inexact(it)) if it.splits.is_empty() => {}
                    other => return other,
                }
                done += 1;
            }
            Ok(())
        };
        let before = budget.spent();
        let ended = write(&all, &refinements, effort, budget, solve_all);
        debug!(steps = budget.spent() - before, effort.width, ended = ended.as_ref().err().map(Break::name), "program");
        match ended {
            Ok(()) | Err(Break::Exhausted) => return Ok(is_lax),
            Err(Break::Stranded(cut)) => {
                let widest = widest_cut(&all, cut.resource).filter(|it| *it != cut && !refinements.cuts.contains(it));
                for cut in [cut].into_iter().chain(widest) {
                    refinements.unpooled.extend(cut.users.iter().map(|&user| (user, cut.resource)));
                    refinements.cuts.push(cut);
                }
            }
            Err(Break::Lax(rules)) => {
                refinements.needed.extend(rules.into_iter().filter_map(|it| OwnedRule::find(all.market, it.0, it.1)));
            }
            Err(Break::Stalled) => (refinements.has_totals, refinements.watched) = (true, None),
            Err(Break::OwnLot(user, resource)) => refinements.unpooled.push((user, resource)),
            Err(Break::Inexact(inexact)) => refinements.splits.extend(inexact.splits),
            Err(Break::Overdrawn(user, resource)) => {
                let mut watched = refinements.watched.ok_or(SearchError::UnfairExchange)?;
                watched.push((user, resource));
                refinements.watched = (watched.len() <= MOST_WATCHED).then_some(watched);
            }
            Err(Break::Failed(error)) => return Err(error),
        }
    }
}

/// All who promise the resource and hold none, if they are few. One cut after another would grow toward them.
fn widest_cut(all: &Problem<'_>, resource: ResourceId) -> Option<EntryCut> {
    let givers = all.index.heads(resource, None).iter().map(|it| it.owner).chain([all.user]);
    let users: BTreeSet<UserId> = givers.filter(|&it| all.market.holding(it, resource) == 0).collect();
    (users.len() <= WIDEST_CUT).then(|| EntryCut { resource, users: users.into_iter().collect() })
}

/// Just above what the requester can pay and what anyone can, and at the lowest prices of what they want.
fn first_splits(all: &Problem<'_>) -> Vec<Amount> {
    let mut splits = vec![all.pay.saturating_add(1), all.funds(all.user).clamped().saturating_add(1)];
    splits.push(all.highest_payment.saturating_add(1));
    for &Gain { resource: card, .. } in
        all.gains.iter().filter(|_| all.gains.len() <= LOWEST_PRICES && all.index.has_money())
    {
        let sellers = all.index.heads(card, None).iter().filter_map(|it| OwnedRule::find(all.market, it.owner, it.id));
        let mut asks: Vec<Amount> =
            sellers.filter_map(|it| Some(it.ask(all.market, card, Some(all.user))?.amount)).collect();
        asks.sort_unstable();
        splits.extend(asks.into_iter().take(LOWEST_PRICES));
    }
    splits
}

/// Writes the program for `all` the resources that some request wants, and runs `work` on it.
fn write<'a>(
    all: &Problem<'a>,
    Refinements { cuts, splits, watched, unpooled, needed, has_totals, largest }: &Refinements<'a>,
    effort: Effort,
    budget: &mut Budget<'_>,
    work: impl FnOnce(&RequestProgram<'_, 'a>, &mut Budget<'_>) -> Result<(), Break>,
) -> Result<(), Break> {
    let (market, aim, most) = (all.market, Aim::Request(all, cuts), all.max_transfers as u32);
    let mut program = Program::default();
    let laxity = Laxity { problem: all, needed, leaves_out: effort.leaves_out_lax };
    let (listings, stocks, purses, lots, lacks) = budget.within(effort.writing.min(MAX_WRITING_STEPS), |budget| {
        let Scope { mut rules, is_whole } = Scope::new(all, effort.width, budget)?;
        rules.retain(|owned| owned.size() <= *largest);
        let is_watched = |user, resource| watched.as_ref().is_none_or(|it| it.contains(&(user, resource)));
        let labels = Labels::new(market, &rules, Some(all), budget)?;
        let mut stocks = Stocks::new(market, &rules, &labels, Some(laxity), is_watched, &mut program, budget)?;
        let mut lots = Lots::new(laxity, &rules, *largest, unpooled, budget)?;
        lots.write(&mut stocks, most, &mut program, budget)?;
        let bands = match effort.is_strict {
            true => Bands::of_prices(&rules, all.thresholds.strict_bands, splits, Rounding::Strict),
            false => Bands::of_prices(&rules, all.thresholds.bands, splits, Rounding::Lenient),
        };
        let purses = Purses::new(market, &rules, &bands, most, Some(all), &mut program);
        let mut listings = Listings::new(market, Purpose::Request, bands, labels);
        listings.everyone = all.index.receivers.as_deref();
        listings.required = all.required.first().copied();
        let left_out = laxity.list(&rules, &mut listings, &stocks.parties, budget)?;
        let cut_short = listings.labels.cut_short.iter().copied().map(Some);
        let left_out: Option<BTreeSet<_>> =
            left_out.iter().map(|it| Some((it.owner, it.id?))).chain(cut_short).collect();
        let left_out = left_out.map(Vec::from_iter);
        let lacks = left_out.filter(|_| is_whole && !lots.is_partial && !effort.is_strict);
        Ok::<_, Exhausted>((listings, stocks, purses, lots, lacks))
    })?;
    let demands = all.gains.iter().map(|&gain| (gain.resource, stocks.add_demand(all, gain, &mut program))).collect();
    let mut network = Network::new(market, &listings, stocks, aim, &mut program, budget)?;
    let given = program.add_row(Constraint::AtLeast(-i64::from(most)));
    let withheld = program.add_column(0, most, &mut vec![(given, -1)]);
    let most_kept = 2 * most * (MAX_MONEY_ENTRY as u32 + 1) + 1;
    let kept = purses.of(all.user).map(|it| (it, program.add_column(0, most_kept, &mut vec![(it.row, -1)])));
    (network.purses, network.lots, network.has_totals) = (purses, lots, *has_totals);
    network.given = Some((all.user, given));
    network.required = listings.required.map(|_| program.add_row(Constraint::Balance));
    let required = network.required.map(|row| program.add_column(0, 1, &mut vec![(row, -1)]));
    let columns = budget.within(effort.writing.min(MAX_WRITING_STEPS), |budget| {
        Columns::new(&listings, &mut network, &mut program, budget)
    })?;
    let routes = network.add_routes([most; 2], &mut program, budget)?;
    program.drop_dead_columns();
    budget.spend(10 * program.columns().len())?;
    debug!(rules = listings.rules.len(), columns = program.columns().len(), lacks = ?lacks.as_ref().map(Vec::len), "written");
    let read = |solution: &Solution| {
        let lax_rules = columns.lax_rules(&listings, solution);
        if !lax_rules.is_empty() {
            return Err(Break::Lax(lax_rules.iter().filter_map(|it| Some((it.owner, it.id?))).collect()));
        }
        let mut sketches = columns.sketches(&listings, solution);
        network.lots.bind(all, solution, &mut sketches).map_err(|(user, resource)| Break::OwnLot(user, resource))?;
        let sketches = deliver(&listings, &network, &routes, solution, sketches);
        let sketches = sketches.ok_or(Break::Failed(SearchError::UnfairExchange))?;
        let lax_rules = paid_by_their_owners(&sketches);
        if lax_rules.is_empty() { Ok(sketches) } else { Err(Break::Lax(lax_rules)) }
    };
    let has_lax_rules = listings.rules.iter().any(|listing| listing.is_lax);
    work(
        &RequestProgram {
            program: &program,
            lacks,
            has_lax_rules,
            has_totals: *has_totals,
            demands,
            required,
            withheld,
            kept,
            read: &read,
        },
        budget,
    )
}
