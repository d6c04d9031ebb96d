//! Deploys a vault and a card collection, and on a development chain fills them from a market.

use std::collections::BTreeSet;

use muac_chain::{Account, ChainError, Limits, Selection, Signer};
use muac_prover::Market;
use muac_prover::text::Source;
use serde::{Deserialize, Serialize};

use super::catalog::admission_stage;
use super::populate::Progress;
use crate::contract::instantiation;
use crate::error::InputError;
use crate::local::Journal;
use crate::plan::{Done, Draft, Plan, Stage, Step};
use crate::report::OperatorWarning;
use crate::vault::Admission;
use crate::{Client, Collection, Error, Vault};

/// Each token takes three storage deposits of the development accounts' play money.
const MAX_TOKENS: u64 = 1_000_000;

/// What is to be deployed.
#[derive(Debug)]
#[non_exhaustive]
pub enum Deployment {
    /// A vault alone, for a game that has its own collection.
    Vault,
    /// A vault, and a card collection that it admits.
    WithCards,
    /// Those, filled from a market.
    Filled(Box<MarketFile>),
}

/// A market to fill a vault from.
#[derive(Debug)]
pub struct MarketFile {
    market: Market,
    slips: usize,
    /// Of the text, by which a second run knows the first one's job.
    hash: [u8; 32],
}

/// A deployment.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Deployed {
    /// The vault's address.
    pub vault: Account,
    /// The card collection's.
    pub cards: Option<Account>,
    /// The operator.
    pub operator: Account,
    /// How many users it sets up, from a market.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub users: Option<usize>,
    /// Whether it finishes what an earlier run began.
    pub resumed: bool,
    /// The vault that was in use before.
    pub earlier: Option<Account>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Part {
    Vault,
    Cards,
}

impl Deployment {
    /// A vault and cards that are filled from this market file.
    pub fn of_market(source: &Source) -> Result<Self, Error> {
        let (market, warnings) = Market::parse_with_warnings(source, crate::now())?;
        let slips = warnings.list.len() + warnings.omitted;
        Ok(Self::Filled(Box::new(MarketFile { market, slips, hash: muac_chain::blake2_256(source.text().as_bytes()) })))
    }
}

impl Client {
    /// Refuses a deployment that would stop halfway, whoever signs it. Returns the account of each user of its market.
    fn check_deployment(&self, deployment: &Deployment) -> Result<Vec<Account>, Error> {
        let Deployment::Filled(file) = deployment else { return Ok(Vec::new()) };
        let market = &file.market;
        if !self.info().is_development {
            return Err(InputError::MarketOnRealChain.into());
        }
        if market.has_tokens() || market.predicates().any(|it| market.is_by_players(it)) {
            return Err(InputError::MarketWithTokens.into());
        }
        let tokens: u64 =
            market.users().flat_map(|user| market.holdings(user)).map(|holding| u64::from(holding.1)).sum();
        if tokens > MAX_TOKENS {
            return Err(InputError::MarketTooLarge { tokens, most: MAX_TOKENS }.into());
        }
        let (mut accounts, mut seen) = (Vec::new(), BTreeSet::new());
        for user in market.users() {
            let name = market.user_name(user);
            let (is_new, account) = (self.directory().account(name).is_none(), self.account_of(name)?);
            let is_active =
                !market.holdings(user).is_empty() || !market.rules(user).is_empty() || market.balance(user) > 0;
            if is_active && !is_new && account != Signer::development(name).account() {
                return Err(InputError::NoKeyFor { user: name.to_owned() }.into());
            }
            if !seen.insert(account) {
                return Err(InputError::TwoNamesFor(account).into());
            }
            accounts.push(account);
        }
        Ok(accounts)
    }

