//! One card: the exchange that gets it, or why there is none, and who gives it.

use axum::response::Response;
use maud::{Markup, html};
use muac::chain::Account;
use muac::flow::{Proposed, Supply, UserStatus};
use muac::prover::text::counted;
use muac::report::{NoDeal, Verdict};

use super::actions::Action;
use super::face::face;
use super::parts::{self, Paging, empty, link, name, notice};
use super::visit::Visit;
use crate::server::app::Answer;
use crate::server::error::Reply;
use crate::server::params::Params;

const GIVERS_PER_PAGE: usize = 10;

pub async fn page(visit: Visit, query: Params) -> Response {
    visit.screen(query.text("name").unwrap_or("Card"), content(&visit, &query).await)
}

async fn content(visit: &Visit, query: &Params) -> Reply<Markup> {
    let (card, offers, paging) = (query.name("name")?, query.names("offer")?, Paging::new(query, GIVERS_PER_PAGE));
    let (wanted, listed) = (card.clone(), paging.range());
    let supply = visit.app.read(async move |follower| follower.share()?.supply(&wanted, listed)).await?;
    let exchange = match visit.player {
        None => {
            empty("Sign in to see what this card would cost you.", html! { a.button href="/players" { "Sign in" } })
        }
        Some(player) => {
            match visit.app.find(player, visit.app.wanted(player, vec![card.clone()], offers.clone())).await? {
                Answer::Found(proposed) => {
                    found(visit, *proposed, Action::Settle { want: vec![card.clone()], offer: offers.clone() }).await?
                }
                Answer::Missing { missing, .. } => not_found(visit, player, &card, &missing).await?,
            }
        }
    };
    let this_screen: Vec<(&str, &str)> =
        [("name", card.as_str())].into_iter().chain(offers.iter().map(|it| ("offer", it.as_str()))).collect();
    Ok(html! {
        p { a.back href="/" { "← Market" } }
        div #card.detail data-live {
            div.portrait {
                (face(&card))
                div {
                    h1 { (name(&card)) }
                    p.muted { (supply.held) " in the vault" }
                    @if supply.sealed == Some(true) {
                        p { span.badge.good { "Sealed" } } p.muted.small { "The operator can't make further tokens count as this card." }
                    } @else {
                        p { span.badge { "Not sealed" } } p.muted.small { "The operator can make further tokens count as this card." }
                    }
                }
            }
            div.stack {
                section.panel { (exchange) }
                section.panel { (givers(&supply)) (paging.links(supply.total, "/card", &this_screen)) }
            }
        }
    })
}

async fn found(visit: &Visit, proposed: Proposed, action: Action) -> Reply<Markup> {
    let deal = proposed.deal.clone();
    let planned = async move |follower: muac::Follower| {
        Ok(follower.game().plan_settlement(proposed).await.map(|plan| (plan.describe_cost(), plan.warnings)))
    };
    let (planned, (kind, size)) = (visit.app.read(planned).await?, deal.heading());
    Ok(html! {
        h2 { (kind) }
        p.muted { (size) ". It settles whole, or not at all." }
        (parts::give_and_get(&deal))
        @match planned {
            Ok((cost, warnings)) => {
                @for warning in &warnings { (notice("warn", warning)) }
                div.decision { button #settle.button data-action=(action.json()) data-title="Settle this exchange" { "Settle" } (parts::cost(&cost)) }
            },
            Err(error) => (parts::failure(&error.into())),
        }
        (parts::picture(&deal))
        (parts::transfers(&deal))
    })
}

async fn not_found(visit: &Visit, player: Account, card: &str, missing: &NoDeal) -> Reply<Markup> {
    let wanted = visit.app.wanted(player, vec![card.to_owned()], Vec::new());
    let status = async move |follower: muac::Follower| follower.game().user_status(&*follower.share()?, player).await;
    let (status, deposit) = (visit.app.read(status).await?, visit.app.deposit_hint(player, wanted).await?);
    Ok(html! {
        h2 { @if missing.outcome == Verdict::None { "No exchange gets you this now" } @else { "No answer in time" } }
        @for reason in &missing.reasons { p.muted { (name(reason)) } }
        @if let Some(deposit) = &deposit {
            h3 { "Deposit a card" }
            ul.rows {
                @for (position, run) in deposit.resources.chunk_by(String::eq).enumerate() {
                    li {
                        (parts::chip(&run[0], run.len()))
                        span.muted.grow { "is outside the vault, and would pay for it" }
                        button.button id={ "deposit-" (position) } data-action=(Action::Deposit { card: run[0].clone(), count: run.len() }.json()) data-title="Deposit" {
                            "Deposit" span.unseen { " " (name(&run[0])) }
                        }
                    }
                }
            }
        }
        @if !missing.hints.is_empty() {
            h3 { "Make an offer" }
            ul.rows {
                @for hint in &missing.hints {
                    @let offers: Vec<(&str, &str)> = hint.offer.iter().map(|offer| ("offer", offer.as_str())).collect();
                    li {
                        div.chips { @for run in hint.offer.chunk_by(String::eq) { (parts::chip(&run[0], run.len())) } }
                        span.muted.grow { "gets it in " (counted(hint.transfers, "transfer")) }
                        a.button href=(link("/card", &[&[("name", card)], &offers[..]].concat())) { "Offer" span.unseen { " " (name(&hint.offer.join(" and "))) } }
                    }
                }
            }
        }
        (wish_form(card, &status))
    })
}

fn wish_form(card: &str, status: &UserStatus) -> Markup {
    let outside = status.outside.iter().flat_map(|outside| outside.keys()).filter(|it| !status.holds.contains_key(*it));
    let choices: Vec<(&String, bool)> = status
        .holds
        .keys()
        .map(|it| (it, false))
        .chain(outside.map(|it| (it, true)))
        .filter(|it| it.0 != card)
        .collect();
    let open = status
        .wishes
        .iter()
        .filter(|wish| wish.state == muac::report::WishState::Open && wish.want.iter().any(|it| it == card));
    html! {
        h3 { "Make a wish" }
        @for wish in open { (notice("good", &format!("You are wishing for {}", wish.words()))) }
        @if choices.is_empty() {
            p.muted { "A wish needs a card of yours to give, and you have no other." }
        } @else {
            form data-action=(Action::Wish { want: vec![card.to_owned()], gives: Vec::new() }.json()) data-title="Make a wish" {
                fieldset {
                    legend.muted { "Pick the cards that you would give one of. Anyone can then meet the wish later, once." }
                    div.chips {
                        @for (position, (choice, is_outside)) in choices.iter().enumerate() {
                            label.chip.choice {
                                input type="checkbox" id={ "give-" (position) } name="gives" value=(choice);
                                (face(choice)) span { (name(choice)) @if *is_outside { span.muted { " (to deposit)" } } }
                            }
                        }
                    }
                }
                button.button.quiet #wish { "Wish for it" }
            }
        }
    }
}

fn givers(supply: &Supply) -> Markup {
    html! {
        h2 { "Who gives it" }
        @if supply.total == 0 { p.muted { "No rule gives this card yet." } }
        ul.rows {
            @for giver in &supply.givers {
                li { span.grow { (name(&giver.words)) } span.badge.good[giver.holds > 0] { @if giver.holds > 0 { "holds " (giver.holds) } @else { "holds none" } } }
            }
        }
    }
}
