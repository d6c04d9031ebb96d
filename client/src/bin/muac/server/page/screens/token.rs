//! What a token's screen has that a card's hasn't: its holder, how rare it is, and what it would get its holder.

use maud::{Markup, html};
use muac::Token;
use muac::catalog::Trait;
use muac::chain::Account;
use muac::flow::{CollectionReport, Supply};
use muac::prover::text::counted;

use crate::server::action::Action;
use crate::server::error::Reply;
use crate::server::page::parts::{Visit, name, picture, title};
use crate::server::page::routes::link;

/// Two screens of tiles. The collections' own screens list the rest.
const PROSPECTS_SHOWN: usize = 48;
const TAKERS_SHOWN: usize = 20;

/// A token, and where it is.
pub struct Known {
    pub token: Token,
    pub collection: CollectionReport,
    /// Who holds it in the vault, or else owns it outside.
    pub owner: Option<Account>,
    is_deposited: bool,
}

impl Known {
    /// The name, if the token would have to be deposited.
    pub fn outside(&self, name: &str) -> Vec<String> {
        Vec::from_iter((!self.is_deposited).then(|| name.to_owned()))
    }
}

/// `None` where the name is a card's or a set's.
pub async fn look_up(visit: &Visit, name: String) -> Reply<Option<Known>> {
    let look = async move |follower: muac::Follower| {
        let (game, shared) = (follower.game(), follower.share()?);
        let snapshot = game.knowing(&shared, [&name]).await?;
        let Some(resource) = snapshot.market().resource(&name) else { return Ok(None) };
        let Some(token) = snapshot.token(resource).cloned() else { return Ok(None) };
        let holder = snapshot.holder(resource);
        let owner = if holder.is_some() { holder } else { game.owner_outside(&token).await? };
        let collection = snapshot.collection_report(token.collection);
        Ok(collection.map(|collection| Known { token, collection, owner, is_deposited: holder.is_some() }))
    };
    visit.app.read(look).await
}

pub fn whose(visit: &Visit, token: &Known) -> Markup {
    let game = visit.app.game();
    html! {
        @match token.owner {
            Some(owner) if owner == game.vault().address() => "It is in the vault as a kind of card.",
            Some(owner) if token.is_deposited => { (visit.viewer.does(&game.name(owner), "hold")) " it in the vault." },
            Some(owner) => { (visit.viewer.does(&game.name(owner), "own")) " it, outside the vault." },
            None => "Nobody owns it.",
        }
    }
}

/// Each with how many of the collection's tokens have it.
pub fn traits(visit: &Visit, token: &Known, traits: &[Trait]) -> Markup {
    let (catalog, collection) = (&visit.app.settings.catalog, &token.collection);
    let (all, total) = (catalog.traits(collection.address), catalog.token_ids(collection.address).count());
    html! {
        div.chips {
            @for it in traits {
                a.badge href=(link("/collection", &[("name", &collection.name), ("trait", &it.words())])) {
                    (name(&it.words())) " · " (all.get(it).map_or(0, |ids| ids.len())) " of " (total)
                }
            }
        }
    }
}

/// For the token's owner: all that it gets them now, by swaps of any length.
pub async fn own_panel(visit: &Visit, player: Account, card: &str, token: &Known) -> Reply<Markup> {
    if !token.is_deposited {
        let deposit = Action::Deposit { card: card.to_owned(), count: 1, copy: None };
        return Ok(html! {
            section #own.panel {
                h2 { "This is yours" }
                p.muted { "Deposit it to see all that it would get you. You can take it out at any time." }
                button #deposit.button data-action=(deposit.json()) data-title="Deposit" { "Deposit" }
            }
        });
    }
    let mut wanted = visit.app.wanted(player, Vec::new(), vec![card.to_owned()]).within(visit.patience());
    wanted.without_rules = true;
    let mut browsing = visit.app.browse(player, wanted).await?;
    let mut bargains =
        visit.app.follower.read(|it| it.find_user(player).map(|user| it.bargains_for(user)))?.unwrap_or_default();
    bargains.iter_mut().for_each(|bargain| bargain.takes.retain(|it| it == card));
    bargains.retain(|bargain| !bargain.takes.is_empty());
    browsing
        .available
        .retain(|it| it.gives.contains_key(card) && !bargains.iter().any(|bargain| bargain.covers(card, &it.resource)));
    let withdrawal = Action::Withdraw { card: card.to_owned(), count: 1, copy: None };
    Ok(html! {
        section #own.panel {
            h2 {
                @match browsing.available.len() {
                    0 if !bargains.is_empty() => "What it gets you today",
                    0 if browsing.unknown.is_empty() => "No swap takes it today",
                    0 => "No swap has been found yet",
                    1 => "It gets you this today",
                    count => { "It gets you any of these " (count) " today" },
                }
            }
            ul.grid {
                @for it in browsing.available.iter().take(PROSPECTS_SHOWN) {
                    li {
                        a.tile.available href=(link("/card", &[("name", &it.resource), ("offer", card), ("rules", super::ways::RULES_OFF)])) {
                            (picture(&it.resource))
                            span.title { (title(&visit.viewer.title(&it.resource))) }
                            span.hint { @if it.users > 2 { "Through " (counted(it.users - 2, "other player")) } @else { "A direct swap" } }
                        }
                    }
                }
            }
            @if !bargains.is_empty() { ul #bargains.rows { @for bargain in bargains.iter().take(TAKERS_SHOWN) { (visit.viewer.bargain_row(bargain)) } } }
            button #withdraw.button.quiet data-action=(withdrawal.json()) data-title="Withdraw" { "Withdraw" }
        }
    })
}

pub fn takers(visit: &Visit, supply: &Supply) -> Markup {
    html! {
        section #takers.panel {
            h2 { "Offers that it would meet" }
            @if supply.takers.is_empty() { p.muted { "Nobody asks for it yet." } }
            ul.rows {
                @for taker in supply.takers.iter().take(TAKERS_SHOWN) {
                    @if let Some(rule) = &taker.barter { li { p.grow { (visit.viewer.rule_of(&taker.user, rule)) } } }
                }
            }
            @if supply.takers.len() > TAKERS_SHOWN { p.muted.small { "And " (supply.takers.len() - TAKERS_SHOWN) " more." } }
        }
    }
}
