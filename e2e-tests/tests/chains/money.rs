//! Money as players meet it: balances, sales, bids and payments.

use muac::chain::Account;
use muac::{Coin, Prepared};
use muac_e2e_tests::cli::{Muac, block_on};
use muac_e2e_tests::server::{Server, eventually};
use muac_e2e_tests::table::{account, key};
use serde_json::{Value, json};

use crate::versions::Tiring;
use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![
    a_card_is_sold_and_another_bought_with_the_proceeds,
    money_enters_and_leaves,
    a_token_is_the_currency,
    a_sale_meets_a_bid_and_a_bid_a_sale,
    money_moves_to_a_vault_of_the_same_currency,
];
pub const ON_EMBEDDED: Suite<fn(&Muac)> = named![
    an_amount_is_read_rightly_or_refused,
    hints_name_the_money_that_would_do,
    a_proposal_with_payments_is_what_it_reads_as,
    an_unattended_request_never_costs_more,
    a_server_follows_money,
    a_clearing_has_payments_and_its_signers_rules,
    a_dearer_price_names_the_cheaper_one,
    a_killed_move_brings_the_money_once,
    money_stays_behind_where_the_currency_differs,
    a_vault_without_money_refuses_it,
];

const SHOP: &str = "[users]
ann = { holds.sword = 1, rules = 'Gives(Me, sword, u) :- Gives(v, $30, Me)' }
ben = { holds.pin = 1, money = 50 }
cy = { money = 40, rules = 'Gives(Me, $25, u) :- Gives(v, pin, Me) limit 1' }";

/// As in `ann 30; ben 20`.
fn balances(muac: &Muac) -> String {
    let status = muac.json("status");
    let users = status["users"].as_object().unwrap().iter().filter(|(_, user)| user["money"] != "0");
    users.map(|(name, user)| format!("{name} {}", user["money"].as_str().unwrap())).collect::<Vec<_>>().join("; ")
}

fn vault(muac: &Muac) -> String {
    muac.json("status")["vault"].as_str().unwrap().to_owned()
}

fn a_card_is_sold_and_another_bought_with_the_proceeds(muac: &Muac) {
    muac.deploy(&SHOP.replace("money = 50", "money = 5"));
    muac.run("request sword --pay 30 --as ben --yes").exits(1, "No exchange");
    muac.run("sell pin --price 25 --later --as ben --yes").exits(0, "Your sale: pin for 25 UNIT");
    let settled = muac.json("request sword --pay 30 --as ben --yes");
    assert_eq!(settled["net"], json!({"gives": {"pin": 1}, "gets": {"sword": 1}, "passes_on": {}, "pays": "5"}));
    let payments = settled["transfers"].as_array().unwrap().iter().filter(|it| it["amount"].is_string());
    assert_eq!(payments.map(|it| it["resource"].as_str().unwrap()).max(), Some("$30"));
    assert_eq!([muac.holdings(), balances(muac)], ["ben 1 sword; cy 1 pin", "ann 30; cy 15"]);
    muac.run("history --as ann").exits(0, "ben pays 30 UNIT to ann").exits(0, "cy pays 25 UNIT to ben");
    muac.run("status --as ben").exits(0, "sale (met): pin for 25 UNIT");
}

