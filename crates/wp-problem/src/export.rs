//! The discrete system, for another solver.

use ndarray::{Array2, aview1};
use sprs::{CsMat, TriMat};
use wp_time::Load;

use crate::simulation::Simulation;
use crate::{Result, limits};

/// Unless `output.interval` is set, signals are sampled this often in each step, within limits.
const SAMPLES_PER_STEP: usize = 4;
const FEWEST_SAMPLES: usize = 4096;
const MOST_SAMPLES: usize = 1 << 20;
/// The most numbers in a table of loads.
const MOST_VALUES: usize = 1 << 30;
const MOST_DENSE_ROWS: usize = 5000;

/// A simulation's M u″ + C u′ + K u = b(t), in the documented order.
///
/// Condensed matrices are dense, so a system with a singular mass comes as it was given. b(t) is
/// the [`load_vectors`](Self::load_vectors) times the [`signals`](Self::signals), plus the
/// [`other_load`](Self::other_load).
#[derive(Clone, Copy, Debug)]
pub struct Export<'a>(&'a Simulation);

impl Simulation {
    /// The discrete system, for another solver.
    pub fn export(&self) -> Export<'_> {
        Export(self)
    }
}

impl Export<'_> {
    /// M
    pub fn mass(self) -> CsMat<f64> {
        self.matrix([1.0, 0.0, 0.0])
    }

    /// Whether C is other than zero.
    pub fn is_damped(self) -> bool {
        self.0.is_damped()
    }

    /// Refuses a [`damping`](Self::damping) that is too large to assemble, as modal damping is
    /// beyond 5000 rows.
    pub fn check_size(self) -> Result<()> {
        let rows = self.0.documented_len();
        if self.0.operator.damped_modes() == 0 {
            return Ok(());
        }
        if rows > MOST_DENSE_ROWS {
            return Err(self.0.error(format!(
                "modal damping is a dense matrix, and is exported for at most {MOST_DENSE_ROWS} rows, \
                 not {rows}; export the system without [damping], and its modes by `wp modes`"
            )));
        }
        let bytes = 80.0 * (rows * rows) as f64;
        limits::ensure("the damping matrix", bytes).map_err(|cause| self.0.error(cause))
    }

    /// C, with all of `[damping]` in it. Ask [`check_size`](Self::check_size) first.
    pub fn damping(self) -> CsMat<f64> {
        let rayleigh = self.0.rayleigh.unwrap_or_default();
        self.matrix([rayleigh.mass(), 1.0, rayleigh.stiffness()])
    }

    /// K
    pub fn stiffness(self) -> CsMat<f64> {
        self.matrix([0.0, 0.0, 1.0])
    }

    /// The displacement and the velocity at t = 0.
    pub fn initial_state(self) -> [Vec<f64>; 2] {
        self.0.documented_state([&self.0.displacement, &self.0.velocity], 0.0)
    }

    /// On a mesh, a row of x, y and z for each unknown.
    pub fn points(self) -> Option<Array2<f64>> {
        let model = self.0.model()?;
        let (places, mut points) = (self.places(), Array2::zeros((model.unknowns(), 3)));
        for (node, point) in model.space().node_points().iter().enumerate() {
            for unknown in model.unknowns_of_node(node) {
                points.row_mut(places[unknown]).assign(&aview1(point));
            }
        }
        Some(points)
    }

    /// For a solid, a row for each unknown with the unit vector along which it moves its node. That
    /// is an axis, except on a slanted side that slides.
    pub fn directions(self) -> Option<Array2<f64>> {
        let directions = self.0.model().filter(|model| model.components() > 1)?.plain_directions();
        let entry =
            |(place, axis): (usize, usize)| directions[self.0.permutation()[place] as usize][axis];
        Some(Array2::from_shape_fn((directions.len(), 3), entry))
    }

    /// How many load vectors and signals there are.
    pub fn terms(self) -> usize {
        self.load().terms().len()
    }

    /// Whether a part of the load is no vector times a signal.
    pub fn has_other_load(self) -> bool {
        self.load().has_field()
    }

    /// Times that resolve the load, with its switches among them. It is an error if a table of the
    /// load at all of them would be too large.
    pub fn sample_times(self) -> Result<Vec<f64>> {
        let end = self.0.end;
        let count = match (self.0.output.interval, self.0.steps()) {
            (Some(interval), _) => (end / interval * (1.0 - 1e-12)).ceil() as usize,
            (_, Some(steps)) => {
                (steps * SAMPLES_PER_STEP.max(FEWEST_SAMPLES.div_ceil(steps))).min(MOST_SAMPLES)
            }
            _ => FEWEST_SAMPLES,
        };
        let breakpoints =
            self.load().terms().flat_map(|(_, signal)| signal.breakpoints_between(0.0, end));
        let even = (0..=count).map(|n| end * n as f64 / count as f64);
        let mut times: Vec<_> = even.chain(breakpoints.copied()).collect();
        times.sort_by(f64::total_cmp);
        times.dedup_by(|later, earlier| *later - *earlier <= 1e-12 * end);
        let columns = self.terms() + if self.has_other_load() { times.len() } else { 0 };
        if self.0.documented_len().saturating_mul(columns) > MOST_VALUES {
            return Err(self.0.error(format!(
                "the load would take more than {MOST_VALUES} numbers; use fewer sources, or a longer `output.interval`"
            )));
        }
        Ok(times)
    }

    /// A column for each term.
    pub fn load_vectors(self) -> Array2<f64> {
        let mut vectors = Array2::zeros((self.0.documented_len(), self.terms()));
        for (mut column, (shape, _)) in vectors.columns_mut().into_iter().zip(self.load().terms()) {
            let mut vector = vec![0.0; column.len()];
            shape.add_to(0, &mut vector, 1.0);
            column.assign(&aview1(&self.ordered(vector)));
        }
        vectors
    }

    /// The value of each term's signal.
    pub fn signals(self, time: f64) -> Result<Vec<f64>> {
        self.load().terms().map(|(_, signal)| Ok(signal.try_value(time)?)).collect()
    }

    /// All of b.
    pub fn load_at(self, time: f64) -> Result<Vec<f64>> {
        let mut vector = vec![0.0; self.0.documented_len()];
        self.load().try_add_to(time, &mut vector)?;
        Ok(self.ordered(vector))
    }

    /// The rest of the load.
    pub fn other_load(self, time: f64) -> Result<Vec<f64>> {
        let mut vector = vec![0.0; self.0.documented_len()];
        self.load().try_add_fields_to(time, &mut vector)?;
        Ok(self.ordered(vector))
    }
}

impl<'a> Export<'a> {
    fn is_condensed(self) -> bool {
        self.0.operator.condensation().is_some()
    }

    fn load(self) -> &'a Load {
        if self.is_condensed() { self.0.given_load() } else { &self.0.load }
    }

    fn ordered(self, vector: Vec<f64>) -> Vec<f64> {
        if self.is_condensed() { vector } else { self.0.permuted(&vector) }
    }

    /// The place of each unknown in the documented order.
    fn places(self) -> Vec<usize> {
        let mut places: Vec<_> = (0..self.0.documented_len()).collect();
        if !self.is_condensed() {
            (0..).zip(self.0.permutation()).for_each(|(place, &it)| places[it as usize] = place);
        }
        places
    }

    fn matrix(self, weights: [f64; 3]) -> CsMat<f64> {
        let matrix = match self.0.model() {
            Some(model) => model.plain_matrix(&self.0.operator, weights),
            None => self.0.operator.matrix(weights),
        };
        let places = self.places();
        let mut ordered = TriMat::with_capacity(matrix.shape(), matrix.nnz());
        for (&value, (row, column)) in &matrix {
            ordered.add_triplet(places[row], places[column], value);
        }
        ordered.to_csr()
    }
}
