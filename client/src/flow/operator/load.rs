//! Loads a roster into a vault. A second run does only what the first didn't, or what has been added to the roster.

use std::collections::{BTreeMap, BTreeSet};

use muac_chain::Account;
use muac_interface::Fact;
use muac_prover::text::counted;
use muac_prover::{PredicateId, ResourceId};
use muac_verifier::Ledger;

use super::admin::{Change, Changed, unsealed_resource};
use super::catalog::{fact_stage, predicate_stage, resource_stage, slip_warnings};
use super::mint::{Card, Intent};
use super::roster::{Roster, Row};
use crate::error::InputError;
use crate::flow::names;
use crate::local::{Addresses, Journal, Noted};
use crate::plan::{Done, Draft, Plan, Stage};
use crate::report::OperatorWarning;
use crate::vault::Predicate;
use crate::{Error, Game, Snapshot};

const MAX_CARDS: usize = 1_000_000;

/// What a roster asks for, by the ids that the vault has or is about to give.
#[derive(Default)]
struct Wanted {
    players: BTreeMap<String, Account>,
    resources: Vec<String>,
    predicates: Vec<Predicate>,
    cards: Vec<Card>,
    facts: BTreeSet<Fact<Account>>,
}

struct Stating {
    stage: Stage,
    /// How many it states.
    facts: usize,
    retracted: usize,
}

impl Game {
    /// Plans to add the roster's resources, predicates and facts, and to mint its cards. Its names join the address book.
    pub async fn plan_load(
        &self,
        snapshot: &Snapshot,
        user: Account,
        roster: &Roster,
        collection: Option<Account>,
    ) -> Result<Plan<Changed>, Error> {
        roster.check_doubts(snapshot.market(), &self.directory())?;
        let named = self.named_addresses(roster)?;
        let mut wanted = Wanted { players: named.clone(), ..Wanted::default() };
        wanted.resources.extend(roster.items.iter().filter(|name| snapshot.market().resource(name).is_none()).cloned());
        let items = wanted.resources.len();
        for row in &roster.rows {
            self.add_row(snapshot, &mut wanted, row).map_err(|error| at(row, error))?;
        }
        let Wanted { players, resources, predicates, mut cards, facts } = wanted;
        let journal = Journal::permanent(self.home.as_ref(), "load", &self.info().id)?;
        let mut owned = self.items_traded_for(snapshot, roster, &players, &journal).await?;
        cards.retain(|card| !owned.remove(card));
        let Stating { stage, facts, retracted } = self.stating(snapshot, &journal, &predicates, facts)?;
        let enrolment =
            self.enrolment(snapshot, roster, &players, snapshot.header.predicates + predicates.len() as u32);
        let mut draft = Draft::new(self, user)
            .warnings(roster.warnings.clone())
            .warnings(slip_warnings(snapshot.market(), &resources[items..]))
            .warnings((retracted > 0).then_some(OperatorWarning::FactsStayRetracted { count: retracted }))
            .stages([resource_stage(&self.vault, &resources), predicate_stage(&self.vault, &predicates), stage])
            .stage(enrolment.stage)
            .warnings(enrolment.warnings);
        let mut minted = 0;
        if cards.is_empty() {
            let (funding, warning) = self.play_money(user, enrolment.needs).await?;
            draft = draft.stages(funding).warnings(warning);
        } else {
            let collection = self.cards(snapshot, user, collection).await?;
            self.check_may_label(snapshot, user, &collection)?;
            let name_of = |resource: ResourceId| match resource.0.checked_sub(snapshot.header.resources) {
                Some(position) => resources[position as usize].clone(),
                None => snapshot.market().resource_name(resource).to_owned(),
            };
            let minting = self.minting(user, &collection, &journal, &cards, &name_of, enrolment.needs).await?;
            let new = minting.tokens.iter().zip(&cards).filter(|it| minting.is_new(it.0)).map(|it| it.1.1);
            for resource in new.filter(|&it| snapshot.is_sealed(it)).collect::<BTreeSet<_>>() {
                unsealed_resource(snapshot, snapshot.market().resource_name(resource))?;
            }
            minted = cards.len() - minting.earlier;
            draft = draft.stages(minting.stages).warnings(minting.warnings);
        }
        let count = players.values().collect::<BTreeSet<_>>().len();
        let words = format!(
            "{}: {} and {}. {} had been loaded before.",
            counted(count, "player"),
            counted(minted, "new card"),
            counted(facts, "new fact"),
            counted(cards.len() - minted, "card"),
        );
        let change =
            Change::Loaded { players: count, resources: resources.len(), predicates: predicates.len(), minted, facts };
        let game = self.clone();
        let finish = move |report: &mut Changed, done: Done| {
            game.change_addresses(|addresses| add_all(addresses, &named))?;
            game.introduce(players.iter().map(|(name, &account)| (name.as_str(), account)))?;
            report.note_block(done)
        };
        draft.journal(journal).plan(Changed::new(Some(change), words), finish).await
    }

