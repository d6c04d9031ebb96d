//! A market in which every rule gives one token to anyone, for one token from anyone, is a want list.
//!
//! Each token is an item. Each use of a rule is a dummy, which the tokens that it can give want, and which wants the
//! tokens that it takes. A rule whose limit can't matter needs no dummy.

use std::ops::Range;

use muac_verifier::{ResourceId, Term};
use rustc_hash::FxHashMap;

use super::terms::{Terms, assemble};
use crate::market::atom::Pick;
use crate::market::rule::{Instance, OwnedRule};
use crate::want_list::graph::{BareItem, clear_graph};
use crate::{Clearing, Market, SearchError, UserId};

#[derive(Clone, Copy)]
enum StandsFor<'a> {
    Token(UserId, ResourceId),
    Use(OwnedRule<'a>),
}

/// One user's tokens of a resource.
struct Holder {
    user: UserId,
    tokens: Range<u32>,
}

/// A token in a loop.
#[derive(Clone, Copy)]
struct Looped {
    position: usize,
    owner: UserId,
    resource: ResourceId,
}

#[derive(Default)]
struct SwapList<'a> {
    nodes: Vec<BareItem>,
    meanings: Vec<StandsFor<'a>>,
    /// How many more items and wants it may have.
    room: usize,
    /// For each resource its holders, ascending.
    tokens: FxHashMap<ResourceId, Vec<Holder>>,
    /// The rules that need no dummy, by the tokens that they give.
    direct: FxHashMap<(UserId, ResourceId), Vec<OwnedRule<'a>>>,
}

/// A rule that names a set isn't plain, since it would want each member.
pub(super) fn is_plain(market: &Market, owned: &OwnedRule<'_>) -> bool {
    let ([head], [price], []) = (&owned.rule.heads[..], &owned.rule.prices[..], owned.rule.fact_guards()) else {
        return false;
    };
    (head.count, price.count, price.receiver, owned.has_money()) == (1, 1, Term::Me, false)
        && !owned.atoms().any(|atom| market.names_set(atom))
        && matches!((head.receiver, price.giver), (Term::Variable(u), Term::Variable(v)) if u != v)
}

/// `None` if the want list would be too large. The rules must be plain swaps, and ascend by owner.
pub(super) fn clear(
    market: &Market,
    rules: &[OwnedRule<'_>],
    terms: Terms<'_>,
) -> Option<Result<Clearing, SearchError>> {
    let mut graph = SwapList { room: terms.thresholds.want_list_size, ..SwapList::default() };
    rules.iter().try_for_each(|&owned| graph.add_tokens(market, owned))?;
    rules.iter().try_for_each(|&owned| graph.add_rule(owned))?;
    for node in &mut graph.nodes {
        node.wants.sort_unstable();
        node.wants.dedup();
    }
    let result = clear_graph(
        std::mem::take(&mut graph.nodes),
        terms.max_transfers,
        terms.deadline.time_left(),
        terms.deadline.stop,
    );
    let exchanges = result.loops.iter().map(|nodes| graph.instances(nodes)).collect::<Option<_>>()?;
    Some(assemble(market, Some(exchanges)).map(|it| Clearing {
        exchanges: it,
        optimal: result.is_optimal,
        at_most: result.at_most,
    }))
}

impl<'a> SwapList<'a> {
    fn grow(&mut self, by: usize) -> Option<()> {
        self.room = self.room.checked_sub(by)?;
        Some(())
    }

    fn add_node(&mut self, owner: UserId, meaning: StandsFor<'a>, wants: Vec<u32>) {
        self.nodes.push(BareItem { owner: owner.0, is_dummy: matches!(meaning, StandsFor::Use(_)), wants });
        self.meanings.push(meaning);
    }

    fn add_tokens(&mut self, market: &Market, owned: OwnedRule<'a>) -> Option<()> {
        for resource in owned.atom(0).choices() {
            let (owner, first, held) = (owned.owner, self.nodes.len() as u32, market.holding(owned.owner, resource));
            if self.tokens_of(owner, resource).is_empty() && held > 0 {
                self.grow(16 * held as usize)?;
                self.tokens.entry(resource).or_default().push(Holder { user: owner, tokens: first..first + held });
                for _ in 0..held {
                    self.add_node(owner, StandsFor::Token(owner, resource), Vec::new());
                }
            }
        }
        Some(())
    }

    fn tokens_of(&self, owner: UserId, resource: ResourceId) -> Range<u32> {
        let holders = self.tokens.get(&resource).map_or(&[][..], Vec::as_slice);
        holders.binary_search_by_key(&owner, |holder| holder.user).map_or(0..0, |at| holders[at].tokens.clone())
    }

    fn add_rule(&mut self, owned: OwnedRule<'a>) -> Option<()> {
        let (owner, head) = (owned.owner, owned.atom(0));
        let given: Vec<u32> = head.choices().flat_map(|resource| self.tokens_of(owner, resource)).collect();
        let holders = owned.atom(1).choices().filter_map(|resource| self.tokens.get(&resource)).flatten();
        let taken: Vec<u32> =
            holders.filter(|holder| holder.user != owner).flat_map(|holder| holder.tokens.clone()).collect();
        let uses = given.len().min(taken.len()).min(owned.rule.limit.unwrap_or(u32::MAX) as usize);
        if !head.has_choice() && uses == given.len().min(taken.len()) {
            self.grow(given.len() * taken.len())?;
            for &token in &given {
                self.nodes[token as usize].wants.extend(&taken);
            }
            self.direct.entry((owner, head.cards.first)).or_default().push(owned);
            return Some(());
        }
        self.grow(uses * (16 + given.len() + taken.len()))?;
        for _ in 0..uses {
            let dummy = self.nodes.len() as u32;
            for &token in &given {
                self.nodes[token as usize].wants.push(dummy);
            }
            self.add_node(owner, StandsFor::Use(owned), taken.clone());
        }
        Some(())
    }

    /// An instance for each token of a loop.
    fn instances(&self, nodes: &[u32]) -> Option<Vec<Instance<'a>>> {
        let meaning = |at: usize| self.meanings[nodes[at % nodes.len()] as usize];
        let token = |at| {
            if let StandsFor::Token(owner, resource) = meaning(at) {
                Some(Looped { position: at, owner, resource })
            } else {
                None
            }
        };
        let tokens: Vec<_> = (0..nodes.len()).filter_map(token).collect();
        let instance = |nth: usize| {
            let [before, this, next] = [tokens.len() - 1, 0, 1].map(|step| tokens[(nth + step) % tokens.len()]);
            let takes_next = |owned: &&OwnedRule<'_>| owned.atom(1).choices().any(|it| it == next.resource);
            let owned = match meaning(this.position + 1) {
                StandsFor::Use(owned) => owned,
                StandsFor::Token(..) => *self.direct.get(&(this.owner, this.resource))?.iter().find(takes_next)?,
            };
            let mut instance = Instance::new(owned);
            instance.picks.copy_from_slice(&[this.resource, next.resource].map(Pick::Card));
            instance.bind(owned.atom(0).receiver, before.owner);
            instance.bind(owned.atom(1).giver, next.owner);
            Some(instance)
        };
        (0..tokens.len()).map(instance).collect()
    }
}
