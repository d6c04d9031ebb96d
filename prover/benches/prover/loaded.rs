//! Requests to a market that is loaded and indexed.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use muac_prover::{Answer, Market, Prover, Request, ResourceId, UserId};

use crate::{Case, NEVER, Result, summary, timed};

const RANDOM_REQUESTS: usize = 1000;
const QUICK: Duration = Duration::from_millis(100);

pub fn measure(prover: &Prover<'_>, cases: &[Case]) -> Result<()> {
    let market = prover.market();
    let requests: Vec<Request> = cases.iter().filter_map(|case| case.request(market)).collect();
    let rules = || market.users().flat_map(|user| market.rules(user));
    if rules().any(|(_, rule)| rule.promised() > 1) {
        return first_exchanges(prover, &requests);
    }
    let times: Vec<Duration> = requests.iter().map(|request| best_time(|| prover.fair_st(request))).collect();
    println!("  {} cases once loaded: {}", times.len(), summary(&times));
    if let Some(graph) = want_graph(market) {
        let searches: Vec<_> =
            requests.iter().map(|request| best_time(|| shortest_cycle(market, &graph, request))).collect();
        let ratio = times.iter().sum::<Duration>().div_duration_f64(searches.iter().sum());
        println!("  breadth-first search: {}; in total the prover takes {ratio:.2} times as long", summary(&searches));
    }
    // A relic has one holder. An ordinary card has several.
    let mut holders = vec![0; market.resources().len()];
    market.users().flat_map(|user| market.holdings(user)).for_each(|(resource, _)| holders[resource.0 as usize] += 1);
    let is_ordinary = |resource: &ResourceId| holders[resource.0 as usize] > 1;
    let ordinary: Vec<ResourceId> = market.resources().filter(is_ordinary).collect();
    if !ordinary.is_empty() {
        let prices = |user| market.rules(user).iter().flat_map(|(_, rule)| &rule.prices).map(|price| price.resource);
        random_requests("any ordinary cards", prover, |_| ordinary.clone())?;
        random_requests("the cards that the requester's rules ask for", prover, |user| {
            prices(user).filter(is_ordinary).collect()
        })?;
    }
    Ok(())
}

/// Of five runs, or of one that is slow.
fn best_time<T>(work: impl Fn() -> T) -> Duration {
    let first = timed(&work).0;
    (0..if first < QUICK { 4 } else { 0 }).map(|_| timed(&work).0).fold(first, Duration::min)
}

fn first_exchanges(prover: &Prover<'_>, requests: &[Request]) -> Result<()> {
    let (mut times, mut unknown) = (Vec::new(), 0);
    for request in requests {
        let stop = AtomicBool::new(false);
        let (time, outcome) =
            timed(|| prover.search(request, &stop, |it| _ = stop.fetch_or(it.exchange().is_some(), Ordering::Relaxed)));
        match outcome?.answer {
            Answer::Found { .. } => times.push(time),
            Answer::Unknown => unknown += 1,
            Answer::None => {}
        }
    }
    let quick = times.iter().filter(|&&time| time <= QUICK).count();
    println!(
        "  a first exchange, once loaded: {quick} of {} in {QUICK:?}; {}; {unknown} unknown",
        times.len(),
        summary(&times)
    );
    Ok(())
}

fn random_requests(title: &str, prover: &Prover<'_>, choices: impl Fn(UserId) -> Vec<ResourceId>) -> Result<()> {
    let (mut rng, users) = (fastrand::Rng::with_seed(1), prover.market().users().collect::<Vec<_>>());
    let (mut times, mut found, mut unproved, mut unknown) = (Vec::new(), 0, 0, 0);
    while times.len() < RANDOM_REQUESTS {
        let (user, count) = (users[rng.usize(..users.len())], rng.usize(1..=3));
        let mut request = Request::new(user, rng.choose_multiple(choices(user), count));
        request.time_limit = 10 * QUICK;
        let (time, outcome) = timed(|| prover.search(&request, &NEVER, |_| {}));
        match outcome?.answer {
            Answer::Found { minimal: true, .. } => found += 1,
            Answer::Found { minimal: false, .. } => unproved += 1,
            Answer::Unknown => unknown += 1,
            Answer::None => {}
        }
        times.push(time);
    }
    let quick = times.iter().filter(|&&time| time <= QUICK).count();
    println!("  {RANDOM_REQUESTS} requests for 1 to 3 of {title}: {quick} decided in {QUICK:?}; {}", summary(&times));
    println!(
        "    after 1 s: {found} smallest exchanges, {unproved} not proved smallest, {unknown} unknown, and the rest none"
    );
    Ok(())
}

/// For each resource, those that its holder takes for it. Only for a market of one-for-one swaps of unique items.
fn want_graph(market: &Market) -> Option<Vec<Vec<u32>>> {
    let mut graph = vec![Vec::new(); market.resources().len()];
    for (_, rule) in market.users().flat_map(|user| market.rules(user)) {
        let ([head], [price], []) = (&rule.heads[..], &rule.prices[..], &rule.guards[..]) else { return None };
        graph[head.resource.0 as usize].push(price.resource.0);
    }
    Some(graph)
}

/// Stops at the first item of the requester's that they give for the wanted one.
fn shortest_cycle(market: &Market, graph: &[Vec<u32>], request: &Request) -> Option<usize> {
    let wanted = request.wants[0];
    let mut closes = vec![false; graph.len()];
    for (_, rule) in market.rules(request.user).iter().filter(|(_, rule)| rule.prices[0].resource == wanted) {
        closes[rule.heads[0].resource.0 as usize] = true;
    }
    let (mut sizes, mut queue) = (vec![0; graph.len()], VecDeque::from([wanted.0 as usize]));
    sizes[wanted.0 as usize] = 1;
    while let Some(item) = queue.pop_front() {
        for next in graph[item].iter().map(|&next| next as usize) {
            if sizes[next] == 0 {
                sizes[next] = sizes[item] + 1;
                if closes[next] {
                    return Some(sizes[next]);
                }
                queue.push_back(next);
            }
        }
    }
    None
}
