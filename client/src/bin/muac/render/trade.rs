//! A math trade: who has joined, its result, and one participant's part.

use muac::flow::{Handover, Joined, Left, Part, Participant, Participation, TradeResult, TradeSettled};
use muac::prover::text::{counted, listed};
use muac::report::{Movement, short_name};

use crate::text::{BAD, BOLD, GOOD, NOTE, Text, styled, text};

pub fn posted(report: &TradeResult) -> Text {
    Text::default().verbatim(report.results.posted_lines())
}

/// Who is left out and why, what has changed, and how good the result is.
pub fn standing(report: &TradeResult) -> Text {
    let present = report.participants.iter().filter(|it| it.state != Participation::Absent).count();
    let mut text =
        styled(BOLD, "Joined: ", format!("{present} of {}.", counted(report.participants.len(), "participant")));
    if let Some(settlement) = &report.settlement {
        text = styled(GOOD, "The trade is settled. ", settled_when(settlement)).then(text);
    }
    for participant in report.participants.iter().filter(|it| !it.missing.is_empty()) {
        let (style, lead) =
            if participant.state == Participation::Absent { (BAD, "left out  ") } else { (NOTE, "in part   ") };
        text = text.styled(style, lead, gaps(participant));
    }
    let words = |it: &Movement| format!("{} gives {} to {}", it.from, it.resource, it.to);
    if !report.dropped.is_empty() || !report.added.is_empty() {
        text = text.heading("The result has changed:");
        text = report.dropped.iter().fold(text, |text, it| text.styled(BAD, "no longer  ", words(it)));
        text = report.added.iter().fold(text, |text, it| text.styled(GOOD, "now        ", words(it)));
    }
    let earlier = report.cleared.settled.filter(|&count| count > 0 && count < report.cleared.exchanges.len());
    text.line(format!("As far as the vault backs the list: {}", report.cleared.summary()))
        .lines(earlier.map(|count| format!("An earlier run has settled {}.", counted(count, "exchange"))))
}

pub fn settled(report: &TradeResult) -> Text {
    match report.cleared.trades {
        0 => text("There is nothing to settle."),
        trades => styled(
            GOOD,
            "Settled: ",
            format!("{} in {}.", counted(trades, "trade"), counted(report.cleared.exchanges.len(), "exchange")),
        ),
    }
}

fn settled_when(settlement: &TradeSettled) -> String {
    match &settlement.time {
        Some(time) if settlement.is_recent => format!("Its last exchange was at {time}, so more may still follow."),
        Some(time) => format!("Its last exchange was at {time}."),
        None => "The node no longer has its exchanges.".to_owned(),
    }
}

fn gaps(participant: &Participant) -> String {
    format!("{} {}", participant.user, listed(participant.missing.iter().map(ToString::to_string)))
}

fn lines(part: &Part) -> Text {
    let heading = styled(BOLD, format!("{}'s lines. ", part.participant.user), "Each is used at most once. You give:");
    heading.lines(part.lines.iter().map(|line| format!("  {line}")))
}

pub fn joining(report: &Joined) -> Text {
    let mut text = lines(&report.part);
    // For someone who joins again, what differs matters most.
    if report.added.len() < report.part.lines.len() || !report.removed.is_empty() {
        text = report.removed.iter().fold(text, |text, words| text.styled(BAD, "remove  ", words));
        text = report.added.iter().fold(text, |text, words| text.styled(GOOD, "add     ", words));
    }
    let deposits = (!report.deposited.tokens.is_empty())
        .then(|| report.deposited.summary())
        .into_iter()
        .chain(report.money.clone());
    let deposits: Vec<String> = deposits.collect();
    let until = report.until.as_deref().unwrap_or_default();
    text.line(format!("Only {} can settle these lines, and only until {until}.", short_name(&report.moderator)))
        .lines((!deposits.is_empty()).then(|| format!("You deposit {}.", listed(deposits))))
        .lines((!report.withdrawn.tokens.is_empty()).then(|| format!("You withdraw {}.", report.withdrawn.summary())))
}

pub fn leaving(report: &Left) -> Text {
    let taken = (!report.withdrawn.tokens.is_empty())
        .then(|| report.withdrawn.summary())
        .into_iter()
        .chain(report.money.clone());
    let taken: Vec<String> = taken.collect();
    handovers(&report.part)
        .lines((!report.removed.is_empty()).then(|| format!("This removes {}.", counted(report.removed.len(), "rule"))))
        .lines((!taken.is_empty()).then(|| format!("You withdraw {}.", listed(taken))))
        .lines(
            report.money_kept.as_ref().map(|money| format!("The rest of your balance, {money}, stays in the vault.")),
        )
}

/// Where there is nothing to change.
pub fn part(part: &Part) -> Text {
    match &part.settlement {
        Some(settlement) => {
            let (user, has_traded) = (&part.participant.user, part.participant.state == Participation::Traded);
            let result = if has_traded {
                format!("{user}'s part:")
            } else {
                format!("{user} hasn't traded. {}", settled_when(settlement))
            };
            styled(GOOD, "The trade is settled. ", result)
                .then(handovers(part))
                .lines(
                    part.is_incomplete
                        .then_some("The node no longer has all of the history, so this may lack something."),
                )
                .lines(part.can_leave.then_some("--leave withdraws what is yours now."))
        }
        _ if part.lines.is_empty() => text(format!("{} wants nothing that could trade.", part.participant.user)),
        _ => lines(part).line("You have joined, and nothing has changed."),
    }
}

fn handovers(part: &Part) -> Text {
    let words = |verb: &str, word: &str, it: &Handover| {
        let with = it.with.as_deref().map(|name| format!(" {word} {}", short_name(name)));
        format!("  You {verb} {}{}.", it.what, with.unwrap_or_default())
    };
    Text::default()
        .lines(part.gave.iter().map(|it| words("gave", "to", it)))
        .lines(part.got.iter().map(|it| words("got", "from", it)))
}
