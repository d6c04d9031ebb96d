//! The rules that can ever apply, indexed by what they give and by what they take.

use std::sync::OnceLock;

use muac_verifier::{Price, ResourceId, Rule, RuleId, Term, Timestamp};

use super::buckets::Buckets;
use super::graph::Graph;
use crate::{Market, UserId};

/// A price whose guard leaves at most this many receivers is indexed under each of them.
const FEW_RECEIVERS: usize = 16;

/// A rule with its owner.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Listed<'a> {
    pub owner: UserId,
    /// `None` for an offer.
    pub id: Option<RuleId>,
    pub rule: &'a Rule<UserId>,
}

impl Listed<'_> {
    /// The user that the term stands for in every instance.
    pub fn fixed(&self, term: Term) -> Option<UserId> {
        match term {
            Term::Me => Some(self.owner),
            Term::Named(index) => Some(self.rule.named[usize::from(index)]),
            Term::Variable(_) => None,
        }
    }

    /// One more than the highest variable.
    pub fn variables(&self) -> usize {
        let index = |term| if let Term::Variable(index) = term { usize::from(index) + 1 } else { 0 };
        self.rule.terms().map(index).max().unwrap_or(0)
    }

    /// Whether an instance can yield a transfer that no other has to make up for: a gift or a bundle.
    pub fn is_source(&self) -> bool {
        self.rule.prices.is_empty() || self.rule.promised() > 1
    }
}

/// One atom of one rule.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    /// For a head the giver. For a price the receiver, or `None` for anyone.
    pub user: Option<UserId>,
    /// A position in [`Index::rules`].
    pub rule: u32,
    /// The atom's position among the heads, or among the prices.
    pub atom: u8,
    /// Where the rule gives one token for one token, the resource on its other side.
    pub opposite: Option<ResourceId>,
}

pub(crate) struct Index<'m> {
    pub market: &'m Market,
    pub now: Timestamp,
    pub rules: Vec<Listed<'m>>,
    /// The gifts and bundles.
    pub sources: Vec<Listed<'m>>,
    /// Whether anyone holds the resource.
    pub exists: Vec<bool>,
    /// [`Self::surplus`] without offers.
    has_surplus: Vec<bool>,
    heads: Buckets<Entry>,
    prices: Buckets<Entry>,
    /// For requests without offers, and with them.
    graphs: [OnceLock<Graph>; 2],
}

impl<'m> Index<'m> {
    pub fn new(market: &'m Market, now: Timestamp) -> Self {
        let resources = market.resources().len();
        let mut exists = vec![false; resources];
        market
            .users()
            .flat_map(|user| market.holdings(user))
            .for_each(|(resource, _)| exists[resource.0 as usize] = true);

        let count = market.users().map(|user| market.rules(user).len()).sum();
        let (mut rules, mut sources) = (Vec::with_capacity(count), Vec::new());
        let (mut heads, mut prices) = (Vec::with_capacity(count), Vec::with_capacity(2 * count));
        for owner in market.users() {
            for (id, rule) in market.rules(owner) {
                let listed = Listed { owner, id: Some(*id), rule };
                if !can_apply(market, &exists, now, listed) {
                    continue;
                }
                let is_swap = rule.promised() == 1 && rule.required() == 1;
                let entry = |atom, user, opposite| Entry { user, rule: rules.len() as u32, atom, opposite };
                for (atom, head) in (0..).zip(&rule.heads) {
                    heads.push((head.resource.0, entry(atom, Some(owner), is_swap.then(|| rule.prices[0].resource))));
                }
                for (atom, price) in (0..).zip(&rule.prices) {
                    let opposite = is_swap.then(|| rule.heads[0].resource);
                    for_each_receiver(market, listed, price, |user| {
                        prices.push((price.resource.0, entry(atom, user, opposite)))
                    });
                }
                sources.extend(listed.is_source().then_some(listed));
                rules.push(listed);
            }
        }
        let (heads, mut prices) = (Buckets::new(resources, &heads), Buckets::new(resources, &prices));
        prices.sort_each_by_key(|entry| entry.user);
        let mut index = Self {
            market,
            now,
            rules,
            sources,
            exists,
            has_surplus: Vec::new(),
            heads,
            prices,
            graphs: Default::default(),
        };
        index.has_surplus = index.surplus(&[]);
        index.graph(false);
        index
    }

    /// The heads that can promise this resource from this giver, or from anyone.
    pub fn heads(&self, resource: ResourceId, giver: Option<UserId>) -> &[Entry] {
        let all = self.heads.get(resource.0);
        if giver.is_some() { of_user(all, giver) } else { all }
    }

    /// The prices that a transfer of this resource to this receiver, or to anyone, can pay.
    pub fn prices(&self, resource: ResourceId, receiver: Option<UserId>) -> [&[Entry]; 2] {
        let all = self.prices.get(resource.0);
        if receiver.is_some() { [of_user(all, receiver), of_user(all, None)] } else { [all, &[]] }
    }

