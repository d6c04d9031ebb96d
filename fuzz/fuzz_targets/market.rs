//! A market file is read without a panic, as the `toml` crate reads it, and survives printing and formatting.

#![no_main]

use muac_prover::text::{Source, canonical};
use muac_prover::{Market, format_market};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(source) = Source::decode("market", bytes.to_vec()) else { return };
    let _ = Market::check(&source, 1 << 40);
    let Ok(market) = Market::parse(&source) else { return };
    let printed = market.to_toml();
    let formatted = format_market(&source).expect("what parses can be formatted");
    for text in [&printed, &formatted] {
        assert_eq!(Market::parse(&Source::new("again", text)).map(|market| market.to_toml()).as_ref(), Ok(&printed));
    }
    assert!(toml::de::DeTable::parse(&printed).is_ok());

    // Beyond TOML, muac takes only keys with accents and no quotes.
    let Ok(tree) = toml::de::DeTable::parse(source.text()) else { return assert!(!source.text().is_ascii()) };
    for (name, user) in tree.get_ref().get("users").and_then(|users| users.get_ref().as_table()).into_iter().flatten() {
        if let Some(money) = user.get_ref().get("money").and_then(|money| money.get_ref().as_float()) {
            let balance = market.user(&canonical(name.get_ref())).map(|user| market.balance(user));
            assert_eq!(balance, market.currency().parse(money.as_str()).ok());
        }
        for (resource, count) in
            user.get_ref().get("holds").and_then(|holds| holds.get_ref().as_table()).into_iter().flatten()
        {
            let held = market.user(&canonical(name.get_ref())).zip(market.resource(&canonical(resource.get_ref())));
            let count =
                count.get_ref().as_integer().and_then(|count| i64::from_str_radix(count.as_str(), count.radix()).ok());
            assert_eq!(held.map(|(user, resource)| market.holding(user, resource).into()), count);
        }
    }
});
