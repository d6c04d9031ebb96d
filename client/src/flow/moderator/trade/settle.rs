//! The moderator clears the list as far as the vault backs it, and settles exactly that.
//!
//! A journal notes each exchange, and with the first of a result the whole result. So a later run finishes that very
//! result, and what it prints includes the exchanges that were settled before.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError};

use futures::FutureExt;
use muac_chain::{Account, Balance};
use muac_prover::text::counted;
use muac_prover::want_list::Results;
use muac_prover::{Exchange, Justification, Market, Payments, ResourceId, RuleId, Transfer, UserId};
use muac_verifier::Proof;
use parity_scale_codec::{DecodeAll, Encode};
use serde::{Deserialize, Serialize};

use super::backing::Backing;
use super::list::Moderated;
use super::participant::Participant;
use super::past::TradeSettled;
use crate::flow::exchange::search::unverified;
use crate::flow::moderator::clear::{ClearingLimits, of_results};
use crate::local::{Journal, Noted};
use crate::plan::{Done, Draft, Plan, Stage, Step};
use crate::report::{Cleared, Movement};
use crate::{Error, Game, Snapshot};

/// The best result of a trade, as far as the vault backs its list.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TradeResult {
    /// The result, with what earlier runs have settled.
    #[serde(flatten)]
    pub cleared: Cleared,
    /// Each user who has a line in the list, and what the vault lacks of theirs.
    pub participants: Vec<Participant>,
    /// Whether the trade had been settled before this run, from here or from elsewhere.
    pub settlement: Option<TradeSettled>,
    /// The transfers that an earlier result had, and that this one lacks.
    pub dropped: Vec<Movement>,
    /// Those that it has in their place.
    pub added: Vec<Movement>,
    /// The result as its moderator posts it.
    #[serde(skip)]
    pub results: Results,
}

/// One moderator's settling of a trade. Each call of [`plan`](Self::plan) looks at the vault anew.
pub struct Settling<'t> {
    game: Game,
    trade: Moderated<'t>,
    limits: ClearingLimits,
    /// The transfers of the last plan.
    shown: Mutex<Option<Vec<Movement>>>,
}

/// What a journal notes of one transaction.
#[derive(Serialize, Deserialize)]
struct Note {
    /// In the list's ids, as a proof with its payments, in hexadecimal.
    exchange: String,
    /// A rule that it uses. That shows whether it has settled, where a kill has left this open.
    rule: (Account, u32),
    /// With the first exchange of a result.
    result: Option<Agreed>,
}

#[derive(Serialize, Deserialize)]
struct Agreed {
    /// Those that were still to settle.
    exchanges: Vec<String>,
    optimal: bool,
    at_most: usize,
}

/// An exchange in the list's ids, and the same in the vault's.
type Both = (Exchange, Exchange);

impl Game {
    /// Starts to settle a trade.
    pub fn settle_trade<'t>(&self, trade: Moderated<'t>, limits: ClearingLimits) -> Settling<'t> {
        Settling { game: self.clone(), trade, limits, shown: Mutex::default() }
    }
}

