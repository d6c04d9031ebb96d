//! What a user would have to deposit before a request succeeds.

use muac_prover::{ResourceId, UserId};

use super::search::{TIME_FOR_HINTS, Wanted, Watch};
use crate::flow::names;
use crate::report::{Deal, DepositHint, Money};
use crate::{Error, Game, Snapshot};

impl Game {
    /// Cards and offered tokens of the user's outside the vault that would get them an exchange, by their rules or else as an offer.
    /// Failing that, the money that their balance lacks for the card's price.
    pub async fn deposit_hint(
        &self,
        snapshot: &Snapshot,
        user: UserId,
        wanted: &Wanted,
    ) -> Result<Option<DepositHint>, Error> {
        match self.cards_to_deposit(snapshot, user, wanted).await? {
            None => money_to_deposit(snapshot, user, wanted),
            cards => Ok(cards),
        }
    }

    async fn cards_to_deposit(
        &self,
        snapshot: &Snapshot,
        user: UserId,
        wanted: &Wanted,
    ) -> Result<Option<DepositHint>, Error> {
        let account = snapshot.account(user);
        let mut outside = self.vault.outside(&snapshot.collections, account).await?;
        for offer in names::resources(snapshot.market(), &wanted.offers)? {
            if let Some(token) = snapshot.token(offer)
                && self.owner_outside(token).await? == Some(account)
            {
                outside.push((token.clone(), offer));
            }
        }
        if outside.is_empty() {
            return Ok(None);
        }
        let (market, cards) = (snapshot.market(), outside.iter().map(|it| it.1));
        let mut request = wanted.request(market, user)?;
        let mut richer = snapshot.searched(wanted, &request)?.into_owned();
        for card in cards.clone() {
            richer.set_holding(user, card, richer.market().holding(user, card).saturating_add(1));
        }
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

fn money_to_deposit(snapshot: &Snapshot, user: UserId, wanted: &Wanted) -> Result<Option<DepositHint>, Error> {
    if wanted.wants.len() != 1 {
        return Ok(None);
    }
    let (market, brief) = (snapshot.market(), wanted.clone().within(TIME_FOR_HINTS));
    let price = snapshot.prices(user, &brief, Watch::default().stop)?.of.into_values().next();
    let Some(deal) = price.and_then(|price| price.deal) else { return Ok(None) };
    let lacking = deal.net.pays.as_ref().map_or(0, Money::amount).saturating_sub(market.balance(user));
    let Some(money) = Money::if_any(market.currency(), lacking) else { return Ok(None) };
    let then = wanted.hint(&wanted.request(market, user)?, &deal, market);
    let command = wanted.deposit_command(&[], Some(&money));
    Ok(Some(DepositHint { command, resources: Vec::new(), money: Some(money), then }))
}
