//! Any bytes give a mesh that can be used, or an error.
#![no_main]

use wp_mesh::{Element, Mesh, Space};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(mesh) = Mesh::parse_gmsh(bytes, "fuzz.msh") {
        assert!((0..mesh.cell_count()).all(|cell| mesh.geometry(cell).size() > 0.0));
        let _ = mesh.refined().and_then(|mesh| Space::new(mesh, Element::lumped(2)));
    }
});
