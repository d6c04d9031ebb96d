//! Times the prover: `cargo bench --bench prover -- [--baseline SCRIPT] MARKET...`
//!
//! A market is `NAME.toml` or `NAME.toml.gz`, by its absolute path. Its cases, if it has any, are in
//! `NAME.jsonl`: objects with `user`, `want`, and as `transfers` the size of a smallest exchange or `null`.
//! The script is run as `SCRIPT MARKET USER RESOURCE...` on markets of up to 40 users, and prints `solver_seconds`.

use std::collections::VecDeque;
use std::hint::black_box;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs};

use muac::prover::calculus::expand;
use muac::prover::text::Source;
use muac::prover::{Answer, Market, Prover, Request, ResourceId, UserId};
use serde::Deserialize;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const RANDOM_REQUESTS: usize = 1000;
const QUICK: Duration = Duration::from_millis(100);

#[derive(Deserialize)]
struct Case {
    user: String,
    want: Vec<String>,
    transfers: Option<usize>,
}

fn main() -> Result<()> {
    let arguments: Vec<String> = env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let (baseline, files) = match &arguments[..] {
        [flag, script, files @ ..] if flag == "--baseline" => (Some(script.as_str()), files),
        files => (None, files),
    };
    files.iter().try_for_each(|file| measure(file, baseline))?;
    expansion()
}

fn expansion() -> Result<()> {
    let user = |n| {
        format!("users.u{n} = {{ holds.r{n} = 1, rules = 'Gives(Me, r{n}, u) :- Gives(v, r{}, Me)' }}\n", (n + 1) % 256)
    };
    let market = Market::parse(&Source::new("ring", (0..256).map(user).collect::<String>()))?;
    let request = Request::new(market.user("u0").ok_or("no user")?, market.resource("r1"));
    let Answer::Found { exchange, .. } = Prover::new(&market, 0).fair_st(&request) else {
        return Err("no ring".into());
    };
    let (time, steps) = timed(|| expand(&market, &exchange).filter(|it| it.check().is_ok()).map(|it| it.steps.len()));
    println!("a ring of 256 expands to {} steps, which are checked, in {time:.1?}", steps.ok_or("no derivation")?);
    Ok(())
}

fn measure(file: &str, baseline: Option<&str>) -> Result<()> {
    let plain = tempfile::Builder::new().suffix(".toml").tempfile()?;
    fs::write(
        &plain,
        if file.ends_with(".gz") { Command::new("gzip").args(["-dc", file]).output()?.stdout } else { fs::read(file)? },
    )?;
    let (load, market) = timed(|| Ok::<_, Box<dyn std::error::Error>>(Market::parse(&Source::read(&plain)?)?));
    let market = market?;
    let (index, prover) = timed(|| Prover::new(&market, muac::now()));
    let rules: usize = market.users().map(|user| market.rules(user).len()).sum();
    println!(
        "{}: {} users, {rules} rules",
        Path::new(file).file_name().unwrap_or_default().display(),
        market.users().len()
    );
    println!("  read in {load:.1?}, indexed in {index:.1?}");

    let cases = fs::read_to_string(file.trim_end_matches(".gz").trim_end_matches("toml").to_owned() + "jsonl")
        .unwrap_or_default();
    let cases: Vec<Case> = cases.lines().map(serde_json::from_str).collect::<serde_json::Result<_>>()?;
    if !cases.is_empty() {
        loaded(&market, &prover, &cases)?;
        whole_process(plain.path(), &cases, baseline.filter(|_| market.users().len() <= 40))?;
    }
    // A relic has one holder. An ordinary card has several.
    let mut holders = vec![0; market.resources().len()];
    market.users().flat_map(|user| market.holdings(user)).for_each(|(resource, _)| holders[resource.0 as usize] += 1);
    let is_ordinary = |resource: &ResourceId| holders[resource.0 as usize] > 1;
    let ordinary: Vec<ResourceId> = market.resources().filter(is_ordinary).collect();
    if !ordinary.is_empty() {
        random_requests("any ordinary cards", &market, &prover, |_| ordinary.clone());
        let prices = |user| {
            market
                .rules(user)
                .iter()
                .flat_map(|(_, rule)| &rule.prices)
                .map(|price| price.resource)
                .filter(is_ordinary)
                .collect()
        };
        random_requests("cards that the requester's rules ask for", &market, &prover, prices);
    }
    Ok(())
}

