use wp_mesh::Quadrature;

use crate::rule_error;

#[test]
fn rules_are_positive_and_reach_their_degree() {
    for dimension in 1..=3 {
        for degree in 0..=13 {
            let rule = Quadrature::new(dimension, degree);
            assert!(rule.weights().iter().all(|&weight| weight > 0.0));
            for point in rule.points() {
                assert!((0..4).all(|i| (point[i] > 0.0) == (i <= dimension)));
                assert!((point.iter().sum::<f64>() - 1.0).abs() < 1e-15);
            }
            let error = rule_error(rule.points(), rule.weights(), dimension, degree);
            assert!(error < 5e-14, "dimension {dimension}, degree {degree}: {error:e}");
        }
    }
}

#[test]
fn rules_up_to_degree_8_favour_no_corner() {
    for (dimension, degree) in (1..=3).flat_map(|dimension| (0..=8).map(move |p| (dimension, p))) {
        let rule = Quadrature::new(dimension, degree);
        let mean = |corner: usize| -> f64 {
            rule.points().iter().zip(rule.weights()).map(|(at, w)| w * at[corner].sqrt()).sum()
        };
        assert!((1..=dimension).all(|corner| (mean(corner) - mean(0)).abs() < 1e-14));
    }
}
