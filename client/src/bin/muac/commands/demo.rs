//! `muac demo`: the card game, on a chain that is thrown away.

use std::collections::BTreeMap;
use std::sync::Arc;

use muac::chain::{Account, Chain, Embedded, Signer};
use muac::interface::{VaultError, storage};
use muac::prover::text::Source;
use muac::prover::{Answer, Exchange, Market, Request, Transfer, fair_st};
use muac::{Collection, Error, Message, Movement, Prepared, Snapshot, Vault};
use serde_json::json;

use crate::failure::{Failure, Outcome};
use crate::render::exchange::View;
use crate::ui::{BAD, BOLD, GOOD, Text, Ui};
use crate::{session, token_id};

const CARD_GAME: &str = include_str!("../../../../examples/card-game.toml");
const WANTED: &str = "heavy_weapon";

pub async fn run(ui: &Ui) -> Outcome {
    let step = |title: &str| Text::default().line("").styled(BOLD, title, "");
    let market = Market::parse(&Source::new("card-game.toml", CARD_GAME))?;
    let account = |user| Signer::development(market.user_name(user)).account();
    let names: BTreeMap<Account, String> =
        market.users().map(|user| (account(user), market.user_name(user).to_owned())).collect();
    let (operator, alice) = (Signer::development("ferdie"), Signer::development("alice"));

    let chain: Arc<dyn Chain> = Arc::new(Embedded::in_memory());
    let deploy = async |code| Prepared::instantiate(&chain, operator.account(), code).await?.create(&operator).await;
    let vault = Vault::open(chain.clone(), deploy(Vault::CODE).await?).await?;
    let cards = Collection::at(chain.clone(), deploy(Collection::CARDS_CODE).await?);
    vault
        .send(&operator, Message::set_collection(cards.address(), Some(storage::Collection { resource: None })))
        .await?;
    let title =
        Text::default().styled(BOLD, "1. The operator deploys two contracts on pallet-contracts, in this process", "");
    ui.show(title.line(format!("  vault  {}", vault.address())).line(format!("  cards  {}", cards.address())));

    muac::populate(&vault, &cards, &operator, &market, account, |_, _| {}).await?;
    let mut snapshot = vault.snapshot(|account| names.get(&account).cloned()).await?;
    ui.show(step("2. It mints the cards. The players deposit them, and set their rules").then(holdings(&snapshot)));

    let (user, wanted) = (snapshot.user(alice.account()), session::resource(snapshot.market(), WANTED)?);
    let Answer::Found { exchange, minimal } =
        fair_st(snapshot.market(), snapshot.proving_time(), &Request::new(user, [wanted]))
    else {
        return Err(Failure::no("the prover found no exchange"));
    };
    let view = View { market: snapshot.market(), exchange: &exchange, user };
    ui.show(
        step("3. alice asks for a heavy_weapon, which no swap between two can get her").then(view.text(Some(minimal))),
    );

    let cheat = with_a_second_card(&exchange, |transfer| transfer.to == user);
    let (proof, changes) = cheat.proof(|user| snapshot.account(user));
    let Err(Error::Refused(VaultError::Unfair(refusal))) =
        vault.send(&alice, Message::exchange(&proof, &changes)).await
    else {
        return Err(Failure::no("the vault didn't refuse the unfair exchange"));
    };
    let refusal = snapshot.explain(&cheat, refusal);
    ui.show(step("4. First she tries an unfair proposal: two heavy weapons for the same payment").styled(
        BAD,
        "  Refused by the contract: ",
        &refusal,
    ));

    let receipt = vault.send(&alice, snapshot.prove(&exchange, alice.account())?).await?;
    let settled = format!("in block {}, with {:.1} ms of weight.", receipt.block, receipt.weight.ref_time as f64 / 1e9);
    let after = vault.snapshot(|account| names.get(&account).cloned()).await?;
    ui.show(
        step("5. She submits the fair one, and the contract checks its proof")
            .styled(GOOD, "  Settled ", settled)
            .then(holdings(&after)),
    );

    let moved = vault.movements(&vault.send(&alice, Message::withdraw_resource(wanted)).await?.events)?;
    let [Movement::Withdrawal { token, .. }] = &moved[..] else { return Err(Error::BadReply(vault.address()).into()) };
    let (id, owner) = (token_id::show(&token.id), cards.owner_of(&token.id).await?.and_then(|owner| names.get(&owner)));
    let verdict =
        format!("  The collection names {} as the owner of token {id}.", owner.map_or("nobody", String::as_str));
    let mut json = view.json(Some(minimal));
    (json["weight"], json["refused"], json["token"], json["owner"]) =
        (json!(receipt.weight), refusal.into(), id.into(), json!(owner));
    Ok(ui.result(json, step("6. She withdraws her heavy_weapon").styled(GOOD, verdict, "")))
}

fn holdings(snapshot: &Snapshot) -> Text {
    let market = snapshot.market();
    let row = |user| {
        let held: Vec<String> = market
            .holdings(user)
            .iter()
            .map(|&(resource, count)| format!("{count} {}", market.resource_name(resource)))
            .collect();
        [market.user_name(user).to_owned(), held.join(", "), market.rules(user).len().to_string()]
    };
    let mut rows: Vec<_> = market.users().map(row).collect();
    rows.sort();
    Text::default().table(["player", "holds", "rules"], rows)
}

/// The exchange with the chosen transfer made twice, and paid for once.
fn with_a_second_card(exchange: &Exchange, is_chosen: impl Fn(&Transfer) -> bool) -> Exchange {
    let (mut transfers, mut instances) = (exchange.transfers().to_vec(), exchange.instances().to_vec());
    for instance in exchange.instances() {
        let promised = transfers[usize::from(instance.promises[0])];
        if is_chosen(&promised) {
            instances.push(muac::prover::Justification { promises: vec![transfers.len() as u8], ..instance.clone() });
            transfers.push(promised);
        }
    }
    Exchange::new(transfers, instances)
}
