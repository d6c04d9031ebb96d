//! Turns stages into a plan: dry-runs what can be, works out the cost, and checks that the user can pay all of it.

use futures::future::BoxFuture;
use futures::{StreamExt, TryStreamExt, stream};
use muac_chain::{Account, Action, Balance, ChainError, Estimate};
use muac_interface::VaultError;
use muac_interface::psp34::Psp34Error;

use super::step::{Order, Stage, Step};
use super::terms::{Cost, Done, Plan, Work};
use crate::local::Journal;
use crate::report::Warning;
use crate::{Client, Error};

pub(crate) const DRY_RUNS_AT_ONCE: usize = 8;
/// A stage with more steps than this is quoted by its dearest step's fee.
const FEES_ASKED: usize = 16;

/// A plan in the making.
pub(crate) struct Draft {
    work: Work,
    warnings: Vec<Warning>,
}

impl Draft {
    pub fn new(client: &Client, user: Account) -> Self {
        let journal = Journal::default();
        let work = Work {
            client: client.clone(),
            user,
            stages: Vec::new(),
            journal,
            check: None,
            is_bulk: false,
            is_whole: false,
        };
        Self { work, warnings: Vec::new() }
    }

    /// A stage without steps is left out.
    pub fn stage(self, stage: Stage) -> Self {
        self.stages([stage])
    }

    pub fn stages(mut self, stages: impl IntoIterator<Item = Stage>) -> Self {
        self.work.stages.extend(stages.into_iter().filter(|stage| !stage.steps.is_empty()));
        self
    }

    pub fn warnings(mut self, warnings: impl IntoIterator<Item = impl Into<Warning>>) -> Self {
        self.warnings.extend(warnings.into_iter().map(Into::into));
        self
    }

    pub fn journal(mut self, journal: Journal) -> Self {
        self.work.journal = journal;
        self
    }

    /// Adds to what [`Plan::recheck`] looks at.
    pub fn check(mut self, check: impl Fn() -> BoxFuture<'static, Result<(), Error>> + Send + Sync + 'static) -> Self {
        self.work.check = Some(Box::new(check));
        self
    }

    /// Steps are signed with the limits of their usages, and without dry runs. It is for play money.
    pub fn in_bulk(mut self, is_bulk: bool) -> Self {
        self.work.is_bulk = is_bulk;
        self
    }

    /// Its steps are joined for any wallet, where the chain takes batches.
    pub fn whole(mut self) -> Self {
        self.work.is_whole = true;
        self
    }

    /// `finish` completes the report once the steps are done.
    pub async fn plan<R>(
        mut self,
        report: R,
        finish: impl FnOnce(&mut R, Done) -> Result<(), Error> + Send + Sync + 'static,
    ) -> Result<Plan<R>, Error> {
        self.work.measure().await?;
        self.work.quote_fees().await?;
        let (funds, cost) = (self.work.fit_to_funds().await?, self.work.cost());
        let (warnings, typed_warnings) = (Warning::words(&self.warnings), self.warnings);
        Ok(Plan {
            report,
            cost,
            funds,
            warnings,
            typed_warnings,
            work: self.work,
            finish: Box::new(finish),
            review: None,
        })
    }
}

impl Work {
    /// Dry-runs the steps that wait for no other, and sets their limits by that.
    async fn measure(&mut self) -> Result<(), Error> {
        let (client, user) = (&self.client, self.user);
        let Some(first) = self.stages.first_mut() else { return Ok(()) };
        let count = if first.order == Order::Independent { first.steps.len() } else { 1 };
        let runs: Vec<_> = first.steps[..count].iter_mut().map(|step| client.measure(user, step)).collect();
        stream::iter(runs).buffered(DRY_RUNS_AT_ONCE).try_collect().await
    }

    async fn quote_fees(&mut self) -> Result<(), Error> {
        let (client, user) = (&self.client, self.user);
        for stage in &mut self.stages {
            let mut steps: Vec<&mut Step> = stage.steps.iter_mut().filter(|step| step.origin(user) == user).collect();
            if steps.len() <= FEES_ASKED {
                for step in steps {
                    step.fee = client.quote_fee(user, step).await?;
                }
                continue;
            }
            let longest = steps.iter().max_by_key(|step| length(&step.action)).map(|step| step.action.clone());
            let heaviest = steps.iter().map(|step| step.limits).reduce(|mut a, b| {
                a.weight.ref_time = a.weight.ref_time.max(b.weight.ref_time);
                a.weight.proof_size = a.weight.proof_size.max(b.weight.proof_size);
                a
            });
            if let Some((action, limits)) = longest.zip(heaviest) {
                let dearest = client.quote_fee(user, &Step::new(action, limits)).await?;
                steps.iter_mut().for_each(|step| step.fee = dearest);
            }
        }
        Ok(())
    }

