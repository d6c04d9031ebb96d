//! Amounts and `by` in rules and in market files.

#![allow(clippy::unwrap_used, reason = "its helpers are part of the tests")]

mod support;

use muac_prover::text::Source;
use muac_prover::{
    Amount, AmountError, Currency, FullRule, Market, UserId, Vocabulary, format_rules, full_normal_form, trade_rule,
};
use support::{NOW, market};

fn game() -> Market {
    market(
        "currency = { decimals = 2, symbol = 'GOLD' }
         users.me = { money = 20, holds = { pin = 1, sword = 1, '$20' = 1 } }
         users.bob = { money = 90, rules = 'Gives(Me, $60, u) :- Gives(v, sword, Me)' }",
    )
}

/// The one rule and its warnings, or else the errors.
fn read(text: &str) -> Result<(FullRule<UserId>, String), String> {
    let mut market = game();
    let read = market.parse_full_rules(&Source::new("rules", text), market.user("me"), Vocabulary::Closed, NOW);
    read.map(|(mut rules, warnings)| (rules.remove(0), warnings.to_string())).map_err(|errors| errors.to_string())
}

#[test]
fn an_amount_is_read_exactly_or_refused() {
    use AmountError::*;
    let cents = Currency::new(2, "").unwrap();
    for (text, amount) in
        [("12.50", 1250), ("$12.5", 1250), ("012.500000", 1250), (".5", 50), ("0", 0), ("100", 10_000)]
    {
        assert_eq!(cents.parse(text), Ok(amount));
        assert_eq!(cents.parse(&cents.number(amount)), Ok(amount));
    }
    let faults = [
        ("1.005", TooManyDecimals(2)),
        ("-1", Sign),
        ("+1", Sign),
        ("1e3", Exponent),
        ("1,000", Comma),
        ("1,5", Comma),
    ];
    for (text, fault) in faults
        .into_iter()
        .chain(["", "$", ".", "1.", "1.2.3", "1 0", "1_0", "١", "inf", "0x1"].map(|it| (it, NotANumber)))
    {
        assert_eq!(cents.parse(text), Err(fault), "{text}");
    }
    for decimals in [0, 18, 38] {
        let currency = Currency::new(decimals, "").unwrap();
        let most = currency.number(Amount::MAX);
        assert_eq!([currency.parse(&most), currency.parse(&format!("1{most}"))], [Ok(Amount::MAX), Err(TooLarge)]);
    }
    assert_eq!(Currency::new(39, ""), None);
}

#[test]
fn rules_print_as_they_parse_and_read_as_sentences() {
    for (text, words) in [
        ("Gives(Me, pin, u) :- Gives(v, $12.5, Me)", "You give 1 pin to anyone if anyone gives you 12.5 GOLD."),
        (
            "Gives(Me, 2 pin | $20, u) :- Gives(v, \"$20\" | $1 | $2, Me) limit 1 by @bob",
            "You give either 2 pin or up to 20 GOLD to anyone if anyone gives you either 1 $20, 1 GOLD or 2 GOLD, \
             provided that bob signs the exchange, at most 1 time.",
        ),
    ] {
        let rule = read(text).unwrap().0;
        assert_eq!((rule.validate(), &game().full_rule_text(&rule)[..]), (Ok(()), text));
        assert_eq!(game().full_rule_in_words(None, &rule), words);
        assert_eq!(format_rules(&Source::new("rules", text.replace(", ", ","))).unwrap().trim(), text);
    }
    let [pin, sword] = ["pin", "sword"].map(|it| vec![game().resource(it).unwrap()]);
    assert_eq!(
        trade_rule(pin, Some(500), sword, None),
        read("Gives(Me, $5 | pin, u) :- Gives(v, sword, Me) limit 1").unwrap().0
    );
}

#[test]
fn a_normal_form_keeps_each_amount_with_its_atom() {
    let form = |prices| full_normal_form(&read(&format!("Gives(Me, pin, u) :- {prices} by @bob")).unwrap().0);
    assert_eq!(form("Gives(v, $2, @bob) Gives(w, $1, Me)"), form("Gives(v, $1, Me) Gives(w, $2, @bob)"));
    assert_ne!(form("Gives(v, $2, @bob) Gives(w, $1, Me)"), form("Gives(v, $1, @bob) Gives(w, $2, Me)"));
    assert_eq!(form("Gives(v, $2, Me) Gives(w, sword | $1, Me)").validate(), Ok(()));
}

#[test]
fn each_slip_has_its_error() {
    let eaten = ["", "0", "2.50", ".5", "sword | "].map(|price| (price, "a shell may have eaten"));
    let slips = [
        ("$1.005", "at most 2 decimals"),
        ("$-1", "no sign"),
        ("$1e3", "no exponent"),
        ("$1,000", "no comma"),
        ("$0", "above 0"),
        ("3 $5", "takes no count"),
        ("$gem", "double quotes"),
    ];
    for (price, error) in slips.into_iter().chain(eaten) {
        let errors = read(&format!("Gives(Me, pin, u) :- Gives(v, {price}, Me)")).unwrap_err();
        assert!(errors.contains(error), "{errors}");
    }
    for (text, error) in [
        ("Gives(Me, $1, u) :- Gives(v, $2, Me)", "must name a card"),
        ("Gives(Me, pin, u) :- by bob", "`@name` after `by`"),
        ("Gives(Me, pin, u) :- by @bob limit 1", "out of order"),
    ] {
        assert!(read(text).unwrap_err().contains(error), "{text}");
    }
}

