//! What a player can leave open for a card, a token or a set.

use maud::{Markup, html};
use muac::catalog::Royalty;
use muac::flow::UserStatus;
use muac::prover::text::printable;
use muac::report::{QuoteReport, WishReport, WishState};

use crate::server::action::Action;
use crate::server::page::parts::{self, Visit, money, name, picture};

/// What the terms are about.
#[derive(Default)]
pub struct Subject<'s> {
    /// A card, a token or a set.
    pub resource: &'s str,
    /// Whether it is a kind of card, of which a holder may want another copy.
    pub has_copies: bool,
    pub highest_bid: Option<&'s QuoteReport>,
    pub royalty: Option<Royalty>,
}

/// The player's open terms for the subject, and new ones: a wish, a bid and a sale.
///
/// `outside` has further tokens that the player could give, which would be deposited first.
pub fn panel(visit: &Visit, subject: &Subject<'_>, status: &UserStatus, outside: &[String]) -> Markup {
    let (&Subject { resource: card, has_copies, highest_bid, royalty }, viewer) = (subject, &visit.viewer);
    let is_about_it = |wish: &&WishReport| wish.want.iter().chain(&wish.gives).chain(&wish.with).any(|it| it == card);
    let open: Vec<_> = status.wishes.iter().filter(|it| it.state == WishState::Open).filter(is_about_it).collect();
    let has_sale = open.iter().any(|it| it.price.is_some() && it.gives.iter().any(|it| it == card));
    let has_bid = open.iter().any(|it| it.pay.is_some() && it.want.iter().any(|it| it == card));
    let is_own = status.holds.contains_key(card)
        || outside.iter().any(|it| it == card)
        || status.outside.as_ref().is_some_and(|it| it.contains_key(card));
    let may_want = !is_own || has_copies;
    let (want, gives, with) = (vec![card.to_owned()], Vec::new(), Vec::new());
    let wish = Action::Wish { want, gives, pay: None, with, adds: None, asks: None, only_for: None };
    let sale = Action::Sell { card: card.to_owned(), price: String::new(), no_royalty: false };
    let accept = Action::AcceptBid { card: card.to_owned(), no_royalty: false };
    html! {
        section #terms.panel {
            h2 { "Name your own terms" }
            p.muted { "Anyone can then meet them later, once, without asking you again." }
            @if !open.is_empty() { ul.rows.own { @for wish in &open { (viewer.wish_row(wish, status)) } } }
            @if let Some(bid) = highest_bid.filter(|_| is_own) {
                form #best-bid.notice.open.inline data-action=(accept.json()) data-title="Accept the bid" {
                    span.grow { (viewer.does(&bid.user, "bid")) " " (money(&bid.amount)) " for it." }
                    button #accept.button { "Accept the bid" }
                }
                (viewer.royalty_choice("best-bid", royalty))
            }
            @if let Some(balance) = &status.money {
                div.fields {
                    @if may_want { (parts::amount_form(&wish, "pay", "Your bid", balance.symbol(), if has_bid { "Bid for another" } else { "Bid" })) }
                    @if is_own { (parts::amount_form(&sale, "price", "Your price", balance.symbol(), if has_sale { "Sell another" } else { "Sell" })) }
                }
                @if is_own { (viewer.royalty_choice("your-price-form", royalty)) }
            }
            @if may_want { (wish_form(visit, card, &wish, status, outside)) } @else { p.muted { "To swap it, open the token or the collection that you want for it." } }
        }
    }
}

fn wish_form(visit: &Visit, card: &str, wish: &Action, status: &UserStatus, tokens: &[String]) -> Markup {
    let viewer = &visit.viewer;
    let marks =
        visit.player.and_then(|player| visit.app.follower.read(|it| it.marked_by(player)).ok()).unwrap_or_default();
    let inside = viewer.in_order(&status.holds).into_iter().map(|(card, _)| card);
    let outside = viewer.in_order(status.outside.iter().flatten()).into_iter().map(|(card, _)| card);
    let mut choices: Vec<&str> = inside.chain(outside.filter(|&it| !status.holds.contains_key(it))).collect();
    choices.extend(tokens.iter().map(String::as_str));
    choices.retain(|&choice| choice != card);
    if choices.is_empty() {
        return html! { p.muted { "A wish needs a card of yours to give, and you have no other." } };
    }
    html! {
        form #wish-form data-action=(wish.json()) data-title="Make a wish" {
            fieldset {
                legend.muted { "Pick cards of yours to give for it." }
                div.chips.many {
                    @for choice in choices {
                        label.chip.choice id={ "give-" (hex::encode(choice)) } {
                            input type="checkbox" name="gives" value=(choice);
                            (picture(choice)) span { (name(&viewer.title(choice))) @if !status.holds.contains_key(choice) { span.muted { " (to deposit)" } } }
                        }
                    }
                }
            }
            div.fields {
                label { "Of those, give" select name="together" { option value="" { "Just one" } option value="yes" { "All together" } } }
                @if let Some(balance) = &status.money {
                    label { "You add, in " (printable(balance.symbol())) input #adds name="adds" inputmode="decimal" autocomplete="off"; }
                    label { "Or they add, in " (printable(balance.symbol())) input #asks name="asks" inputmode="decimal" autocomplete="off"; }
                }
                @if !marks.is_empty() {
                    label {
                        "For whom"
                        select name="only_for" {
                            option value="" { "Anyone" }
                            @for predicate in marks.keys() { option value=(predicate) { "Only those whom I mark “" (printable(predicate)) "”" } }
                        }
                    }
                }
            }
            button.button.quiet #wish { "Wish for it" }
        }
    }
}
