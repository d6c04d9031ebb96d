use super::*;
use crate::Family;

/// Five units are needed, from packs of two at a cost of 3 and of three at a cost of 4.
fn planks() -> (Program, [Column; 3]) {
    let mut program = Program::default();
    let row = program.add_row(Constraint::Balance);
    let columns = [(3, 2), (4, 3), (0, -5)].map(|(cost, entry)| program.add_column(cost, 9, &mut vec![(row, entry)]));
    (program, columns)
}

#[test]
fn the_best_dual_value_gives_the_relaxations_cost_rounded_up() {
    let (program, [.., need]) = planks();
    assert_eq!(lower_bound(&program, |_| 4, 3, [(need, 1, 1)].into_iter()), Some(7));
    assert_eq!(lower_bound(&program, |_| 4, 3, [].into_iter()), Some(0));
}

/// This is what a pricer that missed a column would claim: 5 units at 2 each.
#[test]
fn a_column_with_a_negative_reduced_cost_counts_at_its_upper_bound() {
    let (program, [two, _, need]) = planks();
    assert_eq!(lower_bound(&program, |_| 2, 1, [(need, 1, 1)].into_iter()), Some(10 - 9 - 2 * 9));
    assert_eq!(lower_bound(&program, |_| 2, 1, [(need, 1, 1), (two, 0, 1)].into_iter()), Some(10 - 1 - 2 * 9));
    assert!(is_dual_feasible(&program, |_| 4, 3) && !is_dual_feasible(&program, |_| 5, 3));
}

#[test]
fn only_an_equation_may_have_a_negative_dual_value() {
    for constraint in [Constraint::Balance, Constraint::Hub, Constraint::AtLeast(-1), Constraint::Equation] {
        let mut program = Program::default();
        program.add_row(constraint);
        assert_eq!(lower_bound(&program, |_| -1, 1, [].into_iter()).is_some(), constraint == Constraint::Equation);
    }
}

#[test]
fn the_largest_numbers_prove_nothing_false() {
    let mut program = Program::default();
    let mut entries = (0..8).map(|_| (program.add_row(Constraint::Balance), i32::MAX)).collect();
    program.add_column(0, u32::MAX, &mut entries);
    assert_eq!(lower_bound(&program, |_| i64::MAX, 1, [].into_iter()), None);
}

#[test]
fn a_family_may_be_moved_for_nothing_but_not_made() {
    let mut program = Program::default();
    let [here, there, other] = [0, 0, 1].map(|it| program.add_row_of(Family(it), Constraint::Balance));
    program.add_column(0, 1, &mut vec![(here, -1), (there, 1)]);
    program.add_column(2, 1, &mut vec![(here, 1), (other, 1)]);
    assert!(families_are_paid_for(&program));
    program.add_column(0, 1, &mut vec![(here, -1), (other, 1)]);
    assert!(!families_are_paid_for(&program));
}

#[test]
fn a_solution_must_meet_rows_ranges_and_upper_bounds() {
    let (program, [two, three, need]) = planks();
    let holds = |solution: &[_], ranges: &[_]| is_feasible(&program, &solution.to_vec(), ranges.iter().copied());
    assert!(holds(&[(two, 1), (three, 1), (need, 1)], &[(need, 1, 1)]));
    assert!(!holds(&[(two, 2), (need, 1)], &[]));
    assert!(!holds(&[(two, 1)], &[(need, 1, 1)]));
    assert!(!holds(&[(two, 10)], &[]));
}