#[test]
fn a_reader_of_the_older_language_refuses_what_it_would_lose() {
    for text in ["Gives(Me, pin, u) :- Gives(v, sword | $5, Me)", "Gives(Me, pin, u) :- Gives(v, sword, Me) by @bob"] {
        let source = Source::new("rules", text);
        assert!(game().parse_choice_rules(&source, None, Vocabulary::Open, NOW).is_err());
        assert!(game().parse_rules(&source, None, Vocabulary::Open, NOW).is_err());
        assert!(game().parse_rules_with_names(&source, None, NOW).is_err());
        assert!(game().parse_full_rules_with_names(&source, None, NOW).is_ok());
    }
}

#[test]
fn risky_asks_and_bids_get_a_warning() {
    for (text, warning) in [
        ("Gives(Me, $20, u) :- Gives(v, pin, Me)", Some("has no limit")),
        ("Gives(Me, $20.01, u) :- Gives(v, pin, Me) limit 1", Some("20 GOLD doesn't cover")),
        ("Gives(Me, $20, u) :- Gives(v, pin, Me) limit 1", None),
        ("Gives(Me, sword, u) :- Gives(v, $30, Me)", Some("a bid of 60 GOLD stands")),
        ("Gives(Me, sword, u) :- Gives(v, $31, Me)", None),
    ] {
        let warnings = read(text).unwrap().1;
        assert!(warning.map_or(warnings.is_empty(), |it| warnings.contains(it)), "{text}: {warnings}");
    }
}

#[test]
fn a_balance_never_passes_through_floating_point() {
    let balance = |text: &str| Market::parse(&Source::new("market", text)).map(|it| it.balance(it.user("a").unwrap()));
    assert_eq!(balance("users.a.money = 1_000_000.000000000000000001"), Ok(10_u128.pow(24) + 1));
    assert_eq!(balance("users.a.money = 100000000000000000000\n[currency]\ndecimals = 1"), Ok(10_u128.pow(21)));
    assert_eq!(balance("users.a.money = '0.1'"), Ok(10_u128.pow(17)));
    for slip in [
        "-1",
        "1e3",
        "0x10",
        "nan",
        "true",
        "[1]",
        "'1,5'",
        "0.1\ncurrency.decimals = 0",
        "1\ncurrency.decimals = 39",
        "3e38",
        "1\nusers.a.money = 1",
    ] {
        assert!(balance(&format!("users.a.money = {slip}")).is_err(), "{slip}");
    }
    assert!(balance("users.a.money = 200000000000000000000\nusers.b.money = 200000000000000000000").is_err());
}

#[test]
fn converting_keeps_every_amount_or_changes_nothing() {
    let mut market = market("users.a = { money = 3, rules = 'Gives(Me, pin, u) :- Gives(v, $0.25, Me)' }");
    let before = market.to_toml();
    assert_eq!(market.convert(Currency::new(1, "").unwrap()), Err(AmountError::TooManyDecimals(1)));
    assert_eq!(market.to_toml(), before);
    market.convert(Currency::new(2, "").unwrap()).unwrap();
    assert!(market.to_toml().contains("$0.25") && market.balance(market.user("a").unwrap()) == 300);
}

#[test]
fn the_manuals_examples_read_without_a_warning() {
    let page = include_str!("../../docs/language.md");
    let rules = page.split_once("## Money").and_then(|it| it.1.split_once("```text")?.1.split_once("```")).unwrap().0;
    let (rules, warnings) = market(support::CARD_GAME)
        .parse_full_rules(&Source::new("rules", rules), None, Vocabulary::Closed, NOW)
        .unwrap();
    assert_eq!((rules.len(), warnings.list), (3, vec![]));
}

#[test]
fn a_typed_rule_takes_titles_and_amounts_with_their_symbol() {
    let titled = |title: &str| match title {
        "Silver Pin" | "7 Pins (rare)" => Some("pin".to_owned()),
        "Twenty" => Some("$20".to_owned()),
        _ => None,
    };
    let rule = |choices: &str| format!("Gives(Me, sword, u) :- Gives(v, {choices}, Me) with f(Silver, Pin) // 5 GOLD");
    for (typed, meant) in [
        ("Silver Pin", "pin"),
        (r#"2 "Silver Pin" | Twenty | 12.50 gold"#, r#"2 pin | "$20" | $12.50"#),
        ("7 Pins (rare)", "pin"),
        ("3 7 Pins (rare)", "3 pin"),
        ("$5 GOLD", "$5"),
        ("5GOLD", "$5"),
        (r#"2 pin | $20 | "$20""#, r#"2 pin | $20 | "$20""#),
        ("Golden Pin", "Golden Pin"),
    ] {
        assert_eq!(game().respell(&rule(typed), titled), rule(meant));
    }
}

#[test]
fn a_title_or_a_symbol_in_a_file_is_told_what_to_write() {
    for (price, help) in
        [("5 GOLD", "write `$5`"), ("2.5 GOLD", "write `$2.5`"), ("Silver Pin", "between double quotes")]
    {
        let error = read(&format!("Gives(Me, sword, u) :- Gives(v, {price}, Me)")).unwrap_err();
        assert!(error.contains(help), "{error}");
    }
}
