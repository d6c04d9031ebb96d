//! `muac admin`: names, facts, funds and handing over.

use muac::chain::Signer;
use muac::interface::storage::Predicate;
use muac::interface::{self, MAX_BATCH};
use muac::prover::text::{counted, near_miss};
use muac::{Message, Snapshot, Vault};
use parity_scale_codec::Encode;
use serde_json::{Value, json};

use super::token_admin;
use crate::args::{AdminCommand, CollectionCommand, Fact, FactCommand, PredicateCommand, ResourceCommand};
use crate::failure::{Failure, Outcome, Status};
use crate::render::cost::amount;
use crate::session::Session;
use crate::ui::{GOOD, Text, text};

/// The operator at their vault.
pub struct Desk<'a> {
    pub session: &'a Session<'a>,
    pub vault: Vault,
    pub snapshot: Snapshot,
    pub signer: Signer,
}

pub async fn run(session: &Session<'_>, command: AdminCommand) -> Outcome {
    match command {
        AdminCommand::Fund { users } => fund(session, &users).await,
        AdminCommand::Collection(CollectionCommand::Deploy) => token_admin::deploy_collection(session).await,
        AdminCommand::Collection(CollectionCommand::Add { address, resource }) => {
            Desk::open(session).await?.admit(address, resource.as_deref()).await
        }
        AdminCommand::Collection(CollectionCommand::Remove { address }) => {
            Desk::open(session)
                .await?
                .send(
                    "Closing the collection",
                    Message::set_collection(address, None),
                    "The vault takes no more of its tokens.",
                )
                .await
        }
        AdminCommand::Collection(CollectionCommand::Minter { minter, collection }) => {
            Desk::open(session).await?.set_minter(&minter, collection).await
        }
        AdminCommand::Label { resource, tokens } => Desk::open(session).await?.label(Some(&resource), &tokens).await,
        AdminCommand::Unlabel(tokens) => Desk::open(session).await?.label(None, &tokens).await,
        AdminCommand::Mint { resource, to, count, collection } => {
            Desk::open(session).await?.mint(&resource, &to, count, collection).await
        }
        AdminCommand::Resource(ResourceCommand::Add { names }) => Desk::open(session).await?.add_resources(names).await,
        AdminCommand::Predicate(PredicateCommand::Add { name, arity }) => {
            let done = format!("`{name}` relates {}.", counted(arity, "user"));
            Desk::open(session)
                .await?
                .send("Adding the predicate", Message::register_predicates(&[Predicate { name, arity }]), &done)
                .await
        }
        AdminCommand::Fact(FactCommand::Add(fact)) => Desk::open(session).await?.set_fact(&fact, true).await,
        AdminCommand::Fact(FactCommand::Remove(fact)) => Desk::open(session).await?.set_fact(&fact, false).await,
        AdminCommand::HandOver { successor: None, .. } => {
            Desk::open(session)
                .await?
                .send("Naming no successor", Message::name_successor(None), "Nobody can take over.")
                .await
        }
        AdminCommand::HandOver { successor: Some(name), .. } => {
            let (message, done) = (
                Message::name_successor(Some(session.account(&name).await?)),
                format!("{name} can now run `muac admin take-over`."),
            );
            Desk::open(session).await?.send("Naming the successor", message, &done).await
        }
        AdminCommand::TakeOver => {
            let (vault, signer) = (session.vault().await?, session.signer().await?);
            session.send("Taking over", &vault, &signer, Message::take_over()).await?;
            Ok(done(
                session,
                json!({ "operator": signer.account() }),
                &format!("{} is the operator.", session.name(signer.account())),
            ))
        }
    }
}

pub fn done(session: &Session<'_>, json: Value, message: &str) -> Status {
    session.ui.result(json, Text::default().styled(GOOD, "Done. ", message))
}

impl<'a> Desk<'a> {
    /// On a development chain, the operator signs unless another user is named.
    async fn open(session: &'a Session<'a>) -> Outcome<Self> {
        let vault = session.vault().await?;
        let snapshot = session.snapshot(&vault).await?;
        let signer = session.signer_or(Some(snapshot.header.operator)).await?;
        Ok(Self { session, vault, snapshot, signer })
    }

