//! Signs a plan's steps, none for more than was agreed, and keeps count of what is done and paid.

use std::sync::{Mutex, MutexGuard, PoisonError};

use futures::{StreamExt, stream};
use muac_chain::{Account, Balance, ChainInfo, Estimate, Fee, Limits, Receipt, SendError, Wallet};
use muac_prover::text::listed;

use super::step::{Order, Stage, Step};
use super::terms::{Done, Landed, Plan, Work};
use crate::error::InputError;
use crate::local::Journal;
use crate::text::amount::format_amount;
use crate::{Client, Error};

/// How many signers' transactions are under way at once.
const SIGNERS_AT_ONCE: usize = 64;

/// How far the signing of a plan has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Advance<'a> {
    /// What is being done.
    pub stage: &'a str,
    /// How many transactions are done.
    pub done: usize,
    /// How many there are.
    pub total: usize,
}

/// A plan that stopped before its end.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
#[non_exhaustive]
pub struct Halted {
    /// Why.
    pub cause: Error,
    /// What had been done by then, and stays done.
    pub done: Vec<String>,
    /// The fees that the user has paid for certain.
    pub fees: Balance,
    /// Whether the last transaction may yet land, and take its fee.
    pub is_in_doubt: bool,
    /// Whether planning the same thing anew would finish it, and repeat nothing.
    pub is_resumable: bool,
}

impl From<Error> for Halted {
    /// For an error before anything was sent.
    fn from(cause: Error) -> Self {
        Self { cause, done: Vec::new(), fees: 0, is_in_doubt: false, is_resumable: true }
    }
}

impl Halted {
    /// Sentences on what was done and whether a fee was paid.
    pub fn consequences(&self, chain: &ChainInfo) -> String {
        let fees = match (self.fees, self.is_in_doubt) {
            (0, false) => "No fee was paid.".to_owned(),
            (0, true) => "It takes a fee only if it lands.".to_owned(),
            (fees, false) => format!("Fees of {} were paid.", format_amount(chain, fees)),
            (fees, true) => {
                format!("Fees of {} were paid, and it takes one more if it lands.", format_amount(chain, fees))
            }
        };
        let rest = match self.is_resumable {
            true if self.done.is_empty() => "",
            true => " Doing the same again finishes the job, and repeats nothing.",
            false => " Doing the same again may repeat some of it, so look at your cards and rules first.",
        };
        match self.done.is_empty() {
            true => fees + rest,
            false => format!("{fees} This is done: {}.{rest}", listed(self.done.iter().cloned())),
        }
    }
}

impl<R> Plan<R> {
    /// Fails with [`Error::Outdated`] where the plan no longer holds, which then costs no fee.
    ///
    /// Call it before signing if the user has taken time to agree.
    pub async fn recheck(&self) -> Result<(), Error> {
        let Work { client, user, stages, check, .. } = &self.work;
        // This comes first, since its reasons say more than the vault's refusal of the same change.
        if let Some(check) = check {
            check().await?;
        }
        // Later steps, and independent ones, get a dry run when their turn comes.
        let first = stages.first().filter(|stage| stage.order != Order::Independent).map(|stage| &stage.steps[0]);
        if let Some(step) = first.filter(|step| step.estimate.is_some()) {
            client.within_agreement(*user, step).await?;
        }
        Ok(())
    }

