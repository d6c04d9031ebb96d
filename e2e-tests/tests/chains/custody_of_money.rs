//! The chain's own coin in a vault, on a chain with fees and on one without.

use muac::interface::money::{Asset, MoneyError};
use muac::{Error, Message};
use muac_e2e_tests::bank::currency;
use muac_e2e_tests::cli::{Muac, block_on};
use muac_e2e_tests::table::key;

use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![the_vault_has_exactly_the_coin_that_it_owes];

fn the_vault_has_exactly_the_coin_that_it_owes(muac: &Muac) {
    muac.ok("deploy --no-cards --as alice");
    block_on(async {
        let game = muac.client().await.game(None).await.unwrap();
        let (vault, bob) = (game.vault(), key("bob"));
        vault.send(&key("alice"), Message::set_currency(&currency(Asset::Native))).await.unwrap();
        let state = async || {
            [vault.balances(&[bob.account()]).await.unwrap()[0], vault.chain().balance(vault.address()).await.unwrap()]
        };
        let deposit = |value| vault.prepare_payable(bob.account(), Message::deposit_money(7), value);
        assert!(matches!(deposit(6).await, Err(Error::MoneyRefused(MoneyError::WrongValue))));
        // Far below the existential deposit, which neither side may need of it.
        deposit(7).await.unwrap().submit(&bob).await.unwrap();
        assert_eq!(state().await, [7, 7]);
        vault.send(&bob, Message::withdraw_money(Some(1))).await.unwrap();
        assert_eq!(state().await, [6, 6]);
        vault.send(&bob, Message::withdraw_money(None)).await.unwrap();
        assert_eq!(state().await, [0, 0]);
    });
}
