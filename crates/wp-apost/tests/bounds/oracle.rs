//! Exact solutions of small dense problems, by Taylor series summed to rounding. It shares no
//! code with the stepper.

use ndarray::{Array1, Array2, array};
use wp_apost::{Certified, Options};
use wp_time::{Damped, DenseSystem, Grid, Load, Rayleigh, Scheme, Signal, Stepper, System};

/// `vector` · (sin(`frequency` t) + `offset` + `curvature` t²), switched on during `on`.
#[derive(Clone, Debug)]
pub struct Force {
    pub vector: Array1<f64>,
    pub frequency: f64,
    pub offset: f64,
    pub curvature: f64,
    pub on: std::ops::Range<f64>,
}

impl Force {
    fn derivative(&self, order: i32, t: f64) -> f64 {
        let phase = self.frequency * t + f64::from(order) * std::f64::consts::FRAC_PI_2;
        let polynomial =
            [self.offset + self.curvature * t * t, 2.0 * self.curvature * t, 2.0 * self.curvature];
        self.frequency.powi(order) * phase.sin() + polynomial.get(order as usize).unwrap_or(&0.0)
    }

    pub fn value(&self, t: f64) -> f64 {
        if self.on.contains(&t) { self.derivative(0, t) } else { 0.0 }
    }
}

#[derive(Clone, Debug)]
pub struct Problem {
    pub mass: Array2<f64>,
    pub stiffness: Array2<f64>,
    pub damping: Option<Array2<f64>>,
    pub rayleigh: Rayleigh,
    pub displacement: Array1<f64>,
    pub velocity: Array1<f64>,
    pub forces: Vec<Force>,
    /// Whether the solver is given the forces as one function, not as vectors and signals.
    pub as_field: bool,
    /// Whether it is told where they jump.
    pub names_jumps: bool,
}

impl Problem {
    pub fn three_unknowns(damped: bool) -> Self {
        let on = 0.0..f64::INFINITY;
        Self {
            mass: array![[2.0, 1.0, 0.0], [1.0, 4.0, 1.0], [0.0, 1.0, 2.0]],
            stiffness: array![[30.0, -12.0, 0.0], [-12.0, 25.0, -9.0], [0.0, -9.0, 14.0]],
            damping: damped.then(|| Array2::from_diag(&array![0.3, 0.0, 0.6])),
            rayleigh: Rayleigh::default(),
            displacement: array![1.0, -0.5, 0.25],
            velocity: array![0.5, 2.0, -1.0],
            forces: vec![Force {
                vector: array![1.0, 0.0, -2.0],
                frequency: 3.0,
                offset: 0.0,
                curvature: 1.0,
                on,
            }],
            as_field: false,
            names_jumps: false,
        }
    }

    pub fn system(&self) -> Damped<DenseSystem> {
        let system = DenseSystem::new(self.mass.clone(), self.stiffness.clone()).unwrap();
        self.rayleigh.damp(
            self.damping.iter().fold(system, |system, c| system.with_damping(c.clone()).unwrap()),
        )
    }

    pub fn load(&self) -> Load {
        self.forces.iter().cloned().fold(Load::new(), |load, force| {
            if self.as_field {
                return load.with_field(move |t, b| {
                    b.iter_mut().zip(&force.vector).for_each(|(b, x)| *b += x * force.value(t))
                });
            }
            let jumps =
                if self.names_jumps { vec![force.on.start, force.on.end] } else { Vec::new() };
            load.with(
                force.vector.to_vec(),
                Signal::function(move |t| force.value(t)).with_breakpoints(jumps),
            )
        })
    }

    pub fn stepper<S: System>(&self, system: S, q: f64, grid: Grid) -> Stepper<S> {
        let builder = Stepper::builder(system, Scheme::cosine(q).unwrap(), grid).load(self.load());
        builder
            .displacement(self.displacement.to_vec())
            .velocity(self.velocity.to_vec())
            .build()
            .unwrap()
    }

    pub fn run(&self, q: f64, grid: Grid, options: Options) -> Certified<Damped<DenseSystem>> {
        Certified::with_options(self.stepper(self.system(), q, grid), options).unwrap()
    }

