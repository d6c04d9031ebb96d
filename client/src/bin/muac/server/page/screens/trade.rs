//! A math trade's own screen: the visitor's lines with one button to join, their part afterwards, and who has joined.

use axum::http::StatusCode;
use axum::response::Response;
use maud::{Markup, html};
use muac::Error;
use muac::flow::{Handover, Joined, Left, Part, Participant, Participation, TradeError};
use muac::prover::text::{counted, listed};

use crate::server::error::{ApiError, Reply};
use crate::server::page::action::Action;
use crate::server::page::parts::{self, Paging, Shown, Viewer, Visit, empty, name, user};
use crate::server::params::Params;

const PARTICIPANTS_PER_PAGE: usize = 50;

pub async fn page(visit: Visit, query: Params) -> Response {
    visit.screen("Trade", content(&visit, &Paging::new(&query, PARTICIPANTS_PER_PAGE)).await)
}

async fn content(visit: &Visit, paging: &Paging) -> Reply<Markup> {
    let hosted = visit
        .app
        .settings
        .trade
        .clone()
        .ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, "this server holds no trade"))?;
    let (player, moderator) = (visit.player, visit.app.game().name(hosted.moderator));
    let read = async move |follower: muac::Follower| {
        let (game, snapshot, trade) = (follower.game(), follower.share()?, hosted.current()?);
        let trade = hosted.moderated(&trade);
        let part = match player {
            Some(player) => match game.trade_part(&snapshot, trade, player, None).await {
                Err(Error::Trade(TradeError::NotListed(_))) => None,
                part => Some(part?),
            },
            None => None,
        };
        Ok((part, game.participants(&snapshot, trade)?))
    };
    let (part, participants) = visit.app.read(read).await?;
    Ok(html! {
        div.heading { div {
            h1 { "The trade" }
            p.muted { "Only " (user(&moderator)) " can carry it out, and only by what you have listed. Until then you can leave at any time." }
        } }
        div #trade.columns data-live {
            section.panel {
                @match (&part, player) {
                    (Some(part), _) => (own(part)),
                    (None, Some(_)) => (empty("The list has no user with your address or your items.", html! {})),
                    (None, None) => (empty("Sign in to see your lines.", html! { a.button href="/players" { "Sign in" } })),
                }
            }
            (everyone(&participants, paging))
        }
    })
}

fn own(part: &Part) -> Markup {
    let (state, missing) = (part.participant.state, &part.participant.missing);
    let button = |id: &str, action: Action, words: &str, is_quiet: bool| {
        html! { button.button.quiet[is_quiet] id=(id) data-action=(action.json()) data-title=(words) { (words) } }
    };
    html! {
        h2 { "You are " (name(&part.participant.user)) " " (badge(state)) }
        @if state == Participation::Traded {
            (handovers(part))
            @if part.can_withdraw { div.decision { (button("leave", Action::LeaveTrade, "Withdraw what is yours", false)) } }
        } @else {
            (lines(part))
            @if state == Participation::Partial { (parts::verbatim_notice("warn", &(gaps(&part.participant) + "."))) }
            div.decision {
                @if !missing.is_empty() && !part.lines.is_empty() {
                    (button("join", Action::JoinTrade, if state == Participation::Absent { "Join the trade" } else { "Join again" }, false))
                }
                @if part.can_withdraw || state != Participation::Absent { (button("leave", Action::LeaveTrade, "Leave the trade", true)) }
            }
        }
    }
}

fn lines(part: &Part) -> Markup {
    html! {
        p { "Each of your lines is used at most once. You give:" }
        ul { @for line in &part.lines { li { (name(line)) } } }
        @if let Some(limit) = &part.limit { p { "Your bids have " (name(limit)) " to spend." } }
    }
}

fn handovers(part: &Part) -> Markup {
    let row = |verb: &str, word: &str, it: &Handover| {
        html! { li { "You " (verb) " " strong { (name(&it.what)) } @if let Some(with) = &it.with { " " (word) " " (user(with)) } } }
    };
    html! { ul { @for it in &part.gave { (row("gave", "to", it)) } @for it in &part.got { (row("got", "from", it)) } } }
}

fn badge(state: Participation) -> Markup {
    match state {
        Participation::Traded => html! { span.badge.good { "has traded" } },
        Participation::Joined => html! { span.badge.good { "joined" } },
        Participation::Partial => html! { span.badge.open { "joined in part" } },
        _ => html! { span.badge { "not in" } },
    }
}

fn gaps(participant: &Participant) -> String {
    format!("{} {}", participant.user, listed(participant.missing.iter().map(ToString::to_string)))
}

fn everyone(participants: &[Participant], paging: &Paging) -> Markup {
    let present = participants.iter().filter(|it| it.state != Participation::Absent).count();
    html! {
        section #participants.panel {
            h2 { (present) " of " (counted(participants.len(), "participant")) " in" }
            ul.rows { @for it in paging.of(participants) { li { span.grow { (name(&gaps(it))) } (badge(it.state)) } } }
            (paging.links(participants.len(), "/trade", &[]))
        }
    }
}

impl Shown for Joined {
    fn preview(&self, viewer: &Viewer) -> Markup {
        html! {
            (lines(&self.part))
            @for words in &self.removed { p.notice.warn { "No longer: " (name(words)) } }
            p { "Only " (user(&self.moderator)) " can use these lines, and only until " (self.until.as_deref().unwrap_or_default()) "." }
            @if !self.deposited.tokens.is_empty() { p { "You deposit:" } (self.deposited.preview(viewer)) }
            @if let Some(money) = &self.money { p { "You deposit " (name(money)) "." } }
        }
    }
}

impl Shown for Left {
    fn preview(&self, viewer: &Viewer) -> Markup {
        html! {
            @if !self.removed.is_empty() { p { "This removes " (counted(self.removed.len(), "rule")) "." } }
            @if !self.withdrawn.tokens.is_empty() { p { "You withdraw:" } (self.withdrawn.preview(viewer)) }
            @if let Some(money) = &self.money { p { "You withdraw " (name(money)) "." } }
        }
    }
}