fn money_enters_and_leaves(muac: &Muac) {
    muac.deploy("users.ann.holds.sword = 1");
    muac.run("deposit --money 5 --as ann").exits(2, "muac admin currency set");
    muac.run("admin currency set native --yes").exits(0, "the chain's own coin");
    muac.run("admin currency set native --yes").exits(1, "for good");
    muac.ok("admin fund ann --amount 100UNIT");
    muac.run("deposit --money 12.50 --as ann").exits(0, "Deposited 12.5 UNIT").exits(0, "Sent from your funds: 12.5");
    muac.run("deposit --money 1000000000000 --as ann").exits(1, "too few funds");
    muac.run("withdraw --money 13 --as ann").exits(1, "ann has only 12.5 UNIT in the vault");
    assert_eq!(muac.json("withdraw --money 0.000000000001 --as ann")["money"], "0.000000000001");
    muac.run("status --as ann").exits(0, "12.499999999999 UNIT in the vault");
    muac.run("withdraw --all --as ann").exits(0, "1 sword and 12.499999999999 UNIT");
    muac.ok("deposit sword --money 1 --as ann");
    muac.ok("withdraw --money all --as ann");
    let history = muac.json("history --as ann");
    let kinds: Vec<&Value> = history["history"].as_array().unwrap().iter().map(|it| &it["kind"]).collect();
    let (cards, money) = (["deposit", "withdrawal"], ["money_deposit", "money_withdrawal"]);
    assert_eq!(kinds, [cards[0], money[0], money[1], cards[1], money[1], cards[0], money[0], money[1]]);
    assert_eq!([muac.holdings(), balances(muac)], ["ann 1 sword", ""]);
}

/// Deploys muac's own token, and gives each of these users 100 coins. Returns its address, and the size of a coin.
fn token(muac: &Muac, users: &[&str]) -> (Account, u128) {
    block_on(async {
        let (chain, minter) = (muac.chain().await, key("alice"));
        let address = Prepared::instantiate(&chain, minter.account(), Coin::CODE).await?.create(&minter).await?;
        let coin = Coin::at(chain, address);
        let one = 10_u128.pow(coin.decimals().await?.unwrap().into());
        for user in users {
            coin.send(&minter, Coin::mint(account(user), 100 * one)).await?;
        }
        Ok::<_, muac::Error>((address, one))
    })
    .unwrap()
}

fn coins_of(muac: &Muac, token: Account, user: &str) -> u128 {
    block_on(async { Coin::at(muac.chain().await, token).balance_of(account(user)).await }).unwrap()
}

fn a_token_is_the_currency(muac: &Muac) {
    muac.deploy("users.ann.holds.sword = 1\nusers.ben.holds.pin = 1");
    let (token, one) = token(muac, &["ben"]);
    muac.run(&format!("admin currency set {} --yes", vault(muac))).exits(2, "no PSP22 token");
    muac.ok(&format!("admin currency set {token} --yes"));
    assert_eq!(muac.json("status")["currency"]["token"], token.to_string());
    muac.run("deposit --money 101 --as ben").exits(1, "ben has only 100 ");
    muac.run("deposit --money 60 --as ben").exits(0, "Approving the vault for 60 ");
    muac.ok("sell sword --price 45.5 --as ann --yes");
    muac.ok("request sword --pay 60 --as ben --yes");
    muac.ok("withdraw --all --as ann");
    assert_eq!((coins_of(muac, token, "ann"), balances(muac)), (455 * one / 10, "ben 14.5".into()));
}

fn a_sale_meets_a_bid_and_a_bid_a_sale(muac: &Muac) {
    muac.deploy(SHOP);
    muac.run("browse pin").exits(0, "highest bid  25 UNIT, by cy");
    muac.run("browse sword").exits(0, "lowest ask   30 UNIT, by ann");
    let sold = muac.run("sell pin --price 10 --as ben --yes --json").exits(0, "cy bids up to 25 UNIT").json();
    assert_eq!(
        [&sold["wish"]["state"], &sold["higher_bid"]["amount"], &sold["exchange"]["net"]["earns"]],
        ["met", "25", "10"]
    );
    // A bid is a ceiling, so it pays the ask.
    muac.run("wish sword --pay 45 --as ben --yes").exits(0, "ben gives 30 UNIT").exits(0, "Settled");
    assert_eq!([muac.holdings(), balances(muac)], ["ben 1 sword; cy 1 pin", "ann 30; ben 30; cy 30"]);
    muac.run("wish sword --pay 31 --for pin --as cy --yes")
        .exits(0, "your balance is 30 UNIT")
        .exits(0, "No exchange meets");
    muac.run("sell sword --price 99 --for pin --as ben --yes").exits(0, "ben gets  1 pin");
}

