//! The factorization, held against multiplying out.

use fastrand::Rng;

use super::factors::Factors;
use crate::sparse::Vector;

/// By column.
type Matrix = Vec<Vec<f64>>;

fn factorize(matrix: &Matrix) -> Option<Factors> {
    let sparse = |column: &Vec<f64>| (0..).zip(column.iter().copied()).filter(|it| it.1 != 0.0).collect();
    let (columns, mut factors): (Vec<Vec<(u32, f64)>>, _) = (matrix.iter().map(sparse).collect(), Factors::default());
    factors.factorize(columns.len(), |at| &columns[at]).ok().map(|()| factors)
}

fn vector(values: &[f64]) -> Vector {
    let mut vector = Vector::default();
    vector.grow(values.len());
    values.iter().enumerate().for_each(|(at, &value)| vector.set(at, value));
    vector
}

fn assert_solves(factors: &mut Factors, matrix: &Matrix, target: &[f64]) {
    let (mut weights, mut duals, all) = (vector(target), vector(target), 0..matrix.len());
    factors.solve(&mut weights);
    factors.solve_transposed(&mut duals);
    for at in all.clone() {
        let in_row: f64 = all.clone().map(|column| matrix[column][at] * weights.get(column)).sum();
        let in_column: f64 = all.clone().map(|row| matrix[at][row] * duals.get(row)).sum();
        assert!((in_row - target[at]).abs().max((in_column - target[at]).abs()) < 1e-7, "{matrix:?}");
    }
}

/// Each column has one entry that outweighs its others, each in a row of its own, so the matrix has an inverse.
fn regular(rng: &mut Rng) -> Matrix {
    let (size, density) = (rng.usize(1..40), rng.f64() * rng.f64());
    let column = |row: usize| {
        let mut column: Vec<f64> =
            (0..size).map(|_| if rng.f64() < density { rng.i8(-3..=3).into() } else { 0.0 }).collect();
        column[row] = 1.0 + column.iter().map(|it| it.abs()).sum::<f64>();
        column
    };
    let mut matrix: Matrix = (0..size).map(column).collect();
    rng.shuffle(&mut matrix);
    matrix
}

fn random_values(size: usize, rng: &mut Rng) -> Vec<f64> {
    (0..size).map(|_| rng.i8(-5..=5).into()).collect()
}

#[test]
fn a_simple_system_has_its_known_solution() {
    let mut factors = factorize(&vec![vec![0.0, 2.0, 1.0], vec![1.0, 1.0, 0.0], vec![3.0, 0.0, 1.0]]).unwrap();
    let mut values = vector(&[11.0, 4.0, 4.0]);
    factors.solve(&mut values);
    assert!((0..3).all(|at| (values.get(at) - [1.0, 2.0, 3.0][at]).abs() < 1e-12));
    assert!(factorize(&Vec::new()).is_some());
}

#[test]
fn a_tiny_entry_is_passed_over_as_a_pivot() {
    let matrix = vec![vec![1e-13, 1.0], vec![1.0, 1.0]];
    assert_solves(&mut factorize(&matrix).unwrap(), &matrix, &[1.0, 2.0]);
}

#[test]
fn singular_matrices_are_refused() {
    let empty_column = vec![vec![1.0, 1.0], vec![0.0, 0.0]];
    let empty_row = vec![vec![1.0, 0.0], vec![2.0, 0.0]];
    let nearly_equal = vec![vec![1.0, 1.0], vec![1.0, 1.0 + 1e-12]];
    assert!([empty_column, empty_row, nearly_equal].iter().all(|matrix| factorize(matrix).is_none()));
    let rng = &mut Rng::with_seed(1);
    for mut matrix in (0..300).map(|_| regular(rng)).filter(|it| it.len() > 2) {
        matrix[0] = matrix[1].iter().zip(&matrix[2]).map(|(a, b)| 2.0 * a - b).collect();
        assert!(factorize(&matrix).is_none(), "{matrix:?}");
    }
}

#[test]
fn random_systems_are_solved_also_after_updates_and_their_undoing() {
    let rng = &mut Rng::with_seed(2);
    for _ in 0..300 {
        let original = regular(rng);
        let (mut matrix, mut factors, size) = (original.clone(), factorize(&original).unwrap(), original.len());
        for _ in 0..8 {
            assert_solves(&mut factors, &matrix, &random_values(size, rng));
            let column = random_values(size, rng);
            let mut solved = vector(&column);
            factors.solve(&mut solved);
            if let Some(position) = (0..size).find(|&at| solved.get(at).abs() > 0.2) {
                factors.update(position, &solved);
                matrix[position] = column;
            }
        }
        factors.undo_updates(0);
        assert_solves(&mut factors, &original, &random_values(size, rng));
    }
}
