//! Accounts that can only just pay, or not quite.

use muac::chain::{Action, Balance, Signer};
use muac::flow::RuleEdit;
use muac::prover::text::Source;
use muac_e2e_tests::cli::{Muac, Run, block_on};
use muac_e2e_tests::table::key;
use serde_json::json;

use crate::keys::MNEMONIC;
use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![
    the_quoted_cost_is_enough_and_less_is_refused_unpaid,
    an_operator_with_their_own_key,
    funds_are_shown_and_an_approval_is_taken_back
];

/// A new account that can spend exactly this much.
async fn with_balance(muac: &Muac, amount: Balance) -> (String, Signer) {
    let (chain, name, bank) = (muac.chain().await, format!("tight{}", fastrand::u64(..)), key("ferdie"));
    let payment = Action::Pay { to: key(&name).account(), amount: amount + chain.info().minimum_balance };
    chain.submit(&bank, &payment, &chain.dry_run(bank.account(), &payment).await.unwrap()).await.unwrap();
    (name.clone(), key(&name))
}

fn the_quoted_cost_is_enough_and_less_is_refused_unpaid(muac: &Muac) {
    const RULE: &str = "Gives(Me,gem,u):-Gives(u,ore,Me)";
    muac.deploy("users.bob.holds = { gem = 1, ore = 1 }");
    block_on(async {
        let (game, chain) = (muac.client().await.game(None).await.unwrap(), muac.chain().await);
        let (snapshot, edit) = (game.snapshot().await.unwrap(), RuleEdit::Add(Source::new("rule", RULE)));
        let cost = game.plan_rules(&snapshot, key("eve").account(), &edit).await.unwrap().cost;
        let needed = cost.fee + cost.deposit.unsigned_abs() + chain.info().minimum_balance;
        assert!(needed < cost.at_most());
        // A fee differs a little between accounts.
        let too_little = needed - 1 - cost.fee / 2;

        let (name, poor) = with_balance(muac, too_little).await;
        let refused = muac
            .run(&format!("rules add {RULE} --as {name} --yes --json"))
            .exits(1, &format!("they can spend {}, and this needs ", muac::format_amount(chain.info(), too_little)))
            .exits(1, "No fee was paid");
        assert_eq!(chain.balance(poor.account()).await.unwrap(), too_little);
        muac.shell(refused.json()["help"].as_str().unwrap().split_once("run: ").unwrap().1).exits(0, "got");
        muac.ok(&format!("rules add {RULE} --as {name} --yes"));

        let (name, _) = with_balance(muac, needed).await;
        muac.ok(&format!("rules add {RULE} --as {name} --yes"));
        // The library's own call lowers the limit too.
        let rule = snapshot.market().clone().parse_rules(
            &Source::new("rule", RULE),
            None,
            muac::prover::Vocabulary::Closed,
            0,
        );
        let rule = rule.unwrap().0.remove(0).map_accounts(|user| snapshot.account(user));
        let (_, exact) = with_balance(muac, needed).await;
        game.vault().send(&exact, muac::Message::change_rules(&[], &[rule], None)).await.unwrap();
    });
}

fn an_operator_with_their_own_key(muac: &Muac) {
    let secret = format!("{MNEMONIC}//operator{}", muac::now());
    let own = |command: &str| Run::from(muac.command(command).env("MUAC_SECRET", &secret).output().unwrap());
    let address = Signer::from_secret(&secret).unwrap().account();
    own("deploy").exits(1, "too few funds");
    muac.ok(&format!("admin fund {address}"));
    own("deploy --market card-game.toml").exits(0, "Set up 3 users");
    let newcomer = format!("dora{}", muac::now());
    own(&format!("admin mint spell_book --to {newcomer}")).exits(0, "token 9");
    muac.ok(&format!("deposit spell_book --as {newcomer}"));

    // The whole cost is checked first, so nothing is minted.
    let many = "admin mint spell_book --to bob --count 260 --json";
    let refused = own(many).exits(1, "too few funds").exits(1, "No fee was paid");
    muac.shell(refused.json()["help"].as_str().unwrap().split_once("run: ").unwrap().1).exits(0, "got");
    assert_eq!(own(many).exits(0, "").json()["tokens"][0], json!("10"));
}

fn funds_are_shown_and_an_approval_is_taken_back(muac: &Muac) {
    muac.deploy("users.bob.holds.gem = 2");
    let bob = || muac.json("status --as bob")["users"]["bob"].clone();
    let funds = block_on(async { muac.chain().await.balance(key("bob").account()).await.unwrap() });
    assert_eq!((&bob()["funds"], bob()["approved"].as_array().unwrap().len()), (&json!(funds.to_string()), 1));
    muac.run("withdraw gem --as bob").exits(0, ". Your funds: ").exits(0, "Withdrew");
    muac.run("revoke --as bob").exits(0, "Took back 1 approval");
    assert_eq!((&bob()["approved"], muac.holdings().as_str()), (&json!([]), "bob 1 gem"));
    muac.run("revoke --as bob").exits(0, "no such approval");
    muac.run("deposit gem --as bob").exits(0, "Approving the vault for token");
}