fn money_moves_to_a_vault_of_the_same_currency(muac: &Muac) {
    muac.deploy(SHOP);
    let old = vault(muac);
    muac.ok("deploy --no-cards");
    muac.ok(&format!("admin copy --from {old} --yes"));
    for user in ["ann", "cy"] {
        muac.ok(&format!("move --contract {old} --to {} --as {user} --yes", vault(muac)));
    }
    assert_eq!(balances(muac), "cy 40");
    assert_eq!(muac.json(&format!("status --contract {old} --as cy"))["users"]["cy"]["money"], "0");
    muac.run("rules show --as cy").exits(0, "$25");
    muac.ok("request sword --pay 30 --as cy --yes");
}

/// Each run makes one transaction. Its journal is then cut to what a kill would have left: before the outcome of that
/// transaction was noted, or before the next one was sent.
fn a_killed_move_brings_the_money_once(muac: &Muac) {
    for unwritten in ["\"done\"\n", "\"failed\"\n"] {
        muac.deploy(
            "users.cy = { holds.pin = 1, money = 40, rules = 'Gives(Me, $25, u) :- Gives(v, pin, Me) limit 1' }",
        );
        let old = vault(muac);
        muac.ok("deploy --no-cards");
        muac.ok(&format!("admin copy --from {old} --yes"));
        let mut cuts = 0;
        block_on(async {
            let client = muac.client().await;
            let (old, new) = (client.game(old.parse().ok()).await.unwrap(), client.game(None).await.unwrap());
            for run in 0.. {
                let plan = old.plan_move(account("cy"), &new).await.unwrap();
                let Err(halted) = plan.sign(&Tiring(key("cy"), 0.into()), |_| {}).await else { break };
                assert!(halted.is_resumable && run < 20, "{halted:?}");
                let jobs = std::fs::read_dir(muac.folder.path().join("home/jobs")).unwrap().map(|it| it.unwrap());
                for journal in jobs.filter(|it| it.file_name().to_string_lossy().starts_with("move-")) {
                    let notes = std::fs::read_to_string(journal.path()).unwrap();
                    if let Some((written, _)) = notes.split_once(unwritten) {
                        std::fs::write(journal.path(), written).unwrap();
                        cuts += 1;
                    }
                }
            }
        });
        assert!(cuts >= 3, "{cuts}");
        assert_eq!([balances(muac), muac.holdings()], ["cy 40", "cy 1 pin"], "{unwritten}");
        assert_eq!(muac.json(&format!("status --contract {old} --as cy"))["users"]["cy"]["money"], "0");
        assert_eq!(muac.json("rules show --as cy")["rules"].as_array().unwrap().len(), 1);
    }
}

fn money_stays_behind_where_the_currency_differs(muac: &Muac) {
    muac.deploy(SHOP);
    let old = vault(muac);
    muac.ok("deploy --no-cards");
    let token = token(muac, &[]).0;
    muac.ok(&format!("admin currency set {token} --yes"));
    muac.ok(&format!("admin copy --from {old} --yes"));
    muac.run(&format!("move --contract {old} --to {} --as ann --yes", vault(muac))).exits(0, "so this rule ends");
    assert_eq!(muac.json("rules show --as ann")["rules"], json!([]));
    muac.run(&format!("move --contract {old} --to {} --as cy --yes", vault(muac)))
        .exits(1, "40 UNIT stays in the old vault");
}

