use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

/// The pattern in which the members of each clique are coupled.
fn pattern_of(size: usize, cliques: impl IntoIterator<Item = Vec<usize>>) -> Csr {
    let mut rows: Vec<_> = (0..size).map(|row| BTreeSet::from([row])).collect();
    for clique in cliques {
        clique.iter().for_each(|&row| rows[row].extend(&clique));
    }
    let mut matrix = Csr::with_capacity(0);
    rows.into_iter().for_each(|row| matrix.push_row(row.into_iter().map(|column| (column, 1.0))));
    matrix
}

/// Multilinear cells on a cube of `side` nodes each way, with `fields` unknowns at each node.
fn grid(side: usize, dimension: u32, fields: usize) -> Csr {
    let strides: Vec<usize> = (0..dimension).map(|axis| side.pow(axis)).collect();
    let nodes = side.pow(dimension);
    let corners = (0..nodes).filter(|node| strides.iter().all(|s| node / s % side + 1 < side));
    let cell = |corner: usize| {
        let extend = |cell: Vec<usize>, s| cell.iter().flat_map(|&i| [i, i + s * fields]).collect();
        strides.iter().fold((corner * fields..(corner + 1) * fields).collect(), extend)
    };
    pattern_of(nodes * fields, corners.map(cell))
}

fn entries(matrix: &Csr, order: &[u32]) -> u64 {
    let mut sorted = order.to_vec();
    sorted.sort_unstable();
    assert!(sorted.into_iter().eq(0..matrix.rows() as u32), "not a permutation");
    Elimination::new(matrix, order).cost().entries
}

/// Eliminates literally: each row in turn couples all that it is coupled to.
fn entries_by_definition(matrix: &Csr, order: &[u32]) -> u64 {
    let mut coupled: Vec<BTreeSet<u32>> =
        (0..matrix.rows()).map(|row| matrix.columns_of(row).iter().copied().collect()).collect();
    let mut total = 0;
    for pivot in order {
        let clique = coupled[*pivot as usize].clone();
        total += clique.len() as u64;
        for &row in &clique {
            coupled[row as usize].extend(&clique);
            coupled[row as usize].remove(pivot);
        }
    }
    total
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_graph_is_ordered_and_its_fill_counted(
        (size, cliques) in (1..250usize).prop_flat_map(|size| {
            (Just(size), prop::collection::vec(prop::collection::vec(0..size, 2..5), 0..size))
        }),
    ) {
        let matrix = pattern_of(size, cliques);
        for order in [minimum_degree(&matrix), nested_dissection(&matrix)] {
            let expected = entries_by_definition(&matrix, &order);
            prop_assert_eq!(entries(&matrix, &order), expected);
            let supernodes = Elimination::new(&matrix, &order).supernodes(&matrix);
            prop_assert_eq!(supernodes.iter().map(|node| node.entries() as u64).sum::<u64>(), expected);
        }
    }
}

#[test]
fn meshes_fill_no_more_than_under_metis() {
    // The entries of CHOLMOD's factor with its METIS ordering; minimum degree gives more.
    let cases =
        [(grid(150, 2, 1), 792_617), (grid(18, 3, 1), 841_984), (grid(12, 3, 3), 1_317_177)];
    for (matrix, reference) in cases {
        let ours = entries(&matrix, &fill_reducing(&matrix));
        assert!(ours <= reference, "{ours} against {reference}");
    }
}

#[test]
fn dissection_copes_with_a_star_and_a_clique() {
    let star = pattern_of(5000, (1..5000).map(|tip| vec![0, tip]));
    assert_eq!(entries(&star, &nested_dissection(&star)), 2 * 5000 - 1);
    let clique = pattern_of(200, [(0..200).collect()]);
    assert_eq!(entries(&clique, &nested_dissection(&clique)), 200 * 201 / 2);
}

#[test]
fn a_factor_beyond_the_limit_is_refused_before_it_is_made() {
    let (size, mut random) = (150_000, crate::random::Random::new(1));
    let links = (0..4 * size).map(|_| vec![random.below(size), random.below(size)]);
    let matrix = pattern_of(size, links);
    let factoriser = crate::cholesky::Factoriser::default();
    let natural = std::sync::Arc::new((0..size as u32).collect());
    factoriser.orders().push(([size, matrix.values.len()], natural));
    assert!(matches!(factoriser.factor(&matrix), Err(crate::Error::TooLarge { .. })));
}
