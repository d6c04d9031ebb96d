//! Clearings by groups, estimates and few bands.

use super::*;

#[test]
fn a_clearing_in_parts_claims_nothing_false() {
    check(300, 0.05, world(shape(5, 3, 4)), |world| {
        let (market, terms) = (market_of(&world), ClearingTerms::default());
        let [best, parts @ ..] =
            [&THRESHOLDS, &TINY, &HASTY].map(|it| prover(&market, it).clear(&terms, &NEVER).unwrap());
        assert!(best.optimal, "{}", market.to_toml());
        for part in &parts {
            assert!([part.trades(), best.trades(), part.at_most].is_sorted());
            assert!(!part.optimal || (part.trades(), part.users()) == (best.trades(), best.users()));
        }
        parts.iter().any(|it| it.trades() < best.trades())
    });
}

#[test]
fn a_clearing_by_an_estimate_is_near_the_best_and_its_bound_holds() {
    const ROUGH: Thresholds = Thresholds { group_rules: 100, clearing_rules: 100, ..THRESHOLDS };
    check(6, 0.5, (prop_oneof![Just(Mix::BAZAAR), Just(Mix::MOTLEY)], any::<u64>()), |(mix, seed)| {
        let market = support::market(&Mix { users: 40, cards: 48, ..mix }.generate(seed, 0).0);
        let clear = |thresholds| prover(&market, thresholds).clear(&ClearingTerms::default(), &NEVER).unwrap();
        let (best, rough) = (clear(&THRESHOLDS), clear(&ROUGH));
        assert!(best.optimal && [rough.trades(), best.trades(), rough.at_most].is_sorted(), "{seed}");
        assert_eq!(rough, clear(&ROUGH));
        5 * rough.trades() >= 4 * rough.at_most
    });
}

#[test]
fn a_clearing_with_few_bands_claims_nothing_false() {
    check(200, 0.02, money_case(shape(5, 3, 4), 20, 0), |case| {
        let clear = |thresholds| prover(&case.market, thresholds).clear(&ClearingTerms::default(), &NEVER).unwrap();
        let (exact, rough) = (clear(&THRESHOLDS), clear(&FEW_BANDS));
        assert!(exact.trades() <= rough.at_most && rough.trades() <= exact.at_most);
        assert!(!rough.optimal || rough.trades() >= exact.trades());
        rough.trades() < exact.trades()
    });
}
