//! Natural modes, and damping that rests on them, against closed forms.

use std::f64::consts::{PI, TAU};

use sprs::{CsMat, TriMat};

use super::*;
use crate::{Boundary, Damping, Receiver, Region, Scheme, Steps};

const STOREYS: usize = 12;

/// Unit masses on unit springs from the ground up. With `joints`, each spring is two, twice as
/// stiff, with a massless row between them.
fn building(joints: bool) -> Problem {
    let (per_storey, mut entries) = (1 + usize::from(joints), Vec::new());
    let (rows, spring) = (per_storey * STOREYS, per_storey as f64);
    for row in 0..rows {
        entries.push((row, row, if row + 1 < rows { 2.0 * spring } else { spring }));
        entries.extend(
            (row > 0)
                .then(|| [(row, row - 1, -spring), (row - 1, row, -spring)])
                .into_iter()
                .flatten(),
        );
    }
    let [mut mass, mut stiffness] = [(); 2].map(|()| TriMat::new((rows, rows)));
    (1..=STOREYS)
        .for_each(|storey| mass.add_triplet(per_storey * storey - 1, per_storey * storey - 1, 1.0));
    entries.into_iter().for_each(|(i, j, value)| stiffness.add_triplet(i, j, value));
    let [mass, stiffness]: [CsMat<f64>; 2] = [mass.to_csr(), stiffness.to_csr()];
    Problem::on_matrices(mass, stiffness)
}

/// The building's angular frequency and unit shape for a mode from 0.
fn mode(mode: usize) -> (f64, Vec<f64>) {
    let angle = PI * (2 * mode + 1) as f64 / (2 * STOREYS + 1) as f64;
    let scale = 2.0 / ((2 * STOREYS + 1) as f64).sqrt();
    (2.0 * (angle / 2.0).sin(), (1..=STOREYS).map(|i| scale * (angle * i as f64).sin()).collect())
}

#[test]
fn a_building_has_its_closed_form_modes_and_masses_with_or_without_joints() {
    for joints in [false, true] {
        let modes =
            building(joints).damping(Damping::ratio_at_modes(0.05, [3, 1])).modes(99).unwrap();
        let summary = modes.summary();
        let (direction, ratios) =
            (&summary.directions[0], summary.damping_ratios.as_ref().unwrap());
        assert_eq!((summary.frequencies.len(), summary.next_frequency), (STOREYS, None));
        for (i, &[low, high]) in summary.intervals.as_ref().unwrap().iter().enumerate() {
            let (omega, shape) = mode(i);
            assert!(low <= omega / TAU && omega / TAU <= high && high - low < 1e-11);
            assert_close(
                direction.effective_masses[i],
                shape.iter().sum::<f64>().powi(2),
                1e-9,
                "mass",
            );
        }
        assert_all_close(
            &[direction.total_mass, direction.cumulative_shares[STOREYS - 1]],
            &[12.0, 1.0],
            "sums",
        );
        assert_all_close(&[ratios[0], ratios[2]], &[0.05; 2], "ratios");
        assert!(ratios[1] < 0.05 && ratios[3] > 0.05);
        // The first joint lies halfway up the first storey.
        assert_close(modes.shape(0)[0], mode(0).1[0] / (1.0 + f64::from(joints)), 1e-10, "shape");
    }
}

#[test]
fn a_membrane_has_nearly_the_frequencies_of_its_equation() {
    let modes =
        Problem::on_square(12).boundary(Region::rest(), Boundary::dirichlet()).modes(4).unwrap();
    for (found, squares) in modes.summary().frequencies.iter().zip([2.0, 5.0, 5.0, 8.0]) {
        assert_close(*found, f64::sqrt(squares) / 2.0, 1e-3, "frequency");
    }
    assert_close(
        modes.summary().directions[0].effective_masses[0],
        64.0 / PI.powi(4),
        1e-3,
        "mass",
    );
    let points = modes.model().unwrap().space().node_points();
    for ([x, y, _], found) in points.into_iter().zip(modes.nodal_shape(0)) {
        assert!((found - 2.0 * (PI * x).sin() * (PI * y).sin()).abs() < 2e-3);
    }
    assert_eq!(Problem::on_cube(3).modes(2).unwrap().summary().frequencies[0], 0.0);
}

