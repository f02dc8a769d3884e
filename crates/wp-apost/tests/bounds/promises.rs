//! A caller's system that breaks its promises, or fails.

use ndarray::{Array2, ArrayView1, array};
use wp_apost::{Caveat, Certified, Certifier, Quantity};
use wp_time::staggered::{midpoint_constant, node_constant};
use wp_time::{
    DenseSystem, Error, Factor, Grid, Load, Mix, Result, Scheme, Signal, Stepper, System,
};

#[derive(Clone)]
struct Own {
    /// M, C and K as they are applied, and the system that is factorised.
    matrices: [Array2<f64>; 3],
    factorised: DenseSystem,
    /// If set, a solve with K is iterative, and gives this share of the solution.
    share: Option<f64>,
    products_left: usize,
}

impl Own {
    fn new(link: f64) -> Self {
        let [m, c, k] =
            [Array2::eye(2), Array2::eye(2) * 0.1, array![[link + 1.0, -link], [-link, link]]];
        let factorised =
            DenseSystem::new(m.clone(), k.clone()).unwrap().with_damping(c.clone()).unwrap();
        Self { matrices: [m, c, k], factorised, share: None, products_left: usize::MAX }
    }
}

impl System for Own {
    fn unknowns(&self) -> usize {
        2
    }

    fn is_damped(&self) -> bool {
        true
    }

    fn is_stiffness_definite(&self) -> bool {
        true
    }

    fn apply(&mut self, mix: Mix, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.products_left =
            self.products_left.checked_sub(1).ok_or_else(|| Error::system("spent"))?;
        let [m, c, k] = &self.matrices;
        let matrix = m * mix.mass() + c * mix.damping() + k * mix.stiffness();
        y.copy_from_slice(&matrix.dot(&ArrayView1::from(x)).to_vec());
        Ok(())
    }

    fn factor(&mut self, mix: Mix) -> Result<Factor> {
        let mut factor = self.factorised.factor(mix)?;
        let Some(share) = self.share.filter(|_| mix == Mix::STIFFNESS) else { return Ok(factor) };
        Ok(Factor::iterative(move |x| {
            factor.solve(x);
            x.iter_mut().for_each(|x| *x *= share);
        }))
    }
}

fn stepper<S: System>(system: S, q: f64, load: Load) -> Stepper<S> {
    let builder =
        Stepper::builder(system, Scheme::cosine(q).unwrap(), Grid::uniform(1.0, 100).unwrap());
    builder.load(load).displacement(vec![1.0, 0.5]).build().unwrap()
}

#[test]
fn a_wrong_system_is_refused_and_an_ill_conditioned_one_is_not() {
    for (matrix, entry, cause) in [
        (0, [0, 1], "mass matrix is not symmetric"),
        (1, [0, 1], "damping matrix is not symmetric"),
        (2, [0, 1], "stiffness matrix is not symmetric"),
        (0, [1, 1], "disagrees"),
        (2, [1, 1], "disagrees"),
    ] {
        let mut system = Own::new(1.0);
        system.matrices[matrix][entry] += 1e-3;
        let error = Certified::new(stepper(system.clone(), 0.25, Load::new())).err().unwrap();
        assert!(error.to_string().contains(cause), "{error}");
        // Snapshots need no factor but that of M.
        let certifier = Certifier::new(system, Load::new(), vec![0.0; 2], vec![0.0; 2], 1.0);
        assert_eq!(certifier.is_ok(), (matrix, entry) == (2, [1, 1]));
    }
    let mut run = Certified::new(stepper(Own::new(1e13), 0.25, Load::new())).unwrap();
    let mut gauge = run.gauge(&[(0, 1.0)], Quantity::Displacement).unwrap();
    assert!(run.error_bar(&mut gauge).unwrap().is_finite());
}

#[test]
fn an_iterative_solve_behind_a_bar_is_refined_or_gives_none() {
    let bar = |share| {
        let mut run =
            Certified::new(stepper(Own { share, ..Own::new(1.0) }, 0.25, Load::new())).unwrap();
        let mut gauge = run.gauge(&[(1, 1.0)], Quantity::Displacement).unwrap();
        run.advance_to(1.0).unwrap();
        (run.error_bar(&mut gauge).unwrap() / run.bound().value(), run.bound().caveats().to_vec())
    };
    // Two unit springs in series give way by 2.
    for share in [None, Some(0.9)] {
        assert!((bar(share).0 - 2.0_f64.sqrt()).abs() < 1e-12 && bar(share).1.is_empty());
    }
    assert_eq!(bar(Some(0.01)), (f64::INFINITY, vec![Caveat::InexactSolve]));
}

#[track_caller]
fn assert_stops_whole<S: System>(mut failing: Stepper<S>, mut sound: Stepper<S>) {
    assert!(failing.advance(100).is_err() && failing.steps_taken() > 5);
    sound.advance(failing.steps_taken()).unwrap();
    let state =
        |it: &Stepper<S>| (it.displacement(), it.velocity(), it.acceleration(), it.energy_norm());
    assert_eq!(state(&failing), state(&sound));
}

#[test]
fn a_failed_advance_leaves_the_last_level() {
    for q in [0.0, 0.25] {
        let load = || Load::new().with(vec![1.0, 0.0], Signal::function(|t| (0.505 - t).sqrt()));
        let [failing, sound] = [(); 2].map(|()| stepper(Own::new(1.0).factorised, q, load()));
        assert_stops_whole(failing, sound);
        for products_left in 50..54 {
            let systems = [Own { products_left, ..Own::new(1.0) }, Own::new(1.0)];
            let [failing, sound] = systems.map(|system| stepper(system, q, Load::new()));
            assert_stops_whole(failing, sound);
        }
    }
}

#[test]
fn interpolants_keep_to_their_step_and_to_their_side() {
    let system = DenseSystem::new(Array2::eye(2), array![[2.0, -1.0], [-1.0, 1.0]]).unwrap();
    let mut run = Certified::new(stepper(system, 0.0, Load::new())).unwrap();
    for n in (0..100).map(f64::from) {
        run.step().unwrap();
        let curves = run.paper_reconstruction().unwrap();
        let (values, start) = (curves.staggered(), curves.staggered().start());
        assert_eq!(curves.displacement(5.0), curves.displacement(start + 0.01));
        assert_eq!(curves.velocity(-1.0), curves.velocity(start));
        for half in [(n + 0.5) / 100.0, (n + 0.5) * 0.01, start + 0.005] {
            assert_eq!(values.displacement_defect(half), values.displacement_defect(start));
            assert_eq!(node_constant(|t| t, 0.01, half), n * 0.01);
        }
        assert_eq!(midpoint_constant(|t| t, 0.01, (n + 1.0) / 100.0), (n + 0.5) * 0.01);
    }
}
