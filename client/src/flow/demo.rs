//! The card game, played by the other flows on a chain that is thrown away.

use std::sync::Arc;

use muac_chain::{Account, Embedded, Signer, Weight};
use muac_interface::VaultError;
use muac_prover::text::Source;
use muac_prover::{Exchange, Justification, Transfer};
use serde::Serialize;

use super::exchange::request::Finder;
use super::exchange::search::{Wanted, Watch};
use super::operator::admin::Chore;
use super::operator::deploy::{Deployed, Deployment};
use super::player::custody::Selection;
use super::player::status::Status;
use super::player::wish_terms::WishTerms;
use crate::contract::token_id::TokenId;
use crate::plan::Plan;
use crate::report::{Deal, Finding, Settlement};
use crate::{Client, Collection, Error, Game, Message};

const CARD_GAME: &str = include_str!("../../examples/card-game.toml");
const FAIR: &str = include_str!("../../examples/fair.toml");
/// 200 coins of the embedded chain.
pub(super) const PLAY_MONEY: u128 = 200_000_000_000_000;
const WANTED: &str = "heavy_weapon";

/// What happened in the demo.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Demo {
    /// The exchange that gets alice a heavy weapon.
    #[serde(flatten)]
    pub deal: Deal,
    /// Its weight.
    pub weight: Weight,
    /// Why the contract refused an unfair one.
    pub refused: String,
    /// The token that she withdrew.
    pub token: String,
    /// Whom the collection then named as its owner.
    pub owner: Option<String>,
    /// The contracts.
    #[serde(skip)]
    pub deployed: Deployed,
    /// The vault before the exchange and after it.
    #[serde(skip)]
    pub states: [Status; 2],
}

impl Game {
    /// A market of a few dozen players on a new chain in memory. Some have traded, and alice has cards to deposit.
    pub async fn lively() -> Result<Self, Error> {
        let (game, _) = Self::throw_away(&Source::new("fair.toml", FAIR)).await?;
        let (operator, snapshot) = (Signer::development("ferdie"), game.snapshot().await?);
        for (card, count) in [("moon_pearl", 2), ("thunder_drum", 1)] {
            let mint = Chore::Mint { resource: card.into(), to: "alice".into(), count, collection: None };
            sign(game.plan_chore(&snapshot, operator.account(), &mint).await?, &operator).await?;
        }
        for key in ["alice", "bruno", "chiara", "dmitri"].map(Signer::development) {
            let mut snapshot = game.snapshot().await?;
            let user = game.user_in(&mut snapshot, key.account());
            let browsing = snapshot.browse(user, &Wanted::new(Vec::new()), Watch::default().stop)?;
            if let Some(card) = browsing.available.iter().find(|card| card.users > 2) {
                let requesting = game.request(key.account(), Wanted::new(vec![card.resource.clone()]), Finder::Local);
                sign(requesting.plan(Watch::default()).await?, &key).await?;
            }
        }
        game.with_past_prices().await
    }

    /// Has a few players buy cards, and sell them on at prices that rise and fall.
    async fn with_past_prices(self) -> Result<Self, Error> {
        let players = ["greta", "hiro", "imani"].map(Signer::development);
        for player in &players {
            sign(self.plan_funding(player.account(), &[self.name(player.account())], PLAY_MONEY).await?, player)
                .await?;
            let (snapshot, nothing) = (self.snapshot().await?, Selection::default());
            sign(self.plan_deposit_with_money(&snapshot, player.account(), &nothing, Some("100")).await?, player)
                .await?;
        }
        for (card, first_seller, prices) in
            [("frost_wand", 0, &["14", "17.5", "16", "19"][..]), ("golden_harp", 2, &["21", "18", "20"])]
        {
            for (turn, price) in (first_seller..).zip(prices) {
                let (seller, buyer) = (&players[turn % players.len()], &players[(turn + 1) % players.len()]);
                let terms =
                    WishTerms { gives: vec![card.into()], price: Some((*price).into()), ..WishTerms::default() };
                sign(self.plan_wishing(&self.snapshot().await?, seller.account(), &terms).await?, seller).await?;
                let mut wanted = Wanted::new(terms.gives);
                (wanted.pay, wanted.from) = (terms.price, Some(seller.account().to_string()));
                sign(self.request(buyer.account(), wanted, Finder::Local).plan(Watch::default()).await?, buyer).await?;
            }
        }
        Ok(self)
    }

