//! Asks for a plan, has the user agree to it, and signs it. If the state moves meanwhile, it does all that again.

use async_trait::async_trait;
use muac_chain::Wallet;

use super::run::{Advance, Halted};
use super::terms::Plan;
use crate::Error;

/// How often a flow is planned while others keep changing what it rests on.
const ATTEMPTS: usize = 8;

/// A user's answer to a plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Consent {
    /// No.
    Declined,
    /// Yes, with no time lost, as by a flag.
    AtOnce,
    /// Yes, after a question. The plan is checked again first.
    AfterAsking,
}

/// What became of a flow that met no error.
#[derive(Clone, Debug)]
pub enum Agreement<R> {
    /// It is done, or there was nothing to do.
    Done(R),
    /// The user declined, and nothing more was sent.
    Declined(R),
}

/// Whatever stands between a flow and its user, such as a terminal or a page.
#[async_trait]
pub trait Front<R>: Sync {
    /// Shows the plan and its cost, and returns the user's answer.
    async fn consent(&self, plan: &Plan<R>) -> Result<Consent, Error>;

    /// Hears of a plan that has nothing to sign, and so needs no consent. It may still have warnings.
    fn nothing_to_sign(&self, _plan: &Plan<R>) {}

    /// Hears that the plan no longer held, and that there will be another.
    fn outdated(&self, _reason: &str) {}

    /// Hears how far the signing has come.
    fn advance(&self, _advance: Advance<'_>) {}
}

/// Runs a flow to its end. Each transaction that is signed belongs to a plan that `front` has agreed to.
///
/// A wallet that holds its key elsewhere is asked for as few signatures as the chain allows.
pub async fn transact<R, F>(
    plan: impl Fn() -> F,
    front: &dyn Front<R>,
    wallet: &dyn Wallet,
) -> Result<Agreement<R>, Halted>
where
    F: Future<Output = Result<Plan<R>, Error>>,
{
    let (mut fees, mut done, mut attempts) = (0, Vec::new(), 0);
    loop {
        let attempt = async {
            let plan = plan().await?;
            // After a failure that has cost a fee, each step gets a dry run of its own.
            let joins = (wallet.key().is_none() || plan.work.is_whole) && fees == 0;
            let plan = if joins { plan.joined().await? } else { plan };
            let consent = if plan.is_empty() {
                front.nothing_to_sign(&plan);
                Consent::AtOnce
            } else {
                front.consent(&plan).await?
            };
            match consent {
                Consent::Declined => return Ok(Agreement::Declined(plan.report)),
                Consent::AfterAsking => plan.recheck().await?,
                Consent::AtOnce => {}
            }
            plan.sign(wallet, |advance| front.advance(advance)).await.map(Agreement::Done)
        };
        let mut halted: Halted = match attempt.await {
            Err(halted) => halted,
            agreement => return agreement,
        };
        (fees, attempts) = (fees + halted.fees, attempts + 1);
        done.append(&mut halted.done);
        match &halted.cause {
            Error::Outdated(reason) if halted.is_resumable && attempts < ATTEMPTS => front.outdated(reason),
            _ => return Err(Halted { fees, done, ..halted }),
        }
    }
}
