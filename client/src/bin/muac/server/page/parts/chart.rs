//! A small chart of a card's past prices.

use maud::{Markup, html};
use muac::activity::Sale;
use muac::prover::text::counted;

use super::viewer::money;

const WIDTH: f64 = 240.0;
const HEIGHT: f64 = 72.0;
/// Room for the dots at the edges.
const MARGIN: f64 = 6.0;

/// The sales stand at equal distances, oldest first, each with its price for one copy.
pub fn chart(sales: &[Sale]) -> Markup {
    let each_copy = |sale: &Sale| sale.price.with_amount(sale.price.amount() / u128::from(sale.copies));
    let prices = || sales.iter().map(each_copy);
    let (Some(low), Some(high), Some(last)) =
        (prices().min_by_key(|it| it.amount()), prices().max_by_key(|it| it.amount()), sales.last())
    else {
        return html! { p.muted.small { "It hasn't been sold for money yet." } };
    };
    let share = |part: f64, whole: f64| if whole > 0.0 { part / whole } else { 0.5 };
    let point = |(position, sale): (usize, &Sale)| {
        let rise = share((each_copy(sale).amount() - low.amount()) as f64, (high.amount() - low.amount()) as f64);
        let x = MARGIN + (WIDTH - 2.0 * MARGIN) * share(position as f64, (sales.len() - 1) as f64);
        (format!("{x:.1}"), format!("{:.1}", HEIGHT - MARGIN - (HEIGHT - 2.0 * MARGIN) * rise))
    };
    let points: Vec<(String, String)> = sales.iter().enumerate().map(point).collect();
    let summary = format!("{}, from {low} to {high}", counted(sales.len(), "sale"));
    html! {
        svg.chart viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } role="img" aria-label=(summary) {
            polyline points={ @for (x, y) in &points { (x) "," (y) " " } } {}
            @for ((x, y), sale) in points.iter().zip(sales) { circle cx=(x) cy=(y) r="3" { title { (each_copy(sale).to_string()) ", " (sale.time) } } }
        }
        p.muted.small { "Last sold for " (money(&last.price)) @if last.copies > 1 { ", for " (last.copies) " copies" } ". " (summary) "." }
    }
}