    pub fn graph(&self, with_offers: bool) -> &Graph {
        self.graphs[usize::from(with_offers)].get_or_init(|| {
            // An offer can bring any resource into surplus.
            let surplus = if with_offers { vec![true; self.exists.len()] } else { self.has_surplus.clone() };
            let usable = self.rules.iter().filter(|listed| !listed.is_source() && self.is_usable(listed, &surplus));
            let edges = usable
                .flat_map(|it| it.rule.prices.iter().map(|price| (price.resource.0, it.rule.heads[0].resource.0)));
            Graph::new(self.exists.len(), &edges.collect::<Vec<_>>())
        })
    }

    /// For each resource, whether a chain of rules leads to it from a gift, a bundle or an offer.
    pub fn surplus(&self, offers: &[Listed<'_>]) -> Vec<bool> {
        let mut reached = vec![false; self.exists.len()];
        let mut queue: Vec<ResourceId> =
            self.sources.iter().chain(offers).flat_map(|listed| &listed.rule.heads).map(|head| head.resource).collect();
        while let Some(resource) = queue.pop() {
            if !std::mem::replace(&mut reached[resource.0 as usize], true) {
                let head = |entry: &Entry| {
                    entry.opposite.unwrap_or_else(|| self.rules[entry.rule as usize].rule.heads[0].resource)
                };
                queue.extend(self.prices.get(resource.0).iter().map(head).filter(|head| !reached[head.0 as usize]));
            }
        }
        reached
    }

    /// Whether counting shows that, without offers, the user can never end with more of the resource.
    ///
    /// Without surplus, each copy that they get must pay a price. If only their own rules take it, and give it
    /// away again, a search would follow those for ever.
    pub fn can_never_gain(&self, user: UserId, resource: ResourceId) -> bool {
        let gives_it_back =
            |entry: &Entry| entry.opposite == Some(resource) && self.rules[entry.rule as usize].owner == user;
        !self.has_surplus[resource.0 as usize]
            && self.prices(resource, Some(user)).into_iter().flatten().all(gives_it_back)
    }

    /// Whether counting lets the rule take part.
    ///
    /// Each transfer of a resource without surplus is promised for at least one other such transfer. So each
    /// pays for exactly one of those promises: none is left for a second price, for a rule that gives a
    /// resource with surplus, or to stock a giver without paying for anything.
    pub fn is_usable(&self, listed: &Listed<'_>, surplus: &[bool]) -> bool {
        let has_surplus = |resource: ResourceId| surplus[resource.0 as usize];
        let given = listed.rule.heads[0].resource;
        if has_surplus(given) {
            return listed.rule.prices.iter().all(|price| has_surplus(price.resource));
        }
        let can_be_stocked = || self.prices(given, Some(listed.owner)).iter().any(|prices| !prices.is_empty());
        listed.rule.required() == 1 && (self.market.holding(listed.owner, given) > 0 || can_be_stocked())
    }
}

fn of_user(entries: &[Entry], user: Option<UserId>) -> &[Entry] {
    let from_first = &entries[entries.partition_point(|entry| entry.user < user)..];
    &from_first[..from_first.partition_point(|entry| entry.user == user)]
}

fn can_apply(market: &Market, exists: &[bool], now: Timestamp, listed: Listed<'_>) -> bool {
    let Listed { rule, owner, .. } = listed;
    let is_possible =
        |resource: ResourceId, giver: Term, receiver: Term| exists[resource.0 as usize] && giver != receiver;
    !rule.has_lapsed(now)
        && rule.limit != Some(0)
        && rule.heads.iter().all(|head| is_possible(head.resource, Term::Me, head.receiver))
        && rule
            .prices
            .iter()
            .all(|it| is_possible(it.resource, it.giver, it.receiver) && listed.fixed(it.giver) != Some(owner))
        && rule.guards.iter().all(|guard| market.relation(guard.predicate).len() > 0)
}

/// Calls `each` with the few users who may receive the price, or once with `None`.
fn for_each_receiver(market: &Market, listed: Listed<'_>, price: &Price, mut each: impl FnMut(Option<UserId>)) {
    for guard in listed.rule.guards.iter().filter(|_| matches!(price.receiver, Term::Variable(_))) {
        let Some(position) = guard.arguments.iter().position(|&term| term == price.receiver) else { continue };
        let relation = market.relation(guard.predicate);
        let rows = relation.candidates(guard.arguments.iter().map(|&term| listed.fixed(term)));
        if rows.len() <= FEW_RECEIVERS {
            let receiver = |at: usize| relation.row(rows[at].1)[position];
            let distinct = (0..rows.len()).filter(|&at| (0..at).all(|earlier| receiver(earlier) != receiver(at)));
            return distinct.for_each(|at| each(Some(receiver(at))));
        }
    }
    each(listed.fixed(price.receiver));
}