    /// Signs and sends each transaction once, waits until it is final, and returns the whole report.
    pub async fn sign(self, wallet: &dyn Wallet, progress: impl Fn(Advance<'_>)) -> Result<R, Halted> {
        let Self { mut report, work: Work { client, user, stages, journal, is_bulk, .. }, finish, review, .. } = self;
        if wallet.account() != user {
            let [key, user] = [wallet.account(), user].map(|account| client.name(account));
            return Err(Error::from(InputError::WrongKey { key, user }).into());
        }
        let done = Done { events: review.as_ref().map(|_| Vec::new()), ..Done::default() };
        let tally = Tally { journal, done, counts: vec![0; stages.len()], in_doubt: None };
        let run = Run { client: &client, wallet, stages: &stages, is_bulk, progress, tally: Mutex::new(tally) };
        // The embedded chain then saves its file once, and not after each transaction.
        let is_one_batch = is_bulk || is_long_and_unnoted(&stages);
        if is_one_batch {
            client.chain.begin_batch().map_err(Error::from)?;
        }
        let mut outcome = run.all_stages().await;
        if is_one_batch {
            outcome = client.chain.end_batch().map_err(Error::from).and(outcome);
        }
        let Tally { journal, mut done, counts, in_doubt } =
            run.tally.into_inner().unwrap_or_else(PoisonError::into_inner);
        let fees = done.fees;
        let landed = done.block().zip(done.events.take()).map(|(block, events)| Landed { block, events });
        if let Err(cause) = outcome.and_then(|()| finish(&mut report, done)) {
            let begun = || stages.iter().zip(counts.iter().copied()).filter(|&(_, count)| count > 0);
            let is_resumable =
                begun().all(|(stage, _)| stage.is_resumable) && in_doubt.is_none_or(|stage| stages[stage].is_resumable);
            let is_in_doubt = in_doubt.is_some();
            return Err(Halted { cause, done: begun().map(done_so_far).collect(), fees, is_in_doubt, is_resumable });
        }
        journal.close();
        Ok(match review.zip(landed) {
            Some((review, landed)) => review(report, landed).await,
            None => report,
        })
    }
}

/// A kill loses all of a batch, so no journal may have noted a part of it as done.
fn is_long_and_unnoted(stages: &[Stage]) -> bool {
    /// Up to here, saving the embedded chain takes less time than running the transactions.
    const LONG: usize = 32;
    let steps = || stages.iter().flat_map(|stage| &stage.steps);
    steps().count() > LONG && steps().all(|step| step.intent.is_none())
}

fn done_so_far((stage, count): (&Stage, usize)) -> String {
    let what = stage.in_a_sentence();
    if count == stage.steps.len() {
        what
    } else {
        format!("{count} of the {} transactions for {what}", stage.steps.len())
    }
}

struct Tally {
    journal: Journal,
    done: Done,
    /// The steps of each stage that are done.
    counts: Vec<usize>,
    /// The stage with a transaction that may yet land.
    in_doubt: Option<usize>,
}

struct Run<'a, P> {
    client: &'a Client,
    wallet: &'a dyn Wallet,
    stages: &'a [Stage],
    is_bulk: bool,
    progress: P,
    tally: Mutex<Tally>,
}

