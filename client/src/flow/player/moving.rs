//! Takes a player's tokens, money and rules from one vault to another.
//!
//! The old rules are voided before any token is deposited anew, so a limit's uses are never open in both vaults.
//! A journal notes the tokens, since nothing on the chain shows which of those outside a vault are on their way.
//! It notes the money likewise. Money, and the rules that name an amount, only move where the currency is the same.

use std::collections::BTreeSet;

use muac_chain::Account;
use muac_interface::Fact;
use muac_interface::money::{Asset, Currency};
use muac_interface::tokens::kind;
use muac_prover::{Amount, FullRule, ResourceId, ResourceKind};
use muac_verifier::Ledger;
use parity_scale_codec::{DecodeAll, Encode};
use serde::Serialize;

use super::custody::Custody;
use super::rules::price_choices;
use crate::contract::token_id;
use crate::error::{Denial, InputError, UnknownName};
use crate::flow::names;
use crate::local::Journal;
use crate::plan::{Done, Draft, Plan, Stage};
use crate::report::{Money, Warning};
use crate::vault::rule_change::terms;
use crate::vault::snapshot::register::resources_in;
use crate::{Coin, Collection, Error, ErrorKind, Game, Snapshot, StoredRule, Token};

/// A journal's note on a call that adds rules. A token's note is the token, in hexadecimal.
const ADDING_RULES: &str = "rules";
/// A withdrawal of money, before the amount.
const MONEY_OUT: &str = "out ";
/// A deposit of money, before the balance that the new vault had until then.
const MONEY_IN: &str = "in ";

/// The money's part of a move.
#[derive(Default)]
struct MoneyMove {
    withdrawing: Option<Stage>,
    depositing: Vec<Stage>,
    amount: Amount,
    /// Why the balance stays behind.
    failure: Option<String>,
}

/// A move between vaults.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Moved {
    /// The old vault.
    pub from: Account,
    /// The new one.
    pub to: Account,
    /// The tokens that move.
    pub tokens: Vec<super::custody::MovedToken>,
    /// The money that moves.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub money: Option<Money>,
    /// The texts of the rules that move, with the uses left as their limits.
    pub rules: Vec<String>,
    /// The same in plain words.
    #[serde(skip)]
    pub words: Vec<String>,
    /// Why each token that stays behind does, or the money.
    pub failures: Vec<String>,
    /// Whether the move has been made.
    pub submitted: bool,
}

