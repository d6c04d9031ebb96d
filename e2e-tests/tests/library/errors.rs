//! Errors keep their variants, and the library's words suit any front.

use std::path::Path;
use std::sync::Arc;

use muac::chain::Embedded;
use muac::error::{Denial, Remedy, Sought};
use muac::flow::{Chore, Selection};
use muac::{Error, ErrorKind};
use muac_e2e_tests::table::key;

use crate::deploy;

#[tokio::test]
async fn an_error_with_a_remedy_keeps_its_variant() {
    let game = deploy(Arc::new(Embedded::in_memory()), "users.bob.holds.dragon = 1").await;
    let two = Selection { cards: vec!["dragon".into(); 2], ..Selection::default() };
    let error = game.plan_withdrawal_with_money(key("bob").account(), &two, None).await.err().unwrap();
    assert!(matches!(&error, Error::Denied(denial) if matches!(**denial, Denial::TooFewHeld { found: 1, .. })));
    assert_eq!((error.kind(), error.remedy()), (ErrorKind::No, Some(Remedy::LookAtOwnTokens)));

    let snapshot = game.snapshot().await.unwrap();
    for (name, remedy) in [("dargon", Remedy::DidYouMean("`dragon`".into())), ("mug", Remedy::AddTheResource)] {
        let error =
            game.plan_chore(&snapshot, key("ferdie").account(), &Chore::Seal(vec![name.into()])).await.err().unwrap();
        assert!(matches!(&error, Error::Unknown(unknown) if unknown.sought == Sought::Resource));
        assert_eq!((error.kind(), error.remedy()), (ErrorKind::Unknown, Some(remedy)));
    }
}

/// Only the commands that reports suggest may.
#[test]
fn the_library_names_no_flag_and_no_command() {
    fn check(path: &Path) -> usize {
        if path.is_dir() && !path.ends_with("bin") {
            return std::fs::read_dir(path).unwrap().map(|entry| check(&entry.unwrap().path())).sum();
        }
        if path.ends_with("bin") || path.ends_with("suggested.rs") {
            return 0;
        }
        for line in std::fs::read_to_string(path).unwrap().lines().filter(|line| !line.trim_start().starts_with("//")) {
            let has_flag = line.split("--").skip(1).any(|rest| rest.starts_with(char::is_alphabetic));
            assert!(!has_flag && !line.contains("`muac "), "{}: {line}", path.display());
        }
        1
    }
    assert!(check(&muac_e2e_tests::repository("client/src")) > 50);
}
