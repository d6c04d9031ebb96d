//! Finds an exchange for a request, or says why there is none.

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use muac_prover::calculus::{Derivation, expand};
use muac_prover::{
    Amount, Answer, Exchange, LiveMarket, Market, Obstacle, Order, Outcome, Prover, Request, ResourceId, ResourceKind,
    RuleId, UserId,
};
use muac_verifier::{MAX_TRANSFERS, Submission, verify_with_payments};

use crate::Ability;
use crate::CommandLine;
use crate::error::{Denial, InputError, suggestion};
use crate::flow::names;
use crate::report::{Deal, Finding, HardRule, Hint, Money, NoDeal, Reason, Verdict, Warning};
use crate::{Error, Snapshot};

/// Hints are a courtesy, and mustn't hold the answer up.
pub(super) const TIME_FOR_HINTS: Duration = Duration::from_millis(120);

/// Ids count up from zero, so a request that may use only this rule of its user's uses none.
pub(super) const NO_RULE: RuleId = RuleId(u32::MAX);

static NEVER: AtomicBool = AtomicBool::new(false);

/// A request, by names.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Wanted {
    /// A resource that is listed twice is wanted twice.
    pub wants: Vec<String>,
    /// What the user is ready to give this once, with no rule.
    pub offers: Vec<String>,
    /// The most that the user is ready to pay this once, with no rule, in whole coins.
    pub pay: Option<String>,
    /// In a vault, the one user whose copies of the wanted cards count.
    pub from: Option<String>,
    /// Whether the user's standing rules are left out, so that only `offers` and `pay` pay.
    pub without_rules: bool,
    /// Which exchange is the best.
    pub order: Order,
    /// Whether a purchase takes the exchange whose [price](Snapshot::prices) has been shown, and searches no further.
    pub takes_shown_price: bool,
    /// Larger exchanges don't count.
    pub max_transfers: usize,
    /// When to give up.
    pub time_limit: Duration,
    /// The form in which the exchange's derivation is wanted, if it is.
    pub derivation: Option<DerivationForm>,
    /// The flags that a suggested command is to repeat, such as `--as`.
    pub hint_flags: CommandLine,
    /// Further flags for a suggested request only, such as `--out`.
    pub hint_request_flags: CommandLine,
    /// The market file, where suggested commands are to `solve` in one.
    pub hint_file: Option<PathBuf>,
    pub(crate) only_rule: Option<RuleId>,
    pub(crate) turn: Option<Duration>,
}

/// How a derivation is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DerivationForm {
    /// An indented tree.
    Tree,
    /// A LaTeX document.
    Latex,
}

/// Lets a caller follow a long search, and end it early.
#[derive(Clone, Copy)]
pub struct Watch<'a> {
    /// Once this is set, the search ends as it would at its time limit.
    pub stop: &'a AtomicBool,
    /// Hears the proved bound on the transfers, and the best exchange so far.
    pub progress: &'a (dyn Fn(usize, Option<&Deal>) + Sync),
}

impl Default for Watch<'_> {
    fn default() -> Self {
        Self { stop: &NEVER, progress: &|_, _| {} }
    }
}

impl DerivationForm {
    pub(crate) fn write(self, derivation: &Derivation) -> String {
        match self {
            Self::Tree => derivation.to_string(),
            Self::Latex => derivation.to_latex(),
        }
    }
}

impl Wanted {
    /// With no offers, and the default limits.
    pub fn new(wants: Vec<String>) -> Self {
        Self {
            wants,
            offers: Vec::new(),
            pay: None,
            from: None,
            without_rules: false,
            order: Order::Smallest,
            takes_shown_price: false,
            max_transfers: MAX_TRANSFERS,
            time_limit: Request::DEFAULT_TIME_LIMIT,
            derivation: None,
            hint_flags: CommandLine::default(),
            hint_request_flags: CommandLine::default(),
            hint_file: None,
            only_rule: None,
            turn: None,
        }
    }

    /// The same, with a search that takes at most this long. Suggested commands keep the whole time limit.
    #[must_use]
    pub fn within(self, time: Duration) -> Self {
        Self { turn: Some(self.turn.map_or(time, |turn| turn.min(time))), ..self }
    }

