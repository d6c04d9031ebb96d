//! `muac wish` and `muac sell`.

use std::sync::Arc;

use async_trait::async_trait;
use muac::catalog::{Catalog, Royalties};
use muac::flow::{BestBid, Custody, Desk, Meeting, RuleEdit, Sold, Watch, WishTerms, Wished, Wishing};
use muac::plan::Agreement;
use muac::report::{RuleReport, Settlement};
use muac::{Error, Game, Snapshot};

use super::rules::{PASS_REPLACE, Replacing, change, warn_too_late};
use super::{custody, request};
use crate::args;
use crate::failure::Outcome;
use crate::render::status;
use crate::session::{Asks, Question, Session};
use crate::text::{BAD, BOLD, GOOD, Text, styled, text};
use crate::ui::Ui;
use crate::watching::Watching;

struct AtTerminal<'t> {
    session: &'t Session<'t>,
    game: &'t Game,
    replacing: Replacing<'t>,
}

#[async_trait(?Send)]
impl Desk for AtTerminal<'_> {
    async fn snapshot(&self) -> Result<Arc<Snapshot>, Error> {
        Ok(self.session.snapshot(self.game).await?.into())
    }

    fn replaces(&self, wished: &Wished) -> bool {
        self.replacing.is_accepted(&wished.cheaper, &wished.others)
    }

    fn stands(&self, Wished { wish, too_late, .. }: &Wished) {
        let done = match (&wish.price, &wish.pay) {
            (Some(_), _) => "On sale. ",
            (None, Some(_)) => "Bid. ",
            (None, None) => "Wished. ",
        };
        let cancel = self.session.global.flags().option("--cancel", [wish.id.to_string()]).of("wish");
        warn_too_late(self.session.ui, too_late);
        self.session.ui.show(&styled(GOOD, done, "To take it back:").verbatim([format!("  {cancel}")]));
    }

    fn watch(&self, search: &mut dyn FnMut(Watch<'_>)) {
        Watching::new(self.session.ui, "Searching").run(search);
    }
}

pub async fn wish(session: &Session<'_>, arguments: args::Wish) -> Outcome {
    if let Some(id) = arguments.cancel {
        return change(session, &RuleEdit::Remove(vec![id])).await;
    }
    let question = if arguments.pay.is_some() { "Make this bid?" } else { "Make this wish?" };
    let mut terms = WishTerms::default();
    (terms.want, terms.gives, terms.pay) = (arguments.any.after(&arguments.wants), arguments.gives, arguments.pay);
    (terms.times, terms.royalties) = (arguments.times, royalties(session.ui, &arguments.any)?);
    make(session, terms, question, &arguments.standing).await
}

pub async fn sell(session: &Session<'_>, arguments: args::Sale) -> Outcome {
    let mut royalties = royalties(session.ui, &arguments.any)?;
    if arguments.no_royalty {
        royalties = royalties.declined_by(session.signer().await?.account());
    }
    if arguments.to_best_bid {
        return sell_to_best_bid(session, arguments.card, royalties, &arguments.standing).await;
    }
    let mut terms = WishTerms::default();
    terms.royalties = royalties;
    (terms.want, terms.gives, terms.price) =
        (arguments.any.after(&arguments.takes), vec![arguments.card], arguments.price);
    make(session, terms, "Put it up for sale?", &arguments.standing).await
}

/// Those of the catalog, if one is given. A file that it leaves out may be one that names a royalty.
fn royalties(ui: &Ui, any: &args::Any) -> Outcome<Royalties> {
    let catalog = any.catalog.as_deref().map(Catalog::open).transpose()?.unwrap_or_default();
    ui.warn_all(&catalog.warnings);
    Ok(catalog.royalties)
}

