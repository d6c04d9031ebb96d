//! What the payments of a partial exchange come to, so far.

use muac_verifier::{Amount, ResourceId};

use super::partial::{Leg, Partial};
use crate::UserId;
use crate::market::atom::Side;
use crate::market::money::Net;
use crate::search::problem::Problem;

impl Partial<'_> {
    /// With their positions.
    pub fn payments(&self) -> impl Iterator<Item = (usize, &Leg)> {
        self.legs.iter().enumerate().filter(|(_, leg)| leg.resource == ResourceId::MONEY)
    }

    /// The most that the payments can leave the user with. One whose receiver is open brings them up to `if_open`.
    pub fn most_earned(&self, user: UserId, if_open: Amount) -> Net {
        let earned = |(_, leg): (usize, &Leg)| {
            let (price, ceiling) = (self.amount(leg, Side::Price), self.amount(leg, Side::Head));
            match self.bindings.user(leg.to) {
                _ if self.bindings.user(leg.from) == Some(user) => -Net::from(price.unwrap_or(0)),
                Some(receiver) if receiver == user => price.or(ceiling).map_or(Net::ENDLESS, Net::from),
                Some(_) => Net::ZERO,
                None => price.or(ceiling).unwrap_or(if_open).min(if_open).into(),
            }
        };
        self.payments().map(earned).sum()
    }

    /// A user who ends in debt, unless another payment comes to them.
    pub fn debtor(&self, problem: &Problem<'_>) -> Option<UserId> {
        let payers = self.payments().filter_map(|(_, leg)| self.bindings.user(leg.from));
        let must_earn = (problem.most_spent < Net::ZERO).then_some(problem.user);
        payers.chain(must_earn).find(|&user| self.most_earned(user, 0) + problem.funds(user) < Net::ZERO)
    }
}
