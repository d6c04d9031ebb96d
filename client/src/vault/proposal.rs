//! An exchange that is saved for later, or for someone else to submit.
//!
//! The file's readable transfers are the only copy, so what a person reads there is what gets verified.

use std::collections::BTreeMap;

use muac_chain::Account;
use muac_interface::tokens::Criterion;
use muac_prover::text::{Source, canonical};
use muac_prover::{Exchange, Justification, Payments, ResourceId, Transfer};
use muac_verifier::{MAX_ACCOUNTS, MAX_TRANSFERS, RuleId};
use serde::{Deserialize, Serialize};

use crate::contract::token_id;
use crate::report::{Money, Movement};
use crate::{Error, Snapshot, Token, Vault};

/// Version 2 adds `amount` and `unused_heads`, and version 3 `token`. A proposal is written in the oldest version that
/// can say it, for older readers.
const VERSION: u64 = 3;

/// A saved exchange.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Proposal {
    version: u64,
    /// The [id](muac_chain::ChainInfo::id) of its chain.
    pub chain: String,
    /// Its vault.
    pub vault: Account,
    /// Whom the names below stand for.
    accounts: BTreeMap<String, Account>,
    transfers: Vec<NamedTransfer>,
    instances: Vec<NamedInstance>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct NamedTransfer {
    from: String,
    resource: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    amount: Option<String>,
    /// For a token that moves as itself. This says which, and `resource` is only its name where the file was written.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    token: Option<NamedToken>,
    to: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct NamedToken {
    collection: Account,
    id: String,
}

impl NamedToken {
    fn token(&self) -> Option<Token> {
        Some(Token { collection: self.collection, id: token_id::parse_shown(&self.id)? })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct NamedInstance {
    owner: String,
    /// `null` for an offer. It must be spelled out, since an offer gives something away.
    #[serde(deserialize_with = "Option::deserialize")]
    rule: Option<u32>,
    promises: Vec<u8>,
    payments: Vec<u8>,
    witnesses: Vec<String>,
    /// Bit `n` says that head `n` is a ceiling that goes unused.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    unused_heads: Option<u32>,
}

impl Proposal {
    /// The proposal for an exchange of this snapshot's market.
    pub fn new(vault: &Vault, snapshot: &Snapshot, exchange: &Exchange) -> Self {
        let (market, mut accounts) = (snapshot.market(), BTreeMap::new());
        let mut name = |user| {
            accounts.insert(market.user_name(user).to_owned(), snapshot.account(user));
            market.user_name(user).to_owned()
        };
        let transfer = |(position, it): (usize, &Transfer)| {
            let Movement { resource, amount, .. } = Movement::of(market, exchange, position);
            let named = |token: &Token| NamedToken { collection: token.collection, id: token_id::show(&token.id) };
            let (amount, token) = (amount.map(|it| it.number()), snapshot.token(it.resource).map(named));
            NamedTransfer { from: name(it.from), resource, amount, token, to: name(it.to) }
        };
        let transfers: Vec<NamedTransfer> = exchange.transfers().iter().enumerate().map(transfer).collect();
        let instance = |(position, it): (usize, &Justification)| NamedInstance {
            unused_heads: exchange.payments().unused_heads.get(position).copied().filter(|&heads| heads != 0),
            owner: name(it.owner),
            rule: it.rule.map(|id| id.0),
            promises: it.promises.clone(),
            payments: it.payments.clone(),
            witnesses: it.witnesses.iter().copied().map(&mut name).collect(),
        };
        let instances = exchange.instances().iter().enumerate().map(instance).collect();
        let version = match transfers.iter().any(|it| it.token.is_some()) {
            true => VERSION,
            false if exchange.payments().is_empty() => 1,
            false => 2,
        };
        Self { version, chain: vault.chain.info().id.clone(), vault: vault.address, accounts, transfers, instances }
    }

    /// Reads a proposal's JSON.
    pub fn parse(source: &Source) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Versioned {
            version: u64,
        }
        let bad = |cause: &dyn std::fmt::Display| {
            Error::BadInput(format!("{} is no proposal that muac can use: {cause}", source.name()))
        };
        let Versioned { version } = serde_json::from_str(source.text()).map_err(|cause| bad(&cause))?;
        if !(1..=VERSION).contains(&version) {
            return Err(bad(&format!("it is of version {version}, and this muac reads up to version {VERSION}")));
        }
        let proposal: Self = serde_json::from_str(source.text()).map_err(|cause| bad(&cause))?;
        if proposal.transfers.len().max(proposal.instances.len()) > MAX_TRANSFERS
            || proposal.accounts.len() > MAX_ACCOUNTS
        {
            return Err(bad(&format!("an exchange has at most {MAX_TRANSFERS} transfers and {MAX_ACCOUNTS} accounts")));
        }
        Ok(proposal)
    }

    /// Its JSON.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self))
    }

    /// The cards that it moves, by name.
    pub(crate) fn resources(&self) -> impl Iterator<Item = &str> {
        let of_cards = self.transfers.iter().filter(|it| it.amount.is_none() && it.token.is_none());
        of_cards.map(|transfer| transfer.resource.as_str())
    }

    /// The tokens that it moves as themselves.
    pub(crate) fn tokens(&self) -> impl Iterator<Item = Token> {
        self.transfers.iter().filter_map(|transfer| transfer.token.as_ref()?.token())
    }

    /// The rules that it uses.
    pub(crate) fn rules(&self) -> impl Iterator<Item = (Account, RuleId)> {
        self.instances.iter().filter_map(|it| Some((*self.accounts.get(&it.owner)?, RuleId(it.rule?))))
    }

    /// Everyone it mentions.
    pub fn accounts(&self) -> impl Iterator<Item = Account> {
        self.accounts.values().copied()
    }

    /// The exchange, not yet verified. Its users keep the snapshot's names, whatever the file calls them.
    pub fn exchange(&self, snapshot: &mut Snapshot) -> Result<Exchange, Error> {
        let users: BTreeMap<&str, _> =
            self.accounts.iter().map(|(name, &account)| (name.as_str(), snapshot.user(account))).collect();
        let user = |name: &String| {
            users
                .get(name.as_str())
                .copied()
                .ok_or_else(|| Error::BadInput(format!("the proposal has no account for `{name}`")))
        };
        let transfer = |it: &NamedTransfer| {
            let market = snapshot.market();
            let resource = match (&it.amount, &it.token) {
                (Some(_), _) => Some(ResourceId::MONEY),
                (None, Some(named)) => named.token().and_then(|token| snapshot.resource_of(&Criterion::Token(token))),
                (None, None) => {
                    market.resource(&canonical(&it.resource)).filter(|&it| snapshot.criterion(it).is_none())
                }
            };
            let resource =
                resource.ok_or_else(|| Error::BadInput(format!("the vault has no resource `{}`", it.resource)))?;
            Ok(Transfer { from: user(&it.from)?, resource, to: user(&it.to)? })
        };
        let instance = |it: &NamedInstance| {
            let (promises, payments, witnesses) =
                (it.promises.clone(), it.payments.clone(), it.witnesses.iter().map(user));
            Ok(Justification {
                owner: user(&it.owner)?,
                rule: it.rule.map(RuleId),
                promises,
                payments,
                witnesses: witnesses.collect::<Result<_, _>>()?,
            })
        };
        let transfers = self.transfers.iter().map(transfer).collect::<Result<_, Error>>()?;
        let mut payments = Payments::default();
        for (resource, amount) in self.transfers.iter().filter_map(|it| Some((&it.resource, it.amount.as_ref()?))) {
            snapshot.check_currency()?;
            payments.amounts.push(Money::of_payment(snapshot.market().currency(), resource, amount)?.amount());
        }
        if self.instances.iter().any(|it| it.unused_heads.is_some()) {
            payments.unused_heads = self.instances.iter().map(|it| it.unused_heads.unwrap_or(0)).collect();
        }
        let instances = self.instances.iter().map(instance).collect::<Result<_, Error>>()?;
        Ok(Exchange::new(transfers, instances).with_payments(payments))
    }
}