impl<P: Fn(Advance<'_>)> Run<'_, P> {
    fn tally(&self) -> MutexGuard<'_, Tally> {
        self.tally.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn all_stages(&self) -> Result<(), Error> {
        for (index, stage) in self.stages.iter().enumerate() {
            self.report(index);
            match stage.order {
                Order::InTurn => self.in_turn(index, &stage.steps).await?,
                Order::Independent => self.independently(index, &stage.steps).await?,
                Order::BySigner => self.by_signer(index, &stage.steps).await?,
            }
        }
        Ok(())
    }

    async fn in_turn(&self, stage: usize, steps: &[Step]) -> Result<(), Error> {
        for step in steps {
            self.send(stage, step).await?;
        }
        Ok(())
    }

    async fn independently(&self, stage: usize, steps: &[Step]) -> Result<(), Error> {
        for step in steps {
            let outcome = match self.send(stage, step).await {
                Err(Error::Outdated(reason)) => Err(reason),
                outcome => Ok(outcome?),
            };
            self.tally().done.independent.extend(std::iter::repeat_n(outcome, step.parts.len().max(1)));
        }
        Ok(())
    }

    /// After an error no further signer starts, and those under way finish, so that none is left in doubt.
    async fn by_signer(&self, stage: usize, steps: &[Step]) -> Result<(), Error> {
        let user = self.wallet.account();
        let first_error = Mutex::new(None);
        let error = || first_error.lock().unwrap_or_else(PoisonError::into_inner);
        let lanes: Vec<&[Step]> = steps.chunk_by(|a, b| a.origin(user) == b.origin(user)).collect();
        let lane = |steps| async move {
            if error().is_none()
                && let Err(cause) = self.in_turn(stage, steps).await
            {
                error().get_or_insert(cause);
            }
        };
        stream::iter(lanes.into_iter().map(lane).collect::<Vec<_>>()).buffer_unordered(SIGNERS_AT_ONCE).count().await;
        error().take().map_or(Ok(()), Err)
    }

    /// Returns the step's block.
    async fn send(&self, stage: usize, step: &Step) -> Result<u32, Error> {
        let user = self.wallet.account();
        let is_first = std::ptr::eq(step, &self.stages[0].steps[0]) && self.stages[0].order != Order::Independent;
        let estimate = match &step.estimate {
            Some(estimate) if is_first || self.is_bulk => fixed(estimate.clone(), step.limits),
            _ if self.is_bulk || step.by.is_some() => step.limits.into(),
            _ => self.client.within_agreement(user, step).await?,
        };
        step.intent.iter().try_for_each(|intent| self.tally().journal.intend(intent))?;
        let wallet = step.by.as_ref().map_or(self.wallet, |key| key as &dyn Wallet);
        let outcome = self.client.chain.send(wallet, &step.action, &estimate).await;
        let block = self.count(stage, step, outcome)?;
        self.report(stage);
        Ok(block)
    }

    fn count(&self, stage: usize, step: &Step, outcome: Result<Receipt, SendError>) -> Result<u32, Error> {
        let (mut tally, user) = (self.tally(), self.wallet.account());
        let fee = outcome.as_ref().map_or_else(|error| error.fee, |receipt| Fee::Paid(receipt.fee));
        tally.counts[stage] += usize::from(outcome.is_ok());
        match fee {
            Fee::Unknown => tally.in_doubt = Some(stage),
            Fee::Paid(fee) => {
                tally.done.fees += if step.origin(user) == user { fee } else { 0 };
                if step.intent.is_some() {
                    tally.journal.conclude(outcome.is_ok())?;
                }
            }
        }
        let receipt = outcome.map_err(|error| step.outdated(step.decoded(error.cause)))?;
        let block = receipt.block;
        if step.by.is_none() {
            if let Some(events) = &mut tally.done.events {
                events.extend(receipt.events.iter().cloned());
            }
            tally.done.receipt = Some(receipt);
        }
        Ok(block)
    }

    fn report(&self, stage: usize) {
        let (done, total) = (self.tally().counts.iter().sum(), self.stages.iter().map(|stage| stage.steps.len()).sum());
        (self.progress)(Advance { stage: &self.stages[stage].what, done, total });
    }
}

fn fixed(mut estimate: Estimate, limits: Limits) -> Estimate {
    estimate.fixed_limits = Some(limits);
    estimate
}

impl Client {
    /// Dry-runs the step now. Its limits are then within the agreed ones, and within what the user can pay.
    async fn within_agreement(&self, user: Account, step: &Step) -> Result<Estimate, Error> {
        let estimate = match step.parts.is_empty() {
            true => self.within_limits(user, step).await?,
            false => {
                // A batch can't be dry-run, but those of its parts can that wait for no other.
                for part in step.parts.iter().filter(|part| part.estimate.is_some()) {
                    self.within_limits(user, part).await?;
                }
                step.limits.into()
            }
        };
        let (agreed, deposit) = (step.limits, estimate.deposit.max(0).unsigned_abs());
        let mut estimate = fixed(estimate, agreed);
        let (fee, has) = futures::try_join!(self.chain.fee(user, &step.action, &estimate), self.chain.balance(user))?;
        if fee > step.fee {
            return Err(Error::Outdated("the fee has risen".into()));
        }
        let spent = fee.saturating_add(step.payment());
        let affordable = self.info().affordable_deposit(has.saturating_sub(spent));
        if has < spent || affordable < deposit {
            return Err(self.too_poor(user, Some(spent.saturating_add(deposit + self.info().minimum_balance)), has));
        }
        estimate.fixed_limits = Some(Limits { deposit: agreed.deposit.min(affordable), ..agreed });
        Ok(estimate)
    }

    async fn within_limits(&self, user: Account, step: &Step) -> Result<Estimate, Error> {
        let estimate = self.dry_run(user, step).await.map_err(|error| step.outdated(error))?;
        if estimate.deposit.max(0).unsigned_abs() > step.limits.deposit {
            return Err(Error::Outdated("the storage deposit has risen".into()));
        }
        if !estimate.required.fits(step.limits.weight) {
            return Err(Error::Outdated("the fee has risen".into()));
        }
        Ok(estimate)
    }
}