async fn make(session: &Session<'_>, mut terms: WishTerms, question: &str, arguments: &args::Standing) -> Outcome {
    let (ui, game, signer) = (session.ui, session.game().await?, session.signer().await?);
    (terms.until, terms.replaces, terms.only_for) = (arguments.until, arguments.replace, arguments.only_for.clone());
    let desk = AtTerminal { session, game: &game, replacing: Replacing::new(ui) };
    let preview_wish = |report: &Wished| {
        let who = if report.wish.only_for.is_none() { "Anyone" } else { "They" };
        let once = if report.wish.times.is_none() { " once" } else { "" };
        let words = format!("{}. {who} may meet it{once}, without asking you again.", report.wish.words());
        let text = styled(BOLD, format!("Your {}: ", report.wish.kind()), words)
            .then(besides(ui, &report.deposited, &report.replaced))
            .then(status::offering("what this brings you", &report.offered_by, ui.shows_rule_text));
        ui.present(&text);
        desk.replacing.warn(&report.cheaper, &report.others, PASS_REPLACE);
        Ok(())
    };
    let preview_exchange = |report: &Settlement| request::show(ui, &report.deal, None, Ui::present);
    let limits = arguments.bounds.wanted(session.global);
    let wishing = Wishing {
        terms: &terms,
        meeting: (!arguments.later).then_some(&limits),
        desk: &desk,
        wish_front: &session.front(Question { words: question, asks: Asks::Always, preview: &preview_wish }),
        exchange_front: &session.front(request::settling(&preview_exchange)),
    };
    let agreement = game.make_wish(wishing, &signer).await.map_err(|halted| session.failure(halted))?;
    if let Agreement::Done(Wished { meeting: Meeting::Failed { cause, consequences }, .. }) = &agreement {
        ui.warn(format!("settling it at once failed: {cause}. {consequences}"));
    }
    Ok(session.conclude(&agreement, outcome))
}

async fn sell_to_best_bid(
    session: &Session<'_>,
    card: String,
    royalties: Royalties,
    arguments: &args::Standing,
) -> Outcome {
    let (ui, game, signer) = (session.ui, session.game().await?, session.signer().await?);
    let mut sale = BestBid::new(card, arguments.bounds.wanted(session.global));
    (sale.replaces, sale.royalties) = (arguments.replace, royalties);
    let preview = |sold: &Sold| {
        request::show(ui, &sold.exchange.deal, None, Ui::present)?;
        ui.present(&besides(ui, &sold.deposited, &sold.replaced));
        Ok(())
    };
    let desk = AtTerminal { session, game: &game, replacing: Replacing::new(ui) };
    let front = session.front(Question { words: "Sell it so?", asks: Asks::Always, preview: &preview });
    let agreement = game.sell_to_best_bid(&sale, &desk, &front, &signer).await.map_err(|it| session.failure(it))?;
    Ok(session.conclude(&agreement, |sold| request::settled(&sold.exchange)))
}

/// What a wish or a sale deposits and takes back.
fn besides(ui: &Ui, deposited: &Custody, replaced: &[RuleReport]) -> Text {
    let mut text = Text::default();
    if !deposited.tokens.is_empty() {
        text = text.line(format!("It deposits {}.", deposited.summary())).then(custody::standing_rules(ui, deposited));
    }
    replaced.iter().fold(text, |text, rule| text.styled(BAD, "remove  ", &rule.words))
}

fn outcome(wished: &Wished) -> Text {
    let kind = wished.wish.kind();
    match (&wished.meeting, &wished.exchange) {
        (Meeting::Settled, Some(exchange)) => request::settled(exchange),
        (Meeting::Declined, _) => text(format!("The {kind} stays open.")),
        (Meeting::None, _) => text("No exchange meets it now. `muac status` shows when one has."),
        (Meeting::Unknown, _) => {
            text("The search found no exchange in its time. `muac status` shows when one has met it.")
        }
        (Meeting::Failed { .. }, _) => text(format!("The {kind} stands. `muac status` shows when it has been met.")),
        _ => Text::default(),
    }
}