/// The roof is struck, and the five lowest modes have ratios.
#[test]
fn modal_damping_follows_its_exact_solution_within_a_bound_that_decays() {
    const END: f64 = 60.0;
    let ratios = [0.3, 0.1, 0.05, 0.05, 0.05];
    let stable =
        [Scheme::leap_frog(), Scheme::cosine(0.25).unwrap(), Scheme::implicit_fourth_order()];
    let runs = stable.into_iter().flat_map(|it| [(it, false), (it, true)]);
    for (scheme, joints) in runs.chain([(Scheme::fourth_order(), false)]) {
        let (stride, mut velocity) = (1 + usize::from(joints), Vec::new());
        velocity.resize(stride * STOREYS - 1, 0.0);
        velocity.push(1.0);
        let problem = building(joints).damping(Damping::modal(ratios[..3].to_vec()).modes(5));
        let problem =
            problem.velocity(velocity).receiver("roof", Receiver::unknown(stride * STOREYS));
        let results =
            problem.scheme(scheme).until(END, Steps::count(600)).snapshot_every(2.0).run().unwrap();
        let error = |snapshot: &crate::Snapshot| {
            let (time, mut energy) = (snapshot.time(), 0.0);
            for i in 0..STOREYS {
                let ((omega, shape), decay) = (mode(i), ratios[i.min(4)] * mode(i.min(4)).0);
                let turning = (omega * omega - decay * decay).sqrt();
                let (size, (sin, cos)) =
                    (shape[STOREYS - 1] * (-decay * time).exp(), (turning * time).sin_cos());
                let share = |all: &[f64]| {
                    (0..STOREYS).map(|j| shape[j] * all[stride * (j + 1) - 1]).sum::<f64>()
                };
                energy += (omega * (share(snapshot.displacement()) - size * sin / turning)).powi(2);
                energy +=
                    (share(snapshot.velocity()) - size * (cos - decay * sin / turning)).powi(2);
            }
            energy.sqrt()
        };
        let largest = results.snapshots().iter().map(error).fold(0.0, f64::max);
        let (bound, last) = (results.bound(), results.history().last().unwrap().bound().unwrap());
        assert!(largest <= bound && bound < 4.0 * largest, "{scheme:?}: {largest:e}, {bound:e}");
        assert!(
            error(results.snapshots().last().unwrap()) <= last && last < 0.8 * bound,
            "{last:e}"
        );
    }
}

#[test]
fn damping_by_modes_is_refused_where_it_has_no_meaning() {
    let folder = Folder::new();
    for (base, lines, cause) in [
        (
            GAPPED,
            "damping.rayleigh = { ratio = 0.05, modes = [1, 3] }",
            "no mode 3: the system has 2",
        ),
        (SQUARE, "damping.rayleigh = { ratio = 0.05, modes = [1, 3] }", "mode 1 has no frequency"),
        (CHAIN, "damping.rayleigh = { ratio = 0.05, modes = [1] }", "two `modes`"),
        (CHAIN, "damping = { modal = 0.05, rayleigh.mass = 1 }", "not both"),
        (CHAIN, "damping.modes = 2", "needs `modal`"),
        (CHAIN, "damping.modal = [0.1, 0.1, 0.1, 0.1]", "no mode 4"),
        (CHAIN, "damping = { modal = [0.1, 0.1], modes = 1 }", "has 2 ratios, but `modes` is 1"),
        (CHAIN, "damping.modal = []", "needs 1 to 1000 ratios"),
        (CHAIN, "damping.modal = [0.1, -0.1]", "cannot be negative"),
        (SQUARE, "damping = { modal = 0.1, modes = 1 }", "all rigid"),
        (CHAIN, "case = [{ name = 'a' }]", "a `Suite` takes several"),
    ] {
        let error = folder.describe(&format!("{base}{lines}")).build().unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(cause), "{lines}: {error}");
    }
}
