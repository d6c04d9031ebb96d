//! Brings entries of the vault's storage into a snapshot, each at a cost that doesn't depend on the vault's size.

use std::collections::{BTreeMap, BTreeSet};

use muac_chain::Account;
use muac_interface::Fact;
use muac_interface::money::Treasury;
use muac_interface::storage::Predicate;
use muac_prover::text::canonical;
use muac_verifier::{ChoiceRule, FullRule, MAX_ARITY, PredicateId, ResourceId, RuleId};

use super::found::FoundPurchases;
use super::names::OwnNames;
use super::register::{renumbered, resources_in};
use super::rows::{Rows, RuleKey};
use super::state::{Snapshot, StoredRule};
use crate::vault::notation;

impl Snapshot {
    /// What is new gets its name from `names`. `None` where the rows hold what no vault would accept.
    pub(crate) fn apply(&mut self, mut rows: Rows, names: &impl OwnNames) -> Option<()> {
        if let Some(header) = rows.header.take() {
            self.header = header;
        }
        self.make_room(&mut rows, names)?;
        self.apply_catalog(&mut rows)?;
        rows.holdings.keys().all(|(_, card)| card.0 < self.cards).then_some(())?;
        let of_tokens = self.apply_tokens(&mut rows, names);
        rows.holdings.extend(of_tokens);
        let changed_rules = self.store_rules(&mut rows)?;
        if changed_rules.len() + rows.holdings.len() + rows.balances.len() + rows.facts.len() > 0 {
            self.purchases = FoundPurchases::default();
        }

        // In one ascending run, so that the same state gives the same ids, and so the same answers.
        let in_force = changed_rules.iter().filter_map(|&key| Some((key.0, self.in_force(key)?)));
        let in_rules = in_force.flat_map(|(owner, stored)| stored.rule.named.iter().copied().chain([owner]));
        let holders = rows.holdings.iter().filter(|(_, count)| **count > 0).map(|(place, _)| place.0);
        let in_facts = rows.facts.iter().filter(|(_, holds)| **holds).flat_map(|(fact, _)| &fact.arguments);
        let holders = holders.chain(rows.balances.iter().filter(|(_, amount)| **amount > 0).map(|it| *it.0));
        for account in in_rules.chain(holders).chain(in_facts.copied()).collect::<BTreeSet<_>>() {
            if self.find_user(account).is_none() {
                self.named_user(account, names.of_account(account));
            }
        }

        for ((account, resource), count) in rows.holdings {
            if let Some(user) = self.find_user(account) {
                self.live.set_holding(user, resource, count);
            }
        }
        for (account, amount) in rows.balances {
            if let Some(user) = self.find_user(account) {
                self.live.set_balance(user, amount);
            }
        }
        for (fact, holds) in rows.facts {
            self.has_predicate(fact.predicate, fact.arguments.len()).then_some(())?;
            match fact.arguments.iter().map(|&account| self.find_user(account)).collect::<Option<Vec<_>>>() {
                Some(users) if holds => self.live.add_fact(fact.predicate, &users),
                Some(users) => self.live.remove_fact(fact.predicate, &users),
                None => {}
            }
        }
        changed_rules.into_iter().try_for_each(|key| self.show_rule(key))
    }

    /// The market's tokens follow its cards, and its names never change. So a new card, or a name for a collection
    /// that it has already, takes a new market. Only the operator can bring either about.
    fn make_room(&mut self, rows: &mut Rows, names: &impl OwnNames) -> Option<()> {
        let has_new_card = rows.resources.keys().any(|card| card.0 >= self.cards);
        if self.market().has_tokens() && (has_new_card || !rows.collection_names.is_empty()) {
            let mut all = self.rows();
            all.resources.append(&mut rows.resources);
            all.collection_names.append(&mut rows.collection_names);
            let mut anew = Self::empty(self.block, self.header.clone());
            anew.apply(all, names)?;
            *self = anew;
        }
        Some(())
    }

