//! What is left of a market once some exchanges are taken out of it.

use std::collections::BTreeMap;

use muac_verifier::{Amount, PredicateId, ResourceId};

use crate::market::rule::{Move, OwnedRule, earnings};
use crate::{Exchange, Market, UserId};

/// What is left of the balances, where each exchange takes what it costs a user and adds nothing that it earns them.
pub(super) struct Funds<'m> {
    market: &'m Market,
    /// The balances that differ from the market's.
    changed: BTreeMap<UserId, Amount>,
}

impl<'m> Funds<'m> {
    pub fn new(market: &'m Market) -> Self {
        Self { market, changed: BTreeMap::new() }
    }

    /// False, and nothing is taken, if somebody can't afford the exchange.
    pub fn take(&mut self, moves: &[Move]) -> bool {
        let left = |user| {
            let balance = self.changed.get(&user).copied().unwrap_or(self.market.balance(user));
            let after = earnings(user, moves.iter().copied()) + balance.into();
            (after >= 0.into()).then(|| (user, after.clamped().min(balance)))
        };
        let left: Option<Vec<_>> = moves.iter().filter(|it| it.1 > 0).map(|it| left(it.0.from)).collect();
        left.map(|left| self.changed.extend(left)).is_some()
    }
}

/// A copy of the market with only these rules, and no holdings. The rules are for any signer.
pub(super) fn with_rules(market: &Market, rules: &[OwnedRule<'_>]) -> Market {
    let mut copy = market.without_holdings_and_rules();
    for (owner, id) in rules.iter().filter_map(|it| Some((it.owner, it.id?))) {
        let Some(mut rule) = market.full_rule(owner, id) else { continue };
        rule.choices.rule.guards.retain(|guard| guard.predicate != PredicateId::SIGNS);
        copy.put_full_rule(owner, id, rule);
    }
    copy
}

/// The choice itself, or else those of its members that the owner holds.
fn given_by(market: &Market, owner: UserId, choice: ResourceId) -> impl Iterator<Item = ResourceId> {
    let members = market.is_set(choice).then(|| market.held_items(owner, choice));
    members.is_none().then_some(choice).into_iter().chain(members.into_iter().flatten())
}

/// For each owner and card, the most tokens that the rules can give from the market's holdings.
pub(super) fn tokens_on_offer(market: &Market, rules: &[OwnedRule<'_>]) -> BTreeMap<(UserId, ResourceId), u32> {
    let mut tokens = BTreeMap::new();
    for owned in rules {
        for head in owned.heads() {
            let most = owned.rule.limit.unwrap_or(u32::MAX).saturating_mul(head.count.into());
            for card in head.cards.iter().flat_map(|it| given_by(market, owned.owner, it)) {
                let given: &mut u32 = tokens.entry((owned.owner, card)).or_default();
                *given = given.saturating_add(most).min(market.holding(owned.owner, card));
            }
        }
    }
    tokens
}

/// Takes the exchange's tokens, its costs and its uses of rules out of the market.
pub(super) fn take_out(market: &mut Market, exchange: &Exchange) {
    let mut funds = Funds::new(market);
    funds.take(&exchange.moves().collect::<Vec<_>>());
    for (user, balance) in funds.changed {
        market.set_balance(user, balance);
    }
    for it in exchange.transfers().iter().filter(|it| it.resource != ResourceId::MONEY) {
        market.set_holding(it.from, it.resource, market.holding(it.from, it.resource).saturating_sub(1));
    }
    for (owner, id) in exchange.instances().iter().filter_map(|it| Some((it.owner, it.rule?))) {
        market.use_rule(owner, id);
    }
}

/// Whether the holdings, the balances and the limits are enough for all the exchanges together.
pub(super) fn are_independent(market: &Market, exchanges: &[Exchange]) -> bool {
    let (mut given, mut uses) = (BTreeMap::new(), BTreeMap::new());
    for exchange in exchanges {
        let cards = exchange.transfers().iter().filter(|it| it.resource != ResourceId::MONEY);
        for it in cards {
            *given.entry((it.from, it.resource)).or_insert(0) += 1;
        }
        for it in exchange.instances() {
            *uses.entry((it.owner, it.rule)).or_insert(0) += 1;
        }
    }
    let limit = |(owner, id): (_, Option<_>)| market.rule(owner, id?)?.limit;
    let mut funds = Funds::new(market);
    exchanges.iter().all(|it| funds.take(&it.moves().collect::<Vec<_>>()))
        && given.into_iter().all(|((user, resource), count)| count <= market.holding(user, resource))
        && uses.into_iter().all(|(rule, count)| limit(rule).is_none_or(|limit| count <= limit))
}
