//! The kernel, the expansion of exchanges, and the decision procedure.

mod naive;
mod support;

use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use muac_prover::calculus::{
    Atom, Cut, Decision, Derivation, Implication, Inference, Judgement, Multiset, Omega, Sequent, Step, Theta, compile,
    expand, prove,
};
use muac_prover::text::Source;
use muac_prover::{Exchange, UserId};
use muac_reference::{User, mutate};
use muac_verifier::{Submission, verify};
use support::{CARD_GAME, Case, NOW, cases, decided, honest, market, request, user};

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
    let mut provable = [0; 2];
    for seed in 0..cases(600) {
        let sequent = naive::random_sequent(&mut Rng::with_seed(seed));
        assert_eq!(Sequent::parse(&Source::new("printed", sequent.to_string())).as_ref(), Ok(&sequent));
        for (count, cut) in provable.iter_mut().zip([Cut::Forbidden, Cut::Allowed]) {
            // The naive search is bounded, so it gets as many uses of G as the derivation has.
            let (decided, uses) = match prove(&sequent, cut, PATIENCE) {
                Decision::Provable(it) => (
                    true,
                    it.steps
                        .iter()
                        .filter(|it| matches!(it.rule, Inference::GLeftTheta | Inference::GLeftDelta))
                        .count(),
                ),
                Decision::NotProvable => (false, 4),
                Decision::Unknown => panic!("seed {seed}: undecided: {sequent}"),
            };
            assert_eq!(decided, naive::is_provable(&sequent, cut, uses), "seed {seed}, {cut:?}: {sequent}");
            *count += u64::from(decided);
        }
    }
    assert!(
        provable[0] > cases(60) && provable[1] > provable[0] + cases(5) && provable[1] < cases(500),
        "{provable:?}"
    );
}

#[test]
fn every_accepted_proof_expands_to_a_derivation_of_its_own_sequent() {
    for (seed, Case { mut rng, world, market, request }, exchange) in honest(cases(200)) {
        let signer = request.user.index() as User;
        for attempt in 0..30 {
            let (mut proof, mut changes) = exchange.proof(|user: UserId| user.index() as User);
            if attempt > 0 {
                mutate(&mut rng, &world, &mut proof, &mut changes);
            }
            if verify(&mut &world, Submission { signer: &signer, now: NOW }, &proof, &changes).is_err() {
                continue;
            }
            let exchange = Exchange::from_proof(&proof, |&it| user(&market, it)).unwrap();
            let derivation = expand(&market, &exchange).unwrap_or_else(|| panic!("seed {seed}"));
            assert!(derivation.check().is_ok(), "seed {seed}");

            let (reduced, whole) = (root(&derivation), compile(&market, NOW, exchange.transfers()).unwrap());
            assert!(
                reduced.omega.iter().all(|formula| whole.omega.iter().any(|it| has_conjunct(it, formula))),
                "seed {seed}"
            );
            let untouched = whole.sigma.minus(&reduced.sigma).flattened();
            assert!(
                reduced.sigma.minus(&whole.sigma).is_empty() && reduced.goal.plus(&untouched) == whole.goal,
                "seed {seed}"
            );
            assert_eq!(
                reduced.theta.iter().count(),
                exchange.instances().iter().filter(|it| it.rule.is_none()).count()
            );
        }
    }
}

fn has_conjunct(whole: &Arc<Omega>, part: &Arc<Omega>) -> bool {
    whole == part || matches!(&**whole, Omega::And(a, b) if has_conjunct(a, part) || has_conjunct(b, part))
}

#[test]
fn a_derivation_with_one_step_corrupted_is_refused() {
    let expanded = honest(cases(100)).map(|(_, case, exchange)| expand(&case.market, &exchange).unwrap());
    let decided =
        (0..cases(400)).map(|seed| prove(&naive::random_sequent(&mut Rng::with_seed(seed)), Cut::Allowed, PATIENCE));
    let decided = decided
        .filter_map(|decision| if let Decision::Provable(derivation) = decision { Some(derivation) } else { None });
    let mut rng = Rng::with_seed(1);
    for derivation in expanded.chain(decided) {
        for at in 0..derivation.steps.len() {
            let mut corrupted = derivation.clone();
            corrupt(&mut rng, &mut corrupted.steps[at], at + 1 == derivation.steps.len());
            assert!(corrupted.check().is_err(), "step {at} as {:?} of\n{derivation}", corrupted.steps[at]);
        }
    }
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
