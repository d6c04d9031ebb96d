//! Single changes to a live market, each for a random user.

use std::time::Duration;

use muac_prover::{LiveMarket, RuleId, UserId};

use crate::{summary, timed};

const CHANGES: usize = 2000;
/// An id that no rule of a market file has.
const NEW_RULE: RuleId = RuleId(1 << 30);

pub fn measure(live: &mut LiveMarket) {
    let market = live.market();
    let owners: Vec<UserId> = market.users().filter(|&user| !market.rules(user).is_empty()).collect();
    let predicate =
        market.predicates().max_by_key(|&it| market.arity(it)).map(|it| (it, market.arity(it).unwrap_or(1)));
    let mut rng = fastrand::Rng::with_seed(1);
    let mut user = || owners[rng.usize(..owners.len())];
    let samples: Vec<_> = (0..CHANGES).map(|_| (user(), user())).collect();
    let rule_of = |owner| market.choice_rule(owner, market.rules(owner)[0].0).unwrap();
    let mut rules: Vec<_> = samples.iter().map(|&(_, other)| rule_of(other)).collect();
    let now = live.now();
    (0..).zip(&mut rules).for_each(|(nth, rule)| rule.rule.until = Some(now + nth));

    let mut time = |what: &str, change: &dyn Fn(&mut LiveMarket, usize)| {
        let times: Vec<Duration> = (0..CHANGES).map(|nth| timed(|| change(live, nth)).0).collect();
        println!("  {what}: {}", summary(&times));
    };
    let rule_id = |nth: usize| RuleId(NEW_RULE.0 + nth as u32);
    let put = |live: &mut LiveMarket, nth: usize| live.put_rule(samples[nth].0, rule_id(nth), rules[nth].clone());
    time("setting a holding", &|live, nth| live.set_holding(samples[nth].0, rules[nth].rule.heads[0].resource, 2));
    time("adding a rule", &put);
    time("removing a rule", &|live, nth| live.remove_rule(samples[nth].0, rule_id(nth)));
    time("adding it again", &put);
    time("letting a rule lapse", &|live, nth| _ = live.advance_to(now + nth as u64 + 1));
    if let Some((predicate, arity)) = predicate {
        let row = |nth: usize| [samples[nth].1, samples[nth].0].into_iter().cycle().take(arity).collect::<Vec<_>>();
        time("adding a fact", &|live, nth| live.add_fact(predicate, &row(nth)));
        time("removing a fact", &|live, nth| live.remove_fact(predicate, &row(nth)));
    }
    time("adding a user", &|live, nth| _ = live.add_user(&format!("newcomer {nth}")));
}
