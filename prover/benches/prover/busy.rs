//! Requests within a time limit to a loaded market, whose rules change before each.

use std::time::Duration;

use muac_prover::{Answer, LiveMarket, RuleId, UserId};

use crate::{Case, NEVER, Options, Result, summary, timed};

/// Before each request, so many users take over another's rule.
const CHANGES: usize = 5;
/// An id that no rule of a market file has.
const NEW_RULE: RuleId = RuleId(1 << 30);

pub fn measure(live: &mut LiveMarket, cases: &[Case], time_limit: Duration, options: &Options) -> Result<()> {
    let market = live.market();
    let owners: Vec<UserId> = market.users().filter(|&user| !market.rules(user).is_empty()).collect();
    let (mut rng, mut times, mut proved, mut unknown) = (fastrand::Rng::with_seed(1), Vec::new(), 0, 0);
    for case in cases {
        let changed = rng.choose_multiple(owners.iter().copied(), 2 * CHANGES);
        for pair in changed.chunks_exact(2) {
            let rule = live.market().full_rule(pair[1], live.market().rules(pair[1])[0].0).ok_or("no rule")?;
            live.put_full_rule(pair[0], NEW_RULE, rule);
        }
        let Some(mut request) = case.request(live.market()) else { continue };
        request.time_limit = time_limit;
        let (time, outcome) = timed(|| live.prover().search(&request, &NEVER, |_| {}));
        let outcome = outcome?;
        proved += usize::from(matches!(outcome.answer, Answer::None | Answer::Found { minimal: true, .. }));
        unknown += usize::from(outcome.answer == Answer::Unknown);
        times.push(time);
        if options.lists_each {
            let size = outcome.exchange().map(|it| it.transfers().len());
            println!("    {} {:?}: {size:?}, at least {}, in {time:.1?}", case.user, case.wants, outcome.at_least);
        }
        changed.into_iter().for_each(|user| live.remove_rule(user, NEW_RULE));
    }
    println!(
        "  while rules change, within {time_limit:?}: {proved} of {} proved, {unknown} unknown; {}",
        times.len(),
        summary(&times)
    );
    Ok(())
}
