//! What a user would have to deposit before a request succeeds.

use muac_prover::{ResourceId, UserId};

use super::search::{TIME_FOR_HINTS, Wanted, Watch};
use crate::flow::names;
use crate::report::{Deal, DepositHint, Hint, Money};
use crate::{Error, Game, Snapshot};

impl Game {
    /// Cards of the user's outside the vault that would get them an exchange, by their rules or else as an offer.
    /// Failing that, the money that their balance lacks for the lowest ask.
    pub async fn deposit_hint(
        &self,
        snapshot: &Snapshot,
        user: UserId,
        wanted: &Wanted,
    ) -> Result<Option<DepositHint>, Error> {
        Ok(self.cards_to_deposit(snapshot, user, wanted).await?.or_else(|| money_to_deposit(snapshot, user, wanted)))
    }

    async fn cards_to_deposit(
        &self,
        snapshot: &Snapshot,
        user: UserId,
        wanted: &Wanted,
    ) -> Result<Option<DepositHint>, Error> {
        let outside = self.vault.outside(&snapshot.collections, snapshot.account(user)).await?;
        if outside.is_empty() {
            return Ok(None);
        }
        let (market, cards) = (snapshot.market(), outside.iter().map(|it| it.1));
        let (richer, mut request) = (snapshot.with_deposits(user, cards.clone()), wanted.request(market, user)?);
        request.time_limit = TIME_FOR_HINTS.min(wanted.time());
        let mut outcome = richer.prover().search(&request, Watch::default().stop, |_| {})?;
        if outcome.exchange().is_none() {
            request.offers.extend(cards);
            outcome = richer.prover().search(&request, Watch::default().stop, |_| {})?;
        }
        let Some(exchange) = outcome.exchange() else { return Ok(None) };
        // The cards that the user gives at a point where they would hold none without the deposit.
        let (mut held, mut lacking) = (std::collections::BTreeMap::new(), Vec::new());
        for transfer in exchange
            .transfers()
            .iter()
            .filter(|it| it.resource != ResourceId::MONEY && (it.from == user || it.to == user))
        {
            let count = held.entry(transfer.resource).or_insert_with(|| market.holding(user, transfer.resource));
            match (transfer.to == user, *count) {
                (true, _) => *count += 1,
                (false, 0) => lacking.push(transfer.resource),
                (false, _) => *count -= 1,
            }
        }
        let resources = names::resource_names(market, lacking);
        let command = wanted.deposit_command(&resources, None);
        let then = wanted.hint(&request, &Deal::new(market, user, exchange.clone()), market);
        Ok((!resources.is_empty()).then_some(DepositHint { command, resources, money: None, then }))
    }
}

/// An ask that is quoted is open to anyone, so it takes no search to know that paying it gets the card.
fn money_to_deposit(snapshot: &Snapshot, user: UserId, wanted: &Wanted) -> Option<DepositHint> {
    let (market, [card]) = (snapshot.market(), &wanted.wants[..]) else { return None };
    let ask = snapshot.prover().quotes(market.resource(card)?).lowest_ask.filter(|ask| ask.owner != user)?;
    let (price, lacking) = (Money::new(market.currency(), ask.amount), ask.amount.checked_sub(market.balance(user))?);
    let money = Money::if_any(market.currency(), lacking).filter(|_| wanted.max_transfers >= 2)?;
    let then = Hint {
        command: wanted.command(&wanted.wants, &[], Some(&price), wanted.max_transfers),
        summary: format!("gives {price} for 1 {card}, in 2 transfers"),
        want: wanted.wants.clone(),
        offer: Vec::new(),
        pay: Some(price),
        transfers: 2,
    };
    let command = wanted.deposit_command(&[], Some(&money));
    Some(DepositHint { command, resources: Vec::new(), money: Some(money), then })
}
