use ndarray::{Array1, array};
use proptest::prelude::*;
use wp_time::staggered::{Staggering, midpoint_constant, node_constant, node_linear};
use wp_time::{Formulation, Load, Signal};

use crate::{builder, config, oscillator};

#[test]
fn a_time_between_two_intervals_belongs_to_the_earlier() {
    for n in (0..100).map(f64::from) {
        for half in [(n + 0.5) / 100.0, (n + 0.5) * 0.01, n / 100.0 + 0.005] {
            assert_eq!(node_constant(|t| t, 0.01, half), n * 0.01);
        }
        assert_eq!(midpoint_constant(|t| t, 0.01, (n + 1.0) / 100.0), (n + 0.5) * 0.01);
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn the_staggered_values_solve_the_perturbed_first_order_system(
        a in 0.0..50.0, q in 0.0..1.0, second in any::<bool>(), share in 0.05..0.45,
    ) {
        let (k, f) = (0.05, |t: f64| array![(3.0 * t).cos()]);
        let load = Load::new().with(vec![1.0], Signal::function(move |t| f(t)[0]));
        let stepper = builder(oscillator(1.0, a), q, 1.0, 20).load(load).displacement(vec![1.0]).build().unwrap();
        let formulation = if second { Formulation::Second } else { Formulation::First };
        for step in Staggering::new(stepper, formulation).unwrap() {
            let step = step.unwrap();
            let (start, time) = (step.start(), step.start() + share * k);
            let slope = |g: &dyn Fn(f64) -> Array1<f64>| (g(time) - g(start)) / (time - start);
            let first = slope(&|t| step.displacement(t)) - midpoint_constant(|t| step.mean_velocity(t), k, time) - step.velocity_defect();
            let second = slope(&|t| step.velocity(t)) + node_constant(|t| step.mean_displacement(t) * a - f(t), k, time) - step.displacement_defect(time);
            prop_assert!(first[0].abs() < 1e-10 && second[0].abs() < 1e-8);
            prop_assert!(start == 0.0 || (step.linear_force(time) - node_linear(f, k, time))[0].abs() < 1e-12);
        }
    }
}
