//! A player's ways to one card, side by side, and the exchange of the one that they have picked.

use maud::{Markup, html};
use muac::chain::Account;
use muac::flow::{Price, Proposed, Wanted, Way, WayKind};
use muac::prover::text::counted;
use muac::report::{DepositHint, NetChange, NoDeal, Verdict};

use crate::server::action::Action;
use crate::server::app::Answer;
use crate::server::error::Reply;
use crate::server::page::parts::{self, Visit, money, name};
use crate::server::page::routes::{card_link, link};

/// Further ways are folded away, apart from the purchase and the one that is picked.
const WAYS_SHOWN: usize = 6;
const UNFINISHED: &str = "The search hasn't tried all your cards and your money yet.";
/// As `rules` in a card's link, it leaves the player's standing rules out.
pub const RULES_OFF: &str = "off";

pub fn way_link(card: &str, way: &Way, from: Option<&str>) -> String {
    let (offers, pay) = (way.offer.iter().map(|it| ("offer", it.as_str())), way.pay.as_ref().map(|it| it.number()));
    let rules = if way.without_rules { RULES_OFF } else { "" };
    let rest = [("pay", pay.as_deref().unwrap_or_default()), ("from", from.unwrap_or_default()), ("rules", rules)];
    link("/card", &[("name", card)].into_iter().chain(offers).chain(rest).collect::<Vec<_>>())
}

