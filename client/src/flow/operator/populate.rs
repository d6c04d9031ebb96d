//! Fills a new vault from a market, on a development chain.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use muac_chain::{Account, Action, Balance, Chain, Signer};
use muac_interface::Fact;
use muac_prover::text::counted;
use muac_prover::{Market, ResourceId, RuleId, UserId};
use muac_verifier::Ledger;

use super::catalog::{fact_stage, predicate_stage, resource_stage};
use super::currency::{currency_stage, native_currency};
use super::funding::top_up;
use super::mint::{card_token, label_stage, mint_steps};
use crate::error::{Denial, InputError};
use crate::flow::names;
use crate::flow::player::rules::rule_steps;
use crate::plan::{Draft, Order, Stage, Step};
use crate::vault::Predicate;
use crate::vault::TokenRecord;
use crate::vault::calls::Call;
use crate::vault::notation;
use crate::vault::usage::Usage;
use crate::{Client, Collection, Error, Prepared, Snapshot, Token, Vault};

/// How far an earlier run has come.
pub(super) struct Progress<'a> {
    /// The vault, if it exists.
    pub snapshot: Option<&'a Snapshot>,
    /// The number of the market's first card.
    pub first_number: u32,
    /// How many of its cards are minted.
    pub minted: usize,
}

/// Tops the account up, so that it can pay for `entries` entries of storage and for usual play after that.
pub async fn fund(chain: &Arc<dyn Chain>, payer: &Signer, account: Account, entries: usize) -> Result<Balance, Error> {
    let amount = top_up(chain.info(), chain.balance(account).await?, chain.info().entry_cost * entries as Balance);
    if amount > 0 {
        Prepared::new(chain, payer.account(), Action::Pay { to: account, amount }, |_| None)
            .await?
            .submit(payer)
            .await?;
    }
    Ok(amount)
}

/// Funds the market's users, mints and deposits their tokens and money, and sets their rules and the facts.
///
/// The vault must be new and must admit `cards`. Each user signs with the [development key](Signer::development)
/// of their name, unless `account` says that the name stands for another account, which then can't hold or
/// promise anything. `progress` hears each step's size, and the total.
pub async fn populate(
    vault: &Vault,
    cards: &Collection,
    operator: &Signer,
    market: &Market,
    account: impl Fn(UserId) -> Account,
    progress: impl Fn(usize, usize),
) -> Result<(), Error> {
    let (client, accounts) = (Client::new(vault.chain.clone(), None)?, market.users().map(account).collect::<Vec<_>>());
    let start = Progress { snapshot: None, first_number: cards.next_number().await?, minted: 0 };
    let stages = client.populating(operator.account(), vault, cards, market, &accounts, start).await?;
    let plan = Draft::new(&client, operator.account()).stages(stages).in_bulk(true).plan((), |(), _| Ok(())).await?;
    let heard = AtomicUsize::new(0);
    let advance =
        move |it: crate::plan::Advance<'_>| progress(it.done - heard.swap(it.done, Ordering::Relaxed), it.total);
    plan.sign(operator, advance).await.map_err(|halted| halted.cause)
}

