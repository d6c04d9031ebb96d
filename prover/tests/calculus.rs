//! The kernel, the expansion of exchanges, and the decision procedure.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod naive;
mod support;

use std::cell::Cell;
use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use muac_prover::calculus::{
    Atom, Cut, Decision, Derivation, Implication, Inference, Judgement, Multiset, Omega, ProveError, Sequent, Step,
    Theta, compile, expand, prove, try_prove,
};
use muac_prover::text::Source;
use muac_prover::{Exchange, Market, UserId};
use muac_reference::strategy::seeded;
use muac_reference::{Planted, Shape, User, World, mutate, planted};
use muac_verifier::{Proof, Submission, verify};
use proptest::prelude::*;
use support::{CARD_GAME, NOW, decided, market, request};

const SHAPE: Shape = Shape { users: 3, resources: 3, rules: 0, now: NOW };
const PATIENCE: Duration = Duration::from_secs(60);

fn sequent(text: &str) -> Sequent {
    Sequent::parse(&Source::new("sequent", text)).unwrap_or_else(|problems| panic!("{problems}"))
}

fn is_provable(sequent: &Sequent, cut: Cut) -> bool {
    match prove(sequent, cut, PATIENCE) {
        Decision::Provable(derivation) => {
            assert!(derivation.check().is_ok_and(|needed| needed <= cut));
            assert_eq!(derivation.conclusion(), Some(&Judgement::Linear(sequent.clone())));
            true
        }
        Decision::NotProvable => false,
        Decision::Unknown => panic!("undecided: {sequent}"),
    }
}

/// Without the cut, and with it.
fn verdicts(text: &str) -> [bool; 2] {
    [Cut::Forbidden, Cut::Allowed].map(|cut| is_provable(&sequent(text), cut))
}

fn root(derivation: &Derivation) -> &Sequent {
    let Some(Judgement::Linear(root)) = derivation.conclusion() else { panic!("no linear root") };
    root
}

#[test]
fn the_circular_exchange_expands_to_the_derivation_in_the_docs() {
    let market = market(CARD_GAME);
    let exchange = decided(&market, &request(&market, "alice", &["heavy_weapon"])).unwrap();
    let derivation = expand(&market, &exchange).unwrap();
    assert_eq!(derivation.check(), Ok(Cut::Forbidden));
    let expected = "
        T -> G((heavy_weapon@carl -o heavy_weapon@alice) -oo (spell_book@alice -o spell_book@bob)),
        T -> G((spell_book@alice -o spell_book@bob) -oo (light_weapon@bob -o light_weapon@carl)),
        T -> G((light_weapon@bob -o light_weapon@carl) -oo (heavy_weapon@carl -o heavy_weapon@alice));
        spell_book@alice, light_weapon@bob, heavy_weapon@carl |- heavy_weapon@alice * spell_book@bob * light_weapon@carl";
    assert_eq!(*root(&derivation), sequent(expected));
    let uses = |rule| derivation.steps.iter().filter(|step| step.rule == rule).count();
    assert_eq!(
        [Inference::LImpliesLeft, Inference::GLeftTheta, Inference::ContractSplit, Inference::ContractLeft].map(uses),
        [3, 3, 2, 1]
    );
    assert!(is_provable(&compile(&market, NOW, exchange.transfers()).unwrap(), Cut::Forbidden));
}

const PASSED_ON: &str = "G(I -oo (r@alice -o r@bob)), G(I -oo (r@bob -o r@carl)); r@alice |- r@carl";

#[test]
fn two_computations_need_the_cut() {
    assert_eq!(verdicts(PASSED_ON), [false, true]);
    let broker = "
        G((s@bob -o s@alice) -oo (r@alice -o r@bob)), G((s@carl -o s@bob) -oo (r@bob -o r@carl)),
        G((r@bob -o r@carl) -oo (s@carl -o s@bob)), G(I -oo (s@bob -o s@alice)); r@alice, s@carl |- r@carl * s@alice";
    assert_eq!(verdicts(broker), [false, true]);
}

