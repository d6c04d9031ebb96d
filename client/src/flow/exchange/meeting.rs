//! Finds the exchange that meets a wish, a bid or a sale at once.

use muac_chain::Account;
use muac_prover::{Answer, Exchange, FullRule, Justification, Outcome, Request, ResourceId, RuleId, UserId};
use muac_verifier::{Head, MAX_TRANSFERS, Term};

use super::search::{Wanted, Watch};
use crate::plan::Plan;
use crate::report::{Deal, NoDeal, Settlement, Verdict, WishReport};
use crate::{Error, Game, Snapshot};

/// The name of a user and of a card that no vault can have.
const PLACEHOLDER: &str = "\0sale";

impl Game {
    /// Plans the smallest exchange that meets the wish now, and in which its owner gives by no other rule.
    ///
    /// It fails with [`Error::NoExchange`] where there is none.
    pub async fn plan_meeting(
        &self,
        owner: Account,
        wish: &WishReport,
        limits: &Wanted,
        watch: Watch<'_>,
    ) -> Result<Plan<Settlement>, Error> {
        self.plan_meeting_in(self.snapshot().await?, owner, wish, limits, watch).await
    }

    /// The same in a snapshot that has the wish.
    pub async fn plan_meeting_in(
        &self,
        mut snapshot: Snapshot,
        owner: Account,
        wish: &WishReport,
        limits: &Wanted,
        watch: Watch<'_>,
    ) -> Result<Plan<Settlement>, Error> {
        let user = self.user_in(&mut snapshot, owner);
        let exchange = snapshot.meeting(user, wish, limits, watch)?;
        self.plan_settlement(self.propose(&snapshot, owner, Deal::new(snapshot.market(), user, exchange))?).await
    }
}

impl Snapshot {
    fn meeting(&self, user: UserId, wish: &WishReport, limits: &Wanted, watch: Watch<'_>) -> Result<Exchange, Error> {
        let terms = Wanted { wants: wish.want.clone(), only_rule: Some(RuleId(wish.id)), ..limits.clone() };
        let request = terms.request(self.market(), user)?;
        let outcomes: Vec<Outcome> = match wish.price {
            Some(_) => self.sale(RuleId(wish.id), request, watch)?.into_iter().collect(),
            None => self.prover().browse(&request, watch.stop)?.into_iter().map(|it| it.1).collect(),
        };
        // A gift would bring the card too, but leave the wish open for a second one.
        let meeting = outcomes.iter().filter_map(Outcome::exchange);
        let meeting = meeting.filter(|exchange| exchange.instances().iter().any(|it| it.owner == user));
        meeting.min_by_key(|it| (it.transfers().len(), it.paid_by(user))).cloned().ok_or_else(|| {
            let is_proved = outcomes.iter().all(|outcome| outcome.answer == Answer::None);
            let verdict = if is_proved { Verdict::None } else { Verdict::Unknown };
            Error::NoExchange(Box::new(NoDeal::new(verdict, 0, Vec::new())))
        })
    }

    /// A request wants a card, and a seller wants none. So in a copy of the market the sale also gives a placeholder
    /// card to a placeholder user, who requests it. The exchange is fair without that transfer, which pays no price.
    fn sale(&self, id: RuleId, limits: Request, watch: Watch<'_>) -> Result<Option<Outcome>, Error> {
        let (seller, mut live) = (limits.user, self.with_deposits(limits.user, []));
        let Some(sale) = self.market().full_rule(seller, id) else { return Ok(None) };
        let (asker, card) = (live.add_user(PLACEHOLDER), live.add_resource(PLACEHOLDER));
        self.market().rules(seller).iter().for_each(|(other, _)| live.remove_rule(seller, *other));
        live.put_full_rule(seller, id, with_head(&sale, card, asker));
        live.set_holding(seller, card, 1);
        let mut request = Request::new(asker, vec![card]);
        (request.max_transfers, request.time_limit) = (MAX_TRANSFERS.min(limits.max_transfers + 1), limits.time_limit);
        let mut outcome = live.prover().search(&request, watch.stop, |_| {})?;
        if let Answer::Found { exchange, minimal } = &outcome.answer {
            let real = without_head(exchange, card, asker);
            outcome.answer = real.map_or(Answer::Unknown, |exchange| Answer::Found { exchange, minimal: *minimal });
        }
        Ok(Some(outcome))
    }
}

/// The rule of one head and one price, with a second head that gives the card to the user.
fn with_head(rule: &FullRule<UserId>, card: ResourceId, to: UserId) -> FullRule<UserId> {
    let mut plain = rule.choices.rule.clone();
    plain.heads.push(Head { count: 1, resource: card, receiver: Term::Named(plain.named.len() as u8) });
    plain.named.push(to);
    let mut longer = FullRule::from(plain);
    for (from, to) in [(0, 0), (1, 2)] {
        longer.set_atom(to, rule.cards(from).collect(), rule.amounts_of(from).collect());
    }
    longer
}

/// `None` if the placeholder user has any other part in the exchange.
fn without_head(exchange: &Exchange, card: ResourceId, asker: UserId) -> Option<Exchange> {
    let mut transfers = exchange.transfers().to_vec();
    let gone = transfers.iter().position(|it| it.resource == card)?;
    transfers.remove(gone);
    let shifted = |positions: &[u8]| {
        let kept = positions.iter().filter(|&&at| usize::from(at) != gone);
        kept.map(|&at| at - u8::from(usize::from(at) > gone)).collect()
    };
    let instance = |it: &Justification| Justification {
        promises: shifted(&it.promises),
        payments: shifted(&it.payments),
        ..it.clone()
    };
    let instances: Vec<Justification> = exchange.instances().iter().map(instance).collect();
    let has_part =
        transfers.iter().any(|it| it.to == asker) || instances.iter().any(|it| it.witnesses.contains(&asker));
    (!has_part).then(|| Exchange::new(transfers, instances).with_payments(exchange.payments().clone()))
}