/// `picked` wants the one card, with what the player has chosen to pay with, and from whom. Returns the card's price too.
pub async fn panels(visit: &Visit, player: Account, picked: Wanted) -> Reply<(Markup, Option<Price>)> {
    let (card, from) = (picked.wants[0].as_str(), picked.from.as_deref());
    let mut any_way = picked.clone().within(visit.patience());
    any_way.without_rules = false;
    // The ways come first, so that a purchase has the price that they have found.
    let found = visit.app.ways(player, any_way).await?;
    let answer = visit.app.find(player, picked.clone().within(visit.patience())).await?;
    let ways = found.ways.get(card).map_or(&[][..], Vec::as_slice);
    // The price may have fallen since the player picked the purchase.
    let buys = picked.pay.is_some() && matches!(&answer, Answer::Found(it) if it.deal.net.gives.is_empty());
    let is_picked = |way: &Way| {
        (buys && way.is_purchase())
            || (way.offer == picked.offers && way.pay.as_ref().map(|it| it.number()) == picked.pay)
    };
    // A tile may lead here with a way that this search hasn't found. Its exchange mustn't hide below the others.
    let comes_first = matches!(answer, Answer::Found(_)) && !ways.iter().any(is_picked);
    let exchange = match answer {
        Answer::Found(proposed) => Some(exchange(visit, *proposed, &picked).await?),
        Answer::Missing { .. } if !ways.is_empty() => {
            ways.iter().find(|way| is_picked(way)).map(|way| exchange_to_come(visit, way, &picked))
        }
        // That the picked means fail says nothing of the others.
        Answer::Missing { .. } if found.unknown.contains(card) => Some(no_answer(&[UNFINISHED.to_owned()])),
        Answer::Missing { missing, .. } => Some(no_exchange(visit, player, &picked, &missing).await?),
    };
    let panel = html! { @if let Some(exchange) = &exchange { section #exchange.panel { (exchange) } } };
    let is_shown = |&(position, way): &(usize, &Way)| position < WAYS_SHOWN || way.is_purchase() || is_picked(way);
    let (shown, folded): (Vec<_>, Vec<_>) = ways.iter().enumerate().partition(is_shown);
    let list = |ways: &[(usize, &Way)]| {
        html! { ul.ways { @for (_, way) in ways { li { (self::way(visit, card, way, from, is_picked(way))) } } } }
    };
    let panels = html! {
        @if let Some(from) = from { p.notice.open { "Only copies from " (visit.viewer.who(from)) " count here. " a href=(card_link(card)) { "Take it from anyone" } } }
        @if comes_first { (panel) }
        @if ways.len() > usize::from(ways.iter().any(is_picked)) {
            section #ways.panel {
                h2 { "Ways to get it" }
                @if exchange.is_none() { p.muted { "Pick one to see its exchange. Nothing happens until you confirm it." } }
                (list(&shown))
                @if !folded.is_empty() { details #more-ways { summary { (counted(folded.len(), "more way")) } (list(&folded)) } }
                @if found.unknown.contains(card) { p.muted.small { (UNFINISHED) } }
            }
        }
        @if !comes_first { (panel) }
    };
    Ok((panels, found.prices.get(card).cloned()))
}

fn way(visit: &Visit, card: &str, way: &Way, from: Option<&str>, is_picked: bool) -> Markup {
    let label = match way.kind {
        WayKind::Rule => "By your rules",
        WayKind::Offer => "Offer",
        WayKind::Money if way.net.gives.is_empty() => "Pay",
        WayKind::Money => "By your rules, and pay",
        _ => "Offer and pay",
    };
    let mut extras = way.net.gets.clone();
    extras.entry(card.to_owned()).and_modify(|count| *count -= 1);
    extras.retain(|_, count| *count > 0);
    html! {
        a.way href={ (way_link(card, way, from)) "#exchange" } aria-current=[is_picked.then_some("true")] {
            span.label { (label) " " }
            (visit.viewer.chips(&way.net.gives, way.net.pays.as_ref()))
            @if !extras.is_empty() || way.net.earns.is_some() {
                span.small { "You also get " (name(&visit.viewer.goods(&extras, way.net.earns.as_ref()))) }
            }
            span.muted.small { "From " (parts::user(&way.from)) @if way.users > 2 { ", through " (counted(way.users - 2, "other player")) } }
        }
    }
}

async fn exchange(visit: &Visit, proposed: Proposed, picked: &Wanted) -> Reply<Markup> {
    let (found, viewer) = (proposed.deal.clone(), &visit.viewer);
    let planned = async move |follower: muac::Follower| {
        Ok(follower
            .game()
            .plan_settlement(proposed)
            .await
            .map(|plan| (plan.describe_cost(), plan.typed_warnings, plan.report.deal)))
    };
    let planned = visit.app.read(planned).await?;
    let (deal, (kind, size)) = (planned.as_ref().map_or(&found, |it| &it.2), found.heading());
    let (terms, button) = (viewer.give_and_get(deal), trade_button(&deal.net, picked));
    Ok(html! {
        h2 { (kind) }
        p.muted { (size) ". All of it happens at once, or none of it." }
        (terms)
        @match planned {
            Ok((cost, warnings, _)) => {
                (viewer.warnings(&warnings))
                div.decision { (button) (parts::cost(&cost)) }
            },
            Err(error) => (viewer.failure(&error.into())),
        }
        (viewer.diagram(&found))
        (viewer.transfers(&found))
    })
}

/// A way that one search has found, and whose exchange the other hasn't in a screen's time. The button has longer.
fn exchange_to_come(visit: &Visit, Way { net, .. }: &Way, picked: &Wanted) -> Markup {
    html! {
        h2 { "A fair exchange" }
        p.muted { "It takes longer to work out. You see all of it before you confirm." }
        div.terms {
            div { p.label { "You give" } (visit.viewer.chips(&net.gives, net.pays.as_ref())) }
            div { p.label { "You get" } (visit.viewer.chips(&net.gets, net.earns.as_ref())) }
        }
        div.decision { (trade_button(net, picked)) }
    }
}

fn trade_button(net: &NetChange, picked: &Wanted) -> Markup {
    let verb = if net.gives.is_empty() && net.pays.is_some() { "Buy" } else { "Trade" };
    let action = Action::Settle {
        want: picked.wants.clone(),
        offer: picked.offers.clone(),
        pay: picked.pay.clone(),
        from: picked.from.clone(),
        without_rules: picked.without_rules,
    };
    html! { button #settle.button data-action=(action.json()) data-title={ (verb) " now" } { (verb) } }
}

fn no_answer(reasons: &[String]) -> Markup {
    html! { h2 { "No answer yet" } @for reason in reasons { p.muted { (name(reason)) } } }
}

async fn no_exchange(visit: &Visit, player: Account, picked: &Wanted, missing: &NoDeal) -> Reply<Markup> {
    if missing.outcome != Verdict::None {
        return Ok(no_answer(&missing.reasons));
    }
    let mut wanted = visit.app.wanted(player, picked.wants.clone(), Vec::new()).within(visit.patience());
    wanted.from = picked.from.clone();
    let deposit = visit.app.deposit_hint(player, wanted).await?;
    Ok(html! {
        h2 { "No exchange gets you this now" }
        @for reason in &missing.typed_reasons { p.muted { (name(&visit.viewer.reason(reason))) } }
        @if let Some(deposit) = &deposit { (shortfall(visit, deposit)) }
    })
}

fn shortfall(visit: &Visit, deposit: &DepositHint) -> Markup {
    html! {
        ul.rows {
            @for (position, run) in deposit.resources.chunk_by(String::eq).enumerate() {
                li {
                    (visit.viewer.chip(&run[0], run.len()))
                    span.muted.grow { "is outside the vault, and would pay for it" }
                    button.button id={ "deposit-" (position) } data-action=(Action::Deposit { card: run[0].clone(), count: run.len(), copy: None }.json()) data-title="Deposit" {
                        "Deposit" span.unseen { " " (name(&visit.viewer.title(&run[0]))) }
                    }
                }
            }
            @if let Some(amount) = &deposit.money {
                li {
                    span.grow { "With " (money(amount)) " more in the vault, you could buy it." }
                    button #top-up.button data-action=(Action::DepositMoney { amount: amount.number() }.json()) data-title="Deposit money" { "Deposit " (money(amount)) }
                }
            }
        }
    }
}