impl Settling<'_> {
    /// The result as the vault stands. It needs no key.
    pub async fn look(&self, snapshot: &Snapshot, stop: &AtomicBool) -> Result<TradeResult, Error> {
        Ok(self.find(&self.backing(snapshot).await?, &self.journal()?, stop)?.0)
    }

    /// The same without a look at the history.
    pub fn result(&self, snapshot: &Snapshot, stop: &AtomicBool) -> Result<TradeResult, Error> {
        Ok(self.find(&self.game.backing(snapshot, self.trade)?, &self.journal()?, stop)?.0)
    }

    async fn backing<'b>(&'b self, snapshot: &'b Snapshot) -> Result<Backing<'b>, Error> {
        let mut backing = self.game.backing(snapshot, self.trade)?;
        self.game.read_past(&mut backing, None).await?;
        Ok(backing)
    }

    /// Plans one transaction for each of the result's exchanges that hasn't settled.
    pub async fn plan(&self, snapshot: &Snapshot, stop: &AtomicBool) -> Result<Plan<TradeResult>, Error> {
        let (game, moderator, journal) = (&self.game, self.trade.moderator, self.journal()?);
        let (report, exchanges) = self.find(&self.backing(snapshot).await?, &journal, stop)?;
        let saved: Vec<String> = exchanges.iter().map(|(listed, _)| saved(listed)).collect();
        let (optimal, at_most) = (report.cleared.optimal, report.cleared.at_most);
        let (mut result, mut steps) = (Some(Agreed { exchanges: saved.clone(), optimal, at_most }), Vec::new());
        for ((_, exchange), saved) in exchanges.iter().zip(saved) {
            let mut step =
                game.exchange_step(snapshot.prove(exchange, moderator).map_err(unverified)?, snapshot.naming(exchange));
            let first = &exchange.instances()[0];
            let rule = (snapshot.account(first.owner), first.rule.unwrap_or_default().0);
            step.intent = Some(serde_json::json!(Note { exchange: saved, rule, result: result.take() }));
            // An earlier exchange may empty a balance, whose entry this one then has to pay for.
            step.slack = 2 * exchange.payments().amounts.len() as Balance * game.info().entry_cost;
            steps.push(step);
        }
        let (checker, unmeasured) = (game.clone(), steps.clone());
        let check = move || measure_all(checker.clone(), moderator, unmeasured.clone()).map(|it| it.map(drop)).boxed();
        let steps = measure_all(game.clone(), moderator, steps).await?;
        let stage = Stage::resumable(format!("Settling {}", counted(steps.len(), "exchange")), steps);
        let finish = |report: &mut TradeResult, done: Done| {
            (report.cleared.settled, report.cleared.fees) =
                (Some(report.cleared.exchanges.len()), Some(done.fees.to_string()));
            Ok(())
        };
        Draft::new(game, moderator).stage(stage).journal(journal).check(check).plan(report, finish).await
    }

    fn journal(&self) -> Result<Journal, Error> {
        let job = (&self.game.info().id, self.game.vault.address, self.trade.moderator, self.trade.trade.digest());
        Journal::permanent(self.game.home.as_ref(), "trade", job)
    }

    /// The result, and its exchanges that are still to settle.
    fn find(
        &self,
        backing: &Backing<'_>,
        journal: &Journal,
        stop: &AtomicBool,
    ) -> Result<(TradeResult, Vec<Both>), Error> {
        let max_transfers = self.limits.terms(self.game.most_transfers_in_trade(backing.list), None)?.max_transfers;
        let clear = |backed: &Market, settled: &[Exchange]| {
            backing.listed.clear(backed, settled, max_transfers, self.limits.time_limit, stop)
        };
        let (settled, agreed) = earlier(backing, journal)?;
        let unfinished = agreed.filter(|(pending, _)| !pending.is_empty()).map(|(pending, agreed)| {
            // With nothing backed, the result is just these exchanges.
            let results = clear(&without_rules(backing.list), &[&settled[..], &pending].concat()).0;
            let cleared = Cleared { optimal: agreed.optimal, at_most: agreed.at_most, ..of_results(&results) };
            (results, cleared, backing.in_vault_ids(pending))
        });
        let promised = unfinished.as_ref().map(|(_, cleared, _)| transfers(cleared));
        let (results, mut cleared, exchanges) = match unfinished {
            Some((results, cleared, Ok(exchanges))) => (results, cleared, exchanges),
            _ => {
                let (results, exchanges) = clear(&backing.market(), &settled);
                let cleared = of_results(&results);
                (results, cleared, backing.in_vault_ids(exchanges).map_err(unverified)?)
            }
        };
        cleared.settled = Some(settled.len());
        let now = transfers(&cleared);
        let before = self.shown.lock().unwrap_or_else(PoisonError::into_inner).replace(now.clone()).or(promised);
        let only_in =
            |all: &[Movement], other: &[Movement]| all.iter().filter(|it| !other.contains(it)).cloned().collect();
        let (dropped, added) =
            before.map_or_else(Default::default, |before| (only_in(&before, &now), only_in(&now, &before)));
        let (participants, settlement) = (backing.participants(), backing.settlement());
        Ok((TradeResult { cleared, participants, settlement, dropped, added, results }, exchanges))
    }
}

async fn measure_all(game: Game, signer: Account, mut steps: Vec<Step>) -> Result<Vec<Step>, Error> {
    for step in &mut steps {
        game.measure(signer, step).await.map_err(|error| step.outdated(error))?;
    }
    Ok(steps)
}

