//! Random problems and grids.

use ndarray::{Array1, Array2};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use wp_time::{Grid, Rayleigh};

use crate::oracle::{Force, Problem};

pub fn config(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(20_140_915),
        failure_persistence: None,
        ..Config::default()
    }
}

pub fn vector(size: usize) -> impl Strategy<Value = Array1<f64>> {
    vec(-1.0..1.0, size).prop_map(Array1::from)
}

/// Positive semi-definite, often singular, and as often diagonal if that is allowed.
fn semi_definite(size: usize, may_be_diagonal: bool) -> impl Strategy<Value = Array2<f64>> {
    (vec(vector(size), 1..=size + 2), any::<bool>()).prop_map(move |(rows, diagonal)| {
        let entry = |(i, j)| match may_be_diagonal && diagonal {
            true => f64::from(i == j) * rows[0][i].max(0.0),
            false => rows.iter().map(|row| row[i] * row[j]).sum(),
        };
        Array2::from_shape_fn((size, size), entry)
    })
}

fn force(size: usize, jumps: bool) -> impl Strategy<Value = Force> {
    let on = prop_oneof![
        Just(0.0..f64::INFINITY),
        (0.0..2.0, 0.05..2.0).prop_map(|(from, length)| from..from + length)
    ];
    (vector(size), 0.0..12.0, -1.0..1.0, -1.0..1.0, on).prop_map(
        move |(vector, frequency, offset, curvature, on)| Force {
            vector: vector * 5.0,
            frequency,
            offset,
            curvature,
            on: if jumps { on } else { 0.0..f64::INFINITY },
        },
    )
}

pub fn problem(damped: bool, jumps: bool) -> impl Strategy<Value = Problem> {
    (1..=5_usize).prop_flat_map(move |size| {
        let matrices =
            (semi_definite(size, true), semi_definite(size, false), semi_definite(size, true));
        let damping = (0..if damped { 5 } else { 1 }, 0.0..2.0, 0.0..0.1);
        let data = (vector(size), vector(size), vec(force(size, jumps), 0..3), 0..6);
        (matrices, 0.1..30.0, damping, data).prop_map(
            move |((m, k, c), scale, (kind, alpha, beta), data)| Problem {
                mass: m + Array2::<f64>::eye(size) * 0.3,
                stiffness: k * scale,
                damping: [1, 4].contains(&kind).then(|| c * alpha * 3.0),
                rayleigh: match kind {
                    2 => Rayleigh::new(alpha, 0.0).unwrap(),
                    3 | 4 => Rayleigh::new(alpha, beta).unwrap(),
                    _ => Rayleigh::default(),
                },
                displacement: data.0,
                velocity: data.1,
                forces: data.2,
                as_field: data.3 == 0,
                names_jumps: data.3 % 2 == 0,
            },
        )
    })
}

pub fn q() -> impl Strategy<Value = f64> {
    prop_oneof![3 => Just(0.0), 1 => Just(0.25), 1 => Just(1.0 / 12.0), 1 => 0.0..1.0]
}

/// With few steps, many of these are unstable.
pub fn uniform_grid() -> impl Strategy<Value = Grid> {
    (0.5..3.0, prop_oneof![1..12_usize, 12..160_usize])
        .prop_map(|(end, steps)| Grid::uniform(end, steps).unwrap())
}

pub fn uneven_times() -> impl Strategy<Value = Vec<f64>> {
    vec(0.003..0.15, 1..40).prop_map(|steps| {
        let sums = steps.into_iter().scan(0.0, |time, step| {
            *time += step;
            Some(*time)
        });
        std::iter::once(0.0).chain(sums).collect()
    })
}

pub fn grid() -> impl Strategy<Value = Grid> {
    prop_oneof![2 => uniform_grid(), 1 => uneven_times().prop_map(|times| Grid::from_times(&times).unwrap())]
}
