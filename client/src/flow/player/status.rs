//! What the vault holds.

use std::collections::BTreeMap;

use muac_chain::{Account, Balance};
use muac_prover::{ResourceId, UserId};
use serde::Serialize;
use utoipa::ToSchema;

use crate::report::{CurrencyReport, Money, RuleReport, TokenReport, WishReport};
use crate::{Error, Game, Snapshot, Token};

/// A vault at one block.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Status {
    /// Its address.
    #[schema(value_type = String)]
    pub vault: Account,
    /// Its version.
    pub version: u16,
    /// The block.
    pub block: u32,
    /// Who sets resources and facts.
    #[schema(value_type = String)]
    pub operator: Account,
    /// Who may take over.
    #[schema(value_type = Option<String>)]
    pub successor: Option<Account>,
    /// Its currency, once it has one.
    pub currency: Option<CurrencyReport>,
    /// The admitted collections, each with what its unlabelled tokens count as.
    pub collections: BTreeMap<String, Option<String>>,
    /// The names that the operator has given to collections, by address.
    pub collection_names: BTreeMap<String, String>,
    /// The kinds of card, by id.
    pub resources: Vec<String>,
    /// Those that no further token can come to count as by the operator's word.
    pub sealed: Vec<String>,
    /// The users, by name.
    pub users: BTreeMap<String, UserStatus>,
    /// Each predicate's facts.
    pub facts: BTreeMap<String, Vec<Vec<String>>>,
}

/// One user's cards and rules.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct UserStatus {
    /// Their address.
    #[schema(value_type = String)]
    pub address: Account,
    /// How many of each resource they hold in the vault.
    pub holds: BTreeMap<String, u32>,
    /// Their balance, where the vault has a currency.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub money: Option<Money>,
    /// Their rules in force.
    pub rules: Vec<RuleReport>,
    /// Those of the rules that are wishes.
    pub wishes: Vec<WishReport>,
    /// For a user who was asked for: their tokens in the vault, the next to leave first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tokens: Option<BTreeMap<String, Vec<TokenReport>>>,
    /// For a user who was asked for: how many of each resource they could deposit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outside: Option<BTreeMap<String, usize>>,
    /// For a user who was asked for: those tokens.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub outside_tokens: Option<BTreeMap<String, Vec<TokenReport>>>,
    /// For a user who was asked for: what they can spend on fees and storage deposits, in the chain's smallest unit.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "as_text")]
    #[schema(value_type = Option<String>)]
    pub funds: Option<Balance>,
    /// For a user who was asked for: the collections in which the vault may move all their tokens.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<String>>)]
    pub approved: Option<Vec<Account>>,
}

/// JSON's numbers lose digits in most readers.
fn as_text<S: serde::Serializer>(amount: &Option<Balance>, serializer: S) -> Result<S::Ok, S::Error> {
    amount.map(|amount| amount.to_string()).serialize(serializer)
}

impl UserStatus {
    /// The rules that can still take a card or money, apart from the wishes.
    pub fn other_rules(&self) -> impl Iterator<Item = &RuleReport> {
        let is_wish = |id: u32| self.wishes.binary_search_by_key(&id, |wish| wish.id).is_ok();
        self.rules.iter().filter(move |rule| rule.is_usable() && !is_wish(rule.id))
    }
}

impl Snapshot {
    /// One user's cards and rules, in words for others. It asks the chain nothing.
    pub fn public_status(&self, account: Account) -> UserStatus {
        self.user_status(account, false)
    }

    fn user_status(&self, account: Account, is_own: bool) -> UserStatus {
        let held = |&(resource, count): &(ResourceId, u32)| (self.market().resource_name(resource).to_owned(), count);
        UserStatus {
            address: account,
            holds: self.holdings(account).iter().map(held).collect(),
            money: self.currency.as_ref().map(|_| Money::new(self.market().currency(), self.balance(account))),
            rules: self.rule_reports(account, is_own),
            wishes: self.wishes(account),
            tokens: None,
            outside: None,
            outside_tokens: None,
            funds: None,
            approved: None,
        }
    }

    /// All facts, or those about one user.
    fn facts(&self, about: Option<Account>) -> BTreeMap<String, Vec<Vec<String>>> {
        let market = self.market();
        let is_relevant =
            |row: &&[UserId]| about.is_none_or(|account| row.iter().any(|&user| self.account(user) == account));
        let of = |predicate| {
            let named = |row: &[UserId]| row.iter().map(|&user| market.user_name(user).to_owned()).collect();
            let mut rows: Vec<Vec<String>> = market.facts(predicate).filter(is_relevant).map(named).collect();
            rows.sort();
            (market.predicate_name(predicate).to_owned(), rows)
        };
        market.predicates().map(of).collect()
    }
}

