//! One stranger with odd rules beside an ordinary market, and the markets that the prover once found hard.

use std::time::Duration;

use muac_prover::text::Source;
use muac_prover::{ClearingTerms, Market, Prover};

use crate::support::strangers::{forms, random_rules, swappers, with_stranger};
use crate::tally::Tally;
use crate::{Case, NEVER, Result, markets, outside, prepare, timed};

/// What is proved within the first of these without the stranger should be proved within the second beside them.
const QUICK: Duration = Duration::from_millis(100);
const PATIENT: Duration = Duration::from_secs(1);
/// The requests of each market, the cards that the stranger's rules name, and their rules that never apply.
const REQUESTS: usize = 12;
const CARDS: usize = 300;
const IDLE_RULES: usize = 91_000;

pub fn parse(text: &str) -> Result<Market> {
    Ok(Market::parse(&Source::new("market", text))?)
}

fn trades(market: &Market) -> Result<usize> {
    Ok(Prover::new(market, 0).clear(&ClearingTerms::default(), &NEVER)?.trades())
}

/// Each form of rule beside plain swaps, a bazaar and shops.
pub fn beside_markets() -> Result<()> {
    let (text, wishes) = swappers(2_000, 400, 1);
    let cases = wishes.into_iter().map(|(user, card)| Case { user, wants: vec![card], ..Case::default() });
    let generated = |kind, users| markets::generate(kind, users, 1).ok_or("no such kind of market");
    let markets = [
        ("2,000 swappers", (text, cases.take(REQUESTS).collect())),
        ("a bazaar of 300", generated("bazaar", 300)?),
        ("300 shops", generated("shops", 300)?),
    ];
    let mut strangers = forms(CARDS, IDLE_RULES);
    strangers.extend((1..=3).map(|seed| ("ten random rules", random_rules(CARDS, 10, seed))));
    for (name, (text, cases)) in markets {
        let alone = parse(&with_stranger(&text, ""))?;
        let (prover, mut quick) = (Prover::new(&alone, 0), Vec::new());
        for case in cases.iter().step_by(cases.len() / REQUESTS) {
            quick.extend((Tally::of(&prover, [case], QUICK)?.proved == 1).then_some(case));
        }
        println!(
            "{name}: {} requests are proved in {QUICK:?}, and a clearing has {} trades",
            quick.len(),
            trades(&alone)?
        );
        for (form, rules) in &strangers {
            let market = parse(&with_stranger(&text, rules))?;
            let tally = Tally::of(&Prover::new(&market, 0), quick.iter().copied(), PATIENT)?;
            println!("  beside {form}: {} trades; {tally}", trades(&market)?);
        }
    }
    Ok(())
}

pub fn load(name: &str) -> Result<(Market, Vec<Case>)> {
    let (file, cases) = prepare(name)?;
    let market = parse(&std::fs::read_to_string(&file)?)?;
    std::fs::remove_file(file)?;
    Ok((market, cases))
}

fn six_users() -> Result<(Market, Vec<Case>)> {
    let case = Case { user: "dee".into(), wants: vec!["axe".into()], pay: Some("15".into()), ..Case::default() };
    Ok((parse(include_str!("../../tests/markets/six-users.toml"))?, vec![case]))
}

/// Markets on which one method or another has broken down.
pub fn hard_markets() -> Result<()> {
    let mut rows = vec![("six users".to_owned(), six_users()?)];
    let shops = (2..=4).map(|seed| format!("shops:1000:{seed}"));
    for name in outside::find("houses/houses-10000.toml.gz").into_iter().chain(shops) {
        rows.push((name.rsplit('/').next().unwrap_or_default().to_owned(), load(&name)?));
    }
    for (name, (market, cases)) in rows {
        println!("{name}, within {PATIENT:?}: {}", Tally::of(&Prover::new(&market, 0), &cases, PATIENT)?);
    }
    let market = parse(&swappers(40_000, 3_000, 1).0)?;
    let (time, clearing) = timed(|| Prover::new(&market, 0).clear(&ClearingTerms::default(), &NEVER));
    let clearing = clearing?;
    println!("40,000 swappers: {} trades of at most {}, in {time:.1?}", clearing.trades(), clearing.at_most);
    Ok(())
}
