//! `muac deploy` and `muac admin`.

use std::path::{Path, PathBuf};

use muac::catalog::Sources;
use muac::chain::Account;
use muac::flow::{self, Changed, Chore, Deployed, Deployment, Roster, Trade};
use muac::prover::text::{Source, counted, printable};
use muac::{Error, Game, Snapshot, parse_amount};

use crate::args::{
    AdminCommand, Catalog, CollectionCommand, CurrencyCommand, Fact, FactCommand, PredicateCommand, ResourceCommand,
};
use crate::failure::{Outcome, Status};
use crate::render::remedy;
use crate::session::{Asks, Question, Session};
use crate::text::{GOOD, Text, styled, text};
use crate::ui::say;

pub async fn deploy(session: &Session<'_>, market: Option<&Path>, no_cards: bool) -> Outcome {
    let client = &session.client;
    let (deployment, asks) = match market {
        Some(file) => (Deployment::of_market(&Source::read(file)?)?, Asks::AtTerminal),
        None => (if no_cards { Deployment::Vault } else { Deployment::WithCards }, Asks::Never),
    };
    let operator = session.signer_or_alice().await?;
    let plan = || async {
        let _progress = session.ui.progress("Working out the cost", None);
        client.plan_deployment(operator.account(), &deployment).await
    };
    let preview = |report: &Deployed| {
        report
            .resumed
            .then(|| say(&text(format!("This finishes the vault {}, which an earlier run began.", report.vault))));
        Ok(())
    };
    let agreement = session.transact(&operator, Question { preview: &preview, ..Question::plain(asks) }, plan).await?;
    session.conclude_or_fail(&agreement, |report| {
        report.earlier.iter().for_each(|earlier| {
            say(&text(format!("Commands now use the new vault. For the earlier one, pass --contract {earlier}")))
        });
        styled(
            GOOD,
            "Deployed ",
            format!("on {}, with {} as operator.", client.info().location, client.name(report.operator)),
        )
        .line(format!("  vault  {}", report.vault))
        .lines(report.cards.map(|cards| format!("  cards  {cards}")))
        .lines(report.users.map(|users| format!("Set up {}. `muac status` shows them.", counted(users, "user"))))
    })
}

pub async fn run(session: &Session<'_>, command: AdminCommand) -> Outcome {
    let fact = |Fact { predicate, users }, holds| Chore::SetFact { predicate, users, holds };
    let chore = match command {
        AdminCommand::Fund { users, amount } => return fund(session, &users, amount.as_deref()).await,
        AdminCommand::Load { files, player, collection } => {
            return load(session, &files, player.as_deref(), collection).await;
        }
        AdminCommand::Catalog(arguments) => return fill_catalog(session, arguments).await,
        AdminCommand::Collection(CollectionCommand::Deploy) => return deploy_collection(session).await,
        AdminCommand::Collection(CollectionCommand::Add { address, resource }) => {
            Chore::Admit { collection: address, resource }
        }
        AdminCommand::Collection(CollectionCommand::Remove { address }) => Chore::Close(address),
        AdminCommand::Collection(CollectionCommand::Minter { minter, collection }) => {
            Chore::SetMinter { minter, collection }
        }
        AdminCommand::Label { resource, tokens } => {
            Chore::Label { resource: Some(resource), ids: tokens.ids, collection: tokens.collection }
        }
        AdminCommand::Unlabel(tokens) => {
            Chore::Label { resource: None, ids: tokens.ids, collection: tokens.collection }
        }
        AdminCommand::Mint { resource, to, count, collection } => Chore::Mint { resource, to, count, collection },
        AdminCommand::Resource(ResourceCommand::Add { names }) => Chore::AddResources(names),
        AdminCommand::Resource(ResourceCommand::Seal { names }) => Chore::Seal(names),
        AdminCommand::Predicate(PredicateCommand::Add { name, arity, by_players }) => match by_players {
            true => Chore::AddPlayersPredicate { name, arity },
            false => Chore::AddPredicate { name, arity },
        },
        AdminCommand::Collection(CollectionCommand::Name { address, name }) => {
            Chore::NameCollection { collection: address, name }
        }
        AdminCommand::Fact(FactCommand::Add(it)) => fact(it, true),
        AdminCommand::Fact(FactCommand::Remove(it)) => fact(it, false),
        AdminCommand::HandOver { successor, .. } => Chore::HandOver(successor),
        AdminCommand::Currency(CurrencyCommand::Set { currency, symbol, decimals }) => {
            Chore::SetCurrency { asset: currency, symbol, decimals }
        }
        AdminCommand::Copy { from } => Chore::Copy(from),
        AdminCommand::TakeOver => Chore::TakeOver,
    };
    let asks = if matches!(
        chore,
        Chore::Seal(_) | Chore::Copy(_) | Chore::SetCurrency { .. } | Chore::NameCollection { .. }
    ) {
        Asks::Always
    } else {
        Asks::Never
    };
    operate(session, asks, !matches!(chore, Chore::TakeOver), async |game, snapshot, user| {
        game.plan_chore(snapshot, user, &chore).await
    })
    .await
}

