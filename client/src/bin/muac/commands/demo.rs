//! `muac demo`.

use muac::flow::{self, Demo, Status};
use muac::report::amounts;

use crate::failure::Outcome;
use crate::render::exchange;
use crate::text::{BAD, BOLD, GOOD, Text};
use crate::ui::Ui;

pub async fn run(ui: &Ui) -> Outcome {
    let demo = flow::demo().await?;
    Ok(ui.result(&demo, || story(&demo, ui.shows_rule_text)))
}

fn story(
    Demo { deal, weight, refused, token, owner, deployed, states: [before, after], .. }: &Demo,
    with_rule_text: bool,
) -> Text {
    let step = |text: Text, number: usize, title: &str| text.line("").styled(BOLD, format!("{number}. "), title);
    let text = Text::default()
        .styled(BOLD, "1. ", "The operator deploys two contracts on pallet-contracts, in this process.")
        .line(format!("  vault  {}", deployed.vault))
        .lines(deployed.cards.map(|cards| format!("  cards  {cards}")));
    let text =
        step(text, 2, "It mints the cards. The players deposit them, and set their rules.").then(holdings(before));
    let text = step(text, 3, "alice asks for a heavy_weapon, which no swap between two can get her.")
        .then(exchange::deal(deal, with_rule_text));
    let text = step(text, 4, "First she tries an unfair proposal: two heavy weapons for one payment.").styled(
        BAD,
        "  Refused by the contract: ",
        refused,
    );
    let settled = format!("with {:.1} ms of weight.", weight.ref_time as f64 / 1e9);
    let text = step(text, 5, "She submits the fair one, and the contract checks its proof.")
        .styled(GOOD, "  Settled ", settled)
        .then(holdings(after));
    let verdict =
        format!("  The collection names {} as the owner of token {token}.", owner.as_deref().unwrap_or("nobody"));
    step(text, 6, "She withdraws her heavy_weapon.").styled(GOOD, verdict, "")
}

fn holdings(status: &Status) -> Text {
    let rows =
        status.users.iter().map(|(name, user)| [name.clone(), amounts(&user.holds), user.rules.len().to_string()]);
    Text::default().table(["player", "holds", "rules"], rows)
}
