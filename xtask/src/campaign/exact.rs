//! The exact solution of M u″ + C u′ + K u = b, where M may be singular.
//!
//! With u = Rw + Zz, where MZ = 0 and ZᵀKR = 0, the part w moves like any system with mass. The
//! part z follows its load at once, or with the lag β of damping that is proportional to K.

use ndarray::{Array1, ArrayView1, ArrayView2, Axis, concatenate, s};
use qd::Quad;

use super::dense::{Matrix, Vector, inverse, is_definite, restricted, split, times, wide};
use super::flow::{Flow, Term, sum_at};

/// Every problem ends here, before its time is scaled, and is read at these intervals.
pub const END: f64 = 4.0;
pub const INTERVAL: f64 = 0.25;
/// What the exact solution may be off by, as a share of the sizes that it adds up.
pub const OWN_ERROR: f64 = 1e-18;

pub struct System {
    pub mass: Matrix,
    pub damping: Matrix,
    pub stiffness: Matrix,
    /// The weight of K in C.
    pub lag: f64,
    pub load: Vec<Term>,
    pub initial: [Vector; 2],
}

pub struct Solution<'a> {
    load: &'a [Term],
    generator: Matrix,
    input: Matrix,
    /// u is `output` y + `direct` b.
    output: Matrix,
    direct: Matrix,
    /// Takes u to w, which has this stiffness and this mass.
    to_moving: Matrix,
    forms: [Matrix; 2],
    /// Takes a force to the static response of the motions without mass.
    compliance: Matrix,
    system: &'a System,
    /// y at each multiple of the interval.
    states: Vec<Vector>,
    flow: Flow,
}

impl System {
    /// R and Z, and what takes a force to its z.
    fn bases(&self) -> [Matrix; 3] {
        let [heavy, light] = split(&self.mass);
        let to_light = inverse(&restricted(&self.stiffness, &light)).dot(&light.t());
        let moving = &heavy - light.dot(&to_light.dot(&self.stiffness.dot(&heavy)));
        [moving, light, to_light]
    }

    /// Whether a motion with mass meets a stiffness that the rounding of K does not hide.
    pub fn has_stiffness(&self) -> bool {
        let most = |matrix: &Matrix| matrix.iter().fold(0.0, |most, it| it.0.max(most));
        most(&restricted(&self.stiffness, &self.bases()[0])) > 1e-14 * most(&self.stiffness)
    }

    /// Whether a reading with these weights sees a motion without mass.
    pub fn is_light(&self, weights: &Vector) -> bool {
        split(&self.mass)[1].t().dot(weights).iter().any(|it| it.0.abs() > 1e-20)
    }

    pub fn solve(&self) -> Solution<'_> {
        let [moving, light, to_light] = self.bases();
        let [mass, damping, stiffness] =
            [&self.mass, &self.damping, &self.stiffness].map(|it| restricted(it, &moving));
        let (lightness, rows, n) = (inverse(&mass), self.mass.nrows(), moving.ncols());
        let size = 2 * n + if self.lag > 0.0 { light.ncols() } else { 0 };

        let (mut generator, mut input) = (Matrix::zeros((size, size)), Matrix::zeros((size, rows)));
        let (mut output, mut direct) = (Matrix::zeros((rows, size)), Matrix::zeros((rows, rows)));
        let forces = concatenate![Axis(1), stiffness, damping];
        generator.slice_mut(s![..n, n..2 * n]).assign(&Matrix::eye(n));
        generator.slice_mut(s![n..2 * n, ..2 * n]).assign(&-lightness.dot(&forces));
        input.slice_mut(s![n..2 * n, ..]).assign(&lightness.dot(&moving.t()));
        output.slice_mut(s![.., ..n]).assign(&moving);
        if self.lag > 0.0 {
            let rate = wide(self.lag).recip();
            generator.slice_mut(s![2 * n.., 2 * n..]).diag_mut().fill(-rate);
            input.slice_mut(s![2 * n.., ..]).assign(&times(&to_light, rate));
            output.slice_mut(s![.., 2 * n..]).assign(&light);
        } else {
            direct = light.dot(&to_light);
        }

        let to_moving = lightness.dot(&moving.t()).dot(&self.mass);
        let mut state = Vector::zeros(size);
        state.slice_mut(s![..n]).assign(&to_moving.dot(&self.initial[0]));
        state.slice_mut(s![n..2 * n]).assign(&to_moving.dot(&self.initial[1]));
        // Motions without mass start in equilibrium, unless they lag behind a load of their own.
        if self.lag > 0.0 && self.load.iter().any(|term| self.is_light(&term.vector)) {
            state
                .slice_mut(s![2 * n..])
                .assign(&to_light.dot(&self.stiffness.dot(&self.initial[0])));
        }
        let (flow, mut states) = (Flow::new(&generator, &input, INTERVAL), vec![state.clone()]);
        for row in 0..(END / INTERVAL) as usize {
            flow.advance(&mut state, row as f64 * INTERVAL, &self.load);
            states.push(state.clone());
        }
        let (load, forms) = (&self.load[..], [stiffness, mass]);
        let (compliance, system) = (light.dot(&to_light), self);
        Solution {
            load,
            generator,
            input,
            output,
            direct,
            to_moving,
            forms,
            compliance,
            system,
            states,
            flow,
        }
    }
}