    /// A vault that is filled from this market, on a new chain in memory, with ferdie as its operator.
    async fn throw_away(market: &Source) -> Result<(Self, Deployed), Error> {
        let (client, operator) = (Client::new(Arc::new(Embedded::in_memory()), None)?, Signer::development("ferdie"));
        let deployed =
            sign(client.plan_deployment(operator.account(), &Deployment::of_market(market)?).await?, &operator).await?;
        Ok((client.game(Some(deployed.vault)).await?, deployed))
    }
}

pub(super) async fn sign<R>(plan: Plan<R>, key: &Signer) -> Result<R, Error> {
    plan.sign(key, |_| {}).await.map_err(|halted| halted.cause)
}

/// Deploys the card game. alice then tries an unfair exchange, settles a fair one, and withdraws what she got.
pub async fn demo() -> Result<Demo, Error> {
    let unexpected = |what: &str| Error::Bug(format!("in the demo, {what}"));
    let (game, deployed) = Game::throw_away(&Source::new("card-game.toml", CARD_GAME)).await?;
    let (alice, mut snapshot) = (Signer::development("alice"), game.snapshot().await?);
    let user = game.user_in(&mut snapshot, alice.account());
    let Finding::Found(deal) = snapshot.find(user, &Wanted::new(vec![WANTED.into()]), Watch::default())? else {
        return Err(unexpected("the prover found no exchange"));
    };

    let cheat = with_a_second_card(&deal.exchange, |transfer| transfer.to == user);
    let (proof, changes) = cheat.proof(|user| snapshot.account(user));
    let Err(Error::Refused(VaultError::Unfair(refusal))) =
        game.vault.send(&alice, Message::exchange(&proof, &changes)).await
    else {
        return Err(unexpected("the vault didn't refuse the unfair exchange"));
    };

    let plan = game.plan_settlement(game.propose(&snapshot, alice.account(), deal)?).await?;
    let Settlement { deal, weight, .. } = sign(plan, &alice).await?;
    let states = [game.status(&snapshot), game.status(&game.snapshot().await?)];

    let selection = Selection { cards: vec![WANTED.into()], ..Selection::default() };
    let withdrawn = sign(game.plan_withdrawal_with_money(alice.account(), &selection, None).await?, &alice).await?;
    let moved = withdrawn.first.ok_or_else(|| unexpected("no token left the vault"))?;
    let id = moved.token.parse::<TokenId>().map_err(Error::input)?.candidates().remove(0);
    let owner: Option<Account> = Collection::at(game.chain.clone(), moved.collection).owner_of(&id).await?;
    Ok(Demo {
        deal,
        weight: weight.unwrap_or_default(),
        refused: snapshot.explain(&cheat, refusal),
        token: moved.token,
        owner: owner.map(|owner| game.name(owner)),
        deployed,
        states,
    })
}

/// The exchange with the chosen transfer made twice, and paid for once.
fn with_a_second_card(exchange: &Exchange, is_chosen: impl Fn(&Transfer) -> bool) -> Exchange {
    let (mut transfers, mut instances) = (exchange.transfers().to_vec(), exchange.instances().to_vec());
    for instance in exchange.instances() {
        let promised = transfers[usize::from(instance.promises[0])];
        if is_chosen(&promised) {
            instances.push(Justification { promises: vec![transfers.len() as u8], ..instance.clone() });
            transfers.push(promised);
        }
    }
    Exchange::new(transfers, instances)
}
