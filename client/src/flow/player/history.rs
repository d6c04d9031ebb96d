//! What has moved, by names.

use std::collections::BTreeMap;
use std::time::Instant;

use muac_chain::Account;
use muac_interface::DepositId;
use muac_prover::{ResourceId, format_instant};
use serde::Serialize;
use utoipa::ToSchema;

use crate::contract::token_id;
use crate::report::{self, Money, TokenReport};
use crate::{Error, Game, Movement, Record, Snapshot, Token};

/// The latest movements.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct HistoryReport {
    /// Oldest first.
    pub history: Vec<HistoryEntry>,
    /// Whether there are no earlier ones.
    pub complete: bool,
    /// The block at which the history breaks off, because the node has discarded it.
    pub discarded: Option<u32>,
}

/// One movement.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct HistoryEntry {
    /// `deposit`, `withdrawal`, `exchange`, `money_deposit` or `money_withdrawal`.
    pub kind: &'static str,
    /// What moved.
    #[serde(flatten)]
    pub what: Happening,
    /// For an exchange, the token of each of its transfers, or `null` for a payment.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tokens: Vec<Option<TokenReport>>,
    /// Its block.
    pub block: u32,
    /// The block's time, to the second.
    pub time: String,
}

/// What moved.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(untagged)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are those of the vault's events, by name")]
pub enum Happening {
    /// A token entered or left.
    Custody {
        user: String,
        resource: String,
        token: String,
        #[schema(value_type = String)]
        collection: Account,
    },
    /// An exchange settled.
    Exchange { signer: String, transfers: Vec<report::Movement> },
    /// Money entered or left.
    Money { user: String, amount: Money },
}

impl Game {
    /// The last `limit` movements, of one account or of all.
    ///
    /// One user's may lie among any number of others'. At the deadline, it returns those that it has found.
    pub async fn history(
        &self,
        of: Option<Account>,
        limit: usize,
        deadline: Option<Instant>,
    ) -> Result<HistoryReport, Error> {
        let history = self.vault.history_until(of, limit, deadline).await?;
        // Read second, so that it has the name of every resource in the history.
        let moved: Vec<ResourceId> = history.records.iter().flat_map(Record::resources).collect();
        let names = self.vault.read_names(&moved, self.names()).await?;
        Ok(HistoryReport {
            complete: !history.has_more && history.discarded.is_none(),
            discarded: history.discarded,
            history: history
                .records
                .into_iter()
                .map(|record| self.history_entry(&names, &history.tokens, record))
                .collect(),
        })
    }

    /// The snapshot has the vault's resources and its currency.
    pub(crate) fn history_entry(
        &self,
        snapshot: &Snapshot,
        tokens: &BTreeMap<DepositId, Token>,
        Record { block, movement, payments }: Record,
    ) -> HistoryEntry {
        let names = snapshot.market();
        let name_of = |vault_id| snapshot.market_id(vault_id).map_or("an unknown token", |it| names.resource_name(it));
        let custody = |owner, resource, token: Token| Happening::Custody {
            user: self.name(owner),
            resource: name_of(resource).to_owned(),
            token: token_id::show(&token.id),
            collection: token.collection,
        };
        let money =
            |owner, amount| Happening::Money { user: self.name(owner), amount: Money::new(names.currency(), amount) };
        let (kind, what) = match movement {
            Movement::Deposit { owner, resource, token } => ("deposit", custody(owner, resource, token)),
            Movement::Withdrawal { owner, resource, token } => ("withdrawal", custody(owner, resource, token)),
            Movement::MoneyDeposit { owner, amount } => ("money_deposit", money(owner, amount)),
            Movement::MoneyWithdrawal { owner, amount } => ("money_withdrawal", money(owner, amount)),
            Movement::Exchange { signer, transfers } => {
                let cards = transfers.iter().map(|it| report::Movement {
                    token: tokens.get(&it.deposit).map(Into::into),
                    ..report::Movement::new(self.name(it.from), name_of(it.resource), self.name(it.to))
                });
                let mut transfers: Vec<report::Movement> = cards.collect();
                for it in payments {
                    let amount = Money::new(names.currency(), it.amount);
                    let payment = report::Movement::payment(self.name(it.from), amount, self.name(it.to));
                    transfers.insert(transfers.len().min(it.position.into()), payment);
                }
                ("exchange", Happening::Exchange { signer: self.name(signer), transfers })
            }
        };
        let tokens = match &what {
            Happening::Exchange { transfers, .. } => transfers.iter().map(|it| it.token.clone()).collect(),
            _ => Vec::new(),
        };
        HistoryEntry { kind, what, tokens, block: block.number, time: format_instant(block.time - block.time % 1000) }
    }
}
