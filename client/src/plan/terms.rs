//! What a user is asked to agree to.

use futures::future::BoxFuture;
use muac_chain::{Account, Balance, ChainInfo, Event, Receipt};

use super::step::{Stage, Step};
use crate::error::{Denial, Remedy};
use crate::local::Journal;
use crate::report::{Money, Warning};
use crate::text::amount::{format_amount, number};
use crate::{Client, Error, Vault};

/// The most that a plan takes from its user.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cost {
    /// The most that the fees add up to.
    pub fee: Balance,
    /// The storage deposit that is expected, or if negative comes back.
    pub deposit: i128,
    /// The most that is signed for as storage deposits.
    pub deposit_limit: Balance,
    /// The chain's coin that it sends to others, or to the vault.
    pub payments: Balance,
    /// How many transactions the user signs.
    pub transactions: usize,
}

impl Cost {
    pub(super) fn of<'s>(steps: impl Iterator<Item = &'s Step>) -> Self {
        steps.fold(Self::default(), |sum, step| Self {
            fee: sum.fee + step.fee,
            deposit: sum.deposit + step.deposit(),
            deposit_limit: sum.deposit_limit + step.limits.deposit,
            payments: sum.payments + step.payment(),
            transactions: sum.transactions + 1,
        })
    }

    /// All that it can take.
    pub fn at_most(&self) -> Balance {
        self.payments.saturating_add(self.fee + self.deposit_limit)
    }

    /// As in "Fee: none. Storage deposit: 0.2 UNIT, and at most 0.25 UNIT."
    pub fn describe(&self, chain: &ChainInfo) -> String {
        let amount = |amount| format_amount(chain, amount);
        let fee = if self.fee == 0 { "none".to_owned() } else { format!("at most {}", amount(self.fee)) };
        let deposit = match (self.deposit, self.deposit_limit) {
            (0, 0) => "none".to_owned(),
            (..0, 0) => format!("{} comes back", amount(self.deposit.unsigned_abs())),
            (expected @ 1.., limit) if expected.unsigned_abs() < limit => {
                format!("{}, and at most {}", amount(expected.unsigned_abs()), amount(limit))
            }
            (_, limit) => format!("at most {}", amount(limit)),
        };
        let count = if self.transactions > 1 { format!("{} transactions. ", self.transactions) } else { String::new() };
        let payments = if self.payments > 0 {
            format!(" Sent from your funds: {}.", amount(self.payments))
        } else {
            String::new()
        };
        format!("{count}Fee: {fee}. Storage deposit: {deposit}.{payments}")
    }
}

/// What the steps of a plan did.
#[derive(Default)]
pub(crate) struct Done {
    /// That of the last step that the user signed.
    pub receipt: Option<Receipt>,
    /// For each step of an independent stage, its block or why it had gone stale.
    pub independent: Vec<Result<u32, String>>,
    pub fees: Balance,
    /// The events of all the steps that the user signed, where the plan is reviewed.
    pub events: Option<Vec<Event>>,
}

/// What the chain says of a plan whose steps have all landed.
pub(crate) struct Landed {
    /// That of its last step.
    pub block: u32,
    pub events: Vec<Event>,
}

impl Done {
    /// What the last transaction really moved of the money that was planned.
    pub fn money_moved(&self, vault: &Vault, planned: &Money) -> Result<Money, Error> {
        let moved = vault.money_moved(self.receipt.as_ref().map_or(&[], |receipt| &receipt.events))?;
        Ok(planned.with_amount(moved.unwrap_or(planned.amount())))
    }

    pub fn block(&self) -> Option<u32> {
        self.receipt.as_ref().map(|receipt| receipt.block)
    }
}

pub(super) type Finish<R> = Box<dyn FnOnce(&mut R, Done) -> Result<(), Error> + Send + Sync>;
pub(super) type Review<R> = Box<dyn FnOnce(R, Landed) -> BoxFuture<'static, R> + Send + Sync>;
pub(super) type Check = Box<dyn Fn() -> BoxFuture<'static, Result<(), Error>> + Send + Sync>;

/// What a flow will do, for its user to agree to. [`sign`](Self::sign) does that, and takes no more than `cost`.
///
/// Nothing is sent or paid before then, so dropping a plan declines it.
pub struct Plan<R> {
    /// The flow's report, as far as it is known beforehand.
    pub report: R,
    /// What it takes.
    pub cost: Cost,
    /// What the user can spend, unless it has nothing for them to sign.
    pub funds: Option<Balance>,
    /// What the user should know before they agree.
    pub warnings: Vec<String>,
    /// The same for a front with its own words.
    pub typed_warnings: Vec<Warning>,
    pub(super) work: Work,
    pub(super) finish: Finish<R>,
    pub(super) review: Option<Review<R>>,
}

pub(super) struct Work {
    pub client: Client,
    pub user: Account,
    pub stages: Vec<Stage>,
    pub journal: Journal,
    /// Fails where something that the agreement rests on has changed, besides what a dry run shows.
    pub check: Option<Check>,
    /// Whether it is play money, and too many steps to dry-run each.
    pub is_bulk: bool,
    /// Whether it should land whole or not at all, where the chain allows that.
    pub is_whole: bool,
}

impl<R> Plan<R> {
    /// Has `review` hold the finished report against what the chain says has happened. The work is done by then, so
    /// a review can't fail.
    pub(crate) fn reviewed<F>(self, review: impl FnOnce(R, Landed) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = R> + Send + 'static,
    {
        Self { review: Some(Box::new(|report, landed| Box::pin(review(report, landed)))), ..self }
    }

    /// What it does, in order, as in "Approving the vault for token 7".
    pub fn stages(&self) -> impl Iterator<Item = &str> {
        self.work.stages.iter().map(|stage| stage.what.as_str())
    }

    /// Its [cost](Cost::describe), and then what the user has, as in "Your funds: 12 UNIT."
    pub fn describe_cost(&self) -> String {
        let chain = self.work.client.info();
        let funds = self.funds.map(|funds| format!(" Your funds: {}.", format_amount(chain, funds)));
        self.cost.describe(chain) + &funds.unwrap_or_default()
    }

    /// Whether there is nothing to sign.
    pub fn is_empty(&self) -> bool {
        self.work.stages.is_empty()
    }

    /// Whose plan it is.
    pub fn account(&self) -> Account {
        self.work.user
    }
}

impl Client {
    /// `needs` is `None` where only a dry run could tell, and the account can't afford one.
    pub(super) fn too_poor(&self, account: Account, needs: Option<Balance>, has: Balance) -> Error {
        let (info, user) = (self.info(), self.name(account));
        let remedy = info.is_development.then(|| Remedy::GetPlayMoney {
            user: Some(user.clone()),
            amount: needs.map(|needs| number(info, needs.saturating_add(needs / 4))),
            node: Some(info.location.clone()).filter(|location| location.contains("://")),
        });
        let needs = needs.filter(|&needs| needs > has).map(|needs| format_amount(info, needs));
        Denial::TooFewFunds { user, has: format_amount(info, has), needs, remedy }.into()
    }
}
