//! Fills a new vault from a market, on a development chain.

use std::sync::Arc;

use futures::{StreamExt, TryStreamExt, stream};
use muac_chain::{Account, Action, Balance, Chain, Signer};
use muac_interface::Fact;
use muac_interface::storage::Predicate;
use muac_prover::{Market, UserId};

use crate::{Collection, Error, Message, Prepared, Token, Vault};

/// How many users' transactions are under way at once.
const USERS_AT_ONCE: usize = 16;
/// A user's funds cover this many storage entries, besides those that the market gives them.
const SPARE_ENTRIES: usize = 400;

/// Tops the account up, so that it can pay for `entries` entries of storage and for usual play after that.
pub async fn fund(chain: &Arc<dyn Chain>, payer: &Signer, account: Account, entries: usize) -> Result<Balance, Error> {
    let enough = chain.info().entry_cost * (entries + SPARE_ENTRIES) as Balance;
    let amount = enough.saturating_sub(chain.balance(account).await?);
    if amount < enough / 10 {
        return Ok(0);
    }
    Prepared::new(chain, payer.account(), Action::Pay { to: account, amount }, |_| None).await?.submit(payer).await?;
    Ok(amount)
}

/// Funds the market's users, mints and deposits their tokens, and sets their rules and the facts.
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
    let accounts: Vec<Account> = market.users().map(account).collect();
    let account = |user: UserId| accounts[user.index()];
    let copies = |user| {
        market.holdings(user).iter().flat_map(|&(resource, count)| std::iter::repeat_n(resource, count as usize))
    };
    let holders: Vec<Account> = market.users().flat_map(|user| copies(user).map(move |_| account(user))).collect();
    let rows = |predicate| {
        market
            .facts(predicate)
            .map(move |row| Fact { predicate, arguments: row.iter().copied().map(account).collect() })
    };
    let facts: Vec<Fact<Account>> = market.predicates().flat_map(rows).collect();
    let rules: usize = market.users().map(|user| market.rules(user).len()).sum();
    let total = 3 * holders.len() + facts.len() + rules + accounts.len();
    let progress = |step| progress(step, total);

    let names: Vec<String> = market.resources().map(|resource| market.resource_name(resource).to_owned()).collect();
    vault.send_in_batches(operator, &names, |batch| Message::register_resources(&names[batch]), drop).await?;
    let predicate =
        |id| Predicate { name: market.predicate_name(id).to_owned(), arity: market.arity(id).unwrap_or(1) as u8 };
    let predicates: Vec<Predicate> = market.predicates().map(predicate).collect();
    vault
        .send_in_batches(operator, &predicates, |batch| Message::register_predicates(&predicates[batch]), drop)
        .await?;
    vault.send_in_batches(operator, &facts, |batch| Message::set_facts(&facts[batch], true), progress).await?;

    let tokens = cards.mint(operator, &holders, progress).await?;
    let labels: Vec<(Token, _)> = tokens.iter().cloned().zip(market.users().flat_map(copies).map(Some)).collect();
    vault.send_in_batches(operator, &labels, |batch| Message::label_tokens(&labels[batch]), progress).await?;

    // The operator's payments go one at a time, since each needs the next nonce.
    let (mut tokens, paying) = (tokens.into_iter(), &futures::lock::Mutex::new(()));
    let enrolments = market.users().map(|user| {
        let deposits: Vec<(Token, _)> =
            copies(user).zip(tokens.by_ref()).map(|(resource, token)| (token, resource)).collect();
        let rules: Vec<_> = market.rules(user).iter().map(|(_, rule)| rule.clone().map_accounts(account)).collect();
        async move {
            let signer = Signer::development(market.user_name(user));
            if signer.account() == account(user) {
                let _turn = paying.lock().await;
                fund(vault.chain(), operator, signer.account(), 3 * deposits.len() + 2 * rules.len()).await?;
            }
            if !deposits.is_empty() {
                cards.send(&signer, Collection::approve(vault.address(), None)).await?;
            }
            vault
                .send_in_batches(&signer, &deposits, |batch| Message::add_resources(&deposits[batch]), progress)
                .await?;
            vault
                .send_in_batches(&signer, &rules, |batch| Message::change_rules(&[], &rules[batch], None), progress)
                .await?;
            progress(1);
            Ok::<(), Error>(())
        }
    });
    stream::iter(enrolments).buffer_unordered(USERS_AT_ONCE).try_collect().await
}