    /// The same in the order that a buyer expects: the cheapest exchange where it consents to pay, and else the smallest.
    #[must_use]
    pub fn as_a_buyer(self) -> Self {
        Self { order: if self.pay.is_some() { Order::Cheapest } else { Order::Smallest }, ..self }
    }

    /// All that it wants and offers, for [`Game::knowing`](crate::Game::knowing).
    pub fn names(&self) -> Vec<&String> {
        self.wants.iter().chain(&self.offers).collect()
    }

    /// How long its search may take.
    pub fn time(&self) -> Duration {
        self.turn.map_or(self.time_limit, |turn| turn.min(self.time_limit))
    }

    pub(crate) fn request(&self, market: &Market, user: UserId) -> Result<Request, Error> {
        let mut request = Request::new(user, names::resources(market, &self.wants)?);
        request.offers = names::resources(market, &self.offers)?;
        if let Some(&set) = request.offers.iter().find(|&&offer| market.kind(offer) == ResourceKind::Set) {
            return Err(InputError::NotOneToken(market.resource_name(set).to_owned()).into());
        }
        request.pay = self.most_paid(market)?;
        request.order = self.order;
        (request.max_transfers, request.time_limit, request.only_rule) =
            (self.max_transfers, self.time(), self.only_rule.or(self.without_rules.then_some(NO_RULE)));
        Ok(request)
    }

    pub(super) fn most_paid(&self, market: &Market) -> Result<Amount, Error> {
        Ok(self.pay.as_ref().map(|text| Money::parse(market.currency(), text)).transpose()?.map_or(0, |it| it.amount()))
    }

    pub(super) fn hint(&self, request: &Request, deal: &Deal, market: &Market) -> Hint {
        let want = names::resource_names(market, request.wants.iter().copied());
        let offered = deal.transfers.iter().filter(|it| it.rule_id.is_none() && it.amount.is_none());
        let offer: Vec<String> = offered.map(|transfer| transfer.resource.clone()).collect();
        let pay = Money::if_any(market.currency(), deal.exchange.offered_money());
        let command = self.command(&want, &offer, pay.as_ref(), request.max_transfers);
        Hint { command, want, offer, pay, transfers: deal.transfers.len(), summary: deal.summary() }
    }
}

/// Finds the best fair exchange in a market. The time since `started`, as for reading it, counts against the limit.
pub fn solve(
    market: &mut Market,
    user: &str,
    wanted: &Wanted,
    started: Instant,
    watch: Watch<'_>,
) -> Result<Finding, Error> {
    let user = names::user(market, user)?;
    // A market file declares no resources, so a name that it lacks is simply one that nobody holds.
    for name in wanted.names() {
        names::resource_or_new(market, name)?;
    }
    let (market, now) = (&*market, crate::now());
    let (prover, mut request) = (Prover::new(market, now), wanted.request(market, user)?);
    // An easy request is never left with no time at all.
    let least = wanted.time_limit.min(Duration::from_millis(50));
    request.time_limit = wanted.time_limit.saturating_sub(started.elapsed()).max(least);
    let finding = find(&prover, &request, wanted, watch)?;
    if let Finding::Found(deal) = &finding {
        verify_in(market, &deal.exchange, Submission { signer: &user, now }, request.pay)?;
    }
    Ok(finding)
}

/// Holds an exchange of our own prover's against the verifier.
pub(crate) fn verify_in(
    mut market: &Market,
    exchange: &Exchange,
    submission: Submission<'_, UserId>,
    pay: Amount,
) -> Result<(), Error> {
    let (proof, changes, payments) = exchange.proof_with_payments(|user| user);
    verify_with_payments(&mut market, submission, &proof, &changes, &payments, pay).map(drop).map_err(unverified)
}

/// For an exchange of our own prover's.
pub(crate) fn unverified(refusal: impl std::fmt::Debug) -> Error {
    Error::Bug(format!("the prover's exchange doesn't verify, which is a fault in muac: {refusal:?}"))
}

