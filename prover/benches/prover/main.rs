//! Times the prover: `cargo bench -p muac-prover --bench prover -- [OPTION]... [MARKET]...`
//!
//! A market is `NAME.toml` or `NAME.toml.gz`, by its absolute path. Its cases, if it has any, are in `NAME.jsonl`:
//! objects with `user`, `want`, and perhaps as `transfers` the size of a smallest exchange or `null`. A market can also
//! be `KIND:USERS` or `KIND:USERS:SEED`, which is generated. The kinds are `swaps`, `bazaar`, `motley`, `shops`,
//! `counts` and `collectors`. A want list, `NAME.txt` or `NAME.txt.gz`, is imported as a market.
//!
//! | Option | Does |
//! | --- | --- |
//! | `--only PARTS` | Measures only these, with commas between: `loaded`, `busy`, `beside`, `process`, `browse`, `clear`, `changes`, `small`, `strangers`, `hard`, `methods` |
//! | `--time-limit SECONDS`, `--each` | For `busy`: another limit, and a line for each request |
//! | `--print` | Prints each market and measures nothing |
//! | `--flows SCRIPT` | Up to 300 users, also runs `SCRIPT MARKET SECONDS USER RESOURCE...`, which prints `solver_seconds` |
//! | `--baseline SCRIPT` | The same up to 40 users, as `SCRIPT MARKET USER RESOURCE...` |

#![allow(clippy::unwrap_used, reason = "a benchmark that can't run may as well panic")]

mod beside;
mod busy;
mod changes;
mod loaded;
mod markets;
mod methods;
#[path = "../outside/mod.rs"]
mod outside;
mod process;
mod small;
mod strangers;
#[path = "../../tests/support/mod.rs"]
mod support;
mod tally;

use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};
use std::{env, fs};

use muac_prover::calculus::expand;
use muac_prover::text::Source;
use muac_prover::want_list::WantList;
use muac_prover::{Answer, ClearingTerms, LiveMarket, Market, Prover, Request};
use serde_json::Value;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

static NEVER: AtomicBool = AtomicBool::new(false);

/// What is measured when no market is given.
const USUAL: [(&str, &str); 19] = [
    ("swaps:10000", "loaded,process,changes"),
    ("swaps:100000", "loaded,process"),
    ("swaps:1000000", "loaded,changes"),
    ("bazaar:200", "process,clear"),
    ("bazaar:300", "process,browse,clear"),
    ("bazaar:1000", "loaded,process,browse,clear"),
    ("motley:1000", "loaded,process,clear"),
    ("bazaar:10000", "loaded,busy,process,clear"),
    ("motley:10000", "loaded,busy,process,clear"),
    ("bazaar:100000", "loaded,beside,process"),
    ("shops:1000", "process,clear"),
    ("shops:10000", "busy,process"),
    ("shops:100000", "process"),
    ("collectors:200", "process,clear"),
    ("collectors:1000", "process,clear"),
    ("collectors:5000", "process"),
    ("collectors:50000", "process"),
    ("counts:1000", "busy"),
    ("counts:10000", "busy"),
];
/// How long a player waits for a loaded server without noticing, and how long for an exchange of dozens of transfers.
const BUSY_LIMIT: Duration = Duration::from_millis(250);
const COUNTS_LIMIT: Duration = Duration::from_secs(3);
/// Two real math trades, which are measured too if they are there.
const TRADES: [&str; 2] = ["cases/trade-2007.toml.gz", "cases/trade-2024.toml.gz"];
/// A market with counts from another generator than ours.
const COUNTS: &str = "counts/counts-1000.toml.gz";

#[derive(Default)]
struct Case {
    user: String,
    wants: Vec<String>,
    offer: Option<String>,
    pay: Option<String>,
    /// The size of a smallest exchange, or none, if that is known.
    expected: Option<Option<usize>>,
}