fn an_amount_is_read_rightly_or_refused(muac: &Muac) {
    muac.deploy(SHOP);
    for command in
        ["deposit --money", "withdraw --money", "request sword --pay", "wish sword --pay", "sell pin --price"]
    {
        for (amount, cause) in [
            ("0.0000000000001", "at most 12 decimals"),
            ("-5", "no sign"),
            ("+5", "no sign"),
            ("1e3", "no exponent"),
            ("1,000", "no comma"),
            ("999999999999999999999999999999", "too large"),
        ] {
            muac.run(&format!("{command} {amount} --as ben --yes")).exits(2, cause);
        }
    }
    muac.shell("muac sell pin --price \"$30\" --as ben --yes").exits(2, "a shell eats");
    muac.shell("muac rules add \"Gives(Me, pin, u) :- Gives(v, $30, Me)\" --as ben --yes").exits(2, "shell");
    muac.shell("muac sell pin --price '$30' --later --as ben --yes").exits(0, "pin for 30 UNIT");
}

fn hints_name_the_money_that_would_do(muac: &Muac) {
    muac.deploy(&format!(
        "{SHOP}
        dee = {{ holds.gem = 1, rules = 'Gives(Me, gem, u) :- Gives(v, $4, Me)' }}
        eve = {{ holds.sword = 1, rules = 'Gives(Me, sword, u) :- Gives(v, gem, Me)' }}
        fay = {{ holds.cap = 1, money = 1 }}"
    ));
    muac.run("request sword --as ben").exits(1, "muac request sword --pay 30 --as ben");
    let found = muac.json("request sword --pay 30 --as ben --out deal.json");
    assert_eq!([&found["net"]["pays"], &found["cheapest"]], [&json!("4"), &json!(true)]);
    for (flag, pays) in [("", "30"), ("--cheapest", "4")] {
        assert_eq!(muac.json(&format!("solve market.toml sword --pay 30 --as ben {flag}"))["net"]["pays"], pays);
    }
    let found = muac.json("request sword --pay 30 --smallest --as ben --out deal.json");
    assert_eq!([&found["net"]["pays"], &found["cheaper"]["pay"]], ["30", "4"]);
    muac.shell(&format!("{} --yes", found["cheaper"]["command"].as_str().unwrap())).exits(0, "");
    muac.run("request sword --as fay").exits(1, "muac deposit --money 3 --as fay");
    assert_eq!(crate::collecting::each(&muac.json("browse --pay 30 --as cy")["available"], "/pays"), "4 4");
}

fn a_proposal_with_payments_is_what_it_reads_as(muac: &Muac) {
    muac.deploy(SHOP);
    muac.ok("request sword --pay 35 --as ben --out deal.json");
    let deal = std::fs::read_to_string(muac.folder.path().join("deal.json")).unwrap();
    assert!(deal.contains("\"version\": 2"), "{deal}");
    muac.write("less.json", deal.replace("\"$30\"", "\"$3\""));
    muac.run("submit less.json --as ben --yes").exits(2, "its `amount` is 30");
    muac.write("less.json", deal.replace("\"$30\"", "\"$3\"").replace("\"30\"", "\"3\""));
    muac.run("submit less.json --as ben --yes").exits(1, "isn't the price");
    muac.run("submit deal.json --as cy --yes").exits(1, "only its giver can sign");
    muac.run("judge market.toml deal.json --as ben --pay 30").exits(0, "Fair");
    muac.run("judge market.toml deal.json --as ben --pay 29").exits(1, "Unfair");
    muac.ok("withdraw --money 21 --as ben");
    muac.run("submit deal.json --as ben --yes").exits(1, "the balance of ben doesn't cover");
    muac.ok("deposit --money 1 --as ben");
    muac.run("submit deal.json --as ben --yes").exits(0, "ben gives 30 UNIT");
}

fn an_unattended_request_never_costs_more(muac: &Muac) {
    muac.deploy(&format!("{SHOP}\ndee = {{ holds.sword = 1, rules = 'Gives(Me, sword, u) :- Gives(v, $31, Me)' }}"));
    let second = block_on(async {
        let (game, mut wanted) = (muac.client().await.game(None).await?, muac::flow::Wanted::new(vec!["sword".into()]));
        wanted.pay = Some("50".into());
        let requesting = game.request(account("ben"), wanted, muac::flow::Finder::Local).unattended(true);
        requesting.propose(Default::default()).await?;
        let selection = muac::flow::Selection { cards: vec!["sword".into()], ..Default::default() };
        game.plan_withdrawal_with_money(account("ann"), &selection, None)
            .await?
            .sign(&key("ann"), |_| {})
            .await
            .unwrap();
        requesting.propose(Default::default()).await.map(|it| it.deal.summary())
    });
    assert!(second.unwrap_err().to_string().contains("more money"));
}

