//! The rules as the lookahead sees them: with every pick made.

use std::collections::BTreeSet;
use std::ops::Range;

use muac_solver::{Budget, Exhausted};
use muac_verifier::{ResourceId, ResourceKind, Term};
use smallvec::SmallVec;

use super::ends::{End, Good, GoodKind, rough};
use super::unary::UnaryFacts;
use crate::market::atom::{Atom, Pick, Side};
use crate::market::bindings::Who;
use crate::market::rule::OwnedRule;
use crate::search::constants::{FEW_RECEIVERS, LOOKAHEAD_TRANSFERS};
use crate::search::problem::Problem;
use crate::{Market, RuleId, UserId};

/// One way to use a rule. It has only the heads that are of use, and its size counts the others too.
///
/// `Gives(Me, axe, u), Gives(Me, bow, u) :- Gives(v, gem | ore, Me)` has six, each of size 2: it takes a gem or ore,
/// and gives an axe, a bow or both.
pub(super) struct Variant {
    pub owner: UserId,
    pub rule: Option<RuleId>,
    /// The most uses of that rule, or else more than the lookahead comes to.
    pub limit: u8,
    pub ends: Range<u32>,
    pub size: u8,
    pub variables: u8,
}

pub(super) struct Variants {
    pub all: Vec<Variant>,
    pub ends: Vec<End>,
    /// Whether some lax rule takes payments, which none of its variants shows.
    pub hides_payments: bool,
}

impl Variants {
    pub fn new(problem: &Problem<'_>, budget: &mut Budget<'_>) -> Result<Self, Exhausted> {
        // Room that goes unused costs nothing, and moving the lists would.
        let most = 4 * problem.index.rule_count();
        let variants =
            Self { all: Vec::with_capacity(most), ends: Vec::with_capacity(2 * most), hides_payments: false };
        let market = problem.market;
        let lacked = market.users().map(|it| budget.spend(1 + market.rules(it).len()).map(|()| lacked_by(problem, it)));
        let lacked = lacked.collect::<Result<_, _>>()?;
        let mut writer = VariantWriter {
            problem,
            market,
            variants,
            lacked,
            users: SmallVec::new(),
            draft: Vec::new(),
            last_step: 0,
            budget,
        };
        for owner in market.users() {
            for owned in rules_of(problem, owner).filter(|&it| problem.may_use(it)) {
                writer.add(owned, problem.thresholds.variant_steps)?;
            }
        }
        Ok(writer.variants)
    }

    pub fn ends_of(&self, variant: &Variant) -> &[End] {
        &self.ends[variant.ends.start as usize..variant.ends.end as usize]
    }
}

fn rules_of<'a>(problem: &Problem<'a>, owner: UserId) -> impl Iterator<Item = OwnedRule<'a>> {
    let offers = if owner == problem.user { problem.offers } else { &[] };
    problem.index.rules_of(problem.market, owner).chain(offers.iter().copied())
}

/// The labels that a head's choice may give under, but for the sets that nobody asks for.
fn labels_of(problem: &Problem<'_>, choice: ResourceId) -> SmallVec<[ResourceId; 8]> {
    let Problem { market, index, user, .. } = *problem;
    let mut labels = SmallVec::<[_; 8]>::new();
    for item in market.items(choice) {
        let is_asked_for = |&set: &ResourceId| index.prices(set, None).len > 0 || problem.wants(user, set);
        labels.push(item);
        labels.extend(market.sets_of(item).iter().copied().filter(is_asked_for));
    }
    labels.sort_unstable();
    labels.dedup();
    labels
}

/// Whether the owner may be unable to give this unless some arrives. Tokens are taken to be at hand, which is laxer.
fn lacks(market: &Market, owner: UserId, head: Atom<'_>, resource: ResourceId) -> bool {
    match resource {
        ResourceId::MONEY => market.balance(owner) < head.most_money(),
        token if market.kind(token) != ResourceKind::Card => false,
        card => market.holding(owner, card) < head.count.into(),
    }
}

/// What the user promises and [lacks], ascending.
fn lacked_by(problem: &Problem<'_>, user: UserId) -> SmallVec<[ResourceId; 4]> {
    let mut lacked = SmallVec::new();
    for head in rules_of(problem, user).flat_map(OwnedRule::heads) {
        for it in head.choices().filter(|&it| lacks(problem.market, user, head, it)) {
            lacked.push(it);
        }
    }
    lacked.sort_unstable();
    lacked
}

struct VariantWriter<'w, 'b> {
    problem: &'w Problem<'w>,
    market: &'w Market,
    variants: Variants,
    /// By user.
    lacked: Vec<SmallVec<[ResourceId; 4]>>,
    /// What each of the rule's variables stands for.
    users: SmallVec<[Who; 4]>,
    draft: Vec<End>,
    /// With so many steps spent, the rule at hand has taken too long.
    last_step: u64,
    budget: &'w mut Budget<'b>,
}

