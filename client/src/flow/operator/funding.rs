//! Play money, on a development chain.

use std::collections::BTreeMap;

use futures::{StreamExt, TryStreamExt, stream};
use muac_chain::{Account, Balance, ChainInfo, Signer};
use serde::Serialize;

use crate::error::{Denial, InputError};
use crate::plan::{Draft, Plan, Stage, Step};
use crate::text::amount::format_amount;
use crate::{Client, Error};

/// A player's funds cover this many storage entries, besides those that are planned for them.
const SPARE_ENTRIES: Balance = 400;
const BALANCES_AT_ONCE: usize = 16;

/// Users who get play money.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Funded {
    /// What each gets, in the chain's smallest unit.
    pub funded: BTreeMap<String, String>,
    /// The same in sentences.
    #[serde(skip)]
    pub words: Vec<String>,
}

/// What tops a balance up to the `planned` amount and enough for usual play, unless it is nearly there.
pub(super) fn top_up(chain: &ChainInfo, balance: Balance, planned: Balance) -> Balance {
    let spare = chain.entry_cost * SPARE_ENTRIES;
    let full = planned.saturating_add(spare);
    if balance >= full - spare / 10 { 0 } else { full - balance }
}

impl Client {
    /// Fails where the money is real.
    pub fn check_play_money(&self) -> Result<(), Error> {
        self.info().is_development.then_some(()).ok_or_else(|| InputError::NoPlayMoneyHere.into())
    }

    /// Plans to top the users up, so that each can spend `amount` and play as usual after that.
    pub async fn plan_funding(&self, payer: Account, users: &[String], amount: Balance) -> Result<Plan<Funded>, Error> {
        self.check_play_money()?;
        let accounts: Vec<Account> = users.iter().map(|name| self.account_of(name)).collect::<Result<_, _>>()?;
        let payments = self.payments(accounts.iter().map(|&account| (account, amount)).collect()).await?;
        let stage = self.funding_stage(payer, &payments).await?.ok_or(Denial::OutOfPlayMoney)?;
        self.introduce(users.iter().map(String::as_str).zip(accounts.iter().copied()))?;
        let paid =
            || users.iter().zip(&accounts).map(|(name, account)| (name, payments.get(account).copied().unwrap_or(0)));
        let words = paid().map(|(name, amount)| match amount {
            0 => format!("{name} has enough for usual play. Name an amount to give more."),
            _ => format!("{name} got {}.", format_amount(self.info(), amount)),
        });
        let report = Funded {
            funded: paid().map(|(name, amount)| (name.clone(), amount.to_string())).collect(),
            words: words.collect(),
        };
        Draft::new(self, payer).stage(stage).plan(report, |_, _| Ok(())).await
    }

    /// What each account lacks of what is planned for it.
    pub(super) async fn payments(
        &self,
        planned: BTreeMap<Account, Balance>,
    ) -> Result<BTreeMap<Account, Balance>, Error> {
        let payment = |(account, planned)| async move {
            Ok::<_, Error>((account, top_up(self.info(), self.chain.balance(account).await?, planned)))
        };
        let payments = stream::iter(planned.into_iter().map(payment).collect::<Vec<_>>()).buffered(BALANCES_AT_ONCE);
        payments.try_filter(|payment| std::future::ready(payment.1 > 0)).try_collect().await
    }

    /// The money comes from a well-known development account, or else from the user. `None` if none has enough.
    pub(super) async fn funding_stage(
        &self,
        user: Account,
        payments: &BTreeMap<Account, Balance>,
    ) -> Result<Option<Stage>, Error> {
        const WHAT: &str = "Giving play money";
        let total = payments.values().copied().fold(0, Balance::saturating_add);
        let steps = |by: Option<Signer>| {
            let pay = |(&to, &amount)| {
                let mut step = Step::pay(to, amount);
                step.by = by.clone();
                step
            };
            payments.iter().map(pay).collect::<Vec<_>>()
        };
        if total == 0 {
            return Ok(Some(Stage::resumable(WHAT, [])));
        }
        for faucet in Signer::WELL_KNOWN.map(Signer::development) {
            // It keeps half, for its own fees and play.
            if self.chain.balance(faucet.account()).await? / 2 > total {
                return Ok(Some(Stage::resumable(WHAT, Step::joined(self.info(), steps(Some(faucet))))));
            }
        }
        Ok((self.chain.balance(user).await? > total).then(|| Stage::resumable(WHAT, steps(None))))
    }
}