fn loaded(market: &Market, prover: &Prover<'_>, cases: &[Case]) -> Result<()> {
    let graph = want_graph(market);
    let (mut exact, mut times, mut searches) = (0, Vec::new(), Vec::new());
    for case in cases {
        let wants: Option<Vec<_>> = case.want.iter().map(|name| market.resource(name)).collect();
        let request = Request::new(market.user(&case.user).ok_or("unknown user")?, wants.ok_or("unknown resource")?);
        exact += usize::from(match prover.fair_st(&request) {
            Answer::Found { exchange, minimal } => minimal && Some(exchange.transfers().len()) == case.transfers,
            Answer::None => case.transfers.is_none(),
            Answer::Unknown => false,
        });
        times.push(best_of(5, || prover.fair_st(&request)));
        if let Some(graph) = &graph {
            assert_eq!(shortest_cycle(market, graph, &request), case.transfers, "the plain search is wrong");
            searches.push(best_of(5, || shortest_cycle(market, graph, &request)));
        }
    }
    println!("  {exact} of {} cases exact; loaded: {}", cases.len(), summary(&times));
    if !searches.is_empty() {
        let ratio = times.iter().sum::<Duration>().div_duration_f64(searches.iter().sum());
        println!("  breadth-first search: {}; in total the prover takes {ratio:.2} times as long", summary(&searches));
    }
    Ok(())
}

fn whole_process(file: &Path, cases: &[Case], baseline: Option<&str>) -> Result<()> {
    let solve = |case: &Case| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_muac"));
        command.arg("solve").arg(file).args(["--json", "--as", &case.user]).args(&case.want).stdout(Stdio::null());
        command
    };
    let times: Vec<Duration> = cases.iter().map(|case| best_of(3, || solve(case).status())).collect();
    let mut child = solve(&cases[0]).spawn()?;
    let mut peak = 0;
    while child.try_wait()?.is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let high_water =
            status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse().ok());
        peak = high_water.unwrap_or(0_u64).max(peak);
    }
    // A shorter run may end between two looks.
    let memory =
        if times[0] > QUICK / 5 && peak > 0 { format!("; peak memory {} MB", peak / 1000) } else { String::new() };
    println!("  whole process: {}{memory}", summary(&times));
    let Some(script) = baseline else { return Ok(()) };
    let mut solver_times = Vec::new();
    for case in cases {
        let output = Command::new("python3").arg(script).arg(file).arg(&case.user).args(&case.want).output()?;
        let seconds = serde_json::from_slice::<serde_json::Value>(&output.stdout)?["solver_seconds"].as_f64();
        solver_times.push(Duration::from_secs_f64(seconds.ok_or("the baseline printed no time")?));
    }
    let ratio = solver_times.iter().sum::<Duration>().div_duration_f64(times.iter().sum());
    println!("  baseline's solver alone: {}; in total {ratio:.0} times the whole process", summary(&solver_times));
    Ok(())
}

fn random_requests(title: &str, market: &Market, prover: &Prover<'_>, choices: impl Fn(UserId) -> Vec<ResourceId>) {
    let (mut rng, users) = (fastrand::Rng::with_seed(1), market.users().collect::<Vec<_>>());
    let (mut times, mut found, mut unproved, mut unknown, mut quick) = (Vec::new(), 0, 0, 0, 0);
    while times.len() < RANDOM_REQUESTS {
        let user = users[rng.usize(..users.len())];
        let count = rng.usize(1..=3);
        let mut request = Request::new(user, rng.choose_multiple(choices(user), count));
        request.time_limit = 10 * QUICK;
        let (time, answer) = timed(|| prover.fair_st(&request));
        match answer {
            Answer::Found { minimal: false, .. } => unproved += 1,
            Answer::Unknown => unknown += 1,
            _ => (found, quick) = (found + usize::from(answer != Answer::None), quick + usize::from(time <= QUICK)),
        }
        times.push(time);
    }
    println!("  {RANDOM_REQUESTS} requests for 1 to 3 of {title}: {quick} decided in {QUICK:?}; {}", summary(&times));
    println!(
        "    after 1 s: {found} smallest exchanges, {unproved} not proved smallest, {unknown} unknown, and the rest none"
    );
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

fn timed<T>(work: impl FnOnce() -> T) -> (Duration, T) {
    let start = Instant::now();
    let result = black_box(work());
    (start.elapsed(), result)
}

fn best_of<T>(runs: usize, mut work: impl FnMut() -> T) -> Duration {
    (0..runs).map(|_| timed(&mut work).0).min().unwrap_or_default()
}

fn summary(times: &[Duration]) -> String {
    let mut times = times.to_vec();
    times.sort();
    format!("median {:.1?}, worst {:.1?}", times[times.len() / 2], times[times.len() - 1])
}