/// A rule whose atoms before `position` have their picks, and promise `size` transfers.
#[derive(Clone, Copy)]
struct Prefix<'a> {
    owned: OwnedRule<'a>,
    position: usize,
    size: usize,
}

impl VariantWriter<'_, '_> {
    /// Adds the rule's variants, or lax ones if those take more than `steps`.
    fn add(&mut self, owned: OwnedRule<'_>, steps: u64) -> Result<(), Exhausted> {
        let (variants, ends) = (self.variants.all.len(), self.variants.ends.len());
        self.users.clear();
        self.users.extend((0..owned.variables() as u32).map(Who::Open));
        self.last_step = if owned.id.is_some() { self.budget.spent().saturating_add(steps) } else { u64::MAX };
        if self.bind(owned, 0).is_ok() {
            return Ok(());
        }
        self.variants.all.truncate(variants);
        self.variants.ends.truncate(ends);
        self.add_gifts(owned)
    }

    /// The lax form of a rule: each copy of each head is a gift to anyone, and its payments may come to anyone.
    fn add_gifts(&mut self, owned: OwnedRule<'_>) -> Result<(), Exhausted> {
        let (owner, [receiver, giver]) = (Who::User(owned.owner), [0, 1].map(Who::Open));
        let ceiling = rough(owned.heads().map(Atom::most_money).max().unwrap_or(0));
        let mut gifts = Vec::new();
        let labels = owned.heads().flat_map(Atom::choices).flat_map(|choice| labels_of(self.problem, choice));
        for resource in labels.collect::<BTreeSet<_>>() {
            let (good, is_card) = (Good::new(GoodKind::Transfer, resource), resource != ResourceId::MONEY);
            let head = End::new(Side::Head, good, if is_card { 0 } else { ceiling }, [owner, receiver]);
            if is_card
                && self.market.kind(resource) == ResourceKind::Card
                && self.market.holding(owned.owner, resource) == 0
            {
                gifts.push(vec![head, End::arrival(Side::Price, resource, owner)]);
                gifts.push(vec![head, End::new(Side::Price, good, 0, [owner, giver])]);
            } else {
                gifts.push(vec![head]);
            }
        }
        if owned.prices().any(Atom::has_money) {
            gifts.push(vec![End::arrival(Side::Head, ResourceId::MONEY, receiver)]);
            self.variants.hides_payments = true;
        }
        self.budget.spend(gifts.len())?;
        for ends in gifts {
            self.draft = ends;
            self.finish(owned, None, 1)?;
        }
        self.draft.clear();
        Ok(())
    }

    /// Tries each user for the variables, from this one on, that a guard such as `friend(Me, v)` leaves few for.
    fn bind(&mut self, owned: OwnedRule<'_>, variable: usize) -> Result<(), Exhausted> {
        if variable == self.users.len() || owned.rule.guards.is_empty() {
            return self.pick(Prefix { owned, position: 0, size: 0 });
        }
        let term = Term::Variable(variable as u8);
        let is_in_atom = |_: &_| owned.atoms().any(|it| it.giver == term || it.receiver == term);
        let Some(users) = owned.few_users(self.market, term, FEW_RECEIVERS).filter(is_in_atom) else {
            return self.bind(owned, variable + 1);
        };
        users.into_iter().try_for_each(|user| {
            self.users[variable] = Who::User(user);
            self.bind(owned, variable + 1)
        })
    }