impl Client {
    /// The stages that are left. The market's ids become the vault's, since both count from 0.
    pub(super) async fn populating(
        &self,
        operator: Account,
        vault: &Vault,
        cards: &Collection,
        market: &Market,
        accounts: &[Account],
        Progress { snapshot, first_number, minted }: Progress<'_>,
    ) -> Result<Vec<Stage>, Error> {
        let (currency, mut converted) = (native_currency(self.info()), None);
        if market.has_money() {
            converted.insert(market.clone()).convert(notation(&currency)?).map_err(InputError::MarketMoney)?;
        }
        let market = converted.as_ref().unwrap_or(market);
        let copies = |user| {
            market.holdings(user).iter().flat_map(|&(resource, count)| std::iter::repeat_n(resource, count as usize))
        };
        let (holders, resources): (Vec<Account>, Vec<ResourceId>) =
            market.users().flat_map(|user| copies(user).map(move |it| (accounts[user.index()], it))).unzip();
        let tokens: Vec<Token> = (first_number..).take(holders.len()).map(|number| card_token(cards, number)).collect();
        let minted = minted.min(tokens.len());
        let mut records = vault.records(&tokens[..minted]).await?;
        records.resize(tokens.len(), TokenRecord::default());
        let all_cards = || tokens.iter().zip(resources.iter().copied()).zip(&records);

        let mut stages = catalog_stages(vault, market, accounts, snapshot);
        let lacks_currency = converted.is_some() && snapshot.is_none_or(|it| it.currency.is_none());
        stages.extend(lacks_currency.then(|| currency_stage(vault, &currency)));
        let minting = mint_steps(cards, first_number + minted as u32, &holders[minted..]).into_iter().map(|it| it.1);
        stages.push(Stage::resumable(format!("Minting {}", counted(holders.len() - minted, "card")), minting));
        let unlabelled = all_cards().filter(|(_, record)| record.label.is_none());
        stages.push(label_stage(
            vault,
            &unlabelled.map(|((token, resource), _)| (token.clone(), Some(resource))).collect::<Vec<_>>(),
        ));

        let (mut steps, mut planned, mut rest) = (Vec::new(), BTreeMap::new(), all_cards());
        for user in market.users() {
            let own = rest.by_ref().take(copies(user).count()).filter(|(_, record)| record.deposit.is_none());
            let deposits: Vec<(Token, ResourceId)> =
                own.map(|((token, resource), _)| (token.clone(), resource)).collect();
            let (account, key) = (accounts[user.index()], Signer::development(market.user_name(user)));
            let added = snapshot.map_or(RuleId(0), |snapshot| snapshot.rule_book(account).next);
            let rules =
                market.rules(user).iter().skip(added.0 as usize).filter_map(|(id, _)| market.full_rule(user, *id));
            let rules: Vec<_> = rules.map(|rule| rule.map_accounts(|user| accounts[user.index()])).collect();

            let money = market.balance(user).saturating_sub(snapshot.map_or(0, |it| it.balance(account)));
            let approval = (!deposits.is_empty())
                .then(|| Step::call(cards, Collection::approve(vault.address, None), Usage::APPROVAL));
            let mut own: Vec<Step> = approval
                .into_iter()
                .chain(Step::all(vault, vault.deposit_calls(&deposits, |_| Usage::default())))
                .chain((money > 0).then(|| Step::of(vault, Call::deposit_money(currency.asset, money))))
                .chain(rule_steps(vault, &[], &rules, Some(added))?)
                .collect();
            if key.account() == account && (account != operator || money > 0) {
                planned.insert(account, money.saturating_add(own.iter().map(|step| step.limits.deposit).sum()));
            }
            own.iter_mut().for_each(|step| step.by = Some(key.clone()));
            steps.extend(Step::joined(self.info(), own));
        }
        stages.push(self.funding_stage(operator, &self.payments(planned).await?).await?.ok_or(Denial::OutOfPlayMoney)?);
        stages.push(
            Stage::resumable("Depositing the players' cards and setting their rules", steps).in_order(Order::BySigner),
        );
        Ok(stages)
    }
}

fn catalog_stages(vault: &Vault, market: &Market, accounts: &[Account], snapshot: Option<&Snapshot>) -> Vec<Stage> {
    let (resources, predicates) =
        snapshot.map_or((0, 0), |it| (it.header.resources as usize, it.header.predicates as usize));
    let predicate =
        |id| Predicate { name: market.predicate_name(id).to_owned(), arity: market.arity(id).unwrap_or(1) as u8 };
    let fact = |predicate, row: &[UserId]| Fact {
        predicate,
        arguments: row.iter().map(|user| accounts[user.index()]).collect(),
    };
    let facts = market.predicates().flat_map(|predicate| market.facts(predicate).map(move |row| fact(predicate, row)));
    let is_stated = |fact: &Fact<Account>| {
        let arguments: Vec<&Account> = fact.arguments.iter().collect();
        (fact.predicate.0 as usize) < predicates
            && snapshot.is_some_and(|mut it| it.has_fact(fact.predicate, &arguments))
    };
    vec![
        resource_stage(vault, &names::resource_names(market, market.resources().skip(resources))),
        predicate_stage(vault, &market.predicates().skip(predicates).map(predicate).collect::<Vec<_>>()),
        fact_stage(vault, &facts.filter(|fact| !is_stated(fact)).collect::<Vec<_>>(), true),
    ]
}
