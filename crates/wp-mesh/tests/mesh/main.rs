//! Meshes: generated, refined, searched and read from files.

mod curved;
mod damaged;
mod formats;
mod layers;
mod real_files;
mod shapes;
mod surfaces;
mod tensors;
mod unusual;
mod writer;

use proptest::test_runner::{Config, RngSeed};
use wp_mesh::{Group, Mesh};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

fn size(mesh: &Mesh) -> f64 {
    (0..mesh.cell_count()).map(|cell| mesh.cell_size(cell)).sum()
}

fn group<'a>(mesh: &'a Mesh, name: &str) -> &'a Group {
    mesh.groups().iter().find(|group| group.name() == Some(name)).unwrap()
}

fn group_size(mesh: &Mesh, name: &str) -> f64 {
    let faces = mesh.faces_of(group(mesh, name)).unwrap();
    faces.iter().map(|&face| mesh.face_size(face)).sum()
}

fn boundary_size(mesh: &Mesh) -> f64 {
    mesh.boundary().iter().map(|&face| mesh.face_size(face)).sum()
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-9 * expected.abs(), "{found} is not {expected}");
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, words: &[&str]) {
    let message = Mesh::parse_gmsh(bytes.as_ref(), "room.msh").unwrap_err().to_string();
    assert!(message.starts_with("room.msh"), "{message}");
    assert!(words.iter().all(|word| message.contains(word)), "{message} lacks {words:?}");
}

#[track_caller]
fn assert_warns(mesh: &Mesh, words: &[&str]) {
    let says = |warning: &String| words.iter().all(|word| warning.contains(word));
    assert!(mesh.warnings().iter().any(says), "{:?} lacks {words:?}", mesh.warnings());
}