    /// States the facts that neither hold nor have been loaded before, so that a retraction lasts.
    fn stating(
        &self,
        snapshot: &Snapshot,
        journal: &Journal,
        new: &[Predicate],
        mut facts: BTreeSet<Fact<Account>>,
    ) -> Result<Stating, Error> {
        let position_in_new = |fact: &Fact<Account>| fact.predicate.0.checked_sub(snapshot.header.predicates);
        let named = |fact: &Fact<Account>| {
            let known = || snapshot.market().predicate_name(fact.predicate);
            (position_in_new(fact).map_or_else(known, |it| &new[it as usize].name).to_owned(), fact.arguments.clone())
        };
        let stated = |Noted { intent, is_done }| match intent {
            Intent::Facts(facts) if is_done => facts,
            _ => Vec::new(),
        };
        let earlier: BTreeSet<_> = journal.earlier()?.into_iter().flat_map(stated).collect();
        let intent = Intent::Facts(facts.iter().map(named).filter(|it| !earlier.contains(it)).collect());
        facts.retain(|it| {
            position_in_new(it).is_some()
                || !(&mut &*snapshot).has_fact(it.predicate, &it.arguments.iter().collect::<Vec<_>>())
        });
        // A fact of a predicate that this vault lacks was loaded into another vault.
        let (retracted, facts): (Vec<_>, Vec<_>) =
            facts.into_iter().partition(|it| position_in_new(it).is_none() && earlier.contains(&named(it)));
        let mut stage = fact_stage(&self.vault, &facts, true);
        if let Some(last) = stage.steps.last_mut() {
            last.intent = Some(serde_json::json!(intent));
        }
        Ok(Stating { stage, facts: facts.len(), retracted: retracted.len() })
    }

    /// The names that the roster gives to addresses, if they agree with each other and with the address book.
    fn named_addresses(&self, roster: &Roster) -> Result<BTreeMap<String, Account>, Error> {
        let (mut book, mut named) = (self.directory().addresses.clone(), BTreeMap::new());
        for row in &roster.rows {
            if let Some(address) = row.address.filter(|&address| row.player.parse().ok() != Some(address)) {
                book.add(&row.player, address).map_err(|error| at(row, error))?;
                named.insert(row.player.clone(), address);
            }
        }
        Ok(named)
    }

    fn add_row(&self, snapshot: &Snapshot, wanted: &mut Wanted, row: &Row) -> Result<(), Error> {
        let market = snapshot.market();
        let mut account = |name: &String| match wanted.players.get(name) {
            Some(&account) => Ok(account),
            None => self.account_of(name).inspect(|&account| _ = wanted.players.insert(name.clone(), account)),
        };
        let player = account(&row.player)?;
        if let Some((name, others)) = &row.fact {
            let arguments: Vec<Account> =
                [Ok(player)].into_iter().chain(others.iter().map(&mut account)).collect::<Result<_, _>>()?;
            let (predicate, arity) = match market.predicate(name) {
                Some(known) => (known, market.arity(known).unwrap_or(1)),
                None => {
                    let new = Predicate { name: name.clone(), arity: arguments.len() as u8 };
                    let position = position_of(&mut wanted.predicates, |it| it.name == *name, new);
                    (
                        PredicateId(snapshot.header.predicates + position as u32),
                        wanted.predicates[position].arity.into(),
                    )
                }
            };
            if arity != arguments.len() {
                return Err(InputError::WrongArity { predicate: name.clone(), arity, given: arguments.len() }.into());
            }
            wanted.facts.insert(Fact { predicate, arguments });
        }
        if let Some((name, count)) = &row.cards {
            let mut new = || {
                ResourceId(
                    snapshot.header.resources
                        + position_of(&mut wanted.resources, |it| it == name, name.clone()) as u32,
                )
            };
            let resource = if market.resource(name).is_some() { names::card(market, name)? } else { new() };
            if wanted.cards.len() + *count as usize > MAX_CARDS {
                return Err(InputError::LoadTooLarge { most: MAX_CARDS }.into());
            }
            wanted.cards.extend(std::iter::repeat_n((player, resource), *count as usize));
        }
        Ok(())
    }
}

/// The position of the item, which is added if it is new.
fn position_of<T>(items: &mut Vec<T>, is_it: impl Fn(&T) -> bool, new: T) -> usize {
    items.iter().position(is_it).unwrap_or_else(|| {
        items.push(new);
        items.len() - 1
    })
}

fn add_all(addresses: &mut Addresses, named: &BTreeMap<String, Account>) -> Result<(), Error> {
    named.iter().try_for_each(|(name, &address)| addresses.add(name, address))
}

fn at(row: &Row, error: Error) -> Error {
    Error::InRow { row: row.place.clone(), cause: error.into() }
}