impl Game {
    /// Plans to take all the owner's tokens, money and usable rules to the other vault. Names must be the same in both.
    pub async fn plan_move(&self, owner: Account, target: &Game) -> Result<Plan<Moved>, Error> {
        if self.vault.address == target.vault.address {
            return Err(InputError::MoveToSameVault.into());
        }
        let (old, mut new) = (self.snapshot().await?, target.snapshot().await?);
        let journal = Journal::resume(
            self.home.as_ref(),
            "move",
            (&self.info().id, self.vault.address, target.vault.address, owner),
        )?;
        self.adopt_tokens(&old, &mut new, owner)?;
        let mut arriving = self.on_their_way(owner, &journal).await?;
        for (token, resource) in arriving.iter_mut().filter(|(_, it)| kind(*it) == ResourceKind::Token) {
            *resource = self.add_token(&mut new, token);
        }
        let is_resumed = journal.earlier::<String>()?.iter().any(|noted| noted.intent == ADDING_RULES);
        let (rules, present) = rules_to_add(&old, &new, owner, is_resumed)?;
        let mut adding = target.rule_steps(&new, &[], &rules, Some(new.rule_book(owner).next))?;
        adding.iter_mut().for_each(|step| step.intent = Some(ADDING_RULES.into()));

        let held: Vec<ResourceId> = old.holdings(owner).iter().map(|it| it.0).collect();
        let stacks =
            self.vault.deposited_of(owner, &held.iter().map(|&it| old.vault_id(it)).collect::<Vec<_>>()).await?;
        let from_the_top = held.iter().zip(&stacks).flat_map(|(&resource, stack)| {
            stack.iter().enumerate().rev().map(move |(at, token)| (token, resource, at))
        });
        let mut leaving: Vec<(&Token, ResourceId, usize)> = from_the_top.collect();
        // Each stack is rebuilt from the bottom, so that the same token leaves next.
        let as_in_new = |leaving: &[(&Token, ResourceId, usize)]| {
            leaving
                .iter()
                .rev()
                .map(|&(token, resource, _)| Ok((token.clone(), translated(&old, &new, resource)?)))
                .collect::<Result<Vec<_>, Error>>()
        };
        target.check_takes(&new, &[&arriving[..], &as_in_new(&leaving)?].concat()).await?;
        let (mut withdrawing, mut failures) = self.withdrawal_stage(owner, &mut leaving).await?;
        for (step, pair) in withdrawing.steps.iter_mut().zip(new.in_vault(&as_in_new(&leaving)?).iter().rev()) {
            step.intent = Some(hex::encode(pair.encode()).into());
        }
        arriving.extend(as_in_new(&leaving)?);

        let money = self.money_move(owner, target, [&old, &new], &journal).await?;
        failures.extend(money.failure);
        let has_old_rules = old.stored_rules(owner).iter().any(|stored| !stored.is_void);
        // A token that an exchange has taken meanwhile must stop the move, as that exchange may have used a limit.
        let stages = [withdrawing.in_order(crate::plan::Order::InTurn)]
            .into_iter()
            .chain(money.withdrawing)
            .chain([
                target.own_fact_stage(&facts_to_state(&old, &new, owner), true),
                target.set_stage(&new, &rules).await?,
            ])
            .chain([Stage::new("Adding your rules to the new vault", adding)])
            .chain(has_old_rules.then(|| self.voiding_stage()))
            .chain(target.deposit_stages(owner, &new.in_vault(&arriving)).await?)
            .chain(money.depositing);
        let is_dropped = |stored: &&StoredRule| !stored.amounts.is_empty() && shared_currency(&old, &new).is_none();
        let dropped = old.usable_rules(owner).filter(is_dropped).filter_map(|it| old.rule_report(owner, it, true));
        let dropped = dropped.map(Warning::MoveEndsRule);
        let warnings = [
            target.code_warning().await?.map(Warning::Other),
            target.unsealed_warning(&new, rules.iter().flat_map(price_choices)),
            (present > 0).then_some(Warning::MoveSkipsRules { present }),
        ];
        let coming = arriving.iter().map(|it| it.1).chain((money.amount > 0).then_some(ResourceId::MONEY));
        let offering = new.rules_offering(owner, &coming.collect()).into_iter().map(Warning::NewVaultOffers);
        let cheaper = new.cheaper_rules(owner, &rules, &[]).into_iter().map(Warning::NewVaultIsCheaper);
        let named: Vec<_> = rules.into_iter().map(|rule| rule.map_accounts(|account| self.name(account))).collect();
        let report = Moved {
            from: self.vault.address,
            to: target.vault.address,
            tokens: Custody::new(new.market(), arriving.iter().map(|(token, resource)| (token, *resource))).tokens,
            money: Money::if_any(new.market().currency(), money.amount),
            rules: named.iter().map(|rule| new.market().named_full_rule_text(rule)).collect(),
            words: named.iter().map(|rule| new.market().named_full_rule_in_words(rule)).collect(),
            failures,
            submitted: false,
        };
        let finish = |report: &mut Moved, done: Done| {
            report.submitted = done.receipt.is_some();
            Ok(())
        };
        let draft = Draft::new(self, owner).stages(stages.map(|stage| Stage { is_resumable: true, ..stage }));
        draft
            .warnings(warnings.into_iter().flatten().chain(dropped).chain(offering).chain(cheaper))
            .journal(journal)
            .plan(report, finish)
            .await
    }

    /// Lets the new snapshot know the tokens and sets that the owner holds, or has in their rules.
    fn adopt_tokens(&self, old: &Snapshot, new: &mut Snapshot, owner: Account) -> Result<(), Error> {
        let mut own: BTreeSet<ResourceId> = old.holdings(owner).iter().map(|&(resource, _)| resource).collect();
        for stored in old.usable_rules(owner) {
            own.extend(resources_in(&stored.full()));
        }
        for resource in own.into_iter().filter(|&it| old.criterion(it).is_some()) {
            new.check_tokens()?;
            new.adopt(old, resource, self.names());
        }
        Ok(())
    }

