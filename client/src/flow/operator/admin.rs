//! The operator's flows: names, facts, collections, labels, minting, seals and handing over.

use std::collections::BTreeSet;

use muac_chain::Account;
use muac_interface::Fact;
use muac_interface::money::Asset;
use muac_interface::psp34::Id;
use muac_prover::ResourceId;
use muac_prover::text::{counted, listed};
use serde::Serialize;

use super::catalog::{
    admission_stage, fact_stage, naming_stage, players_predicate_stage, predicate_stage, resource_stage, slip_warnings,
};
use super::mint::Minting;
use crate::Ability;
use crate::contract::token_id::{self, TokenIds};
use crate::error::{Denial, InputError, Remedy};
use crate::flow::names;
use crate::flow::player::sets::check_name;
use crate::local::Journal;
use crate::plan::{Done, Draft, Plan, Stage, Step};
use crate::report::CurrencyReport;
use crate::report::OperatorWarning;
use crate::vault::Admission;
use crate::vault::Predicate;
use crate::vault::calls::Call;
use crate::vault::usage::Usage;
use crate::{Client, Collection, Error, Game, Snapshot};

/// Something that an operator does. A `collection` may be left out where the vault takes only one.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are the arguments of the command of that name")]
pub enum Chore {
    /// Names that exist are left as they are.
    AddResources(Vec<String>),
    /// For good: no further token can then come to count as one of these by the operator's word.
    Seal(Vec<String>),
    AddPredicate {
        name: String,
        arity: u8,
    },
    SetFact {
        predicate: String,
        users: Vec<String>,
        holds: bool,
    },
    /// With a `resource`, that is what its unlabelled tokens count as.
    Admit {
        collection: Account,
        resource: Option<String>,
    },
    /// Takes no more deposits from the collection.
    Close(Account),
    SetMinter {
        minter: String,
        collection: Option<Account>,
    },
    /// Without a `resource`, it takes the labels away.
    Label {
        resource: Option<String>,
        ids: Vec<TokenIds>,
        collection: Option<Account>,
    },
    Mint {
        resource: String,
        to: String,
        count: u32,
        collection: Option<Account>,
    },
    /// Adds the names, facts, collections, labels and currency of this other vault, but not its seals.
    Copy(Account),
    /// Names a successor, or nobody.
    HandOver(Option<String>),
    /// For the successor.
    TakeOver,
    /// For good. The symbol and the decimals are those of the chain or the token, unless they are given.
    SetCurrency {
        asset: Asset<Account>,
        symbol: Option<String>,
        decimals: Option<u8>,
    },
    /// A predicate whose facts each player states of themselves.
    AddPlayersPredicate {
        name: String,
        arity: u8,
    },
    /// For good. Everyone then sees the collection under this name, unless they have their own for it.
    NameCollection {
        collection: Account,
        name: String,
    },
}

/// What an operator's flow sets.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Changed {
    #[serde(flatten)]
    what: Option<Change>,
    /// The block of its last transaction.
    pub block: Option<u32>,
    /// A sentence on how things stand afterwards.
    #[serde(skip)]
    pub words: String,
    /// The step that usually follows.
    #[serde(skip)]
    pub next: Option<Remedy>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub(crate) enum Change {
    Resources { added: Vec<String> },
    Sealed { sealed: Vec<String> },
    Collection { collection: Account },
    Currency { currency: CurrencyReport },
    Minter { minter: Account },
    Labelled { labelled: usize },
    Minted { collection: Account, tokens: Vec<String> },
    Operator { operator: Account },
    Copied { resources: usize, predicates: usize, facts: usize, collections: usize, labelled: usize },
    Loaded { players: usize, resources: usize, predicates: usize, minted: usize, facts: usize },
}

impl Draft {
    pub(crate) async fn change(self, what: Option<Change>, words: impl Into<String>) -> Result<Plan<Changed>, Error> {
        self.plan(Changed::new(what, words), Changed::note_block).await
    }

