//! A vault's state at one block, as a market for the prover.

use std::collections::{BTreeMap, BTreeSet};

use muac_chain::{Account, Block};
use muac_interface::storage::{self, Collection, Header, Holding, Predicate, RuleBook};
use muac_interface::{Fact, VaultError};
use muac_prover::text::canonical;
use muac_prover::{Exchange, Market, UserId};
use muac_verifier::{MAX_ARITY, PredicateId, ResourceId, Rule, RuleId, Submission, Timestamp, verify};

use crate::{Error, Message, Vault};

/// How long a transaction may take to reach a block. A rule that lapses sooner isn't used.
const TRANSACTION_MILLISECONDS: Timestamp = 60_000;

/// A rule as the vault keeps it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StoredRule {
    /// Its id.
    pub id: RuleId,
    /// The rule, with the limit that it was added with.
    pub rule: Rule<Account>,
    /// Its instances so far, if it has a limit.
    pub used: u32,
    /// Whether its owner has voided it.
    pub is_void: bool,
}

impl StoredRule {
    /// The uses that are left, if it has a limit.
    pub fn left(&self) -> Option<u32> {
        self.rule.limit.map(|limit| limit.saturating_sub(self.used))
    }
}

/// Holdings, rules and facts at one block.
#[derive(Clone, Debug)]
pub struct Snapshot {
    /// The block.
    pub block: Block,
    /// The operator and the counters.
    pub header: Header<Account>,
    /// The collections whose tokens may be deposited.
    pub collections: BTreeMap<Account, Collection>,
    market: Market,
    /// By user.
    accounts: Vec<Account>,
    users: BTreeMap<Account, UserId>,
    rules: BTreeMap<Account, Vec<StoredRule>>,
    books: BTreeMap<Account, RuleBook>,
}

impl Vault {
    /// A market with only the resources' names. Unlike a snapshot, its cost doesn't depend on what users store.
    pub async fn resources(&self) -> Result<Market, Error> {
        let ids: Vec<ResourceId> = (0..self.header().await?.resources).map(ResourceId).collect();
        Ok(with_resources(self.entries(storage::RESOURCES, &ids).await?.into_iter().flatten()))
    }

    /// Reads the vault in bulk. Users for whom `name` has no name go by their address.
    pub async fn snapshot(&self, name: impl Fn(Account) -> Option<String>) -> Result<Snapshot, Error> {
        use storage::{COLLECTIONS, FACTS, HEADER, HOLDINGS, PREDICATES, RESOURCES, RULE_BOOKS, RULE_USES, RULES};
        let tables = self
            .tables(&[HEADER, RESOURCES, PREDICATES, COLLECTIONS, HOLDINGS, RULE_BOOKS, RULES, RULE_USES, FACTS])
            .await?;
        let mut snapshot = Snapshot {
            block: tables.entries.block,
            header: tables.get::<(), _>(HEADER)?.remove(&()).ok_or(Error::NotAVault(self.address))?,
            collections: tables.get(COLLECTIONS)?,
            market: with_resources(tables.get::<ResourceId, _>(RESOURCES)?.into_values()),
            accounts: Vec::new(),
            users: BTreeMap::new(),
            rules: BTreeMap::new(),
            books: tables.get(RULE_BOOKS)?,
        };
        let uses: BTreeMap<(Account, RuleId), u32> = tables.get(RULE_USES)?;
        for ((owner, id), rule) in tables.get(RULES)? {
            let (used, is_void) =
                (uses.get(&(owner, id)).copied().unwrap_or(0), id < snapshot.rule_book(owner).first_valid);
            snapshot.rules.entry(owner).or_default().push(StoredRule { id, rule, used, is_void });
        }
        snapshot.add_predicates(tables.get(PREDICATES)?);
        let facts = tables.get::<[u8; 32], _>(FACTS)?.into_values().collect();
        snapshot.fill(tables.get(HOLDINGS)?, facts, name).ok_or(Error::NotAVault(self.address))?;
        Ok(snapshot)
    }
}

impl Snapshot {
    fn add_predicates(&mut self, predicates: BTreeMap<PredicateId, Predicate>) {
        for (id, Predicate { name, arity }) in predicates {
            let name = unused(&canonical(&name), id.0, |name| self.market.predicate(name).is_some());
            self.market.add_predicate(&name, Some(usize::from(arity).clamp(1, MAX_ARITY)));
        }
    }

