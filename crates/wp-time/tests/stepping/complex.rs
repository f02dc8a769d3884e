//! Solves with the complex matrix of a fourth-order step.

use wp_time::internal::{ComplexMix, Equation};
use wp_time::{ComplexFactor, DenseSystem, Factor, Load, Mix, Rayleigh, Result, System};

use crate::chain;

/// A system that has only real factors or, if set, a complex one that does nothing.
struct Released(DenseSystem, bool);

impl System for Released {
    fn unknowns(&self) -> usize {
        self.0.unknowns()
    }
    fn is_damped(&self) -> bool {
        self.0.is_damped()
    }
    fn apply(&mut self, mix: Mix, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.0.apply(mix, x, y)
    }
    fn factor(&mut self, mix: Mix) -> Result<Factor> {
        self.0.factor(mix)
    }
    fn factor_complex(&mut self, _: Mix, _: Mix) -> Result<Option<ComplexFactor>> {
        Ok(self.1.then(|| ComplexFactor::direct(|_, _| Ok(()))))
    }
}

#[test]
fn a_complex_solve_undoes_the_product_with_and_without_a_complex_factor() {
    let rayleigh = Rayleigh::new(0.3, 0.2).unwrap();
    let systems: [Box<dyn System>; 3] =
        [Box::new(chain()), Box::new(rayleigh.damp(chain())), Box::new(Released(chain(), false))];
    for system in systems {
        let mut equation = Equation::new(system, Load::new()).unwrap();
        equation.verify().unwrap();
        for (k, stiff) in [(1e-6, 1.0), (0.7, 1.0), (0.7, 0.0), (1e4, 1.0), (0.7, 1.0)] {
            let (x, y, root) = ([1.0, -2.0], [0.5, 3.0], 3.0_f64.sqrt());
            let real = Mix::new(1.0, k / 4.0, stiff * k * k / 24.0);
            let imaginary = Mix::new(0.0, k * root / 12.0, stiff * k * k * root / 24.0);
            let [px, sy, py, sx] =
                [(real, x), (imaginary, y), (real, y), (imaginary, x)].map(|it| {
                    let mut product = [0.0; 2];
                    equation.system.apply(it.0, &it.1, &mut product).unwrap();
                    product
                });
            let (mut re, mut im) = ([0, 1].map(|i| px[i] - sy[i]), [0, 1].map(|i| py[i] + sx[i]));
            let mix = if stiff > 0.0 { ComplexMix::implicit(k) } else { ComplexMix::explicit(k) };
            equation.solve_complex(mix, &mut re, &mut im).unwrap();
            assert!((0..2).all(|i| (re[i] - x[i]).hypot(im[i] - y[i]) < 1e-14), "{re:?} {im:?}");
        }
        assert_eq!((equation.factorisations(), equation.solves_exactly()), (4, true));
    }
}

#[test]
fn a_wrong_complex_factor_is_refused() {
    let mut equation = Equation::new(Released(chain(), true), Load::new()).unwrap();
    equation.verify().unwrap();
    let outcome = equation.solve_complex(ComplexMix::implicit(0.1), &mut [1.0; 2], &mut [0.0; 2]);
    assert!(outcome.unwrap_err().to_string().contains("`factor_complex` disagrees"));
}