    /// The entries that make this snapshot when they are applied to an empty one.
    pub(super) fn rows(&self) -> Rows {
        let market = self.market();
        let predicate =
            |id| Predicate { name: market.predicate_name(id).to_owned(), arity: market.arity(id).unwrap_or(1) as u8 };
        let fact =
            |predicate, row: &[_]| Fact { predicate, arguments: row.iter().map(|&user| self.account(user)).collect() };
        let holdings = |user| {
            let of_cards = market.holdings(user).iter().filter(|(resource, _)| resource.0 < self.cards);
            of_cards.map(move |&(it, count)| ((self.account(user), it), count))
        };
        let rules = || self.rules.iter().flat_map(|(&owner, rules)| rules.iter().map(move |it| ((owner, it.id), it)));
        let (mut plain, mut alternatives) = (BTreeMap::new(), BTreeMap::new());
        for (key, stored) in rules() {
            let choices = ChoiceRule { rule: stored.rule.clone(), alternatives: stored.alternatives.clone() };
            if let Some(FullRule { choices, .. }) = renumbered(&choices.into(), |it| Some(self.vault_id(it))) {
                plain.insert(key, Some(choices.rule));
                alternatives.insert(key, choices.alternatives);
            }
        }
        Rows {
            header: Some(self.header.clone()),
            resources: market.cards().map(|id| (id, market.resource_name(id).to_owned())).collect(),
            sealed: self.sealed.clone(),
            predicates: market.predicates().map(|id| (id, predicate(id))).collect(),
            collections: self.collections.iter().map(|(&address, &terms)| (address, Some(terms))).collect(),
            holdings: market.users().flat_map(holdings).collect(),
            books: self.books.clone(),
            rules: plain,
            alternatives,
            amounts: rules().map(|(key, it)| (key, it.amounts.clone())).collect(),
            treasury: self.currency.clone().map(|currency| Treasury { currency, total: 0, last_movement: None }),
            balances: market.users().map(|user| (self.account(user), market.balance(user))).collect(),
            uses: rules().map(|(key, it)| (key, it.used)).collect(),
            facts: market.predicates().flat_map(|id| market.facts(id).map(move |row| (fact(id, row), true))).collect(),
            players_predicates: market.predicates().filter(|&id| market.is_by_players(id)).collect(),
            ..self.token_rows()
        }
    }

    /// Names only ever come in the order of their ids, so the market's ids are the vault's.
    fn apply_catalog(&mut self, rows: &mut Rows) -> Option<()> {
        for (id, name) in rows.resources.split_off(&ResourceId(self.cards)) {
            let name = unused(&name, id.0, |name| self.market().resource(name).is_some());
            (self.live.add_resource(&name) == id).then_some(())?;
            self.cards += 1;
        }
        let known = PredicateId(self.market().predicates().len() as u32);
        for (id, Predicate { name, arity }) in rows.predicates.split_off(&known) {
            let name = unused(&name, id.0, |name| self.market().predicate(name).is_some());
            (self.live.add_predicate(&name, Some(usize::from(arity).clamp(1, MAX_ARITY))) == id).then_some(())?;
        }
        for &id in &rows.players_predicates {
            ((id.0 as usize) < self.market().predicates().len()).then(|| self.live.set_by_players(id))?;
        }
        for (&address, terms) in &rows.collections {
            match terms {
                Some(terms) => self.collections.insert(address, *terms),
                None => self.collections.remove(&address),
            };
        }
        self.sealed.extend(&rows.sealed);
        if let Some(Treasury { currency, .. }) = rows.treasury.take() {
            self.live.set_currency(notation(&currency).ok()?);
            self.currency = Some(currency);
        }
        Some(())
    }

