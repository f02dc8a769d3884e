//! The distance from a polynomial, against plain quadrature.

use ndarray::Array2;
use wp_time::internal::Sample;
use wp_time::vector::{dot, scattered};
use wp_time::{DenseSystem, Enclosure, Factor, Load, LocalField, Mix, Signal, System};

use super::Remainder;
use crate::integrate::FIT;

const UNKNOWNS: usize = 40;

/// `amplitude` · sin(3t + i) on every third unknown i.
struct Ripple(f64);

impl Ripple {
    /// At least the norm of a vector of ones, as M ≥ I.
    const GAIN: f64 = 4.0;
}

impl LocalField for Ripple {
    fn entries(&self, time: f64, add: &mut dyn FnMut(&[(usize, f64)])) -> wp_time::Result<()> {
        (0..UNKNOWNS).step_by(3).for_each(|i| add(&[(i, self.0 * (3.0 * time + i as f64).sin())]));
        Ok(())
    }

    fn misfit(&self, times: &[f64], _: f64) -> f64 {
        let enclosure = self.enclosure(times[0], times[times.len() - 1]).unwrap();
        3.1 * (enclosure.distance_from_polynomials(6, 1.0) + enclosure.sampling_error(0.0))
    }

    fn enclosure(&self, from: f64, to: f64) -> Option<Enclosure> {
        let size = Self::GAIN * self.0;
        let terms = (1..=7).scan(size, |term, k| {
            *term *= 1.5 * (to - from) / f64::from(k);
            Some(*term)
        });
        Some(Enclosure::new([-size, size], 32.0 * f64::EPSILON * size).with_taylor_terms(terms))
    }
}

fn sources(count: usize, signal: impl Fn(f64) -> Signal) -> Load {
    (0..count).fold(Load::new(), |load, term| {
        let entries = [0, 1, 0].map(|next| ((7 * term + next) % UNKNOWNS, scattered(term, next)));
        load.with_sparse(entries.into(), signal(0.3 + 0.4 * term as f64 / count as f64))
    })
}

/// The sums over a run of the bound and of the true distance from the quintic through six samples.
fn distances(load: &Load, is_lumped: bool, steps: usize, scale: f64) -> [f64; 2] {
    let masses: Vec<f64> = (0..UNKNOWNS).map(|i| 2.0 + (i % 3) as f64).collect();
    let entry = |(i, j): (usize, usize)| match i.abs_diff(j) {
        0 => masses[i],
        apart => 0.5 * f64::from(apart == 1 && !is_lumped),
    };
    let matrix = Array2::from_shape_fn((UNKNOWNS, UNKNOWNS), entry);
    let mut system = DenseSystem::new(matrix, Array2::eye(UNKNOWNS)).unwrap();
    let mut mass =
        if is_lumped { Factor::diagonal(masses) } else { system.factor(Mix::MASS).unwrap() };
    let mut remainder = Remainder::new(load, 1.0, &mut system, &mut mass).unwrap();
    let bases = [0, 1, 2, 3, 4, 5].map(|own| {
        (0..6).filter(|&other| other != own).fold(
            [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
            |old, other| {
                let lower = |i: usize| i.checked_sub(1).map_or(0.0, |i| old[i]);
                let (other, apart) = (f64::from(other), f64::from(own - other));
                std::array::from_fn::<_, FIT, _>(|i| (5.0 * lower(i) - other * old[i]) / apart)
            },
        )
    });
    let (mut samples, mut sums) = (vec![Sample::new(load, UNKNOWNS); 6], [0.0; 2]);
    for n in 0..steps {
        let time = |share: f64| (n as f64 + share) / steps as f64;
        (0..6).for_each(|i| samples[i].take(time(i as f64 / 5.0)).unwrap());
        let q: Vec<_> = samples.iter().zip(bases).collect();
        remainder.prepare(load, ((time(0.0), time(1.0)), 4), &mut system, &mut mass).unwrap();
        let bound = remainder.distance(load, &q, &mut system, &mut mass).unwrap() / scale;
        let mut truth = 0.0;
        for share in (0..50).map(|i| (f64::from(i) + 0.5) / 50.0) {
            let mut rest = vec![0.0; UNKNOWNS];
            load.try_add_to(time(share), &mut rest).unwrap();
            for (sample, powers) in &q {
                sample.add_to(0, &mut rest, -super::distance::polynomial(powers, share));
            }
            rest.iter_mut().for_each(|value| *value /= scale);
            let mut force = rest.clone();
            mass.try_solve(&mut force).unwrap();
            truth += dot(&rest, &force).sqrt() / (50 * steps) as f64;
        }
        assert!(truth <= 1.01 * bound, "step {n}: {truth:e} above {bound:e}");
        sums = [sums[0] + bound, sums[1] + truth];
    }
    assert_eq!(remainder.is_proven(), load.are_fields_enclosed());
    sums
}

#[test]
fn the_distance_of_a_smooth_load_falls_at_sixth_order() {
    for (scale, is_lumped) in [(1.0, true), (1.0, false), (1e-170, true)] {
        let wavelet = |delay| Signal::ricker(2.0, delay).scaled(scale);
        let loads = [
            sources(2, wavelet),
            sources(30, wavelet).with(vec![1.0; UNKNOWNS], wavelet(0.5)),
            sources(2, wavelet).with_local_field(Ripple(100.0 * scale)),
            sources(30, wavelet).with_local_field(Ripple(100.0 * scale)),
            sources(2, wavelet).with_field(move |t, b| b[3] += scale * (9.0 * t).sin()),
        ];
        for (index, load) in loads.iter().enumerate() {
            let [coarse, fine] = [16, 32].map(|steps| distances(load, is_lumped, steps, scale));
            assert!(
                coarse[0] > 40.0 * fine[0] && fine[0] < 3.0 * fine[1],
                "{index}: {coarse:?} {fine:?}"
            );
        }
    }
}

#[test]
fn the_distance_holds_on_spans_of_many_steps() {
    let load = sources(20, |delay| Signal::ricker(0.5, delay)).with_local_field(Ripple(1.0));
    assert!(distances(&load, true, 600, 1.0)[0] < 1e-11);
}

#[test]
fn the_distance_sees_kinks_and_jumps_inside_a_step() {
    let record = |delay: f64| {
        let times = (0..9).map(|i| delay + 0.031 * f64::from(i)).collect();
        Signal::table(times, (0..9).map(|i| scattered(i, 3)).collect()).unwrap()
    };
    for (count, is_lumped) in [(1, true), (3, false), (30, true), (30, false)] {
        let [bound, truth] = distances(&sources(count, record), is_lumped, 37, 1.0);
        assert!(bound < 3.0 * truth, "{count}: {bound} {truth}");
    }
}