    /// Plans a deployment, or what is left of the same one if an earlier run stopped. Once done, it is the one in use.
    pub async fn plan_deployment(&self, operator: Account, deployment: &Deployment) -> Result<Plan<Deployed>, Error> {
        let accounts = self.check_deployment(deployment)?;
        let file = if let Deployment::Filled(file) = deployment { Some(file) } else { None };
        let with_cards = !matches!(deployment, Deployment::Vault);
        let job = (&self.info().id, operator, with_cards, file.map(|file| file.hash));
        let journal = Journal::resume(self.home.as_ref(), "deploy", job)?;

        let (address, vault_stage) = self.contract(operator, &journal, Part::Vault).await?;
        let resumed = vault_stage.is_none();
        let vault = Vault::planned(self.chain.clone(), address);
        let snapshot = if resumed { Some(vault.snapshot(|_| None).await?) } else { None };
        let (mut stages, mut cards_address, mut warnings) = (Vec::from_iter(vault_stage), None, Vec::new());
        if with_cards {
            // An earlier run's cards are of use only with its vault.
            let unused = Journal::default();
            let (address, cards_stage) =
                self.contract(operator, if resumed { &journal } else { &unused }, Part::Cards).await?;
            let cards = Collection::at(self.chain.clone(), *cards_address.insert(address));
            let minted = if cards_stage.is_none() { cards.next_number().await? as usize - 1 } else { 0 };
            stages.extend(cards_stage);
            if !snapshot.as_ref().is_some_and(|snapshot| snapshot.collections.contains_key(&address)) {
                stages.push(admission_stage(&vault, address, Admission { resource: None }));
            }
            if let Some(MarketFile { market, slips, .. }) = file.map(Box::as_ref) {
                let progress = Progress { snapshot: snapshot.as_ref(), first_number: 1, minted };
                stages.extend(self.populating(operator, &vault, &cards, market, &accounts, progress).await?);
                self.introduce(market.users().map(|user| market.user_name(user)).zip(accounts))?;
                warnings.extend((*slips > 0).then_some(OperatorWarning::MarketHasSlips { count: *slips }));
            }
        }
        let users = file.map(|file| file.market.users().len());
        let report = Deployed {
            vault: address,
            cards: cards_address,
            operator,
            users,
            resumed,
            earlier: self.remembered_vault()?,
        };
        let client = self.clone();
        let finish = move |report: &mut Deployed, _: Done| {
            client.home.iter().try_for_each(|home| home.remember_vault(client.info(), report.vault))
        };
        Draft::new(self, operator)
            .stages(stages)
            .warnings(warnings)
            .journal(journal)
            .in_bulk(file.is_some())
            .plan(report, finish)
            .await
    }

    /// The contract that an earlier run has made, or else the address of a new one with the stage that makes it.
    async fn contract(
        &self,
        operator: Account,
        journal: &Journal,
        part: Part,
    ) -> Result<(Account, Option<Stage>), Error> {
        if let Some(noted) = journal.earlier::<(Part, Account)>()?.into_iter().rfind(|noted| noted.intent.0 == part) {
            match self.chain.read(noted.intent.1, Selection::Keys(&[])).await {
                Err(ChainError::NoContract(_)) => {}
                found => return Ok((found.map(|_| noted.intent.1)?, None)),
            }
        }
        let (what, code) = match part {
            Part::Vault => ("Deploying the vault", Vault::CODE),
            Part::Cards => ("Deploying the card collection", Collection::CARDS_CODE),
        };
        let (address, mut step) = self.instantiation(operator, code).await?;
        step.intent = Some(serde_json::json!((part, address)));
        Ok((address, Some(Stage::resumable(what, [step]))))
    }

    /// A dry run gives the address that the contract will have.
    pub(crate) async fn instantiation(&self, operator: Account, code: &[u8]) -> Result<(Account, Step), Error> {
        // Until then, this only says how much an account that can't afford the dry run lacks.
        let deposit = 4 * self.info().item_deposit + 2 * code.len() as u128 * self.info().byte_deposit;
        let mut step = Step::new(instantiation(code), Limits { deposit, ..Limits::default() });
        self.measure(operator, &mut step).await?;
        let address = step.estimate.as_ref().and_then(|estimate| estimate.created);
        Ok((address.ok_or_else(|| ChainError::Unsupported("the chain reports no new contract".into()))?, step))
    }
}
