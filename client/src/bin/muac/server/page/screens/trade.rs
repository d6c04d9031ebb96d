//! A math trade's own screen: how it stands, the visitor's part with one button, and who has joined.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use maud::{Markup, html};
use muac::chain::Account;
use muac::flow::{
    Custody, Handover, Joined, Left, LineReport, Part, Participant, Participation, Standing, TradeSettled,
};
use muac::prover::text::{counted, listed};
use muac::{Error, Follower};

use crate::server::action::Action;
use crate::server::app::App;
use crate::server::error::{ApiError, Reply};
use crate::server::hosted::{HostedTrade, NO_TRADE};
use crate::server::page::parts::{self, Paging, Shown, Viewer, Visit, empty, name, notice, user};
use crate::server::params::Params;

const PARTICIPANTS_PER_PAGE: usize = 50;
/// A real participant has dozens of lines with hundreds of wants each. Further ones are a click away.
const LINES_SHOWN: usize = 8;
const CHOICES_SHOWN: usize = 5;

fn hosted(app: &App) -> Reply<Arc<HostedTrade>> {
    app.settings.trade.clone().ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, NO_TRADE))
}

pub async fn page(visit: Visit, query: Params) -> Response {
    visit.screen("Trade", content(&visit, &Paging::new(&query, PARTICIPANTS_PER_PAGE)).await)
}

/// How often the list has changed. The vault's changes don't tell of that.
pub async fn editions(State(app): State<Arc<App>>) -> Reply<Json<u64>> {
    let hosted = hosted(&app)?;
    Ok(Json(tokio::task::spawn_blocking(move || hosted.changes()).await?))
}

async fn content(visit: &Visit, paging: &Paging) -> Reply<Markup> {
    let (app, hosted, player) = (&visit.app, hosted(&visit.app)?, visit.player);
    let (game, moderator) = (app.activity.as_history_of(app.game()), app.game().name(hosted.moderator));
    let read = async move |follower: Follower| {
        let (changes, snapshot) = (hosted.changes(), follower.share()?);
        let edition = hosted.edition(&game, &snapshot);
        let standing = game.trade_standing(&snapshot, hosted.moderated(&edition.trade), player).await?;
        Ok((standing, edition.fault, changes))
    };
    app.await_the_index().await;
    let (Standing { participants, settlement, part, .. }, fault, changes) = app.read(read).await?;
    Ok(html! {
        div #trade.stack data-live data-editions=(changes) {
            div.heading { div {
                h1 { "The trade" }
                @if settlement.is_none() {
                    p.muted { "Only " (user(&moderator)) " can carry it out, and only by what you have signed. Until then you can leave at any time." }
                }
            } }
            @if let Some(settlement) = &settlement { (settled(&moderator, settlement)) }
            @if let Some(fault) = &fault { (unusable(fault)) }
            div.columns {
                section.panel {
                    @match (&part, player) {
                        (Some(part), _) => (own(part, fault.is_none())),
                        (None, Some(player)) => (stranger(player, &moderator)),
                        (None, None) => (empty("Sign in to see your part.", html! { a.button href="/players" { "Sign in" } })),
                    }
                }
                (everyone(&participants, settlement.is_some(), paging))
            }
        }
    })
}

fn settled(moderator: &str, settlement: &TradeSettled) -> Markup {
    html! {
        p.notice.good {
            strong { "The trade is settled." } " " (user(moderator)) " has carried it out"
            @if let Some(time) = &settlement.time { " on " time datetime=(time) { (time.replace('T', ", at ").replace('Z', " UTC")) } } "."
            @if settlement.is_recent { " Each loop is a transaction, so for a few minutes more may follow." }
        }
    }
}

fn unusable(fault: &Error) -> Markup {
    html! {
        div.notice.warn {
            p { "The latest edition of the list can't be used, so this is the one before. Nobody can join until the moderator has mended it." }
            details {
                summary { "What is wrong" }
                @match fault {
                    Error::Problems(problems) => (parts::problems(problems)),
                    // Its path is the server's own business.
                    Error::File(_) => p { "The server can't read its file." },
                    other => (notice("bad", &other.to_string())),
                }
            }
        }
    }
}

fn stranger(player: Account, moderator: &str) -> Markup {
    html! {
        div.empty {
            p { "The list has no user with your address. If you are on it, give " (user(moderator)) " this address:" }
            code { (player) }
        }
    }
}

/// The buttons stand above the lines, which may be many.
fn own(part: &Part, is_open: bool) -> Markup {
    let (participant, is_settled) = (&part.participant, part.settlement.is_some());
    let button = |id: &str, action: Action, words: &str, is_quiet: bool| {
        html! { button.button.quiet[is_quiet] id=(id) data-action=(action.json()) data-title=(words) { (words) } }
    };
    let (unlisted, signed): (Vec<_>, Vec<_>) = part.signed.iter().cloned().partition(|line| !line.is_listed);
    let leave = if is_settled && part.can_withdraw { "Withdraw what is yours" } else { "Leave the trade" };
    html! {
        h2 { "You are " (user(&participant.user)) " " (badge(participant.state, is_settled)) }
        @if participant.state == Participation::Traded {
            (handovers(part))
        } @else if is_settled {
            p { "Nothing of yours has traded." }
        } @else if !part.signed.is_empty() && !participant.missing.is_empty() {
            (parts::verbatim_notice("warn", &format!("{}.", gaps(participant))))
        } @else if part.lines.is_empty() {
            p { "The list has no line of yours that could trade." }
        }
        div.decision {
            @if part.can_join && is_open {
                (button("join", Action::JoinTrade, if part.signed.is_empty() { "Join the trade" } else { "Join again" }, false))
            }
            @if part.can_leave { (button("leave", Action::LeaveTrade, leave, !is_settled)) }
        }
        @if let Some(limit) = part.limit.as_ref().filter(|_| !is_settled) { p { "Your bids have " (name(limit)) " to spend." } }
        (lines("Signed, though the list has less now", "The moderator can use these until you join again or leave.", &unlisted))
        (lines("In the list, and not signed yet", "Each is used at most once. You would give:", &part.unsigned))
        (lines("What you have signed", if is_settled { "These weren't used, and go when you leave:" } else { "Each is used at most once. You give:" }, &signed))
    }
}