impl Game {
    /// Everyone's holdings, rules and facts.
    pub fn status(&self, snapshot: &Snapshot) -> Status {
        let market = snapshot.market();
        // A snapshot that has followed the chain still knows users who have left.
        let mut is_present: Vec<bool> = market
            .users()
            .map(|user| !market.holdings(user).is_empty() || !market.rules(user).is_empty() || market.balance(user) > 0)
            .collect();
        let named = market.users().flat_map(|user| market.rules(user)).flat_map(|(_, rule)| &rule.named);
        let in_facts = market.predicates().flat_map(|predicate| market.facts(predicate)).flatten();
        named.chain(in_facts).for_each(|user| is_present[user.index()] = true);
        let status = |user| (market.user_name(user).to_owned(), snapshot.user_status(snapshot.account(user), false));
        self.status_with(snapshot, market.users().filter(|user| is_present[user.index()]).map(status).collect(), None)
    }

    /// The same for one user, with their tokens in the vault and outside it.
    pub async fn status_of(&self, snapshot: &Snapshot, account: Account) -> Result<Status, Error> {
        let name = snapshot
            .find_user(account)
            .map_or_else(|| self.name(account), |user| snapshot.market().user_name(user).to_owned());
        Ok(self.status_with(snapshot, [(name, self.user_status(snapshot, account).await?)].into(), Some(account)))
    }

    /// One user's rules, and their tokens in the vault and outside it.
    pub async fn user_status(&self, snapshot: &Snapshot, account: Account) -> Result<UserStatus, Error> {
        let market = snapshot.market();
        let held: Vec<ResourceId> = snapshot.holdings(account).iter().map(|it| it.0).collect();
        let in_vault: Vec<ResourceId> = held.iter().map(|&it| snapshot.vault_id(it)).collect();
        let (stacks, outside, approved, funds) = futures::try_join!(
            self.vault.deposited_of(account, &in_vault),
            self.vault.outside(&snapshot.collections, account),
            self.approved_in(account, snapshot.collections_of(account).into_iter()),
            async { Ok(self.chain.balance(account).await?) },
        )?;
        let stack = |(&resource, stack): (&ResourceId, &Vec<Token>)| {
            (market.resource_name(resource).to_owned(), stack.iter().rev().map(TokenReport::from).collect())
        };
        // A label may be newer than the snapshot.
        let mut outside_tokens = BTreeMap::<String, Vec<TokenReport>>::new();
        for (token, resource) in outside.iter().filter(|(_, card)| snapshot.market_id(*card).is_some()) {
            outside_tokens.entry(market.resource_name(*resource).to_owned()).or_default().push(token.into());
        }
        Ok(UserStatus {
            tokens: Some(held.iter().zip(&stacks).map(stack).collect()),
            outside: Some(outside_tokens.iter().map(|(card, tokens)| (card.clone(), tokens.len())).collect()),
            outside_tokens: Some(outside_tokens),
            funds: Some(funds),
            approved: Some(approved),
            ..snapshot.user_status(account, true)
        })
    }

    fn status_with(&self, snapshot: &Snapshot, users: BTreeMap<String, UserStatus>, about: Option<Account>) -> Status {
        let (market, header) = (snapshot.market(), &snapshot.header);
        let resources = crate::flow::names::resource_names(market, market.cards());
        let default = |resource: Option<ResourceId>| resources.get(resource?.0 as usize).cloned();
        Status {
            vault: self.vault.address,
            version: header.version,
            block: snapshot.block.number,
            operator: header.operator,
            successor: header.successor,
            currency: snapshot.currency.as_ref().map(Into::into),
            collections: snapshot
                .collections
                .iter()
                .map(|(address, terms)| (address.to_string(), default(terms.resource)))
                .collect(),
            collection_names: snapshot
                .collection_names()
                .iter()
                .map(|(it, name)| (it.to_string(), name.clone()))
                .collect(),
            sealed: crate::flow::names::resource_names(market, market.resources().filter(|&it| snapshot.is_sealed(it))),
            resources,
            users,
            facts: snapshot.facts(about),
        }
    }
}