    async fn money_move(
        &self,
        owner: Account,
        target: &Game,
        [old, new]: [&Snapshot; 2],
        journal: &Journal,
    ) -> Result<MoneyMove, Error> {
        let (balance, mut moving) = (old.balance(owner), MoneyMove::default());
        let stays = |why: &dyn std::fmt::Display| {
            (balance > 0).then(|| format!("{} stays in the old vault: {why}", old.market().currency().words(balance)))
        };
        let Some(currency) = shared_currency(old, new) else {
            return Ok(MoneyMove { failure: stays(&"the new one hasn't the same currency"), ..moving });
        };
        // Where a kill has hidden what became of a transaction, the balances tell.
        let earlier = journal.earlier::<String>()?;
        let amount_of = |intent: &str, prefix| intent.strip_prefix(prefix)?.parse::<Amount>().ok();
        for (position, noted) in earlier.iter().enumerate() {
            let amount = |prefix| amount_of(&noted.intent, prefix);
            // A later withdrawal is of all that was left then. Today's balance would count both.
            let left =
                earlier[position + 1..].iter().find_map(|it| amount_of(&it.intent, MONEY_OUT)).unwrap_or(balance);
            if let Some(amount) = amount(MONEY_OUT).filter(|&amount| noted.is_done || left < amount) {
                moving.amount = moving.amount.saturating_add(amount);
            } else if amount(MONEY_IN).is_some_and(|before| noted.is_done || new.balance(owner) > before) {
                moving.amount = 0;
            }
        }
        if let Asset::Psp22(token) = currency.asset {
            // A token that takes a fee has brought the owner less.
            moving.amount = moving.amount.min(Coin::at(self.chain.clone(), token).balance_of(owner).await.unwrap_or(0));
        }
        if balance > 0 {
            match self.money_withdrawal_stage(owner, currency, balance).await {
                Ok(mut stage) => {
                    stage.steps[0].intent = Some(format!("{MONEY_OUT}{balance}").into());
                    (moving.withdrawing, moving.amount) = (Some(stage), moving.amount.saturating_add(balance));
                }
                Err(error) if error.kind() == ErrorKind::Unreachable => return Err(error),
                Err(error) => moving.failure = stays(&error),
            }
        }
        if moving.amount > 0 {
            moving.depositing = target.money_deposit_stages(owner, currency, moving.amount).await?;
            let deposit = moving.depositing.iter_mut().flat_map(|stage| &mut stage.steps).last();
            deposit.into_iter().for_each(|step| step.intent = Some(format!("{MONEY_IN}{}", new.balance(owner)).into()));
        }
        Ok(moving)
    }

    /// The tokens that an earlier run has withdrawn, and that the owner still has outside any vault.
    async fn on_their_way(&self, owner: Account, journal: &Journal) -> Result<Vec<(Token, ResourceId)>, Error> {
        let decoded = |text: &str| <(Token, ResourceId)>::decode_all(&mut &hex::decode(text).ok()?[..]).ok();
        let (mut tokens, mut seen) = (Vec::new(), BTreeSet::new());
        for (token, resource) in
            journal.earlier::<String>()?.iter().rev().filter_map(|noted| decoded(&noted.intent)).collect::<Vec<_>>()
        {
            if seen.insert(token.clone())
                && Collection::at(self.chain.clone(), token.collection).owner_of(&token.id).await? == Some(owner)
            {
                tokens.push((token, resource));
            }
        }
        Ok(tokens)
    }

    async fn check_takes(&self, snapshot: &Snapshot, tokens: &[(Token, ResourceId)]) -> Result<(), Error> {
        let tokens: Vec<_> = tokens.iter().filter(|(_, it)| snapshot.token(*it).is_none()).collect();
        let plain: Vec<Token> = tokens.iter().map(|it| it.0.clone()).collect();
        let counted_as = self.vault.each_counts_as(&snapshot.collections, &plain).await?;
        match tokens.iter().zip(counted_as).find(|((_, wanted), resource)| *resource != Some(*wanted)) {
            None => Ok(()),
            Some(((token, resource), _)) => {
                let card = snapshot.market().resource_name(*resource).to_owned();
                Err(Denial::NewVaultRefusesToken { token: token_id::show(&token.id), card }.into())
            }
        }
    }
}

