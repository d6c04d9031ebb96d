//! Requests over HTTP from many clients while a rule changes. Every answer is checked.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use muac_e2e_tests::cli::Muac;
use muac_e2e_tests::server::Server;
use muac_e2e_tests::table::account;
use serde_json::{Value, json};

use crate::swaps::{Swaps, Switch, WANTS_EACH};
use crate::{spread, timed};

const USERS: usize = 10_000;
const CARDS: usize = 3_000;
const CLIENTS: u64 = 16;
/// How many different requests are sent.
const CASES: usize = 5_000;
const BETWEEN_CHANGES: Duration = Duration::from_secs(1);

/// A request's body, with the size of its smallest exchange.
type Case = (String, Option<usize>);

#[derive(Default)]
struct Tally {
    times: Vec<Duration>,
    wrong: usize,
    /// For the request that the switch decides: each answer's block, and whether it had an exchange.
    switched: BTreeSet<(u64, bool)>,
}

pub fn run(duration: Duration) {
    let (muac, swaps) = (Muac::new(None), Swaps::new(USERS, CARDS));
    muac.deploy(&swaps.file());
    let (server, mut switch) = (Server::start(&muac, ""), Switch::new(&muac));
    time_screens(&server);

    let mut random = fastrand::Rng::with_seed(2);
    let case = |_| {
        let user = random.usize(..USERS);
        let card = swaps.wants[user][random.usize(..WANTS_EACH)];
        let body = json!({ "user": format!("user{user}"), "want": [format!("card{card}")], "skip_deposit_hint": true });
        (body.to_string(), swaps.smallest(user, card))
    };
    let cases: Vec<Case> = (0..CASES).map(case).collect();
    let (end, mut changes, mut memory) = (Instant::now() + duration, Vec::new(), Vec::new());
    let tallies: Vec<Tally> = std::thread::scope(|scope| {
        let (url, cases) = (&server.url, &cases);
        let clients: Vec<_> = (0..CLIENTS).map(|seed| scope.spawn(move || ask_until(end, url, cases, seed))).collect();
        while Instant::now() < end {
            let time = timed(|| changes.push(u64::from(switch.flip())));
            memory.push(megabytes(&server));
            std::thread::sleep(BETWEEN_CHANGES.saturating_sub(time));
        }
        clients.into_iter().map(|client| client.join().unwrap()).collect()
    });

    let was_on = |block: u64| changes.partition_point(|&change| change <= block) % 2 == 1;
    let outdated = tallies.iter().flat_map(|it| &it.switched).filter(|&&(block, found)| found != was_on(block)).count();
    let wrong = outdated + tallies.iter().map(|it| it.wrong).sum::<usize>();
    let times: Vec<Duration> = tallies.into_iter().flat_map(|it| it.times).collect();
    let rate = times.len() as f64 / duration.as_secs_f64();
    println!(
        "{CLIENTS} clients, {USERS} users, {} changes: {rate:.0} requests a second, {wrong} wrong.",
        changes.len()
    );
    println!("An answer takes {}.", spread(times));
    let most: Vec<usize> = memory.chunks(memory.len().div_ceil(10)).map(|it| *it.iter().max().unwrap()).collect();
    println!("The server's most memory in each tenth of the time, in MB: {most:?}");
    assert_eq!(wrong, 0);
}

fn ask_until(end: Instant, url: &str, cases: &[Case], seed: u64) -> Tally {
    let (agent, url) = (ureq::agent(), format!("{url}/api/request"));
    let (mut random, mut tally) = (fastrand::Rng::with_seed(seed), Tally::default());
    let switched = json!({ "user": Switch::ASKER, "want": [Switch::CARD], "skip_deposit_hint": true }).to_string();
    while Instant::now() < end {
        let (case, started) = ((random.usize(..20) > 0).then(|| &cases[random.usize(..cases.len())]), Instant::now());
        let body = case.map_or(&switched, |case| &case.0);
        let text = agent.post(&url).content_type("application/json").send(body).unwrap().body_mut().read_to_vec();
        tally.times.push(started.elapsed());
        let answer: Value = serde_json::from_slice(&text.unwrap()).unwrap();
        let size = answer["transfers"].as_array().map(Vec::len).filter(|_| answer["outcome"] == "found");
        match case {
            Some((_, smallest)) => tally.wrong += usize::from(size != *smallest || answer["outcome"] == "unknown"),
            None => drop(tally.switched.insert((answer["block"].as_u64().unwrap(), size.is_some()))),
        }
    }
    tally
}

fn time_screens(server: &Server) {
    for screen in ["/", "/?show=available", "/?q=card12", "/card?name=card7", "/cards", "/rules", "/players"] {
        let visit = |user| {
            let cookie = format!("Cookie: muac_player={}", account(&format!("user{user}")));
            timed(|| assert_eq!(server.send(&format!("GET {screen}"), &[&cookie], "").0, 200))
        };
        println!("The screen {screen} takes {}.", spread((0..9).map(visit).collect()));
    }
}

/// Its resident memory, as Linux gives it.
fn megabytes(server: &Server) -> usize {
    let status = std::fs::read_to_string(format!("/proc/{}/status", server.process_id())).unwrap();
    let kilobytes = status.split_once("VmRSS:").unwrap().1.split_whitespace().next().unwrap();
    kilobytes.parse::<usize>().unwrap() / 1024
}
