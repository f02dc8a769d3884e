//! The paper's examples and a Ricker source, against the modal solution of the discrete system.

use std::f64::consts::{PI, SQRT_2};

use ndarray::{Array1, Array2};
use wp_apost::exact::{Errors, order_of_convergence};
use wp_apost::{Certified, Options};
use wp_fem::{Condition, Material, Model, Operator, Projection, Region};
use wp_mesh::{Element, Mesh, Space};
use wp_time::{Grid, Load, Scheme, Signal, Stepper};

use crate::{assert_just_above, assert_within_percent, formulation, reference};

pub struct Membrane {
    pub operator: Operator,
    displacement: Vec<f64>,
    velocity: Vec<f64>,
    source: Option<(Vec<f64>, Signal)>,
}

fn model(cells: usize, element: Element, speed: f64, walls: Condition) -> Model {
    let space = Space::new(Mesh::unit_square(cells).unwrap(), element).unwrap();
    let builder = Model::scalar(space).material(Region::rest(), Material::new(1.0, speed * speed));
    builder.boundary(Region::rest(), walls).build().unwrap()
}

impl Membrane {
    pub fn example(number: u8, cells: usize, degree: usize, projection: Projection) -> Self {
        let (speed, mode, amplitude) =
            [(1.0, 1.0, 15.0), (1.0, 3.0, 1.0), (5.0, 1.0, 15.0)][number as usize - 1];
        let model = model(cells, Element::lagrange(degree), speed, Condition::dirichlet());
        let shape =
            move |[x, y, _]: [f64; 3]| amplitude * (mode * PI * x).sin() * (mode * PI * y).sin();
        let displacement = model.project(projection, &shape).unwrap();
        let velocity = displacement.iter().map(|u| u * SQRT_2 * speed * mode * PI).collect();
        Self { operator: model.operator(), displacement, velocity, source: None }
    }

    pub fn ricker(cells: usize, frequency: f64, walls: Condition) -> Self {
        let model = model(cells, Element::lumped(2), 1.0, walls);
        let zero = vec![0.0; model.unknowns()];
        let mut source = zero.clone();
        model
            .point_source([0.41, 0.57, 0.0])
            .unwrap()
            .iter()
            .for_each(|&(at, weight)| source[at] = weight);
        let source = Some((source, Signal::ricker(frequency, 1.5 / frequency)));
        Self { operator: model.operator(), displacement: zero.clone(), velocity: zero, source }
    }

    pub fn stable_step(&self, q: f64) -> Option<f64> {
        Scheme::cosine(q).unwrap().stable_step(self.operator.clone().largest_eigenvalue().unwrap())
    }

    pub fn run(&self, q: f64, grid: Grid, options: Options) -> Certified<Operator> {
        let load =
            self.source.iter().fold(Load::new(), |load, (b, g)| load.with(b.clone(), g.clone()));
        let builder =
            Stepper::builder(self.operator.clone(), Scheme::cosine(q).unwrap(), grid).load(load);
        let stepper =
            builder.displacement(self.displacement.clone()).velocity(self.velocity.clone()).build();
        Certified::with_options(stepper.unwrap(), options).unwrap()
    }

    /// Each mode turns exactly, and takes the source by Simpson's rule on short intervals.
    fn exact(&self) -> impl FnMut(f64) -> (Vec<f64>, Vec<f64>) {
        let modes = self.operator.modes().unwrap();
        let shapes: Array2<f64> = modes.vectors().as_standard_layout().into_owned();
        let omegas: Vec<f64> = modes.eigenvalues().iter().map(|it| it.sqrt()).collect();
        let modal = |x: &[f64]| {
            let mut inertia = vec![0.0; x.len()];
            self.operator.clone().apply([1.0, 0.0, 0.0], x, &mut inertia);
            Array1::from(inertia).dot(&shapes)
        };
        let (mut u, mut v, mut now) = (modal(&self.displacement), modal(&self.velocity), 0.0);
        let source = self.source.clone().map(|(b, signal)| (Array1::from(b).dot(&shapes), signal));
        move |time| {
            let h = time - now;
            for (i, &omega) in omegas.iter().enumerate() {
                let (sin, cos) = (omega * h).sin_cos();
                (u[i], v[i]) = (cos * u[i] + sin / omega * v[i], cos * v[i] - omega * sin * u[i]);
            }
            if let Some((forces, signal)) = &source {
                for (point, weight) in
                    [1.0, 4.0, 2.0, 4.0, 2.0, 4.0, 2.0, 4.0, 1.0].into_iter().enumerate()
                {
                    let ago = h * point as f64 / 8.0;
                    let impulse = weight * h / 24.0 * signal.value(time - ago);
                    for (i, &omega) in omegas.iter().enumerate() {
                        u[i] += impulse * forces[i] * (omega * ago).sin() / omega;
                        v[i] += impulse * forces[i] * (omega * ago).cos();
                    }
                }
            }
            now = time;
            (shapes.dot(&u).to_vec(), shapes.dot(&v).to_vec())
        }
    }