/// Amounts count the smallest unit, so they mean the same whatever decimals each vault writes them with.
fn shared_currency<'n>(old: &Snapshot, new: &'n Snapshot) -> Option<&'n Currency<Account>> {
    new.currency.as_ref().filter(|new| old.currency.as_ref().is_some_and(|old| old.asset == new.asset))
}

/// A card goes by its name. A token or a set goes by what it is, whatever either vault calls it.
fn translated(old: &Snapshot, new: &Snapshot, resource: ResourceId) -> Result<ResourceId, Error> {
    let name = old.market().resource_name(resource);
    if let Some(known) = old.criterion(resource).and_then(|criterion| new.resource_of(criterion)) {
        return Ok(known);
    }
    names::resource(new.market(), name).map_err(lacking)?;
    names::card(new.market(), name)
}

/// The facts that the owner has stated of themselves, where the new vault lets them and doesn't have them yet.
fn facts_to_state(old: &Snapshot, mut new: &Snapshot, owner: Account) -> Vec<Fact<Account>> {
    let (from, to, mut facts) = (old.market(), new.market(), Vec::new());
    for original in from.predicates().filter(|&it| from.is_by_players(it)) {
        let is_alike = |&it: &_| to.is_by_players(it) && to.arity(it) == from.arity(original);
        let Some(predicate) = to.predicate(from.predicate_name(original)).filter(is_alike) else { continue };
        for row in from.facts(original).filter(|row| old.account(row[0]) == owner) {
            let arguments: Vec<Account> = row.iter().map(|&user| old.account(user)).collect();
            if !new.has_fact(predicate, &arguments.iter().collect::<Vec<_>>()) {
                facts.push(Fact { predicate, arguments });
            }
        }
    }
    facts
}

fn lacking(name: UnknownName) -> Error {
    Denial::NewVaultLacks(name).into()
}

/// The old vault's usable rules in the new one's ids, less those that it has already, and how many those are.
///
/// A like rule that has been used there is another one, unless an earlier run may have added it.
fn rules_to_add(
    old: &Snapshot,
    new: &Snapshot,
    owner: Account,
    is_resumed: bool,
) -> Result<(Vec<FullRule<Account>>, usize), Error> {
    let (from, to) = (old.market(), new.market());
    let key = |rule: &FullRule<Account>| (terms(rule), rule.choices.rule.limit);
    let present = new.stored_rules(owner).iter().filter(|stored| !stored.is_void && (is_resumed || stored.used == 0));
    let mut present: Vec<_> = present.map(|stored| (terms(&stored.full()), stored.rule.limit)).collect();
    let (mut rules, unmatched) = (Vec::new(), present.len());
    for stored in old.usable_rules(owner).filter(|it| it.amounts.is_empty() || shared_currency(old, new).is_some()) {
        let (original, mut rule) = (stored.full(), stored.full());
        for atom in 0..stored.rule.heads.len() + stored.rule.prices.len() {
            let cards = original.cards(atom).map(|it| translated(old, new, it)).collect::<Result<_, _>>()?;
            rule.set_atom(atom, cards, original.amounts_of(atom).collect());
        }
        for guard in &mut rule.choices.rule.guards[..stored.rule.fact_guards().len()] {
            let name = from.predicate_name(guard.predicate);
            guard.predicate = names::predicate(to, name).map_err(lacking)?;
            if to.arity(guard.predicate) != Some(guard.arguments.len()) {
                return Err(Denial::OtherArity { predicate: name.to_owned() }.into());
            }
        }
        match present.iter().position(|it| *it == key(&rule)) {
            Some(position) => drop(present.swap_remove(position)),
            None => rules.push(rule),
        }
    }
    Ok((rules, unmatched - present.len()))
}