impl Case {
    fn parse(line: &str) -> Option<Self> {
        let case: Value = serde_json::from_str(line).ok()?;
        let wants = case["want"].as_array()?.iter().map(|it| it.as_str().map(String::from)).collect::<Option<_>>()?;
        let expected = case.get("transfers").map(|size| size.as_u64().map(|size| size as usize));
        let [offer, pay] = [&case["offer"][0], &case["pay"]].map(|it| it.as_str().map(String::from));
        Some(Self { user: case["user"].as_str()?.into(), wants, offer, pay, expected })
    }

    fn request(&self, market: &Market) -> Option<Request> {
        let wants: Option<Vec<_>> = self.wants.iter().map(|name| market.resource(name)).collect();
        let mut request = Request::new(market.user(&self.user)?, wants?);
        request.offers.extend(self.offer.as_ref().and_then(|name| market.resource(name)));
        request.pay = market.currency().parse(self.pay.as_deref().unwrap_or("0")).ok()?;
        Some(request)
    }
}

#[derive(Default)]
struct Options {
    only: Option<String>,
    prints: bool,
    lists_each: bool,
    time_limit: Option<Duration>,
    flows: Option<String>,
    baseline: Option<String>,
}

fn main() -> Result<()> {
    let (mut arguments, mut options, mut markets) = (env::args().skip(1), Options::default(), Vec::new());
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--bench" => {}
            process::SOLVE => return process::solve(&arguments.collect::<Vec<_>>()),
            "--only" => options.only = arguments.next(),
            "--print" => options.prints = true,
            "--each" => options.lists_each = true,
            "--time-limit" => {
                options.time_limit = Some(Duration::from_secs_f64(arguments.next().unwrap_or_default().parse()?));
            }
            "--flows" => options.flows = arguments.next(),
            "--baseline" => options.baseline = arguments.next(),
            unknown if unknown.starts_with('-') => return Err(format!("there is no option {unknown}").into()),
            _ => markets.push(argument),
        }
    }
    if markets.is_empty() {
        let parts = [
            ("small", small::measure as fn() -> Result<()>),
            ("strangers", strangers::beside_markets),
            ("hard", strangers::hard_markets),
            ("methods", methods::measure),
        ];
        for (_, measure) in parts.iter().filter(|it| options.only.as_ref().is_none_or(|only| only.contains(it.0))) {
            measure()?;
        }
        options.flows = options.flows.or_else(highs);
        USUAL.iter().try_for_each(|(market, parts)| measure(market, parts, &options))?;
        TRADES.into_iter().filter_map(outside::find).try_for_each(|it| measure(&it, "loaded,process", &options))?;
        outside::find(COUNTS).into_iter().try_for_each(|it| measure(&it, "busy", &options))?;
        return expansion();
    }
    markets.iter().try_for_each(|market| measure(market, "loaded,busy,beside,process,browse,clear,changes", &options))
}

/// The script that runs HiGHS, if both are there.
fn highs() -> Option<String> {
    let import = std::process::Command::new("python3").args(["-c", "import highspy"]).output();
    if !import.is_ok_and(|it| it.status.success()) {
        println!("HiGHS: skipped, since Python has no `highspy`");
        return None;
    }
    outside::find("reference/flows.py")
}

