//! Rules that parse are valid, and mean the same after printing and after formatting.

#![no_main]

use muac_prover::text::Source;
use muac_prover::{Market, Vocabulary, format_rules, full_normal_form};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(source) = Source::decode("rules", bytes.to_vec()) else { return };
    let mut market = Market::default();
    let Ok((rules, _)) = market.parse_full_rules(&source, None, Vocabulary::Open, 1 << 40) else { return };
    assert!(rules.iter().all(|rule| rule.validate().is_ok() && !market.full_rule_in_words(None, rule).is_empty()));
    assert!(rules.iter().map(full_normal_form).all(|form| form.validate().is_ok() && full_normal_form(&form) == form));
    let printed: String = rules.iter().map(|rule| market.full_rule_text(rule) + "\n").collect();
    let formatted = format_rules(&source).expect("what parses can be formatted");
    assert_eq!(format_rules(&Source::new("formatted", &formatted)).as_ref(), Ok(&formatted));
    for text in [printed, formatted] {
        assert_eq!(
            market
                .parse_full_rules(&Source::new("again", text), None, Vocabulary::Open, 0)
                .map(|(rules, _)| rules)
                .as_ref(),
            Ok(&rules)
        );
    }
});
