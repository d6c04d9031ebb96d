//! Requests by a process of their own, which reads the market, indexes it and searches, all within the time limit.

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs};

use muac_prover::text::Source;
use muac_prover::{Answer, Market, Prover, Request};
use serde_json::{Value, json};

use crate::{Case, NEVER, Options, Result, summary, timed};

/// The option by which the benchmark starts itself, followed by `FILE SECONDS OFFER PAY USER RESOURCE...`.
pub const SOLVE: &str = "--solve";

/// What the search gets however long reading took, as on the command line.
const LEAST_TIME: Duration = Duration::from_millis(50);

pub fn solve(arguments: &[String]) -> Result<()> {
    let (started, [file, seconds, offer, pay, user, wants @ ..]) = (Instant::now(), arguments) else {
        return Err("too few arguments".into());
    };
    let mut market = Market::parse(&Source::read(Path::new(file))?)?;
    // A small market may have no copy of a card that somebody wishes for.
    wants.iter().for_each(|want| _ = market.resource(want).unwrap_or_else(|| market.add_resource(want)));
    let [offer, pay] = [offer, pay].map(|it| (!it.is_empty()).then(|| it.clone()));
    let case = Case { user: user.clone(), wants: wants.to_vec(), offer, pay, expected: None };
    let (mut request, prover) = (case.request(&market).ok_or("an unknown name")?, Prover::new(&market, 0));
    request.time_limit = Duration::from_secs(seconds.parse()?).saturating_sub(started.elapsed()).max(LEAST_TIME);
    let outcome = prover.search(&request, &NEVER, |_| {})?;
    let is_proved = matches!(outcome.answer, Answer::None | Answer::Found { minimal: true, .. });
    let size = outcome.exchange().map(|exchange| exchange.transfers().len());
    println!("{}", json!({"size": size, "proved": is_proved, "megabytes": memory("VmHWM")}));
    // As the command line does, it leaves the market for the system to free.
    std::process::exit(0)
}

/// A figure of this process in megabytes, or 0 where the system doesn't tell.
pub fn memory(field: &str) -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes = |line: &str| line.strip_prefix(field)?.split_whitespace().nth(1)?.parse::<u64>().ok();
    status.lines().find_map(kilobytes).unwrap_or(0) / 1000
}

fn run(command: &mut Command, case: &Case) -> Result<(Duration, Value)> {
    let (time, output) = timed(|| command.arg(&case.user).args(&case.wants).output());
    let output = output?;
    Ok((
        time,
        serde_json::from_slice(&output.stdout).map_err(|_| String::from_utf8_lossy(&output.stderr).into_owned())?,
    ))
}

pub fn measure(file: &Path, users: usize, cases: &[Case], options: &Options) -> Result<()> {
    let mut runs: Vec<(Duration, Value)> = vec![(Duration::MAX, Value::Null); cases.len()];
    for limit in [Duration::from_secs(1), Request::DEFAULT_TIME_LIMIT] {
        // What ended before a shorter limit would end the same way again.
        for (case, last) in cases.iter().zip(&mut runs).filter(|(_, last)| last.0 >= Duration::from_secs(1)) {
            let terms = [&case.offer, &case.pay].map(|it| it.as_deref().unwrap_or(""));
            *last = run(
                Command::new(env::current_exe()?).arg(SOLVE).arg(file).arg(limit.as_secs().to_string()).args(terms),
                case,
            )?;
        }
        report(limit, cases, &runs);
        if runs.iter().all(|run| run.0 < limit) {
            break;
        }
    }
    let peers = [(&options.flows, 300, Some("60")), (&options.baseline, 40, None)];
    for (script, seconds) in
        peers.into_iter().filter(|peer| users <= peer.1).filter_map(|peer| Some((peer.0.as_ref()?, peer.2)))
    {
        let solver_time = |case| {
            let (_, answer) = run(Command::new("python3").arg(script).arg(file).args(seconds), case)?;
            Ok(Duration::from_secs_f64(answer["solver_seconds"].as_f64().ok_or("the script printed no time")?))
        };
        let times: Vec<Duration> = cases.iter().map(solver_time).collect::<Result<_>>()?;
        let ratio = times.iter().sum::<Duration>().div_duration_f64(runs.iter().map(|run| run.0).sum());
        println!("  HiGHS alone: {}; in total {ratio:.0} times the whole process", summary(&times));
    }
    Ok(())
}

fn report(limit: Duration, cases: &[Case], runs: &[(Duration, Value)]) {
    let size = |answer: &Value| answer["size"].as_u64().map(|size| size as usize);
    let proved: Vec<_> = cases.iter().zip(runs).filter(|(_, run)| run.1["proved"] == true).collect();
    let known = proved.iter().filter_map(|(case, run)| Some(case.expected? == size(&run.1)));
    let unknown = runs.iter().filter(|run| run.1["proved"] == false && size(&run.1).is_none()).count();
    let peak = runs.iter().filter_map(|run| run.1["megabytes"].as_u64()).max().unwrap_or(0);
    println!(
        "  whole process, within {limit:?}: {} of {} proved, {unknown} unknown; {} as expected, {} not; {}; peak {peak} MB",
        proved.len(),
        cases.len(),
        known.clone().filter(|&is_right| is_right).count(),
        known.filter(|&is_right| !is_right).count(),
        summary(&runs.iter().map(|run| run.0).collect::<Vec<_>>()),
    );
}
