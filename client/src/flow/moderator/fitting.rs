//! Clears a vault into exchanges that each fit one transaction.
//!
//! A transfer weighs more by a rule with many guards or choices. The bound on an exchange's size comes from the rules
//! that it uses, so a heavy rule shortens no exchange that it isn't part of.

use std::sync::atomic::AtomicBool;
use std::time::Instant;

use muac_prover::{Clearing, ClearingTerms, Exchange, Market, ResourceKind};
use muac_verifier::MAX_TRANSFERS;

use crate::vault::snapshot::register::resources_in;
use crate::vault::usage::Usage;
use crate::{Error, Game, Snapshot};

/// Each try lowers the bound to what the last one's exchanges allow. The second nearly always fits.
const TRIES: usize = 4;
/// The share of the time left for a try that may need another.
const TIME_FOR_A_TRY: f64 = 0.6;

impl Game {
    /// The best clearing that it finds on these terms. Its bound holds for all exchanges that fit.
    pub(super) fn clear_fitting(
        &self,
        snapshot: &Snapshot,
        terms: &ClearingTerms,
        stop: &AtomicBool,
    ) -> Result<Clearing, Error> {
        let (market, started, time_limit) = (snapshot.market(), Instant::now(), terms.time_limit);
        let (most_for_lightest, most_for_heaviest) = self.bounds_of(market, Usage::default());
        let try_with = |max_transfers: usize| {
            let share = if max_transfers <= most_for_heaviest { 1.0 } else { TIME_FOR_A_TRY };
            let mut terms = terms.clone();
            terms.time_limit = time_limit.saturating_sub(started.elapsed()).mul_f64(share);
            terms.max_transfers = max_transfers;
            snapshot.prover().clear(&terms, stop)
        };
        // Only the first try's claims hold, since a later one has a lower bound than some exchanges need.
        let mut best = try_with(terms.max_transfers.min(most_for_lightest))?;
        let optimum = best.optimal.then(|| figures(&best));
        let mut next_bound = self.drop_too_heavy(market, &mut best);
        for _ in 1..TRIES {
            let Some(bound) = next_bound else { break };
            let mut shorter = try_with(bound)?;
            next_bound = self.drop_too_heavy(market, &mut shorter);
            if figures(&shorter) > figures(&best) {
                best.exchanges = shorter.exchanges;
            }
        }
        best.optimal = optimum == Some(figures(&best));
        Ok(best)
    }

    /// Drops the exchanges that don't fit, and if there are any, returns a bound within which their like would.
    fn drop_too_heavy(&self, market: &Market, clearing: &mut Clearing) -> Option<usize> {
        let most = |exchange: &Exchange| self.most_like(usage_of(market, exchange), exchange.transfers().len());
        clearing.exchanges.extract_if(.., |it| most(it) < it.transfers().len()).map(|it| most(&it)).min()
    }

    /// How many transfers fit one transaction in a held trade, whose rules are the list's with `by` its moderator.
    pub(super) fn most_transfers_in_trade(&self, list: &Market) -> usize {
        self.bounds_of(list, Usage::FULL_RULE).1
    }

    /// How many transfers fit one transaction by the market's lightest rule, and by its heaviest.
    fn bounds_of(&self, market: &Market, extra: Usage) -> (usize, usize) {
        let rules = market.users().flat_map(|user| market.rules(user).iter().map(move |rule| (user, rule)));
        let usages = rules.map(|(user, (id, rule))| Usage::transfer_by(rule, market.alternatives(user, *id)) + extra);
        let size = |usage: &Usage| usage.weight().proof_size;
        let mut extremes: Option<(Usage, Usage)> = None;
        for usage in usages {
            let (lightest, heaviest) = extremes.unwrap_or((usage, usage));
            extremes = Some((std::cmp::min_by_key(lightest, usage, size), std::cmp::max_by_key(heaviest, usage, size)));
        }
        let (lightest, heaviest) = extremes.unwrap_or((Usage::TRANSFER, Usage::TRANSFER));
        let heaviest = heaviest + Usage::FULL_RULE * usize::from(market.has_money());
        (self.most_like(lightest, 1), self.most_like(heaviest, 1))
    }

    /// How many transfers fit one transaction, if each `count` of them have this usage.
    fn most_like(&self, usage: Usage, count: usize) -> usize {
        let (base, whole, most) = (Usage::default().weight(), usage.weight(), self.info().max_weight);
        let fitting = |base: u64, whole: u64, most: u64| {
            u128::from(most.saturating_sub(base)) * count as u128 / u128::from((whole - base).max(1))
        };
        let by_time = fitting(base.ref_time, whole.ref_time, most.ref_time);
        by_time.min(fitting(base.proof_size, whole.proof_size, most.proof_size)).clamp(1, MAX_TRANSFERS as u128)
            as usize
    }
}

fn figures(clearing: &Clearing) -> (usize, usize) {
    (clearing.trades(), clearing.users())
}

fn usage_of(market: &Market, exchange: &Exchange) -> Usage {
    let lookup = Usage::FULL_RULE * usize::from(!exchange.payments().is_empty());
    let mut usage = Usage::default();
    for instance in exchange.instances() {
        let rule = instance.rule.and_then(|id| Some((market.rule(instance.owner, id)?, id)));
        let first = rule.map(|(rule, id)| Usage::transfer_by(rule, market.alternatives(instance.owner, id)));
        usage = usage + lookup + first.unwrap_or(Usage::TRANSFER);
        if let Some(full) =
            instance.rule.filter(|_| market.has_tokens()).and_then(|id| market.full_rule(instance.owner, id))
        {
            // The vault may try each set among a rule's choices.
            usage =
                usage + Usage::LOOKUP * resources_in(&full).filter(|&it| market.kind(it) == ResourceKind::Set).count();
        }
        usage = usage + Usage::TRANSFER * instance.promises.len().saturating_sub(1);
    }
    usage
}