fn lines(heading: &str, lead: &str, all: &[LineReport]) -> Markup {
    let (first, others) = all.split_at(all.len().min(LINES_SHOWN));
    let list = |lines: &[LineReport]| html! { ul.lines { @for it in lines { li { (line(it)) } } } };
    html! {
        @if !all.is_empty() {
            h3 { (heading) }
            p.muted { (lead) }
            (list(first))
            @if !others.is_empty() { details { summary { (counted(others.len(), "more line")) } (list(others)) } }
        }
    }
}

fn line(line: &LineReport) -> Markup {
    let start = |all: &[String]| match all.len().checked_sub(CHOICES_SHOWN) {
        Some(more @ 2..) => [&all[..CHOICES_SHOWN], &[format!("{more} more")]].concat(),
        _ => all.to_vec(),
    };
    let mut short = line.clone();
    (short.gives, short.takes) = (start(&line.gives), start(&line.takes));
    html! {
        @if short == *line { (name(&line.words())) } @else { details { summary { (name(&short.words())) } p.small { (name(&line.words())) } } }
        @if !line.unlisted.is_empty() { p.small.muted { "The list no longer has " (name(&listed(start(&line.unlisted)))) " here." } }
    }
}

fn handovers(part: &Part) -> Markup {
    let row = |verb: &str, word: &str, it: &Handover| {
        html! { li { "You " (verb) " " strong { (name(&it.what)) } @if let Some(with) = &it.with { " " (word) " " (user(with)) } } }
    };
    html! {
        ul.lines { @for it in &part.gave { (row("gave", "to", it)) } @for it in &part.got { (row("got", "from", it)) } }
        @if part.is_incomplete { p.muted { "This server lacks some of the vault's history, so that may not be all." } }
    }
}

fn badge(state: Participation, is_settled: bool) -> Markup {
    match state {
        Participation::Traded => html! { span.badge.good { "has traded" } },
        _ if is_settled => html! { span.badge { "didn't trade" } },
        Participation::Joined => html! { span.badge.good { "joined" } },
        Participation::Partial => html! { span.badge.open { "joined in part" } },
        _ => html! { span.badge { "not in" } },
    }
}

fn gaps(participant: &Participant) -> String {
    format!("{} {}", participant.user, listed(participant.missing.iter().map(ToString::to_string)))
}

fn everyone(participants: &[Participant], is_settled: bool, paging: &Paging) -> Markup {
    let counts = |it: &&Participant| {
        if is_settled { it.state == Participation::Traded } else { it.state != Participation::Absent }
    };
    html! {
        section #participants.panel {
            h2 { (participants.iter().filter(counts).count()) " of " (counted(participants.len(), "participant")) @if is_settled { " traded" } @else { " in" } }
            ul.rows {
                @for it in paging.of(participants) {
                    li { span.grow { @if is_settled { (name(&it.user)) } @else { (name(&gaps(it))) } } (badge(it.state, is_settled)) }
                }
            }
            (paging.links(participants.len(), "/trade", &[]))
        }
    }
}

/// Many are folded away, unless a standing rule will offer one of them.
fn items(verb: &str, custody: &Custody, viewer: &Viewer) -> Markup {
    html! {
        @match custody.tokens.len() {
            0 => {},
            count if count <= CHOICES_SHOWN || !custody.rules.is_empty() => { p { (verb) ":" } (custody.preview(viewer)) },
            count => details { summary { (verb) " " (counted(count, "item")) } (custody.preview(viewer)) },
        }
    }
}

impl Shown for Joined {
    fn preview(&self, viewer: &Viewer) -> Markup {
        html! {
            (lines("You sign", "Each line is used at most once. You give:", &self.lines))
            (lines("You take back", "These are no longer used:", &self.removed_lines))
            p { "Only " (user(&self.moderator)) " can use your lines, and only until " (self.until.as_deref().unwrap_or_default()) "." }
            (items("You withdraw", &self.withdrawn, viewer))
            (items("You deposit", &self.deposited, viewer))
            @if let Some(money) = &self.money { p { "You deposit " (name(money)) "." } }
        }
    }
}

impl Shown for Left {
    fn preview(&self, viewer: &Viewer) -> Markup {
        html! {
            @if !self.removed.is_empty() { p { "This removes " (counted(self.removed.len(), "rule")) "." } }
            (items("You withdraw", &self.withdrawn, viewer))
            @if let Some(money) = &self.money { p { "You withdraw " (name(money)) "." } }
            @if let Some(money) = &self.money_kept { p { "The rest of your balance, " (name(money)) ", stays in the vault." } }
        }
    }
}
