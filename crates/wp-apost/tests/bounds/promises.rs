//! A caller's system that breaks its promises.

use ndarray::{Array2, ArrayView1, array};
use wp_apost::{Caveat, Certified, Certifier, Quantity};
use wp_time::{DenseSystem, Factor, Grid, Load, Mix, Rayleigh, Result, Scheme, Stepper, System};

#[derive(Clone)]
struct Own {
    /// M, C and K as they are applied, and the system that is factorised.
    matrices: [Array2<f64>; 3],
    factorised: DenseSystem,
    /// If set, a solve with K is iterative, and gives this share of the solution.
    share: Option<f64>,
    /// What it says of its damping, and of the last unknown's stiffness.
    rayleigh: Option<Rayleigh>,
    submatrix: Option<Vec<(u32, u32, f64)>>,
    /// A force that is added to each product with K, and taken off again.
    cancelled: f64,
}

impl Own {
    fn new(link: f64) -> Self {
        let [m, c, k] =
            [Array2::eye(2), Array2::eye(2) * 0.1, array![[link + 1.0, -link], [-link, link]]];
        let factorised =
            DenseSystem::new(m.clone(), k.clone()).unwrap().with_damping(c.clone()).unwrap();
        Self {
            matrices: [m, c, k],
            factorised,
            share: None,
            rayleigh: None,
            submatrix: None,
            cancelled: 0.0,
        }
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
        let [m, c, k] = &self.matrices;
        let matrix = m * mix.mass() + c * mix.damping() + k * mix.stiffness();
        y.copy_from_slice(&matrix.dot(&ArrayView1::from(x)).to_vec());
        let cancelled = x.iter().map(|x| self.cancelled * mix.stiffness() * x);
        y.iter_mut().zip(cancelled).for_each(|(y, force)| *y = (*y + force) - force);
        Ok(())
    }

    fn rayleigh(&self) -> Option<Rayleigh> {
        self.rayleigh
    }

    fn stiffness_block(&mut self, _: &[u32]) -> Option<Vec<(u32, u32, f64)>> {
        self.submatrix.clone()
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

fn stepper<S: System>(system: S, q: f64) -> Stepper<S> {
    let builder =
        Stepper::builder(system, Scheme::cosine(q).unwrap(), Grid::uniform(1.0, 100).unwrap());
    builder.displacement(vec![1.0, 0.5]).build().unwrap()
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
        let error = Certified::new(stepper(system.clone(), 0.25)).err().unwrap();
        assert!(error.to_string().contains(cause), "{error}");
        // Snapshots need no factor but that of M.
        let certifier = Certifier::new(system, Load::new(), vec![0.0; 2], vec![0.0; 2], 1.0);
        assert_eq!(certifier.is_ok(), (matrix, entry) == (2, [1, 1]));
    }
    let mut run = Certified::new(stepper(Own::new(1e13), 0.25)).unwrap();
    let mut gauge = run.gauge(&[(0, 1.0)], Quantity::Displacement).unwrap();
    assert!(run.error_bar(&mut gauge).unwrap().is_finite());
}

#[test]
fn what_a_system_says_of_its_matrices_is_tried() {
    let outcome =
        |system| Certified::new(stepper(system, 0.25)).map(drop).map_err(|it| it.to_string());
    let damped = |alpha, beta| Own { rayleigh: Rayleigh::new(alpha, beta).ok(), ..Own::new(1.0) };
    assert_eq!(outcome(damped(0.1, 0.0)), Ok(()));
    assert!(outcome(damped(0.0, 0.1)).unwrap_err().contains("`rayleigh` disagrees"));

    let with = |entries: &[_]| Own { submatrix: Some(entries.to_vec()), ..Own::new(1.0) };
    assert_eq!(outcome(with(&[(0, 0, 1.0)])), Ok(()));
    for wrong in [&[][..], &[(0, 0, 2.0)], &[(1, 1, 1.0)]] {
        assert!(outcome(with(wrong)).unwrap_err().contains("`stiffness_block` disagrees"));
    }
    for cancelled in [1e7, 1e9, 1e12] {
        assert_eq!(outcome(Own { cancelled, ..Own::new(1.0) }), Ok(()));
    }
}

#[test]
fn an_iterative_solve_behind_a_bar_is_refined_or_gives_none() {
    let bar = |share| {
        let mut run = Certified::new(stepper(Own { share, ..Own::new(1.0) }, 0.25)).unwrap();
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

#[test]
fn interpolants_keep_to_their_step_and_to_their_side() {
    let system = DenseSystem::new(Array2::eye(2), array![[2.0, -1.0], [-1.0, 1.0]]).unwrap();
    let mut run = Certified::new(stepper(system, 0.0)).unwrap();
    for n in (0..100).map(f64::from) {
        run.step().unwrap();
        let curves = run.paper_reconstruction().unwrap();
        let (values, start) = (curves.staggered(), curves.staggered().start());
        assert_eq!(curves.displacement(5.0), curves.displacement(start + 0.01));
        assert_eq!(curves.velocity(-1.0), curves.velocity(start));
        for half in [(n + 0.5) / 100.0, (n + 0.5) * 0.01, start + 0.005] {
            assert_eq!(values.displacement_defect(half), values.displacement_defect(start));
        }
    }
}

/// Claims to have the matrices of the system inside, yet multiplies by others.
struct Disguised(Own, DenseSystem);

impl System for Disguised {
    fn unknowns(&self) -> usize {
        2
    }

    fn is_damped(&self) -> bool {
        true
    }

    fn apply(&mut self, mix: Mix, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.0.apply(mix, x, y)
    }

    fn factor(&mut self, mix: Mix) -> Result<Factor> {
        self.0.factor(mix)
    }

    fn wrapped_mut(&mut self) -> Option<&mut dyn System> {
        Some(&mut self.1)
    }
}

#[test]
fn a_wrapper_that_changes_the_matrices_is_refused() {
    let refusal = |inner| {
        Certified::new(stepper(Disguised(Own::new(1.0), inner), 0.0)).err().map(|it| it.to_string())
    };
    assert_eq!(refusal(Own::new(1.0).factorised), None);
    assert!(refusal(Own::new(2.0).factorised).unwrap().contains("`sweep`"));
    let damper = Own::new(1.0).factorised.with_damping(Array2::eye(2)).unwrap();
    assert!(refusal(damper).unwrap().contains("`damping_diagonal`"));
}
