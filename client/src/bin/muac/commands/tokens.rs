//! `muac collection`, `muac set` and `muac fact`.

use muac::catalog::Catalog;
use muac::flow::{Minted, SetReport};
use muac::prover::text::counted;

use crate::args::{Any, OwnCollectionCommand, OwnFact, OwnFactCommand, SetCommand};
use crate::failure::Outcome;
use crate::session::{Asks, Question, Session};
use crate::text::{GOOD, Text, styled, text};
use crate::ui::say;

/// With traits, puts the set of each collection's tokens that have them in the collection's place.
pub async fn narrow_by_traits(session: &Session<'_>, any: &mut Any) -> Outcome<()> {
    let traits = std::mem::take(&mut any.traits);
    let Some(folder) = any.catalog.as_ref().filter(|_| !traits.is_empty()) else { return Ok(()) };
    let (game, catalog) = (session.game().await?, Catalog::open(folder)?);
    for name in &mut any.sets {
        *name = game.name_traits(&catalog, name, &traits).await?;
        say(&text(format!("The tokens with these traits are the set {name}. Later mints don't join it.")));
    }
    Ok(())
}

pub async fn collection(session: &Session<'_>, command: OwnCollectionCommand) -> Outcome {
    let (client, signer) = (&session.client, session.signer().await?);
    match command {
        OwnCollectionCommand::New { name } => {
            let plan = || client.plan_own_collection(signer.account(), &name);
            let agreement = session.transact(&signer, Question::plain(Asks::Never), plan).await?;
            session.conclude_or_fail(&agreement, |Minted { collection, .. }| {
                styled(GOOD, "Deployed ", format!("{name}. Others know it by its address:"))
                    .line(format!("  {collection}"))
            })
        }
        OwnCollectionCommand::Mint { name, count, to } => {
            let receiver = match to {
                Some(to) => client.account(&to).await?,
                None => signer.account(),
            };
            let plan = || client.plan_own_mint(signer.account(), &name, receiver, count);
            let agreement = session.transact(&signer, Question::plain(Asks::Never), plan).await?;
            session.conclude_or_fail(&agreement, |Minted { tokens, .. }| {
                let which = match &tokens[..] {
                    [first, .., last] => format!("{first} to {last}"),
                    _ => tokens.concat(),
                };
                styled(GOOD, "Minted ", format!("{which} for {}, outside the vault.", client.name(receiver)))
            })
        }
    }
}

pub async fn set(session: &Session<'_>, command: SetCommand) -> Outcome {
    let (ui, client) = (session.ui, &session.client);
    match command {
        SetCommand::Add { name, tokens, collection, traits, catalog } => {
            let game = session.game().await?;
            let set = match collection.zip(catalog) {
                Some((collection, folder)) => {
                    Catalog::open(&folder)?.with_traits(game.collection_address(&collection).await?, &traits)?
                }
                None => game.set_of(&tokens).await?,
            };
            let report = game.name_set(&name, &set).await?;
            let words =
                format!("{name}, with {}. Ask for one with --any {name}", counted(report.members.len(), "token"));
            Ok(ui.result(&report, || styled(GOOD, "Named ", words)))
        }
        SetCommand::Remove { name } => {
            client.forget_set(&name)?;
            Ok(ui.result(&client.set_list(), || styled(GOOD, "Forgot ", format!("{name}."))))
        }
        SetCommand::List => {
            let list = client.set_list();
            let row = |it: &SetReport| [it.name.clone(), client.name(it.collection), it.members.len().to_string()];
            Ok(ui.result(&list, || match list.sets.is_empty() {
                true => text("You have named no set. `muac set add` names one."),
                false => Text::default().table(["set", "collection", "tokens"], list.sets.iter().map(row)),
            }))
        }
    }
}

pub async fn fact(session: &Session<'_>, command: OwnFactCommand) -> Outcome {
    let holds = matches!(command, OwnFactCommand::Add(_));
    let (OwnFactCommand::Add(OwnFact { predicate, users }) | OwnFactCommand::Remove(OwnFact { predicate, users })) =
        command;
    let (game, signer) = (session.game().await?, session.signer().await?);
    let plan = || async {
        game.plan_own_fact(&session.snapshot(&game).await?, signer.account(), &predicate, &users, holds).await
    };
    let agreement = session.transact(&signer, Question::plain(Asks::Never), plan).await?;
    session.conclude_or_fail(&agreement, |report| styled(GOOD, "Done. ", &report.words))
}