    pub fn norm(&self, u: &Array1<f64>, v: &Array1<f64>) -> f64 {
        (u.dot(&self.stiffness.dot(u)).max(0.0) + v.dot(&self.mass.dot(v))).sqrt()
    }

    pub fn oracle(&self) -> Oracle<'_> {
        let inverse = invert(&self.mass);
        let mut damping =
            &self.mass * self.rayleigh.mass() + &self.stiffness * self.rayleigh.stiffness();
        self.damping.iter().for_each(|own| damping += own);
        let (a, b) = (inverse.dot(&self.stiffness), inverse.dot(&damping));
        Oracle {
            problem: self,
            inverse,
            a,
            b,
            time: 0.0,
            u: self.displacement.clone(),
            v: self.velocity.clone(),
        }
    }
}

fn invert(matrix: &Array2<f64>) -> Array2<f64> {
    let (mut left, mut right) = (matrix.clone(), Array2::<f64>::eye(matrix.nrows()));
    for pivot in 0..matrix.nrows() {
        let rows = [&left, &right].map(|side| &side.row(pivot) / left[[pivot, pivot]]);
        for row in 0..matrix.nrows() {
            let factor = left[[row, pivot]] - f64::from(row == pivot);
            left.row_mut(row).scaled_add(-factor, &rows[0]);
            right.row_mut(row).scaled_add(-factor, &rows[1]);
        }
    }
    right
}

/// Follows the exact solution forwards in time.
pub struct Oracle<'a> {
    problem: &'a Problem,
    inverse: Array2<f64>,
    /// M⁻¹K and M⁻¹C.
    pub a: Array2<f64>,
    pub b: Array2<f64>,
    time: f64,
    u: Array1<f64>,
    v: Array1<f64>,
}

impl Oracle<'_> {
    /// M⁻¹b(t)
    pub fn force(&self, t: f64) -> Array1<f64> {
        let zero = Array1::zeros(self.u.len());
        self.inverse
            .dot(&self.problem.forces.iter().fold(zero, |sum, it| sum + &it.vector * it.value(t)))
    }

    pub fn state(&mut self, time: f64) -> (Array1<f64>, Array1<f64>) {
        let size = |matrix: &Array2<f64>| matrix.iter().map(|x| x * x).sum::<f64>().sqrt();
        let forces = &self.problem.forces;
        let fastest = forces
            .iter()
            .map(|it| it.frequency)
            .fold(size(&self.a).sqrt() + size(&self.b) + 1.0, f64::max);
        while self.time < time {
            let jumps = forces
                .iter()
                .flat_map(|it| [it.on.start, it.on.end])
                .filter(|&jump| jump > self.time);
            self.go_to(jumps.fold(time.min(self.time + 0.5 / fastest), f64::min));
        }
        (self.u.clone(), self.v.clone())
    }

    fn go_to(&mut self, time: f64) {
        let (mut u, mut v, mut weight) = (self.u.clone(), self.v.clone(), 1.0);
        for order in 0..16 {
            let mut next = -self.a.dot(&u) - self.b.dot(&v);
            for force in self.problem.forces.iter().filter(|it| it.on.contains(&self.time)) {
                next.scaled_add(
                    force.derivative(order, self.time),
                    &self.inverse.dot(&force.vector),
                );
            }
            (u, v) = (v, next);
            weight *= (time - self.time) / f64::from(order + 1);
            self.u.scaled_add(weight, &u);
            self.v.scaled_add(weight, &v);
        }
        self.time = time;
    }

    pub fn vectors(&mut self, time: f64) -> (Vec<f64>, Vec<f64>) {
        let (u, v) = self.state(time);
        (u.to_vec(), v.to_vec())
    }

    /// The energy norm of the error of `u` and `v` at `time`.
    pub fn error(&mut self, time: f64, u: Vec<f64>, v: Vec<f64>) -> f64 {
        let exact = self.state(time);
        self.problem.norm(&(exact.0 - Array1::from(u)), &(exact.1 - Array1::from(v)))
    }
}
