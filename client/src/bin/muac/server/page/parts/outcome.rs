//! What a player is told once an action is done.

use muac::flow::{Custody, Meeting, Wished};
use muac::report::Settlement;

use super::viewer::Viewer;
use crate::server::action::Acted;

const TOO_LATE: &str = "This came too late: an exchange had used it first. You find that under Activity";

impl Viewer {
    pub fn outcome(&self, acted: &Acted) -> String {
        let with_failures = |words: String, custody: &Custody| [words, custody.failures.join(", and ")].join(". ");
        match acted {
            Acted::Exchanged(exchange) => traded(self, exchange),
            Acted::Deposited(custody) => format!("Deposited {}", self.custody(custody)),
            Acted::Withdrew(custody) => with_failures(format!("Withdrew {}", self.custody(custody)), custody),
            Acted::Wished(report) => wished(self, report),
            Acted::AddedRule => "Your rule stands".into(),
            Acted::RemovedRule => "It is removed".into(),
            Acted::TookBack(report) if report.too_late.is_empty() => "It is taken back".into(),
            Acted::TookBack(_) => TOO_LATE.into(),
            Acted::Joined => "You have joined the trade".into(),
            Acted::Left(report) => with_failures("You have left the trade".into(), &report.withdrawn),
            Acted::Listed => "They are on sale".into(),
            Acted::Marked => "It is noted".into(),
            Acted::Revoked => "The approval is taken back".into(),
        }
    }
}

fn traded(viewer: &Viewer, Settlement { deal, .. }: &Settlement) -> String {
    let net = &deal.net;
    let (gave, got) = (viewer.goods(&net.gives, net.pays.as_ref()), viewer.goods(&net.gets, net.earns.as_ref()));
    let mut words = format!("Done. You gave {gave} and got {got}.");
    for it in &deal.transfers {
        if let Some((moved, shown)) = it.token.as_ref().zip(it.instead_of.as_ref()) {
            let (card, moved, shown) = (viewer.title(&it.resource), moved.words(), shown.words());
            words += &format!(" Another copy of {card} has moved: {moved}, and not {shown}.");
        }
    }
    words
}

fn wished(viewer: &Viewer, wished: &Wished) -> String {
    let (kind, terms) = (wished.wish.kind(), viewer.wish_words(&wished.wish));
    let mut words = match (&wished.meeting, &wished.exchange) {
        (Meeting::Settled, Some(exchange)) => traded(viewer, exchange),
        (Meeting::Failed { cause, consequences }, _) => {
            format!("Your {kind} is open: {terms}. Meeting it at once failed: {cause}. {consequences}")
        }
        _ => format!("Your {kind} is open: {terms}."),
    };
    if !wished.too_late.is_empty() {
        words +=
            &format!(" The change came too late: an exchange had met your old {kind} first, so this is a further one.");
    }
    words
}
