//! A plane frame of beams on fixed feet, as a structural program exports it: each joint sways,
//! rises and turns, and the turns have no mass.

use wp_problem::ndarray::{Array2, array};
use wp_problem::sprs::{CsMat, TriMat};
use wp_time::vector::scattered;

const BAY: f64 = 6.0;
const STOREY: f64 = 3.5;

#[derive(Clone, Copy)]
pub struct Frame {
    pub bays: usize,
    pub storeys: usize,
}

impl Frame {
    pub fn rows(self) -> usize {
        3 * (self.bays + 1) * self.storeys
    }

    /// The row, from 0, of the sway of a joint above the ground.
    pub fn sway(self, column: usize, floor: usize) -> usize {
        3 * ((floor - 1) * (self.bays + 1) + column)
    }

    /// M and K. Members differ by up to 15 %, so that no symmetry keeps a mode silent.
    pub fn matrices(self) -> [CsMat<f64>; 2] {
        let [mut mass, mut stiffness] = [(); 2].map(|()| TriMat::new((self.rows(), self.rows())));
        let mut add = |ends: [Option<usize>; 2], matrix: Array2<f64>, weight: f64| {
            let row = |local: usize| Some(ends[local / 3]? + local % 3);
            for ((i, j), &entry) in matrix.indexed_iter().filter(|entry| *entry.1 != 0.0) {
                row(i)
                    .zip(row(j))
                    .into_iter()
                    .for_each(|(i, j)| stiffness.add_triplet(i, j, entry));
            }
            [0, 1, 3, 4]
                .into_iter()
                .filter_map(row)
                .for_each(|i| mass.add_triplet(i, i, weight / 2.0));
        };
        for (floor, column) in
            (1..=self.storeys).flat_map(|it| (0..=self.bays).map(move |column| (it, column)))
        {
            let (joint, below) =
                (self.sway(column, floor), (floor > 1).then(|| self.sway(column, floor - 1)));
            let [strength, weight] = [0, 1].map(|seed| 1.0 + 0.1 * scattered(joint, seed));
            add(
                [below, Some(joint)],
                member([0.0, 1.0], STOREY, [3e10, 1.5e9]) * strength,
                1500.0 * STOREY,
            );
            if column < self.bays {
                add(
                    [Some(joint), Some(joint + 3)],
                    member([1.0, 0.0], BAY, [1e10, 6e8]),
                    4000.0 * BAY * weight,
                );
            }
        }
        [mass.to_csr(), stiffness.to_csr()]
    }
}

/// An Euler–Bernoulli beam in this direction, with EA and EI.
fn member([c, s]: [f64; 2], length: f64, [axial, bending]: [f64; 2]) -> Array2<f64> {
    let (x, y) = (s / length, c / length);
    // Its stretch, and the turn of each end against the chord.
    let strains =
        array![[-c, -s, 0.0, c, s, 0.0], [-x, y, 1.0, x, -y, 0.0], [-x, y, 0.0, x, -y, 1.0]];
    let law = array![
        [axial, 0.0, 0.0],
        [0.0, 4.0 * bending, 2.0 * bending],
        [0.0, 2.0 * bending, 4.0 * bending]
    ];
    strains.t().dot(&law.dot(&strains)) / length
}