fn a_server_follows_money(muac: &Muac) {
    muac.deploy("users.ann.holds.sword = 1\nusers.ben.holds.pin = 1");
    let server = Server::start(muac, "");
    for command in [
        "admin currency set native",
        "admin fund ben --amount 100UNIT",
        "deposit --money 50 --as ben",
        "sell sword --price 30 --as ann",
        "wish pin --pay 7 --as ann",
    ] {
        muac.ok(&format!("{command} --yes"));
    }
    eventually("the server has followed", || server.get("/api/status").1 == muac.json("status"));
    assert_eq!(server.get("/api/cards/sword").1["lowest_ask"]["amount"], "30");
    muac.run(&format!("request sword --prover {} --as ben", server.url)).exits(1, "--pay 30");
    muac.run(&format!("request sword --pay 30 --prover {} --as ben --yes", server.url)).exits(0, "ben gives 30 UNIT");
    muac.ok("withdraw --money 4 --as ann");
    eventually("the server has followed", || server.get("/api/status").1 == muac.json("status"));
    assert_eq!(balances(muac), "ann 26; ben 20");
}

fn a_clearing_has_payments_and_its_signers_rules(muac: &Muac) {
    muac.deploy(
        "users.ann = { holds.sword = 1, rules = 'Gives(Me, sword, u) :- Gives(v, $30, Me) by @mo' }
        users.ben = { money = 50, rules = 'Gives(Me, $40, u) :- Gives(v, sword, Me) limit 1' }
        users.mo.holds.pin = 1",
    );
    muac.run("request sword --as ben --yes").exits(1, "No exchange");
    assert_eq!(muac.json("clear --as ben --yes")["trades"], 0);
    let cleared = muac.json("clear --as mo --yes");
    assert_eq!([&cleared["trades"], &cleared["settled"]], [1, 1]);
    assert_eq!(balances(muac), "ann 30; ben 20");
}

fn a_dearer_price_names_the_cheaper_one(muac: &Muac) {
    muac.deploy(SHOP);
    for (command, is_dearer) in [
        ("sell sword --price 35 --as ann", true),
        ("sell sword --price 35 --for pin --as ann", true),
        ("sell sword --price 25 --as ann", false),
        ("wish pin --pay 20 --as cy", true),
        ("wish pin --pay 26 --as cy", false),
        ("wish sword --pay 20 --as cy", false),
    ] {
        assert_eq!(muac.run(&format!("{command} --json")).json()["cheaper"] != json!([]), is_dearer, "{command}");
    }
    muac.ok("sell sword --price 35 --replace --as ann --yes");
    muac.run("browse sword").exits(0, "lowest ask   35 UNIT");
    muac.run("deposit --money 0.1 --as cy").exits(0, "will offer what you deposit");
}

fn a_vault_without_money_refuses_it(muac: &Muac) {
    muac.load_fixture("version-2");
    for command in
        ["deposit --money 1", "withdraw --money 1", "request mug --pay 1", "wish mug --pay 1", "sell mug --price 1"]
    {
        muac.run(&format!("{command} --as alice --yes")).exits(2, "version 2, which has no money");
    }
    muac.run("admin currency set native --yes").exits(2, "version 2, which has no money");
    muac.write("new.muac", "Gives(Me, mug, u) :- Gives(v, $1, Me)");
    muac.run("rules add new.muac --as alice --yes").exits(2, "version 2, which has no money");
    muac.write("new.muac", "Gives(Me, mug, u) :- by @bob");
    muac.run("rules add new.muac --as alice --yes").exits(2, "no rules with `by`");
}