    pub async fn send(&self, what: &str, message: Message, result: &str) -> Outcome {
        let receipt = self.session.send(what, &self.vault, &self.signer, message).await?;
        Ok(done(self.session, json!({ "block": receipt.block }), result))
    }

    /// Announces the cost of the first batch, and sends all.
    pub async fn send_in_batches<T: Encode>(
        &self,
        what: &str,
        items: &[T],
        message: impl Fn(&[T]) -> Message,
    ) -> Outcome<()> {
        let sample = &items[..items.len().min(MAX_BATCH / 4)];
        let what = if sample.len() < items.len() {
            format!("{what}, at this cost for each {}", sample.len())
        } else {
            what.to_owned()
        };
        self.session.announce(&what, &self.vault.prepare(self.signer.account(), message(sample)).await?).await?;
        let progress = self.session.ui.progress("Sending", Some(items.len()));
        Ok(self
            .vault
            .send_in_batches(&self.signer, items, |batch| message(&items[batch]), |sent| progress.bar.inc(sent as u64))
            .await?)
    }

    /// Names that exist are left as they are, so that a run that stopped can be repeated.
    async fn add_resources(&self, names: Vec<String>) -> Outcome {
        let mut seen = std::collections::BTreeSet::new();
        let new: Vec<String> = names
            .into_iter()
            .filter(|name| self.snapshot.market().resource(name).is_none() && seen.insert(name.clone()))
            .collect();
        let market = self.snapshot.market();
        for name in new.iter().take(MAX_BATCH) {
            // A series such as card1, card2 is no slip.
            let near = near_miss(name, market.resources().map(|it| market.resource_name(it)))
                .filter(|_| !name.ends_with(char::is_numeric));
            near.iter().for_each(|near| {
                self.session.ui.warn(format!("`{name}` is close to `{near}`, and will be a resource of its own"))
            });
        }
        if !new.is_empty() {
            self.send_in_batches("Adding resources", &new, Message::register_resources).await?;
        }
        Ok(done(self.session, json!({ "added": new }), &format!("{}.", counted(new.len(), "new resource"))))
    }

    async fn set_fact(&self, Fact { predicate: name, users }: &Fact, holds: bool) -> Outcome {
        let market = self.snapshot.market();
        let unknown = || Failure::unknown("predicate", name, market.predicates().map(|it| market.predicate_name(it)));
        let predicate =
            market.predicate(name).ok_or_else(|| unknown().or_help("add it with `muac admin predicate add`"))?;
        if let Some(arity) = market.arity(predicate).filter(|&arity| arity != users.len()) {
            return Err(Failure::input(format!("`{name}` relates {}, not {}", counted(arity, "user"), users.len())));
        }
        let mut arguments = Vec::new();
        for user in users {
            arguments.push(self.session.account(user).await?);
        }
        let result = format!("{name}({}) {}.", users.join(", "), if holds { "holds" } else { "doesn't hold" });
        self.send("Setting the fact", Message::set_facts(&[interface::Fact { predicate, arguments }], holds), &result)
            .await
    }
}

async fn fund(session: &Session<'_>, users: &[String]) -> Outcome {
    if !session.is_development() {
        return Err(Failure::input("only a development chain has play money to give"));
    }
    let payer = session.signer_or_alice().await?;
    let (mut paid, mut lines) = (serde_json::Map::new(), Text::default());
    for name in users {
        let sent = muac::fund(&session.chain, &payer, session.account_of(name)?, 0).await?;
        session.introduce([name.as_str()])?;
        lines = lines.then(text(if sent == 0 {
            format!("{name} has enough.")
        } else {
            format!("{name} got {}.", amount(session.chain.info(), sent))
        }));
        paid.insert(name.clone(), sent.to_string().into());
    }
    Ok(session.ui.result(json!({ "funded": paid }), lines))
}