    /// Returns the rules that are new, gone, used or voided.
    fn store_rules(&mut self, rows: &mut Rows) -> Option<BTreeSet<RuleKey>> {
        let mut changed: BTreeSet<RuleKey> = rows.rules.keys().chain(rows.uses.keys()).copied().collect();
        for (&owner, &book) in &rows.books {
            let was_valid = self.books.insert(owner, book).unwrap_or_default().first_valid;
            for stored in self.rules.get_mut(&owner).filter(|_| was_valid < book.first_valid).into_iter().flatten() {
                stored.is_void = stored.id < book.first_valid;
                changed.insert((owner, stored.id));
            }
        }
        for (key @ (owner, id), rule) in std::mem::take(&mut rows.rules) {
            let is_void = id < self.rule_book(owner).first_valid;
            let alternatives = rows.alternatives.remove(&key).unwrap_or_default();
            let choices = match rule {
                Some(rule) => Some(self.in_market(ChoiceRule { rule, alternatives })?),
                None => None,
            };
            let rules = self.rules.entry(owner).or_default();
            let position = rules.binary_search_by_key(&id, |stored| stored.id).inspect(|&at| drop(rules.remove(at)));
            if let Some(ChoiceRule { rule, alternatives }) = choices {
                let amounts = rows.amounts.remove(&key).unwrap_or_default();
                let stored = StoredRule { id, rule, alternatives, amounts, used: 0, is_void };
                rules.insert(position.unwrap_or_else(|at| at), stored);
            } else if rules.is_empty() {
                self.rules.remove(&owner);
            }
        }
        for (&(owner, id), &used) in &rows.uses {
            if let Some(rules) = self.rules.get_mut(&owner)
                && let Ok(at) = rules.binary_search_by_key(&id, |stored| stored.id)
            {
                rules[at].used = used;
            }
        }
        Some(changed)
    }

    /// The rule with the market's ids in place of the vault's.
    fn in_market(&self, rule: ChoiceRule<Account>) -> Option<ChoiceRule<Account>> {
        let rule = FullRule::from(rule);
        if resources_in(&rule).all(|resource| resource.0 < self.cards) {
            return Some(rule.choices);
        }
        Some(renumbered(&rule, |resource| self.market_id(resource))?.choices)
    }

    fn in_force(&self, (owner, id): RuleKey) -> Option<&StoredRule> {
        let rules = self.stored_rules(owner);
        Some(&rules[rules.binary_search_by_key(&id, |stored| stored.id).ok()?]).filter(|stored| !stored.is_void)
    }

    /// Makes the market's rule what the stored one is.
    fn show_rule(&mut self, key @ (owner, id): (Account, RuleId)) -> Option<()> {
        let Some(user) = self.find_user(owner) else { return Some(()) };
        if let Some(until) = self.market().rule(user, id).and_then(|rule| rule.until) {
            self.expiries.remove(&(until, owner, id));
        }
        let Some(rule) = self.in_force(key).map(StoredRule::full) else {
            self.live.remove_rule(user, id);
            return Some(());
        };
        self.is_sound(&rule).then_some(())?;
        self.expiries.extend(rule.choices.rule.until.map(|until| (until, owner, id)));
        self.live.put_full_rule(user, id, rule.map_accounts(|account| self.users[&account]));
        Some(())
    }

    fn is_sound(&self, full: &FullRule<Account>) -> bool {
        let mut guards = full.choices.rule.fact_guards().iter();
        full.validate().is_ok()
            && full.validate_tokens(|resource| self.market().kind(resource)).is_ok()
            && guards.all(|guard| self.has_predicate(guard.predicate, guard.arguments.len()))
    }

    fn has_predicate(&self, id: PredicateId, arity: usize) -> bool {
        (id.0 as usize) < self.market().predicates().len() && self.market().arity(id) == Some(arity)
    }
}

/// Tells apart names in the vault that differ only in how they are typed.
pub(super) fn unused(name: &str, id: u32, is_taken: impl Fn(&str) -> bool) -> String {
    let mut name = canonical(name).into_owned();
    while is_taken(&name) {
        name += &format!("#{id}");
    }
    name
}