/// On a development chain, the operator signs what is `theirs` to do, unless another user is named.
async fn operate(
    session: &Session<'_>,
    asks: Asks,
    is_theirs: bool,
    plan: impl AsyncFn(&Game, &Snapshot, Account) -> Result<muac::plan::Plan<Changed>, Error>,
) -> Outcome {
    let game = session.game().await?;
    let signer = session.signer_or(Some(game.vault().header().await?.operator).filter(|_| is_theirs)).await?;
    let plan = || async { plan(&game, &session.snapshot(&game).await?, signer.account()).await };
    let agreement = session.transact(&signer, Question::plain(asks), plan).await?;
    session.conclude_or_fail(&agreement, |report| {
        styled(GOOD, "Done. ", &report.words).lines(report.next.as_ref().map(remedy::words))
    })
}

async fn load(session: &Session<'_>, files: &[PathBuf], player: Option<&str>, collection: Option<Account>) -> Outcome {
    let mut roster = Roster::default();
    let mut trades = Vec::new();
    for file in files {
        let (name, bytes) = (file.display().to_string(), flow::read_bytes(file)?);
        match player {
            Some(player) => roster.read_cards_of(player, &Source::decode(name, bytes)?)?,
            None if Roster::takes_as_want_list(file, &bytes) => trades.push(Trade::read(&name, bytes)?),
            None => roster.read(&Source::decode(name, bytes)?)?,
        }
    }
    for trade in &trades {
        session.ui.problems(trade.problems());
        roster.add_items(trade)?;
    }
    operate(session, Asks::Always, true, async |game, snapshot, user| {
        game.plan_load(snapshot, user, &roster, collection).await
    })
    .await
}

async fn fill_catalog(session: &Session<'_>, arguments: Catalog) -> Outcome {
    let Catalog { folder, collection, ids, gateway, sites, uri, time_limit } = arguments;
    let (ui, game, mut sources) = (session.ui, session.game().await?, Sources::default());
    (sources.gateway, sources.sites, sources.uri, sources.time_limit) = (gateway, sites, uri, time_limit);
    let progress = ui.progress("Reading the metadata", collection.as_ref().map(|_| 1));
    let filled = match &collection {
        Some(name) => {
            let advance = |done: usize, total: usize| {
                progress.bar.set_length(total as u64);
                progress.bar.set_position(done as u64);
            };
            game.fill_collection(&folder, name, &ids, &sources, advance).await?
        }
        None => {
            game.fill_catalog(&folder, &sources, |card| progress.bar.set_message(printable(card).into_owned())).await?
        }
    };
    drop(progress);
    ui.warn_all(filled.failures.iter().map(|(card, cause)| format!("{card} is left out: {cause}")));
    ui.warn_all(filled.without_picture.iter().map(|(card, cause)| format!("{card}'s picture is left out: {cause}")));
    let unshown = |(card, &count)| format!("{card} has {} that can't be shown", counted(count, "trait"));
    ui.warn_all(filled.traits_left_out.iter().map(unshown));
    let advice = (!filled.failures.is_empty() || !filled.without_picture.is_empty())
        .then_some("--gateway, --site and --uri say where to look. A second run does what is left.");
    let noun = if collection.is_some() { "token" } else { "card" };
    let counts = format!("{}, and kept {}.", counted(filled.written.len(), noun), filled.kept.len());
    ui.result(&filled, || styled(GOOD, "Wrote ", counts).lines(advice));
    Ok(if advice.is_none() { Status::Done } else { Status::No })
}

async fn deploy_collection(session: &Session<'_>) -> Outcome {
    let signer = session.signer_or_alice().await?;
    let agreement = session
        .transact(&signer, Question::plain(Asks::Never), || session.client.plan_collection(signer.account()))
        .await?;
    session.conclude_or_fail(&agreement, |report| text(&report.words))
}

async fn fund(session: &Session<'_>, users: &[String], amount: Option<&str>) -> Outcome {
    let client = &session.client;
    client.check_play_money()?;
    let (payer, amount) =
        (session.signer_or_alice().await?, amount.map(|text| parse_amount(client.info(), text)).transpose()?);
    let plan = || client.plan_funding(payer.account(), users, amount.unwrap_or(0));
    let agreement = session.transact(&payer, Question::plain(Asks::Never), plan).await?;
    session.conclude_or_fail(&agreement, |report| Text::default().lines(&report.words))
}
