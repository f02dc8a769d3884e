use wp_mesh::{Basis, Element, Quadrature};

use crate::{elements, evaluate, monomials, rule_error};

/// The basis is nodal, and it reproduces polynomials of its degree (1 among them) and their slopes.
fn check(basis: &Basis, degree: usize) {
    let dimension = basis.dimension();
    let (mut values, mut derivatives) = (vec![0.0; basis.len()], vec![[0.0; 4]; basis.len()]);
    for (i, node) in basis.nodes().iter().enumerate() {
        basis.values(node, &mut values);
        assert!(
            values.iter().enumerate().all(|(j, value)| (value - f64::from(i == j)).abs() < 1e-12)
        );
    }
    for at in Quadrature::new(dimension, 4).points() {
        basis.values(at, &mut values);
        basis.derivatives(at, &mut derivatives);
        for powers in (0..=degree).flat_map(|degree| monomials(dimension, degree)) {
            let nodal = || basis.nodes().iter().map(|node| evaluate(powers, node));
            let value: f64 = nodal().zip(&values).map(|(u, value)| u * value).sum();
            assert!((value - evaluate(powers, at)).abs() < 1e-12);
            let exact = |i: usize| evaluate(powers, at) * powers[i] as f64 / at[i];
            for i in 1..=dimension {
                let slope: f64 = nodal().zip(&derivatives).map(|(u, by)| u * (by[i] - by[0])).sum();
                assert!((slope - (exact(i) - exact(0))).abs() < 1e-11);
            }
        }
    }
}

#[test]
fn every_basis_is_nodal_and_complete() {
    for dimension in 1..=3 {
        for element in elements(dimension) {
            let basis = Basis::new(element, dimension).unwrap();
            assert_eq!(basis.lumped_weights().is_some(), element.is_lumped());
            check(&basis, element.degree());
        }
        for degree in 4..=6 {
            check(&Basis::lagrange_of_any_degree(degree, dimension).unwrap(), degree);
        }
    }
}

#[test]
fn lumped_elements_have_the_published_weights() {
    // Degree, dimension, highest polynomial degree, degree of the rule, and runs of equal weights.
    let check = |degree, dimension, highest, exact, runs: &[(usize, f64)]| {
        let basis = Basis::new(Element::lumped(degree), dimension).unwrap();
        let weights = basis.lumped_weights().unwrap();
        let published: Vec<f64> =
            runs.iter().flat_map(|&(count, weight)| vec![weight; count]).collect();
        assert_eq!((basis.len(), basis.polynomial_degree()), (published.len(), highest));
        assert!(
            weights
                .iter()
                .zip(published)
                .all(|(weight, published)| (weight - published).abs() < 1e-15)
        );
        assert!(rule_error(basis.nodes(), weights, dimension, exact) < 1e-13);
    };
    check(1, 2, 1, 1, &[(3, 1.0 / 3.0)]);
    check(1, 3, 1, 1, &[(4, 0.25)]);
    check(2, 1, 2, 3, &[(2, 1.0 / 6.0), (1, 2.0 / 3.0)]);
    check(2, 2, 3, 3, &[(3, 1.0 / 20.0), (3, 2.0 / 15.0), (1, 9.0 / 20.0)]);
    check(
        3,
        2,
        4,
        5,
        &[(3, 0.014872913024820582), (6, 0.04884168123405101), (3, 0.22077705784041074)],
    );
    check(2, 3, 4, 3, &[(4, 17.0 / 840.0), (6, 4.0 / 105.0), (4, 27.0 / 280.0), (1, 32.0 / 105.0)]);

    let edge = [(1, 3.0 / 140.0), (1, 8.0 / 315.0), (1, 3.0 / 140.0)];
    let inside = [-1.0, 1.0].map(|sign| (3, 163.0 / 1260.0 + sign * 47.0 * 7f64.sqrt() / 4410.0));
    check(4, 2, 5, 7, &[&[(3, 2.0 / 315.0)][..], &edge, &edge, &edge, &inside].concat());
    let root = 2f64.sqrt();
    let weights = [41.0 - 9.0 * root, 24.0 + 27.0 * root, 240.0 - 24.0 * root, 882.0];
    let runs = [4, 12, 12, 4].into_iter().zip(weights.map(|weight| weight / 6860.0));
    check(3, 3, 5, 5, &Vec::from_iter(runs));
}

#[test]
fn missing_elements_are_refused_by_name() {
    let message = |element, dimension| Basis::new(element, dimension).unwrap_err().to_string();
    assert!(message(Element::lumped(4), 3).contains("no tetrahedron of degree 4"));
    assert!(message(Element::lagrange(4), 3).contains("no tetrahedron of degree 4"));
    assert!(message(Element::lagrange(0), 2).contains("degree is 0"));
    assert!(message(Element::lumped(5), 2).contains("degree is 5"));
    assert!(message(Element::lagrange(1), 4).contains("dimension is 4"));
}
