//! What a snapshot holds, and what can be asked of it.

use std::collections::{BTreeMap, BTreeSet};

use muac_chain::{Account, Block};
use muac_interface::money::{Currency, MoneyError};
use muac_interface::storage::{Collection, Header, RuleBook};
use muac_prover::{Exchange, LiveMarket, Market, Prover, Transfer, UserId};
use muac_verifier::{
    Alternatives, Amount, AtomAmount, AtomIndex, ChoiceRule, Consent, FullRule, Ledger, PredicateId, Refusal,
    ResourceId, Rule, RuleId, Submission, Timestamp, verify_with_payments,
};

use super::found::FoundPurchases;
use super::register::Register;
use crate::Ability;
use crate::error::InputError;
use crate::error::explain::Naming;
use crate::report::Movement;
use crate::vault::calls::Proven;
use crate::{Error, Message};

/// How long a transaction may take to reach a block. A rule that lapses sooner isn't used.
const TRANSACTION_MILLISECONDS: Timestamp = 60_000;

/// A rule as the vault keeps it, with the market's ids for its tokens and sets.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StoredRule {
    /// Its id.
    pub id: RuleId,
    /// The rule, with the first choice of each atom and the limit that it was added with.
    pub rule: Rule<Account>,
    /// Its atoms' further choices.
    pub alternatives: Vec<Alternatives>,
    /// The amounts among its atoms' choices.
    pub amounts: Vec<AtomAmount>,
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

    /// The whole rule, with the uses left as its limit.
    pub fn full(&self) -> FullRule<Account> {
        FullRule { choices: self.remaining(), amounts: self.amounts.clone() }
    }

    /// The same without its amounts.
    pub fn remaining(&self) -> ChoiceRule<Account> {
        ChoiceRule { rule: Rule { limit: self.left(), ..self.rule.clone() }, alternatives: self.alternatives.clone() }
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
    /// The vault's currency, once it has one.
    pub currency: Option<Currency<Account>>,
    pub(crate) purchases: FoundPurchases,
    pub(super) sealed: BTreeSet<ResourceId>,
    pub(super) live: LiveMarket,
    /// How many kinds of card the market has.
    pub(super) cards: u32,
    pub(super) register: Register,
    /// By user.
    pub(super) accounts: Vec<Account>,
    pub(super) users: BTreeMap<Account, UserId>,
    pub(super) rules: BTreeMap<Account, Vec<StoredRule>>,
    pub(super) books: BTreeMap<Account, RuleBook>,
    /// The rules in force that have an `until`, soonest first.
    pub(super) expiries: BTreeSet<(Timestamp, Account, RuleId)>,
}

impl Snapshot {
    pub(super) fn empty(block: Block, header: Header<Account>) -> Self {
        Self {
            block,
            header,
            collections: BTreeMap::new(),
            currency: None,
            purchases: FoundPurchases::default(),
            sealed: BTreeSet::new(),
            live: LiveMarket::new(Market::default(), crate::now().max(block.time) + TRANSACTION_MILLISECONDS),
            cards: 0,
            register: Register::default(),
            accounts: Vec::new(),
            users: BTreeMap::new(),
            rules: BTreeMap::new(),
            books: BTreeMap::new(),
            expiries: BTreeSet::new(),
        }
    }

    /// The market. Its ids of cards, predicates and rules are the vault's, and its limits are the uses left.
    pub fn market(&self) -> &Market {
        self.live.market()
    }

    pub(crate) fn live(&self) -> &LiveMarket {
        &self.live
    }