fn find(prover: &Prover<'_>, request: &Request, wanted: &Wanted, watch: Watch<'_>) -> Result<Finding, Error> {
    let (market, user) = (prover.market(), request.user);
    let report = |outcome: &Outcome| {
        let best = outcome.exchange().map(|exchange| Deal::new(market, user, exchange.clone()));
        (watch.progress)(outcome.at_least, best.as_ref());
    };
    let outcome = prover.search(request, watch.stop, report)?;
    let (at_least, is_ruled_out) = (outcome.at_least, outcome.answer == Answer::None);
    let hard = HardRule::all(market, &outcome);
    let typed_warnings = offer_warnings(market, request);
    let warnings = Warning::words(&typed_warnings);
    let Some(mut deal) = Deal::of_outcome(market, request, outcome) else {
        let missing = match is_ruled_out {
            true => explain_none(prover, request, wanted, at_least, watch)?,
            false => {
                let without = (!hard.is_empty()).then(|| Reason::NoneWithout(hard.clone()));
                let reasons = [Reason::OutOfTime { at_least }].into_iter().chain(without).collect();
                NoDeal { proved_without: hard, ..NoDeal::new(Verdict::Unknown, at_least, reasons) }
            }
        };
        return Ok(Finding::Missing(NoDeal { warnings, ..missing }));
    };
    if request.order == Order::Smallest {
        let cheaper = prover.cheaper(request, &deal.exchange, TIME_FOR_HINTS.min(wanted.time()), watch.stop)?;
        deal.cheaper = cheaper.map(|it| wanted.hint(&it.request, &Deal::new(market, user, it.exchange), market).into());
    }
    (deal.warnings, deal.typed_warnings) = (warnings, typed_warnings);
    deal.derive(market, wanted.derivation)?;
    Ok(Finding::Found(deal))
}

impl Deal {
    pub(super) fn derive(&mut self, market: &Market, form: Option<DerivationForm>) -> Result<(), Error> {
        if let Some(form) = form {
            let derivation = expand(market, &self.exchange).filter(|derivation| derivation.check().is_ok());
            self.derivation = Some(form.write(&derivation.ok_or(Denial::NoDerivation)?));
        }
        Ok(())
    }
}

pub(super) fn offer_warnings(market: &Market, request: &Request) -> Vec<Warning> {
    let warning = |&offer: &ResourceId| {
        let held = market.holdings(request.user).iter().map(|&(resource, _)| market.resource_name(resource));
        let (user, card) = (market.user_name(request.user).to_owned(), market.resource_name(offer).to_owned());
        // Every token's name is close to its neighbours'.
        let meant = suggestion(&card, held).filter(|_| market.kind(offer) == ResourceKind::Card);
        Warning::OfferNotHeld { meant, user, card }
    };
    request.offers.iter().filter(|&&offer| market.holding(request.user, offer) == 0).map(warning).collect()
}

fn explain_none(
    prover: &Prover<'_>,
    request: &Request,
    wanted: &Wanted,
    at_least: usize,
    watch: Watch<'_>,
) -> Result<NoDeal, Error> {
    let (market, advice) =
        (prover.market(), prover.advise_until(request, TIME_FOR_HINTS.min(wanted.time()), watch.stop)?);
    let mut reasons: Vec<Reason> =
        advice.obstacles.iter().map(|&(resource, obstacle)| reason_of(market, request, resource, obstacle)).collect();
    if reasons.is_empty() {
        reasons.push(Reason::NoChain {
            user: market.user_name(request.user).to_owned(),
            wanted: request.wants.len(),
            within: Some(request.max_transfers).filter(|&most| most < MAX_TRANSFERS),
        });
    }
    let hints = advice
        .remedies
        .into_iter()
        .map(|it| wanted.hint(&it.request, &Deal::new(market, request.user, it.exchange), market));
    Ok(NoDeal { hints: hints.collect(), ..NoDeal::new(Verdict::None, at_least, reasons) })
}