/// The exchanges that earlier runs have settled, and those of the last result that they haven't, with that result.
#[expect(clippy::type_complexity, reason = "the sentence above says what the parts are")]
fn earlier(
    backing: &Backing<'_>,
    journal: &Journal,
) -> Result<(Vec<Exchange>, Option<(Vec<Exchange>, Agreed)>), Error> {
    let (mut settled, mut last): (Vec<String>, Option<Agreed>) = Default::default();
    for Noted { intent: Note { exchange, rule: (owner, id), result }, is_done } in journal.earlier()? {
        let is_used = || backing.signed(owner).iter().any(|it| it.id == RuleId(id) && it.is_used);
        // One that was left in doubt gives way to a later one with a rule of its, which shows that it had failed.
        if is_done || is_used() {
            settled.retain(|earlier| !share_a_rule(backing.list, earlier, &exchange));
            settled.push(exchange);
        }
        last = result.or(last);
    }
    let read = |text: &String| restored(backing.list, text);
    let pending = |agreed: Agreed| {
        (agreed.exchanges.iter().filter(|it| !settled.contains(it)).filter_map(read).collect(), agreed)
    };
    Ok((settled.iter().filter_map(read).collect(), last.map(pending)))
}

fn share_a_rule(list: &Market, one: &str, other: &str) -> bool {
    let rules =
        |text| Vec::from_iter(restored(list, text).iter().flat_map(|it| it.instances()).map(|it| (it.owner, it.rule)));
    let (one, other) = (rules(one), rules(other));
    one.iter().any(|rule| other.contains(rule))
}

fn saved(exchange: &Exchange) -> String {
    let (proof, _, payments) = exchange.proof_with_payments(|user| user.index() as u32);
    hex::encode((proof, payments).encode())
}

fn restored(list: &Market, text: &str) -> Option<Exchange> {
    let (proof, payments) = <(Proof<u32>, Payments)>::decode_all(&mut &hex::decode(text).ok()?[..]).ok()?;
    let users: Vec<UserId> = list.users().collect();
    proof.accounts.iter().all(|&user| (user as usize) < users.len()).then_some(())?;
    Some(Exchange::from_proof(&proof, |&user| users[user as usize])?.with_payments(payments))
}

fn without_rules(list: &Market) -> Market {
    let mut market = list.clone();
    list.users().for_each(|user| market.set_rules(user, []));
    market
}

fn transfers(cleared: &Cleared) -> Vec<Movement> {
    cleared.exchanges.iter().flat_map(|exchange| exchange.transfers.iter().cloned()).collect()
}

impl Backing<'_> {
    /// Fails unless the vault would accept each.
    fn in_vault_ids(&self, exchanges: Vec<Exchange>) -> Result<Vec<Both>, Error> {
        let backed = |user| self.backed_rules(user).into_iter().map(move |it| ((user, it.listed), it.signed));
        let rules: BTreeMap<(UserId, RuleId), RuleId> = self.list.users().flat_map(backed).collect();
        let user = |listed: UserId| self.snapshot.find_user(self.account(listed)?);
        let transfer = |it: &Transfer| {
            let resource = if it.resource == ResourceId::MONEY { it.resource } else { self.card(it.resource)? };
            Some(Transfer { from: user(it.from)?, resource, to: user(it.to)? })
        };
        let instance = |it: &Justification| {
            Some(Justification { owner: user(it.owner)?, rule: Some(*rules.get(&(it.owner, it.rule?))?), ..it.clone() })
        };
        let translated = |listed: &Exchange| {
            let amounts =
                listed.payments().amounts.iter().map(|&amount| self.in_vault(amount)).collect::<Option<_>>()?;
            let transfers = listed.transfers().iter().map(transfer).collect::<Option<_>>()?;
            let exchange = Exchange::new(transfers, listed.instances().iter().map(instance).collect::<Option<_>>()?);
            Some(exchange.with_payments(Payments { amounts, ..listed.payments().clone() }))
        };
        let both = |listed: Exchange| {
            let exchange = translated(&listed).ok_or_else(|| Error::Outdated("a participant has left".into()))?;
            self.snapshot.prove(&exchange, self.moderator).map(|_| (listed, exchange))
        };
        exchanges.into_iter().map(both).collect()
    }
}