    /// The prover for the market, without the rules that lapse before a transaction could land. It costs nothing.
    pub fn prover(&self) -> Prover<'_> {
        self.live.prover()
    }

    /// The account's user, who joins the market if new.
    pub fn user(&mut self, account: Account) -> UserId {
        self.named_user(account, None)
    }

    /// The same, with a name for a user who is new.
    pub fn named_user(&mut self, account: Account, name: Option<String>) -> UserId {
        *self.users.entry(account).or_insert_with(|| {
            let name = name.filter(|name| self.live.market().user(name).is_none() && name.parse::<Account>().is_err());
            self.accounts.push(account);
            self.live.add_user(&name.unwrap_or_else(|| account.to_string()))
        })
    }

    /// The account's user, if the market has one.
    pub fn find_user(&self, account: Account) -> Option<UserId> {
        self.users.get(&account).copied()
    }

    /// The user's account.
    pub fn account(&self, user: UserId) -> Account {
        self.accounts[user.index()]
    }

    /// The owner's rules, void ones too, by id.
    pub fn stored_rules(&self, owner: Account) -> &[StoredRule] {
        self.rules.get(&owner).map_or(&[], Vec::as_slice)
    }

    /// Whether no further token can come to count as the resource by the operator's word.
    pub fn is_sealed(&self, resource: ResourceId) -> bool {
        self.sealed.contains(&resource)
    }

    /// Whether its vault has this ability.
    pub fn can(&self, ability: Ability) -> bool {
        ability.is_in(self.header.version)
    }

    pub(crate) fn rule_book(&self, owner: Account) -> RuleBook {
        self.books.get(&owner).copied().unwrap_or_default()
    }

    pub(crate) fn holdings(&self, account: Account) -> &[(ResourceId, u32)] {
        self.find_user(account).map_or(&[], |user| self.market().holdings(user))
    }

    pub(crate) fn held(&self, account: Account, resource: ResourceId) -> u32 {
        self.find_user(account).map_or(0, |user| self.market().holding(user, resource))
    }

    /// How much money the account has in the vault.
    pub fn balance(&self, account: Account) -> Amount {
        self.find_user(account).map_or(0, |user| self.market().balance(user))
    }

    /// Fails where the vault can't hold money, or not yet.
    pub(crate) fn check_currency(&self) -> Result<&Currency<Account>, InputError> {
        self.currency.as_ref().ok_or(InputError::NoCurrency { version: self.header.version })
    }

    /// Fails where the vault can't hold tokens as themselves.
    pub(crate) fn check_tokens(&self) -> Result<(), InputError> {
        self.can(Ability::Tokens).then_some(()).ok_or(InputError::VaultLacksTokens { version: self.header.version })
    }

    /// The present time. A development node seals blocks only on demand, so its last one can be far behind the clock.
    pub(crate) fn now(&self) -> Timestamp {
        crate::now().max(self.block.time)
    }

    /// The time by which a transaction that is sent now should be in a block.
    pub fn proving_time(&self) -> Timestamp {
        self.now() + TRANSACTION_MILLISECONDS
    }

    /// The rules that still hold, but that the [prover](Self::prover) leaves out because they lapse too soon.
    pub(crate) fn lapsing(&self) -> impl Iterator<Item = (Timestamp, Account, RuleId)> {
        let horizon = self.live.now();
        self.expiring_from(self.now()).take_while(move |it| it.0 < horizon)
    }

    fn expiring_from(&self, time: Timestamp) -> impl Iterator<Item = (Timestamp, Account, RuleId)> {
        self.expiries.range((time, Account([0; 32]), RuleId(0))..).copied()
    }

    /// Whether a rule has come too near its end for the prover since the snapshot last caught up with the clock.
    pub(crate) fn is_behind_the_clock(&self) -> bool {
        self.expiring_from(self.live.now()).next().is_some_and(|it| it.0 < self.proving_time())
    }

    /// A copy of the market in which the user has deposited these too.
    pub(crate) fn with_deposits(&self, user: UserId, cards: impl IntoIterator<Item = ResourceId>) -> LiveMarket {
        let mut live = self.live.clone();
        for resource in cards {
            live.set_holding(user, resource, live.market().holding(user, resource).saturating_add(1));
        }
        live
    }

    /// Takes the user to have this rule, and at least one copy of the card, as they will once a plan is under way.
    pub(crate) fn assume(&mut self, user: UserId, id: RuleId, rule: FullRule<Account>, card: ResourceId) {
        let rule = rule.map_accounts(|account| self.user(account));
        self.purchases = FoundPurchases::default();
        self.live.put_full_rule(user, id, rule);
        self.live.set_holding(user, card, self.market().holding(user, card).max(1));
    }

    /// Takes the rules that lapse too soon from the prover, and returns their owners.
    pub(crate) fn catch_up_with_the_clock(&mut self) -> Vec<UserId> {
        let lapsed = self.live.advance_to(self.proving_time());
        if !lapsed.is_empty() {
            self.purchases = FoundPurchases::default();
        }
        lapsed.into_iter().map(|(owner, _)| owner).collect()
    }

    /// Verifies the exchange as the vault will, and returns the call that settles it. That call consents to just the
    /// payments that the exchange takes from the signer.
    pub fn prove(&self, exchange: &Exchange, signer: Account) -> Result<Message, Error> {
        Ok(self.proven(exchange, signer)?.message(None))
    }

    pub(crate) fn proven(&self, exchange: &Exchange, signer: Account) -> Result<Proven, Error> {
        let (proof, changes, payments) = exchange.proof_with_payments(|user| self.account(user));
        let (submission, pay) = (Submission { signer: &signer, now: self.now() }, exchange.offered_money());
        verify_with_payments(&mut &*self, submission, &proof, &changes, &payments, pay).map_err(MoneyError::Unfair)?;
        let in_vault = |transfer: &Transfer| Transfer { resource: self.vault_id(transfer.resource), ..*transfer };
        let (proof, changes, payments) =
            Exchange::new(exchange.transfers().iter().map(in_vault).collect(), exchange.instances().to_vec())
                .with_payments(exchange.payments().clone())
                .proof_with_payments(|user| self.account(user));
        Ok(Proven { proof, changes, payments, pay })
    }

    /// Why the exchange's proof is refused, with names, as in "bob no longer holds light_weapon".
    pub fn explain(&self, exchange: &Exchange, refusal: Refusal) -> String {
        self.naming(exchange).explain(refusal)
    }

    pub(crate) fn naming(&self, exchange: &Exchange) -> Naming {
        let market = self.market();
        let names = |position| {
            let movement = Movement::of(market, exchange, position);
            [movement.from.clone(), movement.what(), movement.to]
        };
        let (proof, _) = exchange.proof(|user| (self.account(user), user));
        let consent = |consent| match consent {
            Consent::Rule { owner, id } => {
                format!("rule #{} of {}", id.0, market.user_name(proof.accounts[usize::from(owner)].1))
            }
            Consent::Offer => "an offer".to_owned(),
        };
        Naming {
            transfers: (0..exchange.transfers().len()).map(names).collect(),
            accounts: proof.accounts.iter().map(|it| market.user_name(it.1).to_owned()).collect(),
            instances: proof.instances.iter().map(|instance| consent(instance.consent)).collect(),
        }
    }
}

