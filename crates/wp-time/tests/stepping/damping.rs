use std::f64::consts::TAU;

use ndarray::array;
use wp_time::{Rayleigh, System};

use crate::{builder, chain, oscillator};

#[test]
fn a_ratio_is_met_at_both_frequencies() {
    let rayleigh = Rayleigh::from_ratio(0.05, [1.0, 7.0]).unwrap();
    for omega in [TAU, 7.0 * TAU] {
        assert!((rayleigh.mass() / omega + rayleigh.stiffness() * omega - 0.1).abs() < 1e-15);
    }
}

#[test]
fn rayleigh_damping_steps_like_its_matrix() {
    for (q, beta) in [(0.0, 0.0), (0.0, 0.02), (0.25, 0.02)] {
        let matrix = array![[0.4 + 2.0 * beta, -beta], [-beta, 0.6 + beta]];
        let systems: [Box<dyn System>; 2] = [
            Box::new(Rayleigh::new(0.3, beta).unwrap().damp(chain())),
            Box::new(chain().with_damping(matrix).unwrap()),
        ];
        let [added, given] = systems.map(|system| {
            let mut stepper = builder(system, q, 3.0, 60).velocity(vec![1.0, 0.0]).build().unwrap();
            stepper.advance(60).unwrap();
            stepper.displacement()
        });
        assert!((added[0] - given[0]).hypot(added[1] - given[1]) < 1e-13);
    }
}

#[test]
fn coefficients_add_up_unless_there_is_other_damping() {
    let (inner, outer) = (Rayleigh::new(0.5, 0.0).unwrap(), Rayleigh::new(0.25, 1.0).unwrap());
    let twice = outer.damp(inner.damp(oscillator(1.0, 1.0)));
    assert_eq!(twice.rayleigh(), Rayleigh::new(0.75, 1.0).ok());
    assert_eq!(inner.damp(chain()).rayleigh(), None);
    assert_eq!(inner.damp(chain()).damping_diagonal().unwrap(), Some(vec![(0, 0.6), (1, 1.0)]));
    assert_eq!(outer.damp(chain()).damping_diagonal().unwrap(), None);
}
