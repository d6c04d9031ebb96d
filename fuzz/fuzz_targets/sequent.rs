//! A sequent that parses prints as text that parses back, and deciding it never upsets the kernel.

#![no_main]

use std::time::Duration;

use muac_prover::calculus::{Cut, Sequent, prove};
use muac_prover::text::Source;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(sequent) = Sequent::parse(&Source::new("sequent", text)) else { return };
    assert_eq!(Sequent::parse(&Source::new("printed", sequent.to_string())).as_ref(), Ok(&sequent));
    prove(
        &sequent,
        if text.len().is_multiple_of(2) { Cut::Allowed } else { Cut::Forbidden },
        Duration::from_millis(200),
    );
});