impl Ledger<Account> for &Snapshot {
    fn rule(&mut self, owner: &Account, id: RuleId) -> Option<Rule<Account>> {
        Some(self.market().rule(self.find_user(*owner)?, id)?.clone().map_accounts(|user| self.account(user)))
    }

    fn has_alternative(&mut self, owner: &Account, id: RuleId, atom: AtomIndex, resource: ResourceId) -> bool {
        self.users.get(owner).is_some_and(|owner| self.market().has_alternative(owner, id, atom, resource))
    }

    fn is_member(&mut self, set: ResourceId, token: ResourceId) -> bool {
        self.market().is_member(set, token)
    }

    fn has_fact(&mut self, predicate: PredicateId, arguments: &[&Account]) -> bool {
        let users: Option<Vec<&UserId>> = arguments.iter().map(|account| self.users.get(account)).collect();
        users.is_some_and(|users| self.market().has_fact(predicate, &users))
    }

    fn holding(&mut self, account: &Account, resource: ResourceId) -> u32 {
        self.held(*account, resource)
    }

    fn amounts(&mut self, owner: &Account, id: RuleId) -> Vec<AtomAmount> {
        self.users.get(owner).map_or_else(Vec::new, |owner| Ledger::amounts(&mut self.market(), owner, id))
    }

    fn balance(&mut self, account: &Account) -> Amount {
        Snapshot::balance(self, *account)
    }
}
