//! Clears a market file, a want list or a vault: as many trades at once as its rules allow.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use muac_chain::{Account, Balance};
use muac_prover::text::{MAX_FILE_BYTES, Problems, Source, counted};
use muac_prover::want_list::{Results, Trade, WantList};
use muac_prover::{Clearing, ClearingTerms, Currency, Exchange, Market, Prover, Request, UserId};
use muac_verifier::{MAX_TRANSFERS, Submission};

use crate::error::{FileError, InputError, Sought, UnknownName};
use crate::flow::exchange::search::{unverified, verify_in};
use crate::flow::offline::files::{Kind, kind_of};
use crate::local::write_file;
use crate::plan::{Done, Draft, Order, Plan, Stage, Step};
use crate::report::{Cleared, Money, Movement};
use crate::{Error, Game, Proposal, Snapshot};

/// The bounds on a clearing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ClearingLimits {
    /// The most transfers in one exchange. By default it is what the chain allows for a vault, 256 for a market file,
    /// and unbounded for a want list.
    pub max_transfers: Option<usize>,
    /// When to settle for the best so far.
    pub time_limit: Duration,
    /// Whether to leave out the rules without a limit, which could swap back and forth for ever.
    pub only_limited_rules: bool,
    /// The name or the address of whoever will sign. Only rules `by` them take part, besides those for any signer.
    pub signer: Option<String>,
}

impl Default for ClearingLimits {
    fn default() -> Self {
        Self { max_transfers: None, time_limit: Request::DEFAULT_TIME_LIMIT, only_limited_rules: false, signer: None }
    }
}

/// The clearing of a file.
#[non_exhaustive]
pub struct ClearedFile {
    /// The result.
    pub cleared: Cleared,
    /// For a want list, the result as its moderator posts it.
    pub results: Option<Results>,
    /// The file's warnings.
    pub problems: Option<Problems>,
    /// All of those, where a want list's `HIDE-` options keep some out of `problems`.
    unhidden: Option<Problems>,
    market: Option<Market>,
}

impl ClearedFile {
    /// The file's warnings, also those that a want list's `HIDE-` options keep from its result.
    pub fn all_problems(&self) -> Option<&Problems> {
        self.unhidden.as_ref().or(self.problems.as_ref())
    }

    /// The file's name for one of its users.
    pub fn user(&self, name: &str) -> Result<&str, Error> {
        match (&self.results, &self.market) {
            (Some(results), _) => {
                results.user(name).ok_or_else(|| UnknownName::among(Sought::User, name, results.users()).into())
            }
            (_, Some(market)) => Ok(market.user_name(crate::flow::names::user(market, name)?)),
            _ => Err(UnknownName::among(Sought::User, name, []).into()),
        }
    }
}

/// A vault's clearing, verified and not yet settled.
pub struct ClearingProposals {
    /// The result.
    pub cleared: Cleared,
    proposals: Vec<Proposal>,
    steps: Vec<Step>,
    exchanges: Vec<Exchange>,
}

impl ClearingLimits {
    pub(super) fn terms(&self, most: usize, signer: Option<UserId>) -> Result<ClearingTerms, Error> {
        if self.max_transfers.is_some_and(|bound| bound > MAX_TRANSFERS) {
            return Err(InputError::BoundTooHigh.into());
        }
        let mut terms = ClearingTerms::default();
        terms.max_transfers = self.max_transfers.unwrap_or(most).min(most);
        (terms.time_limit, terms.only_limited_rules) = (self.time_limit, self.only_limited_rules);
        terms.signer = signer;
        Ok(terms)
    }
}

/// Reads a file, or standard input for `-`, as bytes: a want list's lines may each have their own encoding.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>, Error> {
    use std::io::Read;
    let unreadable = |cause: std::io::Error| FileError::unreadable(path, cause);
    let too_large = || Error::from(FileError::TooLarge { path: path.to_owned() });
    if std::fs::metadata(path).is_ok_and(|file| file.len() > MAX_FILE_BYTES) {
        return Err(too_large());
    }
    let reader: Box<dyn Read> = if path == Path::new("-") {
        Box::new(std::io::stdin())
    } else {
        Box::new(std::fs::File::open(path).map_err(unreadable)?)
    };
    let mut bytes = Vec::new();
    reader.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() > MAX_FILE_BYTES as usize { Err(too_large()) } else { Ok(bytes) }
}

