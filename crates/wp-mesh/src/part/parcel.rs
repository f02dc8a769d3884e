//! Some cells of a mesh as a message: lists of numbers, each after its length.

use super::Place;
use crate::{Group, Mesh, Shape};

fn put(parcel: &mut Vec<f64>, values: impl IntoIterator<Item = f64>) {
    let start = parcel.len();
    parcel.extend([0.0].into_iter().chain(values));
    parcel[start] = (parcel.len() - start - 1) as f64;
}

fn take<'a>(parcel: &mut &'a [f64]) -> &'a [f64] {
    let values;
    (values, *parcel) = parcel[1..].split_at(parcel[0] as usize);
    values
}

/// A tag or a group's number may have all 64 bits.
fn halves(number: u64) -> [f64; 2] {
    [(number >> 32) as f64, f64::from(number as u32)]
}

fn joined([high, low]: [f64; 2]) -> u64 {
    (high as u64) << 32 | low as u64
}

/// The rising `cells`, and `groups` that have only members among those.
pub(super) fn pack(mesh: &Mesh, cells: &[u32], groups: &[Group]) -> Vec<f64> {
    let each = || cells.iter().map(|&cell| cell as usize);
    let mut vertices = Vec::from_iter(each().flat_map(|cell| mesh.cell(cell)).copied());
    vertices.sort_unstable();
    vertices.dedup();
    let place = |list: &[u32], item: u32| list.partition_point(|&it| it < item) as f64;
    let inner = mesh.tags.inner.map(|_| place(cells, mesh.inner_cell_count() as u32));
    let mut parcel = Vec::new();
    let counts = [
        mesh.dimension,
        mesh.vertex_count(),
        mesh.cell_count(),
        mesh.refinements(),
        mesh.bulges.highest_degree,
    ];
    put(
        &mut parcel,
        counts
            .map(|count| count as f64)
            .into_iter()
            .chain([f64::from(mesh.shape == Shape::Tensor)]),
    );
    put(&mut parcel, [mesh.bounds[0], mesh.bounds[1], mesh.normal].into_iter().flatten());
    put(&mut parcel, inner);
    put(&mut parcel, vertices.iter().copied().map(f64::from));
    put(&mut parcel, vertices.iter().flat_map(|&vertex| mesh.vertex(vertex as usize)));
    put(&mut parcel, cells.iter().copied().map(f64::from));
    put(
        &mut parcel,
        each().flat_map(|cell| mesh.cell(cell)).map(|&vertex| place(&vertices, vertex)),
    );
    put(&mut parcel, each().flat_map(|cell| halves(mesh.cell_tag(cell))));
    put(&mut parcel, each().filter_map(|cell| mesh.is_warped.get(cell)).map(|&it| f64::from(it)));
    let bent = each().enumerate().filter_map(|(own, cell)| Some((own, mesh.bulges.numbers(cell)?)));
    put(&mut parcel, bent.clone().map(|it| it.0 as f64));
    bent.for_each(|it| put(&mut parcel, it.1.iter().flatten().copied()));
    for group in groups {
        let counts = [
            group.dimension,
            group.detached,
            group.is_elsewhere.into(),
            group.name.is_some().into(),
        ];
        put(
            &mut parcel,
            counts.map(|count| count as f64).into_iter().chain(halves(group.number as u64)),
        );
        put(
            &mut parcel,
            group.name().unwrap_or_default().chars().map(|it| f64::from(u32::from(it))),
        );
        put(&mut parcel, group.cells.iter().map(|&cell| place(cells, cell)));
        put(&mut parcel, group.vertices.iter().map(|&vertex| place(&vertices, vertex)));
    }
    parcel
}

pub(super) fn unpack(mut parcel: &[f64]) -> (Mesh, Place) {
    let parcel = &mut parcel;
    let indices = |values: &[f64]| Vec::from_iter(values.iter().map(|&it| it as u32));
    let numbers = |values: &[f64]| Vec::from_iter(values.iter().map(|&it| it as u64));
    let head = take(parcel);
    let [dimension, all_vertices, all_cells, refinements, degree] =
        std::array::from_fn(|at| head[at] as usize);
    let shape = if head[5] > 0.0 { Shape::Tensor } else { Shape::Simplex };
    let (frame, inner) =
        (take(parcel).as_chunks().0, take(parcel).first().map(|&count| count as usize));
    let (vertices, points, cells) =
        (numbers(take(parcel)), take(parcel).as_chunks().0.to_vec(), numbers(take(parcel)));
    let mut mesh = Mesh::unchecked(shape, dimension, points, indices(take(parcel)));
    (mesh.bounds, mesh.normal, mesh.tags.inner) = ([frame[0], frame[1]], frame[2], inner);
    mesh.tags.original = take(parcel).as_chunks().0.iter().copied().map(joined).collect();
    mesh.is_warped = take(parcel).iter().map(|&it| it > 0.0).collect();
    mesh.warped_count = mesh.is_warped.iter().filter(|&&it| it).count();
    for &cell in take(parcel) {
        mesh.bulges.push_numbers(cell as usize, degree, take(parcel).as_chunks().0);
    }
    while !parcel.is_empty() {
        let head = take(parcel);
        let name = indices(take(parcel)).into_iter().filter_map(char::from_u32).collect();
        let number = joined([head[4], head[5]]) as i64;
        mesh.groups.push(Group {
            cells: indices(take(parcel)),
            vertices: indices(take(parcel)),
            detached: head[1] as usize,
            is_elsewhere: head[2] > 0.0,
            ..Group::empty(shape, head[0] as usize, number, (head[3] > 0.0).then_some(name))
        });
    }
    let totals = [all_vertices as u64, all_cells as u64];
    (mesh, Place { vertices, cells, totals, refinements, ..Place::default() })
}
