//! The compiled vault on the real pallet.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod bundle;
mod callback;
mod choices;
mod currency;
mod custody;
mod events;
mod gallery;
mod jamming;
mod language;
mod model;
mod money_model;
mod narrow_balances;
mod paper;
mod payments;
mod proofs;
mod rogues;
mod roles;
mod seals;
mod sets;
mod token_model;
mod token_weights;
mod tokens;
mod weights;

use muac::chain::Account;
use muac::prover::{Exchange, Justification, Market, RuleId, Transfer};
use muac_e2e_tests::table::{Claim, Table, account};

const CARD_GAME: &str = include_str!("../../../client/examples/card-game.toml");

const ROGUE: &[u8] = include_bytes!("../../rogue/rogue.wasm");

/// A committed `.contract` bundle.
fn bundle(name: &str) -> serde_json::Value {
    let path = muac_e2e_tests::repository(&format!("client/artifacts/{name}.contract"));
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

/// The owner, the rule or `None` for an offer, the promises and the payments.
type Instance<'a> = (&'a str, Option<u32>, &'a [u8], &'a [u8]);

/// A claim written out, with each transfer as `giver resource receiver`.
fn claim(table: &Table, transfers: &[&str], instances: &[Instance<'_>]) -> Claim {
    let mut market = table.snapshot().market().clone();
    let mut transfer = |text: &&str| {
        let [from, resource, to] = text.split(' ').collect::<Vec<_>>().try_into().unwrap();
        Transfer { from: market.add_user(from), resource: market.resource(resource).unwrap(), to: market.add_user(to) }
    };
    let transfers = transfers.iter().map(&mut transfer).collect();
    let instance = |&(owner, rule, promises, payments): &Instance<'_>| Justification {
        owner: market.add_user(owner),
        rule: rule.map(RuleId),
        promises: promises.to_vec(),
        payments: payments.to_vec(),
        witnesses: Vec::new(),
    };
    let instances = instances.iter().map(instance).collect();
    Exchange::new(transfers, instances).proof(|user| account_in(&market, user))
}

fn account_in(market: &Market, user: muac::prover::UserId) -> Account {
    market.user_name(user).parse().unwrap_or_else(|_| account(market.user_name(user)))
}

/// A ring in which user `n` gives `item n` for `item n+1`. User 0 can ask for `item1`.
fn ring(name: &str, size: usize) -> String {
    let user = |n: usize| {
        let (own, next) = (format!("{name}_item{n}"), format!("{name}_item{}", (n + 1) % size));
        format!("[users.{name}{n}]\nholds = {{ {own} = 1 }}\nrules = 'Gives(Me, {own}, u) :- Gives(v, {next}, Me)'\n")
    };
    (0..size).map(user).collect()
}