    pub(super) async fn change_then(
        self,
        what: Option<Change>,
        words: impl Into<String>,
        next: Remedy,
    ) -> Result<Plan<Changed>, Error> {
        self.plan(Changed { next: Some(next), ..Changed::new(what, words) }, Changed::note_block).await
    }
}

impl Changed {
    pub(super) fn new(what: Option<Change>, words: impl Into<String>) -> Self {
        Self { what, block: None, words: words.into(), next: None }
    }

    pub(super) fn note_block(&mut self, done: Done) -> Result<(), Error> {
        self.block = done.block();
        Ok(())
    }
}

impl Client {
    /// Plans to deploy a card collection, in which `minter` may mint. The report's words are its address.
    pub async fn plan_collection(&self, minter: Account) -> Result<Plan<Changed>, Error> {
        let (collection, step) = self.instantiation(minter, Collection::CARDS_CODE).await?;
        let draft = Draft::new(self, minter).stage(Stage::new("Deploying a card collection", [step]));
        draft.change(Some(Change::Collection { collection }), collection.to_string()).await
    }
}

impl Game {
    /// Plans the chore, for this account to sign.
    pub async fn plan_chore(&self, snapshot: &Snapshot, user: Account, chore: &Chore) -> Result<Plan<Changed>, Error> {
        let (draft, vault, market) = (Draft::new(self, user), &self.vault, snapshot.market());
        let call = |what: &str, call| Stage::resumable(what, [Step::of(vault, call)]);
        match chore {
            Chore::AddResources(names) => {
                let mut seen = BTreeSet::new();
                let added: Vec<String> = names
                    .iter()
                    .filter(|name| names::card(market, name).is_err() && seen.insert(*name))
                    .cloned()
                    .collect();
                let words = format!("{}.", counted(added.len(), "new resource"));
                let draft = draft.stage(resource_stage(vault, &added)).warnings(slip_warnings(market, &added));
                draft.change(Some(Change::Resources { added }), words).await
            }
            Chore::Seal(names) => self.seal(snapshot, draft, names).await,
            Chore::AddPredicate { name, arity } => {
                let stage = predicate_stage(vault, &[Predicate { name: name.clone(), arity: *arity }]);
                draft.stage(stage).change(None, format!("`{name}` relates {}.", counted(*arity, "user"))).await
            }
            Chore::AddPlayersPredicate { name, arity } => {
                let stage = players_predicate_stage(vault, &[Predicate { name: name.clone(), arity: *arity }])?;
                let words = format!("`{name}` relates {}, the first of whom states it.", counted(*arity, "user"));
                draft.stage(stage).change(None, words).await
            }
            Chore::NameCollection { collection, name } => {
                snapshot.check_tokens()?;
                check_name(name)?;
                self.check_collection(*collection).await?;
                let is_done = snapshot.collection_names().get(collection) == Some(name);
                let stage = (!is_done).then(|| naming_stage(vault, *collection, name));
                draft.stages(stage).change(None, format!("Everyone sees {collection} as `{name}`.")).await
            }
            Chore::SetFact { predicate, users, holds } => {
                let fact = self.fact(snapshot, predicate, users).await?;
                if market.is_by_players(fact.predicate) {
                    return Err(InputError::PlayersPredicate(predicate.clone()).into());
                }
                let stage = fact_stage(vault, &[fact], *holds);
                let words =
                    format!("{predicate}({}) {}.", users.join(", "), if *holds { "holds" } else { "doesn't hold" });
                draft.stage(stage).change(None, words).await
            }
            Chore::Admit { collection, resource } => {
                let terms =
                    Admission { resource: resource.as_ref().map(|name| known_resource(snapshot, name)).transpose()? };
                Collection::at(self.chain.clone(), *collection).owner_of(&Id::U32(0)).await.map_err(
                    |error| match error {
                        Error::BadReply(_) => InputError::NotACollection(*collection).into(),
                        other => other,
                    },
                )?;
                let draft = draft.stage(admission_stage(vault, *collection, terms));
                match resource {
                    Some(name) => draft.change(None, format!("Its tokens count as {name}.")).await,
                    None => {
                        draft.change_then(None, "The vault takes its labelled tokens.", Remedy::LabelTheTokens).await
                    }
                }
            }
            Chore::Close(collection) => {
                let stage = call("Closing the collection", Call::set_collection(*collection, None));
                draft.stage(stage).change(None, "The vault takes no more of its tokens.").await
            }
            Chore::SetMinter { minter: name, collection } => {
                let (cards, minter) = (self.cards(snapshot, user, *collection).await?, self.account(name).await?);
                let stage = Stage::new(
                    "Passing minting on",
                    [Step::call(&cards, Collection::set_minter(minter), Usage::ADMISSION)],
                );
                draft.stage(stage).change(Some(Change::Minter { minter }), format!("{name} is the minter.")).await
            }
            Chore::Label { resource, ids, collection } => {
                self.label(snapshot, draft, resource.as_deref(), ids, *collection).await
            }
            Chore::Mint { resource, to, count, collection } => {
                self.mint(snapshot, user, resource, to, *count, *collection).await
            }
            Chore::SetCurrency { asset, symbol, decimals } => {
                self.set_currency(draft, *asset, symbol.clone(), *decimals).await
            }
            Chore::Copy(from) => self.copy(snapshot, user, *from).await,
            Chore::HandOver(None) => {
                draft
                    .stage(call("Naming no successor", Call::name_successor(None)))
                    .change(None, "Nobody can take over.")
                    .await
            }
            Chore::HandOver(Some(name)) => {
                let stage = call("Naming the successor", Call::name_successor(Some(self.account(name).await?)));
                draft
                    .stage(stage)
                    .change_then(None, format!("{name} is the successor."), Remedy::SuccessorTakesOver)
                    .await
            }
            Chore::TakeOver => {
                let words = format!("{} is the operator.", self.name(user));
                draft
                    .stage(call("Taking over", Call::take_over()))
                    .change(Some(Change::Operator { operator: user }), words)
                    .await
            }
        }
    }