#[test]
fn a_move_above_a_move_is_a_valid_step_that_counts_as_a_cut() {
    let Decision::Provable(mut derivation) = prove(&sequent("G(r@a -o r@b); r@a |- r@b"), Cut::Forbidden, PATIENCE)
    else {
        panic!()
    };
    let onward = Multiset::of(Multiset::of(Implication { from: Atom::new("r", "b"), to: Atom::new("r", "c") }));
    let conclusion = Judgement::Linear(Sequent { delta: onward, ..sequent("G(r@a -o r@b); r@a |- r@c") });
    derivation.steps.push(Step { rule: Inference::LolliLeft, premises: vec![derivation.steps.len() - 1], conclusion });
    assert_eq!(derivation.check(), Ok(Cut::Allowed));
}

#[test]
fn linear_logic_cannot_express_a_contract() {
    let (there, back) = ("(r@u -o r@v)", "(s@v -o s@u)");
    let holds = |omega: String| verdicts(&format!("{omega}; r@u, s@v |- s@u * r@v"));
    assert_eq!(holds(format!("G({there} -oo {back}), G({back} -oo {there})")), [true; 2]);
    assert_eq!(holds(format!("G({there} -oo {back})")), [false; 2]);
    // No formula without -oo can stand in for the second contract: it is too weak, or it works alone.
    assert_eq!(holds(format!("G({there} -oo {back}), G({there})")), [false; 2]);
    assert_eq!(holds(format!("G({there} -oo {back}), G({back}) -> G({there})")), [false; 2]);
    assert_eq!(holds(format!("G({there} * {back})")), [true; 2]);
}

#[test]
fn knowledge_is_intuitionistic() {
    let is_valid = |formula: &str| verdicts(&format!("({formula}) -> G(a@x -o b@x); a@x |- b@x")) == [true; 2];
    assert!(!is_valid("((p -> q) -> p) -> p"));
    assert!(is_valid("((((p -> q) -> p) -> p) -> q) -> q"));
    assert!(is_valid("(p(a) & q(a, b) -> r) -> q(a, b) -> p(a) -> r & T"));
    assert!(!is_valid("(p -> q) -> (q -> p) -> p"));
    assert!(is_valid("G((a@x -o a@y) * (b@x -o b@y)) -> G(I * (b@x -o b@y) * (a@x -o a@y))"));
}

#[test]
fn counts_that_could_grow_for_ever_are_decided() {
    // Tokens go back and forth only in pairs, so a single one can never get across.
    let pairs = "G((a@x -o a@y) * (b@x -o b@y)), G((a@x -o a@y) * (b@y -o b@x)), G((a@y -o a@x) * (a@y -o a@x)); a@x, a@x, b@x |-";
    assert_eq!(verdicts(&format!("{pairs} a@x * a@y * b@x")), [false; 2]);
    assert_eq!(verdicts(&format!("{pairs} a@y * a@y * b@x")), [false, true]);
    assert_eq!(verdicts("G((a@x -o a@y) * (b@x -o b@y) * (b@y -o b@x)); a@x |- a@y"), [false; 2]);
}

/// Each of `depth` contracts asks twice for what the next one promises. The last promise is a gift, if `has_gift`.
fn doubling(depth: usize, has_gift: bool) -> Sequent {
    let step = |n: usize| format!("(r{n}@a -o r{n}@b)");
    let level = |n: usize| format!("G({0} * {0} -oo {1}), G(r{n}@b -o r{n}@a), ", step(n), step(n - 1));
    let (omega, rest): (String, String) = (1..=depth).map(|n| (level(n), format!(" * r{n}@a"))).unzip();
    let last = if has_gift { format!("G(I -oo {})", step(depth)) } else { "T".to_owned() };
    sequent(&format!("{omega}{last}; r0@a{rest} |- r0@b{rest}"))
}

