//! One spelling for all rules that say the same.

use muac_verifier::{
    Alternatives, Amount, AtomAmount, ChoiceRule, FullRule, Guard, Head, MAX_VARIABLES, PredicateId, Price, ResourceId,
    Rule, Term,
};
use smallvec::{SmallVec, smallvec};

use crate::market::atom::{Atom, Cards, RuleRef, Side};
use crate::market::guard_form::GuardForm;

/// An atom or a guard.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Conjunct<'r> {
    label: Content<'r>,
    terms: SmallVec<[Term; 8]>,
}

/// What a part says besides its terms. Atoms have their first card, their count, their other cards and their amounts.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Content<'r> {
    Head(ResourceId, u16, &'r [ResourceId], Vec<Amount>),
    Price(ResourceId, u16, &'r [ResourceId], Vec<Amount>),
    Guard(PredicateId),
}

/// For each variable, how many others are known to sort before it. Variables of equal rank aren't told apart yet.
type Ranks = [u8; MAX_VARIABLES];

/// The [valid](ChoiceRule::validate) rule with its atoms, guards, accounts and variables in a standard order.
///
/// Rules with equal normal forms mean the same. Rules that differ only in those orders and in their variables' names
/// have equal normal forms, but for contrived ones in which unlike variables all occur in like patterns.
pub fn normal_form<A: Ord + Clone>(rule: &ChoiceRule<A>) -> ChoiceRule<A> {
    normalize(rule.into()).choices
}

/// As [`normal_form`], for a rule that may have money.
pub fn full_normal_form<A: Ord + Clone>(rule: &FullRule<A>) -> FullRule<A> {
    normalize(rule.into())
}

fn normalize<A: Ord + Clone>(rule: RuleRef<'_, A>) -> FullRule<A> {
    let mut named = rule.rule.named.clone();
    named.sort();
    named.dedup();
    let mut parts = parts(&rule);
    for term in parts.iter_mut().flat_map(|part| &mut part.terms) {
        if let Term::Named(index) = term {
            *index = named.partition_point(|account| *account < rule.rule.named[usize::from(*index)]) as u8;
        }
    }
    sort(&mut parts);
    number_variables(&mut parts);

    let (limit, until) = (rule.rule.limit, rule.rule.until);
    let mut rule = ChoiceRule::from(Rule { heads: vec![], prices: vec![], guards: vec![], named, limit, until });
    let mut amounts = Vec::new();
    for (atom, Conjunct { label, terms }) in (0..).zip(parts) {
        match label {
            Content::Head(resource, count, ..) => rule.rule.heads.push(Head { count, resource, receiver: terms[0] }),
            Content::Price(resource, count, ..) => {
                rule.rule.prices.push(Price { giver: terms[0], count, resource, receiver: terms[1] });
            }
            Content::Guard(predicate) => rule.rule.guards.push(Guard { predicate, arguments: terms.into_vec() }),
        }
        if let Content::Head(.., others, own) | Content::Price(.., others, own) = label {
            rule.alternatives.extend((!others.is_empty()).then(|| Alternatives { atom, resources: others.to_vec() }));
            amounts.extend(own.into_iter().map(|amount| AtomAmount { atom, amount }));
        }
    }
    FullRule { choices: rule, amounts }
}

fn parts<'r, A>(whole: &RuleRef<'r, A>) -> Vec<Conjunct<'r>> {
    let atom = |Atom { side, giver, count, receiver, cards: Cards { first, others }, amounts }| {
        let amounts = amounts.iter().map(|it| it.amount).collect();
        match side {
            Side::Head => Conjunct { label: Content::Head(first, count, others, amounts), terms: smallvec![receiver] },
            Side::Price => {
                Conjunct { label: Content::Price(first, count, others, amounts), terms: smallvec![giver, receiver] }
            }
        }
    };
    // The signer's predicate sorts last, which is where its guard must stand.
    let guard = |form| match form {
        GuardForm::Fact(predicate, terms) => Conjunct { label: Content::Guard(predicate), terms: terms.into() },
        GuardForm::Signer(&signer) => Conjunct { label: Content::Guard(PredicateId::SIGNS), terms: smallvec![signer] },
    };
    whole.atoms().map(atom).chain(whole.rule.guards.iter().map(GuardForm::of).map(guard)).collect()
}

/// Sorts by what doesn't depend on the variables' names. Ties are broken by where else the variables occur, which is
/// the colour refinement of graph isomorphism.
fn sort(parts: &mut [Conjunct<'_>]) {
    let mut ranks = [0; MAX_VARIABLES];
    loop {
        parts.sort_by_key(|part| part.ranked(&ranks));
        if parts.windows(2).all(|pair| pair[0] == pair[1] || pair[0].ranked(&ranks) != pair[1].ranked(&ranks)) {
            return;
        }
        ranks = refined(parts, &ranks);
    }
}

/// Ranks that tell at least one more pair of variables apart. Two of those in the sorted `parts` must be of equal rank.
fn refined(parts: &[Conjunct<'_>], ranks: &Ranks) -> Ranks {
    let mut traits = ranks.map(|rank| (rank, Vec::new()));
    for (group, alike) in parts.chunk_by(|a, b| a.ranked(ranks) == b.ranked(ranks)).enumerate() {
        for (position, term) in alike.iter().flat_map(|part| part.terms.iter().enumerate()) {
            if let Term::Variable(index) = *term {
                traits[usize::from(index)].1.push((group, position));
            }
        }
    }
    traits.iter_mut().for_each(|(_, occurrences)| occurrences.sort_unstable());
    let used = || (0..MAX_VARIABLES).filter(|&variable| !traits[variable].1.is_empty());
    let mut next = *ranks;
    used().for_each(|variable| next[variable] = used().filter(|&it| traits[it] < traits[variable]).count() as u8);
    if next == *ranks {
        // The variables of one rank occur alike, so any of them may go first.
        let peers = |variable: usize| used().filter(move |&it| it != variable && ranks[it] == ranks[variable]);
        let first = used().filter(|&variable| peers(variable).next().is_some()).min_by_key(|&variable| ranks[variable]);
        first.into_iter().flat_map(peers).for_each(|peer| next[peer] += 1);
    }
    next
}

fn number_variables(parts: &mut [Conjunct<'_>]) {
    let (mut numbers, mut count) = ([None; MAX_VARIABLES], 0);
    for term in parts.iter_mut().flat_map(|part| &mut part.terms) {
        if let Term::Variable(index) = term {
            *index = *numbers[usize::from(*index)].get_or_insert(count);
            count = count.max(*index + 1);
        }
    }
}

impl Conjunct<'_> {
    /// The part with each variable's rank in place of its number.
    fn ranked(&self, ranks: &Ranks) -> Self {
        let rank =
            |&term: &Term| if let Term::Variable(it) = term { Term::Variable(ranks[usize::from(it)]) } else { term };
        Self { label: self.label.clone(), terms: self.terms.iter().map(rank).collect() }
    }
}
