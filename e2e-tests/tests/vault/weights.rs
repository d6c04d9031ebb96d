//! What calls weigh, held against the targets and against `weights.txt`. `UPDATE_WEIGHTS=1` rewrites that file.

use futures::executor::block_on;
use muac::chain::Weight;
use muac::{Contract, Message};
use muac_e2e_tests::repository;
use muac_e2e_tests::table::{Table, account, key, message};

use crate::choices::ring_with_choices;
use crate::ring;

const RINGS: [usize; 4] = [2, 3, 16, 256];
/// Three reads and two writes, in picoseconds.
const LEAST_PER_TRANSFER: f64 = 0.53e9;
/// The pallet charges this much proof for each storage access, whatever its size.
const PROOF_PER_ACCESS: f64 = 10_300.0;
/// Compilers differ in the code that they make.
const TOLERANCE: f64 = 0.05;

#[test]
fn weights_meet_the_targets_and_the_snapshot() {
    let table = Table::new(&RINGS.map(|size| ring(&format!("ring{size}_"), size)).concat());
    let weigh = |contract: &Contract, message| {
        block_on(contract.prepare(account("ring2_0"), message)).unwrap().estimate().consumed
    };
    let rings = RINGS.map(|size| {
        weigh(&table.vault, message(&table.claim(&format!("ring{size}_0"), &[&format!("ring{size}__item1")], &[])))
    });
    let resource = table.resource("ring2__item0");
    let token = table.mint("ring2_0", resource, 1).remove(0);
    let direct = weigh(&table.cards, Message::new("PSP34::transfer", (account("bob"), &token.id, Vec::<u8>::new())));
    let snapshot = table.snapshot();
    let rule = snapshot.stored_rules(account("ring2_0"))[0].rule.clone();

    let [two, _, sixteen, all] = rings;
    let further = |from: Weight, to: Weight, transfers: u64| Weight {
        ref_time: (to.ref_time - from.ref_time) / transfers,
        proof_size: (to.proof_size - from.proof_size) / transfers,
    };
    let (early, late) = (further(two, sixteen, 14), further(sixteen, all, 240));
    for step in [early, late] {
        assert!(
            step.ref_time as f64 <= 1.15 * LEAST_PER_TRANSFER && step.ref_time < direct.ref_time,
            "{step:?}, and directly {direct:?}"
        );
        assert_eq!((step.proof_size as f64 / PROOF_PER_ACCESS).round(), 6.0);
    }
    assert!(((all.ref_time / 256) as f64 / (sixteen.ref_time / 16) as f64 - 1.0).abs() < 0.1, "{sixteen:?} {all:?}");

    let [small, large] = [2, 16].map(|size| {
        let (table, claim) = ring_with_choices(size, 1000);
        table.send(&key("user0"), message(&claim)).weight
    });
    let with_choices = further(small, large, 14);
    assert!(with_choices.ref_time as f64 <= 2.0 * LEAST_PER_TRANSFER, "{with_choices:?}");

    let mut rows: Vec<(String, Weight)> =
        RINGS.iter().zip(rings).map(|(size, weight)| (format!("exchange, ring of {size}"), weight)).collect();
    let others = [
        ("each further transfer, 2 to 16", early),
        ("each further transfer, 16 to 256", late),
        ("the same, 1,000 choices each side", with_choices),
        ("PSP34::transfer of a card", direct),
        ("add_resource", weigh(&table.vault, Message::add_resource(&token, resource))),
        ("withdraw_resource", weigh(&table.vault, Message::withdraw_resource(resource))),
        ("change_rules, one rule", weigh(&table.vault, Message::change_rules(&[], &[rule], None))),
        ("void_rules", weigh(&table.vault, Message::void_rules())),
    ];
    rows.extend(others.map(|(name, weight)| (name.to_owned(), weight)));
    hold_against_snapshot(&rows, "e2e-tests/weights.txt");
}

pub fn hold_against_snapshot(rows: &[(String, Weight)], file: &str) {
    let figures = |weight: &Weight| [weight.ref_time as f64 / 1e9, weight.proof_size as f64 / 1e3];
    let line = |(name, weight): &(String, Weight)| {
        format!("{name:34}{:12.3}{:15.1}\n", figures(weight)[0], figures(weight)[1])
    };
    let text = format!(
        "{:34}{:>12}{:>15}\n{}",
        "call",
        "ref_time ms",
        "proof_size kB",
        rows.iter().map(line).collect::<String>()
    );
    println!("{text}");
    let path = repository(file);
    if std::env::var_os("UPDATE_WEIGHTS").is_some() {
        std::fs::write(&path, &text).unwrap();
    }
    let committed = std::fs::read_to_string(path).unwrap();
    assert_eq!(committed.lines().count(), rows.len() + 1);
    for (line, (name, weight)) in committed.lines().skip(1).zip(rows) {
        let recorded = line.strip_prefix(name).unwrap().split_whitespace().map(|figure| figure.parse::<f64>().unwrap());
        assert!(
            recorded.zip(figures(weight)).all(|(recorded, now)| (now / recorded - 1.0).abs() < TOLERANCE),
            "{name} has changed"
        );
    }
}
