use std::collections::{BTreeMap, BTreeSet};

use ndarray::Array2;
use wp_mesh::{Block, ChainLink, Element, Mesh, Space};

use crate::elements;

fn grid(dimension: usize) -> Mesh {
    if dimension == 2 { Mesh::unit_square(24) } else { Mesh::unit_cube(6) }.unwrap()
}

/// The mesh with its points moved, its vertices relabelled, and each cell's corners turned.
fn scrambled(mesh: &Mesh, place: impl Fn([f64; 3]) -> [f64; 3]) -> Mesh {
    let (count, corners) = (mesh.vertex_count(), mesh.dimension() + 1);
    let label = |vertex: usize| vertex * 7919 % count;
    let mut points = Array2::zeros((count, 3));
    for vertex in 0..count {
        points.row_mut(label(vertex)).assign(&ndarray::arr1(&place(mesh.vertex(vertex))));
    }
    let corner = |(cell, i)| label(mesh.cell(cell)[(i + cell) % corners] as usize);
    Mesh::new(points.view(), Array2::from_shape_fn((mesh.cell_count(), corners), corner).view())
        .unwrap()
}

fn spaces() -> impl Iterator<Item = Space> {
    [2, 3].into_iter().flat_map(|dimension| {
        let mesh = scrambled(&grid(dimension), |point| point);
        elements(dimension).map(move |element| Space::new(mesh.clone(), element).unwrap())
    })
}

#[test]
fn functions_are_continuous_across_facets() {
    for space in spaces() {
        let mut values = vec![0.0; space.basis().len()];
        let (mut seen, mut compared) = (BTreeMap::new(), 0);
        for cell in 0..space.mesh().cell_count() {
            let corners = space.mesh().cell(cell);
            for opposite in corners {
                let facet: BTreeSet<u32> =
                    corners.iter().copied().filter(|corner| corner != opposite).collect();
                let share = |vertex: &u32| {
                    if facet.contains(vertex) { f64::from(vertex % 7 + 1) } else { 0.0 }
                };
                let total: f64 = corners.iter().map(share).sum();
                let at = std::array::from_fn(|i| corners.get(i).map_or(0.0, share) / total);
                space.basis().values(&at, &mut values);
                let nodes = space.nodes_at(space.position_of_cell(cell));
                let value: f64 = nodes
                    .iter()
                    .zip(&values)
                    .map(|(&node, shape)| f64::from(node).sin() * shape)
                    .sum();
                if let Some(other) = seen.insert(facet, value) {
                    assert!((value - other).abs() < 1e-12, "{:?}", space.element());
                    compared += 1;
                }
            }
        }
        assert!(compared > space.mesh().cell_count());
    }
}

#[test]
fn canonical_order_is_as_documented() {
    for space in spaces() {
        let (mesh, points) = (space.mesh(), space.node_points());
        let mut sorted = BTreeMap::new();
        for (position, &cell) in space.cell_order().iter().enumerate() {
            let corners = mesh.cell(cell as usize);
            for (&node, at) in space.nodes_at(position).iter().zip(space.basis().nodes()) {
                let mut held: Vec<(u32, f64)> =
                    corners.iter().copied().zip(*at).filter(|pair| pair.1 > 0.0).collect();
                held.sort_by(|a, b| b.1.total_cmp(&a.1));
                let inside = held.len() == corners.len();
                let place = match held[..] {
                    // Along an edge, from its lower vertex.
                    [a, b] => (false, (1e6 * if a.0 < b.0 { b.1 } else { a.1 }) as u32),
                    [a, b, far] if a.1 == b.1 && b.1 > far.1 => (true, far.0),
                    [a, b, ..] if a.1 == b.1 => (false, 0),
                    _ => (false, held[0].0),
                };
                held.sort_by_key(|pair| pair.0);
                let entity =
                    if inside { vec![cell] } else { held.iter().map(|pair| pair.0).collect() };
                assert_eq!(*sorted.entry((held.len(), entity, place)).or_insert(node), node);
                for axis in 0..3 {
                    let expected: f64 = held
                        .iter()
                        .map(|&(vertex, share)| share * mesh.vertex(vertex as usize)[axis])
                        .sum();
                    assert!((points[node as usize][axis] - expected).abs() < 1e-15);
                }
            }
        }
        let mut expected: Vec<u32> = sorted.into_values().collect();
        assert_eq!(space.canonical_nodes(), expected);
        expected.sort_unstable();
        assert!(expected.into_iter().eq(0..space.node_count() as u32));
    }
}

#[test]
fn the_last_block_to_touch_a_node_owns_it() {
    for space in spaces() {
        let basis = space.basis();
        let mut owners = vec![0; space.node_count()];
        for (index, block) in space.blocks().enumerate() {
            let mut interior = Vec::new();
            for nodes in block.positions().map(|position| space.nodes_at(position)) {
                nodes.iter().for_each(|&node| owners[node as usize] = index);
            }
            for bundle in Vec::from_iter(block.positions()).chunks(ChainLink::BUNDLE) {
                for inner in basis.len() - basis.interior_count()..basis.len() {
                    interior.extend(bundle.iter().map(|&position| space.nodes_at(position)[inner]));
                }
            }
            let end = block.nodes().end as u32;
            assert!((end - interior.len() as u32..end).eq(interior));
        }
        let blocks = Vec::from_iter(space.blocks());
        assert!(blocks.len() > 2);
        assert!((0..).zip(owners).all(|(node, owner)| blocks[owner].nodes().contains(&node)));
    }
}

#[test]
fn chains_pass_on_all_corners_but_the_first() {
    for space in spaces() {
        let mesh = space.mesh();
        let links = Vec::from_iter(space.blocks().flat_map(Block::chain_links));
        let vertices = |position: usize| {
            let cell = mesh.cell(space.cell_order()[position] as usize);
            Vec::from_iter(
                links[position].corners[..cell.len()].iter().map(|&i| cell[usize::from(i)]),
            )
        };
        let continued = Vec::from_iter((0..links.len()).filter(|&at| links[at].continues));
        assert!(2 * continued.len() > links.len(), "chains have more than two cells on average");
        for position in continued {
            let next = position + ChainLink::BUNDLE;
            assert!(space.blocks().all(|it| !(position..next).contains(&(it.positions().end - 1))));
            assert!(
                links[position - position % ChainLink::BUNDLE..][..ChainLink::BUNDLE]
                    .iter()
                    .all(|it| it.continues)
            );
            assert_eq!(vertices(position)[1..], vertices(next)[..mesh.dimension()]);
        }
    }
}

#[test]
fn blocks_are_compact_wherever_the_mesh_lies() {
    let placements: [fn([f64; 3]) -> [f64; 3]; 4] = [
        |[x, y, _]| [1e-6 * x, 1e-6 * y, 0.0],
        |[x, y, _]| [5e5 + x, 6e6 + y, 40.0],
        |[x, y, _]| [3.0, 1e6 * x, 1e6 * y],
        |[x, y, _]| [x * x * x, y * y * y, 0.0],
    ];
    let square = Mesh::unit_square(96).unwrap();
    for place in placements {
        let space = Space::new(scrambled(&square, place), Element::lumped(1)).unwrap();
        let visits = space.blocks().map(|block| {
            BTreeSet::from_iter(block.positions().flat_map(|at| space.nodes_at(at))).len()
        });
        // Perfect squares would give 1.11, and strips across the mesh 1.37.
        let visits_per_node = visits.sum::<usize>() as f64 / space.node_count() as f64;
        assert!(visits_per_node < 1.2, "{visits_per_node}");
    }
}