    /// Tries each pick for the atoms that are left.
    fn pick(&mut self, so_far @ Prefix { owned, position, size }: Prefix<'_>) -> Result<(), Exhausted> {
        self.budget.spend(2)?;
        if self.budget.spent() > self.last_step {
            return Err(Exhausted);
        }
        let is_of_no_use = position == owned.atoms().len() && self.draft.iter().all(|it| it.side == Side::Price);
        // A transfer is at most one head with its need, and one price with its arrival.
        if size > LOOKAHEAD_TRANSFERS || self.draft.len() > 4 * LOOKAHEAD_TRANSFERS || is_of_no_use {
            return Ok(());
        } else if position == owned.atoms().len() {
            // Offers have no ids to tell them apart, and their copies are ends.
            return self.finish(owned, owned.id.and(owned.rule.limit), size);
        }
        let atom = owned.atom(position);
        if atom.side == Side::Head {
            self.go_on(so_far, atom.least_transfers(), [])?;
        }
        let who = |term| match term {
            Term::Variable(variable) => self.users[usize::from(variable)],
            fixed => Who::User(owned.fixed(fixed).unwrap_or(owned.owner)),
        };
        let [giver, receiver] = [atom.giver, atom.receiver].map(who);
        let far = if atom.side == Side::Head { atom.receiver } else { atom.giver };
        let facts = UnaryFacts::default().and_asked_by(owned, |it| it == far);
        for pick in std::iter::successors(Some(atom.pick_of(atom.cards.first)), |&it| atom.pick_after(it)) {
            let (count, amount) = (usize::from(atom.transfers(pick)), rough(pick.amount()));
            let Some(resource) = pick.resource().filter(|_| count <= LOOKAHEAD_TRANSFERS) else { continue };
            let end = |label, users| End {
                facts,
                ..End::new(atom.side, Good::new(GoodKind::Transfer, label), amount, users)
            };
            if atom.side == Side::Head && !self.market.has_tokens() {
                self.promise(so_far, pick, end(resource, [giver, receiver]))?;
            } else if atom.side == Side::Head && self.market.is_counted_set(atom) {
                // Each copy has a label of its own, which makes too many variants.
                return Err(Exhausted);
            } else if atom.side == Side::Head {
                for label in labels_of(self.problem, resource) {
                    self.promise(so_far, pick, end(label, [giver, receiver]))?;
                }
            } else {
                let arrivals = if self.may_lack(receiver, resource) { count } else { 0 };
                let arrival = End::arrival(Side::Head, resource, receiver);
                self.go_on(so_far, 0, [(end(resource, [receiver, giver]), count), (arrival, arrivals)])?;
            }
        }
        Ok(())
    }

    /// Goes on with each number of the head's copies as the useful ones, and with each way for its owner to have them.
    fn promise(&mut self, so_far: Prefix<'_>, pick: Pick<'_>, head: End) -> Result<(), Exhausted> {
        let (owned, market) = (so_far.owned, self.market);
        let (atom, resource) = (owned.atom(so_far.position), pick.resource().unwrap_or(ResourceId::MONEY));
        let (count, anyone) = (usize::from(atom.transfers(pick)), (self.users.len() + so_far.position) as u32);
        let from_anyone = |kind| End::new(Side::Price, Good::new(kind, resource), 0, [head.near, Who::Open(anyone)]);
        let arrival = End::arrival(Side::Price, resource, head.near);
        for useful in (1..=count).map(|copies| (head, copies)) {
            if owned.id.is_none() && resource != ResourceId::MONEY {
                self.go_on(so_far, count, [useful, (from_anyone(GoodKind::Offered), 1)])?;
            } else if !self.may_lack(head.near, resource) || !lacks(market, owned.owner, atom, resource) {
                self.go_on(so_far, count, [useful])?;
            } else if resource != ResourceId::MONEY {
                // The card that arrives pays some price too, or else it comes for this alone.
                self.go_on(so_far, count, [useful, (arrival, 1)])?;
                self.go_on(so_far, count, [useful, (from_anyone(GoodKind::Transfer), 1)])?;
            } else {
                self.go_on(so_far, count, [useful, (arrival, 1)])?;
                if let balance @ 1.. = rough(market.balance(owned.owner)) {
                    self.go_on(so_far, count, [(End { amount: balance, ..head }, 1)])?;
                }
            }
        }
        Ok(())
    }

    fn may_lack(&self, user: Who, resource: ResourceId) -> bool {
        user.user().is_none_or(|user| self.lacked[user.index()].binary_search(&resource).is_ok())
    }

    /// Goes on to the next atom, where this one promises so many transfers and adds so many copies of some ends.
    fn go_on<const N: usize>(
        &mut self,
        Prefix { owned, position, size }: Prefix<'_>,
        transfers: usize,
        ends: [(End, usize); N],
    ) -> Result<(), Exhausted> {
        let before = self.draft.len();
        for &(end, copies) in &ends {
            (0..copies).for_each(|_| self.draft.push(end));
        }
        let outcome = self.pick(Prefix { owned, position: position + 1, size: size + transfers });
        self.draft.truncate(before);
        outcome
    }

    fn finish(&mut self, owned: OwnedRule<'_>, limit: Option<u32>, size: usize) -> Result<(), Exhausted> {
        let Variants { all, ends, .. } = &mut self.variants;
        let first = ends.len();
        ends.extend_from_slice(&self.draft);
        End::mark_free(&mut ends[first..]);
        let variables = End::variables(&self.draft) as u8;
        let limit = limit.and_then(|it| it.try_into().ok()).unwrap_or(u8::MAX);
        // Every instance promises a transfer, even if only its price is of use.
        all.push(Variant {
            owner: owned.owner,
            rule: owned.id,
            limit,
            ends: first as u32..ends.len() as u32,
            size: size.max(1) as u8,
            variables,
        });
        self.budget.spend(4 * self.draft.len())
    }
}
