//! Whether given transfers are a fair exchange, and if not, which are at fault.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use muac_verifier::{ResourceId, Timestamp};

use crate::program::ground::{Listing, Pairs};
use crate::program::solver::{Program, Sum, Verdict};
use crate::search::guards::Allowance;
use crate::search::index::Listed;
use crate::search::{deadline, offers_as_gifts};
use crate::{Market, Transfer, UserId};

/// The steps that listing the instances of one rule may take.
const ALLOWANCE_PER_RULE: u64 = 3_000_000;

/// What is wrong with a transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Fault {
    /// No rule or offer of the giver promises it at a price that the exchange holds.
    NoConsent,
    /// The rules that promise it would be used past their limits.
    OverLimit,
    /// It would have to pay for two promises.
    SpentTwice,
    /// The giver doesn't hold the resource at that point of the order.
    NotHeld,
}

/// The verdict on an exchange.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Judgement {
    /// It is fair.
    Fair,
    /// It isn't. These are the fewest faults that explain why, each with its transfer's position.
    Unfair(Vec<(usize, Fault)>),
    /// Time ran out, or a rule has too many instances among these transfers.
    Unknown,
}

/// Judges the transfers, in their order. `offers` is a signer with what they give by their signature.
pub fn judge(
    market: &Market,
    now: Timestamp,
    transfers: &[Transfer],
    offers: Option<(UserId, &[ResourceId])>,
    time_limit: Duration,
) -> Judgement {
    let gifts = offers.map(|(signer, resources)| (signer, offers_as_gifts(resources)));
    let offered =
        gifts.iter().flat_map(|(owner, gifts)| gifts.iter().map(|rule| Listed { owner: *owner, id: None, rule }));
    let givers: BTreeSet<UserId> = transfers.iter().map(|transfer| transfer.from).collect();
    let rules = givers
        .into_iter()
        .flat_map(|owner| market.rules(owner).iter().map(move |(id, rule)| Listed { owner, id: Some(*id), rule }));
    let in_force = rules.filter(|listed| !listed.rule.has_lapsed(now)).chain(offered);

    let mut faults = unheld(market, transfers);
    match consent_faults(market, in_force, transfers, deadline(time_limit)) {
        None if faults.is_empty() => return Judgement::Unknown,
        more => faults.extend(more.into_iter().flatten()),
    }
    faults.sort();
    faults.dedup();
    if faults.is_empty() { Judgement::Fair } else { Judgement::Unfair(faults) }
}

fn unheld(market: &Market, transfers: &[Transfer]) -> Vec<(usize, Fault)> {
    let mut gains: BTreeMap<(UserId, ResourceId), i64> = BTreeMap::new();
    let mut faults = Vec::new();
    for (position, &Transfer { from, resource, to }) in transfers.iter().enumerate() {
        let gain = gains.entry((from, resource)).or_default();
        if *gain + i64::from(market.holding(from, resource)) < 1 {
            faults.push((position, Fault::NotHeld));
        } else {
            *gain -= 1;
        }
        *gains.entry((to, resource)).or_default() += 1;
    }
    faults
}

/// A slack's variable and fault, with the `(variable, transfer)` pairs that say where the fault lies.
type Slack = (usize, Fault, Vec<(usize, Transfer)>);

/// Solves consent and payment with a slack for each fault, and takes the least slack.
fn consent_faults<'a>(
    market: &Market,
    rules: impl Iterator<Item = Listed<'a>>,
    transfers: &[Transfer],
    deadline: Instant,
) -> Option<Vec<(usize, Fault)>> {
    let mut positions: BTreeMap<Transfer, Vec<usize>> = BTreeMap::new();
    transfers
        .iter()
        .enumerate()
        .for_each(|(position, &transfer)| positions.entry(transfer).or_default().push(position));
    let mut pairs = Pairs::new();
    for transfer in positions.keys().filter(|transfer| transfer.from != transfer.to) {
        pairs.entry(transfer.resource).or_default().push((transfer.from, transfer.to));
    }

    let mut program = Program::default();
    let most = transfers.len() as u32;
    let mut sums: BTreeMap<(Transfer, bool), Sum> = BTreeMap::new();
    let mut slacks: Vec<Slack> = Vec::new();
    for listed in rules {
        let listing = Listing::new(market, listed, &pairs, &mut Allowance::new(ALLOWANCE_PER_RULE, deadline))
            .ok()
            .filter(|_| Instant::now() < deadline)?;
        if listing.is_empty() {
            continue;
        }
        let first = program.size();
        let mut instances = listing.add_to(&mut program, most);
        let mut promises = Vec::new();
        for (variable, choice) in (first..).zip(listing.choices()) {
            for &(transfer, effect) in &choice.effects {
                sums.entry((transfer, effect > 0)).or_default().push((variable, effect.abs()));
                promises.extend((effect > 0).then_some((variable, transfer)));
            }
        }
        if let Some(limit) = listed.rule.limit {
            let excess = program.variable(Some(most));
            instances.push((excess, -1));
            program.at_most(instances, limit.min(most).into());
            slacks.push((excess, if listed.id.is_some() { Fault::OverLimit } else { Fault::NoConsent }, promises));
        }
    }
    for (&transfer, copies) in &positions {
        let (missing, overspent) = (program.variable(Some(most)), program.variable(Some(most)));
        let mut with_slack =
            |promised, slack| sums.remove(&(transfer, promised)).into_iter().flatten().chain([slack]).collect();
        program.exactly(with_slack(true, (missing, 1)), copies.len() as i64);
        program.at_most(with_slack(false, (overspent, -1)), copies.len() as i64);
        slacks.push((missing, Fault::NoConsent, vec![(missing, transfer)]));
        slacks.push((overspent, Fault::SpentTwice, vec![(overspent, transfer)]));
    }

    // A missing consent explains least, so it is the last resort.
    let cost = |fault| if fault == Fault::NoConsent { 4 } else { 1 };
    let objective = slacks.iter().map(|&(variable, fault, _)| (variable, cost(fault))).collect();
    let Verdict::Optimal(values) = program.minimize(&objective, None, deadline) else { return None };
    let faults = slacks.into_iter().filter(|slack| values[slack.0] > 0).filter_map(|(_, fault, places)| {
        let in_use = places.into_iter().filter(|&(variable, _)| values[variable] > 0);
        Some((in_use.filter_map(|(_, transfer)| positions[&transfer].last().copied()).max()?, fault))
    });
    Some(faults.collect())
}