impl Solution<'_> {
    /// u, u′ and u″ at a multiple of the interval, with the load that holds at `time`.
    pub fn motion(&self, row: usize, time: Quad) -> [Vector; 3] {
        self.motion_of(self.states[row].clone(), time)
    }

    /// The same at any `time`, from the right and from the left.
    pub fn motions_at(&self, time: f64) -> [[Vector; 3]; 2] {
        let row = (time / INTERVAL) as usize;
        let (mut state, start) = (self.states[row].clone(), row as f64 * INTERVAL);
        self.flow.advance_part(&mut state, start, (time - start) / INTERVAL, self.load);
        [0.0, 1e-28].map(|back| self.motion_of(state.clone(), wide(time) - wide(back)))
    }

    fn motion_of(&self, mut state: Vector, time: Quad) -> [Vector; 3] {
        [0, 1, 2].map(|order| {
            let load = sum_at(self.load, time, order, self.direct.nrows());
            let value = self.output.dot(&state) + self.direct.dot(&load);
            state = self.generator.dot(&state) + self.input.dot(&load);
            value
        })
    }

    /// Of the part that has mass.
    pub fn energy_norm(&self, state: [&Vector; 2]) -> f64 {
        let square = |(vector, form): (&Vector, &Matrix)| {
            let moving = self.to_moving.dot(vector);
            moving.dot(&form.dot(&moving)).0.max(0.0)
        };
        state.into_iter().zip(&self.forms).map(square).sum::<f64>().sqrt()
    }

    /// The energy norm of the rounding in a displacement (`order` 0) or a velocity whose motions
    /// without mass were solved for. It is zero if the other unknowns are rows of their own.
    pub fn blur(&self, values: &Vector, order: usize) -> f64 {
        let (System { mass, stiffness, .. }, form) = (self.system, &self.forms[order]);
        if !std::iter::zip(mass.diag(), self.compliance.diag()).any(|(a, b)| a.0 > 0.0 && b.0 > 0.0)
        {
            return 0.0;
        }
        let terms = |matrix: &Matrix, x: &Array1<f64>| matrix.mapv(|it| it.0.abs()).dot(x);
        let energy = |to_moving: ArrayView2<'_, Quad>, errors: Array1<f64>| {
            let norm = |w: ArrayView1<'_, Quad>| w.dot(&form.dot(&w)).0.max(0.0).sqrt();
            to_moving
                .columns()
                .into_iter()
                .zip(errors)
                .map(|(w, error)| norm(w) * error)
                .sum::<f64>()
        };
        // What a change in the last digit of each entry of K, and of M, would do.
        let (errors, n) = (values.mapv(|it| f64::EPSILON * it.0.abs()), form.nrows());
        energy(self.to_moving.view(), terms(&self.compliance, &terms(stiffness, &errors)))
            + energy(self.input.slice(s![n..2 * n, ..]), terms(mass, &errors))
    }

    pub fn is_held(&self) -> bool {
        let [stiffness, mass] = &self.forms;
        is_definite(&(stiffness - times(mass, wide(1e-20))))
    }

    /// Whether ω² is above every eigenvalue.
    pub fn is_above_spectrum(&self, square: f64) -> bool {
        let [stiffness, mass] = &self.forms;
        is_definite(&(times(mass, wide(square)) - stiffness))
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::super::dense::widened;
    use super::super::wave::Wave;
    use super::*;

    /// The end state of an independent implementation, for sin 3t + t².
    #[test]
    fn the_three_unknowns_end_where_the_reference_does() {
        let force = widened(&[1.0, 0.0, -2.0]);
        let waves =
            [Wave::Sine { rate: 3.0, phase: 0.0 }, Wave::starting(wide(0.0), &[0.0, 0.0, 1.0])];
        let system = System {
            mass: array![[2.0, 1.0, 0.0], [1.0, 4.0, 1.0], [0.0, 1.0, 2.0]].mapv(wide),
            damping: Matrix::from_diag(&widened(&[0.3, 0.0, 0.6])),
            stiffness: array![[30.0, -12.0, 0.0], [-12.0, 25.0, -9.0], [0.0, -9.0, 14.0]]
                .mapv(wide),
            lag: 0.0,
            load: waves.map(|wave| Term::new(force.clone(), wave)).into(),
            initial: [widened(&[1.0, -0.5, 0.25]), widened(&[0.5, 2.0, -1.0])],
        };
        let [end, ..] = system.solve().motion(16, wide(END));
        let error = end - widened(&[-0.8154823676753, -1.09631190136, -3.325339269405]);
        assert!(error.iter().all(|it| it.0.abs() < 1e-11), "{error:?}");
    }

    /// A free unit mass ends at the speed ∫g: √π w for a bell, and 1/3 for a box of that length.
    #[test]
    fn a_narrow_pulse_and_a_jump_are_integrated_beyond_double_precision() {
        let (third, width) = (wide(3.0).recip(), wide(1e-7));
        let bell = Wave::Pulse { centre: third, width, dip: 0.0 };
        let step = Wave::Piece { from: third, to: third + third, coefficients: vec![Quad::ONE] };
        for (wave, impulse) in [(bell, Quad::PI.sqrt() * width), (step, third)] {
            let system = System {
                mass: Matrix::eye(1),
                damping: Matrix::zeros((1, 1)),
                stiffness: Matrix::zeros((1, 1)),
                lag: 0.0,
                load: vec![Term::new(widened(&[1.0]), wave)],
                initial: [Vector::zeros(1), Vector::zeros(1)],
            };
            let speed = system.solve().motion(16, wide(END))[1][0];
            assert!(((speed - impulse) / impulse).0.abs() < 1e-18, "{speed:?}");
        }
    }
}