/// Clears a market file or a want list, whichever the bytes are.
pub fn clear_file(
    name: &str,
    bytes: Vec<u8>,
    limits: &ClearingLimits,
    stop: &AtomicBool,
) -> Result<ClearedFile, Error> {
    if kind_of(Path::new(name), &bytes) != Kind::Market {
        return clear_want_list(name, bytes, limits, stop);
    }
    let (market, now) = (Market::parse(&Source::decode(name, bytes)?)?, crate::now());
    let signer = limits.signer.as_ref().and_then(|name| market.user(name));
    let clearing = Prover::new(&market, now).clear(&limits.terms(MAX_TRANSFERS, signer)?, stop)?;
    for exchange in &clearing.exchanges {
        let signer = &signer.unwrap_or(exchange.transfers()[0].from);
        verify_in(&market, exchange, Submission { signer, now }, 0)?;
    }
    Ok(ClearedFile {
        cleared: report(&market, &clearing),
        results: None,
        problems: None,
        unhidden: None,
        market: Some(market),
    })
}

/// Nearly any text is a want list of some sort, so a file of another kind has to be told by its look.
pub(super) fn check_is_want_list(name: &str, bytes: &[u8]) -> Result<(), Error> {
    let has_ending = |wanted: &str| Path::new(name).extension().is_some_and(|it| it.eq_ignore_ascii_case(wanted));
    let kind = match () {
        () if has_ending("json") || bytes.trim_ascii_start().starts_with(b"{") => "JSON",
        () if has_ending("csv") => "CSV",
        () if has_ending("muac") => "a rules file",
        () => return Ok(()),
    };
    Err(InputError::NotAWantList { file: name.to_owned(), kind }.into())
}

/// Clears a want list.
pub fn clear_want_list(
    name: &str,
    bytes: Vec<u8>,
    limits: &ClearingLimits,
    stop: &AtomicBool,
) -> Result<ClearedFile, Error> {
    check_is_want_list(name, &bytes)?;
    let (list, problems) = WantList::parse(name, bytes.clone())?;
    let unhidden = list.hides_slips().then(|| WantList::check(name, bytes)).transpose()?.map(|(_, all)| all);
    let results = list.clear(limits.max_transfers, limits.time_limit, stop);
    Ok(ClearedFile {
        cleared: of_results(&results),
        results: Some(results),
        problems: Some(problems),
        unhidden,
        market: None,
    })
}

pub(super) fn of_results(results: &Results) -> Cleared {
    let movement = |it: Trade<'_>| match it.amount {
        Some(amount) => Movement::payment(it.giver, Money::new(&Currency::default(), amount), it.receiver),
        None => Movement::new(it.giver, it.item, it.receiver),
    };
    let exchanges = results.loops().map(|trades| trades.map(movement).collect());
    Cleared { cost: results.cost(), ..Cleared::new(exchanges, results.is_optimal(), results.at_most()) }
}

pub(super) fn check_is_no_market(name: &str, bytes: &[u8]) -> Result<(), Error> {
    match kind_of(Path::new(name), bytes) {
        Kind::Market => Err(InputError::AlreadyAMarket { file: name.to_owned() }.into()),
        Kind::Other => Ok(()),
    }
}

fn report(market: &Market, clearing: &Clearing) -> Cleared {
    let named =
        |exchange: &Exchange| (0..exchange.transfers().len()).map(|at| Movement::of(market, exchange, at)).collect();
    Cleared::new(clearing.exchanges.iter().map(named), clearing.optimal, clearing.at_most)
}

impl Game {
    /// Finds the vault's largest clearing whose exchanges each fit one transaction, and verifies each.
    pub fn clear(
        &self,
        snapshot: &Snapshot,
        limits: &ClearingLimits,
        stop: &AtomicBool,
    ) -> Result<ClearingProposals, Error> {
        self.clear_on(snapshot, limits, |_| {}, stop)
    }

    /// The same, where `amend` adds to the terms.
    pub(super) fn clear_on(
        &self,
        snapshot: &Snapshot,
        limits: &ClearingLimits,
        amend: impl FnOnce(&mut ClearingTerms),
        stop: &AtomicBool,
    ) -> Result<ClearingProposals, Error> {
        let signer = limits.signer.as_ref().map(|name| self.known_account(name)).transpose()?;
        let mut terms = limits.terms(MAX_TRANSFERS, signer.and_then(|it| snapshot.find_user(it)))?;
        amend(&mut terms);
        let clearing = self.clear_fitting(snapshot, &terms, stop)?;
        // An earlier exchange may free a holding's entry, which a later one then has to pay for.
        let mut touched: BTreeMap<(UserId, muac_prover::ResourceId), usize> = BTreeMap::new();
        let mut steps = Vec::new();
        for (position, exchange) in clearing.exchanges.iter().enumerate() {
            // A clearing has no offers, so who signs matters only to a rule `by` them.
            let mut step = self.exchange_step(
                snapshot.prove(exchange, signer.unwrap_or(snapshot.header.operator)).map_err(unverified)?,
                snapshot.naming(exchange),
            );
            let places = exchange.transfers().iter().flat_map(|it| [(it.from, it.resource), (it.to, it.resource)]);
            let shared = places.filter(|&place| *touched.entry(place).or_insert(position) < position).count();
            step.slack = shared as Balance * self.info().entry_cost;
            steps.push(step);
        }
        let proposals =
            clearing.exchanges.iter().map(|exchange| Proposal::new(&self.vault, snapshot, exchange)).collect();
        Ok(ClearingProposals {
            cleared: report(snapshot.market(), &clearing),
            proposals,
            steps,
            exchanges: clearing.exchanges,
        })
    }