    async fn seal(&self, snapshot: &Snapshot, draft: Draft, cards: &[String]) -> Result<Plan<Changed>, Error> {
        if !self.vault.can(Ability::Seals) {
            return Err(InputError::VaultLacksSeals.into());
        }
        let wanted: BTreeSet<ResourceId> =
            cards.iter().map(|name| known_resource(snapshot, name)).collect::<Result<_, _>>()?;
        let new: Vec<ResourceId> = wanted.iter().copied().filter(|&it| !snapshot.is_sealed(it)).collect();
        let steps = Step::all(&self.vault, self.vault.seal_calls(&new));
        let sealed = names::resource_names(snapshot.market(), wanted.iter().copied());
        let open_collections = snapshot.collections.iter().filter_map(|(address, terms)| {
            let name = snapshot.market().resource_name(terms.resource.filter(|it| wanted.contains(it))?);
            Some(OperatorWarning::SealLeavesCollectionOpen { collection: *address, card: name.to_owned() })
        });
        let draft = draft
            .stage(Stage::resumable(format!("Sealing {} for good", listed(sealed.clone())), steps))
            .warnings(open_collections);
        let words = format!("No further token can be labelled {}.", sealed.join(" or "));
        draft.change(Some(Change::Sealed { sealed }), words).await
    }

    pub(crate) async fn fact(&self, snapshot: &Snapshot, name: &str, users: &[String]) -> Result<Fact<Account>, Error> {
        let market = snapshot.market();
        let predicate = names::predicate(market, name).map_err(|error| error.or_remedy(Remedy::AddThePredicate))?;
        if let Some(arity) = market.arity(predicate).filter(|&arity| arity != users.len()) {
            return Err(InputError::WrongArity { predicate: name.to_owned(), arity, given: users.len() }.into());
        }
        let mut arguments = Vec::new();
        for user in users {
            arguments.push(self.account(user).await?);
        }
        Ok(Fact { predicate, arguments })
    }