fn measure(name: &str, parts: &str, options: &Options) -> Result<()> {
    let is_chosen = |part| parts.contains(part) && options.only.as_ref().is_none_or(|only| only.contains(part));
    if !options.prints && !parts.split(',').any(is_chosen) {
        return Ok(());
    }
    let (file, cases) = prepare(name)?;
    if options.prints {
        print!("{}", fs::read_to_string(&file)?);
        return Ok(fs::remove_file(file)?);
    }
    // A vault may hold more than a command would read from one file.
    let read = || -> Result<Market> { Ok(Market::parse(&Source::decode(name, fs::read(&file)?)?)?) };
    let (reading, market) = timed(read);
    let (market, now) = (market?, 0);
    let rules: usize = market.users().map(|user| market.rules(user).len()).sum();
    println!("{}: {} users, {rules} rules", name.rsplit('/').next().unwrap_or(name), market.users().len());
    let (indexing, mut live) = timed(|| LiveMarket::new(market, now));
    let [held, peak] = ["VmRSS", "VmHWM"].map(process::memory);
    println!("  read in {reading:.1?}, indexed in {indexing:.1?}; this process holds {held} MB, and at most {peak}");
    if is_chosen("loaded") {
        loaded::measure(&live.prover(), &cases)?;
    }
    if is_chosen("busy") {
        let usual = if name.contains("counts") { COUNTS_LIMIT } else { BUSY_LIMIT };
        busy::measure(&mut live, &cases, options.time_limit.unwrap_or(usual), options)?;
    }
    if is_chosen("beside") && name.contains(':') {
        beside::measure(&file)?;
    }
    if is_chosen("process") && !cases.is_empty() {
        process::measure(&file, live.market().users().len(), &cases, options)?;
    }
    if is_chosen("browse") {
        browse(&live.prover())?;
    }
    if is_chosen("clear") {
        clear(&live.prover())?;
    }
    if is_chosen("changes") {
        changes::measure(&mut live);
    }
    Ok(fs::remove_file(file)?)
}

/// The market as a plain file of our own, and its cases.
fn prepare(name: &str) -> Result<(PathBuf, Vec<Case>)> {
    let file = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("market-{}.toml", std::process::id()));
    if let [kind, users, seed @ ..] = &name.split(':').collect::<Vec<_>>()[..] {
        let generated = markets::generate(kind, users.parse()?, seed.first().unwrap_or(&"1").parse()?);
        let (text, cases) = generated.ok_or_else(|| format!("there is no kind of market called {kind}"))?;
        fs::write(&file, text)?;
        return Ok((file, cases));
    }
    let bytes = outside::read(name)?;
    let is_want_list = name.trim_end_matches(".gz").ends_with(".txt");
    fs::write(&file, if is_want_list { WantList::import(name, bytes)?.0.to_toml().into() } else { bytes })?;
    let cases = fs::read_to_string(name.trim_end_matches(".gz").trim_end_matches("toml").to_owned() + "jsonl");
    Ok((file, cases.unwrap_or_default().lines().map(Case::parse).collect::<Option<_>>().ok_or("a case is malformed")?))
}

fn browse(prover: &Prover<'_>) -> Result<()> {
    for user in prover.market().users().take(3) {
        let (time, outcomes) = timed(|| prover.browse(&Request::new(user, []), &NEVER));
        let outcomes = outcomes?;
        let count = |answer: Answer| outcomes.iter().filter(|it| it.1.answer == answer).count();
        let (none, unknown) = (count(Answer::None), count(Answer::Unknown));
        println!(
            "  browsing: {} found, {none} none, {unknown} unknown, in {time:.1?}",
            outcomes.len() - none - unknown
        );
    }
    Ok(())
}

fn clear(prover: &Prover<'_>) -> Result<()> {
    for max_transfers in [256, 80] {
        let mut terms = ClearingTerms::default();
        terms.max_transfers = max_transfers;
        if prover.market().users().len() >= 10_000 {
            terms.time_limit = Duration::from_secs(60);
        }
        let (time, clearing) = timed(|| prover.clear(&terms, &NEVER));
        let clearing = clearing?;
        let (trades, users, verdict) =
            (clearing.trades(), clearing.users(), if clearing.optimal { "optimal" } else { "unproved" });
        println!(
            "  clearing in exchanges of up to {max_transfers}: {trades} trades of at most {}, {users} users, {verdict}, in {time:.1?}",
            clearing.at_most
        );
    }
    Ok(())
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

fn timed<T>(work: impl FnOnce() -> T) -> (Duration, T) {
    let start = Instant::now();
    let result = black_box(work());
    (start.elapsed(), result)
}

fn summary(times: &[Duration]) -> String {
    let mut times = times.to_vec();
    times.sort();
    let at = |percent: usize| {
        times.get((times.len() * percent).div_ceil(100).saturating_sub(1)).copied().unwrap_or_default()
    };
    format!("median {:.1?}, 95% in {:.1?}, worst {:.1?}", at(50), at(95), at(100))
}
