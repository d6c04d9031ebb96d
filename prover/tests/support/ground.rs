//! The plain integer program of a market, solved by `microlp`. It shares no code with the prover's own.

use std::collections::{BTreeMap, BTreeSet};

use microlp::{ComparisonOp, OptimizationDirection, Problem, Variable};
use muac_prover::{ChoiceRule, Market, Request, ResourceId, RuleId, Transfer, UserId};
use muac_verifier::Term;

use super::NOW;

/// A rule with a user for every variable and a resource for every atom.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instance {
    pub rule: (UserId, RuleId),
    pub limit: Option<u32>,
    pub heads: Vec<Transfer>,
    pub body: Vec<Transfer>,
}

/// Every instance, or only those whose prices some instance promises.
pub fn instances(market: &Market, only_payable: bool) -> Vec<Instance> {
    let mut all = BTreeSet::new();
    for (owner, id) in market.users().flat_map(|owner| market.rules(owner).iter().map(move |rule| (owner, rule.0))) {
        let rule = market.choice_rule(owner, id).unwrap();
        let variables: BTreeSet<Term> = rule.rule.terms().filter(|term| matches!(term, Term::Variable(_))).collect();
        let atoms = 0..rule.rule.heads.len() + rule.rule.prices.len();
        let all_picks = product(atoms.map(|atom| rule.choices(atom).collect()));
        for users in product(variables.iter().map(|_| market.users().collect())) {
            let binding = variables.iter().copied().zip(users).collect();
            all.extend(all_picks.iter().filter_map(|picks| instance(market, (owner, id), &rule, &binding, picks)));
        }
    }
    loop {
        let promised: BTreeSet<Transfer> = all.iter().flat_map(|it: &Instance| it.heads.clone()).collect();
        if !only_payable || all.extract_if(.., |it| it.body.iter().any(|price| !promised.contains(price))).count() == 0
        {
            return all.into_iter().collect();
        }
    }
}

fn product<T: Copy>(lists: impl Iterator<Item = Vec<T>>) -> Vec<Vec<T>> {
    lists.fold(vec![vec![]], |rows, list| {
        rows.iter().flat_map(|row| list.iter().map(|&it| [&row[..], &[it]].concat())).collect()
    })
}

fn instance(
    market: &Market,
    key: (UserId, RuleId),
    rule: &ChoiceRule<UserId>,
    binding: &BTreeMap<Term, UserId>,
    picks: &[ResourceId],
) -> Option<Instance> {
    let rule = &rule.rule;
    let user = |term| match term {
        Term::Me => key.0,
        Term::Named(index) => rule.named[usize::from(index)],
        Term::Variable(_) => binding[&term],
    };
    let copies = |giver, &resource, receiver, count: u16| {
        vec![Transfer { from: user(giver), resource, to: user(receiver) }; count.into()]
    };
    let heads = rule.heads.iter().zip(picks).flat_map(|(it, pick)| copies(Term::Me, pick, it.receiver, it.count));
    let prices = rule.prices.iter().zip(&picks[rule.heads.len()..]);
    let body = prices.flat_map(|(it, pick)| copies(it.giver, pick, it.receiver, it.count));
    let instance = Instance { rule: key, limit: rule.limit, heads: heads.collect(), body: body.collect() };
    let is_fact = |predicate, terms: &[Term]| {
        market.facts(predicate).any(|row| row.iter().copied().eq(terms.iter().copied().map(user)))
    };
    let is_sound = !rule.has_lapsed(NOW)
        && instance.heads.iter().chain(&instance.body).all(|it| it.from != it.to)
        && instance.body.iter().all(|it| it.from != key.0)
        && rule.guards.iter().all(|guard| is_fact(guard.predicate, &guard.arguments));
    is_sound.then_some(instance)
}

type Sum = BTreeMap<Variable, f64>;

/// The fewest transfers that meet a request to gain, with no offers.
pub fn smallest(market: &Market, instances: &[Instance], request: &Request) -> Option<usize> {
    let most = request.max_transfers as f64;
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let add_count = |it: &Instance| problem.add_integer_var(it.heads.len() as f64, (0, request.max_transfers as i32));
    let counts: Vec<Variable> = instances.iter().map(add_count).collect();
    let sum = |weight: &dyn Fn(&Instance) -> f64| -> Sum {
        counts.iter().zip(instances).map(|(&count, it)| (count, weight(it))).filter(|term| term.1 != 0.0).collect()
    };
    let among = |transfers: &[Transfer], test: &dyn Fn(&Transfer) -> bool| {
        transfers.iter().filter(|it| test(it)).count() as f64
    };
    let at_least = |problem: &mut Problem, sum: Sum, least: f64| problem.add_constraint(sum, ComparisonOp::Ge, least);

    at_least(&mut problem, sum(&|it| -(it.heads.len() as f64)), -most);
    for price in instances.iter().flat_map(|it| &it.body).collect::<BTreeSet<_>>() {
        at_least(
            &mut problem,
            sum(&|it| among(&it.heads, &|it| it == price) - among(&it.body, &|it| it == price)),
            0.0,
        );
    }
    for (rule, limit) in instances.iter().filter_map(|it| Some((it.rule, it.limit?))).collect::<BTreeSet<_>>() {
        at_least(&mut problem, sum(&|it| -f64::from(it.rule == rule)), -f64::from(limit));
    }
    for (user, resource) in market.users().flat_map(|user| market.resources().map(move |resource| (user, resource))) {
        let wanted = request.wants.iter().filter(|&&it| (request.user, it) == (user, resource)).count() as f64;
        let gain = sum(&|it| {
            among(&it.heads, &|it| (it.to, it.resource) == (user, resource))
                - among(&it.heads, &|it| (it.from, it.resource) == (user, resource))
        });
        match (gain.is_empty(), wanted > 0.0) {
            (true, true) => return None,
            (true, false) => {}
            (false, true) => at_least(&mut problem, gain, wanted),
            (false, false) => at_least(&mut problem, gain, -f64::from(market.holding(user, resource))),
        }
    }
    loop {
        let outcome = match problem.solve() {
            Err(microlp::Error::Infeasible) => return None,
            outcome => outcome.unwrap(),
        };
        let values = outcome.solution().unwrap().iter().map(|(_, value)| value.round() as usize);
        let transfers: Vec<Transfer> = values.zip(instances).flat_map(|(count, it)| it.heads.repeat(count)).collect();
        let Some((resource, stuck)) = stranded(market, &transfers) else { return Some(transfers.len()) };
        let leaves = |it: &Transfer| it.resource == resource && stuck.contains(&it.from);
        let enters = |it: &Transfer| it.resource == resource && !leaves(it) && stuck.contains(&it.to);
        at_least(&mut problem, sum(&|it| most * among(&it.heads, &enters) - among(&it.heads, &leaves)), 0.0);
    }
}

/// A resource, and users who give it though no copy reaches them.
fn stranded(market: &Market, transfers: &[Transfer]) -> Option<(ResourceId, Vec<UserId>)> {
    let mut waiting = transfers.to_vec();
    let mut reached = BTreeSet::new();
    while let Some(at) = waiting
        .iter()
        .position(|it| market.holding(it.from, it.resource) > 0 || reached.contains(&(it.from, it.resource)))
    {
        let transfer = waiting.swap_remove(at);
        reached.insert((transfer.to, transfer.resource));
    }
    let resource = waiting.first()?.resource;
    Some((resource, waiting.iter().filter(|it| it.resource == resource).map(|it| it.from).collect()))
}
