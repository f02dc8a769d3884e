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
