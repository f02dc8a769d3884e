use std::f64::consts::PI;

use wp_time::{Load, Signal};

use crate::{builder, chain};

#[test]
fn tables_are_linear_between_samples_and_zero_outside() {
    let table = Signal::table(vec![1.0, 2.0, 4.0], vec![1.0, 3.0, -1.0]).unwrap().scaled(2.0);
    assert_eq!(
        [0.5, 1.0, 1.5, 3.0, 4.0, 4.1].map(|t| table.value(t)),
        [0.0, 2.0, 4.0, 2.0, -2.0, 0.0]
    );
}

#[test]
fn a_wavelet_peaks_at_its_delay_and_crosses_zero_where_it_should() {
    let wavelet = Signal::ricker(5.0, 1.0).scaled(3.0);
    let crossing = 0.5_f64.sqrt() / (5.0 * PI);
    assert!(wavelet.value(1.0) == 3.0 && wavelet.value(1.0 - crossing).abs() < 1e-13);
}

#[test]
fn breakpoints_are_sorted_and_lie_strictly_inside() {
    let signal = Signal::function(f64::floor).with_breakpoints(vec![3.0, 1.0, f64::NAN, 2.0, 2.0]);
    assert_eq!(signal.breakpoints_between(1.0, 4.0), [2.0, 3.0]);
    assert!(!signal.is_piecewise_linear() && Signal::constant(1.0).is_piecewise_linear());
}

#[test]
fn a_load_is_the_sum_of_its_terms_and_fields() {
    let load = Load::new()
        .with(vec![1.0, 2.0], Signal::constant(3.0))
        .with_sparse(vec![(1, 1.0), (0, 5.0), (1, 1.0)], Signal::function(|t| t))
        .with_field(|t, b| b[0] += t * t);
    let mut sum = [1.0; 2];
    load.try_add_to(2.0, &mut sum).unwrap();
    assert_eq!(sum, [18.0, 11.0]);
}

#[test]
fn dense_sparse_and_field_loads_drive_alike_and_only_within_the_grid() {
    let value = |t: f64| if (0.0..=3.0).contains(&t) { t.cos() } else { f64::NAN };
    for q in [0.0, 0.25] {
        let [dense, sparse, field] = [
            Load::new().with(vec![0.0, 2.0], Signal::function(value)),
            Load::new().with_sparse(vec![(1, 2.0)], Signal::function(value)),
            Load::new().with_field(move |t, b| b[1] += 2.0 * value(t)),
        ]
        .map(|load| {
            let mut stepper = builder(chain(), q, 3.0, 30).load(load).build().unwrap();
            stepper.advance(30).unwrap();
            stepper.displacement()
        });
        assert!(dense[1] > 0.1 && dense == sparse && dense == field);
    }
}