#[test]
fn a_no_never_rests_on_the_size_of_the_counts() {
    let verdict = |sequent: &Sequent| try_prove(sequent, Cut::Allowed, PATIENCE);
    assert!(is_provable(&doubling(6, true), Cut::Allowed));
    let given = sequent(include_str!("faults/doubling-31.muacl"));
    assert_eq!(prove(&given, Cut::Allowed, PATIENCE), Decision::Unknown);
    assert!(matches!(verdict(&given), Err(ProveError::TooLarge)));
    // Past what 32, 64 and 128 bits hold, and past the range of a floating-point number's precision.
    for depth in [20, 33, 54, 65, 130] {
        assert!(matches!(verdict(&doubling(depth, true)), Err(ProveError::TooLarge)), "{depth}");
        assert!(matches!(verdict(&doubling(depth, false)), Ok(Decision::NotProvable)), "{depth}");
    }
}

#[test]
fn a_choice_expands_to_the_resource_that_was_picked() {
    let market = market("users.ann = { holds.cap = 1, rules = 'Gives(Me, pin | cap, u) :-' }\nusers.ben.holds.gem = 0");
    let (ann, ben) = (market.user("ann").unwrap(), market.user("ben").unwrap());
    let expanded = |resource: &str, market: &Market| {
        let transfer = muac_prover::Transfer { from: ann, resource: market.resource(resource).unwrap(), to: ben };
        let (rule, promises) = (Some(muac_prover::RuleId(0)), vec![0]);
        let instance = muac_prover::Justification { owner: ann, rule, promises, payments: vec![], witnesses: vec![] };
        expand(market, &Exchange::new(vec![transfer], vec![instance])).filter(|it| it.check().is_ok())
    };
    let expected = sequent("T -> G(I -oo (cap@ann -o cap@ben)); cap@ann |- cap@ben");
    assert_eq!(*root(&expanded("cap", &market).unwrap()), expected);
    let mut richer = market.clone();
    richer.set_holding(ann, market.resource("gem").unwrap(), 1);
    assert_eq!(expanded("gem", &richer), None);
}

#[test]
fn the_cap_on_transfers_does_not_apply() {
    let step = |n: usize| format!("(r{0}@u{0} -o r{0}@u{1})", n % 300, (n + 1) % 300);
    let list = |item: &dyn Fn(usize) -> String, separator| (0..300).map(item).collect::<Vec<_>>().join(separator);
    let omega = list(&|n| format!("G({} -oo {})", step(n), step(n + 1)), ", ");
    let (start, goal) = (list(&|n| format!("r{n}@u{n}"), ", "), list(&|n| format!("r{n}@u{}", (n + 1) % 300), " * "));
    assert!(is_provable(&sequent(&format!("{omega}; {start} |- {goal}")), Cut::Forbidden));
}

#[test]
fn both_notations_parse_and_bad_sequents_are_refused() {
    assert_eq!(
        sequent("⊤ ∧ p(a) → G((a@x ⊸ a@y) ⊸⊸ I); a@x ⊗ b@y ⊢ I"),
        sequent("T & p(a) -> G(a@x -o a@y -oo I); b@y * a@x |- I")
    );
    let refusal = |text: &str| Sequent::parse(&Source::new("s", text)).unwrap_err().to_string();
    assert!(refusal("; a@x -o a@y, a@x |- a@y").starts_with("s:1:3: in an initial sequent"));
    assert!(refusal("G(p); |- I").contains("expected an exchange"));
    assert!(refusal("p; a@x").contains("expected `,` or `|-`, found the end"));
    assert!(refusal(&format!("{}p{} |- I", "(".repeat(40_000), ")".repeat(40_000))).contains("nest at most 200"));
    assert!(refusal(&format!("{}p |- I", "p -> ".repeat(40_000))).contains("nest at most 1000"));
    assert!(refusal(&"(".repeat(1_000_000)).contains("at most 100000"));
    assert_eq!(verdicts(&format!("p, {}G(a@x -o a@y); a@x |- a@y", "p -> ".repeat(999))), [true; 2]);
}

