//! Warnings about rules that are well formed, but may not say what their owner means.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use muac_verifier::{Amount, FullRule, ResourceId, Rule, Term, Timestamp};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::normal::full_normal_form;
use super::syntax::{Choice, Party, Syntax};
use super::vocabulary::Declared;
use crate::market::atom::{Atom, RuleRef};
use crate::market::guard_form::GuardForm;
use crate::market::rule::OwnedRule;
use crate::market::{Market, UserId};
use crate::text::Tally;

/// Looks at one owner's rules in turn.
pub(super) struct Linter {
    owner: Option<UserId>,
    now: Timestamp,
    declared: Declared,
    /// For each distinct rule so far, the hash of its normal form and its position.
    seen: HashTable<(u64, usize)>,
}

impl Linter {
    pub fn new(owner: Option<UserId>, now: Timestamp, declared: Declared) -> Self {
        Self { owner, now, declared, seen: HashTable::new() }
    }

    /// `earlier` holds the rules that were checked before, in their order.
    pub fn check(
        &mut self,
        market: &Market,
        syntax: &Syntax<'_>,
        full: &FullRule<UserId>,
        earlier: &[FullRule<UserId>],
        tally: &mut Tally,
    ) {
        let rule = &full.choices.rule;
        check_repeated_choices(syntax, tally);
        check_generosity(syntax, rule, tally);
        self.check_ceilings(market, syntax, full, tally);
        self.check_variables(market, syntax, rule, tally);
        self.check_applicable(market, syntax, rule, tally);
        if self.is_duplicate(full, earlier) {
            let effect = if rule.limit.is_some() { "the two limits add up" } else { "remove one of the two" };
            tally.warn(syntax.span.clone(), "this rule is a duplicate of an earlier one").help(effect);
        }
    }

    fn is_duplicate(&mut self, rule: &FullRule<UserId>, earlier: &[FullRule<UserId>]) -> bool {
        let form = full_normal_form(rule);
        let hash = FxBuildHasher.hash_one(&form);
        let is_same = |&(other, at): &(u64, usize)| {
            other == hash && (earlier[at] == *rule || full_normal_form(&earlier[at]) == form)
        };
        let is_duplicate = self.seen.find(hash, is_same).is_some();
        if !is_duplicate {
            self.seen.insert_unique(hash, (hash, earlier.len()), |entry| entry.0);
        }
        is_duplicate
    }

    fn check_ceilings(&self, market: &Market, syntax: &Syntax<'_>, rule: &FullRule<UserId>, tally: &mut Tally) {
        let ceilings = (0..syntax.heads.len()).flat_map(|head| rule.amounts_of(head));
        let (most, words) = (ceilings.fold(0, Amount::saturating_add), |amount| market.currency().words(amount));
        if most > 0 && syntax.limit.is_none() {
            let note = tally.warn(syntax.span.clone(), "this bid has no limit, so it can pay until your money is gone");
            note.help("add `limit 1` to buy once");
        }
        if let Some(balance) = self.owner.map(|owner| market.balance(owner)).filter(|&balance| balance < most) {
            let message = format!("a balance of {} doesn't cover this bid of {}", words(balance), words(most));
            tally.warn(syntax.span.clone(), message).help("it can pay more only with what the same exchange brings in");
        }
    }

    fn check_variables(&self, market: &Market, syntax: &Syntax<'_>, rule: &Rule<UserId>, tally: &mut Tally) {
        let in_atoms = rule.heads.len() + 2 * rule.prices.len();
        let heads = syntax.heads.iter().map(|atom| &atom.receiver);
        let prices = syntax.prices.iter().flat_map(|atom| [&atom.giver, &atom.receiver]);
        let parties = heads.chain(prices).chain(syntax.guards.iter().flat_map(|guard| &guard.arguments));
        let mut met = Vec::new();
        for (position, (party, term)) in parties.zip(rule.terms()).enumerate() {
            let Party::Variable(name) = party else { continue };
            if met.contains(&term) {
                continue;
            }
            met.push(term);
            let variable = &name.text;
            let is_user = |name: &String| market.user(name).is_some_and(|user| user.index() < self.declared.users);
            if let Some(user) = [variable.to_string(), variable.to_lowercase()].into_iter().find(is_user) {
                let message = format!("`{variable}` is a variable here, and stands for anyone");
                tally.warn(name.span.clone(), message).help(format!("for that user, write `@{user}`"));
            } else if position >= in_atoms && !links_guards(rule, term, in_atoms) {
                let message = format!("`{variable}` is used only in a guard, so any user who fits will do");
                tally.warn(name.span.clone(), message).help("to restrict a giver or a receiver, use their variable");
            }
        }
    }