    /// The one that is named, or the only one that the vault takes.
    pub(crate) fn collection(&self, snapshot: &Snapshot, named: Option<Account>) -> Result<Collection, Error> {
        match (named, &snapshot.collections.keys().copied().collect::<Vec<_>>()[..]) {
            (Some(address), _) | (None, &[address]) => Ok(Collection::at(self.chain.clone(), address)),
            (None, []) => Err(InputError::NoCollection.into()),
            (None, _) => Err(InputError::SeveralCollections.into()),
        }
    }

    /// The same, if it is one of muac's card collections in which the user may mint.
    pub(crate) async fn cards(
        &self,
        snapshot: &Snapshot,
        user: Account,
        named: Option<Account>,
    ) -> Result<Collection, Error> {
        let cards = self.collection(snapshot, named)?;
        match cards.minter().await? {
            Some(minter) if minter == user => Ok(cards),
            Some(minter) => Err(Denial::NotMinter { minter: self.name(minter) }.into()),
            None => Err(InputError::ForeignCollection.into()),
        }
    }

    async fn mint(
        &self,
        snapshot: &Snapshot,
        user: Account,
        name: &str,
        to: &str,
        count: u32,
        collection: Option<Account>,
    ) -> Result<Plan<Changed>, Error> {
        let (resource, cards) = (unsealed_resource(snapshot, name)?, self.cards(snapshot, user, collection).await?);
        let receiver = self.account(to).await?;
        let job = (&self.info().id, self.vault.address, cards.address, receiver, resource, count);
        let journal = Journal::resume(self.home.as_ref(), "mint", job)?;
        let Minting { stages, tokens, earlier, mut warnings, .. } = self
            .minting(
                user,
                &cards,
                &journal,
                &vec![(receiver, resource); count as usize],
                &|_| name.to_owned(),
                Default::default(),
            )
            .await?;
        self.check_may_label(snapshot, user, &cards)?;
        warnings.extend((earlier > 0).then_some(OperatorWarning::FinishesMint { minted: earlier, count }));
        let ids: Vec<String> = tokens.iter().map(|token| token_id::show(&token.id)).collect();
        let is_run = matches!((&tokens[0].id, &tokens[tokens.len() - 1].id), (Id::U32(first), Id::U32(last)) if last - first == count - 1);
        let which = if count > 1 && is_run { format!("{}-{}", ids[0], ids[ids.len() - 1]) } else { ids.join(", ") };
        let words = format!("{to} owns {count} more {name}, outside the vault: token {which}.");
        let draft = Draft::new(self, user).stages(stages).warnings(warnings).journal(journal);
        draft.change(Some(Change::Minted { collection: cards.address, tokens: ids }), words).await
    }

    /// Cards that the vault would refuse to label mustn't be minted.
    pub(super) fn check_may_label(&self, snapshot: &Snapshot, user: Account, cards: &Collection) -> Result<(), Error> {
        use muac_interface::VaultError::{NotOperator, UnknownCollection};
        match (snapshot.header.operator == user, snapshot.collections.contains_key(&cards.address)) {
            (false, _) => Err(Error::Refused(NotOperator)),
            (_, false) => Err(Error::Refused(UnknownCollection)),
            _ => Ok(()),
        }
    }
}

fn known_resource(snapshot: &Snapshot, name: &str) -> Result<ResourceId, Error> {
    names::resource(snapshot.market(), name).map_err(|error| error.or_remedy(Remedy::AddTheResource))?;
    names::card(snapshot.market(), name)
}

pub(super) fn unsealed_resource(snapshot: &Snapshot, name: &str) -> Result<ResourceId, Error> {
    let resource = known_resource(snapshot, name)?;
    if snapshot.is_sealed(resource) { Err(Denial::Sealed { card: name.to_owned() }.into()) } else { Ok(resource) }
}