    /// `None` where the storage holds what no vault would accept.
    fn fill(
        &mut self,
        holdings: BTreeMap<(Account, ResourceId), Holding>,
        facts: BTreeSet<Fact<Account>>,
        name: impl Fn(Account) -> Option<String>,
    ) -> Option<()> {
        let in_force = |(owner, rules): (&Account, &Vec<StoredRule>)| {
            let rules =
                rules.iter().filter(|it| !it.is_void).map(|it| (it.id, Rule { limit: it.left(), ..it.rule.clone() }));
            (*owner, rules.collect::<Vec<_>>())
        };
        let rules: Vec<_> = self.rules.iter().map(in_force).filter(|(_, rules)| !rules.is_empty()).collect();
        let in_rules =
            rules.iter().flat_map(|(owner, rules)| rules.iter().flat_map(|(_, rule)| &rule.named).chain([owner]));
        let everyone =
            holdings.keys().map(|key| &key.0).chain(in_rules).chain(facts.iter().flat_map(|fact| &fact.arguments));
        for &account in everyone.collect::<BTreeSet<_>>() {
            self.named_user(account, name(account));
        }

        let resources = self.market.resources().len();
        let is_resource = |resource: ResourceId| (resource.0 as usize) < resources;
        let fits = |market: &Market, id: PredicateId, arity| {
            (id.0 as usize) < market.predicates().len() && market.arity(id) == Some(arity)
        };
        for ((account, resource), holding) in holdings {
            self.market.set_holding(self.users[&account], Some(resource).filter(|&it| is_resource(it))?, holding.count);
        }
        for fact in facts {
            fits(&self.market, fact.predicate, fact.arguments.len()).then_some(())?;
            self.market.add_fact(
                fact.predicate,
                &fact.arguments.iter().map(|account| self.users[account]).collect::<Vec<_>>(),
            );
        }
        for (owner, rules) in rules {
            let is_sound = |rule: &Rule<Account>| {
                rule.validate().is_ok()
                    && rule
                        .heads
                        .iter()
                        .map(|it| it.resource)
                        .chain(rule.prices.iter().map(|it| it.resource))
                        .all(is_resource)
                    && rule.guards.iter().all(|guard| fits(&self.market, guard.predicate, guard.arguments.len()))
            };
            rules.iter().all(|(_, rule)| is_sound(rule)).then_some(())?;
            self.market.set_rules(
                self.users[&owner],
                rules.into_iter().map(|(id, rule)| (id, rule.map_accounts(|it| self.users[&it]))),
            );
        }
        Some(())
    }

    /// The market. Its resource, predicate and rule ids are the vault's, and its limits are the uses left.
    pub fn market(&self) -> &Market {
        &self.market
    }

    /// The account's user, who joins the market if new.
    pub fn user(&mut self, account: Account) -> UserId {
        self.named_user(account, None)
    }

    /// The same, with a name for a user who is new.
    pub fn named_user(&mut self, account: Account, name: Option<String>) -> UserId {
        *self.users.entry(account).or_insert_with(|| {
            let name = name.filter(|name| self.market.user(name).is_none() && name.parse::<Account>().is_err());
            self.accounts.push(account);
            self.market.add_user(&name.unwrap_or_else(|| account.to_string()))
        })
    }

    /// The user's account.
    pub fn account(&self, user: UserId) -> Account {
        self.accounts[user.index()]
    }

    /// The owner's rules, void ones too, by id.
    pub fn stored_rules(&self, owner: Account) -> &[StoredRule] {
        self.rules.get(&owner).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn rule_book(&self, owner: Account) -> RuleBook {
        self.books.get(&owner).copied().unwrap_or_default()
    }

    /// The time by which a transaction that is sent now should be in a block.
    ///
    /// A development node seals blocks only on demand, so its last one can be far behind the clock.
    pub fn proving_time(&self) -> Timestamp {
        crate::now().max(self.block.time) + TRANSACTION_MILLISECONDS
    }

    /// Verifies the exchange as the vault will, and returns the call that settles it.
    pub fn prove(&self, exchange: &Exchange, signer: Account) -> Result<Message, Error> {
        let (proof, changes) = exchange.proof(|user| self.account(user));
        let submission = Submission { signer: &signer, now: crate::now().max(self.block.time) };
        verify(&mut &*self, submission, &proof, &changes)
            .map_err(|refusal| Error::Refused(VaultError::Unfair(refusal)))?;
        Ok(Message::exchange(&proof, &changes))
    }
}

impl muac_verifier::Ledger<Account> for &Snapshot {
    fn rule(&mut self, owner: &Account, id: RuleId) -> Option<Rule<Account>> {
        Some(self.market.rule(*self.users.get(owner)?, id)?.clone().map_accounts(|user| self.account(user)))
    }

    fn has_fact(&mut self, predicate: PredicateId, arguments: &[&Account]) -> bool {
        let users: Option<Vec<&UserId>> = arguments.iter().map(|account| self.users.get(account)).collect();
        users.is_some_and(|users| (&self.market).has_fact(predicate, &users))
    }

    fn holding(&mut self, account: &Account, resource: ResourceId) -> u32 {
        self.users.get(account).map_or(0, |&user| self.market.holding(user, resource))
    }
}

/// The market's ids become the vault's, since both count from 0.
fn with_resources(names: impl Iterator<Item = String>) -> Market {
    let mut market = Market::default();
    for (id, name) in (0..).zip(names) {
        market.add_resource(&unused(&canonical(&name), id, |name| market.resource(name).is_some()));
    }
    market
}

/// Tells apart names in the vault that differ only in how they are typed.
fn unused(name: &str, id: u32, is_taken: impl Fn(&str) -> bool) -> String {
    let mut name = name.to_owned();
    while is_taken(&name) {
        name += &format!("#{id}");
    }
    name
}