    /// Plans to settle each exchange, or with a `budget` as many as that covers. One that goes stale stops no other.
    pub async fn plan_clearing(
        &self,
        signer: Account,
        found: ClearingProposals,
        budget: Option<Balance>,
    ) -> Result<Plan<Cleared>, Error> {
        self.plan_clearing_if(signer, found, budget, |_, _| true).await
    }

    /// The same, where `agrees` is asked about each exchange that the budget covers, with its position and its cost.
    pub(super) async fn plan_clearing_if(
        &self,
        signer: Account,
        found: ClearingProposals,
        budget: Option<Balance>,
        mut agrees: impl FnMut(usize, Balance) -> bool,
    ) -> Result<Plan<Cleared>, Error> {
        let ClearingProposals { mut cleared, steps, .. } = found;
        let (mut kept, mut planned, mut spent) = (Vec::new(), Vec::new(), 0);
        for (position, mut step) in steps.into_iter().enumerate() {
            match self.measure(signer, &mut step).await.map_err(|error| step.outdated(error)) {
                Err(Error::Outdated(reason)) => cleared.exchanges[position].outdated = Some(reason),
                outcome => {
                    outcome?;
                    let cost =
                        if budget.is_some() { self.quote_fee(signer, &step).await? + step.limits.deposit } else { 0 };
                    if budget.is_none_or(|budget| spent + cost <= budget) && agrees(position, cost) {
                        spent += cost;
                        kept.push(step);
                        planned.push(position);
                    }
                }
            }
        }
        cleared.settled = Some(0);
        let stage = Stage::resumable(format!("Settling {}", counted(kept.len(), "exchange")), kept)
            .in_order(Order::Independent);
        let finish = move |report: &mut Cleared, done: Done| {
            for (position, outcome) in planned.into_iter().zip(done.independent) {
                let exchange = &mut report.exchanges[position];
                (exchange.block, exchange.outdated) = (outcome.as_ref().ok().copied(), outcome.err());
            }
            report.settled = Some(report.exchanges.iter().filter(|exchange| exchange.block.is_some()).count());
            report.fees = Some(done.fees.to_string());
            Ok(())
        };
        Draft::new(self, signer).stage(stage).plan(cleared, finish).await
    }
}

impl ClearingProposals {
    /// The user's standing rules that will offer what the clearing brings them. It was found in this snapshot.
    pub fn offered_by(&self, snapshot: &Snapshot, user: Account) -> Vec<crate::report::RuleReport> {
        snapshot.rules_offering_after(user, &self.exchanges)
    }

    /// Only the exchanges that pass the test. Each settles without the others.
    pub(crate) fn retain(self, mut keeps: impl FnMut(&Exchange) -> bool) -> Self {
        let kept: Vec<bool> = self.exchanges.iter().map(&mut keeps).collect();
        fn only<T>(kept: &[bool], all: Vec<T>) -> Vec<T> {
            all.into_iter().zip(kept).filter_map(|(it, &is_kept)| is_kept.then_some(it)).collect()
        }
        let Cleared { exchanges, optimal, at_most, .. } = self.cleared;
        let transfers = only(&kept, exchanges).into_iter().map(|it| it.transfers);
        Self {
            cleared: Cleared::new(transfers, optimal && !kept.contains(&false), at_most),
            exchanges: only(&kept, self.exchanges),
            proposals: only(&kept, self.proposals),
            steps: only(&kept, self.steps),
        }
    }

    /// Saves each exchange in this folder, as `1.json`, `2.json` and so on. The folder must be new or empty.
    pub fn save(&self, folder: &Path) -> Result<(), Error> {
        let unwritable = |cause: std::io::Error| FileError::unwritable(folder, cause);
        std::fs::create_dir_all(folder).map_err(unwritable)?;
        if std::fs::read_dir(folder).map_err(unwritable)?.next().is_some() {
            return Err(InputError::FolderNotEmpty(folder.to_owned()).into());
        }
        (1..)
            .zip(&self.proposals)
            .try_for_each(|(number, proposal)| write_file(&folder.join(format!("{number}.json")), proposal.to_json()))
    }
}