    fn check_applicable(&self, market: &Market, syntax: &Syntax<'_>, rule: &Rule<UserId>, tally: &mut Tally) {
        let mut never = |span: &std::ops::Range<usize>, why: &str| {
            tally.warn(span.clone(), format!("this rule can never apply: {why}"));
        };
        let is_owner = |term| matches!(term, Term::Named(index) if Some(rule.named[usize::from(index)]) == self.owner);
        let plain = |term| if is_owner(term) { Term::Me } else { term };
        for (atom, head) in syntax.heads.iter().zip(&rule.heads) {
            // A ceiling may go unused, so the rule's other heads can still apply.
            let is_needed = rule.heads.len() == 1 || !atom.choices().any(Choice::is_amount);
            if plain(head.receiver) == Term::Me && is_needed {
                never(&atom.span, "nobody gives to themselves");
            }
        }
        for (atom, price) in syntax.prices.iter().zip(&rule.prices) {
            if price.giver == price.receiver {
                never(&atom.span, "nobody gives to themselves");
            } else if is_owner(price.giver) {
                never(&atom.span, "you can't pay your own price");
            }
        }
        let facts = rule.guards.iter().filter_map(|guard| GuardForm::of(guard).fact());
        for (written, (predicate, terms)) in syntax.guards.iter().zip(facts) {
            let fixed = |term: &Term| match *term {
                Term::Me => self.owner,
                Term::Named(index) => Some(rule.named[usize::from(index)]),
                Term::Variable(_) => None,
            };
            let is_declared = (predicate.0 as usize) < self.declared.predicates;
            let users: Option<Vec<UserId>> = terms.iter().map(fixed).collect();
            let facts = market.relation(predicate);
            if is_declared && users.map_or(facts.len() == 0, |users| !facts.contains(&users)) {
                never(&written.span, "no fact meets this guard, as the context stands");
            }
        }
        if rule.limit == Some(0) {
            never(&syntax.span, "it has no use left");
        }
        if let Some((_, written)) = syntax.until.filter(|_| rule.has_lapsed(self.now)) {
            tally.warn(syntax.span.clone(), format!("this rule has lapsed: it held until {written}"));
        }
    }
}

/// The highest bid for each card by anyone but the owner. They are looked up when the first ask is read.
pub(crate) struct Bids {
    pub owner: Option<UserId>,
    pub now: Timestamp,
    pub highest: Option<FxHashMap<ResourceId, Amount>>,
}

impl Bids {
    /// Warns of an ask of half a standing bid or less, which is more likely a slip than a bargain.
    pub(super) fn check(&mut self, market: &Market, syntax: &Syntax<'_>, rule: &FullRule<UserId>, tally: &mut Tally) {
        let ([_], [written], Some(ask)) = (&syntax.heads[..], &syntax.prices[..], rule.amounts_of(1).next()) else {
            return;
        };
        let highest = self.highest.get_or_insert_with(|| {
            let mut highest = FxHashMap::default();
            let rules =
                market.users().filter(|&it| Some(it) != self.owner).flat_map(|it| OwnedRule::all_of(market, it));
            for (owned, bid) in rules.filter(|it| it.can_apply(self.now)).filter_map(|it| Some((it, it.bid(market)?))) {
                for card in owned.atom(1).cards.iter() {
                    highest.entry(card).and_modify(|it| *it = bid.amount.max(*it)).or_insert(bid.amount);
                }
            }
            highest
        });
        let bids = Atom::at(&RuleRef::from(rule), 0).cards.iter().filter_map(|card| {
            let sought = std::iter::once(&card).chain(market.sets_of(card));
            Some((*sought.filter_map(|it| highest.get(it)).max()?, card))
        });
        if let Some((bid, card)) = bids.max().filter(|&(bid, _)| ask <= bid / 2) {
            let ([ask, bid], card) = ([ask, bid].map(|it| market.currency().words(it)), market.resource_name(card));
            let note =
                tally.warn(written.span.clone(), format!("this asks {ask}, and a bid of {bid} stands for `{card}`"));
            note.help("a bid pays only what is asked");
        }
    }
}

/// Whether the variable joins guards that lead to a giver or a receiver, as `m` does in `friend(Me, m), friend(m, u)`.
///
/// The rule's first `in_atoms` terms are those of its atoms.
fn links_guards(rule: &Rule<UserId>, variable: Term, in_atoms: usize) -> bool {
    let guards_with = |term: Term| rule.guards.iter().filter(move |guard| guard.arguments.contains(&term));
    let (mut reached, mut next) = (vec![variable], 0);
    while let Some(&term) = reached.get(next) {
        for &other in guards_with(term).flat_map(|guard| &guard.arguments) {
            if matches!(other, Term::Variable(_)) && !reached.contains(&other) {
                reached.push(other);
            }
        }
        next += 1;
    }
    guards_with(variable).count() > 1 && rule.terms().take(in_atoms).any(|term| reached.contains(&term))
}

fn check_generosity(syntax: &Syntax<'_>, rule: &Rule<UserId>, tally: &mut Tally) {
    let is_anyone = |term: Term| {
        matches!(term, Term::Variable(_))
            && !rule.guards.iter().any(|guard| GuardForm::of(guard).terms().contains(&term))
    };
    if rule.prices.is_empty() && rule.heads.iter().any(|head| is_anyone(head.receiver)) {
        let note = tally.warn(syntax.span.clone(), "this is a gift to anyone: whoever asks gets it for nothing");
        note.help("put a price after `:-`, or narrow the receiver with `@name` or a guard");
    }
    for (atom, price) in syntax.prices.iter().zip(&rule.prices) {
        if is_anyone(price.receiver) {
            let message =
                "this price need not reach you, or anyone named by a guard: two strangers can pay it to each other";
            tally.warn(atom.span.clone(), message).help("to receive it yourself, write `Me` as the receiver");
        }
    }
}

fn check_repeated_choices(syntax: &Syntax<'_>, tally: &mut Tally) {
    for atom in syntax.heads.iter().chain(&syntax.prices).filter(|atom| !atom.further.is_empty()) {
        let mut seen = FxHashSet::default();
        let repeated = atom.choices().filter(|&it| !seen.insert((std::mem::discriminant(it), &it.name().text)));
        for name in repeated.map(Choice::name) {
            let note = tally.warn(name.span.clone(), format!("`{}` is already among these choices", name.text));
            note.help("remove it: a repeated choice counts once");
        }
    }
}