    /// Refuses what the user can't pay in full, and lowers the limits on deposits to what they can. Returns
    /// what they can spend.
    ///
    /// The pallet wants the whole limit to be affordable, and takes the fee where it isn't.
    async fn fit_to_funds(&mut self) -> Result<Option<Balance>, Error> {
        let (user, cost) = (self.user, self.cost());
        if cost.transactions == 0 {
            return Ok(None);
        }
        let deposits: Balance = self.own_steps().map(|step| step.deposit().max(0).unsigned_abs()).sum();
        let reserve = if deposits > 0 { self.client.info().minimum_balance } else { 0 };
        let sent = cost.payments.saturating_sub(self.own_steps().map(|step| step.proceeds).sum());
        let (needs, has) = (sent.saturating_add(cost.fee + deposits + reserve), self.client.chain.balance(user).await?);
        if has == 0 || has < needs {
            return Err(self.client.too_poor(user, Some(needs), has));
        }
        let spare = self.client.info().affordable_deposit(has - needs + reserve);
        for step in self.stages.iter_mut().flat_map(|stage| &mut stage.steps).filter(|step| step.origin(user) == user) {
            step.limits.deposit = step.limits.deposit.min(step.deposit().max(0).unsigned_abs() + spare);
        }
        Ok(Some(has))
    }

    fn own_steps(&self) -> impl Iterator<Item = &Step> {
        self.stages.iter().flat_map(|stage| &stage.steps).filter(|step| step.origin(self.user) == self.user)
    }

    fn cost(&self) -> Cost {
        Cost::of(self.own_steps())
    }
}

impl Client {
    /// Dry-runs the step, unless it has been, and sets its limits by that.
    pub(crate) async fn measure(&self, user: Account, step: &mut Step) -> Result<(), Error> {
        if step.estimate.is_some() || matches!(step.action, Action::Batch(_)) {
            return Ok(());
        }
        let estimate = self.dry_run(user, step).await.map_err(outdated_if_overtaken)?;
        step.limits = estimate.limits(self.info().max_weight);
        step.limits.deposit += step.slack;
        step.estimate = Some(estimate);
        Ok(())
    }

    /// The most that the step's fee may be. A chain's fees drift with the use of its blocks, so it leaves a fiftieth.
    pub(crate) async fn quote_fee(&self, user: Account, step: &Step) -> Result<Balance, Error> {
        let fee = self.chain.fee(user, &step.action, &step.limits.into()).await?;
        Ok(fee + fee / 50)
    }

    /// Where funds are short, the error names the amounts.
    pub(super) async fn dry_run(&self, user: Account, step: &Step) -> Result<Estimate, Error> {
        match step.dry_run(&self.chain, user).await {
            Err(Error::Chain(ChainError::TooFewFunds(account))) => {
                let fee = self.chain.fee(account, &step.action, &step.limits.into()).await?;
                let needs = step.payment().saturating_add(fee + step.limits.deposit + self.info().minimum_balance);
                Err(self.too_poor(account, Some(needs), self.chain.balance(account).await?))
            }
            outcome => outcome,
        }
    }
}

/// A flow reads the next card's number and the rules' ids just before it plans. If they are refused, another
/// transaction has come between.
fn outdated_if_overtaken(error: Error) -> Error {
    match error {
        Error::CollectionRefused(Psp34Error::TokenExists)
        | Error::Refused(VaultError::RulesChanged | VaultError::NoSuchRule) => Error::Outdated(error.to_string()),
        other => other,
    }
}

/// About the bytes of its transaction.
fn length(action: &Action) -> usize {
    const CALL_BYTES: usize = 80;
    match action {
        Action::Call { input, .. } | Action::PayableCall { input, .. } => CALL_BYTES + input.len(),
        Action::Instantiate { code, .. } => CALL_BYTES + code.len(),
        Action::Batch(parts) => parts.iter().map(|(action, _)| length(action)).sum(),
        _ => CALL_BYTES,
    }
}