#[test]
fn names_stay_text_in_latex() {
    let Decision::Provable(derivation) =
        prove(&sequent(r#""\\input{x}%"@"$_名" |- "\\input{x}%"@"$_名""#), Cut::Forbidden, PATIENCE)
    else {
        panic!()
    };
    let latex = derivation.to_latex();
    assert!(
        latex.contains(r"{\char92}input{\char123}x{\char125}{\char37}")
            && latex.contains(r"{\char36}{\char95}[U+540D]"),
        "{latex}"
    );
}

#[test]
fn the_decision_agrees_with_a_naive_search() {
    let (config, provable) = (seeded(600), [Cell::new(0), Cell::new(0)]);
    proptest!(config.clone(), |(sequent in naive::sequents())| {
        prop_assert_eq!(&Sequent::parse(&Source::new("printed", sequent.to_string()))?, &sequent);
        for (count, cut) in provable.iter().zip([Cut::Forbidden, Cut::Allowed]) {
            let is_use = |step: &&Step| matches!(step.rule, Inference::GLeftTheta | Inference::GLeftDelta);
            // The naive search is bounded, so it gets as many uses of G as the derivation has.
            let (decided, uses) = match prove(&sequent, cut, PATIENCE) {
                Decision::Provable(it) => (true, it.steps.iter().filter(is_use).count()),
                Decision::NotProvable => (false, 4),
                Decision::Unknown => panic!("undecided: {sequent}"),
            };
            prop_assert_eq!(decided, naive::is_provable(&sequent, cut, uses), "{:?}: {}", cut, sequent);
            count.update(|count| count + u32::from(decided));
        }
    });
    let [without, with] = provable.map(|count| f64::from(count.get()) / f64::from(config.cases));
    assert!(without > 0.1 && with > without + 0.005 && with < 0.85, "{without} {with}");
}

fn market_of(world: &World) -> Market {
    let mut market = Market::default();
    let users: Vec<UserId> = (0..world.users).map(|user| market.add_user(&format!("user{user}"))).collect();
    let id = |user: User| users[usize::from(user)];
    (0..world.resources).for_each(|resource| _ = market.add_resource(&format!("card{resource}")));
    muac_reference::ARITIES.iter().for_each(|&it| _ = market.add_predicate(&format!("relation{it}"), Some(it)));
    world.holdings.iter().for_each(|(&(user, resource), &count)| market.set_holding(id(user), resource, count));
    world.facts.iter().for_each(|(it, row)| market.add_fact(*it, &Vec::from_iter(row.iter().copied().map(id))));
    for &(owner, rule) in world.rules.keys() {
        market.put_rule(id(owner), rule, world.choice_rule(owner, rule).unwrap().map_accounts(id));
    }
    market
}

fn exchange_of(market: &Market, proof: &Proof<User>) -> Exchange {
    Exchange::from_proof(proof, |&user| market.users().nth(user.into()).unwrap()).unwrap()
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn every_accepted_proof_expands_to_a_derivation_of_its_own_sequent(case in planted(SHAPE, 1..=5), seed: u64) {
        let Planted { world, signer, proof, changes } = case;
        let (market, mut rng) = (market_of(&world), Rng::with_seed(seed));
        for attempt in 0..10 {
            let (mut proof, mut changes) = (proof.clone(), changes.clone());
            if attempt > 0 {
                mutate(&mut rng, &world, &mut proof, &mut changes);
                if verify(&mut &world, Submission { signer: &signer, now: NOW }, &proof, &changes).is_err() {
                    continue;
                }
            }
            let exchange = exchange_of(&market, &proof);
            let derivation = expand(&market, &exchange).unwrap();
            prop_assert!(derivation.check().is_ok());

            let (reduced, whole) = (root(&derivation), compile(&market, NOW, exchange.transfers()).unwrap());
            prop_assert!(reduced.omega.iter().all(|formula| whole.omega.iter().any(|it| has_conjunct(it, formula))));
            let untouched = whole.sigma.minus(&reduced.sigma).flattened();
            prop_assert!(reduced.sigma.minus(&whole.sigma).is_empty() && reduced.goal.plus(&untouched) == whole.goal);
            let offers = exchange.instances().iter().filter(|it| it.rule.is_none()).count();
            prop_assert_eq!(reduced.theta.iter().count(), offers);
            prop_assert!(attempt > 0 || offers > 0 || is_provable(&whole, Cut::Allowed));
        }
    }

    #[test]
    fn a_derivation_with_one_step_corrupted_is_refused(case in planted(SHAPE, 1..=4), sequent in naive::sequents(), seed: u64) {
        let (market, mut rng) = (market_of(&case.world), Rng::with_seed(seed));
        let mut derivations = vec![expand(&market, &exchange_of(&market, &case.proof)).unwrap()];
        if let Decision::Provable(derivation) = prove(&sequent, Cut::Allowed, PATIENCE) {
            derivations.push(derivation);
        }
        for derivation in derivations {
            for at in 0..derivation.steps.len() {
                let mut corrupted = derivation.clone();
                corrupt(&mut rng, &mut corrupted.steps[at], at + 1 == derivation.steps.len());
                prop_assert!(corrupted.check().is_err(), "step {at} as {:?} of\n{derivation}", corrupted.steps[at]);
            }
        }
    }
}

fn has_conjunct(whole: &Arc<Omega>, part: &Arc<Omega>) -> bool {
    whole == part || matches!(&**whole, Omega::And(a, b) if has_conjunct(a, part) || has_conjunct(b, part))
}

fn corrupt(rng: &mut Rng, step: &mut Step, is_root: bool) {
    let (stray, fact) = (Atom::new("stray", "x"), Arc::new(Omega::Fact("stray".into(), Vec::new())));
    let exchange = Multiset::of(Implication { from: stray.clone(), to: stray.clone() });
    match (rng.u8(..7), &mut step.conclusion) {
        (0, _) => {
            step.rule = if step.rule == Inference::ContractLeft { Inference::LWeak } else { Inference::ContractLeft }
        }
        (1, _) if step.premises.pop().is_some() => {}
        // An axiom at the root may have any Ω.
        (2, conclusion) if !is_root => *conclusion = conclusion.with_omega(conclusion.omega().with(&fact)),
        (_, Judgement::NonLinear(_, goal)) => *goal = fact,
        (3, Judgement::Linear(it)) => it.theta = it.theta.with(&Theta { price: exchange.clone(), promise: exchange }),
        (4, Judgement::Linear(it)) => it.delta = it.delta.with(&exchange),
        (5, Judgement::Linear(it)) => it.sigma = it.sigma.with(&Multiset::of(stray)),
        (_, Judgement::Linear(it)) => it.goal = it.goal.with(&stray),
    }
}

#[test]
fn the_kernel_refuses_a_contract_whose_price_is_not_promised() {
    let Decision::Provable(mut derivation) = prove(&sequent("G(a@x -o a@y); a@x |- a@y"), Cut::Forbidden, PATIENCE)
    else {
        panic!()
    };
    let promise = Multiset::of(Implication { from: Atom::new("a", "x"), to: Atom::new("a", "y") });
    for (price, is_sound) in [(promise.clone(), true), (promise.plus(&promise), false)] {
        let theta = Multiset::of(Theta { price, promise: promise.clone() });
        let last = derivation.steps.last_mut().unwrap();
        (last.rule, last.conclusion) =
            (Inference::ContractLeft, Judgement::Linear(Sequent { theta, ..sequent("a@x |- a@y") }));
        assert_eq!(derivation.check().is_ok(), is_sound);
    }
}