    /// η₁, e_R, e_L, η and the error that η covers.
    fn measure(&self, q: f64, number: u8, grid: Grid) -> [f64; 5] {
        let mut run = self.run(q, grid, Options::default().formulation(formulation(number)));
        let (mut errors, mut exact) = (Errors::new(4), self.exact());
        while errors.step(&mut run, &mut exact).unwrap() {}
        let eta1 = run.paper_bound().unwrap().eta1();
        [
            eta1,
            errors.reconstruction().unwrap(),
            errors.linear().unwrap(),
            run.bound().value(),
            errors.certified(),
        ]
    }
}

fn steps(count: usize) -> Grid {
    Grid::uniform(1.0, count).unwrap()
}

#[track_caller]
fn assert_second_order(coarse: (f64, [f64; 5]), fine: (f64, [f64; 5])) {
    for quantity in 0..5 {
        let order =
            order_of_convergence((coarse.0, coarse.1[quantity]), (fine.0, fine.1[quantity]));
        assert!((1.9..=2.1).contains(&order), "quantity {quantity} has the order {order}");
    }
}

#[test]
fn square_rows() {
    for (example, cells, degree, count, ritz, q, number, unknowns, [eta1, e_r, e_l]) in
        reference::SQUARE
    {
        let projection = if ritz { Projection::Ritz } else { Projection::Interpolate };
        let membrane = Membrane::example(example, cells, degree, projection);
        assert_eq!(membrane.operator.unknowns(), unknowns);
        let measured = membrane.measure(q, number, steps(count));
        assert_just_above(measured[0], eta1);
        assert_within_percent(measured[1], e_r);
        assert_within_percent(measured[2], e_l);
        assert!(measured[4] <= measured[3]);
    }
}

#[test]
fn the_examples_converge_at_second_order_with_a_sharp_bound() {
    for (example, courant, meshes) in
        [(1, 0.4, [3, 6, 8]), (2, 0.4, [8, 12, 15]), (3, 0.1, [3, 6, 8])]
    {
        let runs = meshes.map(|cells| {
            let h = SQRT_2 / cells as f64;
            let grid = steps((9.0 / (courant * h)).ceil() as usize);
            (h, Membrane::example(example, cells, 2, Projection::Ritz).measure(0.0, 1, grid))
        });
        runs.windows(2).for_each(|pair| assert_second_order(pair[0], pair[1]));
        for (_, [.., bound, error]) in runs.into_iter().filter(|_| example > 1) {
            assert!(
                (1.0..=1.35).contains(&(bound / error)),
                "example {example}: {}",
                bound / error
            );
        }
    }
}

#[test]
fn both_cosine_formulations_converge_at_second_order_in_time() {
    let membrane = Membrane::example(1, 6, 2, Projection::Ritz);
    for (q, number) in [(0.25, 1), (0.25, 2), (0.5, 1), (0.5, 2)] {
        let [coarse, fine] =
            [100, 200].map(|count| (1.0 / count as f64, membrane.measure(q, number, steps(count))));
        assert_second_order(coarse, fine);
    }
}

#[test]
fn the_bound_is_sharp_for_a_ricker_source() {
    let membrane = Membrane::ricker(10, 3.0, Condition::dirichlet());
    let count = (2.0 / (0.9 * membrane.stable_step(0.0).unwrap())).ceil() as usize;
    let [.., bound, error] = membrane.measure(0.0, 1, Grid::uniform(2.0, count).unwrap());
    assert!((1.0..=1.35).contains(&(bound / error)), "{}", bound / error);
}

#[test]
fn absorbing_walls_do_not_inflate_the_bound() {
    let membrane = Membrane::ricker(24, 5.0, Condition::absorbing());
    let count = (1.5 / (0.9 * membrane.stable_step(0.0).unwrap())).ceil() as usize;
    let start = |count, options| membrane.run(0.0, Grid::uniform(1.5, count).unwrap(), options);
    let (mut fast, mut fine) =
        (start(count, Options::default()), start(8 * count, Options::default()));
    let (mut direct, mut errors) = (start(count, Options::default().direct(true)), Errors::new(1));
    let mut nearly_exact = |time| {
        fine.advance_to(time).unwrap();
        (fine.displacement(), fine.velocity().unwrap())
    };
    while errors.step(&mut fast, &mut nearly_exact).unwrap() {}
    direct.advance_to(1.5).unwrap();
    let [bound, direct, doubt] = [fast, direct, fine].map(|run| run.bound().value());
    assert!((bound / direct - 1.0).abs() < 1e-6, "{bound} against {direct}");
    let error = errors.certified();
    assert!((error + doubt..2.0 * error).contains(&bound), "{}", bound / error);
}