fn reason_of(market: &Market, request: &Request, resource: ResourceId, obstacle: Obstacle) -> Reason {
    let card = market.resource_name(resource).to_owned();
    match obstacle {
        Obstacle::TooFewHeld(0) if market.holding(request.user, resource) > 0 => Reason::NobodyElseHolds { card },
        Obstacle::TooFewHeld(0) => {
            let others = market.cards().filter(|_| market.kind(resource) == ResourceKind::Card);
            let meant = suggestion(&card, others.map(|other| market.resource_name(other)));
            Reason::NobodyHolds { card, meant: meant.map(|names| names.replace('`', "")) }
        }
        Obstacle::TooFewHeld(held) => Reason::TooFewHeld { card, held },
        _ => Reason::NobodyOffers { card },
    }
}

impl Snapshot {
    /// Finds the best fair exchange in the vault.
    pub fn find(&self, user: UserId, wanted: &Wanted, watch: Watch<'_>) -> Result<Finding, Error> {
        let request = self.request(wanted, user)?;
        if let Some(mut deal) = self.shown_purchase(wanted, &request) {
            deal.derive(self.market(), wanted.derivation)?;
            return Ok(Finding::Found(deal));
        }
        let mut finding = find(&self.searched(wanted, &request)?.prover(), &request, wanted, watch)?;
        if let Finding::Missing(missing @ NoDeal { outcome: Verdict::None, .. }) = &mut finding {
            if let Some(reason) = self.lapsing_reason(&request, watch)? {
                *missing = missing.clone().because(reason);
            }
            missing.wish = wanted.wish_command(
                self.market()
                    .holdings(user)
                    .iter()
                    .map(|&(it, count)| (self.market().resource_name(it), count))
                    .collect(),
                self.can(Ability::Choices),
            );
        }
        Ok(finding)
    }

    /// The market to search. For cards from one user it is a copy, in which nobody else has them to give.
    pub(super) fn searched(&self, wanted: &Wanted, request: &Request) -> Result<Cow<'_, LiveMarket>, Error> {
        let (market, mut live) = (self.market(), Cow::Borrowed(self.live()));
        if let Some(name) = &wanted.from {
            let giver =
                name.parse().ok().and_then(|it| self.find_user(it)).map_or_else(|| names::user(market, name), Ok)?;
            for other in market.users().filter(|it| ![giver, request.user].contains(it)) {
                let held = request.wants.iter().filter(|&&card| market.holding(other, card) > 0);
                held.for_each(|&card| live.to_mut().set_holding(other, card, 0));
            }
        }
        Ok(live)
    }

    pub(super) fn request(&self, wanted: &Wanted, user: UserId) -> Result<Request, Error> {
        wanted.pay.iter().try_for_each(|_| self.check_currency().map(drop))?;
        wanted.request(self.market(), user)
    }

    /// Where a rule still holds that would help, or that offers the card, but it lapses before a transaction could land.
    fn lapsing_reason(&self, request: &Request, watch: Watch<'_>) -> Result<Option<Reason>, Error> {
        let market = self.market();
        let lapsing: Vec<_> =
            self.lapsing().filter_map(|(until, owner, id)| Some((until, self.find_user(owner)?, id))).collect();
        if lapsing.is_empty() {
            return Ok(None);
        }
        let mut brief = request.clone();
        brief.time_limit = TIME_FOR_HINTS.min(request.time_limit);
        let outcome = Prover::new(market, self.now()).search(&brief, watch.stop, |_| {})?;
        let is_used = |owner, id| {
            outcome
                .exchange()
                .is_some_and(|it| it.instances().iter().any(|it| (it.owner, it.rule) == (owner, Some(id))))
        };
        let offers_it = |owner, id| {
            let gives = |rule: muac_prover::ChoiceRule<UserId>| {
                (0..rule.rule.heads.len()).flat_map(|atom| rule.choices(atom)).any(|it| request.wants.contains(&it))
            };
            owner != request.user && market.choice_rule(owner, id).is_some_and(gives)
        };
        let helping = lapsing.iter().find(|&&(_, owner, id)| is_used(owner, id));
        let culprit = helping.or_else(|| lapsing.iter().find(|&&(_, owner, id)| offers_it(owner, id)));
        Ok(culprit.map(|&(until, owner, id)| Reason::LapsesTooSoon {
            owner: market.user_name(owner).to_owned(),
            id: id.0,
            until,
            would_help: helping.is_some(),
        }))
    }
}
